"""Whether the default notices a lag phase, and only a real one.

    python benchmarks/lag_phase_check.py [EXPERIMENTS]

Half of the species wait for up to six hours, and all are counted every three. The false alarms are
in the calibration study's series, none of which has a lag phase.
"""

import sys

import numpy as np
import pandas as pd
from calibration import experiments
from calibration_truths import SCENARIOS
from community_truths import Truth, mixtures, simulate
from joblib import Parallel, delayed

import isocline

CULTURES = {2: 9, 6: 30}


def late_starters(species, seed):
    random = np.random.default_rng([seed, 17])
    truth = Truth.draw(species, random)
    pauses = random.uniform(0, 6, species) * (np.arange(species) % 2)
    present = mixtures(species, CULTURES[species], random)
    data = isocline.read(simulate(truth, present, random, pauses=pauses))
    fits = {
        "default": isocline.fit("lotka-volterra", data),
        "--no-lag-phase": isocline.fit("lotka-volterra", data, lag_phase=False),
    }
    found = {"noticed": fits["default"].method.lag_phase}
    for name, fit in fits.items():
        ends = fit.bootstrap(200).intervals().xs("r", level=1)
        found[f"r covered, {name}"] = np.mean((ends["low"] <= truth.r) & (truth.r <= ends["high"]))
    return found


def false_alarm(row, pair):
    return isocline.compare(None, experiments(row, pair, 2026)[1]).best.method.lag_phase


def main(count):
    for species in CULTURES:
        found = Parallel(-1)(delayed(late_starters)(species, seed) for seed in range(count))
        print(f"{species} species:", pd.DataFrame(found).mean().round(3).to_dict(), flush=True)
    for row in (name for name, each in SCENARIOS.items() if each.design == "series"):
        found = Parallel(-1)(delayed(false_alarm)(row, pair) for pair in range(count))
        print(f"{row}: {sum(found)} false in {count}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50)
