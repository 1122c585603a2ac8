"""The package as a stranger gets it: in a new environment, read-only, far from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from isocline.fitting.store import STORE_VARIABLE

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "data" / "examples"
FEW = "--resamples=200"


def run(*command, **settings):
    done = subprocess.run(command, capture_output=True, text=True, **settings)
    assert done.returncode == 0, done.stdout + done.stderr


class Installation:
    def __init__(self, folder, source, beside=None):
        """`beside` is an installation whose other packages, and whose user's home, serve again."""
        self.venv, self.home = folder / "venv", beside.home if beside else folder / "home"
        (self.home / "fits").mkdir(parents=True, exist_ok=True)
        run(sys.executable, "-m", "venv", "--without-pip", self.venv)
        pip = [sys.executable, "-m", "pip", "--python", self.venv / "bin/python", "install"]
        others = ["--no-deps"] if beside else []
        run(*pip, "--constraint", ROOT / "requirements.lock", *others, source, cwd=folder)
        (self.packages,) = self.venv.glob("lib/*/site-packages")
        assert (self.packages / "isocline" / "__init__.py").is_file()
        if beside:  # They come later in the path than this one's own isocline.
            (self.packages / "others.pth").write_text(str(beside.packages), encoding="utf-8")
        run("chmod", "-R", "a-w", self.venv)
        # Root ignores the modes of files until it gives up this capability.
        dropped = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
        self.prefix = dropped if os.geteuid() == 0 else []
        attempt = subprocess.run([*self.prefix, "touch", self.venv / "x"], capture_output=True)
        assert b"denied" in attempt.stderr, attempt.stderr

    def __call__(self, program, *arguments, cwd, activated=False, store=True):
        path = f"{self.venv / 'bin'}{os.pathsep}" * activated + os.defpath
        environment = {"HOME": str(self.home), "PATH": path, "LANG": "C.UTF-8"}
        # These choose the arithmetic kernel, and so the last digits of every table.
        environment |= {name: os.environ[name] for name in os.environ if "OPENBLAS" in name}
        if store:  # Several tests ask for the same fits.
            environment[STORE_VARIABLE] = str(self.home / "fits")
        run(*self.prefix, self.venv / "bin" / program, *arguments, cwd=cwd, env=environment)

    def remove(self):
        run("chmod", "-R", "u+w", self.venv)
        shutil.rmtree(self.venv)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    # By way of the source distribution, which is thereby tested too.
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def installed(tmp_path_factory, wheel):
    installation = Installation(tmp_path_factory.mktemp("wheel"), wheel)
    yield installation
    installation.remove()


def pages(report):
    return sorted(page.stem for page in report.glob("[0-9]*.html"))


def test_the_wheel_holds_the_notebooks_and_the_tables(wheel):
    names = set(zipfile.ZipFile(wheel).namelist())
    notebooks = {
        f"isocline/report/{path.relative_to(ROOT).as_posix()}"
        for pattern in ("notebooks/*.ipynb", "notebooks/[!.]*/*.ipynb")
        for path in ROOT.glob(pattern)
    }
    tables = {f"isocline/replication/tables/{p.name}" for p in ROOT.glob("data/*.csv")}
    assert notebooks and tables and "isocline/report/preparation/00_prepare.ipynb" in names
    assert notebooks | tables <= names


def test_the_bundled_report_is_that_of_the_checkout(installed, tmp_path):
    installed("isocline", "report", "--out", "out", cwd=tmp_path, store=False)
    run("make", cwd=ROOT)
    ours, theirs = ROOT / "build/report", tmp_path / "out"
    assert pages(theirs) == pages(ours)
    tables = [table.relative_to(ours) for table in ours.glob("tables/*/*.csv")]
    assert tables
    assert [t for t in tables if (ours / t).read_bytes() != (theirs / t).read_bytes()] == []


@pytest.mark.parametrize("example", ["response.csv", "series.csv"])
def test_a_report_on_other_data_has_no_flies_in_it(installed, tmp_path, example):
    shutil.copy(EXAMPLES / example, tmp_path / "my data.csv")
    installed("isocline", "report", "my data.csv", FEW, "--out", "out", cwd=tmp_path)
    assert pages(tmp_path / "out")
    for file in (tmp_path / "out").rglob("*"):
        if file.suffix in (".html", ".ipynb", ".csv", ".json"):
            # A cited paper's title, in BibTeX, may name them.
            text = file.read_text(encoding="utf-8").replace("{Drosophila}", "")
            for word in ("Drosophila", "willistoni", "pseudoobscura", str(installed.venv.parent)):
                assert word not in text, f"{word} in {file.name}"


def test_new_copies_run_by_themselves_and_make_a_report(installed, tmp_path):
    shutil.copy(EXAMPLES / "response.csv", tmp_path / "my data.csv")
    installed("isocline", "new", "project", "my data.csv", FEW, cwd=tmp_path)
    copies = sorted((tmp_path / "project").glob("*.ipynb"))
    for copy in copies:
        installed("papermill", copy.name, tmp_path / copy.name, cwd=copy.parent, activated=True)
    first = copies[0].read_text(encoding="utf-8")
    copies[0].write_text(first.replace('"# ', '"# Edited ', 1), encoding="utf-8")
    installed("isocline", "report", "project/study.toml", "--out", "out", cwd=tmp_path)
    assert pages(tmp_path / "out") == [copy.stem for copy in copies]
    assert "Edited " in (tmp_path / "out" / f"{copies[0].stem}.html").read_text(encoding="utf-8")


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="not a git checkout")
def test_an_installation_from_git_makes_a_project_and_a_report(installed, tmp_path):
    installed = Installation(tmp_path, f"git+{ROOT.as_uri()}", beside=installed)
    try:
        installed("isocline", "new", "project", cwd=tmp_path)
        for later in sorted((tmp_path / "project").glob("*.ipynb"))[1:]:
            later.unlink()
        installed("isocline", "report", "project/study.toml", "--out", "out", cwd=tmp_path)
    finally:
        installed.remove()
    assert len(pages(tmp_path / "out")) == 1
