"""Many species: against SciPy, finite differences, simulation, and a search of every subset."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from community_truths import INOCULUM, Truth, mixtures, simulate
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import isocline
from isocline.cli import main
from isocline.dynamics.ensemble import Ensemble
from isocline.fitting.likelihood import Normal
from isocline.fitting.linear_noise import KINDS, covariances
from isocline.fitting.predictors import NO_SLOTS


def true_slots(truth, fit):
    paths, part = fit.follower, fit.parts[0]
    values = part.values.copy()
    effects = -truth.alpha / truth.capacity[:, None]
    values[paths.matrix_slots] = truth.r[:, None] * np.column_stack([np.ones(5), effects])
    return part.problem.parameters.in_cultures(values[None])


def test_the_paths_are_scipys(five):
    truth, fits, _ = five
    paths, culture = fits.best.follower, fits.best.experiment.cultures[-1]
    expected = solve_ivp(
        lambda _, n: n * truth.growth(n), (0, 24), INOCULUM * culture.present, t_eval=culture.times,
        rtol=1e-10, atol=1e-13,
    ).y.T[:, culture.present]  # fmt: skip
    mean = paths.predict(true_slots(truth, fits.best), NO_SLOTS).mean[0]
    np.testing.assert_allclose(mean[paths.cultures == 23], expected.ravel(), rtol=1e-3)


@pytest.mark.parametrize("shares", [False, True])
def test_the_adjoint_gives_the_finite_differences(five, shares):
    truth, fits, _ = five
    paths, random = fits.best.follower, np.random.default_rng(0)
    dilutions = np.where(paths.censuses.times == 9, -1.0, 0.0)
    paths = replace(paths, shares=shares, censuses=replace(paths.censuses, dilutions=dilutions))
    slots = true_slots(truth, fits.best)
    slots[..., 30:] += random.normal(0, 0.05, slots[..., 30:].shape)
    direction = random.normal(0, 1e-6, slots.shape[2])
    change = paths.predict(slots + direction, NO_SLOTS).mean - paths.predict(slots, NO_SLOTS).mean
    linear = paths.predict(slots, np.arange(slots.shape[2])).jacobian @ direction
    assert np.linalg.norm(linear - change) < 5e-3 * np.linalg.norm(change)


def test_the_covariance_is_that_of_simulated_cultures(five):
    truth, fits, _ = five
    paths, present = fits.best.follower, fits.best.experiment.cultures[-1].present
    table = simulate(truth, np.tile(present, (3000, 1)), np.random.default_rng(1), noise=0.5)
    logs = np.log(table.query("hour > 0")[np.array(truth.names)[present]].to_numpy())
    scored = ~paths.censuses.opening & (paths.cultures == 23)
    ((_, shape),) = covariances(paths, true_slots(truth, fits.best)[0], Normal(0), scored, 1.0)
    sizes = {"proportional": 0.05**2, "environmental": 0.025**2, "capacity": 0.025**2}
    expected = np.tensordot([sizes.get(kind, 0) for kind in KINDS], shape, 1)
    observed, spread = np.cov(logs.reshape(3000, -1).T), np.sqrt(np.diag(expected))
    assert np.abs((observed - expected) / np.outer(spread, spread)).max() < 0.1


def test_the_truth_is_recovered(five):
    truth, fits, _ = five
    assert [fit.name for fit in fits] == ["lotka-volterra"] and "shrunk" in fits.best.error
    ends = pickle.loads(pickle.dumps(fits.best)).bootstrap(200).intervals()
    covered = [
        ends.loc[(name, f"alpha[{other}]"), "low"]
        < truth.alpha[i, j]
        < ends.loc[(name, f"alpha[{other}]"), "high"]
        for i, name in enumerate(truth.names)
        for j, other in enumerate(truth.names)
        if i != j
    ]
    assert sum(covered) >= 17
    np.testing.assert_allclose(ends.xs("r", level=1)["estimate"], truth.r, rtol=0.06)
    assert ((fits.persistence(200)["persists"] > 0.5) == truth.persists()).sum() >= 4


def test_shrinkage_helps_where_pairs_are_seldom_seen():
    errors = {"auto": [], "none": []}
    for seed in range(3):
        random = np.random.default_rng(seed)
        truth = Truth.draw(5, random)
        present = mixtures(5, 10, random, (4, 5))
        data = isocline.read(simulate(truth, present, random, (0, 6, 12, 18, 24), 1.5))
        for shrink, found in errors.items():
            estimates = isocline.fit("lotka-volterra", data, shrink=shrink).parameters["estimate"]
            found += [*(estimates.filter(like="alpha") - truth.alpha[~np.eye(5, dtype=bool)])]
    assert np.std(errors["auto"]) < 0.7 * np.std(errors["none"])


@settings(max_examples=15)
@given(st.integers(0, 10_000))
def test_assembly_ends_where_every_subset_says(seed):
    truth = Truth.draw(5, np.random.default_rng(seed))
    parameters = {
        name: {"r": truth.r[i], "K": truth.capacity[i]}
        | {
            f"alpha[{other}]": 1.5 * truth.alpha[i, j]
            for j, other in enumerate(truth.names)
            if j != i
        }
        for i, name in enumerate(truth.names)
    }
    community = isocline.Community.of("lotka-volterra", parameters)
    assembly = Ensemble(community, community.values[None], community.scale).assembly
    ends = [each for each in community.equilibria(boundary=True) if each.stable]
    assert any(
        np.allclose(list(e.densities.values()), assembly.densities[0], atol=1e-3) for e in ends
    )
    expected = replace(truth, alpha=np.where(np.eye(5), 1, 1.5 * truth.alpha)).invasion
    np.testing.assert_allclose(
        assembly.invasion_rates[0][~np.eye(5, dtype=bool)],
        expected[~np.eye(5, dtype=bool)],
        atol=1e-5,
    )


@pytest.mark.parametrize(("count", "shrink"), [(3, None), (4, "none"), (4, None)])
def test_a_pair_that_never_met_is_unknown_and_the_rest_is_fitted(count, shrink, tmp_path, capsys):
    random = np.random.default_rng(2)
    truth, present = Truth.draw(count, random), mixtures(count, 16, random, (2, 2))
    simulate(truth, present[~present[:, :2].all(axis=1)], random).to_csv(
        tmp_path / "t.csv", index=False
    )
    words = [
        "--model",
        "lotka-volterra",
        "--resamples",
        "100",
        *["--shrink", shrink] * bool(shrink),
    ]
    assert main(["fit", str(tmp_path / "t.csv"), "--json", *words]) == 0
    record = json.loads(capsys.readouterr().out)
    (fit,), borrowed = record["fits"], (count, shrink) == (4, None)
    assert (fit["parameters"]["sp01"]["alpha[sp02]"]["estimate"] is not None) == borrowed
    assert (fit["outcome"] != "undetermined") == borrowed
    met = fit["parameters"]["sp01"]["alpha[sp03]"]["interval"]
    assert met["low"] < truth.alpha[0, 2] < met["high"]
    assert [pair["verdict"] == "unknown" for pair in record["pairs"]][:2] == [True, False]
    assert any("never met: sp01 with sp02" in each for each in fit["warnings"])


def test_blocks_and_a_covariate_with_many_species():
    random = np.random.default_rng(3)
    truth, tables = Truth.draw(4, random), []
    for tray, warm in enumerate([0, 1] * 3):
        richer = replace(
            truth, r=truth.r * (1 + 0.3 * warm), capacity=truth.capacity * random.lognormal(0, 0.2)
        )
        table = simulate(richer, mixtures(4, 8, random), random)
        tables.append(table.assign(tray=tray, warm=warm, culture=table["culture"] + str(tray)))
    data = isocline.read(pd.concat(tables), block="tray", covariate="warm", at="warm=0")
    fits = isocline.compare(None, data)
    np.testing.assert_allclose(
        fits.best.parameters.xs("r", level=1)["estimate"], truth.r, rtol=0.05
    )
    assert isocline.fitting.Gradients(fits).tests().loc[("warm", "growth"), "p"] < 0.01
    assert 0.08 < fits.best.details()["blocks"]["tray: capacity of all species"] < 0.4


def test_a_mixture_richer_than_any_fitted_gets_a_note(five):
    truth, fits, _ = five
    notes = [
        isocline.predict(fits, dict.fromkeys(truth.names[:count], INOCULUM), resamples=40).notes
        for count in (4, 5)
    ]
    assert not notes[0] and "more than 4 species" in notes[1][0]


@pytest.mark.slow
def test_sulaimans_late_starter_has_the_capacity_of_its_monoculture(shared):
    table = pd.read_csv(shared / "data" / "sulaiman2024_gut.csv")
    plateau = table.query("Treatments == 'MonocultureCA' and Time >= 18")["CA"].mean()
    fit = isocline.fit("lotka-volterra", isocline.read(table))
    assert fit.parameters.loc[("CA", "K"), "estimate"] == pytest.approx(plateau, rel=0.2)


@pytest.mark.slow
def test_sulaiman_unseen_mixtures(shared):
    data = isocline.read(shared / "data" / "sulaiman2024_gut.csv")
    score = isocline.cross_validate("lotka-volterra", data).score()
    assert score["counts"] == 514 and score["correlation"] >= 0.945
    assert 0.9 <= score["coverage"] <= 0.98


@pytest.mark.slow
def test_friedman_survival_in_trios(shared):
    """Saying that all survive is right in 138 of the 168 cases."""
    parts = ("monoculture_timeSeries", "pair_timeSeries", "trio_lastTransfer")
    *fitted, trios = (shared / "data" / f"friedman2017_{part}.xlsx" for part in parts)
    study = isocline.load_study(
        fitted, sheet="all", detection_limit=0.001, transfer_every=1, transfer_fraction=1 / 1500,
        transfer_at_start=True,
    )  # fmt: skip
    fit = isocline.fit("lotka-volterra", study.experiment)
    fates = isocline.predict(fit, isocline.read_like(trios, study), resamples=200).survival
    last = isocline.read(trios, sheet="all").to_frame().query("time == 5")
    last["share"] = last["count"] / last.groupby("culture")["count"].transform("sum")
    last["trio"] = last.groupby("culture")["species"].transform(
        lambda names: "".join(sorted(names))
    )
    means = last.merge(fates).groupby(["trio", "species"])[["share", "probability"]].mean()
    assert len(means) == 168 and (means["share"] > 0.01).sum() == 138
    assert ((means["share"] > 0.01) == (means["probability"] > 0.5)).sum() > 138
