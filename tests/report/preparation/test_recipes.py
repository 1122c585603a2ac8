"""The forms that the notebook shows, and what each of its recipes makes, are read as they say."""

import re
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import isocline
from isocline.report import preparation, prepare

NOTEBOOK = nbformat.read(Path(preparation.__file__).with_name("00_prepare.ipynb"), 4)
CELLS = {cell.id: cell.source for cell in NOTEBOOK.cells}
MADE = {
    "choose_and_rename": {"initial": [[4, 0], [8, 4]], "final": [[31, 0], [44, 12]]},
    "censuses_in_columns": {"jar 1": {0: [10, 10], 2: [24, 15], 4.5: [61, 22]}},
    "cultures_in_columns": {
        "ash alone": {0: [10, 0], 2: [31, 0]},
        "mixture": {0: [10, 10], 2: [24, 15]},
    },
    "samples_in_columns": {"1": {0: [10, 10], 3: [42, 18]}, "2": {0: [12, 30], 3: [47, 41]}},
    "plate_and_key": {
        "A2": {0: [0.02, 0], 12.5: [0.4, 0], 26: [0.8, 0]},
        "A3": {0: [0, 0.01], 12.5: [0, 0.2], 26: [0, 0.5]},
    },
    "runs_below_each_other": {
        "run 1": {0: [10, 30], 2: [24, 41]},
        "run 2": {0: [30, 10], 2: [66, 13]},
    },
    "add_sexes": {"culture": {0: [10], 14: [89]}},
    "before_and_after": {"initial": [[10, 20]], "final": [[85, 60]]},
    "row_per_neighbour": {"seeds": [21, 58, 33], "neighbours": [[1, 2], [0, 0], [1, 0]]},
    "to_densities": {"culture": {0: [5200], 6: [480_000], 12: [1_900_000]}},
    "dates_and_clocks": {"jar 1": {0: [10], 30.5: [44]}, "jar 2": {0: [12], 24: [35]}},
}


def numbers(experiment):
    def rows(values):
        return pd.DataFrame(values).fillna(0).round(9).to_numpy().tolist()

    if isinstance(experiment, isocline.Series):
        return {
            each.name.removeprefix("culture "): dict(
                zip(each.times, rows(each.counts), strict=True)
            )
            for each in experiment.cultures
        }
    if isinstance(experiment, isocline.Neighbourhoods):
        table = experiment.to_frame()
        return {"seeds": list(table["fitness"]), "neighbours": rows(table[["ash", "birch"]])}
    return {"initial": rows(experiment.initial), "final": rows(experiment.final)}


def test_every_recipe_is_tested_and_listed():
    assert [name for name in CELLS if "prepare.demonstrate" in CELLS[name]] == list(MADE)
    titles = [CELLS[f"about-{name}"].splitlines()[0][4:] for name in MADE]
    assert re.findall(r"\]\(#(.*)\)", CELLS["recipes"]) == [x.replace(" ", "-") for x in titles]


@pytest.mark.parametrize("name", MADE)
def test_a_recipe_copied_into_step_3(name, student, capsys):
    names = {"pd": pd, "prepare": prepare}
    exec(CELLS[name], names)
    Path("table.csv").write_text(names["example"].strip())
    lines = CELLS[name].split("\n", 1)[1].split("    return table")[0]
    load = "header=None" if "header=None" in CELLS[name] else ""
    study_file = student.start("table.csv").run(lines, load)
    assert numbers(isocline.read(study_file)) == MADE[name]


@pytest.mark.parametrize(
    ("position", "design"),
    [(0, isocline.Series), (1, isocline.Response), (2, isocline.Neighbourhoods)],
)
def test_the_forms_need_no_option(position, design):
    text = re.findall(r"(?:^\|.*\n)+", CELLS["step-2"], re.MULTILINE)[position]
    names, _, *rows = (line.strip("| ").split(" | ") for line in text.splitlines())
    experiment = isocline.read(pd.DataFrame(rows, columns=names))
    assert type(experiment) is design and experiment.species == ("ash", "birch")
