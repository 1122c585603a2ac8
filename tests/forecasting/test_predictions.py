"""Predictions in every design, held against cultures that were simulated but not fitted."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from calibration_truths import SCENARIOS
from community_truths import simulate

import isocline
from isocline.cli import main

CASES = {
    "white noise": ("lotka-volterra", {}),
    "Poisson counts": ("lotka-volterra", {"noise": "counts"}),
    "transfers": ("lotka-volterra", {}),
    "blocks with a covariate": ("lotka-volterra", {}),
    "r dt = 3": ("lotka-volterra", {"step": "integrated", "weights": "fitted"}),
    "pots": ("beverton-holt", {"error": "negative-binomial"}),
    "pots in blocks": (
        "beverton-holt",
        {"error": "negative-binomial", "interactions": "competitive"},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_intervals_hold_new_counts(name):
    scenario, random, (model, method) = SCENARIOS[name], np.random.default_rng(4), CASES[name]
    truth = scenario.draw(random)
    study = isocline.load_study(
        replace(scenario, replicates=6).simulate(truth, random), **scenario.options
    )
    new = isocline.read_like(replace(scenario, replicates=12).simulate(truth, random), study)
    score = isocline.predict(
        isocline.fit(model, study.experiment, **method), new, resamples=100
    ).score()
    assert 0.88 < score["coverage"] < 0.995 and score["correlation"] > 0.7


def test_many_species_in_unseen_mixtures(five):
    truth, fits, unseen = five
    score = isocline.predict(fits, unseen, resamples=100).score()
    assert 0.85 < score["coverage"] < 0.99 and score["survival"] > 0.95
    # The noise limits how well even the true parameters can do.
    present = np.array([culture.present for culture in unseen.cultures])
    exact = simulate(truth, present, np.random.default_rng(0), noise=0).query("hour > 0")
    exact = exact[truth.names].to_numpy()
    counts = np.vstack([culture.counts[1:] for culture in unseen.cultures])
    best = np.corrcoef(exact[exact > 0], counts[exact > 0])[0, 1]
    assert best - 0.03 < score["correlation"] < best + 0.01


def test_later_counts_change_nothing_but_the_score(five):
    _, fits, unseen = five
    culture = unseen.cultures[0]
    doubled = replace(culture, counts=culture.counts * np.where(culture.times > 0, 2, 1)[:, None])
    start = dict(zip(unseen.species, np.nan_to_num(culture.counts[0]), strict=True))
    tables = [
        isocline.predict(fits, on, resamples=100).table[["time", "predicted", "low", "high"]]
        for on in (unseen.select([0]), replace(unseen, cultures=(doubled,)), start)
    ]
    pd.testing.assert_frame_equal(tables[0], tables[1])
    pd.testing.assert_frame_equal(tables[0], tables[2])


def test_cross_validation_hides_each_mixture_once_and_no_monoculture(five):
    data = five[1].best.experiment
    table = isocline.cross_validate("lotka-volterra", data, folds=2).table
    assert set(table["culture"]) == {c.name for c in data.cultures if c.present.sum() > 1}
    assert not table.duplicated(["culture", "time", "species"]).any()


def test_a_culture_that_the_rest_cannot_predict_is_still_scored():
    scenario, random = SCENARIOS["unreplicated"], np.random.default_rng(0)
    data = isocline.read(scenario.simulate(scenario.draw(random), random))
    found = isocline.cross_validate("lotka-volterra", data)
    assert set(found.table.dropna(subset="predicted")["culture"]) == {"c1", "c2"}
    assert "No prediction for 1 of the cultures" in found.notes[0]
    assert found.score()["counts"] == len(found.table)


def test_an_individual_beside_a_neighbour_that_it_never_met_has_no_prediction():
    fit = isocline.fit(
        "beverton-holt", isocline.read(isocline.example("neighbourhoods.csv")), shrink="none"
    )
    table = isocline.predict(fit, {"poppy": 4}, resamples=100).table.set_index("species")
    # The example's brome makes 120 seeds alone, and a poppy's effect on it is 0.12.
    assert table.loc["brome", "predicted"] == pytest.approx(120 / 1.48, rel=0.15)
    assert table["predicted"].isna().tolist() == [False, False, False, True]


def test_the_command(tmp_path, capsys):
    (tmp_path / "starts.csv").write_text("culture,hour,amber,coral\nx,0,0.01,0.02\n")
    data = str(isocline.example("community.csv"))
    words = ["--on", str(tmp_path / "starts.csv"), "--times", "6,48", "--resamples", "60"]
    assert main(["predict", data, *words, "--json", "--plot", str(tmp_path / "p.png")]) == 0
    record = json.loads(capsys.readouterr().out)
    keys = ["culture", "time", "species", "predicted", "low", "high", "observed"]
    assert [list(row) for row in record["predictions"]] == [keys] * 4 and record["score"] is None
    assert all(row["low"] < row["predicted"] < row["high"] for row in record["predictions"])
    assert main(["predict", data, *words, "--plot", str(tmp_path / "p.png")]) == 2
    assert "never overwritten" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("on", "options", "message"),
    [
        ({"nobody": 1}, {}, "nobody"),
        ({"willistoni": -1}, {}, "0 or more"),
        ({"willistoni": 0}, {}, "at least one"),
        ("table.csv", {}, "read_like"),
        ({"willistoni": 9}, {"times": [2]}, "takes no times"),
    ],
)
def test_bad_starts_are_refused(fits, on, options, message):
    with pytest.raises(isocline.InputError, match=message):
        isocline.predict(fits["theta"], on, **options)


def test_a_count_of_zero_lies_in_an_interval_that_reaches_below_one_individual():
    scenario, random = SCENARIOS["Poisson counts"], np.random.default_rng(0)
    truth = replace(scenario.draw(random), alpha=np.array([0.3, 2.5]))
    fit = isocline.fit("lotka-volterra", isocline.read(scenario.simulate(truth, random)))
    table = isocline.predict(fit, {"A": 300, "B": 5}, times=[20]).table.set_index("species")
    assert table.loc["B", "low"] == 0 < table.loc["B", "predicted"] < 0.5 < table.loc["A", "low"]
