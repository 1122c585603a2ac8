"""The real notebooks, on simulated data that are unlike the flies'."""

import ast
import html
import re
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

import isocline
from isocline.output.wording import PLAIN
from isocline.report import build_report
from isocline.report.chapters import bundled_folder, numbered, tags_of
from isocline.report.execute import execute
from isocline.report.plan import Run
from isocline.report.tailor import blank

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("loaded_kernels", "shared_fits")]


def built(folder, data, **options):
    """The text of the first page, and of all the pages."""
    if isinstance(data, pd.DataFrame):
        data.to_csv(path := folder / "my data.csv", index=False)
        data = path
    index = build_report(data, folder / "out", {"resamples": 200} | options)
    for path in index.parent.rglob("*.ipynb"):
        outputs = [o for cell in nbformat.read(path, 4).cells for o in cell.get("outputs", [])]
        assert [o.text for o in outputs if o.output_type == "stream"] == [], path.name
    pages = [index, *index.parent.rglob("[0-9]*.html")]
    first, *rest = (html.unescape(re.sub("<[^>]*>", "", p.read_text("utf-8"))) for p in pages)
    whole = " ".join([first, *rest])
    results = isocline.analyse(isocline.load_study(data, **{"resamples": 200} | options))
    for verdict in results.verdicts.values():
        answer = PLAIN.answer(verdict).partition(". ")[0]
        for sentence in (answer, *verdict.assumptions):
            assert sentence in " ".join(first.split())
    assert not re.search("Drosophila|willistoni|pseudoobscura|Wangersky", whole)
    return " ".join(first.split()), " ".join(whole.split())


def test_founder_control_between_awkwardly_named_species(tmp_path, contest):
    names = ["=A<b>$x_1$", "é|'*b*'"]
    columns = {"initial": "initial_a,initial_b", "final": "final_a,final_b"}
    first, _ = built(tmp_path, contest((1.4, 1.4), noise=0.01), names=names, **columns)
    assert "whichever species gets ahead drives out the rest" in first
    assert all(name in first for name in names)
    for table in (tmp_path / "out").rglob("*.csv"):
        assert not re.search(r'(^|,)"?=', table.read_text("utf-8"), re.MULTILINE), table.name


@pytest.mark.parametrize("chapter", range(6))
def test_a_founding_chapter_runs_whole_on_a_students_pair_and_model(chapter, tmp_path, contest):
    """As in JupyterLab, where no section is dropped: those on the flies must not change."""
    contest((0.5, 0.3), noise=0.05).to_csv(data := tmp_path / "my pots.csv", index=False)
    manual = (Path(__file__).parents[2] / "docs" / "report.md").read_text("utf-8")
    options = ast.literal_eval(re.search("^options = (.*)", manual, re.MULTILINE)[1])
    options["models"] = "lotka-volterra,ricker"
    notebook = nbformat.read(numbered(bundled_folder())[chapter], 4)
    run = Run("chapter", blank(notebook.cells), {"data": str(data), "options": options})
    cells = [c for c in execute([run], None)[run].cells if "injected-parameters" not in tags_of(c)]
    on_flies, shown = False, ""
    for cell, committed in zip(cells, notebook.cells, strict=True):
        if cell.source.startswith("## ") or "section:published" in tags_of(cell):
            on_flies = "section:published" in tags_of(cell)
        texts, usual = (
            [o.data.get("text/markdown", o.data.get("text/html")) for o in c.get("outputs", [])]
            for c in (cell, committed)
        )
        if on_flies:
            assert texts == usual, cell.source
        else:
            shown += str(texts)
    assert "willistoni" not in shown
    assert "squared" in shown or chapter not in (2, 3)


def test_no_model_fits(tmp_path, contest):
    first, _ = built(tmp_path, contest((0.5, 0.5)).query("initial_a == initial_b"))
    assert "No model could be fitted" in first
    assert "never vary independently" in first


def test_a_competitor_that_was_never_counted(tmp_path, contest):
    table = contest((0.5, 0.5), noise=0.02).assign(final_b=np.nan)
    first, whole = built(tmp_path, table, models="lotka-volterra,ricker")
    assert "coexistence" not in first
    assert "never measured" in first
    assert "Schoener's model" not in whole


def test_maps_alone_bring_no_chapters_on_flows(tmp_path):
    first, _ = built(tmp_path, isocline.example("response.csv"), models="ricker,beverton-holt")
    pages = sorted(path.stem for path in (tmp_path / "out").glob("0*.html"))
    assert pages[3:] == ["04_equilibrium_comparison", "05_next_cultures"]
    assert "Beverton–Holt" in first
    assert "beverton-holt" not in first.partition("How this report was made")[0]
    assert "@article{hurvich1989" in (tmp_path / "out" / "references.bib").read_text("utf-8")


def test_three_species_through_time(tmp_path):
    names, rows, random = "abc", [], np.random.default_rng(1)
    parameters = {
        name: {"r": 0.8, "K": 100} | {f"alpha[{other}]": 0.3 for other in names if other != name}
        for name in names
    }
    community = isocline.Community.of("lotka-volterra", parameters)
    for culture, start in enumerate([[2, 20, 40], [40, 2, 20], [20, 40, 2], [2, 2, 2]]):
        frame = community.simulate(start, np.arange(14)).to_frame()
        rows.append((frame * random.lognormal(0, 0.04, frame.shape)).assign(culture=culture))
    first, whole = built(tmp_path, pd.concat(rows).reset_index())
    assert "In the long run, a, b and c coexist." in first
    assert "Kalman filter" in whole and "Gause" not in whole


def test_a_lag(tmp_path):
    first, _ = built(tmp_path, isocline.example("lagged.csv"), lag=True, models="lotka-volterra")
    assert "limit cycle" in first
    assert "Crowding acts late." in first
    assert "above π/2" in first


def test_groups(tmp_path):
    first, _ = built(tmp_path, isocline.example("groups.toml"))
    assert "In “dry”, grass has a lower carrying capacity" in first
    assert "a win for clover" in first
