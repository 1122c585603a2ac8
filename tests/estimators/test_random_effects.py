"""Blocks and replicates."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import isocline
from isocline.fitting import Groups

LV, BH = "lotka-volterra", "beverton-holt"
FERTILITY = np.array([-0.3, 0.05, 0.25])


def trays(effects=FERTILITY, noise=0.03, seed=0, **options):
    """Pots of one species, whose tray multiplies their output."""
    sown = np.tile([2.0, 5, 10, 20, 40, 80], 2 * len(effects))
    tray = np.repeat(np.arange(len(effects)), 12)
    scatter = np.random.default_rng(seed).normal(0, noise, len(sown))
    harvest = sown * 6 / (1 + 0.05 * sown) * np.exp(effects[tray] + scatter)
    table = pd.DataFrame({"bench": [f"t{k}" for k in tray], "initial_a": sown, "final_a": harvest})
    return isocline.read(table, **options)


def test_three_blocks_give_the_t_interval_of_their_means():
    fit = isocline.fit(BH, trays(block="bench"), error="log")
    logs = np.log(fit.bootstrap(20_000).intervals().loc[("a", "lambda"), ["low", "high"]] / 6)
    expected = stats.t(2, FERTILITY.mean(), stats.sem(FERTILITY)).interval(0.95)
    assert logs.tolist() == pytest.approx(expected, abs=0.07)
    profile = fit.profile("a", "lambda")
    assert np.log([profile.low / 6, profile.high / 6]) == pytest.approx(expected, abs=0.07)


def test_variances_and_errors_match_statsmodels():
    import statsmodels.api as sm

    random = np.random.default_rng(1)
    data = trays(random.normal(0, 0.3, 8), block="bench")
    sown = data.initial[:, 0]
    tray = np.unique(data.blocks["bench"], return_inverse=True)[1]
    logs = (
        1.5 - 0.02 * sown * np.exp(random.normal(0, 1e-9, 8))[tray] + random.normal(0, 0.3, 8)[tray]
    )
    # The same scatter in every tray, so that their slopes are alike and only the levels differ.
    logs += np.tile(random.normal(0, 0.1, 12), 8)
    data = replace(data, final=(sown * np.exp(logs))[:, None])
    peer = sm.MixedLM(logs, sm.add_constant(-sown), tray).fit(reml=True, gtol=1e-10)
    fit = isocline.fit("ricker", data, error="log")
    table = fit.parameters.loc["a"]
    assert [np.log(table["estimate"].iloc[0]), table["estimate"].iloc[1]] == pytest.approx(
        peer.fe_params, rel=1e-3
    )
    assert [1 / table["t"].iloc[0], table["se"].iloc[1]] == pytest.approx(peer.bse_fe, rel=0.01)
    spreads = fit.details()["blocks"]
    assert spreads["bench: vigour of all species"] == pytest.approx(
        peer.cov_re[0, 0] ** 0.5, rel=0.01
    )
    assert spreads["bench: capacity of all species"] == 0


def test_an_unused_column_that_predicts_the_residuals_is_named():
    def warned(data):
        return any("--block bench" in each for each in isocline.fit(BH, data, error="log").warnings)

    assert warned(trays())
    assert not warned(trays(block="bench"))
    assert sum(warned(trays(np.zeros(3), seed=seed)) for seed in range(20)) <= 1


def cultures(capacities, seed=0, **labels):
    times, random = np.arange(15.0), np.random.default_rng(seed)
    rows = [
        pd.DataFrame(
            {"culture": f"c{k}", "time": times}
            | {"a": random.poisson(top / (1 + (top / 100 - 1) * np.exp(-0.8 * times)))}
            | {name: each[k] for name, each in labels.items()}
        )
        for k, top in enumerate(capacities)
    ]
    return pd.concat(rows)


def test_replicates_that_differ_widen_the_interval_of_the_capacity():
    capacities = 3000 * np.exp([-0.15, -0.05, 0.0, 0.08, 0.12])
    series, logs = isocline.read(cultures(capacities)), np.log(capacities)
    ends = isocline.fit(LV, series).bootstrap(4000).intervals().loc[("a", "K"), ["low", "high"]]
    expected = stats.t(4, logs.mean(), stats.sem(logs)).interval(0.95)
    assert np.log(ends).tolist() == pytest.approx(expected, abs=0.025)


@pytest.mark.parametrize("noise", ["both", "counts"])
def test_blocks_of_a_series(noise):
    table = cultures(3000 * np.exp(np.repeat(FERTILITY, 3)), tray=np.repeat(list("xyz"), 3))
    fit = isocline.fit(LV, isocline.read(table, block="tray"), noise=noise)
    ends = fit.bootstrap(4000).intervals().loc[("a", "K"), ["low", "high"]]
    expected = stats.t(2, FERTILITY.mean(), stats.sem(FERTILITY)).interval(0.95)
    assert np.log(ends / 3000).tolist() == pytest.approx(expected, abs=0.12)
    assert all(low.shape == high.shape for low, high in fit.bands(40).values())


@pytest.mark.parametrize(("shift", "differ"), [(0.1, False), (0.8, True)])
def test_groups_are_judged_against_the_variation_between_cultures(shift, differ):
    """By their censuses alone the first two would differ beyond doubt."""
    logs = np.array([-0.15, 0.0, 0.15, 0.05])
    groups = {
        name: isocline.compare(LV, isocline.read(cultures(3000 * np.exp(logs + more), seed)))
        for seed, (name, more) in enumerate({"x": 0, "y": shift}.items())
    }
    test = Groups(groups).test()
    assert (test["df"], test["p"] < 0.01, test["p"] > 0.2) == (2, differ, not differ)
