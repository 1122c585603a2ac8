"""Draws from a density that is known up to a constant, by sequential Monte Carlo.

The particles start from Student's distributions about the modes. They are carried to the density
in as few stages as keep their weights even, and after each they are resampled and moved by
Metropolis steps (Del Moral, Doucet & Jasra 2006).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammaln, logsumexp, softmax

from isocline.data.experiment import Array, Indices

# Rows of values -> the log of the density at each: -inf or NaN where it is 0.
LogDensity = Callable[[Array], Array]

TAILS = 5.0
# Particles gather more readily than they spread, so they start this many times too wide.
_WIDER = 1.3
# The effective share of the particles that a stage must leave.
_EVEN = 0.3
# The share that must have been replaced since they were resampled, and the gain in the log of
# their spread that shows them still to be finding the tails.
_MOVED, _SPREADING = 0.4, 0.03
# The sweeps after an early stage, and after the last.
_EARLY_SWEEPS, _LAST_SWEEPS = 2, 8
_MOST_STAGES, _MOST_STARTS = 10, 6


@dataclass(frozen=True, eq=False)
class Student:
    """A multivariate t distribution, whose scale matrix is root root'."""

    centre: Array
    root: Array

    @classmethod
    def about(cls, centre: Array, covariance: Array) -> Self:
        size = np.sqrt(np.diag(covariance))
        correlation = covariance / np.outer(size, size) + 1e-12 * np.eye(len(size))
        return cls(centre, size[:, None] * np.linalg.cholesky(correlation))

    def draw(self, count: int, random: np.random.Generator) -> Array:
        stretch = np.sqrt(TAILS / random.chisquare(TAILS, (count, 1)))
        return self.centre + stretch * random.standard_normal((count, len(self.root))) @ self.root.T

    def log_density(self, values: Array) -> Array:
        size, power = len(self.root), (TAILS + len(self.root)) / 2
        squares = np.sum(np.linalg.solve(self.root, (values - self.centre).T) ** 2, axis=0)
        constant = gammaln(power) - gammaln(TAILS / 2) - size / 2 * np.log(TAILS * np.pi)
        return constant - np.log(np.diag(self.root)).sum() - power * np.log1p(squares / TAILS)


def sample(
    log_density: LogDensity, modes: Sequence[Student], count: int, random: np.random.Generator
) -> Array:
    """`count` rows of equal weight. They are NaN if the particles never reached the density."""
    modes = [Student(mode.centre, _WIDER * mode.root) for mode in modes]

    def evaluated(values: Array) -> Array:
        """(row, 2): the logs of the density that the particles start from, and of their aim."""
        with np.errstate(all="ignore"):
            start = logsumexp([mode.log_density(values) for mode in modes], axis=0)
            aim = log_density(values)
        return np.column_stack([start, np.where(np.isfinite(aim), aim, -1e300)])

    values, logs, reached = np.empty((0, len(modes[0].centre))), np.empty((0, 2)), 0.0
    # Where the density is 0 over most of the start, more particles are needed to find the rest.
    while len(values) < _MOST_STARTS * count and np.sum(logs[:, 1] > -1e299) < count / 2:
        more = np.vstack([mode.draw(-(-count // len(modes)), random) for mode in modes])
        values, logs = np.vstack([values, more]), np.vstack([logs, evaluated(more)])
    for _ in range(_MOST_STAGES):
        gains = logs[:, 1] - logs[:, 0]
        if (possible := np.sum(gains > -1e299)) <= 2 * values.shape[1]:
            break
        step = _longest_step(gains, 1 - reached, _EVEN * possible)
        weights, reached = softmax(step * gains), reached + step
        kept = _resampled(weights, count, random)
        values, logs = values[kept], logs[kept]
        _move(values, logs, evaluated, np.array([1 - reached, reached]), random)
        if reached > 1 - 1e-9:
            return values[random.permutation(count)]
    return np.full((count, values.shape[1]), np.nan)


def _move(
    values: Array, logs: Array, evaluated: LogDensity, blend: Array, random: np.random.Generator
) -> None:
    """In place, until most particles have moved and the cloud has stopped spreading."""
    count, size = values.shape
    fresh, rate, volume = np.zeros(count, dtype=bool), 1.0, -np.inf
    for _ in range(_EARLY_SWEEPS if blend[0] > 1e-9 else _LAST_SWEEPS):
        fitted = Student.about(values.mean(axis=0), np.atleast_2d(np.cov(values.T)))
        earlier, volume = volume, np.log(np.diag(fitted.root)).mean()
        if fresh.mean() >= _MOVED and volume - earlier < _SPREADING:
            return
        # Few fresh draws are accepted where the density is far from a t: a local step follows.
        if is_fresh := rate > 0.25:
            proposed = fitted.draw(count, random)
            odds = fitted.log_density(values) - fitted.log_density(proposed)
        else:
            lengths = 10 ** random.uniform(-1, 0.2, (count, 1)) / np.sqrt(size)
            apart = values[random.permutation(count)] - values[random.permutation(count)]
            proposed, odds = values + lengths * apart, np.zeros(count)
        new = evaluated(proposed)
        accepted = -random.exponential(size=count) < (new - logs) @ blend + odds
        values[accepted], logs[accepted] = proposed[accepted], new[accepted]
        fresh |= accepted & is_fresh
        rate = accepted.mean() if is_fresh else 1.0


def _longest_step(gains: Array, most: float, effective: float) -> float:
    """The power of the gains, up to `most`, that leaves this effective number of particles."""
    steps = most * np.geomspace(1, 1e-6, 120)
    sizes = 1 / np.sum(softmax(steps[:, None] * gains, axis=1) ** 2, axis=1)
    return float(steps[np.argmax(sizes >= min(effective, sizes[-1]))])


def _resampled(weights: Array, count: int, random: np.random.Generator) -> Indices:
    """Systematically: each particle is kept within one of its expected number of times."""
    marks = (random.random() + np.arange(count)) / count
    return np.searchsorted(np.cumsum(weights), marks).clip(max=len(weights) - 1)
