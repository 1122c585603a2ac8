"""The posterior of one solved problem under weak priors: its modes, its evidence, and draws.

It is sampled in the priors' traits, and any lags. Data measure those almost directly, so there it
is nearly normal, however curved a ridge the model's own values lie on. Starting densities and the
effects of blocks and covariates follow linearly, and the sizes of noise stay as fitted. Doubt about
those sizes gives the likelihood Student's tails, as it does exactly in a linear model.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.special import logsumexp, stdtrit

from isocline.data.experiment import Array, Indices
from isocline.fitting.least_squares import Quadratic, inverse
from isocline.fitting.linear_noise import jittered
from isocline.fitting.parameters import NOISE, PERSISTENCE, STARTS
from isocline.fitting.problem import Problem
from isocline.fitting.solution import Solution
from isocline.fitting.solvers.variance_components import location_of, roots
from isocline.inference.priors import GrowthPrior, log_prior
from isocline.inference.sampling import TAILS, Student, sample

_FEWEST_PARTICLES = 150
# With every trait known to this share of its prior's spread, the posterior is as good as normal.
_PRECISE = 0.01
# A further mode is kept if it is this many squared errors away, with at least this log share.
_APART, _FAINT = 4.0, -6.0


@dataclass(frozen=True, eq=False)
class Mode:
    """`traits` and their `covariance` end with any lags. `slopes` are those of all the `values` by
    them, and `information` is of those values. `rise` is the deviance above the optimum's."""

    values: Array
    traits: Array
    covariance: Array
    slopes: Array
    information: Array
    rise: float
    log_mass: float

    def distance(self, traits: Array) -> Array:
        gaps = traits - self.traits
        return np.sum(gaps @ inverse(self.covariance) * gaps, axis=-1)


@dataclass(frozen=True, eq=False)
class Posterior:
    """`starts` are rows of values to search from. With `robust`, the scatter need not be even."""

    part: Solution
    problem: Problem
    priors: Sequence[GrowthPrior]
    starts: Array
    robust: bool = False

    @cached_property
    def _lags(self) -> Indices:
        """The values whose prior is flat between their bounds."""
        held = np.concatenate([each.places for each in self.priors])
        return np.setdiff1d(np.arange(self.part.shared), held)

    @cached_property
    def _sampled(self) -> Indices:
        return np.concatenate([*(each.places[each.free] for each in self.priors), self._lags])

    @cached_property
    def _following(self) -> Indices:
        location = location_of(self.problem)
        return location[location >= self.part.shared]

    @cached_property
    def _least(self) -> float:
        if self.problem is self.part.problem:
            return self.part.total
        return float(self.problem.totals(self.part.values[None])[0])

    def by_prior(self, traits: Array) -> list[Array]:
        """The last axis, split among the `priors`. The lags' part comes last."""
        return np.split(traits, np.cumsum([len(each.free) for each in self.priors]), axis=-1)

    def term(self, values: Array) -> Quadratic:
        """What the priors add to the problem's total."""
        terms = zip(*(each.term(values) for each in self.priors), strict=True)
        totals, gradient, curvature = (self.part.variance * np.sum(x, axis=0) for x in terms)
        return totals, gradient, curvature

    @cached_property
    def modes(self) -> list[Mode]:
        """The greatest first. There is none if no start is a model of growth."""
        problem, part = self.problem, self.part
        tolerance = 0.02 / (part.observations if problem.likelihood.squares else 1)
        values, totals, _ = problem.improve(
            self.starts, held=problem.parameters.places(NOISE, PERSISTENCE), extra=self.term,
            iterations=40, tolerance=tolerance,
        )  # fmt: skip
        found: list[Mode] = []
        for row in np.argsort(totals, kind="stable")[: np.isfinite(totals).sum()]:
            if found and totals[row] > totals.min() - 4 * _FAINT * part.variance:
                break
            mode = self._mode(values[row])
            if mode and all(each.distance(mode.traits) > _APART for each in found):
                found.append(mode)
        found.sort(key=lambda each: -each.log_mass)
        return [each for each in found if each.log_mass > found[0].log_mass + _FAINT]

    def _mode(self, values: Array) -> Mode | None:
        """By Laplace's approximation."""
        part, sampled, rest = self.part, self._sampled, self._following
        total, _, curvature = (each[0] for each in self.problem.quadratic(values[None]))
        information = (curvature + self.term(values[None])[2][0]) / part.variance
        spans = (part.bounds[1] - part.bounds[0])[self._lags]
        information[self._lags, self._lags] += 2 * np.pi / spans**2
        traits, jacobians = zip(*(each.scored(values[None]) for each in self.priors), strict=True)
        slopes = np.zeros((len(values), len(sampled)))
        try:
            slopes[sampled] = np.linalg.inv(
                block_diag(*(x[0] for x in jacobians), np.eye(len(spans)))
            )
            if len(rest):
                pull = information[np.ix_(rest, sampled)] @ slopes[sampled]
                slopes[rest] = -inverse(information[np.ix_(rest, rest)]) @ pull
            # Where a term has levelled off, rounding alone could leave this with no inverse.
            covariance = inverse(jittered(slopes.T @ information @ slopes, 1e-11))
            volume = np.log(np.diag(np.linalg.cholesky(2 * np.pi * covariance))).sum()
        except np.linalg.LinAlgError:
            return None
        rise, count = float(total - self._least) / part.variance, part.observations
        # A worse fit would have been given more noise, so its deviance grows as a logarithm.
        log_mass = volume - count * np.log1p(max(rise / count, -0.5)) / 2 - np.log(spans).sum()
        log_mass += log_prior(np.hstack(traits))[0]
        centre = np.append(np.hstack(traits), values[self._lags])
        mode = Mode(values, centre, covariance, slopes, information, rise, log_mass)
        return mode if np.isfinite(log_mass) else None

    @property
    def likeliest(self) -> Array:
        """The values at the greatest mode, or failing one at the optimum."""
        return self.modes[0].values if self.modes else self.part.values

    @property
    def pull(self) -> float:
        """How far the greatest mode lies from the optimum, in its own standard deviations."""
        optimum = self.part.values
        traits = [each.scored(optimum[None])[0][0] for each in self.priors]
        squares = (
            self.modes[0].distance(np.concatenate([*traits, optimum[self._lags]]))
            if self.modes
            else np.inf
        )
        return float(np.sqrt(np.nan_to_num(squares, nan=np.inf, posinf=np.inf)))

    @property
    def log_evidence(self) -> float:
        """A covariate's effects have no prior, and are charged as in AIC."""
        if not self.modes:
            return -np.inf
        parameters = self.problem.parameters
        common = sum(map(len, parameters.random_effects)) + len(parameters.places(STARTS))
        masses = logsumexp([each.log_mass for each in self.modes])
        return float(self.part.log_density + masses - (len(self._following) - common))

    @property
    def trait_spreads(self) -> list[Array]:
        """For each of the `priors`: at the greatest mode, as shares of its own."""
        return self.by_prior(np.sqrt(np.diag(self.modes[0].covariance)))[:-1]

    def draw(self, count: int, random: np.random.Generator) -> Array:
        """Rows of all the values. They are NaN if there is no mode."""
        if not self.modes:
            return np.full((count, len(self.part.values)), np.nan)
        near = [Student.about(each.traits, each.covariance) for each in self.modes]
        near += self._in_the_tails()
        drawn = np.full((count, len(self._sampled)), np.nan)
        if np.concatenate(self.trait_spreads).max() > _PRECISE:
            drawn = sample(self._log_density, near, max(count, _FEWEST_PARTICLES), random)[:count]
        if np.isnan(drawn).any():
            drawn = near[0].centre + random.standard_normal(drawn.shape) @ near[0].root.T
        values, rest = self._values_at(drawn), self._following
        if len(rest):
            root = roots(self.modes[0].information[np.ix_(rest, rest)])[1]
            values[:, rest] += random.standard_normal((count, root.shape[1])) @ root.T
        return values.clip(*self.part.bounds)

    def _in_the_tails(self) -> list[Student]:
        """A start that reaches as far as the likelihood does, where that rests on a few blocks."""
        (to_axes, _, df), mode = self._axes, self.modes[0]
        if df is None or not (few := df < TAILS).any():
            return []
        axes = to_axes[few] @ mode.slopes[self._sampled]
        along = mode.covariance @ axes.T
        wider = (stdtrit(df[few], 0.995) / stdtrit(TAILS, 0.995)) ** 2 - 1
        added = along * wider / np.sum(axes.T * along, axis=0) @ along.T
        return [Student.about(mode.traits, mode.covariance + added)]

    def _log_density(self, traits: Array) -> Array:
        values, (low, high) = self._values_at(traits), self.part.bounds
        inside = ((values >= low) & (values <= high))[:, self._sampled].all(axis=1)
        result = np.where(inside, log_prior(np.hstack(self.by_prior(traits)[:-1])), -np.inf)
        if inside.any():
            values, between = self._within_blocks(values[inside], traits[inside])
            totals = self.problem.totals(values.clip(low, high))
            rises = (totals + between - self._least) / self.part.variance
            result[inside] -= self._tempered(rises, traits[inside]) / 2
        return result

    def _within_blocks(self, values: Array, traits: Array) -> tuple[Array, Array | float]:
        """The values without their moves along the axes that blocks could take up, and the rise
        in the total from those. The blocks' effects would have to follow a narrow, curved ridge."""
        (to_axes, _, df), mode = self._axes, self.modes[0]
        if df is None or not self.problem.parameters.random_effects:
            return values, 0.0
        axes, few = to_axes @ mode.slopes[self._sampled], df < TAILS
        moves = (traits - mode.traits) @ axes[few].T
        pulled = to_axes[few] @ (mode.values - self.part.values)[self._sampled]
        inner = self._values_at(traits - moves @ np.linalg.pinv(axes)[:, few].T)
        return inner, np.sum((moves + pulled) ** 2 - pulled**2, axis=1)

    def _values_at(self, traits: Array) -> Array:
        """Found from the nearest mode. They are NaN where the model cannot have these traits."""
        nearest = np.argmin([each.distance(traits) for each in self.modes], axis=0)
        values = np.empty((len(traits), len(self.part.values)))
        for place, mode in enumerate(self.modes):
            rows = nearest == place
            values[rows] = mode.values + (traits[rows] - mode.traits) @ mode.slopes.T
            for prior, own in zip(self.priors, self.by_prior(traits[rows]), strict=False):
                values[np.ix_(rows, prior.places)] = prior.solved(own, mode.values)
        return values

    def _tempered(self, rises: Array, traits: Array) -> Array:
        """The deviance, scaled in each direction for the doubt about the noise there."""
        (to_axes, variances, df), mode = self._axes, self.modes[0]
        squares = ((traits - mode.traits) @ (to_axes @ mode.slopes[self._sampled]).T) ** 2 + 1e-300
        shares = squares / squares.sum(axis=1, keepdims=True) / variances
        rises = rises - min(mode.rise, 0)
        if df is None:
            scaled = (rises * shares.sum(axis=1) / self.part.residual_df).clip(-0.5)
            return (self.part.residual_df + len(self._sampled)) * np.log1p(scaled)
        tails = (df + 1) * np.log1p(rises.clip(0)[:, None] * shares / df)
        return tails.sum(axis=1) + rises.clip(max=0)

    @cached_property
    def _axes(self) -> tuple[Array, Array | float, Array | None]:
        """Rows that make the sampled values independent, the variance of each as a share of the
        likelihood's, and any degrees of freedom of its own."""
        part, location, sampled = self.part, location_of(self.problem), self._sampled
        if part.components is not None:
            spread, inner = np.zeros(part.information.shape), np.ix_(location, location)
            spread[inner] = inverse(part.information[inner])
            axes, df = part.components.axes(spread, np.eye(len(spread))[sampled])
            return axes.T @ inverse(spread[np.ix_(sampled, sampled)]), 1.0, df
        if not self.robust:
            return np.eye(len(sampled)), 1.0, None
        # The sandwich, from each count's error had it been left out (HC3).
        jacobian = self.problem.linearised(self.modes[0].values)[1]
        own, rest = jacobian[:, sampled], jacobian[:, self._following]
        basis, triangle = np.linalg.qr(own - rest @ np.linalg.lstsq(rest, own)[0])
        errors = part.residuals / np.maximum(1 - part.leverage, 0.05) / part.variance**0.5
        variances, turn = np.linalg.eigh(basis.T * errors**2 @ basis)
        return turn.T @ triangle, variances.clip(1e-3), None
