"""The bundled examples are what their script makes, and give back its parameters."""

import runpy
from pathlib import Path

import pytest

import isocline

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "simulate_series_examples.py"))


def test_the_files_are_up_to_date(tmp_path):
    SCRIPT["main"](tmp_path)
    for name in ("series.csv", "lagged.csv"):
        assert (tmp_path / name).read_text() == (SCRIPT["FOLDER"] / name).read_text()


def test_the_pair():
    fit = isocline.fit("lotka-volterra", isocline.read(SCRIPT["FOLDER"] / "series.csv"))
    assert (len(fit.experiment), fit.outcome) == (4, "coexistence")
    for (species, name), row in fit.parameters.iterrows():
        assert abs(row["estimate"] - SCRIPT["PAIR"][species][name]) < 3 * row["se"]


def test_the_cycles():
    fit = isocline.fit("lotka-volterra", isocline.read(SCRIPT["FOLDER"] / "lagged.csv"), lag=True)
    assert (fit.lag, fit.outcome) == (pytest.approx(SCRIPT["LAG"], rel=0.02), "limit cycle")
