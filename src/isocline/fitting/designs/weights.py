"""Weights for a response whose scatter grows with its mean.

Each species' variance is taken to be proportional to a fitted power of the mean. The means come
from a pilot fit, so that every model is weighed alike, and no count sets its own weight.
"""

from contextlib import suppress
from functools import lru_cache

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Indices, Response
from isocline.errors import CannotFit
from isocline.fitting.designs.response import step_problem
from isocline.fitting.method import Method
from isocline.fitting.solvers.separable import best_step
from isocline.models import model

_PILOTS = ("beverton-holt", "ricker", "theta")
_POWERS = np.linspace(0, 2, 21)
# A mean below this share of the average one is weighed as if it were that.
LEAST_MEAN = 0.02


@lru_cache(maxsize=16)
def fitted_spread(data: Response, own: int) -> Array:
    """The relative standard deviation in each row where this species was counted."""
    counts = data.final[data.counted[:, own], own]
    spread, (replicated, deviations) = np.ones(len(counts)), _about_replicates(data, own)
    for _ in range(2):
        mean = _pilot(data, own, spread)
        if mean is None:
            break
        logs = np.log(np.maximum(mean, LEAST_MEAN * counts.mean()))
        # Replicates show the scatter alone. Residuals hold the pilot's misfit too.
        rows, errors = np.arange(len(counts)), counts - mean
        if len(replicated) >= len(counts) / 2 and deviations.any():
            rows, errors = replicated, deviations
        power = likeliest_power(logs[rows], errors**2)
        spread = np.exp(power * (logs - logs.mean()) / 2)
        if not power:
            break
    return spread


def likeliest_power(logs: Array, squares: Array) -> float:
    """The power of the mean that squared errors grow by, where the means have these logs."""
    return _POWERS[(np.exp(-np.outer(_POWERS, logs - logs.mean())) @ squares).argmin()]


def among_alike(values: Array, keys: np.ndarray) -> tuple[Array, Indices]:
    """For each value: the mean and the number of those with the same row of `keys`."""
    table = pd.DataFrame(keys)
    groups = table.groupby(list(table), sort=False).ngroup().to_numpy()
    sizes = np.bincount(groups)[groups]
    return np.bincount(groups, values)[groups] / sizes, sizes


def _about_replicates(data: Response, own: int) -> tuple[Indices, Array]:
    """The rows that have replicates, and their scaled deviations from the replicates' mean."""
    counted = data.counted[:, own]
    settings, counts = np.column_stack([data.initial, data.dt])[counted], data.final[counted, own]
    means, sizes = among_alike(counts, settings)
    rows = np.flatnonzero(sizes > 1)
    return rows, (counts - means)[rows] * np.sqrt(sizes[rows] / (sizes[rows] - 1))


def _pilot(data: Response, own: int, spread: Array) -> Array | None:
    """The means under whichever of a few unlike models fits best."""
    best, least = None, np.inf
    for name in _PILOTS:
        with suppress(CannotFit):
            problem = step_problem(model(name), data, own, Method("normal", "fitted"), spread)
            if found := best_step(problem):
                total = problem.scores(found.values[None]).total[0]
                if total < least:
                    best, least = problem.predicted(found.values[None])[0], total
    return best
