"""Record what a release offered: `.venv/bin/python tools/freeze_release.py COMMIT`.

It writes tests/fixtures/releases/COMMIT, to which the tests then hold every later version. The
projects and results are made by the release's own code, taken from the history.
"""

import io
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
RELEASES = ROOT / "tests" / "fixtures" / "releases"
# The data of each project that `isocline new` makes.
PROJECTS = {
    "bundled": [],
    "series": ["data/examples/series.csv"],
    "groups": ["data/examples/groups.toml"],
}


def export(commit: str, folder: Path) -> None:
    """The files of a commit, as `git show` gives them."""
    command = ["git", "-C", ROOT, "archive", "--format=zip", commit]
    archive = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)


def isocline(source: Path, *commands: list[str | Path]) -> bytes:
    """What commands print in an exported tree. They share a process, which is slow to start."""
    script = f"""
from isocline.cli import main
for words in {[list(map(str, words)) for words in commands]!r}:
    if status := main(words):
        raise SystemExit(status)
"""
    command = [sys.executable, "-c", script]
    environment = os.environ | {"PYTHONPATH": str(source / "src")}
    done = subprocess.run(command, cwd=source, env=environment, check=True, stdout=subprocess.PIPE)
    return done.stdout


def copy_fixtures(source: Path, folder: Path) -> None:
    fixtures = source / "tests" / "fixtures"
    shutil.copytree(fixtures / "study-format-1", folder / "study-format-1")
    for name in ("public-api.txt", "result-format-1.json"):
        shutil.copy(fixtures / name, folder)


def make_projects(source: Path, folder: Path) -> None:
    commands = [["new", folder / "projects" / name, *data] for name, data in PROJECTS.items()]
    isocline(source, *commands)


def record_results(source: Path, folder: Path) -> None:
    for command in ("check", "fit"):
        printed = isocline(source, [command, folder / "study-format-1" / "study.toml", "--json"])
        (folder / f"study-{command}.json").write_bytes(printed)


if __name__ == "__main__":
    if len(sys.argv) != 2 or (RELEASES / sys.argv[1]).exists():
        sys.exit(f"Name one commit or tag that is not yet in {RELEASES}.")
    with tempfile.TemporaryDirectory() as scratch:
        source, folder = Path(scratch, "source"), Path(scratch, "frozen")
        export(sys.argv[1], source)
        copy_fixtures(source, folder)
        make_projects(source, folder)
        record_results(source, folder)
        shutil.copytree(folder, RELEASES / sys.argv[1])
