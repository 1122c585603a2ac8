"""Weak priors, free of units, on the shape of a species' growth and not on any model's parameters.

A *trait* is a ratio of growth rates at densities that the experiment reached: growth when rare
against the fastest seen, a competitor's effect against the species' own, and so on. A model with k
parameters gets a prior on the first k traits that it can vary. So every model, a user's too, is
held to the same expectations. Each trait is on a scale that is logarithmic but passes through 0,
and has Student's tails, so facilitation or an Allee effect is unexpected and not ruled out.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import gammaln

from isocline.data.experiment import Array, Indices
from isocline.fitting.least_squares import Quadratic
from isocline.policy import PRIOR_SPREADS, PRIOR_TAILS

# Values (set, value) and densities (point, species), own first -> per-capita growth (set, point),
# and its slopes (set, point, value).
Growth = Callable[[Array, Array], tuple[Array, Array]]

# Of the highest density. Some formulas have no value at 0.
_RARE = 1e-3
_SHARES = np.array([1.0, 0.5, 0.25])
_NUDGE, _SOLVED, _MOST_STEPS = 1e-5, 1e-5, 20
_LOG_PEAK = (
    gammaln((PRIOR_TAILS + 1) / 2) - gammaln(PRIOR_TAILS / 2) - np.log(PRIOR_TAILS * np.pi) / 2
)


@dataclass(frozen=True, eq=False)
class GrowthPrior:
    """For one species, whose values stand at `places`. `highest` densities are own first, and
    `pace` is about the fastest growth seen. `free` are those of its values that may vary."""

    growth: Growth
    species: tuple[str, ...]
    highest: Array
    pace: float
    places: Indices
    free: Indices
    chosen: tuple[int, ...] = ()

    @cached_property
    def points(self) -> Array:
        """All rare; each species at each of `_SHARES`; each competitor and itself at half; all."""
        each = np.eye(len(self.highest))
        alone = (each[:, None] * _SHARES[:, None]).reshape(-1, len(each))
        shares = np.vstack([0 * each[0], alone, (each[0] + each[1:]) / 2, each.sum(axis=0)])
        return np.maximum(shares, _RARE) * self.highest

    @property
    def expected(self) -> Array:
        """Growth at the `points` where every trait is as the prior expects."""
        return self.pace * (1 - (self.points / self.highest).sum(axis=1))

    @property
    def meanings(self) -> list[str]:
        """Of the first traits, on which an outcome chiefly depends."""
        own, *others = self.species
        words = [f"the growth of {own} when rare", f"how {own} limits itself"]
        words += [f"the effect of {other} on {own}" for other in others]
        return [words[k] for k in self.chosen if k < len(words)]

    def for_values_like(self, usual: Array) -> Self | None:
        """With its traits chosen; or None, if some of the values change no trait."""
        jacobian = replace(self, chosen=tuple(range(4 * len(self.highest)))).scored(usual[None])[1][
            0
        ]
        jacobian = jacobian / np.linalg.norm(jacobian, axis=0).clip(1e-300)
        chosen: list[int] = []
        for trait in range(len(jacobian)) if np.isfinite(jacobian).all() else ():
            if np.linalg.matrix_rank(jacobian[[*chosen, trait]], 1e-7) > len(chosen):
                chosen.append(trait)
        return replace(self, chosen=tuple(chosen)) if len(chosen) == len(self.free) else None

    def scored(self, values: Array) -> tuple[Array, Array]:
        """The traits (set, trait) in units of their priors, and their slopes by the free values."""
        with np.errstate(all="ignore"):
            rates, slopes = self.growth(values[:, self.places], self.points)
            # The sets go last, since NumPy is slow along short axes.
            slopes = np.ascontiguousarray(slopes.transpose(1, 2, 0)[:, self.free])
            nudges = _NUDGE * self.pace / np.maximum(np.abs(slopes).max(axis=0), 1e-300)
            rates, moves, count = rates.T[:, None], nudges * slopes, len(self.free)
            traits = self._traits(np.concatenate([rates + moves, rates - moves, rates], axis=1))
            jacobian = (traits[:, :count] - traits[:, count:-1]) / (2 * nudges)
            return traits[:, -1].T, jacobian.transpose(2, 0, 1)

    def solved(self, traits: Array, start: Array) -> Array:
        """This species' values for each row of traits, by Newton's method from the values `start`.

        They are NaN where the model has no such traits.
        """
        values, own = np.tile(start, (len(traits), 1)), self.places[self.free]
        first, slopes = self.scored(start[None])
        gaps, jacobians = traits - first, np.tile(slopes, (len(traits), 1, 1))
        left, reach = np.linalg.norm(gaps, axis=1), np.ones(len(traits))
        for step in range(_MOST_STEPS):
            if not len(rows := np.flatnonzero(((left > _SOLVED) | (not step)) & (reach > 1e-3))):
                break
            trial = values[rows]
            trial[:, own] += (
                reach[rows, None] * np.linalg.solve(jacobians[rows], gaps[rows, :, None])[..., 0]
            )
            reached, slopes = self.scored(trial)
            with np.errstate(all="ignore"):
                distance = np.linalg.norm(traits[rows] - reached, axis=1)
                closer = (distance < left[rows]) & np.isfinite(np.linalg.slogdet(slopes)[1])
            moved = rows[closer]
            values[moved], jacobians[moved], left[moved] = (
                trial[closer],
                slopes[closer],
                distance[closer],
            )
            gaps[moved] = traits[moved] - reached[closer]
            reach[rows] = np.where(closer, np.minimum(2 * reach[rows], 1), reach[rows] / 4)
        return np.where(left[:, None] > _SOLVED, np.nan, values[:, self.places])

    def term(self, values: Array) -> Quadratic:
        """The traits' deviance, as `Problem.improve` takes a further term."""
        traits, jacobian = self.scored(values)
        usable = np.isfinite(traits).all(axis=1) & np.isfinite(jacobian).all(axis=(1, 2))
        traits[~usable], jacobian[~usable] = 0, 0
        weighted = jacobian * ((PRIOR_TAILS + 1) / (PRIOR_TAILS + traits**2))[..., None]
        gradient, curvature = np.zeros(values.shape), np.zeros((*values.shape, values.shape[1]))
        own = self.places[self.free]
        gradient[:, own] = np.einsum("st,stk->sk", traits, weighted)
        curvature[:, own[:, None], own] = np.swapaxes(weighted, 1, 2) @ jacobian
        return np.where(usable, _deviance(traits).sum(axis=1), np.inf), gradient, curvature

    def _traits(self, rates: Array) -> Array:
        """The first axis is of the `points`, and then of the traits."""
        count, rare = len(self.highest), rates[:1]
        lost = rare - rates[1:]
        whole, half, quarter = (lost[k : 3 * count : 3] for k in range(3))
        speed = np.hypot(rare, 0.1 * self.pace)
        own = np.hypot(whole[:1], 0.05 * speed)
        traits = [
            _about_one(rare / self.pace, 0.1) / PRIOR_SPREADS["growth"],
            _about_one(whole[:1] / speed, 0.1) / PRIOR_SPREADS["crowding"],
            _about_one(whole[1:] / own, 0.3) / PRIOR_SPREADS["competitor"],
        ]
        if max(self.chosen, default=0) > count:
            # The share of an effect that is felt at half the density: 0.5 to the power theta.
            early = 0.5 + (half - whole / 2) / np.hypot(whole, 0.3 * own)
            traits += [
                (np.arcsinh(20 * early) - np.arcsinh(20 * (1 - early))) / PRIOR_SPREADS["bend"],
                _departure(lost[3 * count : -1] - half[:1] - half[1:], own),
                _departure(2 * quarter - half, own),
            ]
        # Growth that has no value among all the species together is no model of them.
        return np.concatenate(traits)[list(self.chosen)] + 0 * lost[-1:]


def log_prior(traits: Array) -> Array:
    return np.sum(_LOG_PEAK - _deviance(traits) / 2, axis=-1)


def _about_one(ratio: Array, small: float) -> Array:
    """Its logarithm, but for values that are `small` or negative."""
    return np.arcsinh(ratio / small) - np.arcsinh(1 / small)


def _departure(gap: Array, own: Array) -> Array:
    return np.arcsinh(4 * gap / own) / PRIOR_SPREADS["bend"]


def _deviance(traits: Array) -> Array:
    return (PRIOR_TAILS + 1) * np.log1p(traits**2 / PRIOR_TAILS)
