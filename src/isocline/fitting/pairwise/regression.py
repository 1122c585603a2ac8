"""One species' outcomes against its neighbours: the problem, and its solution.

The values are log λ, a coefficient for each column of the design, and for Hassell's model log c.
Under shrinkage the effects of other species are normal about a common value, with a standard
deviation τ. That has a half-Cauchy prior, and its posterior is found on a grid by Laplace's
approximation.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import softmax

from isocline.data.experiment import Array, Indices, Mask
from isocline.fitting.least_squares import Quadratic, covariance, descend, inverse
from isocline.fitting.likelihood import Likelihood
from isocline.fitting.parameters import MODEL, Block, Parameters
from isocline.fitting.plain_data import PlainData
from isocline.fitting.predictors import Prediction
from isocline.fitting.problem import Observations, Problem
from isocline.fitting.solution import Solution
from isocline.fitting.solvers.optimum import Optimum
from isocline.models import Model
from isocline.models.crowding import POWERS, log_share, log_share_slope

NONE, COMMON, PAIRWISE, SHRUNK = "none", "one common", "pairwise", "pairwise, shrunk"
# Within and between species: what shrinkage tends to.
_TWO = "two"

POWER_LIMITS = (0.1, 20.0)
# Times the highest output seen. A λ beyond the first is running away, and the search ends it.
RUNAWAY, _HIGHEST = 30.0, 1000.0
# Of τ, in units of a typical coefficient.
_SPREADS = np.geomspace(0.01, 100, 21)


@dataclass(frozen=True, eq=False)
class Sample:
    """One species' rows. `founders` made each outcome, and `densities` has a column per species."""

    model: Model
    own: int
    densities: Array
    founders: Array
    observations: Observations
    likelihood: Likelihood
    competitive: bool

    def __len__(self) -> int:
        return len(self.founders)

    def select(self, rows: Indices) -> Self:
        return replace(
            self,
            densities=self.densities[rows],
            founders=self.founders[rows],
            observations=self.observations.select(rows),
        )

    @property
    def outputs(self) -> Array:
        return self.observations.counts / self.founders

    @property
    def met(self) -> Mask:
        return self.densities.sum(axis=0) > 0

    @property
    def others(self) -> Mask:
        return np.arange(self.densities.shape[1]) != self.own

    @property
    def unit(self) -> float:
        """The coefficient at which a usual neighbourhood has a crowding of 1."""
        totals = self.densities.sum(axis=1)
        return float(1 / totals[totals > 0].mean()) if totals.any() else 1.0

    def ties(self, structure: str) -> Array:
        """(species, coefficient): 1 where a coefficient is the effect of that species."""
        each = np.eye(len(self.others))
        if structure == SHRUNK:
            return each[:, self.met | self.others]
        columns = {
            NONE: each[:, :0],
            COMMON: np.ones((len(each), 1)),
            _TWO: np.column_stack([~self.others, self.others]).astype(float),
            PAIRWISE: each,
        }[structure]
        return columns[:, self.met @ columns > 0]

    def problem(self, ties: Array) -> Problem:
        design = self.densities @ ties
        largest = np.full(ties.shape[1], 1e6 * self.unit)
        top = np.log(_HIGHEST * self.outputs.max())
        low = [-np.inf, *(0 * largest if self.competitive else -largest)]
        high = [top, *largest]
        # Without competition there is no curve to shape.
        power = POWERS.get(self.model) if ties.size else 1.0
        if power is None:
            low, high = [*low, np.log(POWER_LIMITS[0])], [*high, np.log(POWER_LIMITS[1])]
        block = Block.common(MODEL, np.arange(len(low)), 1, low, high)
        parameters = Parameters((block,), np.zeros((1, len(low))))
        predictor = Crowding(design, self.founders, power)
        return Problem(parameters, predictor, self.likelihood, self.observations)


@dataclass(frozen=True, eq=False)
class Crowding:
    """Predicts founders × λ × h(design @ coefficients). A `power` of None is fitted."""

    design: Array
    founders: Array
    power: float | None

    @property
    def cultures(self) -> Indices:
        return np.zeros(len(self.design), dtype=np.int64)

    def predict(self, slots: Array, wanted: Indices) -> Prediction:
        values, end = slots[:, 0], 1 + self.design.shape[1]
        power = np.exp(values[:, end:]) if self.power is None else self.power
        crowding = values[:, 1:end] @ self.design.T
        share, slope = log_share(crowding, power), log_share_slope(crowding, power)
        jacobian = np.empty((*crowding.shape, values.shape[1]))
        with np.errstate(all="ignore"):
            jacobian[..., 0] = mean = self.founders * np.exp(values[:, :1] + share)
            np.multiply((mean * slope)[..., None], self.design, out=jacobian[..., 1:end])
            if self.power is None:
                jacobian[..., end] = mean * (share - crowding * slope)
        return Prediction(mean, jacobian)


@dataclass(frozen=True, eq=False)
class Regression(PlainData):
    """`path` has the best values at each τ of `spreads`, whose posterior is `support`.

    Without shrinkage there is one τ, which is infinite. `centring` takes values to the departures
    of the shrunk ones from their mean.
    """

    sample: Sample
    ties: Array
    problem: Problem
    centring: Array
    spreads: Array
    path: Array
    support: Array
    converged: bool

    @property
    def values(self) -> Array:
        return self.path[self.support.argmax()]

    @property
    def spread(self) -> float:
        return float(self.spreads[self.support.argmax()])

    @cached_property
    def solution(self) -> Solution:
        return Solution.of((), Optimum(self.problem, self.values, self.converged))

    @cached_property
    def _jacobian(self) -> Array:
        """Of the residuals, with the penalty's rows below."""
        rows = self.problem.approximated(self.values).linearised(self.values)[1]
        return np.vstack([rows, self.centring / self.spread])

    @cached_property
    def leverage(self) -> Array:
        rows = self._jacobian[: len(self.sample)]
        return np.sum(rows @ inverse(self._jacobian.T @ self._jacobian) * rows, axis=1)

    @property
    def size(self) -> float:
        """The effective number of parameters of the mean."""
        return float(self.leverage.sum())

    @property
    def residual_df(self) -> float:
        return max(len(self.sample) - self.size, 1.0)

    @cached_property
    def covariance(self) -> Array:
        """NaN for a value that the design leaves undetermined."""
        # The most likely dispersion of counts is too small by the df that the mean used.
        unbiased = self.problem.likelihood.free_scale
        return covariance(self._jacobian, 1.0 if unbiased else len(self.sample) / self.residual_df)

    @property
    def aicc(self) -> float:
        size = self.size + 1
        spare = len(self.sample) - size - 1
        if spare < 0.5:
            return np.inf
        return -2 * self.solution.log_likelihood + 2 * size + 2 * size * (size + 1) / spare

    def natural(self, values: Array) -> tuple[Array, Array, Array]:
        """For rows of values: λ, the effect of each species on the crowding, and the power."""
        end = 1 + self.ties.shape[1]
        power = np.full(len(values), POWERS.get(self.sample.model, 1.0))
        if values.shape[1] > end:
            power = np.exp(values[:, end])
        return np.exp(values[:, 0]), values[:, 1:end] @ self.ties.T, power

    def values_like(self, ties: Array, width: int) -> Array:
        """The nearest values under other ties."""
        fecundity, effects, power = (each[0] for each in self.natural(self.values[None]))
        return np.r_[np.log(fecundity), effects @ ties / ties.sum(axis=0), np.log(power)][:width]

    def residuals_of(self, other: Sample, rows: Indices) -> Array:
        """In some rows of another sample. NaN where the prediction lies beyond a pole."""
        return other.problem(self.ties).residuals(self.values[None])[0, rows]


def minimise(
    problem: Problem,
    starts: Array,
    centring: Array,
    spreads: Array,
    *,
    centres: Array | None = None,
    targets: Array | None = None,
    tolerance: float = 1e-9,
) -> tuple[Array, Array, Mask]:
    """As `Problem.improve`, with each start's own τ, and a penalty on leaving its `centres`."""
    from isocline.fitting.assembly import bounded_steps  # Loads Numba.

    def quadratic(values: Array, rows: Indices) -> Quadratic:
        aims = None if targets is None else targets[rows]
        totals, gradient, curvature = problem.quadratic(values, None, aims)
        precision = spreads[rows, None] ** -2.0
        gaps = (values if centres is None else values - centres[rows]) @ centring
        return (
            totals + np.sum(precision * gaps**2, axis=1),
            gradient + precision * gaps,
            curvature + precision[..., None] * centring,
        )

    bounds = problem.parameters.bounds
    return descend(quadratic, starts, bounds, 300, tolerance, steps=bounded_steps, relative=False)


def regress(sample: Sample, structure: str, *, known_scatter: bool = False) -> Regression:
    """Each structure starts from the next simpler one. `known_scatter` holds the dispersion."""
    if structure == SHRUNK and np.sum(sample.met & sample.others) < 2:
        structure = PAIRWISE
    ties = sample.ties(structure)
    problem = sample.problem(ties)
    width = len(problem.parameters)
    centring, spreads = np.zeros((width, width)), np.array([np.inf])
    flat = np.r_[np.log(sample.outputs.mean()), np.zeros(width - 1)]

    if structure in (PAIRWISE, SHRUNK):
        simpler = regress(sample, _TWO, known_scatter=known_scatter)
        problem = replace(problem, likelihood=simpler.problem.likelihood)
        starts = np.array([simpler.values_like(ties, width), flat])
    else:
        steep = np.tile(flat, (2, 1))
        steep[:, 0] += [0.7, 2.0]
        steep[:, 1 : 1 + ties.shape[1]] = sample.unit * np.array([[1.0], [10.0]])
        starts = np.vstack([flat, steep])
        if not known_scatter:
            problem = _rescaled(problem, flat, np.zeros(len(sample)))
    if structure == SHRUNK:
        shrunk = 1 + np.flatnonzero(sample.others @ ties)
        centring[np.ix_(shrunk, shrunk)] = np.eye(len(shrunk)) - 1 / len(shrunk)
        spreads = _SPREADS * np.hypot(sample.unit, starts[0, shrunk[0]])
        starts = np.tile(starts[0], (len(spreads), 1))

    for _ in range(1 if known_scatter else 12):
        found = _solved(sample, ties, problem, starts, centring, spreads)
        if known_scatter:
            break
        problem, starts = _rescaled(problem, found.values, found.leverage), found.path
        before, after = (each.totals(found.values[None])[0] for each in (found.problem, problem))
        found = replace(found, problem=problem)
        if abs(after - before) < (0.1 if structure in (SHRUNK, _TWO) else 1e-4):
            break
    return found


def _rescaled(problem: Problem, values: Array, leverage: Array) -> Problem:
    """With the dispersion estimated, so that a total is a deviance."""
    mean, weights = problem.predicted(values[None])[0], problem.observations.weights
    alike = np.zeros(len(problem), dtype=np.int64)
    likelihood = problem.likelihood.refined(problem.targets, mean, weights, alike, leverage)
    # One number for all the rows, so that it serves for others too.
    scalars = {name: np.ravel(value)[0] for name, value in vars(likelihood).items()}
    return replace(problem, likelihood=replace(likelihood, **scalars))


def _solved(
    sample: Sample, ties: Array, problem: Problem, starts: Array, centring: Array, spreads: Array
) -> Regression:
    if len(spreads) == 1:
        path, totals, converged = minimise(problem, starts, centring, spreads.repeat(len(starts)))
        best = totals.argmin()
        path, support = path[[best]], np.ones(1)
    else:
        path, totals, converged = minimise(problem, starts, centring, spreads, tolerance=1e-5)
        curvature = problem.quadratic(path)[2] + centring / spreads[:, None, None] ** 2
        # The floor gives a direction that nothing determines the same volume at every τ.
        floor = np.diag(1e-9 * np.diag(curvature[-1]) + 1e-200)
        volume = np.linalg.slogdet(curvature + floor)[1] + 2 * np.trace(centring) * np.log(spreads)
        support = softmax(np.log(_SPREADS / (1 + _SPREADS**2)) - (totals + volume) / 2)
        best = support.argmax()
    return Regression(
        sample, ties, problem, centring, spreads, path, support, converged=bool(converged[best])
    )
