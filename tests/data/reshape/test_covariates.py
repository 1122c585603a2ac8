"""Conditions that change the parameters, in every layout. All data are simulated."""

import numpy as np
import pandas as pd
import pytest

from isocline.data import describe, read, read_study
from isocline.errors import InputError

# Not in the order of any column, so that a value given to the wrong culture shows.
POTS = pd.DataFrame(
    {
        "pot": [8, 3, 5, 1, 7, 2, 6, 4],
        "temp": [24, 16, 20, 28, 18, 26, 22, 14],
        "food": ["none", "rich"] * 4,
        "room": ["east"] * 4 + ["west"] * 4,
        "tray": list("ppqqqpqp"),
        "A": [2, 4, 8, 3, 6, 5, 9, 7],
        "B": [5, 1, 2, 9, 4, 8, 3, 6],
    }
)
LABELS = ["pot", "temp", "food", "room", "tray"]


def wide(pots):
    starts = pots.rename(columns={"A": "initial_A", "B": "initial_B"})
    return starts.assign(final_A=3 * pots["A"], final_B=2 * pots["B"] + 1), {}


def long(pots):
    rows = pots.melt(LABELS, var_name="species", value_name="initial")
    return rows.assign(final=3 * rows["initial"]), {}


def focal(pots):
    rows = pots.assign(who="A", rival="B", out=3 * pots["A"])
    return rows, {"focal": "who", "competitor": "rival", "initial": "A,B", "final": "out"}


def neighbourhood(pots):
    rows = pots.assign(focal="B", seeds=100 - 3 * pots["A"])
    return rows, {"neighbours": "A,B", "focal_counted": False}


def series(pots):
    days = [pots.assign(day=n, A=pots["A"] * 2**n, B=pots["B"] + 3 * n) for n in range(3)]
    return pd.concat(days, ignore_index=True), {}


def long_series(pots):
    return series(pots)[0].melt([*LABELS, "day"], var_name="species", value_name="count"), {}


LAYOUTS = pytest.mark.parametrize("layout", [wide, long, focal, neighbourhood, series, long_series])


def own_rows(experiment):
    """The row of POTS for each culture, known by its start."""
    own = experiment.species.index("A")
    if experiment.design == "series":
        starts = [culture.counts[0, own] for culture in experiment.cultures]
    else:
        starts = experiment.initial[:, own]
    return POTS.set_index("A").loc[starts]


@LAYOUTS
def test_each_culture_has_its_own_values(layout):
    table, options = layout(POTS)
    experiment = read(table, covariate=["temp", "food"], block="tray", **options)
    temp, food, rows = *experiment.covariates.values(), own_rows(experiment)
    assert len(experiment) == 8
    assert temp.values.tolist() == rows["temp"].tolist()
    assert food.values.tolist() == rows["food"].tolist()
    assert experiment.blocks["tray"].tolist() == rows["tray"].tolist()
    assert (temp.at, temp.scale) == (21, pytest.approx(2 * np.std(POTS["temp"])))
    assert (food.at, food.levels) == ("none", ("none", "rich"))
    assert "temp" not in experiment.unused


@LAYOUTS
def test_groups_share_the_conditions_of_the_results(layout):
    table, options = layout(POTS)
    study = read_study(table, covariate="temp,food", at="FOOD=Rich", by="room", **options)
    for name, group in study.groups.items():
        assert describe(study)["groups"][name]["at"] == {"temp": 21, "food": "rich"}
        assert group.covariates["temp"].values.tolist() == own_rows(group)["temp"].tolist()


@LAYOUTS
def test_conditions_that_are_left_out_stay_available_and_are_offered(layout):
    table, options = layout(POTS)
    experiment = read(table, **options)
    assert experiment.unused["temp"].tolist() == own_rows(experiment)["temp"].astype(str).tolist()
    for name in ("temp", "room"):
        assert f"--covariate {name}" in " ".join(experiment.notes)


@LAYOUTS
@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({"temp": [None, *range(7)]}, {"covariate": "temp"}, "gives no value of a covariate"),
        ({"temp": ["2O", *range(7)]}, {"covariate": "temp"}, "'2O' is not a number"),
        ({"temp": 20}, {"covariate": "temp"}, "the same in every culture"),
        ({}, {"covariate": "room", "by": "room"}, "the same in every culture"),
        ({}, {"covariate": "tray", "block": "tray"}, "one role"),
        ({}, {"at": "temp=20"}, "--covariate temp"),
        ({}, {"covariate": "temp", "at": "temp=warm"}, "Write a number"),
        ({}, {"covariate": "food", "at": "food=poor"}, "no level 'poor'"),
    ],
)
def test_covariates_that_cannot_be_used(layout, change, options, cause):
    table, roles = layout(POTS.assign(**change))
    with pytest.raises(InputError, match=cause):
        read_study(table, **options, **roles)


def test_numbers_with_a_unit_are_levels():
    table, _ = wide(POTS.assign(temp=["20 °C", "25 °C"] * 4))
    assert read(table, covariate="temp").covariates["temp"].levels == ("20 °C", "25 °C")


def test_a_value_outside_the_range_is_extrapolated():
    experiment = read(wide(POTS)[0], covariate="temp", at={"temp": 40})
    assert experiment.covariates["temp"].at == 40
    assert "extrapolated" in " ".join(experiment.notes)


def test_a_covariate_that_changes_within_a_culture():
    table, _ = series(POTS)
    warming = read(table.assign(temp=table["temp"] + table["day"]), covariate="temp")
    assert len(warming) == len(read(table, covariate="temp"))
    times, values = warming.cultures[0].courses["temp"]
    assert (values - times).tolist() == [table["temp"].iloc[0]] * len(times)


def test_a_condition_that_tells_cultures_apart_is_offered(save, follow):
    table = series(POTS)[0][["temp", "day", "A", "B"]]
    studies = follow(save(table.to_csv(index=False)))
    assert [list(study.experiment.covariates) for study in studies] == [[], ["temp"], []]


def test_a_condition_is_no_species_in_runs_or_short_cultures(save, follow):
    runs = "day,A,dose\n0,1,5\n1,3,5\n2,8,5\n\n0,2,10\n1,5,10\n2,9,10\n"
    short = series(POTS)[0].query("day < 2")[["pot", "day", "A", "temp"]]
    for experiment in (
        follow(save(runs))[-1].experiment,
        read(short.rename(columns={"temp": "dose"})),
    ):
        assert experiment.species == ("A",)
        assert "dose" in experiment.unused
