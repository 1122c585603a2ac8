"""Lags: their estimates, their intervals, and the map of two of them."""

import json

import numpy as np
import pytest
import series_simulations as simulated
from series_simulations import series_of

import isocline
from isocline.dynamics.lag_map import lag_map
from isocline.judging.checks.lags import regime

LV = "lotka-volterra"
PAIR = {"a": {"r": 0.9, "K": 500, "alpha": 0.8}, "b": {"r": 0.7, "K": 300, "alpha": 0.3}}


def noisy(rate, lag, weather, **options):
    random = np.random.default_rng(5)
    true = simulated.delayed_logistic(rate, lag, weather, 1, random, **options)[0]
    return simulated.single(true * random.lognormal(0, 0.15, true.shape))


@pytest.fixture(scope="module")
def cycles():
    return isocline.compare([LV], noisy(0.45, 4.3, 0.07, censuses=400, warm_up=37), lag=True)


def test_long_noisy_cycles(cycles):
    fit = cycles.best
    assert fit.parameters["estimate"].tolist() == pytest.approx([0.45, 1000, 4.3], rel=0.05)
    assert (fit.name, fit.outcome) == ("lotka-volterra with lag", "limit cycle")
    assert cycles[LV].lag is None and cycles.nested_tests()["p"][0] < 1e-10
    lag = json.loads(json.dumps(fit.details(), allow_nan=False))["lag"]
    assert lag["low"] < 4.3 < lag["high"] and lag["regime"] == "limit cycle"
    assert lag["period"] == pytest.approx(lag["observed_period"], rel=0.06)
    assert lag["critical_lag"] == pytest.approx(np.pi / 2 / fit.estimates[0])
    assert 0.2 < fit.gain < 0.8 and not fit.warnings


def test_the_profile_covers_the_search_and_crosses_at_its_ends(cycles):
    fit = cycles.best
    interval = fit.profile("a", "tau")
    lags, rise = interval.curve.to_numpy().T
    assert (lags[0], lags[-1]) == (0, fit.details()["lag"]["longest_searched"])
    assert np.interp([interval.low, interval.high], lags, rise) == pytest.approx(1)
    assert rise.min() > -1e-3
    assert fit.profile("a", "tau", level=0.5).high < interval.high
    error = fit.parameters.loc[("a", "tau"), "se"]
    assert interval.high - interval.low == pytest.approx(2 * 1.96 * error, rel=0.25)


def test_forecast_curves_pass_through_the_fitted_values(cycles):
    fit = cycles.best
    curve, rows = fit.curves()["c0"], fit.residuals()
    assert np.interp(rows["time"], curve.times, curve["a"]) == pytest.approx(
        rows["fitted"], rel=0.01
    )
    low, high = fit.bands(60)["c0"]
    assert np.mean((low <= curve.densities) & (curve.densities <= high)) > 0.95


def test_noise_in_the_counts_is_not_taken_for_a_lag():
    fit = isocline.fit(LV, noisy(0.5, 0.0, 0.0, censuses=60), lag=True)
    assert fit.profile("a", "tau").low == 0 and fit.against_no_lag()["p"] > 0.05
    assert any("cannot tell this lag from none" in warning for warning in fit.warnings)


def test_a_change_during_the_record_is_reported():
    first, second = (noisy(r, 4.3, 0.05, censuses=150).cultures[0].counts for r in (0.5, 0.25))
    fit = isocline.fit(LV, simulated.single(np.append(first, second)), lag=True)
    regimes = [fit.details()["lag"]["halves"][half]["regime"] for half in ("first", "second")]
    assert regimes == ["limit cycle", "damped oscillations"]
    assert any("change during the record" in warning for warning in fit.warnings)


def test_a_pair_with_a_lag():
    times, pair = np.arange(30.0), isocline.Community.of(LV, PAIR).with_lags(1.3)
    runs = [pair.simulate(start, times).densities for start in simulated.PAIR_STARTS]
    fit = isocline.fit(LV, series_of(times, runs), lag=True)
    truth = [0.9, 500, 0.8, 1.3, 0.7, 300, 0.3, 1.3]
    assert fit.parameters["estimate"].tolist() == pytest.approx(truth, rel=1e-3)


@pytest.mark.parametrize(
    ("lag", "name"),
    [(0.36, "smooth return"), (0.38, "damped oscillations"), (1.56, "damped oscillations"),
     (1.58, "limit cycle")],
)  # fmt: skip
def test_regimes_change_at_the_known_thresholds(lag, name):
    found = regime(isocline.Community.of(LV, {"a": {"r": 1, "K": 10}}), lag)
    assert found.name == name
    assert lag < 1 or found.period == pytest.approx(4 * lag, rel=0.01)


@pytest.mark.filterwarnings("ignore")
def test_lag_map_matches_jitcdde():
    from jitcdde import jitcdde, t, y

    found = lag_map(isocline.Community.of(LV, PAIR), [0.5, 2.6], [0.3, 1.0, 2.0], [50, 20], 40)
    assert found.lowest.shape == (2, 3, 2)
    system = jitcdde(
        [
            0.9 * y(0) * (1 - (y(0, t - 2.6) + 0.8 * y(1, t - 2.6)) / 500),
            0.7 * y(1) * (1 - (y(1, t - 1.0) + 0.3 * y(0, t - 1.0)) / 300),
        ],
        verbose=False,
    )
    system.constant_past([50, 20])
    system.generate_lambdas(simplify=False)
    system.set_integration_parameters(rtol=1e-7, atol=1e-9, first_step=0.01)
    system.adjust_diff()
    late = np.array([system.integrate(time) for time in np.linspace(30, 40, 500)])
    assert found.lowest[1, 1] == pytest.approx(late.min(axis=0), rel=1e-3)
    assert found.highest[1, 1] == pytest.approx(late.max(axis=0), rel=1e-3)


def test_lag_map_marks_runs_that_stop_and_refuses_bad_lags():
    mutualists = isocline.Community.of(LV, {name: {"r": 1, "K": 1, "alpha": -3} for name in "ab"})
    assert np.isnan(lag_map(mutualists, [0.0], [0.0], [1, 1], 50).highest).all()
    with pytest.raises(isocline.InputError, match="0 or more"):
        lag_map(mutualists, [-1], [1], [1, 1], 50)
