"""Monod's model, against a simulator that shares no code with it. Every file here is simulated."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from resource_truths import EVERY, EXAMPLE, FRACTION, NAMES, TIMES, drawn_truth, experiment

import isocline
from isocline.cli import main
from isocline.data.experiment import Transfers
from isocline.dynamics.consumers import Contest
from isocline.errors import CannotFit, InputError
from isocline.fitting import outcomes_under_transfer
from isocline.fitting.designs.consumers import consumer_problem
from isocline.forecasting.onward import Onward

FOLDER = Path(__file__).parents[1] / "fixtures" / "conditions"
REGIME = {"under_transfer": (EVERY, FRACTION)}


def analysed(truth, *, mixed=True, seed=0, **options):
    table = experiment(truth, np.random.default_rng(seed), mixed=mixed)
    return isocline.analyse(isocline.load_study(table, counts=NAMES, **options))


def traits(truth):
    """(trait, species), as the fit has them."""
    rates, halves, yields = (each[:, 0] for each in (truth.rates, truth.halves, truth.yields))
    return np.array([rates / (1 + halves), yields, halves, truth.lags, *np.zeros((3, 2))])


def codes(verdict):
    return {each.code for each in verdict.reasons}


@pytest.fixture(scope="module")
def example():
    return isocline.analyse(isocline.load_study(isocline.example("batch.toml")))


@settings(max_examples=20)
@given(st.integers(0, 10_000), st.booleans())
def test_trajectories_and_outcomes_are_those_of_a_stiff_solver(seed, chemostat):
    truth = drawn_truth("one resource", chemostat, np.random.default_rng(seed))
    exact = truth.run(np.r_[np.log([30, 50]), 1, 1, 0], TIMES)
    table = pd.DataFrame(np.exp(exact[:, :2]), columns=NAMES).assign(hour=TIMES)
    problem = consumer_problem(isocline.read(table, removal=truth.dilution), 0.5, None, 1.0)
    slots, own = problem.parameters.constants.copy(), traits(truth)
    slots[0, : own.size] = np.vstack([np.log(own[:3]), own[3:]]).ravel()
    found = problem.predictor.levels(slots[None])[0]
    assert np.log(found[:, :2]) == pytest.approx(exact[:, :2], abs=0.02)
    assert found[:, 2] == pytest.approx(exact[:, 2], abs=0.01)

    transfers = None if chemostat else Transfers(EVERY, FRACTION)
    contest = Contest(NAMES, own[None], truth.dilution, transfers)
    if np.nanmin(np.abs(contest.invasion_rates)) > 1e-3:
        assert contest.outcomes(0, 1)[0] == truth.outcome()


def test_of_many_in_a_chemostat_the_least_need_wins():
    """R* = k D / (r (1 + k) - D), which is 0.1, 0.025 and none."""
    own = np.zeros((1, 7, 3))
    own[0, :3] = [[1.0, 0.5, 0.1], [1, 1, 1], [2 / 3, 0.04, 0.1]]
    contest = Contest(("a", "b", "c"), own, 0.2)
    assert contest.needs[0, 1] == pytest.approx(0.025)
    found = [contest.outcomes(*members)[0] for members in ((0, 1, 2), (0, 2), (2,), (0,))]
    assert found == ["b wins", "a wins", "extinction", "persistence"]


def test_the_example_gives_back_its_traits(example):
    assert (example.comparison.best.name, example.verdict.outcome) == ("monod", "A wins")
    found, truth = example.comparison.best.bootstrap().intervals(), traits(EXAMPLE)
    for quantity, row in {"growth rate": 0, "yield": 1, "lag phase": 3}.items():
        ends = found.xs(quantity, level="quantity")
        assert (ends["low"] < truth[row]).all() and (truth[row] < ends["high"]).all()


def test_the_example_is_what_its_simulator_makes():
    table = pd.read_csv(isocline.example("batch.csv"))
    made = experiment(EXAMPLE, np.random.default_rng(1))
    assert table[list(NAMES)].to_numpy() == pytest.approx(made[list(NAMES)].to_numpy(), rel=0.02)


def test_the_winner_changes_with_the_fraction(example):
    """With few generations in a batch, the lag of the fast grower costs it too much."""
    shares = outcomes_under_transfer(example.comparison, [3, 24], [0.001, 0.3])
    assert shares.idxmax(axis=1).to_dict() == {
        (3, 0.001): "extinction", (3, 0.3): "B wins", (24, 0.001): "A wins", (24, 0.3): "B wins",
    }  # fmt: skip
    with pytest.raises(InputError, match="fractions between 0 and 1"):
        outcomes_under_transfer(example.comparison, [24], [50])


def test_a_measured_resource_gives_the_half_saturation_that_counts_do_not():
    truth = replace(EXAMPLE, halves=np.full((2, 2), 0.5), lags=np.zeros(2), dilution=0.25)
    fit = analysed(truth, models="monod", removal=0.25, resource="glucose").comparison.best
    found = fit.parameters["estimate"]
    assert found["A", "half-saturation"] == pytest.approx(20 * 0.5, rel=0.3)
    assert found["A", "R*"] == pytest.approx(20 * 0.5 * 0.25 / (0.9 - 0.25), rel=0.1)
    sharp = analysed(EXAMPLE, models="monod").comparison.best
    assert "half-saturation" not in sharp.parameters.index.unique("parameter")
    assert np.ptp(np.quantile(sharp.bootstrap().estimates[:, 4], [0.025, 0.975])) > np.log(10)


def test_monocultures_predict_a_mixture_under_a_stated_assumption():
    truth = replace(EXAMPLE, lags=np.zeros(2))
    results = analysed(truth, mixed=False, **REGIME)
    assert (results.verdict.outcome, results.verdict.standing) == ("A wins", "likely")
    assert codes(results.verdict) == {"never-mixed"}
    found = isocline.predict(results.comparison, {"A": 50, "B": 50}, times=[24]).table
    exact = np.exp(truth.run(np.r_[np.log([50, 50]), 1, 1, 0], [0, 24])[-1, :2])
    assert (found["low"] < exact).all() and (exact < found["high"]).all()
    assert found["predicted"].to_numpy() == pytest.approx(exact, rel=0.2)


def test_a_toxin_withholds_the_verdict():
    verdict = analysed(replace(EXAMPLE, toxicity=0.08), models="monod", **REGIME).verdict
    assert verdict.standing == "withheld" and "more-is-shared" in codes(verdict)


def test_a_death_phase():
    """r is 0.8 and K is 1 until hour 14, and then 0.04 is lost an hour."""
    fit = isocline.compare(None, isocline.read(FOLDER / "death_phase.csv")).best
    found = fit.parameters["estimate"]["OD"]
    assert found[["growth rate", "yield", "death rate"]].tolist() == pytest.approx(
        [0.8, 1.0, 0.04], rel=0.05
    )
    curve = fit.curves()["W1"]
    assert curve.times[curve["OD"].argmax()] == pytest.approx(14, abs=1.5)


def test_cultures_are_followed_on_through_a_death_phase():
    table = pd.read_csv(FOLDER / "death_phase.csv")
    fit = isocline.fit("monod", isocline.read(table[table["time"] <= 30]))
    rows = Onward(fit.experiment, [np.array([40.0, 48.0])] * 3)
    mean, _ = rows.by_model(fit, fit.bootstrap().resamples, np.random.default_rng(0))
    assert np.median(mean, axis=0) == pytest.approx(np.exp(-0.04 * (rows.times - 14)), rel=0.1)
    last = isocline.predict(fit, until=48).table.query("time == 48")
    truth = np.exp(-0.04 * (48 - 14))
    assert (last["low"] < truth).all() and (truth < last["high"]).all()


def test_frozen_shares_are_not_coexistence():
    """The food ran out. Under transfer (24, 0.02), A wins."""
    path = FOLDER / "one_batch_coexistence.csv"
    assert "resource-not-renewed" in codes(
        isocline.analyse(isocline.load_study(path, models="monod")).verdict
    )
    assert isocline.analyse(isocline.load_study(path, **REGIME)).verdict.outcome == "A wins"


@pytest.mark.parametrize("dilution", [0.1, 0.2])
def test_a_chemostat_is_not_founder_control(dilution):
    """B wins, with R* 0.88 against 1.04. The file does not say what the dilution was."""
    study = isocline.load_study(FOLDER / "chemostat_founder_control.csv", removal=dilution)
    fits = isocline.compare("monod", study.experiment)
    assert fits.best.outcome == "B wins"
    assert fits.best.parameters["estimate"]["B", "relative R*"] == pytest.approx(0.85, abs=0.15)


def test_it_stays_out_where_crowding_fits_better():
    assert "monod" not in isocline.compare(None, isocline.read(FOLDER / "batch_fit.csv", **REGIME))


def test_groups_are_compared():
    random = np.random.default_rng(3)
    truths = {"cool": EXAMPLE, "same": EXAMPLE, "warm": replace(EXAMPLE, rates=1.3 * EXAMPLE.rates)}
    tables = {name: experiment(each, random).assign(room=name) for name, each in truths.items()}

    def chance(other):
        table = pd.concat([tables["cool"], tables[other]])
        study = isocline.load_study(table, counts=NAMES, by="room", models="monod")
        return isocline.analyse(study).groups.test()["p"]

    assert chance("warm") < 0.01 < chance("same")


def test_every_output(example, capsys):
    main(["fit", str(isocline.example("batch.toml")), "--json"])
    record = json.loads(capsys.readouterr().out)
    assert record["verdict"]["probability"] == pytest.approx(example.verdict.probability)
    assert set(record["fits"][0]["parameters"]["A"]) == {"growth rate", "yield", "lag phase"}
    main(["fit", str(isocline.example("batch.toml")), "--details", "--model", "monod"])
    assert "lag phase" in capsys.readouterr().out
    best = example.comparison.best
    assert pickle.loads(pickle.dumps(best)).parameters.equals(best.parameters)


def test_what_it_cannot_take(example, flies):
    with pytest.raises(InputError, match="needs censuses over time"):
        isocline.fit("monod", flies)
    with pytest.raises(CannotFit, match="takes no --block"):
        isocline.fit("monod", isocline.read(FOLDER / "pulses.csv", covariate="drug"))
    with pytest.raises(InputError, match="cannot be planned under monod"):
        isocline.design(example.comparison.best, 6)
