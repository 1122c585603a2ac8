"""Growth that starts late: noticed without being asked for, and followed with many species."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from community_truths import INOCULUM, Truth, mixtures, simulate
from scipy.integrate import solve_ivp

import isocline
from isocline.cli import main
from isocline.fitting import Groups
from isocline.fitting.likelihood import Normal
from isocline.fitting.linear_noise import KINDS, covariances
from isocline.fitting.predictors import NO_SLOTS
from isocline.notebook import narrate

PAUSES = np.array([5.0, 0.0, 2.2, 0.7])


def grown(count, cultures, pauses, seed=0):
    random = np.random.default_rng(seed)
    truth = Truth.draw(count, random)
    return truth, simulate(truth, mixtures(count, cultures, random, (2, 4)), random, pauses=pauses)


@pytest.fixture(scope="module")
def four():
    truth, table = grown(4, 20, PAUSES)
    return truth, isocline.fit("lotka-volterra", isocline.read(table))


def true_slots(truth, fit, pauses):
    values, effects = fit.parts[0].values.copy(), -truth.alpha / truth.capacity[:, None]
    values[fit.follower.matrix_slots] = truth.r[:, None] * np.column_stack([np.ones(4), effects])
    values[20:24] = pauses
    return fit.parts[0].problem.parameters.in_cultures(values[None])


def with_transfer_and_removal(paths):
    censuses = replace(paths.censuses, dilutions=np.where(paths.censuses.times == 12, -2.0, 0.0))
    return replace(
        paths, censuses=censuses, parameterisation=replace(paths.parameterisation, removal=0.05)
    )


def test_many_species_get_their_lag_phases_and_rates_unasked(four):
    truth, fit = four
    estimates = fit.parameters["estimate"]
    assert fit.method.linearised and any("starts late" in each for each in fit.warnings)
    np.testing.assert_allclose(estimates.xs("lag phase", level=1), PAUSES, atol=0.5)
    np.testing.assert_allclose(estimates.xs("r", level=1), truth.r, rtol=0.1)
    assert not any("limit of the search" in each for each in fit.bootstrap(100).notes)


def test_paths_with_lag_phases_are_scipys(four):
    truth, fit = four
    paths, culture = with_transfer_and_removal(fit.follower), fit.experiment.cultures[-1]

    def batch(start, times):
        def change(time, n):
            return n * (truth.growth(n) * (time >= PAUSES) - 0.05)

        return solve_ivp(change, (0, 12), start, t_eval=times, rtol=1e-10, atol=1e-13).y.T

    first = batch(INOCULUM * culture.present, [0, 3, 6, 9, 12])
    expected = np.vstack([first, batch(np.exp(-2) * first[-1], [6, 12])])[:, culture.present]
    mean = paths.predict(true_slots(truth, fit, PAUSES), NO_SLOTS).mean[0]
    np.testing.assert_allclose(mean[paths.cultures == 19], expected.ravel(), rtol=1e-3)


@pytest.mark.parametrize("moved", [slice(None), slice(32, 36)], ids=["all", "lag phases"])
def test_their_derivatives_are_the_finite_differences(four, moved):
    truth, fit = four
    paths, slots = with_transfer_and_removal(fit.follower), true_slots(truth, fit, PAUSES)
    direction = np.zeros(slots.shape[2])
    direction[moved] = np.random.default_rng(0).uniform(0, 1e-6, len(direction))[moved]
    change = paths.predict(slots + direction, NO_SLOTS).mean - paths.predict(slots, NO_SLOTS).mean
    linear = paths.predict(slots, np.arange(slots.shape[2])).jacobian @ direction
    assert np.linalg.norm(linear - change) < 5e-3 * np.linalg.norm(change)


def test_noise_is_carried_across_a_waking(four):
    truth, fit = four
    paths, present = fit.follower, fit.experiment.cultures[-1].present
    random = np.random.default_rng(1)
    table = simulate(truth, np.tile(present, (3000, 1)), random, noise=0.5, pauses=PAUSES)
    logs = np.log(table.query("hour > 0")[np.array(truth.names)[present]].to_numpy())
    scored = ~paths.censuses.opening & (paths.cultures == 19)
    ((_, shape),) = covariances(paths, true_slots(truth, fit, PAUSES)[0], Normal(0), scored, 1.0)
    sizes = {"proportional": 0.05**2, "environmental": 0.025**2, "capacity": 0.025**2}
    expected = np.tensordot([sizes.get(kind, 0) for kind in KINDS], shape, 1)
    observed, spread = np.cov(logs.reshape(3000, -1).T), np.sqrt(np.diag(expected))
    assert np.abs((observed - expected) / np.outer(spread, spread)).max() < 0.1


def test_a_prediction_and_a_plan_wait_too(four):
    truth, fit = four
    table = isocline.predict(fit, {"sp01": INOCULUM}, times=[3, 9], resamples=100).table
    logistic = 1 / (
        1 / truth.capacity[0] + (1 / INOCULUM - 1 / truth.capacity[0]) * np.exp(-4 * truth.r[0])
    )
    np.testing.assert_allclose(table["predicted"], [INOCULUM, logistic], rtol=0.15)
    errors = isocline.design(fit, 8, resamples=100).curve["error", "as planned"]
    assert errors.is_monotonic_decreasing and 0.3 < errors[8] < 0.95


@pytest.mark.parametrize("count", [2, 4])
def test_none_is_fitted_where_growth_starts_at_once(count):
    data = isocline.read(grown(count, 12, 0.0)[1])
    assert not any(fit.method.lag_phase for fit in isocline.compare(None, data))


@pytest.mark.parametrize(("flags", "paused"), [([], True), (["--no-lag-phase"], False)])
def test_a_pair_gets_them_in_every_model_unless_refused(flags, paused, tmp_path, capsys):
    truth, table = grown(2, 9, PAUSES[:2])
    table.to_csv(tmp_path / "t.csv", index=False)
    assert main(["fit", str(tmp_path / "t.csv"), "--json", "--resamples", "0", *flags]) == 0
    fits = json.loads(capsys.readouterr().out)["fits"]
    assert {"lag phase" in fit["parameters"]["sp01"] for fit in fits} == {paused}
    (plain,) = (fit for fit in fits if fit["model"] == "lotka-volterra")
    rate = plain["parameters"]["sp01"]["r"]["estimate"]
    assert (rate == pytest.approx(truth.r[0], rel=0.1)) == paused


def test_they_are_noticed_beside_blocks():
    table = grown(2, 12, PAUSES[:2])[1]
    trays = pd.factorize(table["culture"])[0] % 3
    fit = isocline.fit("lotka-volterra", isocline.read(table.assign(tray=trays), block="tray"))
    assert fit.parameters.loc[("sp01", "lag phase"), "estimate"] == pytest.approx(5, abs=0.5)


def test_groups_are_compared_when_only_one_starts_late():
    groups = {
        str(pause): isocline.compare("lotka-volterra", isocline.read(grown(2, 9, pause)[1]))
        for pause in (0.0, 4.0)
    }
    assert [each.best.method.lag_phase for each in groups.values()] == [False, True]
    assert Groups(groups, 100).test()["p"] < 0.001
    assert "lag phase" not in set(Groups(groups, 100).differences()["quantity"])


def test_a_lag_phase_of_several_censuses_is_found_by_the_plain_model():
    """A search from no pause at all stops at the first census."""
    random, hours = np.random.default_rng(0), np.arange(25.0)
    logistic = 1 / (1 + 99 * np.exp(-0.6 * (hours - 5).clip(0)))
    table = pd.concat(
        pd.DataFrame(
            {"culture": name, "hour": hours, "ruby": logistic * random.lognormal(0, 0.03, 25)}
        )
        for name in "abc"
    )
    data = isocline.read(table)
    fit = isocline.fit("lotka-volterra", data)
    np.testing.assert_allclose(fit.parameters["estimate"], [0.6, 1, 5], rtol=0.04)
    assert isocline.cross_validate("lotka-volterra", data).score()["correlation"] > 0.99
    fits = isocline.compare("lotka-volterra", data)
    text = narrate.answer(fits, fits.outcome_probabilities(100), fits.intervals(100))
    assert "for ruby" in text and "flawed" not in text
