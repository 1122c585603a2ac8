"""How a rare species grows beside a resident that is left to itself.

The invasion rate is the invader's per-capita rate g, averaged along the resident's attractor:

    lim (1/T) ∫ g(invader rare, resident(t)) dt,

with a sum over generations for a map. For a resident that settles, that is g at its carrying
capacity. Only the others are simulated.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from isocline.data.experiment import Array, Mask
from isocline.dynamics.equations import Equations, delayed, density, parameter
from isocline.dynamics.equilibria import NEUTRAL, RAREST, Equilibria
from isocline.dynamics.simulation import integrate_logs

# An orbit has shown its pattern once it has peaked this often.
ENOUGH_PEAKS = 4
_SAMPLES_PER_LAG = 4
_STEPS_PER_SAMPLE = 50
_TOLERANCE = 1e-5
_SMALLEST_LOG, _LARGEST_LOG = -690.0, 200.0
# Samples in each try. One community can afford a longer last try than a thousand draws.
_TRIES, _TRIES_FOR_ONE = (500, 2500), (500, 2500, 15000)
_BLOCKS = 5


@dataclass(frozen=True, eq=False)
class Orbits:
    """Log densities (run, sample, species) after the transient, NaN where a run stopped.

    `interval` is each run's time between samples.
    """

    logs: Array
    interval: Array
    blew_up: Mask

    @property
    def finished(self) -> Mask:
        return np.asarray(np.isfinite(self.logs[:, -1]).all(axis=1))

    def growth(self, species: int) -> Array:
        """The mean per-capita rate between each sample and the next."""
        with np.errstate(invalid="ignore"):
            return np.diff(self.logs[:, :, species], axis=1) / self.interval[:, None]

    def fluctuates(self, species: int) -> Mask:
        """Whether the species keeps rising and falling, by more than the error of the run."""
        growth = self.growth(species)
        peaks = ((growth[:, :-1] > 0) & (growth[:, 1:] <= 0)).sum(axis=1)
        moves = np.abs(growth).max(axis=1) * self.interval > 10 * _TOLERANCE
        return self.finished & moves & (peaks >= ENOUGH_PEAKS)


def follow(equations: Equations, values: Array, starts: Array, pace: Array, samples: int) -> Orbits:
    """Run each row for half as long as `samples`, and then record that many.

    A map is sampled every generation. A flow is sampled four times in its longest lag, or in
    1 / `pace` if that is longer. Rates beyond the columns of `starts` are only added up.
    """
    size = starts.shape[1]
    states = np.zeros((len(starts), equations.size))
    states[:, :size] = np.log(starts)
    if equations.kind == "map":
        logs = _iterate(equations, values, states, size, samples)
        blew_up = ~np.isfinite(logs[:, -1, :size]).all(axis=1)
        return Orbits(logs, np.ones(len(logs)), np.asarray(blew_up))
    from isocline.dynamics.integrator import BLEW_UP  # Numba is slow to load; maps do without.

    acting = [
        index
        for k, (_, index) in enumerate(equations.delays)
        if any(rate.has(delayed(k)) for rate in equations.rates[:size])
    ]
    interval = np.maximum(values[:, acting].max(axis=1), 1 / pace) / _SAMPLES_PER_LAG
    times = interval[:, None] * np.append(0, samples // 2 + np.arange(samples + 1))
    logs, status = integrate_logs(
        equations,
        values,
        states,
        times,
        tolerance=_TOLERANCE,
        most_steps=_STEPS_PER_SAMPLE * samples,
        controlled=size,
    )
    return Orbits(logs[:, 1:], interval, status == BLEW_UP)


def _iterate(equations: Equations, values: Array, states: Array, size: int, samples: int) -> Array:
    """In logarithms, since a wild cycle passes through densities too small for a float."""
    logs = np.full((samples + 1, *states.shape), np.nan)
    densities, values = np.ones_like(states), np.asfortranarray(values)
    with np.errstate(all="ignore"):
        for generation in range(-(samples // 2), samples + 1):
            living = states[:, :size]
            living[living > _LARGEST_LOG] = np.nan
            if generation >= 0:
                logs[generation] = states
            if np.isnan(living).all():
                break
            densities[:, :size] = np.exp(np.maximum(living, _SMALLEST_LOG))
            states = states + equations.growth(densities, values)
    return np.swapaxes(logs, 0, 1)


@cache
def resident_equations(equations: Equations, resident: int) -> Equations:
    """One species alone, followed for a pair by the other's rate at each of two fixed densities.

    Three parameters are added: the density that stands for absence, and those two.
    """
    own = [k for k, (species, _) in enumerate(equations.delays) if species == resident]
    renaming = {density(resident): density(0)}
    renaming |= {delayed(k): delayed(place) for place, k in enumerate(own)}
    everyone = [*equations.densities, *map(delayed, range(len(equations.delays)))]
    order = [resident] if equations.size == 1 else [resident, 1 - resident, 1 - resident]
    rates = []
    for place, species in enumerate(order):
        held = dict.fromkeys(everyone, parameter(equations.parameters + place))
        rates.append(equations.rates[species].xreplace(held | renaming))
    delays = tuple((0, equations.delays[k][1]) for k in own)
    return Equations(tuple(rates), equations.parameters + 3, equations.kind, delays)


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
