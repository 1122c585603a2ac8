"""Conditions that change within a culture. The files are simulated; each test gives its truth."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import isocline
from isocline.errors import InputError
from isocline.fitting import Gradients

FOLDER = Path(__file__).parents[1] / "fixtures" / "conditions"
SEXES = ["ash=ash_female+ash_male", "birch=birch_female+birch_male"]


@pytest.fixture(scope="module")
def pulses():
    study = isocline.load_study(FOLDER / "pulses.csv", covariate="drug", models="lotka-volterra")
    return isocline.analyse(study)


def test_pulses_of_a_drug(pulses):
    """The pair settles at 750 and 500 without the drug, which kills ash at 1 a day."""
    equilibrium = pulses.comparison.intervals().xs("equilibrium", level="quantity")
    assert equilibrium["estimate"].tolist() == pytest.approx([750, 500], rel=0.05)
    rates = pulses.gradients[""].estimates("drug")["estimate"].xs("r", level="parameter")
    killed = rates.xs("no", level="value") - rates.xs("yes", level="value")
    assert killed.tolist() == pytest.approx([1, 0], abs=0.07)
    likeliest = pulses.gradients[""].outcome_probabilities("drug").idxmax(axis=1)
    assert likeliest.tolist() == ["coexistence", "birch wins"]
    assert pulses.verdict.outcome == "coexistence"


def test_another_schedule_of_pulses_is_predicted(pulses):
    """The change on day 3 is in a row that has no count."""
    plan = pd.DataFrame({"day": [0, 3, 5], "drug": ["no", "yes", "no"], "ash": [900, None, None]})
    found = isocline.predict(pulses.comparison, isocline.read_like(plan, pulses.study))
    r, capacity = (pulses.comparison.best.parameters.loc[("ash", x), "estimate"] for x in "rK")
    exact = solve_ivp(
        lambda t, n: n * (r * (1 - n / capacity) - (t > 3)), (0, 5), [900], max_step=0.02
    )
    assert found.table["predicted"].iloc[-1] == pytest.approx(exact.y[0, -1], rel=0.1)


def test_warming_acts_on_a_curve():
    """Lambda is 6 at 24 degrees and 1 at 27.3. A straight line on the log scale gives 3.1 at 24."""
    found = []
    for at in (24, 27.3):
        options = {"sum": SEXES, "culture": "LINE_ID", "covariate": "Temp", "at": {"Temp": at}}
        fits = isocline.compare("beverton-holt", isocline.read(FOLDER / "warming.csv", **options))
        found.append(fits.best.parameters.loc[("ash", "lambda"), "estimate"])
    assert found == pytest.approx([6, 1], rel=0.2)
    ends = Gradients(fits, 100).outcome_probabilities("Temp").idxmax(axis=1)
    assert [ends.iloc[0], ends.iloc[-1]] == ["coexistence", "birch wins"]


def test_a_falling_capacity_is_put_down_to_competition():
    def capacity(time):
        return 1000 * np.exp(-0.04 * time)

    random, days, rows = np.random.default_rng(1), np.arange(41.0), []
    for name, start in enumerate((10, 40, 2000)):
        path = solve_ivp(
            lambda t, n: 0.7 * n * (1 - n / capacity(np.floor(t))),
            (0, 40), [start], t_eval=days, max_step=0.05,
        )  # fmt: skip
        counts = path.y[0] * random.lognormal(0, 0.05, len(days))
        rows.append(pd.DataFrame({"culture": name, "day": days, "ash": counts}))
    fits = isocline.compare("lotka-volterra", isocline.read(pd.concat(rows), covariate="day"))
    ends = Gradients(fits, 100).estimates("day")["estimate"].sort_index()
    assert ends["ash", "K"].tolist() == pytest.approx(capacity(np.array([0, 40])), rel=0.06)
    assert ends["ash", "r"].tolist() == pytest.approx([0.7, 0.7], rel=0.06)


@pytest.mark.slow
def test_an_ageing_medium():
    """K falls with time. Birch is lost wherever ash is present, and the other three last."""
    study = isocline.load_study(FOLDER / "ageing_four.csv", covariate="day", at={"day": 100})
    verdict = isocline.analyse(study).verdict
    assert verdict.outcome == "ash, cedar, damson persist"
    assert verdict.pairs["birch", "cedar"].word in ("coexistence", "cannot tell")


def test_a_time_lag_is_refused(pulses):
    with pytest.raises(InputError, match="covariate that changes"):
        isocline.fit("lotka-volterra", pulses.study.experiment, lag=True)
