"""A bootstrap particle filter for one culture of a Lotka-Volterra pair, and its simulator.

It shares no code with Isocline, and makes no normal approximation. For each species,

    d log N = (r (1 - (N + alpha M)/K) + u) dt + sqrt(environmental) dW,

and N also has demographic noise of mean 0 and variance `demographic` N dt. u is an
Ornstein-Uhlenbeck process of mean 0, which starts in its stationary distribution. A density that
reaches 0 stays there. The steps are Euler-Maruyama's, so the error is in proportion to `step`.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Pair:
    """Each value is one number for both species, or one for each.

    `demographic` and `environmental` are variances per unit time. `persistent` is the stationary
    variance of u. Counts are Poisson, or with `size` negative binomial: variance N + N²/size.
    """

    r: ArrayLike
    capacity: ArrayLike
    alpha: ArrayLike
    demographic: ArrayLike = 0.0
    environmental: ArrayLike = 0.0
    persistent: ArrayLike = 0.0
    correlation_time: ArrayLike = 1.0
    size: ArrayLike | None = None


def log_likelihood(pair, times, counts, random, *, particles=20_000, step=0.02, prior_shape=0.5):
    """The log probability of the later censuses given the first, constants included.

    `counts` has a row per time and two columns, with NaN for a missed count. A species whose
    counts are all NaN is absent. The starting density has the prior N^(prior_shape - 1), so with
    Poisson counts its posterior is Gamma(first count + prior_shape). The default is flat in √N.
    """
    counts = np.asarray(counts, dtype=float)
    present = ~np.isnan(counts).all(axis=0)
    if np.isnan(counts[0, present]).any():
        raise ValueError("The first census must count every species that is present.")
    densities = present * random.gamma(np.nan_to_num(counts[0]) + prior_shape, size=(particles, 2))
    if pair.size is not None:
        # Such a count is Poisson about N times a Gamma factor, so divide by that one's posterior.
        size = np.asarray(pair.size)
        densities /= random.gamma(size - prior_shape, 1 / size, densities.shape)
    luck = random.normal(0, np.sqrt(pair.persistent), densities.shape)

    total = 0.0
    for gap, census in zip(np.diff(times), counts[1:], strict=True):
        densities, luck = _advance(pair, densities, luck, gap, step, random)
        logs = _log_probability(pair, census, densities)
        if logs.max() == -np.inf:
            return -np.inf
        weights = np.exp(logs - logs.max())
        total += logs.max() + np.log(weights.mean())
        # Systematic resampling.
        shares = np.cumsum(weights)
        marks = (random.random() + np.arange(particles)) / particles * shares[-1]
        kept = np.searchsorted(shares, marks)
        densities, luck = densities[kept], luck[kept]
    return float(total)


def simulate(pair, start, times, random, *, cultures=1, step=0.02):
    """Counts and true densities, each by culture, time and species. Absence is a count of NaN."""
    densities = np.tile(np.asarray(start, dtype=float), (cultures, 1))
    luck = random.normal(0, np.sqrt(pair.persistent), densities.shape)
    path = [densities]
    for gap in np.diff(times):
        densities, luck = _advance(pair, densities, luck, gap, step, random)
        path.append(densities)
    true = means = np.stack(path, axis=1)
    if pair.size is not None:
        means = true * random.gamma(pair.size, 1 / np.asarray(pair.size), true.shape)
    return np.where(np.asarray(start) > 0, random.poisson(means), np.nan), true


def _advance(pair, densities, luck, gap, step, random):
    steps = max(1, math.ceil(gap / step - 1e-9))
    dt = gap / steps
    memory = np.exp(-dt / np.asarray(pair.correlation_time))

    def noise(variance):
        return np.sqrt(variance) * random.standard_normal(luck.shape) if np.any(variance) else 0.0

    for _ in range(steps):
        crowding = (densities + densities[:, ::-1] * pair.alpha) / pair.capacity
        rate = (1 - crowding) * pair.r + luck
        grown = densities * np.exp(rate * dt + noise(np.multiply(pair.environmental, dt)))
        densities = np.maximum(grown + noise(densities * pair.demographic * dt), 0.0)
        luck = memory * luck + noise((1 - memory**2) * pair.persistent)
    return densities, luck


def _log_probability(pair, census, densities):
    """Of one census, for each particle."""
    logs = np.zeros(len(densities))
    for own in np.flatnonzero(~np.isnan(census)):
        count, mean = census[own], densities[:, own]
        if count > 0:
            with np.errstate(divide="ignore"):
                logs += count * np.log(mean) - math.lgamma(count + 1)
        if pair.size is None:
            logs -= mean
        else:
            size = np.broadcast_to(pair.size, 2)[own]
            logs += math.lgamma(count + size) - math.lgamma(size) + size * np.log(size)
            logs -= (count + size) * np.log(size + mean)
    return logs
