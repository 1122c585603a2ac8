"""Small seeded versions of the studies in benchmarks/series_coverage.py."""

import numpy as np
import series_coverage as study

import isocline


def test_intervals_of_trajectories_hold_the_truth():
    truth, held = np.column_stack([study.RATES, study.CAPACITIES, study.ALPHAS]).ravel(), []
    for series in study.pairs("Poisson", 30):
        fit = isocline.fit(study.MODEL, series, noise="counts")
        ends = fit.bootstrap(200).intervals().loc[fit.parameters.index]
        held.append((ends["low"] <= truth) & (truth <= ends["high"]))
    assert 0.90 < np.mean(held) < 0.99


def test_lag_intervals_hold_the_truth_under_both_kinds_of_noise():
    found = study.lag_coverage("cycles, both, little in growth", 12)
    assert min(found[name] for name in ("r", "K", "tau", "tau, profile", "lag found")) > 0.8
    assert abs(found["median estimate"] - found["true lag"]) < 0.05


def test_the_default_error_model_is_never_far_from_the_best():
    rows = [study.error_models(noise, 12) for noise in ("lognormal, 15%", "additive, SD 15")]
    worst = {error: max(row[error] for row in rows) for error in rows[0]}
    assert worst["sqrt"] < min(worst["log"], 3)
