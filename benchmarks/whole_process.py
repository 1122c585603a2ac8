"""Whole commands on simulated data, beside an earlier release in the same run.

    python benchmarks/whole_process.py [--against COMMIT] [WORDS OF A ROW ...]

The earlier release is taken from git, and runs on the same libraries. Each has its own cache of
compiled code.
"""

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
from calibration_truths import SCENARIOS

ROOT, RELEASE = Path(__file__).parents[1], "05a1119"
# The two take turns for this long, seven times at most, and each gives its median.
SECONDS = 60
# The arguments, and whether the cache starts empty.
ROWS = {
    "`--version`": (["--version"], False),
    "`fit --json` of 72 pots": (["fit", "pots.csv", "--json"], False),
    "The first `fit` of a series, empty cache": (["fit", "series.csv"], True),
    "`fit` of that series again": (["fit", "series.csv"], False),
    "`fit` of 30,000 rows": (["fit", "30000.csv"], False),
    "`fit --json` of 100,000 rows": (["fit", "100000.csv", "--json"], False),
    "The bundled report, empty cache": (["report", "--out", "{out}"], True),
}


def write_tables(folder: Path) -> None:
    """In the long ones nearly every row has its own densities, so no replicates can be pooled."""
    random = np.random.default_rng(0)
    for name, scenario in (("series", SCENARIOS["all together"]), ("pots", SCENARIOS["pots"])):
        scenario.simulate(scenario.draw(random), random).to_csv(folder / f"{name}.csv", index=False)
    for rows in (30_000, 100_000):
        initial = random.integers(1, 2000, (rows, 2))
        mean = 4 * initial / (1 + 0.004 * initial + 0.002 * initial[:, ::-1])
        columns = ["initial_a", "initial_b", "final_a", "final_b"]
        table = pd.DataFrame(np.c_[initial, random.poisson(mean)], columns=columns)
        table.to_csv(folder / f"{rows}.csv", index=False)


def measured(checkout: Path, arguments: list[str], folder: Path, cache: Path) -> np.ndarray:
    """Seconds, and the megabytes of the largest process at its peak."""
    arguments = [each.format(out=tempfile.mkdtemp(dir=folder)) for each in arguments]
    variables = os.environ | {"PYTHONPATH": str(checkout / "src"), "ISOCLINE_CACHE": str(cache)}
    variables.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
    start = perf_counter()
    run = subprocess.Popen(
        [sys.executable, "-m", "isocline.cli", *arguments],
        cwd=folder, env=variables, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL,
    )  # fmt: skip
    _, status, usage = os.wait4(run.pid, 0)
    if status:
        raise SystemExit(f"isocline {' '.join(arguments)} failed in {checkout}")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return np.array([perf_counter() - start, megabytes])


def main(words: tuple[str, ...] = ("",), against: str = RELEASE) -> None:
    print(f"| Work | {against} | Now | Ratio |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.run(["git", "archive", against], cwd=ROOT, capture_output=True)
        if archive.returncode:
            raise SystemExit(f"{against} is not in this clone's history.")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder / "old", filter="data")
        write_tables(folder)
        checkouts = {"old": folder / "old", "new": ROOT}
        for key, checkout in checkouts.items():
            # Python's own bytecode, and the compiled code of the rows that start with it.
            for table in ("pots.csv", "series.csv"):
                measured(checkout, ["fit", table], folder, folder / f"{key}-cache")
        for row, (arguments, empty) in ROWS.items():
            if not any(word in row for word in words):
                continue
            runs = []
            while not runs or (np.sum(runs, axis=(0, 1))[0] < SECONDS and len(runs) < 7):
                runs.append([])
                for key, checkout in checkouts.items():
                    cache = tempfile.mkdtemp(dir=folder) if empty else f"{key}-cache"
                    runs[-1].append(measured(checkout, arguments, folder, folder / cache))
            old, new = np.median(runs, axis=0)
            cells = (f"{seconds:.2f} s, {size:.0f} MB" for seconds, size in (old, new))
            print(f"| {row} | {' | '.join(cells)} | {old[0] / new[0]:.1f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*", default=[""])
    parser.add_argument("--against", default=RELEASE, metavar="COMMIT")
    given = parser.parse_args()
    main(given.words, given.against)
