"""What a series cannot tell is said, not guessed."""

import numpy as np
import pytest
import series_simulations as simulated
from series_simulations import PAIR_TIMES, series_of

import isocline
from isocline import CannotFit, InputError

LV = "lotka-volterra"
RUNS = simulated.true_pair()


@pytest.mark.parametrize(
    ("model", "series", "options", "reason"),
    [
        ("logarithmic", series_of(PAIR_TIMES, RUNS), {}, "competitor is absent"),
        ("ricker", series_of(PAIR_TIMES / 2, RUNS), {}, "whole number of generations"),
        ("ricker", series_of(PAIR_TIMES, RUNS), {"lag": True}, "cannot take a lag"),
        (LV, series_of(PAIR_TIMES[:3], RUNS[2:, :3]), {}, "only 2 intervals"),
        (LV, series_of(PAIR_TIMES[:4], RUNS[2:, :4]), {}, "only 8 counts"),
        (LV, series_of(PAIR_TIMES[:6], RUNS[:, :6]), {"lag": True}, "at least 8 censuses"),
        (LV, simulated.single(np.full(10, 7.0)), {}, "never change"),
        (LV, series_of(PAIR_TIMES, RUNS[:1]), {}, "no count of b"),
    ],
)
def test_cannot_fit(model, series, options, reason):
    with pytest.raises(CannotFit, match=reason):
        isocline.fit(model, series, **options)


@pytest.mark.parametrize("error", ["negative-binomial", "cauchy"])
def test_a_bad_error_model_stops_every_model(error):
    with pytest.raises(InputError, match="sqrt"):
        isocline.compare([LV], series_of(PAIR_TIMES, RUNS), error=error)


def test_zeros_under_a_log_are_shifted_aloud():
    counts = np.array([1, 0, 2, 3, 9, 14, 30, 41, 47, 52, 49, 51.0])
    fit = isocline.fit(LV, simulated.single(counts), error="log")
    assert any("0.5 (half its least positive count)" in warning for warning in fit.warnings)
    misses = np.log((counts + 0.5) / (fit.residuals()["fitted"] + 0.5))
    assert fit.objective == pytest.approx(np.sum(misses**2))
    assert isocline.fit(LV, simulated.single(counts), lag=True).error.startswith("sqrt")


def test_an_undetermined_parameter_gets_no_interval():
    # The two species keep one ratio, so own and rival effects cannot be told apart.
    for scatter in (0.05, 0):
        counts = RUNS[0, :, :1] * np.random.default_rng(0).lognormal(0, scatter, (20, 1)) * [1, 2]
        fit = isocline.fit(LV, series_of(PAIR_TIMES, [counts]))
        assert any("not identifiable" in warning for warning in fit.warnings)
    assert fit.bootstrap().outcome_probabilities() == {"refit failed": 1.0}
    assert np.isnan(fit.bands()["c0"]).all()


def test_growth_that_never_slows_has_no_bounded_capacity():
    counts = 3 * np.exp(0.3 * np.arange(14)) * np.random.default_rng(1).lognormal(0, 0.1, 14)
    fit = isocline.fit(LV, simulated.single(counts), error="log")
    assert fit.bootstrap().intervals().loc[("a", "carrying capacity"), "high"] == np.inf
