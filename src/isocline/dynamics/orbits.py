"""Long runs of populations that do not settle, for many parameter sets at once."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from isocline.data.experiment import Array, Mask
from isocline.dynamics.equations import Equations, delayed, density, parameter
from isocline.dynamics.simulation import integrate_logs

# An orbit has shown its pattern once it has peaked this often.
ENOUGH_PEAKS = 4
_SAMPLES_PER_LAG = 4
_STEPS_PER_SAMPLE = 50
_TOLERANCE = 1e-5
_SMALLEST_LOG, _LARGEST_LOG = -690.0, 200.0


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
