import shutil
from pathlib import Path

import nbformat
import pytest

from isocline.errors import InputError
from isocline.replication import load_study
from isocline.report import build_report, new_project
from isocline.report.refresh import refresh


@pytest.fixture
def bundled(toys, monkeypatch):
    monkeypatch.setattr("isocline.report.project.bundled_folder", lambda: toys.folder)
    toys.add("01_a", "# Old title", ("Unspeakable", "silent"), ("%explore()", "interactive"))
    toys.add("02_gone", "# Gone", tags=["silent"])


@pytest.mark.usefixtures("bundled")
def test_a_report_is_built_from_the_edited_copies(capsys):
    study = new_project("project", "mine.csv", {"species": ["bee", "ant"]})
    assert {file.name for file in study.parent.iterdir()} == {
        "01_a.ipynb",
        "mine.csv",
        "study.toml",
    }
    assert load_study(study).experiment.species == ("bee", "ant")
    copy = Path("project/01_a.ipynb")
    sources = [cell.source for cell in nbformat.read(copy, as_version=4).cells]
    assert sources == ['data = "study.toml"\noptions = {}', "# Old title", "explore()"]

    assert "unedited copies" in build_report(study, "project", {}).read_text(encoding="utf-8")
    copy.write_text(copy.read_text().replace("Old title", "New title"))
    page = build_report(study, "project", {}).read_text(encoding="utf-8")
    assert "New title" in page and "edited copies" in page and "unedited" not in page
    assert "notebooks beside" in capsys.readouterr().err
    with pytest.raises(InputError, match=r"01_a\.ipynb"):
        new_project("project", "mine.csv", {"species": ["bee", "ant"]})
    assert "New title" in copy.read_text()


@pytest.mark.usefixtures("bundled")
def test_a_study_file_is_copied_with_its_table_and_the_new_options():
    Path("raw").mkdir()
    shutil.move("mine.csv", "raw")
    Path("own.toml").write_text('data = "raw/mine.csv"\ntitle = "Mine"\n')
    copy = new_project("project", "own.toml", {"species": ["bee", "ant"], "where": ["site=north"]})
    shutil.rmtree("raw")
    study = load_study(copy)
    assert (study.title, study.experiment.species) == ("Mine", ("bee", "ant"))


@pytest.mark.usefixtures("bundled")
def test_without_data_the_project_holds_the_bundled_study():
    assert load_study(new_project("project")).experiment.species == load_study().experiment.species


def test_refresh_writes_outputs_and_is_repeatable(toys):
    path = toys.add("01_a", ("%explore()", "interactive"), ("%print(6 * 7)", "silent"), tags=["x"])
    untouched = toys.add("02_b", "%1 / 0")
    ids, before = [cell.id for cell in nbformat.read(path, 4).cells], untouched.read_bytes()
    refresh(toys.folder, ["01"])
    once = path.read_bytes()
    notebook = nbformat.read(path, 4)
    assert [cell.id for cell in notebook.cells] == ids
    assert [cell.execution_count for cell in notebook.cells] == [1, None, 2]
    assert notebook.cells[1].metadata.tags == ["interactive", "nbval-skip"]
    assert notebook.cells[2].outputs[0].text == "42\n"
    assert notebook.metadata.isocline.tags == ["x"]
    refresh(toys.folder, ["01_a.ipynb"])
    assert (path.read_bytes(), untouched.read_bytes()) == (once, before)
