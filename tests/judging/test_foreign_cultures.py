"""Simulated cultures that follow none of the models. Each docstring gives the truth."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import isocline
from isocline.cli import main
from isocline.judging.verdict import judge, judge_fates

FOLDER = Path(__file__).parents[1] / "fixtures" / "verdicts"


@cache
def compared(name, **options):
    return isocline.compare(None, isocline.read(FOLDER / f"{name}.csv", **options))


def codes(verdict):
    return {each.code: each.effect for each in verdict.cautions}


def test_a_slow_approach_to_capacity_is_no_niche_difference():
    """Larvae compete and adults are counted. B wins."""
    verdict = compared("stages_false_coexistence").verdict()
    assert verdict.outcome == "B wins" and verdict.outcome_probabilities["coexistence"] < 0.2


def test_the_draws_of_a_users_formula_agree_with_its_estimate():
    """A wins."""
    model = isocline.Model("mine", "r*(1 - ((N + alpha*M)/K)^theta)")
    fits = isocline.compare(model, isocline.read(FOLDER / "stages_own_formula.csv"))
    assert fits.best.outcome == fits.verdict().outcome == "A wins"
    assert fits.best.bootstrap().outcome_probabilities()["A wins"] > 0.5
    assert fits.best.family == "bent alike"


def test_one_resource_is_not_founder_control():
    """B wins."""
    verdict = compared("chemostat_founder_control").verdict()
    assert verdict.outcome == "B wins" and verdict.outcome_probabilities["founder control"] < 0.3


def test_one_batch_cannot_show_coexistence():
    """The food ran out, and under transfer A wins."""
    verdict = compared("one_batch_coexistence").verdict()
    assert verdict.outcome_probabilities["coexistence"] < 0.8 and verdict.standing != "sure"


def test_cultures_that_regrow_are_not_extinct():
    """B wins."""
    verdict = compared("transfer_extinction", transfer_every=24, transfer_fraction=0.02).verdict()
    assert verdict.outcome == "B wins" and verdict.outcome_probabilities.get("extinction", 0) < 0.05


def test_what_happened_comes_first(capsys):
    """B wins, and A died out in all three mixtures."""
    command = ["fit", str(FOLDER / "extinct_cannot_tell.csv"), "--model", "lotka-volterra"]
    main(command)
    text = " ".join(capsys.readouterr().out.split())
    assert text.startswith("In the 3 mixtures, A ended at 0 in 3.")
    assert "one ratio, which by itself cannot exclude founder control" in text
    main([*command, "--json"])
    mixtures, *alone = json.loads(capsys.readouterr().out)["observed"]
    assert (mixtures["cultures"], mixtures["alive"]) == (3, {"A": 0, "B": 3})
    assert [each["alive"] for each in alone] == [{"A": 3}, {"B": 3}]


def test_a_verdict_that_the_cultures_contradict_is_withheld():
    """K falls with time, and birch ends at 0 in every mixture."""
    verdict = isocline.compare("interaction", isocline.read(FOLDER / "ageing.csv")).verdict()
    assert verdict.standing == "withheld" and codes(verdict)["contradicted"] == "withhold"
    assert verdict.backtest.model > verdict.backtest.no_change
    assert codes(verdict)["no-better-than-no-change"] == "doubt"
    default = compared("ageing").verdict()
    assert default.outcome_probabilities.get("coexistence", 0) < 0.5


def test_bystanders_change_nothing():
    alone = compared("pair_alone").verdict()
    among = compared("pair_with_bystanders").verdict().pairs[alone.species]
    assert among.outcome_probabilities == pytest.approx(alone.outcome_probabilities, abs=0.01)


def test_a_rich_community_is_predicted_whole_and_beside_its_baseline():
    study = isocline.load_study(FOLDER / "rich_fit.csv")
    new = isocline.read_like(FOLDER / "rich_new.csv", study)
    found = isocline.predict(compared("rich_fit"), new, resamples=60)
    assert np.isfinite(found.table[["predicted", "low", "high"]]).all(axis=None)
    score = found.score()
    assert score["counts"] == found.table["observed"].count() == 111
    fitted, later = (pd.read_csv(FOLDER / f"rich_{each}.csv") for each in ("fit", "new"))
    means, rows = [], []
    for name in study.experiment.species:
        held = [
            each[each.groupby("culture")[name].transform("first") > 0] for each in (fitted, later)
        ]
        rows.append(held[1].query("time > 0"))
        means += list(rows[-1]["time"].map(held[0].groupby("time")[name].mean()))
        rows[-1] = rows[-1][name]
    naive = np.corrcoef(means, pd.concat(rows))[0, 1]
    assert score["baseline"]["correlation"] == pytest.approx(naive, abs=0.01)
    assert score["correlation"] > naive - 0.02


def test_a_lag_in_the_blowflies_does_not_depend_on_the_cut(shared):
    path = shared / "data" / "nicholson_blowflies_pomp.csv"
    flies = isocline.read(path, where=["set=4", "day<=300"])
    assert 8 <= isocline.compare(None, flies, lag=True).best.lag <= 16


def test_no_species_is_sure_to_last_where_the_models_cannot_forecast():
    fates = pd.DataFrame(
        [[1.0, 0, 0], [0, 0.8, 0.2]], columns=["persists", "is lost", "undetermined"]
    )
    doubt = isocline.Caution("They miss.", "no-better-than-no-change", "doubt")
    trusted, doubted = (judge("abc", {"a wins": 1.0}, each) for each in ([], [doubt]))
    assert judge_fates(fates, trusted).equals(fates)
    assert judge_fates(fates, doubted).to_numpy().ravel() == pytest.approx(
        [0.875, 0.125, 0, 0.125, 0.725, 0.15]
    )
