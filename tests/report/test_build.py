"""Runs that fail, are killed, are repeated, or are made for groups."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from isocline.errors import InputError
from isocline.report import ReportFailed, build_report
from isocline.report.plan import MAX_GROUPS

FOREVER = "%import pathlib, time; pathlib.Path('started').touch(); time.sleep(3600)"


def build(**options):
    return build_report("mine.csv", "out", options, notebooks="chapters")


def snapshot():
    files = (file for file in Path("out").rglob("*") if file.is_file())
    return {file: file.read_bytes() for file in files if file.name != "lock"}


def test_failures_leave_the_last_report_whole_and_the_next_run_recovers(toys):
    good = ("01_a", "# A", "%print(data)")
    toys.add(*good)
    build()
    before = snapshot()

    slow = toys.add("02_slow", FOREVER)
    toys.add("01_a", "%raise KeyError('no such fly')")
    with pytest.raises(ReportFailed, match="01_a failed with KeyError: 'no such fly'"):
        build()
    assert snapshot() == before

    toys.add(*good)
    # A shell's background jobs start with SIGINT ignored.
    script = (
        "import signal, isocline.report as r; signal.signal(2, signal.default_int_handler); "
        "r.build_report('mine.csv', 'out', notebooks='chapters')"
    )
    for ending in (signal.SIGINT, signal.SIGKILL):
        Path("started").unlink(missing_ok=True)
        with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL) as run:
            while not Path("started").exists():
                assert run.poll() is None
                time.sleep(0.05)
            run.send_signal(ending)
        assert snapshot() == before

    slow.unlink()
    build()
    assert snapshot() == before
    assert not list(Path("out/.isocline").glob("staging-*"))


@pytest.mark.parametrize("ending", ["import os; os._exit(1)", "raise SystemExit(0)"])
def test_a_notebook_that_ends_early_has_failed(toys, ending):
    toys.add("01_a", "%" + ending)
    with pytest.raises(ReportFailed, match="01_a failed"):
        build()


def test_bad_input_and_files_in_the_way_are_refused_before_anything_runs(toys):
    toys.add("01_a", "%open('started', 'w')")
    with pytest.raises(InputError):
        build_report("missing.csv", "out", {}, notebooks="chapters")
    Path("out").mkdir()
    Path("out/index.html").write_text("mine")
    with pytest.raises(InputError, match=r"index\.html"):
        build()
    assert not Path("started").exists()


def test_each_group_has_its_own_chapters_after_their_comparison(toys):
    toys.table(Path("mine.csv"), ["../<up>", "Up"])
    toys.add("01_each", "# Each", "[all](03_all.ipynb)", "%print('of', options['group'])")
    toys.add("02_theory", "# Theory", parameters="lag = 2")
    toys.add("03_all", "# All", "%assert 'group' not in options", tags=["groups"])
    index = build(by="site").read_text(encoding="utf-8")
    pages = [
        "03_all.html",
        "groups/1-up/01_each.html",
        "groups/2-up/01_each.html",
        "02_theory.html",
    ]
    assert sorted(pages, key=index.index) == pages
    assert "site: ../&lt;up&gt;" in index
    first = Path("out", pages[1]).read_text(encoding="utf-8")
    assert "of ../&lt;up&gt;" in first
    assert '<a href="../../03_all.html">all</a>' in first


def test_a_group_chosen_in_the_study_file_is_reported_alone(toys):
    toys.table(Path("mine.csv"), ["north", "south"])
    Path("study.toml").write_text('data = "mine.csv"\nby = "site"\ngroup = "south"\n', "utf-8")
    toys.add("01_each", "%assert 'group' not in options")
    build_report("study.toml", "out", notebooks=toys.folder)
    assert Path("out/01_each.html").is_file()
    assert not Path("out/groups").exists()


def test_too_many_groups_are_refused(toys):
    toys.table(Path("mine.csv"), [f"s{n}" for n in range(MAX_GROUPS + 1)])
    toys.add("01_a", "%1")
    with pytest.raises(InputError, match="groups"):
        build(by="site")
