import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import isocline
from isocline.replication import drosophila

ROOT = Path(__file__).parents[2]


def test_the_papers_tables_are_unchanged():
    files = sorted([*ROOT.glob("data/*.csv"), *ROOT.glob("data/published/*.csv")])
    digest = hashlib.sha256("".join(path.read_text() for path in files).encode()).hexdigest()
    assert digest[:16] == "e88ee25db98ca745"


@pytest.mark.parametrize(
    ("number", "start", "end"),
    [(4, "IV", "V"), (5, "V", "VI"), (6, "VI", "VII"), (7, "VII", "VIII")],
)
def test_each_mean_and_error_is_the_one_in_the_paper(shared, number, start, end):
    text = (shared / "papers" / "ayala-gilpin-ehrenfeld-1973.txt").read_text(encoding="utf-8")
    section = re.search(rf"^TABLE {start}\s*$(.*?)^TABLE {end}\s*$", text, re.S | re.M)[1]
    ours = drosophila.printed_table(number)[["survivors", "recruits", "total"]]
    assert re.findall(r"\d+ ± \d+", section) == ours.to_numpy().ravel().tolist()


def test_gauses_counts_are_those_of_the_transcription(shared):
    theirs = pd.read_csv(shared / "data" / "gause_1934_book_app_t03.csv").dropna()
    ours = pd.read_csv(isocline.example("paramecium.csv")).set_index(["culture", "day"])
    assert (ours > 0).to_numpy().sum() == len(theirs)
    for row in theirs.itertuples():
        name = row.Species.split()[1]
        culture = "mixed" if row.Treatment == "Mixture" else f"{name} alone"
        assert ours.loc[(culture, row.Time), name] == row.Individuals


def test_the_misprints_are_found_by_calculation():
    found = drosophila.misprints()
    assert set(found["table"]) == {"VI"}
    assert found[["row", "printed"]].to_numpy().tolist() == [[1, 287], [1, 3], [2, 2], [3, 41]]


def test_the_default_weights_are_nearest_to_print():
    assert set(drosophila.weighting_evidence().idxmin()) == {"1/(n se²)"}


@pytest.mark.parametrize(("recruits", "passes"), [("35,7,68", True), ("36,7,68", False)])
def test_nbval_notices_one_changed_value(tmp_path, recruits, passes):
    for folder in ("src", "data", "notebooks"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    table = tmp_path / "data" / "ayala1973_table7.csv"
    table.write_text(table.read_text().replace("35,7,68", recruits))
    run = subprocess.run(
        [
            sys.executable,
            "-m",
            "pytest",
            "--nbval",
            "--nbval-current-env",
            "notebooks/01_data_entry.ipynb",
        ],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "src")},
        capture_output=True,
        text=True,
    )
    assert (run.returncode, "outputs differ" in run.stdout) == (0 if passes else 1, not passes), (
        run.stdout
    )


def test_the_commands_load_neither_the_ledger_nor_the_theory():
    code = "import sys, isocline.cli.arguments, isocline.cli.commands; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"isocline.replication.ledger", "isocline.theory"} & set(loaded)
