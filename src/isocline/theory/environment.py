"""One population in a changing environment, and what its censuses can reveal."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from isocline.data.experiment import Array
from isocline.dynamics import Community, Trajectory
from isocline.errors import InputError
from isocline.theory.stages import Stages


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
