"""From `isocline new` to a report, for a table that is not understood. All data are simulated."""

import shutil
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import isocline
from isocline.cli import main
from isocline.errors import InputError
from isocline.report import build_report, new_project, prepare
from isocline.report.chapters import numbered

FORMATS = Path(__file__).parents[2] / "fixtures" / "formats"
ODD = "u,v,w\n0,10,5\n1,22,9\n2,45,12\n4,80,13\n"
AS_SERIES = 'table.columns = ["day", "ash", "birch"]'
AS_POTS = 'table = table.rename(columns={"v": "initial", "w": "final"}).drop(columns="u")'


def written(text=ODD, name="odd.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.fixture
def odd(student):
    return student.start(written(), prepare=False)


def test_the_command_says_why_and_what_to_do(capsys):
    assert main(["new", "project", written()]) == 0
    out, err = capsys.readouterr()
    assert "00_prepare.ipynb" in out and "not recognised" in err and "isocline new" not in err
    assert main(["report", "project/study.toml"]) == 2
    assert "Run 00_prepare.ipynb" in capsys.readouterr().err
    assert main(["new", "asked", str(isocline.example("series.csv")), "--prepare"]) == 0
    assert Path("asked/00_prepare.ipynb").exists()


@pytest.mark.parametrize(
    "text",
    [ODD, "1,2,3\n4,5,6\n", "a,b\n1,2\n3,4,5,6\n7,8\n", "only\nwords\nhere\n", "a,a\n1,2\n3,4\n"],
)
def test_any_table_runs_unedited_and_saves_nothing(student, text):
    student.start(written(text), prepare=False)
    before = contents()
    student.run()
    assert student.said[-1].startswith("**Nothing was saved") and contents() == before


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("openxlsx-formula.xlsx", "never calculated"),
        ("repeated-name.rds", "more than one column named 'A'"),
        ("times-of-day.xlsx", "time of day"),
    ],
)
def test_the_notebook_hides_no_fault(student, name, cause, capsys):
    student.start(FORMATS / name, prepare=False)
    capsys.readouterr()
    student.run()
    assert cause in " ".join(capsys.readouterr().out.split())
    assert not Path("prepared.csv").exists()


@pytest.mark.parametrize("data", ["absent.csv", "empty.csv", FORMATS / "forty-sheets.ods"])
def test_a_file_that_does_not_open_makes_no_project(data):
    written("", "empty.csv")
    with pytest.raises(InputError, match=Path(data).name):
        new_project("project", data)
    assert not Path("project").exists()


def test_a_report_follows_and_leaves_the_notebook_out(student, toys, monkeypatch):
    monkeypatch.setattr("isocline.report.project.bundled_folder", lambda: toys.folder)
    toys.add("01_a", "# A", "%import isocline\nprint(isocline.read(data))")
    study_file = student.start(written()).run(AS_SERIES, title="Two trees")
    page = build_report(study_file, "report").read_text(encoding="utf-8")
    assert "Two trees" in page and "unedited copies" in page
    (executed,) = Path("report").rglob("*.ipynb")
    assert "1 cultures of ash, birch" in executed.read_text(encoding="utf-8")


def test_the_chapters_follow_the_design(odd, tmp_path):
    for number, lines in enumerate([AS_SERIES, AS_POTS]):
        odd.run(lines)
        direct = new_project(tmp_path / str(number), "prepared.csv").parent
        assert {x.name: x.read_bytes() for x in numbered(direct)} == {
            x.name: x.read_bytes() for x in numbered(Path())
        }
    assert Path("odd.csv").read_text() == ODD


def test_a_chapter_of_the_users_with_that_name_is_still_a_chapter(toys):
    assert numbered(toys.add("00_prepare", "# Mine").parent)


def test_edits_are_kept_while_the_table_is_corrected(odd):
    study_file = odd.run(AS_SERIES)
    study_file.write_text('title = "Mine"\n' + study_file.read_text())
    written(ODD.replace("80", "90"))
    (warning,) = (x for x in isocline.read(study_file).notes if x.code == "stale-table")
    assert "'odd.csv' changed" in warning and warning.effect == "doubt"
    study = isocline.load_study(odd.run(AS_SERIES))
    assert study.title == "Mine" and study.experiment.cultures[0].counts[-1, 0] == 90
    assert "were kept" in odd.said[-1]
    assert "stale-table" not in [note.code for note in study.experiment.notes]


@pytest.mark.parametrize("name", ["prepared.csv", "study.toml", "chapter"])
def test_nothing_is_saved_over_an_edit(odd, name):
    odd.run(AS_SERIES)
    paths = numbered(Path()) if name == "chapter" else [Path(name)]
    for path in paths:
        path.write_bytes(path.read_bytes() + b"\n")
    before = contents()
    with pytest.raises(InputError, match="Nothing was saved"):
        odd.run(AS_POTS, title="New")
    assert contents() == before


def test_nothing_is_saved_over_the_users_table_or_through_a_link(odd, tmp_path):
    table = prepare.load("odd.csv").set_axis(["day", "ash", "birch"], axis=1)
    Path("prepared.csv").symlink_to(tmp_path / "elsewhere.csv")
    for name in ("odd.csv", "prepared.csv"):
        with pytest.raises(InputError, match=name):
            prepare.save(table, {}, name)
    assert Path("odd.csv").read_text() == ODD and not (tmp_path / "elsewhere.csv").exists()


def test_a_table_that_has_the_name_of_the_result(student):
    study_file = student.start(written(name="prepared.csv")).run(AS_SERIES)
    assert isocline.read(study_file).species == ("ash", "birch")
    assert Path("prepared.csv").read_text() == ODD


def test_the_users_text_stays_text(student):
    name, title = "a'); raise SystemExit #\"{x}.csv", '"""\nraise SystemExit'
    written("day,=1+1,<b>$x$\n0,1,2\n1,3,n.d. yet\n2,5,6\n", name)
    study = isocline.load_study(student.start(name, {"title": title}).run("table = table.drop(1)"))
    assert study.experiment.species == ("=1+1", "<b>$x$") and "SystemExit" in study.title
    assert "'=1+1" in Path("prepared.csv").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in student.said[0] and "<b>" not in "".join(student.said)
    nbformat.validate(nbformat.read("00_prepare.ipynb", 4))


def test_options_go_where_they_belong(student):
    written("u;v\n0;1,200\n1;2,400\n")
    student.start("odd.csv", {"decimal": "comma", "time_unit": "day"})
    series = isocline.read(student.run('table.columns = ["time", "ash"]'))
    assert series.units.time == "day" and series.cultures[0].counts[:, 0].tolist() == [1.2, 2.4]


def test_a_seed_bank_comes_along(student):
    written("species,germination,seed_survival\nash,0.5,0.2\n", "bank.csv")
    student.start(written(), {"seed_bank": "bank.csv"})
    shutil.move(student.folder.parent / "bank.csv", student.folder.parent / "gone.csv")
    study_file = student.run(AS_POTS + '\ntable["species"] = "ash"\ntable["culture"] = table.index')
    assert isocline.read(study_file).seed_bank.germination == {"ash": 0.5}


def test_hints_are_in_python(capsys):
    table = pd.DataFrame({"day": [0, 1, 0, 1], "ash": [2, 5, 2, 9], "food": list("LLHH")})
    prepare.check(table)
    assert "options = dict(by='food')" in capsys.readouterr().out


def test_loading(student):
    text = "Trial 4\nplot,n,x\n1.1,<10,1 234.5\n1.10,7,NA\n2,8,3\n"
    table = prepare.load(written(text))
    assert table["n"].tolist() == ["<10", 7, 8] and table["x"].sum() == 1237.5
    assert "became one number" in student.said[-1] and "line 1" in student.said[-1]
    assert prepare.load("odd.csv", text="plot")["plot"].tolist() == ["1.1", "1.10", "2"]
    assert prepare.load("odd.csv", header=2).equals(table)
    assert prepare.load("odd.csv", header=None).shape == (5, 3)
    with pytest.raises(InputError, match="no column names in line 9"):
        prepare.load("odd.csv", header=9)
    with pytest.raises(InputError, match='decimal="comma"'):
        prepare.load(written("u;v\n0;1,200\n1;2,400\n"))
