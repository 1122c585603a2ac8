"""Weights for a response whose scatter grows with its mean.

Each species' variance is taken to be proportional to a fitted power of the mean. The means come
from a pilot fit, so that every model is weighed alike, and no count sets its own weight.
"""

from contextlib import suppress
from functools import lru_cache

import numpy as np

from isocline.data.experiment import Array, Response
from isocline.errors import CannotFit
from isocline.fitting.designs.response import step_problem
from isocline.fitting.method import Method
from isocline.fitting.solvers.separable import best_step
from isocline.models import model

_PILOTS = ("beverton-holt", "ricker", "theta")
_POWERS = np.linspace(0, 2, 21)
# A mean below this share of the average one is weighed as if it were that.
_LEAST_MEAN = 0.02


@lru_cache(maxsize=16)
def fitted_spread(data: Response, own: int) -> Array:
    """The relative standard deviation in each row where this species was counted."""
    counts = data.final[data.counted[:, own], own]
    spread = np.ones(len(counts))
    for _ in range(3):
        mean = _pilot(data, own, spread)
        if mean is None:
            break
        logs = np.log(np.maximum(mean, _LEAST_MEAN * counts.mean()))
        logs -= logs.mean()
        squares = np.exp(-np.outer(_POWERS, logs)) @ (counts - mean) ** 2
        spread = np.exp(_POWERS[squares.argmin()] * logs / 2)
        if not squares.argmin():
            break
    return spread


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
