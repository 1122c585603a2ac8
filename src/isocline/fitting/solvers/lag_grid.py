"""Search over the lag. The deviance has several dips in it, so a grid comes first."""

import numpy as np

from isocline.data.experiment import Array
from isocline.fitting.parameters import LAG, NOISE, PERSISTENCE
from isocline.fitting.problem import Problem
from isocline.fitting.solvers.multistart import released
from isocline.fitting.solvers.optimum import Optimum

_GRID, _RELEASED = 13, 2
# A dip this far above the lowest, with the noise still held, will not overtake it.
_HOPELESS = 30.0


def lag_grid(longest: float) -> Array:
    return longest * np.linspace(0, 1, _GRID) ** 1.5


def best_with_lag(problem: Problem, starts: Array) -> tuple[Optimum, Array] | None:
    """The best fit, and the best values at each lag, from `starts` (lag, family, value).

    A family of starts shares one guess at the noise. With the fit without a lag as one of them, a
    lag can never fit worse; but its noise may be standing in for the lag, so another is needed.
    """
    held = problem.parameters.places(LAG, NOISE, PERSISTENCE)
    flat = starts.reshape(-1, starts.shape[2])
    values, totals, _ = problem.improve(flat, held=held, iterations=6, tolerance=0.1)
    values, totals = values.reshape(starts.shape), totals.reshape(starts.shape[:2])
    chosen = []
    for family, sums in zip(np.swapaxes(values, 0, 1), totals.T, strict=True):
        padded = np.pad(sums, 1, constant_values=np.inf)
        dips = np.flatnonzero((sums <= padded[:-2]) & (sums <= padded[2:]))
        dips = dips[sums[dips] < sums.min() + _HOPELESS]
        chosen.append(family[dips[np.argsort(sums[dips])[:_RELEASED]]])
    found = released(problem, np.vstack(chosen))
    return None if found is None else (found, values[np.arange(_GRID), totals.argmin(axis=1)])
