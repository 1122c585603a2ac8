"""How often the winner among consumers of a resource is called rightly, on simulated pairs.

    python benchmarks/resource_check.py [PAIRS] [SEED] [FIRST ROW]

Each pair is grown alone and together, in one batch or in a chemostat, and fitted with `--model
monod`. The batch is judged under a transfer of 0.02 every 24 hours. The baseline's winner is the
species that gained in the mixtures or, with monocultures alone, that grew more in 4.5 hours.
"""

import sys
import time

import numpy as np
import pandas as pd
from resource_truths import EVERY, FRACTION, MECHANISMS, NAMES, drawn_truth, experiment

import isocline

ONE, *OTHERS = MECHANISMS
# The mechanism, the design, and the share of PAIRS.
ROWS = [
    (ONE, "batch", 1.0), (ONE, "chemostat", 1.0), (ONE, "monocultures", 0.5),
    *((mechanism, design, 0.5) for mechanism in OTHERS for design in ("batch", "chemostat")),
]  # fmt: skip


def baseline(table, mixed):
    late = table["hour"].max() if mixed else 4.5
    counts = table.pivot(index="culture", columns="hour", values=list(NAMES))
    if mixed:
        counts = counts[(counts.xs(0, level="hour", axis=1) > 0).all(axis=1)]
    return max(NAMES, key=lambda name: counts[name, late].sum() / counts[name, 0].sum()) + " wins"


def trial(mechanism, design, random):
    truth, mixed = drawn_truth(mechanism, design == "chemostat", random), design != "monocultures"
    table, outcome = experiment(truth, random, mixed=mixed), truth.outcome()
    regime = (
        {"removal": truth.dilution} if truth.dilution else {"under_transfer": (EVERY, FRACTION)}
    )
    began = time.process_time()
    results = isocline.analyse(isocline.load_study(table, counts=NAMES, models="monod", **regime))
    verdict, sure = results.verdict, results.verdict.standing == "sure"
    seconds = time.process_time() - began
    rates = truth.rates[:, 0] / (1 + truth.halves[:, 0])
    drawn = results.comparison.best.bootstrap().intervals()
    covered = [
        drawn.loc[(name, "growth rate"), "low"] < rate < drawn.loc[(name, "growth rate"), "high"]
        for name, rate in zip(NAMES, rates, strict=True)
        if mechanism == ONE and (name, "growth rate") in drawn.index
    ]
    return {
        "pairs": 1,
        "right": verdict.outcome == outcome,
        "baseline": baseline(table, mixed) == outcome,
        "withheld": verdict.outcome is None,
        "sure": sure,
        "sure and right": sure and verdict.outcome == outcome,
        "rates": len(covered),
        "covered": sum(covered),
        "seconds": seconds,
    }


def main(pairs=100, seed=2718, first=0):
    for place, (mechanism, design, share) in list(enumerate(ROWS))[first:]:
        randoms = (np.random.default_rng([seed, place, k]) for k in range(round(share * pairs)))
        found = pd.DataFrame([trial(mechanism, design, random) for random in randoms])
        seconds = found.pop("seconds")
        counts = ", ".join(f"{name} {total}" for name, total in found.sum().items())
        times = f"median {seconds.median():.1f} s, most {seconds.max():.1f} s"
        print(f"{mechanism}, {design}: {counts}; {times}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
