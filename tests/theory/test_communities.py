"""Selection, rings of three and random communities."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from isocline import Community, InputError, Trajectory
from isocline.theory import (
    competitors,
    contests,
    feasible_shares,
    long_run,
    oscillation,
    random_competitors,
)
from isocline.theory.changes import Contest
from isocline.theory.competition import balance, draw_effects, solved

RIVALS = Community.from_formulas(
    {
        "x": "r1*(1 - (lag(x, tau1) + alpha1*lag(y, tau1))/K1)",
        "y": "r2*(1 - (lag(y, tau2) + alpha2*lag(x, tau2))/K2)",
    },
    {k + i: v for i in "12" for k, v in {"r": 0.5, "K": 100, "tau": 2, "alpha": 1}.items()},
)


def test_with_no_spread_a_contest_is_the_plain_lagged_pair():
    unequal = RIVALS.with_values(K2=90)
    (run,) = contests(unequal, (20, 50), spread=0, redraws=5, seed=1, runs=1)
    plain = competitors("xy", K=(100, 90), r=0.5, alpha=(1, 1)).with_lags(2)
    expected = plain.simulate((20, 50), run.path.times).densities
    assert run.path.densities == pytest.approx(expected, rel=5e-3)
    assert run.path["y"][-1] < 1 < run.path["y"][-11]
    assert run.lost_at == run.path.times[-1]


def test_only_a_declining_species_redraws():
    # Two independent exponentials, so that each stage's slope shows the rate in force.
    pair = Community.from_formulas({"x": "r1", "y": "-r2"}, {"r1": 0.01, "r2": 0.05})
    runs = contests(pair, (50, 50), spread=0.2, redraws=0.1, seed=1, runs=60, duration=40)
    counted, expected = np.zeros(2), np.zeros(2)
    for run in runs:
        ends = run.path.densities[::10]
        changed = np.abs(np.diff(np.log(ends), n=2, axis=0)) > 1e-9
        assert not changed[:, 0].any()
        rare = (ends[1:-1, 1] < 20).astype(int)
        counted += np.bincount(rare, changed[:, 1], 2)
        expected += np.bincount(rare, 1 - np.exp(-0.1 * 50 / ends[1:-1, 1]), 2)
    assert (np.abs(counted - expected) < 3 * np.sqrt(expected)).all()


def test_the_control_shares_its_first_draws():
    fixed, redrawn = (
        contests(RIVALS, (50, 50), spread=0.2, redraws=rate, seed=1, runs=3) for rate in (0, 1)
    )
    for one, other in zip(fixed, redrawn, strict=True):
        assert np.array_equal(one.path.densities[:11], other.path.densities[:11])
        assert not np.array_equal(one.path.densities[-1], other.path.densities[-1])


def test_the_chapters_contests_do_not_hang_on_rounding():
    def summary(first):
        runs = contests(RIVALS, (first, 50), spread=0.2, redraws=0.2, seed=1)
        return [(run.lost_at, run.reversals) for run in runs]

    assert summary(50) == summary(50 + 1e-6)


def test_a_narrow_lead_is_no_reversal():
    densities = np.array([[2, 1], [1, 1.05], [2, 1], [1, 2], [1, 1], [2, 1]])
    assert Contest(Trajectory(("x", "y"), np.arange(6.0), densities), np.inf).reversals == 2


@pytest.mark.parametrize(
    ("before", "fate"),
    [(1.05, oscillation.SETTLES), (1.2, oscillation.NEUTRAL), (1.3, oscillation.CRASH)],
)
def test_an_even_ring_turns_on_the_sum_of_its_effects(before, fate):
    ring = competitors("ABC", K=1, alpha=[np.roll([1, 0.8, before], k) for k in range(3)])
    root = ring.dominant_root(balance(ring))
    expected = complex(0.8 + before - 2, np.sqrt(3) * (before - 0.8)) / (2 * (1.8 + before))
    assert root == pytest.approx(expected)
    assert long_run(ring) == fate


def test_the_uneven_ring_has_one_cycle_from_inside_and_out():
    effects, r = np.array([[1, 0.2, 1.7], [1.6, 1, 0.1], [0.7, 1.1, 1]]), np.array([2, 0.5, 2])
    ring, late = competitors("ABC", K=1, alpha=effects, r=r), np.linspace(1900, 2000, 2000)
    ours = np.ptp(ring.simulate([0.5, 0.3, 0.2], np.append(0, late))["A"][1:])
    for start in (solved(effects) * [0.95, 1, 1], [0.9, 0.01, 0.01]):
        theirs = solve_ivp(
            lambda _, n: r * n * (1 - effects @ n), (0, 2000), start, "DOP853", late, rtol=1e-8,
            atol=1e-10,
        )  # fmt: skip
        assert np.ptp(theirs.y[0]) == pytest.approx(ours, rel=1e-3)
    assert ours > 0.5
    assert long_run(ring) == oscillation.LIMIT_CYCLE


def test_the_feasible_share_of_pairs():
    # A pair is feasible if both coefficients are below 1, or both above.
    shares = feasible_shares([2], [0.4, 0.75, 1], seed=1, draws=20_000).loc[2]
    assert shares.to_numpy() == pytest.approx([1, 5 / 9, 1 / 2], abs=0.012)


def test_feasibility_is_what_the_search_for_equilibria_finds():
    matrices = draw_effects(np.random.default_rng(1), 12, 4, 0.4)
    found = [bool(competitors("abcd", K=1, alpha=each).equilibria()) for each in matrices]
    assert found == (solved(matrices) > 0).all(axis=1).tolist()
    assert len(set(found)) == 2


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(0.02, 0.3), st.floats(0.2, 3))
def test_competitors_with_one_r_bear_the_lag_of_one_species(seed, strength, r):
    guild = random_competitors(4, strength, seed=seed, rates=(r, r))
    assert guild.critical_lag(balance(guild)) == pytest.approx(np.pi / 2 / r)


def test_a_simulated_community_gives_way_at_its_critical_lag():
    guild = random_competitors(6, 0.25, seed=1)
    point = balance(guild)
    critical = guild.critical_lag(point)
    for factor, grows in ((0.98, False), (1.02, True)):
        path = guild.with_lags(factor * critical).simulate(0.999 * point, 600)
        assert (np.abs(path.densities[-50:] / point - 1).max() > 1e-3) == grows


def test_an_impossible_community_is_refused():
    with pytest.raises(InputError, match="fewer species"):
        random_competitors(12, 2, seed=1)
