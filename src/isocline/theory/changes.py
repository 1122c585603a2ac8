"""Populations whose parameters change, and what their censuses can reveal.

The change comes from the environment, or from Wangersky's sketch of selection, in which a
declining population draws new coefficients.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from isocline.data.experiment import Array
from isocline.dynamics import Community, Trajectory
from isocline.errors import InputError

# A species below this share of its start is lost. A fall of less than _STILL in a time unit is
# no decline: otherwise rounding would decide what happens at an equilibrium.
_LOST, _STILL = 0.02, 1e-3


class Stages:
    """A run that is extended a stage at a time. Lags read the `samples` kept from each stage."""

    def __init__(self, start: ArrayLike, count: int, length: float, samples: int = 20):
        first = np.asarray(start, dtype=float)
        self._times = np.arange(count * samples + 1) * length / samples
        self._densities = np.tile(first, (len(self._times), 1))
        self._samples, self._now = samples, 0
        self._species: tuple[str, ...] = ()

    def advance(self, community: Community) -> Trajectory:
        """Run the next stage under this community's parameters, and return that stage."""
        now, end = self._now, self._now + self._samples + 1
        longest = max((community.values[at] for _, at in community.equations.delays), default=0)
        first = max(int(np.searchsorted(self._times, self._times[now] - longest)) - 1, 0)
        self._species = community.species
        stage = community.simulate(
            self._densities[now], self._times[now:end], history=self._since(first)
        )
        if stage.stopped:
            raise InputError(f"The simulation stopped: {stage.stopped}. Choose milder values.")
        self._densities[now:end], self._now = stage.densities, end - 1
        return stage

    @property
    def path(self) -> Trajectory:
        """Everything so far."""
        return self._since(0)

    def _since(self, first: int) -> Trajectory:
        rows = slice(first, self._now + 1)
        return Trajectory(self._species, self._times[rows], self._densities[rows])


def _value(population: Community, name: str) -> float:
    if name not in population.names:
        raise InputError(f"This calculation needs a parameter called {name}.")
    return float(population.values[population.names.index(name)])


def forced_variation(population: Community, periods: Sequence[float] | Array) -> pd.Series:
    """The long-run standard deviation of density, over K, for each period of the environment.

    `population` is one species, with the parameters r, K and w, the environment's angular
    frequency.
    """
    capacity, settling = _value(population, "K"), 300 / _value(population, "r")
    variation = []
    for period in periods:
        # Whole periods, so that no part of the environment's cycle is counted twice.
        span = period * np.ceil(2 * settling / period)
        times = np.append(0, settling + np.linspace(0, span, 6007, endpoint=False))
        path = population.with_values(w=2 * np.pi / period).simulate([0.9 * capacity], times)
        variation.append(path.densities[1:].std() / capacity)
    return pd.Series(variation, index=pd.Index(periods, name="period"))


def random_capacity(
    population: Community, *, noise: float, seed: int, duration: int = 600
) -> Trajectory:
    """A run in which K is drawn afresh each time unit.

    `population` is one species, made from a formula with the parameter K. `noise` is the standard
    deviation of the logarithm of K.
    """
    capacity = _value(population, "K")
    run = Stages([capacity], duration, length=1.0)
    for draw in np.random.default_rng(seed).standard_normal(duration):
        run.advance(population.with_values(K=capacity * np.exp(noise * draw)))
    return run.path


def rhythm(path: Trajectory) -> tuple[float, float]:
    """A period and its strength: the place and height of the autocorrelation's first hump.

    The first fifth of the evenly spaced run is left out. Both are NaN if there is no hump.

    `path` is a run of one species, at even intervals.
    """
    series = path.densities[len(path.times) // 5 :, 0]
    if not np.ptp(series) > 1e-6 * series.mean():
        return np.nan, np.nan
    power = np.abs(np.fft.rfft(series - series.mean(), 2 * len(series))) ** 2
    covariance = np.fft.irfft(power)[: len(series) // 2]
    crossings = np.flatnonzero(np.diff(covariance > 0))
    if len(crossings) < 3:
        return np.nan, np.nan
    top = crossings[1] + covariance[crossings[1] : crossings[2] + 1].argmax()
    return float(path.times[top] - path.times[0]), float(covariance[top] / covariance[0])


def growth_and_density(path: Trajectory, earlier: float) -> tuple[Array, Array]:
    """Density `earlier` before each census, and per-capita growth from it to the next census.

    The first half of the run is left out, so that the start is forgotten.
    """
    times, density = path.times, path.densities[:, 0]
    later = slice(len(times) // 2, None)
    growth = np.diff(np.log(density[later])) / np.diff(times[later])
    return np.interp(times[later][:-1] - earlier, times, density), growth


def explained(path: Trajectory, earlier: float = 0.0) -> float:
    """R² of the straight line of per-capita growth on density; NaN if density has settled.

    `path` is a run of one species, at even intervals. `earlier` is how long before each census to
    take the density.
    """
    density, growth = growth_and_density(path, earlier)
    if not np.ptp(density) > 1e-6 * density.mean():
        return np.nan
    return float(np.corrcoef(density, growth)[0, 1] ** 2)


@dataclass(frozen=True, eq=False)
class Contest:
    """One simulated run. `lost_at` is when a species was lost, and infinite if neither was."""

    path: Trajectory
    lost_at: float

    @property
    def reversals(self) -> int:
        """How often the lead changed hands. A lead is a density a tenth above the rival's."""
        first, second = self.path.densities.T
        lead = (first > 1.1 * second).astype(int) - (second > 1.1 * first)
        return int(np.count_nonzero(np.diff(lead[lead != 0])))


def contests(
    pair: Community,
    start: Sequence[float],
    *,
    spread: float,
    redraws: float,
    seed: int,
    runs: int = 30,
    duration: int = 200,
) -> list[Contest]:
    """Runs in which each species draws its coefficients at random, and again while it declines.

    Draws are log-normal about each parameter's value. A declining species redraws at the rate
    `redraws` times its starting density over its present one. For one seed, the first draws of
    each run are the same whatever `redraws` is.

    `pair` is made from formulas. A parameter whose name ends in 1 or 2 belongs to that species.
    `spread` is the standard deviation of the logarithm of each draw. Each result has its `path`,
    the time `lost_at` which a species was lost, and its `reversals`.
    """
    if len(pair.species) != 2 or not pair.names or any(n[-1] not in "12" for n in pair.names):
        raise InputError("Give a pair made from formulas, with parameters that end in 1 or 2.")
    if spread < 0 or redraws < 0 or min(start) <= 0:
        raise InputError("Give positive starting densities, and no negative spread or rate.")
    owner = np.array([int(name[-1]) - 1 for name in pair.names])
    founders = np.array(start, dtype=float)

    def contest(rng: np.random.Generator) -> Contest:
        draws = pair.values * np.exp(spread * rng.standard_normal((duration + 1, len(owner))))
        values, run = draws[0], Stages(founders, duration, length=1.0, samples=10)
        for offered, luck in zip(draws[1:], rng.random((duration, 2)), strict=True):
            stage = run.advance(replace(pair, values=values))
            before, now = stage.densities[[0, -1]]
            if (now < _LOST * founders).any():
                return Contest(run.path, float(stage.times[-1]))
            redrawn = (now < (1 - _STILL) * before) & (luck < -np.expm1(-redraws * founders / now))
            values = np.where(redrawn[owner], offered, values)
        return Contest(run.path, np.inf)

    return [contest(rng) for rng in np.random.default_rng(seed).spawn(runs)]
