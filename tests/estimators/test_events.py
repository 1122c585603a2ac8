"""Transfers, inocula, lag phases, detection limits and shares, against truths simulated here."""

import numpy as np
import pandas as pd
import pytest
import share_coverage
from scipy.integrate import solve_ivp
from scipy.stats import norm

import isocline
from isocline.data.experiment import Transfers
from isocline.dynamics.ensemble import Ensemble
from isocline.fitting import fit_shares
from isocline.fitting.likelihood import below_limit

R, K, ALPHA = np.array([0.45, 0.3]), np.array([1.0, 1.2]), np.array([0.8, 0.6])
STARTS = [(0.01, 0), (0, 0.01), (0.009, 0.001), (0.001, 0.009)]
TRANSFERS = {"transfer_every": 24, "transfer_fraction": 0.05}


def batch(start, times, theta=1.0, pauses=(0, 0), alpha=ALPHA):
    def change(time, n):
        return (
            n
            * R
            * (1 - (np.abs(n) / K) ** theta - alpha * n[::-1] / K)
            * (time >= np.array(pauses))
        )

    return solve_ivp(
        change, (0, times[-1]), start, t_eval=times, rtol=1e-10, atol=1e-30, max_step=0.25
    ).y.T


def flasks(times, batches=1, seed=0, starts=STARTS, **truth):
    random, rows = np.random.default_rng(seed), []
    for number, start in enumerate(starts):
        rows.append((f"f{number}", 0, *start))
        for done in range(batches):
            path = batch(start, times, **truth)
            counts = path * random.lognormal(0, 0.03, path.shape)
            rows += [(f"f{number}", 24 * done + t, *n) for t, n in zip(times, counts, strict=True)]
            start = 0.05 * path[-1]
    return pd.DataFrame(rows, columns=["culture", "hour", "A", "B"])


def estimates(fit, name):
    return fit.parameters.xs(name, level="parameter")["estimate"].to_numpy()


@pytest.mark.parametrize(("times", "error"), [((8, 16, 24), 0.04), ((24,), 0.2)])
def test_transfers_give_the_rates_within_a_batch(times, error):
    data = isocline.read(flasks(times, 4), inoculum=True, **TRANSFERS)
    fit = isocline.fit("lotka-volterra", data)
    for name, truth in {"r": R, "K": K, "alpha": ALPHA}.items():
        np.testing.assert_allclose(estimates(fit, name), truth, rtol=error)
    assert fit.outcome == "coexistence"


@pytest.mark.parametrize(("fraction", "word"), [(0.04, "larger"), (0.05, ""), (0.07, "smaller")])
def test_a_wrong_fraction_is_noticed(fraction, word):
    table = flasks((4, 8, 16, 24), 4)
    data = isocline.read(table, inoculum=True, transfer_every=24, transfer_fraction=fraction)
    found = [each for each in isocline.fit("lotka-volterra", data).warnings if "carried" in each]
    assert [word in each for each in found] == [True] * bool(word)


def test_a_species_under_the_limit_is_scored_as_lost():
    fit = isocline.fit("lotka-volterra", isocline.read(flasks((8, 16, 24)), inoculum=True))
    table = flasks((12, 24), starts=[(0.01, 0.002), (0.002, 0.01)])
    table.loc[2, "B"] = 0.0001
    found = isocline.predict(fit, isocline.read(table, inoculum=True, detection_limit=0.001))
    assert found.survival["observed"].tolist() == [1, 0, 1, 1]
    assert found.score()["survival"] == 0.75 and "survival only" in found.notes[0]


@pytest.mark.parametrize(("theta", "pauses"), [(1.0, (0, 0)), (0.6, (0, 0)), (1.0, (5, 1))])
def test_invasion_and_equilibrium_are_those_of_the_map(theta, pauses):
    def after(start, rounds):
        for _ in range(rounds):
            start = batch(0.05 * np.array(start), [24], theta, pauses, ALPHA / 2)[-1]
        return start

    named = {
        n: {"r": R[k], "K": K[k], "alpha": ALPHA[k] / 2, "theta": theta} for k, n in enumerate("AB")
    }
    community = isocline.Community.of("theta", named)
    ensemble = Ensemble(
        community,
        community.values[None],
        K,
        transfers=Transfers(24, 0.05),
        pauses=np.array([pauses], float),
    )
    for own, rare in enumerate(np.eye(2)):
        invaded = after(after(1 - rare, 12) + 1e-12 * rare, 1)
        assert ensemble.invasion_rate[0, own] == pytest.approx(
            np.log(invaded[own] / 1e-12) / 24, abs=1e-5
        )
    np.testing.assert_allclose(ensemble.equilibrium[0], after([0.5, 0.5], 25), rtol=1e-3)


def test_a_harder_dilution_washes_out_the_slower_species():
    named = {n: {"r": R[k], "K": K[k], "alpha": ALPHA[k]} for k, n in enumerate("AB")}
    community = isocline.Community.of("lotka-volterra", named)
    outcomes = [
        Ensemble(community, community.values[None], K, transfers=Transfers(24, share)).outcomes[0]
        for share in (0.05, np.exp(-24 * 0.35), np.exp(-24 * 0.5))
    ]
    assert outcomes == ["coexistence", "A wins", "extinction"]


@pytest.mark.parametrize("batches", [1, 3])
def test_each_species_has_its_lag_phase(batches):
    table = flasks(np.arange(2, 25, 2), batches, pauses=(5, 1.5))
    data = isocline.read(table, **(TRANSFERS if batches > 1 else {}))
    fit = isocline.fit("lotka-volterra", data, lag_phase=True)
    np.testing.assert_allclose(estimates(fit, "lag phase"), (5, 1.5), atol=0.3)
    np.testing.assert_allclose(estimates(fit, "r"), R, rtol=0.04)
    assert fit.aicc < isocline.fit("lotka-volterra", data, lag_phase=False).aicc - 20


@pytest.mark.parametrize("noise", ["both", "counts"])
def test_a_known_start_is_not_fitted(noise):
    table = flasks((8, 16, 24, 32), starts=STARTS * 2)
    known, measured = (
        isocline.fit("lotka-volterra", isocline.read(table, inoculum=each), noise=noise)
        for each in (True, False)
    )
    assert known.starting_densities["f2"] == pytest.approx({"A": 0.009, "B": 0.001})
    assert measured.starting_densities["f2"] != pytest.approx({"A": 0.009, "B": 0.001})
    row = known.bootstrap(100).intervals().loc["A", "r"]
    assert row["low"] - 0.005 < R[0] < row["high"] + 0.005


def test_the_censored_deviance_and_its_derivatives():
    z = np.array([-40, -6, -1, 0, 2, 9.0])
    deviance, residual, slope = below_limit(z)
    np.testing.assert_allclose(deviance, -2 * norm.logcdf(z))
    gradient = (norm.logcdf(z - 1e-5) - norm.logcdf(z + 1e-5)) / 2e-5
    np.testing.assert_allclose(residual * slope, gradient, rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize("count", [2, 4])
def test_counts_under_a_limit_still_show_a_decline(count):
    """B is driven below the limit so fast that only those counts show it."""
    mixed = [(0.5, 0.1)] * 3 + [(0.02, 0), (0, 0.02)]
    table = flasks(np.arange(6, 37, 6), starts=mixed, alpha=np.array([0.2, 3.0]))
    if count == 4:
        others = table.rename(columns={"A": "C", "B": "D"})
        table = pd.concat([table, others.assign(culture=table["culture"] + "x")]).fillna(0)
    censored = isocline.read(table, detection_limit=0.01, inoculum=True)
    assert censored.cultures[0].below[2:, 1].all()
    fit = isocline.fit("lotka-volterra", censored, shrink="none")
    row = fit.bootstrap(200).intervals().loc["B", "alpha" if count == 2 else "alpha[A]"]
    assert 2.7 < row["low"] < 3.05 and 2.95 < row["high"] < 3.3
    assert fit.residuals().query("observed == 0.005")["residual"].abs().max() < 1.5


def test_shares_of_cultures_that_are_still_filling_are_not_sure_and_wrong():
    found = share_coverage.summary("still filling", 12)
    assert found["rates covered"] > 0.8 and found["of those, right"] == 1 and found["sure"] > 0.3


def test_shares_alone_give_relative_rates_and_the_equilibrium():
    """Equal rates of return keep the total near its isocline, where the shares decide."""
    random, rows, days = np.random.default_rng(0), [], np.arange(0, 31, 3)
    for flask, first in enumerate((0.05, 0.3, 0.7, 0.95) * 2):
        path = solve_ivp(
            lambda _, n: n * (1 - n - np.array([0.8, 0.9]) * n[::-1]), (0, 30), [first, 1 - first],
            t_eval=days, rtol=1e-9,
        ).y  # fmt: skip
        shares = random.binomial(1000, path[0] / path.sum(axis=0)) / 1000
        rows += [(f"f{flask}", day, p, 1 - p) for day, p in zip(days, shares, strict=True)]
    table = pd.DataFrame(rows, columns=["culture", "day", "A", "B"])
    with pytest.raises(isocline.InputError, match="shares"):
        isocline.read(table)
    data = isocline.read(table, shares=True)
    found = fit_shares(data).intervals().sort_index()
    np.testing.assert_allclose(
        found.xs("relative invasion rate", level=2)["estimate"], [0.2, 0.1], rtol=0.15
    )
    row = found.loc["A", "B", "equilibrium share"]
    assert row["low"] < 2 / 3 < row["high"] < row["low"] + 0.25
    assert fit_shares(data).pairs()["verdict"].tolist() == ["coexistence"]
    times, curve = fit_shares(data).curves()["f7"]
    np.testing.assert_allclose(curve[np.isin(times, days), 0], path[0] / path.sum(0), atol=0.02)
    with pytest.raises(isocline.CannotFit, match="--total"):
        isocline.fit("lotka-volterra", data)
