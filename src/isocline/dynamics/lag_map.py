"""Where a pair ends up, for every combination of the two species' lags."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from isocline.data.experiment import Array
from isocline.dynamics.community import Community, Densities
from isocline.dynamics.cores import on_all_cores
from isocline.dynamics.simulation import MOST_STEPS, simulate
from isocline.errors import InputError

__all__ = ["LagMap", "lag_map"]

_RUNS_AT_ONCE = 100


@dataclass(frozen=True, eq=False)
class LagMap:
    """`lowest` and `highest` have the shape (first lag, second lag, species).

    They are NaN where a run stopped before its end.
    """

    species: tuple[str, ...]
    first_lags: Array
    second_lags: Array
    lowest: Array
    highest: Array


def lag_map(
    community: Community,
    first_lags: ArrayLike,
    second_lags: ArrayLike,
    start: Densities,
    duration: float,
    *,
    tail: float = 0.25,
    tolerance: float = 1e-6,
    samples: int = 500,
    most_steps: int = MOST_STEPS,
) -> LagMap:
    """Each species' extreme densities, at `samples` even times in the last `tail` of each run.

    Densities have been at `start` before time 0. `tolerance` is the relative error of one step.

    >>> alike = {"r": 1, "K": 100, "alpha": 0.5}
    >>> pair = Community.of("lotka-volterra", {"a": alike, "b": alike})
    >>> swings = lag_map(pair, [0.5, 3.0], [0.5], [10, 20], 200)
    >>> (swings.highest - swings.lowest > 1)[:, 0, 0].tolist()
    [False, True]
    """
    if len(community.species) != 2:
        raise InputError("A map of lags needs a pair of species.")
    first, second = (np.array(each, dtype=float, ndmin=1) for each in (first_lags, second_lags))
    for lags in (first, second):
        if lags.ndim != 1 or not len(lags) or not ((lags >= 0) & (lags < np.inf)).all():
            raise InputError("Give each species' lags as a sequence of numbers, 0 or more.")
    if not (0 < duration < np.inf and 0 < tail <= 1 and tolerance > 0 and samples >= 2):
        raise InputError(
            "Give a positive duration and tolerance, a tail above 0 and at most 1, and 2 or more "
            "samples."
        )
    delayed, densities = community.with_lags(0.0), community._ordered(start)
    values = np.tile(delayed.values, (len(first) * len(second), 1))
    values[:, -2], values[:, -1] = np.repeat(first, len(second)), np.tile(second, len(first))
    times = np.append(0.0, np.linspace((1 - tail) * duration, duration, samples))

    def extremes(some: Array) -> Array:
        starts = np.tile(densities, (len(some), 1))
        runs = simulate(delayed.equations, some, starts, times, None, tolerance, most_steps)[0]
        # NumPy reduces far faster along the last axis.
        late = np.ascontiguousarray(np.swapaxes(runs[:, 1:], 1, 2))
        return np.stack([late.min(axis=2), late.max(axis=2)])

    pieces = np.array_split(values, -(-len(values) // _RUNS_AT_ONCE))
    found: Array = np.concatenate(on_all_cores(extremes, pieces, "Simulating lags"), axis=1)
    lowest, highest = found.reshape(2, len(first), len(second), 2)
    return LagMap(community.species, first, second, lowest, highest)
