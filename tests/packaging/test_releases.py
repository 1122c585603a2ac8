"""What users made with each release still works: its notebooks, study files and JSON results.

tools/freeze_release.py writes the fixtures. Their tables are simulated, or the published ones.
"""

import copy
import json
import runpy
import shutil
import subprocess
import tomllib
from pathlib import Path

import nbformat
import pytest

from isocline.cli import main
from isocline.report import execute
from isocline.report.chapters import tags_of

pytestmark = pytest.mark.usefixtures("shared_fits")

ROOT = Path(__file__).parents[2]
FREEZE = runpy.run_path(str(ROOT / "tools" / "freeze_release.py"))
RELEASES = sorted(path for path in FREEZE["RELEASES"].iterdir() if path.is_dir())
PROJECTS = [project for release in RELEASES for project in sorted(release.glob("projects/*"))]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
# Sentences may be reworded, and which outcomes have any probability is itself a result.
FREE = {"notes", "warnings", "outcome_probabilities"}


def losses(old, new, *, values, place=""):
    """What an old result held that a new one lacks, or holds as another kind of thing."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            if key not in new:
                yield f"{place}.{key} is gone"
            elif key not in FREE or type(old[key]) is not type(new[key]):
                yield from losses(old[key], new[key], values=values, place=f"{place}.{key}")
    elif isinstance(old, list) and isinstance(new, list):
        if values and len(old) != len(new):
            yield f"{place} has changed"
        for index, (was, now) in enumerate(zip(old, new, strict=False)):
            yield from losses(was, now, values=values, place=f"{place}[{index}]")
    elif values:
        if new != (pytest.approx(old) if isinstance(old, float) else old):
            yield f"{place} has changed"
    elif kind(old) != kind(new):
        yield f"{place} is of another kind"


def kind(value):
    """Any number may be null, when it is missing or infinite."""
    return float if value is None or type(value) is int else type(value)


def printed(capsys, *arguments):
    assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def stored(path):
    return json.loads(path.read_text(encoding="utf-8"))


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}


def test_the_first_release_is_held_whole():
    names = {project.name for project in PROJECTS if project.parents[1].name == "8ad4ea1"}
    assert names == {"bundled", "series", "groups"}


@each_release
def test_its_study_file_is_understood_as_it_was(release, capsys):
    now = printed(capsys, "check", release / "study-format-1" / "study.toml")
    assert list(losses(stored(release / "study-check.json"), now, values=True)) == []


@each_release
def test_its_study_file_gives_every_result_that_it_gave(release, capsys):
    """Numbers may be corrected, so only the keys and the kinds of their values are compared."""
    old = stored(release / "study-fit.json")
    now = printed(capsys, "fit", release / "study-format-1" / "study.toml")
    for result in (old, now):
        result["fits"] = {fit["name"]: fit for fit in result["fits"]}
    assert list(losses(old, now, values=False)) == []


@each_release
def test_the_bundled_study_gives_every_result_that_it_gave(release, capsys):
    now = printed(capsys, "fit", "--model", "theta")
    assert now["fits"]
    assert list(losses(stored(release / "result-format-1.json"), now, values=False)) == []


def code_cells(notebook):
    cells = (cell for cell in notebook.cells if cell.cell_type == "code")
    return [cell for cell in cells if "injected-parameters" not in tags_of(cell)]


@pytest.fixture(scope="module")
def executed_before():
    return {}


@pytest.fixture
def each_chapter_once(project, executed_before, loaded_kernels, monkeypatch):
    """Code that an earlier release ran on the same study gets its outputs from there.

    Every release's report is still planned, and its pages set, from its own notebooks.
    """
    settings = tomllib.loads((project / "study.toml").read_text(encoding="utf-8"))
    tables = [path.read_bytes() for path in sorted(project.glob("*.csv"))]
    run_chapter = execute._execute

    def once(run, *rest):
        code = [cell.source for cell in code_cells(run.notebook)]
        key = repr((settings, tables, run.parameters.get("options"), code))
        if key not in executed_before:
            executed_before[key] = run_chapter(run, *rest)
            return executed_before[key]
        notebook, earlier = copy.deepcopy(run.notebook), executed_before[key][0]
        for cell, done in zip(code_cells(notebook), code_cells(earlier), strict=True):
            cell.outputs = done.outputs
        return notebook, 0.0

    monkeypatch.setattr(execute, "_execute", once)


@pytest.mark.slow
@pytest.mark.usefixtures("each_chapter_once")
@pytest.mark.parametrize("project", PROJECTS, ids=lambda p: f"{p.parents[1].name}-{p.name}")
def test_its_notebooks_still_build_a_report(project, tmp_path):
    folder, out = shutil.copytree(project, tmp_path / "project"), tmp_path / "report"
    assert main(["report", str(folder / "study.toml"), "--out", str(out), "--resamples=200"]) == 0
    assert stored(out / "provenance.json")["notebooks"].endswith("edited copies")
    executed = list(out.rglob("*.ipynb"))
    assert {path.name for path in executed} == {path.name for path in project.glob("*.ipynb")}
    assert {path.stem for path in executed} <= {path.stem for path in out.rglob("*.html")}
    for path in executed:
        cells = nbformat.read(path, as_version=4).cells
        outputs = [output for cell in cells for output in cell.get("outputs", [])]
        # A chapter that does not apply to a study says why, and computes nothing.
        assert outputs or not path.name.startswith(("01", "03", "04")), path.name
        assert [each for each in outputs if each.output_type in ("error", "stream")] == []


@pytest.mark.slow
@each_release
def test_the_fixtures_are_those_of_the_history(release, tmp_path):
    command = ["git", "-C", ROOT, "cat-file", "-e", f"{release.name}^{{commit}}"]
    if not shutil.which("git") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip(f"{release.name} is not in this copy's history")
    source, made = tmp_path / "source", tmp_path / "made"
    FREEZE["export"](release.name, source)
    FREEZE["copy_fixtures"](source, made)
    FREEZE["make_projects"](source, made)
    # The last digits of the recorded results depend on the machine.
    kept = {
        path: text for path, text in contents(release).items() if not path.match("study-*.json")
    }
    fresh = contents(made)
    assert [path for path in kept | fresh if kept.get(path) != fresh.get(path)] == []


@pytest.mark.parametrize(
    ("new", "values", "expected"),
    [
        ({"a": [{"b": 1.0, "added": 0}], "notes": []}, True, []),
        ({"a": [{"b": None}], "notes": []}, False, []),
        ({"a": [{"b": 2.0}], "notes": []}, True, [".a[0].b has changed"]),
        ({"a": [], "notes": []}, True, [".a has changed"]),
        ({"a": [{"b": "1"}], "notes": []}, False, [".a[0].b is of another kind"]),
        (
            {"a": None, "notes": "one"},
            False,
            [".a is of another kind", ".notes is of another kind"],
        ),
        ({"a": [{}]}, False, [".a[0].b is gone", ".notes is gone"]),
    ],
)
def test_the_comparison_of_results(new, values, expected):
    assert list(losses({"a": [{"b": 1.0}], "notes": ["one"]}, new, values=values)) == expected
