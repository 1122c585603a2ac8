"""The Makefile's decisions, in a copy of the project whose `isocline` only records its calls."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
RECORDER = """\
import json, pathlib, sys
with open("calls", "a") as calls:
    print(json.dumps(sys.argv[1:]), file=calls)
if pathlib.Path("fail").exists():
    sys.exit(1)
out = pathlib.Path(sys.argv[sys.argv.index("--out") + 1])
(out / ".isocline").mkdir(parents=True, exist_ok=True)
(out / "index.html").touch()
"""


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("MAKEFLAGS", "MAKELEVEL"):
        monkeypatch.delenv(name, raising=False)
    for name in ("tools", "notebooks", "src/__pycache__", ".venv/bin"):
        Path(name).mkdir(parents=True)
    for name in ("Makefile", "tools/fingerprint.py", "requirements.lock", "pyproject.toml"):
        shutil.copy(ROOT / name, name)
    Path(".venv/bin/python").symlink_to(sys.executable)
    Path(".venv/bin/isocline").write_text(f"#!.venv/bin/python\n{RECORDER}")
    Path(".venv/bin/isocline").chmod(0o755)
    Path(".venv/.installed").touch()


def make(*arguments):
    """The arguments of the report that make asked for, if it asked."""
    Path("calls").write_text("")
    subprocess.run(["make", *arguments], check=True, capture_output=True, text=True)
    return json.loads(Path("calls").read_text() or "null")


def test_the_report_is_made_again_only_when_something_has_changed():
    assert make() == ["report", "--out", "build/report"]
    Path("src/__pycache__/a.pyc").touch()
    assert make() is None
    make("--question")
    Path("notebooks/series").mkdir()
    Path("notebooks/series/01_a.ipynb").write_text("new")
    assert make()
    Path("notebooks/series/01_a.ipynb").unlink()
    assert make()
    Path("build/report/index.html").unlink()
    assert make()


def test_a_failure_stops_make_and_is_tried_again():
    Path("fail").touch()
    with pytest.raises(subprocess.CalledProcessError):
        make()
    Path("fail").unlink()
    assert make()


@pytest.mark.parametrize(
    "name", ["my file.csv", 'it\'s  "a", #1 (é) 5%;.csv', "$(shell touch x) $HOME `touch x`.csv"]
)
def test_any_name_arrives_whole_and_gets_a_folder_of_its_own(name):
    Path(name).touch()
    _, data, _, out, *options = make(f"DATA={name}", "OPTIONS=--where 'a b=$1'")
    assert (data, options) == (name, ["--where", "a b=$1"])
    assert Path(out).parent == Path("build")
    assert len({out, make(f"DATA={name}")[3], make()[2]}) == 3
    assert not Path("x").exists()


@pytest.mark.parametrize("changed", ["my table.csv", "01_mine.ipynb"])
def test_what_lies_behind_a_study_file_is_followed(changed):
    Path("own").mkdir()
    Path("own/study.toml").write_text('data = "my table.csv"')
    Path("own", changed).write_text("1")
    assert make("DATA=own/study.toml")
    assert make("DATA=own/study.toml") is None
    Path("own", changed).write_text("2")
    assert make("DATA=own/study.toml")


def test_an_old_python_is_named_as_the_problem():
    shutil.rmtree(".venv")
    with pytest.raises(subprocess.CalledProcessError) as failure:
        make("PYTHON=false")
    assert "needs Python 3.11 or newer" in failure.value.stderr
    assert not Path(".venv").exists()
