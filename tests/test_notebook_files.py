"""nbval compares only cells that have been run, so a stripped notebook would always pass it."""

import json
import re
from pathlib import Path

import nbformat
import pytest
from nbformat import v4

from isocline.report.chapters import with_subfolders

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted([*FOLDER.glob("*.ipynb"), *FOLDER.glob("[!.]*/*.ipynb")])
DISPLAYS = re.compile(r"^(say|finding|table|show|print|display)\(", re.MULTILINE)
TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
ABSOLUTE_PATH = re.compile(
    r"(?<![\w/.<])/(home|Users|root|tmp|work|usr|opt|var)/|\b[A-Z]:\\\\Users"
)


def tags(cell):
    return cell.metadata.get("tags", [])


def faults(notebook):
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    run = [cell for cell in code if "interactive" not in tags(cell) and cell.source.strip()]
    outputs = [output for cell in run for output in cell.outputs]
    # Base64 can spell anything.
    text = re.sub(r'"image/png": "[^"]*"', "", json.dumps(notebook))
    checks = {
        "not run from top to bottom": [c.execution_count for c in run] != [*range(1, len(run) + 1)],
        "outputs missing": not outputs
        or any(DISPLAYS.search(cell.source) and not cell.outputs for cell in run),
        "needs one parameters cell": sum("parameters" in tags(cell) for cell in code) != 1,
        "injected parameters": any("injected-parameters" in tags(cell) for cell in code),
        "error or warning": any(
            output.output_type == "error" or output.get("name") == "stderr" for output in outputs
        ),
        "hidden from nbval": any(
            re.search("nbval.(skip|ignore)", f"{tags(c)} {c.source}", re.IGNORECASE) for c in run
        ),
        "widget not skipped": any(
            "interactive" in tags(cell) and "nbval-skip" not in tags(cell) for cell in code
        ),
        "timestamp": TIMESTAMP.search(text),
        "absolute path": ABSOLUTE_PATH.search(text),
    }
    return [fault for fault, found in checks.items() if found]


def test_every_notebook_is_a_chapter_and_is_listed():
    assert NOTEBOOKS and sorted(with_subfolders(FOLDER)) == NOTEBOOKS
    index = (FOLDER / "README.md").read_text(encoding="utf-8")
    assert [path.name for path in NOTEBOOKS if f"{path.name})" not in index] == []


def test_about_a_tenth_of_the_cells_at_most_carry_a_tag():
    notebooks = [nbformat.read(path, as_version=4).cells for path in NOTEBOOKS]
    tagged = [[tags(cell) for cell in cells if tags(cell)] for cells in notebooks]
    assert sum(map(len, tagged)) <= 0.1 * sum(map(len, notebooks))
    for cell in (cell for cells in notebooks for cell in cells):
        for tag in set(tags(cell)) - {"parameters", "interactive", "nbval-skip"}:
            assert tag.startswith("section:") and cell.source.startswith("##"), cell.source


def test_no_analysis_is_copied():
    """Loading a study and calling a helper repeat, but no three lines of other code do."""
    routine = re.compile(r"(import|from|study =|data =|options =) |\W*$")
    homes = {}
    for path in NOTEBOOKS:
        for cell in nbformat.read(path, as_version=4).cells:
            lines = cell.source.splitlines() if cell.cell_type == "code" else []
            lines = [line.strip() for line in lines if not routine.match(line)]
            for passage in zip(lines, lines[1:], lines[2:], strict=False):
                assert homes.setdefault(passage, path) == path, passage


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_links_between_notebooks_work_in_jupyterlab(path):
    prose = " ".join(c.source for c in nbformat.read(path, 4).cells if c.cell_type == "markdown")
    for name, anchor in re.findall(r"\]\(([^)#]*\.ipynb)#?([^)]*)\)", prose):
        text = "\n".join(cell.source for cell in nbformat.read(path.parent / name, 4).cells)
        headings = [each.replace(" ", "-") for each in re.findall(r"^#+ (.*)", text, re.MULTILINE)]
        assert not anchor or anchor in headings


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_committed_notebook_holds_a_clean_run(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert not faults(notebook), "run `make refresh`"


@pytest.mark.parametrize(
    ("cell", "damage", "fault"),
    [
        (1, {"execution_count": None}, "not run from top to bottom"),
        (1, {"outputs": []}, "outputs missing"),
        (0, {"metadata": {}}, "needs one parameters cell"),
        (1, {"metadata": {"tags": ["injected-parameters"]}}, "injected parameters"),
        (1, {"outputs": [v4.new_output("stream", name="stderr")]}, "error or warning"),
        (1, {"source": "# NBVAL_IGNORE_OUTPUT"}, "hidden from nbval"),
        (2, {"metadata": {"tags": ["interactive"]}}, "widget not skipped"),
        (1, {"metadata": {"papermill": {"end_time": "2020-01-02T03:04:05"}}}, "timestamp"),
        (1, {"outputs": [v4.new_output("stream", text="in /home/x/a.csv")]}, "absolute path"),
    ],
)
def test_the_guard_bites(cell, damage, fault):
    printed = {"outputs": [v4.new_output("stream", text="1")]}
    notebook = v4.new_notebook(
        cells=[
            v4.new_code_cell("data = None", execution_count=1, metadata={"tags": ["parameters"]}),
            v4.new_code_cell("print(1)", execution_count=2, **printed),
            v4.new_code_cell("print(1)", execution_count=3, **printed),
        ]
    )
    assert not faults(notebook)
    notebook.cells[cell].update(damage)
    assert fault in faults(notebook)
