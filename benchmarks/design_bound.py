"""The least variance that any 30 cultures could give, for the counts of `design_check.py`.

    python benchmarks/design_bound.py [PILOTS]

It is the Cramér-Rao bound, for a planner who knows the truth, keeps no culture in reserve and may
split one between several starts. It shares no code with Isocline.
"""

import sys
from dataclasses import replace

import numpy as np
from design_truths import CULTURES, DESIGNS, stream


def slopes(function, truth, fields):
    """By the log of each of the truth's parameters (last axis)."""
    nudged = [
        replace(truth, **{name: value * (1 + 1e-6 * each.reshape(value.shape))})
        for name in fields
        for value in [getattr(truth, name)]
        for each in np.eye(value.size)
    ]
    return np.stack([function(each) - function(truth) for each in nudged], axis=-1) / 1e-6


def information(design, truth, starts):
    """Fisher's, for each culture of negative binomial counts."""
    mean = design.mean(truth, starts)
    by_value = slopes(lambda each: design.mean(each, starts), truth, design.parameters)
    variance = mean * (1 + mean / design.size)
    return np.einsum("csi,csj,cs->cij", by_value, by_value, 1 / (variance + 1e-300))


def variances(design, truth, *plans):
    """Of the invasion rates, summed: with the best cultures, and then with each of `plans`."""
    aims = slopes(lambda each: each.invasion, truth, design.parameters)
    pilot = information(design, truth, design.first()).sum(axis=0)
    levels = np.append(0, np.unique(np.geomspace(1, design.highest, 30).round()))
    each = information(design, truth, design.mixtures(levels))
    shares = np.full(len(each), 1 / len(each))
    # The multiplicative algorithm for an optimal design.
    for _ in range(1000):
        reach = np.linalg.solve(pilot + CULTURES * np.tensordot(shares, each, 1), aims.T)
        gains = np.einsum("cij,ij->c", each, reach @ reach.T)
        shares *= gains / (shares @ gains)
    further = [CULTURES * np.tensordot(shares, each, 1)]
    further += [information(design, truth, starts).sum(axis=0) for starts in plans]
    return [np.trace(aims @ np.linalg.solve(pilot + more, aims.T)) for more in further]


if __name__ == "__main__":
    for name, design in DESIGNS.items():
        if not hasattr(design, "mean"):
            continue
        seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 120)
        truths = (design.draw(stream(seed)) for seed in seeds)
        best, grid = np.mean([variances(design, each, design.grid()) for each in truths], axis=0)
        print(f"{name}: variance, best possible / grid: {best / grid:.2f}")
