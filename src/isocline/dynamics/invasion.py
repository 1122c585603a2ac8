"""How a rare species grows beside a resident that is left to itself.

The invasion rate is the invader's per-capita rate g, averaged along the resident's attractor:

    lim (1/T) ∫ g(invader rare, resident(t)) dt,

with a sum over generations for a map. For a resident that settles, that is g at its carrying
capacity. Only the others are simulated.
"""

from dataclasses import dataclass

import numpy as np

from isocline.data.experiment import Array, Mask
from isocline.dynamics.equations import Equations
from isocline.dynamics.equilibria import NEUTRAL, Equilibria
from isocline.dynamics.orbits import Orbits, follow, resident_equations
from isocline.dynamics.roots import RAREST

# Samples in each try. One community can afford a longer last try than a thousand draws.
_TRIES, _TRIES_FOR_ONE = (500, 2500), (500, 2500, 15000)
_BLOCKS = 5


@dataclass(frozen=True, eq=False)
class Residents:
    """Each species alone. Every array is indexed by parameter set, then by resident.

    `invasion` is the other species' invasion rate. `verge` is the same at the edge of the search
    for equilibria, where outcomes are judged. Both are NaN without a rival or an attractor.
    An `unstable` resident leaves its carrying capacity. Then it `fluctuates`, or `blows_up`, or
    shows no pattern in the longest run.
    """

    invasion: Array
    verge: Array
    unstable: Mask
    fluctuates: Mask
    blows_up: Mask


def residents(
    equations: Equations, values: Array, scale: Array, equilibria: Equilibria, settled: Mask
) -> Residents:
    """For one species or a pair. `settled` marks the equilibria that hold even with the lags."""
    rows, capacity = equilibria.capacity_rows(), equilibria.carrying_capacities()
    pace, unstable = equilibria.return_rates(), (rows >= 0) & ~settled[rows]
    invasion, verge = np.full(rows.shape, np.nan), np.full(rows.shape, np.nan)
    fluctuates, blows_up = np.zeros_like(unstable), np.zeros_like(unstable)

    for own in range(equations.size):
        held = np.full((len(values), 3), equations.absent)
        if equations.size == 2:
            rival, points = 1 - own, np.maximum(capacity, equations.absent)
            points[:, rival] = equations.absent
            limit = equations.growth(points, values)[:, rival]
            invasion[:, own] = np.where(unstable[:, own], np.nan, limit)
            # An infinite rate, as in Schoener's model, is infinite on any orbit.
            held[:, 2] = max(RAREST * scale[rival], equations.absent)
            held[:, 1] = np.where(np.isinf(limit), held[:, 2], equations.absent)

        waiting = np.flatnonzero(unstable[:, own])
        for samples in _TRIES_FOR_ONE if len(values) == 1 else _TRIES:
            if not len(waiting):
                break
            orbits = follow(
                resident_equations(equations, own),
                np.hstack([values, held])[waiting],
                0.95 * capacity[waiting, own, None],
                pace[waiting, own],
                samples,
            )
            done = fluctuates[waiting, own] = orbits.fluctuates(0)
            blows_up[waiting, own] = orbits.blew_up
            if equations.size == 2:
                rate, error = _mean_growth(orbits, 1)
                reported = np.where(np.isinf(limit[waiting]), limit[waiting], rate)
                invasion[waiting, own] = np.where(done, reported, np.nan)
                verge[waiting, own] = np.where(done, _mean_growth(orbits, 2)[0], np.nan)
                allowed = 1e-3 * np.abs(rate) + _spread(invasion[:, own]) / 10
                done = done & (error <= allowed + NEUTRAL * pace[waiting, own])
            waiting = waiting[orbits.finished & ~done]
    return Residents(invasion, verge, unstable, fluctuates, blows_up)


def _spread(rates: Array) -> float:
    """The interquartile range among draws. An error far below it adds nothing to their scatter."""
    known = rates[np.isfinite(rates)]
    return float(np.ptp(np.percentile(known, [25, 75]))) if len(known) else 0.0


def _mean_growth(orbits: Orbits, invader: int) -> tuple[Array, Array]:
    """The invader's long-run mean rate, and its standard error from blocks of the run.

    The resident's own rate has a long-run mean of exactly 0, so it serves as a control variate:
    what is left after regressing on it converges fast, and at once for Ricker and Lotka-Volterra.
    Weights that fade at both ends keep an unfinished cycle from counting.
    """
    own, rate = orbits.growth(0), orbits.growth(invader)
    with np.errstate(all="ignore"):
        centred = own - own.mean(axis=1, keepdims=True)
        slope = (centred * rate).sum(axis=1) / (centred * centred).sum(axis=1)
        rest = rate - slope[:, None] * own
        blocks = _faded_mean(rest.reshape(len(rest), _BLOCKS, -1))
        return _faded_mean(rest), blocks.std(axis=1, ddof=1) / np.sqrt(_BLOCKS)


def _faded_mean(series: Array) -> Array:
    weights = np.hanning(series.shape[-1] + 2)[1:-1]
    return series @ (weights / weights.sum())
