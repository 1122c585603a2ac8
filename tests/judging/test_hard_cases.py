"""Simulated experiments on which a naive fit is sure and wrong."""

import json
from pathlib import Path

import numpy as np
import pytest

import isocline
from isocline.cli import main

FOLDER = Path(__file__).parents[1] / "fixtures" / "noise"
COUNTS = {"error": "negative-binomial"}


def read(name):
    return isocline.read(FOLDER / f"{name}.csv")


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("births_and_deaths", "coexistence"),
        ("unreplicated", "B wins"),
        ("long_step", "coexistence"),
    ],
)
def test_no_wrong_outcome_is_sure(name, truth):
    """Each is Lotka-Volterra, in a run that by chance looks otherwise."""
    shares = isocline.compare(None, read(name)).outcome_probabilities()
    assert shares.loc["average"].drop(truth).max() < 0.9
    assert shares.filter(like="lotka-volterra", axis=0)[truth].iloc[0] > 0.2


def test_a_conclusion_that_depends_on_the_step_is_said_to():
    notes = isocline.compare(["lotka-volterra", "theta"], read("long_step"), step="both").notes()
    assert "look curved in the difference form, but not when" in notes[0]
    assert "favour the integrated form" in notes[0]
    assert "--step both" in isocline.compare("theta", read("long_step")).notes()[0]


def test_refits_that_do_not_move_give_no_interval():
    """The true alpha is -17.4."""
    stuck = isocline.fit("interaction", read("outbreaks"), noise="counts").bootstrap(60)
    assert stuck.failed > 30 and stuck.intervals()[["low", "high"]].isna().all(axis=None)
    row = (
        isocline.fit("interaction", read("outbreaks"))
        .bootstrap()
        .intervals()
        .loc["grazer", "alpha"]
    )
    assert row["low"] < -17.4 < row["high"]


def test_a_fit_bent_round_one_jump_does_not_lead():
    flies = read("one_jump")
    fits = isocline.compare(None, flies, lag=True)
    level = fits.best.community.carrying_capacities()["midge"]
    assert level == pytest.approx(np.median(flies.cultures[0].counts), rel=0.5)
    assert fits.best.details()["lag"]["explains_cycles"]
    assert fits.best.lag > 0 and all(fits.weights[fit.name] == 0 for fit in fits if fit.implausible)


def test_a_negative_lambda_gives_no_outcome_and_no_weight():
    fits = isocline.compare(["beverton-holt", "ricker"], read("falling_totals"), **COUNTS)
    senseless = fits["beverton-holt"]
    assert senseless.parameters.loc[("weevil", "lambda"), "estimate"] < 0
    assert senseless.outcome == "undetermined" and senseless.warnings[0].code == "senseless"
    assert senseless.bootstrap().outcome_probabilities()["undetermined"] > 0.99
    assert fits.weights == {"ricker": 1, "beverton-holt": 0}
    # Held to sensible values by the priors, it still fits far better, and so casts doubt.
    assert fits.support["beverton-holt"] > 0.8 and fits.verdict().standing != "sure"
    assert "senseless" in [each.code for each in fits.verdict().reasons]


def test_a_pole_among_the_data_gives_no_outcome(simulate):
    table = simulate(lambda n, m, _: n * (1.5 - n / 200 - 0.02 * m / (m - 55)))
    fit = isocline.fit(isocline.Model("hyperbola", "r - c*N - a*M/(h + M)"), isocline.read(table))
    assert fit.parameters.loc[("a", "h"), "estimate"] == pytest.approx(-55)
    assert fit.outcome == "undetermined" and "through infinity" in fit.implausible[0]


def test_groups_on_a_ridge_differ(capsys):
    path = str(FOLDER / "groups_on_a_ridge.csv")
    command = ["fit", path, "--by", "light", "--model", "beverton-holt", "--error", COUNTS["error"]]
    main([*command, "--json"])
    test = json.loads(capsys.readouterr().out)["comparison"]["test"]
    assert test == pytest.approx({"statistic": 22.8, "df": 3, "p": 4.4e-5}, rel=0.01)
    main([*command, "--details"])
    out = capsys.readouterr().out
    assert out.index("The groups differ") < out.index("Models, best first")


def test_a_winner_that_cycles():
    fit = isocline.fit("ricker", read("cycling_winner"), **COUNTS)
    assert (fit.outcome, fit.fluctuates) == ("gnat wins", True)
