"""Trajectory fits to series whose truth is known."""

import json
from dataclasses import replace

import lmfit
import numpy as np
import pytest
import series_simulations as simulated
from hypothesis import given, settings
from hypothesis import strategies as st
from series_simulations import ALPHAS, CAPACITIES, PAIR_TIMES, RATES, series_of, solved

import isocline
from isocline.data.experiment import Culture

LV = "lotka-volterra"
TRUTH = np.column_stack([RATES, CAPACITIES, ALPHAS]).ravel()


def estimates(fit):
    return fit.parameters["estimate"].to_numpy()


def logistic(times, r, capacity, start):
    return capacity / (1 + (capacity / start - 1) * np.exp(-r * times))


@pytest.fixture(scope="module")
def noisy():
    return isocline.fit(LV, simulated.pair("Poisson", np.random.default_rng(3)), noise="counts")


@pytest.fixture(scope="module")
def alone():
    times = np.array([0, 1, 2.5, 3, 4.5, 6, 7, 9, 10, 12, 15, 18])
    counts = logistic(times, 0.7, 200, 4) * np.random.default_rng(0).lognormal(0, 0.1, len(times))
    parameters = lmfit.create_params(r=0.7, K=200, start=4)

    def peer(rows=slice(None)):
        def misses(p):
            return np.log(logistic(times, *p.valuesdict().values()) / counts)[rows]

        minimiser = lmfit.Minimizer(misses, parameters)
        return minimiser, minimiser.minimize(ftol=1e-13, xtol=1e-13)

    return isocline.fit(LV, series_of(times, [counts[:, None]]), error="log"), peer


def test_logistic_matches_lmfit_on_the_closed_form(alone):
    fit, peer = alone
    minimiser, result = peer()
    assert fit.objective == pytest.approx(result.chisqr, rel=1e-7)
    for name in ("r", "K"):
        expected = [result.params[name].value, result.params[name].stderr]
        assert fit.parameters.loc[("a", name)].tolist()[:2] == pytest.approx(expected, rel=1e-4)
    low, _, high = lmfit.conf_interval(minimiser, result, ["K"], sigmas=[0.95])["K"]
    interval = fit.profile("a", "K")
    assert [interval.low, interval.high] == pytest.approx([low[1], high[1]], rel=1e-3)


def test_prediction_error_matches_refits_by_lmfit(alone):
    fit, peer = alone
    table = fit.residuals()
    folds, misses = np.append(-1, np.arange(1, 12) * 10 // 12), []
    for fold in set(folds[1:]):
        values, left = peer(folds != fold)[1].params.valuesdict().values(), table[folds == fold]
        misses += np.log(logistic(left["time"], *values) / left["observed"]).tolist()
    expected = np.sqrt(np.mean(np.square(misses)))
    assert fit.prediction_error()["a"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("error", ["sqrt", "log", "scaled", "normal"])
def test_exact_data_give_the_truth_and_no_warning(error):
    fit = isocline.fit(LV, series_of(PAIR_TIMES, simulated.true_pair()), error=error)
    assert estimates(fit) == pytest.approx(TRUTH, rel=1e-6)
    assert fit.starting_densities["c2"] == pytest.approx({"a": 10, "b": 10}, rel=1e-6)
    assert not fit.warnings and fit.converged


# The filter takes fixed steps, and so is less exact than whole trajectories.
EITHER_NOISE = pytest.mark.parametrize(("noise", "within"), [("counts", 1e-5), ("both", 1e-3)])


@EITHER_NOISE
def test_late_addition_removal_and_gaps(noise, within):
    def growth(n):
        return simulated.pair_growth(n) - 0.1

    before = solved(growth, [10.0, 0], PAIR_TIMES[:7])
    counts = np.vstack([before[:-1], solved(growth, [before[-1, 0], 20], PAIR_TIMES[6:])])
    counts[[0, 6, 9], [0, 1, 0]] = np.nan
    series = series_of(PAIR_TIMES, [solved(growth, [0, 5.0], PAIR_TIMES)], removal=0.1)
    late = Culture("late", PAIR_TIMES, counts, np.array([0.0, 6.0]))
    fit = isocline.fit(LV, replace(series, cultures=(*series.cultures, late)), noise=noise)
    assert estimates(fit) == pytest.approx(TRUTH, rel=within)
    assert fit.starting_densities["late"] == pytest.approx({"a": 10, "b": 20}, rel=within)
    curve = fit.curves()["late"]
    assert ((curve["b"] > 0) == (curve.times >= 6)).all()


@pytest.mark.parametrize("noise", ["counts", "both"])
def test_many_cycles_of_predator_and_prey(noise):
    times = np.arange(0, 60, 0.5)
    true = solved(lambda n: np.array([1 - 0.05 * n[1], 0.02 * n[0] - 0.8]), [15.0, 8.0], times)
    counts = true * np.random.default_rng(0).lognormal(0, 0.1, true.shape)
    fit = isocline.fit(LV, series_of(times, [counts]), noise=noise)
    assert fit.community.growth([0, 0]) == pytest.approx([1, -0.8], rel=0.1)
    assert list(fit.equilibria()[0].densities.values()) == pytest.approx([40, 20], rel=0.05)


@EITHER_NOISE
def test_a_map_iterates_the_generations_between_censuses(noise, within):
    runs = [[np.array(start)] for start in ([5.0, 0], [0, 5.0], [5.0, 9.0])]
    for run in runs:
        for _ in range(16):
            n = run[-1]
            run.append(n * [3, 2] / (1 + [0.02, 0.01] * n + [0.005, 0.004] * n[::-1]))
    series = series_of(np.arange(0.0, 17, 2), np.array(runs)[:, ::2])
    fit = isocline.fit("beverton-holt", series, noise=noise)
    assert estimates(fit) == pytest.approx([3, 0.02, 0.005, 2, 0.01, 0.004], rel=within / 10)
    assert fit.curves()["c2"].densities == pytest.approx(np.array(runs[2]), rel=within / 10)


@EITHER_NOISE
def test_a_users_formula(noise, within):
    def growth(n):
        return RATES * (1 - n / CAPACITIES) - [0.4, 0.2] * n[::-1] / (50 + n[::-1])

    runs = [solved(growth, start, PAIR_TIMES) for start in simulated.PAIR_STARTS]
    model = isocline.Model("saturating", "r*(1 - N/K) - a*M/(h + M)")
    fit = isocline.fit(model, series_of(PAIR_TIMES, runs), noise=noise)
    assert estimates(fit) == pytest.approx([0.9, 500, 0.4, 50, 0.7, 300, 0.2, 50], rel=10 * within)


@pytest.mark.parametrize(("noise", "size"), [("counts", 8), ("both", 5)])
def test_many_species(noise, size):
    series, rates, capacities, alphas = simulated.community(size, np.random.default_rng(0))
    table = isocline.fit(LV, series, noise=noise).parameters
    others = alphas[~np.eye(size, dtype=bool)].reshape(size, -1)
    scores = (table["estimate"] - np.column_stack([rates, capacities, others]).ravel()) / table[
        "se"
    ]
    assert 0.7 < np.sqrt(np.mean(scores**2)) < 1.4
    assert table["estimate"].xs("K", level=1).to_numpy() == pytest.approx(capacities, rel=0.06)


@settings(derandomize=True, max_examples=12, deadline=None, database=None)
@given(
    units=st.tuples(*[st.sampled_from([1e-3, 1.0, 1e7])] * 2),
    pace=st.sampled_from([1e-2, 1.0, 86400.0]),
    origin=st.sampled_from([-7.0, 1900.0, 2e6]),
)
def test_units_and_time_origin_change_nothing(noisy, units, pace, origin):
    cultures = [
        Culture(c.name, origin + pace * c.times, c.counts * units, origin + pace * c.added)
        for c in noisy.experiment.cultures
    ]
    fit = isocline.fit(LV, replace(noisy.experiment, cultures=tuple(cultures)), noise="counts")
    a, b = units
    expected = estimates(noisy) * [1 / pace, a, a / b, 1 / pace, b, b / a]
    assert estimates(fit) == pytest.approx(expected, rel=1e-4)
    assert fit.objective == pytest.approx(noisy.objective, rel=1e-6)


def test_curves_bands_and_residuals_agree(noisy):
    curve, (low, high) = noisy.curves()["c2"], noisy.bands(100)["c2"]
    assert ((low < curve.densities) & (curve.densities < high)).all()
    rows = noisy.residuals().query("culture == 'c2' and species == 'b'")
    assert np.interp(rows["time"], curve.times, curve["b"]) == pytest.approx(rows["fitted"])
    # By the last census the mixture is at its equilibrium.
    ends = noisy.bootstrap(100).intervals().xs("equilibrium", level="quantity")
    assert [*low[-1], *high[-1]] == pytest.approx([*ends["low"], *ends["high"]], rel=0.02)
    details = json.loads(json.dumps(noisy.details(), allow_nan=False))
    assert 4 <= details["starts"]["agreed"] <= details["starts"]["tried"]


def test_comparison_finds_the_curved_model():
    def growth(n):
        return RATES * (1 - (n / CAPACITIES) ** 3 - ALPHAS * n[::-1] / CAPACITIES)

    true = np.array([solved(growth, start, PAIR_TIMES) for start in simulated.PAIR_STARTS])
    series = series_of(PAIR_TIMES, true * np.random.default_rng(0).lognormal(0, 0.03, true.shape))
    ranking = isocline.compare([LV, "theta"], series, error="log")
    assert ranking.best.name == "theta" and ranking.nested_tests()["p"][0] < 1e-6
    assert ranking.best.parameters.loc[("a", "theta"), "estimate"] == pytest.approx(3, rel=0.15)
    assert any("autocorrelated" in warning for warning in ranking[LV].warnings)
    assert not any("autocorrelated" in warning for warning in ranking.best.warnings)
