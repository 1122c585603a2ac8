"""Invasion and outcomes when a resident cycles or is chaotic.

The peers are closed forms, and plain loops that follow both species for a long time.
"""

import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import isocline
from isocline import Community
from isocline.dynamics import invasion
from isocline.dynamics.ensemble import Ensemble

WORDS = {(1, 1): "coexistence", (1, 0): "a wins", (0, 1): "b wins", (0, 0): "founder control"}
relative = st.floats(0.1, 2).filter(lambda x: abs(x - 1) > 0.02)


def pair(model, **values):
    return Community.of(
        model,
        {name: {key: both[own] for key, both in values.items()} for own, name in enumerate("ab")},
    )


def ricker(r, alpha, capacity=100.0):
    r = np.array(r)
    return pair("ricker", **{"lambda": np.exp(r)}, a=r / capacity, b=r * alpha / capacity)


def rates(community):
    return list(community.invasion_rates().values())


def ensemble(communities, lags=None):
    values = np.array([each.values for each in communities])
    first = communities[0]
    return Ensemble(first, values, first.scale, None if lags is None else np.array(lags))


def by_euler(growth, start, lag, duration, steps_per_lag=400):
    """Densities of a flow with one lag, a lag at a time, by the trapezoid rule on their logs."""
    step, blocks = lag / steps_per_lag, [np.tile(np.log(start), (steps_per_lag + 1, 1))]
    for _ in range(int(duration / lag)):
        slopes = np.transpose(growth(*np.exp(blocks[-1]).T))
        rises = np.cumsum(step * (slopes[1:] + slopes[:-1]) / 2, axis=0)
        blocks.append(blocks[-1][-1] + np.vstack([0 * rises[0], rises]))
    return np.concatenate([block[1:] for block in blocks])


@given(st.floats(2.05, 7), st.floats(0.5, 4), relative, relative, st.sampled_from([1e-2, 1e6]))
def test_ricker_averages_to_its_equilibrium(r1, r2, a, b, capacity):
    community = ricker((r1, r2), (a, b), capacity)
    assert rates(community) == pytest.approx([r1 * (1 - a), r2 * (1 - b)], abs=1e-7)
    assert community.outcome() == WORDS[a < 1, b < 1]
    assume(abs(r2 - 2) > 0.01)
    if community.outcome() != "coexistence":
        assert community.fluctuates() == (community.outcome() != "b wins" or r2 > 2)


@settings(max_examples=15)
@given(st.floats(1.7, 4.5), st.floats(0.3, 1), relative, relative)
def test_lagged_lotka_volterra_averages_to_its_equilibrium(lag, r2, a, b):
    community = pair("lotka-volterra", r=(1, r2), K=(100, 100), alpha=(a, b))
    draws = ensemble([community] * 2, [lag, 0.1])
    for found in (rates(community.with_lags(lag)), *draws.invasion_rate):
        assert list(found) == pytest.approx([1 - a, r2 * (1 - b)], abs=1e-6)
    assert [community.with_lags(lag).outcome(), *draws.outcomes] == [WORDS[a < 1, b < 1]] * 3
    assert not draws.fluctuating[1]
    if b > 1:
        assert draws.fluctuating[0]


def test_a_two_cycle_has_its_closed_form():
    """The logistic map x' = m x (1 - x) alternates between the roots of a quadratic."""
    m, growth = 3.3, {"a": "m*(1 - a - b)", "b": "c*exp(-5*a^2 - b)"}
    community = Community.from_formulas(growth, {"m": m, "c": 2}, kind="map", scale=1)
    cycle = np.roots([m**2, -m * (m + 1), m + 1])
    assert community.invasion_rates()["b"] == pytest.approx(np.log(2) - 5 * np.mean(cycle**2))


def test_chaos_has_its_closed_form():
    """At m = 4 the logistic map has the arcsine density, whose second moment is 3/8."""
    growth = {"a": "m*(1 - a - b)", "b": "c*exp(-a^2 - b)"}
    community = Community.from_formulas(growth, {"m": 4 - 1e-9, "c": 2}, kind="map", scale=1)
    assert community.invasion_rates()["b"] == pytest.approx(np.log(2) - 3 / 8, abs=0.004)


@pytest.mark.parametrize(
    ("power", "fecundity", "at_capacity", "outcome"),
    [(2, 3.5, "invades", "a wins"), (0.5, 2.65, "declines", "coexistence")],
)
def test_averaging_changes_the_answer_for_a_map(power, fecundity, at_capacity, outcome):
    growth = {"a": "exp(2.4*(1 - a - 0.2*b))", "b": f"c*exp(-a^{power} - b)"}
    community = Community.from_formulas(growth, {"c": fecundity}, kind="map", scale=1)
    assert (community.growth([1, 0])[1] > 0) == (at_capacity == "invades")
    assert (community.outcome(), community.fluctuates()) == (outcome, True)

    a, b, path = 0.7, 1e-100, []
    for _ in range(20000):
        a, b = a * np.exp(2.4 * (1 - a - 0.2 * b)), b * fecundity * np.exp(-(a**power) - b)
        path.append(b)
    assert np.log(path[600] / path[200]) / 400 == pytest.approx(rates(community)[1], abs=1e-6)
    assert (path[-1] > 1e-3) == (outcome == "coexistence")


def test_averaging_changes_the_answer_with_a_lag():
    """A resident with theta = 2 averages less than K on its cycle, which lets the other in."""
    community = pair("theta", r=(1, 0.2), K=(1, 1), theta=(2, 1), alpha=(0.3, 1.05))
    draws = ensemble([community] * 2, [0.5, 1.1])
    assert draws.outcomes == ["a wins", "coexistence"]
    assert draws.fluctuating.tolist() == [False, True]

    def growth(a, b):
        return [1 - a**2 - 0.3 * b, 0.2 * (1 - b - 1.05 * a)]

    rare = by_euler(growth, [0.5, 1e-100], 1.1, 2000)[:, 1]
    slope = np.polyfit(np.arange(len(rare))[40000:] * 1.1 / 400, rare[40000:], 1)[0]
    assert draws.invasion_rate[1, 1] == pytest.approx(slope, rel=1e-3)
    assert rates(community.with_lags(1.1))[1] == pytest.approx(slope, rel=1e-3)
    assert np.exp(by_euler(growth, [0.5, 1e-3], 1.1, 2000)[-4000:].min()) > 0.05


def test_an_invader_may_feel_the_resident_at_two_times():
    growth = {"a": "1 - lag(a, tau) - b", "b": "0.5 - 0.4*a*lag(a, tau) - b"}
    community = Community.from_formulas(growth, {"tau": 2})
    resident = np.exp(by_euler(lambda a: [1 - a], [0.5], 2, 6000)[40000:, 0])
    expected = 0.5 - 0.4 * np.mean(resident[400:] * resident[:-400])
    assert rates(community)[1] == pytest.approx(expected, abs=1e-3)


def test_models_that_are_not_finite_at_zero():
    fed = Community.from_formulas({"a": "1 - a - 0.1*b", "b": "I/b - b - a"}, {"I": 0.1}, scale=1)
    assert rates(fed.with_lags([2, 0]))[1] == np.inf
    # Gompertz growth is linear in the logarithm, so past the threshold its swings grow for ever.
    gompertz = pair("logarithmic", r=(4, 4), K=(100, 100), alpha=(0.5, 0.5))
    assert gompertz.with_lags(0.5).outcome() == "coexistence"
    assert gompertz.with_lags(3).outcome() == "undetermined"


@pytest.mark.parametrize(("r", "fluctuates"), [(1.9, False), (2.3, True), (3.5, True), (7.7, True)])
def test_one_bounded_map_persists(r, fluctuates):
    alone = Community.of("ricker", {"a": {"lambda": np.exp(r), "a": 0.01}})
    assert (alone.outcome(), alone.fluctuates()) == ("persistence", fluctuates)


def test_one_lagged_species_has_a_limit_cycle():
    alone = Community.of("lotka-volterra", {"a": {"r": 1, "K": 100}})
    draws = ensemble([alone] * 4, [1.56, 1.58, 4, 12])
    assert draws.outcomes == ["persistence", *["limit cycle"] * 3]
    assert draws.fluctuating.tolist() == [False, True, True, True]
    assert alone.with_lags(2).outcome() == "limit cycle"


def test_a_run_that_blows_up_has_no_outcome():
    growth = {"a": "m*(1 - a - b)", "b": "2*exp(-3*a - b)"}
    negative = Community.from_formulas(growth, {"m": 4.5}, kind="map", scale=1)
    assert (negative.outcome(), negative.fluctuates()) == ("undetermined", False)
    assert np.isnan(rates(negative)[1])
    # The parabola turns back at 3, and the overshoot carries the population past it.
    alone = Community.of("quadratic-self", {"a": {"r": 1, "K": 0.75, "beta": -0.25}})
    assert alone.with_lags(6).simulate([0.9], 300).stopped
    assert [alone.with_lags(lag).outcome() for lag in (2.4, 6)] == ["limit cycle", "undetermined"]


def test_mutual_invasion_is_no_coexistence_if_the_pair_runs_away():
    assert ricker((1, 1), (-1.2, -1.2)).outcome() == "no stable equilibrium"
    assert ricker((2.3, 2.3), (-1.2, -1.2)).outcome() == "undetermined"


def test_two_steady_residents_may_cycle_together():
    community = ricker((1.9, 1.9), (-0.1, -0.1))
    assert [each.stable for each in community.equilibria()] == [False]
    assert (community.outcome(), community.fluctuates()) == ("coexistence", True)
    late = community.simulate([50, 80], 2000).densities[-50:]
    assert late.min() > 10 and np.ptp(late[:, 0]) > 10


def test_a_cycling_resident_may_be_calmed_by_its_rival():
    community = ricker((2.2, 1), (0.5, 0.2))
    assert (community.outcome(), community.fluctuates()) == ("coexistence", False)
    assert np.ptp(community.simulate([50, 80], 2000).densities[-50:], axis=0).max() < 1e-6


def test_a_cycle_together_beside_a_resident_that_resists():
    """Species b needs company to grow, so it cannot invade, yet it lasts once it is there."""
    growth = {"a": "exp(r*(1 - a - 0.05*b))", "b": "exp(0.5*(b - 0.2)*(1 - b) - 0.01*a)"}
    community = Community.from_formulas(growth, {"r": 2.4}, kind="map", scale=1)
    assert not any(each.stable for each in community.equilibria())
    assert (community.outcome(), community.fluctuates()) == ("depends on the start", True)
    ends = [community.simulate([0.5, b], 2000).final["b"] for b in (0.01, 0.9)]
    assert ends[0] < 1e-6 and ends[1] > 0.5


def test_like_species_on_a_cycle_are_neutral():
    community = ricker((2.8, 2.8), (1, 1))
    assert (community.outcome(), community.fluctuates()) == ("neutral", True)


def test_three_species_with_a_lag_have_a_limit_cycle():
    trio = Community.of(
        "lotka-volterra",
        {x: {"r": 1, "K": 1} | {f"alpha[{y}]": 0.3 for y in "abc" if y != x} for x in "abc"},
    )
    draws = ensemble([trio] * 2, [1.5, 1.6])
    assert draws.outcomes == ["coexistence", "limit cycle"]
    assert draws.fluctuating.tolist() == [False, True]


def test_a_batch_agrees_with_plain_loops_and_runs_only_what_cycles(monkeypatch):
    random, count = np.random.default_rng(0), 40
    fecundity = np.exp(random.uniform(1, 4.5, (count, 2)))
    a, b = np.full((count, 2), 0.01), random.uniform(0.003, 0.02, (count, 2))
    communities = [
        pair("hassell", **{"lambda": each}, a=own, b=other, c=(6, 6))
        for each, own, other in zip(fecundity, a, b, strict=True)
    ]
    resident, total = np.full((count, 2), 10.0), np.zeros((count, 2))
    for generation in range(21000):
        resident = resident * fecundity / (1 + a * resident) ** 6
        if generation >= 1000:
            total += np.log(fecundity / (1 + b * resident[:, ::-1]) ** 6)
    expected = total / 20000

    runs, follow = [], invasion.follow
    monkeypatch.setattr(invasion, "follow", lambda *given: runs.append(given) or follow(*given))
    draws = ensemble(communities)
    np.testing.assert_allclose(draws.invasion_rate, expected, atol=0.02, rtol=0.02)
    assert draws.outcomes == [WORDS[tuple(each > 0)] for each in expected]
    cycling = 6 * (1 - fecundity ** (-1 / 6)) > 2
    assert sum(len(run[1]) for run in runs if run[-1] == 500) == cycling.sum() < 2 * count
    lost = 1 - expected / np.log(fecundity)
    np.testing.assert_allclose(draws.niche_and_fitness[:, 0], 1 - np.sqrt(lost.prod(1)), atol=0.01)


def test_a_community_pickles_after_use():
    community = ricker((2.6, 1), (0.5, 1.5))
    assert community.outcome() == "a wins"
    copy = pickle.loads(pickle.dumps(community))
    assert copy.growth([10, 20]).tolist() == community.growth([10, 20]).tolist()


def test_a_fitted_winner_that_cycles():
    """The fixture is simulated from a Ricker pair in which the gnat wins, and cycles."""
    pots = isocline.read(Path(__file__).parents[1] / "fixtures" / "cycling_winner.csv")
    fit = isocline.fit("ricker", pots, error="negative-binomial")
    assert (fit.outcome, fit.community.fluctuates()) == ("gnat wins", True)
    assert fit.bootstrap(200).outcome_probabilities()["gnat wins"] > 0.9
