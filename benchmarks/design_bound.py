"""The least variance that any 30 cultures could give, for the pots of `design_check.py`.

    python benchmarks/design_bound.py [PILOTS]

It is the Cramér-Rao bound, for a planner who knows the truth, keeps no culture in reserve and may
split one between several starts. It shares no code with Isocline.
"""

import sys
from itertools import product

import numpy as np
from calibration_truths import Truth
from design_truths import CULTURES, DESIGNS, HIGHEST, even_grid

POTS = DESIGNS["pots"].scenario
LEVELS = np.append(0, np.unique(np.geomspace(1, HIGHEST, 40).round()))


def mixtures(levels):
    return np.array([each for each in product(levels, repeat=2) if any(each)], dtype=float)


def slopes(function, values):
    nudged = values * (1 + 1e-6 * np.eye(len(values)))
    return np.stack([function(each) - function(values) for each in nudged], axis=-1) / 1e-6


def information(values, starts):
    """Fisher's, for each pot. `values` are the pair's log lambda, K and alpha."""

    def mean(values):
        r, capacity, alpha = values.reshape(3, 2)
        return (
            starts * np.exp(r) / (1 + np.expm1(r) * (starts + alpha * starts[:, ::-1]) / capacity)
        )

    by_value, variance = slopes(mean, values), mean(values) * (1 + mean(values) / POTS.size)
    return np.einsum("csi,csj,cs->cij", by_value, by_value, 1 / (variance + 1e-300))


def variances(truth, *plans):
    """Of the invasion rates, summed: with the best cultures, and then with each of `plans`."""
    values = np.concatenate([truth.r, truth.capacity, truth.alpha])
    aims = slopes(lambda each: Truth(*each.reshape(3, 2), generations=True).invasion, values)
    pilot = POTS.replicates * information(values, mixtures(POTS.levels)).sum(axis=0)
    each = information(values, mixtures(LEVELS))
    shares = np.full(len(each), 1 / len(each))
    # The multiplicative algorithm for an optimal design.
    for _ in range(1000):
        reach = np.linalg.solve(pilot + CULTURES * np.tensordot(shares, each, 1), aims.T)
        gains = np.einsum("cij,ij->c", each, reach @ reach.T)
        shares *= gains / (shares @ gains)
    further = [CULTURES * np.tensordot(shares, each, 1)]
    further += [information(values, starts).sum(axis=0) for starts in plans]
    return [np.trace(aims @ np.linalg.solve(pilot + more, aims.T)) for more in further]


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 120)
    truths = (POTS.draw(np.random.default_rng([seed, 16])) for seed in seeds)
    best, grid = np.mean([variances(truth, even_grid()) for truth in truths], axis=0)
    print(f"variance, best possible / grid: {best / grid:.2f}")
