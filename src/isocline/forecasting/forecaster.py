"""What the forecasters of all designs offer, and the slots of a culture that was never grown."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from isocline.data.experiment import Array, Experiment, Indices
from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.designs.covariates import moved_estimates
from isocline.fitting.predictors.variation import KINDS
from isocline.inference.draws import Draws

_NUDGE = 1e-3
_NUMBERS_AT_ONCE = 2_000_000


class Forecaster(ABC):
    """A *row* is one later count: of `species` in the culture `cultures`, at `times`.

    `observed` is that count where the cultures have it, and NaN otherwise. One under a detection
    limit is NaN too, and has that limit in `limits`.
    """

    cultures: Indices
    species: Indices
    times: Array
    observed: Array
    limits: Array | float = np.nan

    @abstractmethod
    def expected(self, estimates: Array) -> Array:
        """(set, row) without noise, in an average block and the conditions `at`."""

    @abstractmethod
    def simulated(self, draws: Draws, random: np.random.Generator) -> tuple[Array, Array]:
        """(draw, row) in new blocks: without noise, and with it. A runaway is infinite."""

    @abstractmethod
    def standardised(self, estimates: Array, counts: Array) -> Array:
        """(set, row): the errors of `counts`, as independent ones of variance 1.

        The variances are those of the first set.
        """

    def linearised(self, estimates: Array, counts: Array, axes: Array) -> tuple[Array, Array]:
        """For one set: `standardised`, and how fast it falls along each column of `axes`."""
        errors = self.standardised(np.vstack([estimates, estimates + _NUDGE * axes.T]), counts)
        with np.errstate(invalid="ignore"):
            return errors[0], (errors[0] - errors[1:]).T / _NUDGE


def drawn_slots(
    fit: FittedModel, data: Experiment, draws: Draws, random: np.random.Generator
) -> Iterator[tuple[Array, Array, Array]]:
    """Batches of draws: estimates, working and `variation` slots by culture, and all values."""
    fitted, problem = fit.parameterisation, fit.parts[0].problem
    usable = np.flatnonzero(np.isfinite(draws.estimates).all(axis=1))
    batches = 1 + len(usable) * len(data) * fitted.size // _NUMBERS_AT_ONCE
    for rows in np.array_split(usable, batches) if len(usable) else ():
        slots = plain_slots(fit, draws.estimates[rows], len(data))
        if data.covariates:
            slots[..., : fitted.size] = moved_estimates(
                fitted, problem.parameters, draws.values[rows], data.covariates
            )
        for block, spread in fit.random_blocks.items():
            first = block.design.cultures == 0
            places = np.unique(block.design.places[first], return_inverse=True)[1]
            effects = random.normal(0, spread, (len(rows), len(data), places.max() + 1))
            slots[..., block.design.slots[first]] += (
                effects[..., places] * block.design.factors[first]
            )
        yield draws.estimates[rows], slots, draws.values[rows]


def plain_slots(fit: FittedModel, estimates: Array, cultures: int) -> Array:
    size = fit.parameterisation.size
    slots = np.zeros((len(estimates), cultures, size + len(KINDS) * len(fit.species)))
    slots[..., :size] = estimates[:, None, :size]
    return slots


def gamma_counts(mean: Array, variance: Array, random: np.random.Generator) -> Array:
    """Counts with these moments, which are never negative."""
    with np.errstate(all="ignore"):
        usable = (mean > 0) & (variance > 0) & np.isfinite(mean**2 / variance)
        shape, scale = (np.where(usable, x, 1.0) for x in (mean**2 / variance, variance / mean))
    return np.where(usable, random.gamma(shape, scale), mean)
