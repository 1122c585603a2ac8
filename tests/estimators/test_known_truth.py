"""Simulated experiments, in which the right answer is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import isocline
from isocline import CannotFit, Comparison, InputError, Model, fit, read
from isocline.fitting import Groups, smooth
from isocline.inference.bootstrap import Bootstrap

FACTORS = {
    "beverton-holt": ([6, 0.08, 0.03], lambda n, m: 6 / (1 + 0.08 * n + 0.03 * m)),
    "ricker": ([6, 0.02, -0.004], lambda n, m: 6 * np.exp(-0.02 * n + 0.004 * m)),
    "hassell": ([9, 0.05, 0.02, 1.8], lambda n, m: 9 / (1 + 0.05 * n + 0.02 * m) ** 1.8),
    "law-watkinson": ([30, 0.8, 0.5], lambda n, m: 30 / (1 + n**0.8 + m**0.5)),
    "theta": ([0.3, 90, 2.5, 0.4], lambda n, m: 1.3 - 0.3 * ((n / 90) ** 2.5 + 0.4 * m / 90)),
    Model("mine", "r*(1 - N/K) - a*M/(h + M)"): (
        [0.5, 80, 0.3, 12], lambda n, m: 1.5 - 0.5 * n / 80 - 0.3 * m / (12 + m),
    ),
    Model("all shapes", "exp(r*(1 - (N + a*M)/K))", "map"): (
        [1.2, 0.6, 70], lambda n, m: np.exp(1.2 * (1 - (n + 0.6 * m) / 70)),
    ),
}  # fmt: skip


@pytest.mark.parametrize("error", ["normal", "scaled", "log", "sqrt", "negative-binomial"])
@pytest.mark.parametrize("model", FACTORS, ids=str)
def test_exact_data_give_back_the_parameters(simulate, model, error):
    truth, factor = FACTORS[model]
    found = fit(model, read(simulate(lambda n, m, _: n * factor(n, m))), error=error)
    assert found.converged
    assert found.parameters["estimate"].tolist() == pytest.approx(truth * 2, rel=1e-5)


@settings(max_examples=10)
@given(
    st.sampled_from(["theta", "ayala-9", "ricker"]), st.floats(-4, 6), st.permutations(range(19))
)
def test_units_and_row_order_change_nothing(flies, name, power, order):
    factor = 10**power
    scaled = replace(
        flies, initial=flies.initial * factor, final=flies.final * factor, se=flies.se * factor
    )
    original, changed = fit(name, flies), fit(name, scaled.select(np.array(order)))
    assert changed.objective == pytest.approx(original.objective, rel=1e-8)
    assert changed.outcome == original.outcome
    np.testing.assert_allclose(
        changed.ensemble.equilibrium / factor, original.ensemble.equilibrium, 1e-4
    )


@pytest.mark.parametrize(
    ("alphas", "outcome"),
    [
        ((0.5, 0.5), "coexistence"),
        ((0.5, 1.5), "a wins"),
        ((1.5, 0.5), "b wins"),
        ((1.4, 1.4), "founder control"),
    ],
)
def test_each_outcome_is_recognised(contest, alphas, outcome):
    fits = isocline.compare(["lotka-volterra", "theta"], read(contest(alphas, noise=0.01)))
    assert fits.best.outcome == outcome
    shares = fits.outcome_probabilities(200)
    assert shares.loc["average", outcome] > 0.99
    assert shares.sum(axis=1).tolist() == pytest.approx([1, 1, 1])


def test_niche_and_fitness_are_chessons_for_lotka_volterra(contest):
    found = fit("lotka-volterra", read(contest((0.4, 0.9)))).bootstrap(40).intervals()
    assert found.loc["(pair)", "estimate"].tolist() == pytest.approx([1 - 0.6, 1.5])


def test_rows_may_differ_in_duration(contest):
    table = contest((0.5, 0.7)).assign(dt=lambda rows: 0.25 * (1 + rows.index % 3))
    for name in "ab":
        start = table[f"initial_{name}"]
        table[f"final_{name}"] = start + (table[f"final_{name}"] - start) * table["dt"]
    fits = isocline.compare(["lotka-volterra", "ricker"], read(table))
    assert fits.best.parameters["estimate"].tolist() == pytest.approx([0.4, 80, 0.5, 0.4, 80, 0.7])
    assert "dt differs" in fits.failures["ricker"]


def test_one_species_and_three():
    random = np.random.default_rng(0)
    starts = random.integers(1, 60, (30, 3))
    matrix = np.array([[1, 0.2, 0.3], [0.4, 1, 0.5], [0.6, 0.1, 1]])
    for count in (1, 3):
        initial = starts[:, :count]
        final = initial * (1.3 - 0.3 * initial @ matrix[:count, :count].T / 100)
        columns = [f"{role}_{name}" for role in ("initial", "final") for name in "abc"[:count]]
        best = isocline.compare(
            None, read(pd.DataFrame(np.c_[initial, final], columns=columns))
        ).best
        assert best.name == "lotka-volterra"
        expected = np.linalg.solve(matrix[:count, :count], np.full(count, 100))
        assert list(best.equilibria()[0].densities.values()) == pytest.approx(expected)
    assert best.parameters.loc[("b", "alpha[c]"), "estimate"] == pytest.approx(0.5)


def test_many_rows_give_the_intervals_of_refitting(simulate, monkeypatch):
    factor = FACTORS["beverton-holt"][1]
    data = read(simulate(lambda n, m, _: n * factor(n, m), noise=0.1, seed=7, replicates=36))
    quick = fit("beverton-holt", data).bootstrap(400)
    monkeypatch.setattr("isocline.inference.resampling.joint.MOST_ROWS_REFITTED", 10**6)
    slow = fit("beverton-holt", data).bootstrap(400)
    assert "without refitting" in quick.method
    assert "without refitting" not in slow.method
    np.testing.assert_allclose(quick.samples().std(), slow.samples().std(), rtol=0.2)


def test_differing_units_give_no_dynamics(simulate):
    table = simulate(lambda n, m, _: n * FACTORS["beverton-holt"][1](n, m), noise=0.02)
    fits = isocline.compare(None, read(table, final_unit="g"))
    assert {each.model.kind for each in fits} == {"map"}
    assert (fits.best.outcome, fits.best.equilibria()) == (None, [])
    assert set(fits.best.bootstrap(40).intervals().index.unique(1)) == set(
        fits.best.model.parameters
    )
    with pytest.raises(InputError, match="not in the unit"):
        fits.best.community.carrying_capacities()


@pytest.mark.parametrize(
    ("model", "factor", "words"),
    [
        ("lotka-volterra", lambda n, m: 1.2 + 0.002 * n - 0.003 * m, "no self-limitation"),
        ("lotka-volterra", lambda n, m: 2 - (n + 0.5 * m) / 600, "outside the sampled densities"),
        ("lotka-volterra", lambda n, m: 2 - (n + 0.5 * m) / 600, "is an extrapolation"),
        ("lotka-volterra", lambda n, m: 1.5 + 0 * n, "no better than growth that ignores density"),
        ("lotka-volterra", lambda n, m: 3 * np.exp(-0.02 * n - 0.002 * m), "Lack of fit"),
        ("hassell", lambda n, m: 3 * np.exp(-((0.015 * n) ** 2) - 0.002 * m), "at a bound"),
        (Model("twice", "a*b - c*N - d*M"), lambda n, m: 2 - (n + m) / 300, "not identifiable"),
        (
            Model("total", "r*N*(1 - (N + a*M)/K)"),
            lambda n, m: 1.5 - (n + m / 2) / 160,
            "divide by N",
        ),
        (Model("no kind", "l/(1 + a*N + b*M)"), lambda n, m: 5 / (1 + (n + m) / 50), 'kind "map"'),
        (Model("no rival", "r*(1 - N/K)"), lambda n, m: 1.5 - n / 150, "holds no M"),
    ],
)
def test_weaknesses_are_put_in_words(simulate, model, factor, words):
    data = read(simulate(lambda n, m, _: n * factor(n, m), noise=0.002, replicates=2))
    assert words in " ".join(fit(model, data).warnings)


def test_a_slipped_value_is_named(contest):
    table = contest((0.5, 0.5), noise=0.02)
    table.loc[20, "final_a"] *= 10
    data = read(table)
    assert f"a in {data.labels[20]} is far" in " ".join(fit("ayala-1", data).warnings)


def test_a_competitor_that_was_never_counted_still_has_its_effect_fitted(contest):
    data = read(contest((0.6, 0.3)))
    fits = isocline.compare(None, replace(data, final=data.final * [1, np.nan]))
    assert fits.best.parameters["estimate"].to_dict() == pytest.approx(
        {("a", "r"): 0.4, ("a", "K"): 80, ("a", "alpha"): 0.6}
    )
    assert (fits.best.outcome, len(fits.best.bootstrap(40).intervals())) == (None, 3)


def test_an_interval_is_not_closed_by_the_end_of_the_search(simulate):
    data = read(simulate(lambda n, m, _: n * FACTORS["ricker"][1](n, m / -2), noise=0.02))
    found = fit("hassell", data, error="log")
    assert found.bootstrap(200).intervals().loc[("a", "c"), "high"] == np.inf
    assert found.profile("a", "c").high == np.inf


def test_a_sound_fit_has_no_warning(contest):
    data = read(contest((0.5, 0.5), noise=0.02, replicates=4))
    assert fit("lotka-volterra", data, error="log").warnings == ()
    assert "scatter more" in fit("lotka-volterra", data).warnings[0]


@pytest.mark.parametrize(
    ("rows", "model", "words"),
    [
        ("initial_a == initial_b", "theta", "never vary independently"),
        ("initial_b == 15", "theta", "too few distinct densities"),
        (
            "initial_a in (5, 15) and initial_b in (5, 15, 40)",
            "ayala-5",
            "too few distinct densities",
        ),
        ("initial_a in (5, 15) and initial_b in (5, 15)", "ayala-11", "has 6 parameters"),
    ],
)
def test_poor_designs_get_their_own_message(contest, rows, model, words):
    with pytest.raises(CannotFit, match=words):
        fit(model, read(contest((0.5, 0.5), noise=0.02).query(rows)))


@pytest.mark.parametrize("change", [{"weights": "se"}, {"error": "log"}, {"rows": np.arange(18)}])
def test_unlike_fits_are_never_ranked_together(fits, flies, change):
    method = {key: value for key, value in change.items() if key != "rows"}
    other = fit("ricker", flies.select(change.get("rows", np.arange(19))), **method)
    with pytest.raises(InputError, match="cannot be ranked"):
        Comparison([fits["theta"], other])


def test_resamples_past_theta_zero_are_counted_and_open_the_interval(fits):
    bootstrap = fits["theta"].bootstrap()
    below = int((bootstrap.samples()["pseudoobscura", "theta"] < 0).sum())
    assert bootstrap.crossed_zero["pseudoobscura", "theta"] == below > 25
    assert f"{below} of 1,000" in " ".join(bootstrap.notes)
    r = bootstrap.intervals().loc["pseudoobscura", "r"]
    assert 0 < r["low"] < r["estimate"] < r["high"] == np.inf


def test_failed_resamples_are_counted(fits):
    drawn = fits["theta"].bootstrap().resamples
    estimates = drawn.estimates.copy()
    estimates[:100] = np.nan
    bootstrap = Bootstrap(fits["theta"], replace(drawn, estimates=estimates))
    assert bootstrap.outcome_probabilities()["refit failed"] == 0.1
    assert bootstrap.intervals()["exists"].max() == 0.9
    assert "100 of 1,000 resamples could not be refitted" in bootstrap.notes[0]


def test_the_seed_decides_the_resamples(flies):
    first, again, other = (fit("theta", flies).bootstrap(50, seed=s).intervals() for s in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_the_smoother_finds_a_known_crossing_and_stays_inside_the_data(contest):
    smoothed = smooth(read(contest((0.6, 0.3), noise=0.005)))
    assert smoothed.crossings() == [pytest.approx((39.0, 68.3), abs=3)]
    assert np.isnan(smoothed.growth[:, smoothed.x < 5, 0]).all()


def test_groups_differ_only_where_they_were_made_to(contest):
    tables = {"x": contest((0.5, 0.5), noise=0.01), "y": contest((0.5, 0.9), noise=0.01, seed=1)}
    groups = Groups(
        {name: isocline.compare("ayala-1", read(each)) for name, each in tables.items()}
    )
    found = groups.differences().query("quantity in ('r', 'K', 'alpha') and verdict == 'differs'")
    assert found[["species", "quantity"]].to_numpy().tolist() == [["b", "alpha"]]
    assert found["low"].item() < 0.4 < found["high"].item()
