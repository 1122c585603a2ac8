"""The default `isocline fit` as a whole process, on simulated data."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
from calibration_truths import SCENARIOS


def write_table(path: Path, rows: int) -> None:
    """Nearly every row has its own densities, so that nothing is gained by pooling replicates."""
    random = np.random.default_rng(1)
    initial = random.integers(1, 2000, (rows, 2))
    mean = 4 * initial / (1 + 0.004 * initial + 0.002 * initial[:, ::-1])
    columns = ["initial_a", "initial_b", "final_a", "final_b"]
    pd.DataFrame(np.c_[initial, random.poisson(mean)], columns=columns).to_csv(path, index=False)


def measured(*arguments: str) -> str:
    """The time and peak memory of one run, as table cells."""
    start = perf_counter()
    command = [sys.executable, "-m", "isocline.cli", "fit", *arguments, "--json"]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        raise SystemExit(f"isocline fit failed on {arguments}")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return f"{perf_counter() - start:.1f} s | {megabytes:.0f} MB"


def main() -> None:
    print("| Data | Time | Peak memory |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        path, random = Path(folder) / "table.csv", np.random.default_rng(0)
        for label, name in (("9 cultures of 21 censuses", "all together"), ("72 pots", "pots")):
            scenario = SCENARIOS[name]
            scenario.simulate(scenario.draw(random), random).to_csv(path, index=False)
            measured(str(path))  # Fills the cache of compiled code.
            print(f"| {label} | {measured(str(path))} |", flush=True)
        for rows in (10_000, 100_000):
            write_table(path, rows)
            print(f"| A response of {rows:,} rows | {measured(str(path))} |", flush=True)


if __name__ == "__main__":
    main()
