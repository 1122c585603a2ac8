import textwrap
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from isocline.report import new_project


class Student:
    """Makes a project, and runs the five steps of its notebook with a few lines changed."""

    def __init__(self, monkeypatch, folder):
        self.monkeypatch, self.folder = monkeypatch, folder
        self.said = []
        monkeypatch.setattr("isocline.report.prepare.say", self.said.append)

    def start(self, data, options=None, prepare=True):
        new_project(self.folder, data, options, prepare=prepare)
        self.monkeypatch.chdir(self.folder)
        return self

    def run(self, lines="", load="", **options):
        cells = {cell.id: cell.source for cell in nbformat.read("00_prepare.ipynb", 4).cells}
        body = textwrap.indent(textwrap.dedent(lines).strip(), "    ")
        cells["tidy"] = cells["tidy"].replace("    # Your lines go here.", body)
        if load:
            cells["load"] = cells["load"].replace(")\nraw", f", {load})\nraw")
        if options:
            cells["check"] = cells["check"].replace("options = {}", f"options = {options!r}")
        self.names = {}
        for step in ("load", "tidy", "check", "save"):
            exec(cells[step], self.names)
        return Path("study.toml")


@pytest.fixture(autouse=True)
def elsewhere(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def student(monkeypatch, tmp_path):
    # The notebook sets these, and other tests share this process.
    with pd.option_context("display.max_columns", 0, "display.html.use_mathjax", True):
        yield Student(monkeypatch, tmp_path / "project")
