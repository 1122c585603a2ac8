import doctest
import hashlib
import importlib
import json
import math
import re
import subprocess
import sys
from pathlib import Path

import pytest

from isocline.data import (
    OPTIONS,
    Analysis,
    Formula,
    analysis_from,
    describe,
    describe_text,
    read_options,
    read_study,
    study_template,
)
from isocline.errors import InputError

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "tests" / "fixtures" / "study-format-1" / "study.toml"
TABLE = SAMPLE.with_name("simulated.csv")


def test_format_1_is_still_read():
    study = read_study(SAMPLE)
    series = study.experiment
    assert (study.title, study.by) == ("Two simulated algae", "Food")
    assert {name: len(group) for name, group in study.groups.items()} == {"low": 3, "high": 1}
    assert series.species == ("brown alga", "green alga")
    assert series.cultures[0].counts[:, 1].tolist() == [10, 24.5, 51, 80]
    assert [c.added.tolist() for c in series.cultures] == [[3, 0], [math.inf, 0], [0, math.inf]]
    assert series.removal == pytest.approx(0.1053605)
    assert (series.source, series.units.density) == ("simulated.csv", "cells per µl")
    assert study.observed.carrying_capacity == {"brown alga": 70.5, "green alga": 100}
    formula = Formula("logistic-pair", "r * (1 - (N + alpha * M) / K)")
    models = ("lotka-volterra", "theta")
    assert study.analysis == Analysis(models, (formula,), "none", "log", False, 200, 7)
    assert study.sha256 == hashlib.sha256(TABLE.read_bytes()).hexdigest()


def test_keywords_override_the_file():
    study = read_study(SAMPLE, group="high", removal="0.2", seed=None)
    assert (len(study.experiment), study.experiment.removal, study.analysis.seed) == (1, 0.2, 7)


def test_recorded_options_and_template_repeat_the_reading(save):
    study = read_study(SAMPLE)
    summary = json.loads(json.dumps(describe(study), allow_nan=False))
    assert list(summary)[:4] == ["format", "design", "species", "cultures"]
    assert str(ROOT) not in json.dumps(summary)
    assert describe(read_study(TABLE, **summary["options"])) == summary
    save(TABLE.read_bytes(), "simulated.csv")
    template = save(study_template("simulated.csv", study.options), "study.toml")
    assert describe(read_study(template)) == summary


def test_template_carries_awkward_text(save):
    options = {"title": 'a "b" \\ \x7f 🪰\nc', "columns": {"a.b": {"é =": "x]"}}}
    assert read_options(save(study_template(None, options), "study.toml")) == options


def test_every_example_in_the_template_is_valid(save):
    text = re.sub(r"(?m)^# (?=\[|(?!removal|data)\w+ = )", "", study_template(None, {}))
    options = read_options(save(text, "study.toml"))
    assert {option.name for option in OPTIONS} - set(options) == {"removal"}
    assert analysis_from(options).formulas[0].name == "my-model"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("format = 2\nnew = 1", "Upgrade Isocline"),
        ("spcies = 'A'", "Did you mean 'species'?"),
        ("time = day", "not valid TOML"),
        ("error = 'scald'", "Did you mean 'scaled'?"),
        ("dilution = 10", "write 10% as 0.1"),
        ("dilution = 0.1\nremoval = 0.1", "not both"),
        ("seed = 1.5", "whole number"),
        ("[observed]\nseed = 1", "Move it above"),
        ("[observed]\nequilibrium = { C = 1 }", "no species 'C'"),
        ("[[formula]]\nname = 'm'", "a growth"),
    ],
)
def test_faults_in_a_study_file(save, text, expected):
    save("time,A\n0,1\n1,2\n")
    with pytest.raises(InputError, match=re.escape(expected)):
        read_study(save(f"data = 'table.csv'\n{text}", "study.toml"))


def test_missing_file(save):
    with pytest.raises(InputError, match=r"Did you mean 'table\.csv'"):
        read_study(save("").with_name("tabel.csv"))


def test_text_has_no_control_characters(save):
    text = describe_text(read_study(save("time,\x1b[2JA\n0,1\n1,2\n"), title="a\x07b"))
    assert text.splitlines()[:2] == ["ab", "table.csv: a series, 1 culture of [2JA"]


def test_the_manual_names_every_option():
    manual = (ROOT / "docs" / "input-files.md").read_text(encoding="utf-8")
    assert [
        option.flag for option in OPTIONS if not re.search(rf"{option.flag}(?![\w-])", manual)
    ] == []


def test_openpyxl_is_imported_on_demand():
    code = "import sys, isocline.data; assert 'openpyxl' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("name", ["reading", "options.catalogue"])
def test_docstring_examples(name):
    result = doctest.testmod(importlib.import_module(f"isocline.data.{name}"))
    assert result.attempted and not result.failed
