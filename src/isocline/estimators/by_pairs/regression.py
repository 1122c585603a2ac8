"""The solution of one species' regression.

Under shrinkage the effects of other species are normal about a common value, with a standard
deviation τ. That has a half-Cauchy prior, and its posterior is found on a grid by Laplace's
approximation.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import softmax

from isocline.data.experiment import Array, Indices, Mask
from isocline.estimators.by_pairs.conditions import BLOCK_SPREADS, Conditions
from isocline.estimators.by_pairs.sample import PAIRWISE, SHRUNK, TWO, Sample
from isocline.fitting.least_squares import Quadratic, covariance, descend, inverse
from isocline.fitting.plain_data import PlainData
from isocline.fitting.problem import Problem
from isocline.fitting.solution import Solution
from isocline.fitting.solvers.optimum import Optimum
from isocline.fitting.solvers.shrinkage import spread_support
from isocline.models.crowding import POWERS, log_share

# Of τ, in units of a typical coefficient.
_SPREADS, _NEARLY_FREE = np.geomspace(0.01, 100, 21), 1e4


@dataclass(frozen=True, eq=False)
class Regression(PlainData):
    """`path` has the best values at each τ of `spreads`, whose posterior is `support`.

    Without shrinkage there is one τ, which is infinite. `centring` takes values to the departures
    of the shrunk ones from their mean. `precision` is that of the prior of each effect of a
    covariate or block, and 0 for the other values.
    """

    sample: Sample
    ties: Array
    problem: Problem
    centring: Array
    precision: Array
    spreads: Array
    path: Array
    support: Array
    converged: bool = False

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
        priors = np.diag(self.precision**0.5)[self.precision > 0]
        return np.vstack([rows, self.centring / self.spread, priors])

    @property
    def core(self) -> int:
        """The number of values before the effects of covariates and blocks."""
        return len(self.precision) - len(self.sample.conditions)

    def places(self, *names: str) -> Indices:
        """Where these sets of effects stand among the values."""
        return self.core + np.flatnonzero(np.isin(self.sample.conditions.names, names))

    @cached_property
    def block_support(self) -> dict[str, Array]:
        """For each set of random effects, the posterior of its spread over BLOCK_SPREADS."""
        spread, found = inverse(self._jacobian.T @ self._jacobian), {}
        for name in self.sample.conditions.random:
            places = self.places(name)
            own, now = spread[np.ix_(places, places)], self.precision[places[0]] ** -0.5
            found[name] = spread_support(own, self.values[places], now, BLOCK_SPREADS)
        return found

    @property
    def block_spreads(self) -> dict[str, float]:
        """The medians of `block_support`."""
        return {
            name: float(BLOCK_SPREADS[np.searchsorted(support.cumsum(), 0.5)])
            for name, support in self.block_support.items()
        }

    def moved(self, values: Array, conditions: Conditions) -> Array:
        """Rows of values, with λ and the coefficients as in the one row of `conditions`."""
        first = self.core
        vigour, own, others = conditions.logs(values[:, first : first + len(conditions)])
        result = values.copy()
        result[:, :1] += vigour
        within = self.ties[self.sample.own] > 0
        result[:, 1 : 1 + len(within)] *= np.exp(np.where(within, own, others))
        return result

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
        return covariance(self._jacobian, self.variance)

    @property
    def variance(self) -> float:
        """The most likely dispersion of counts is too small by the df that the mean used."""
        return 1.0 if self.problem.likelihood.free_scale else len(self.sample) / self.residual_df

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
        if self.core > end:
            power = np.exp(values[:, end])
        return np.exp(values[:, 0]), values[:, 1:end] @ self.ties.T, power

    def outputs(self, values: Array, densities: Array, logs: Array) -> Array:
        """(set, row) of one individual among these densities. `logs` are as `Conditions` gives."""
        fecundity, effects, power = self.natural(values)
        own = self.sample.own
        within = effects[:, [own]] * densities[:, own]
        with np.errstate(all="ignore"):
            crowding = within * np.exp(logs[1]) + (effects @ densities.T - within) * np.exp(logs[2])
            return fecundity[:, None] * np.exp(logs[0] + log_share(crowding, power[:, None]))

    def values_like(self, ties: Array, width: int) -> Array:
        """The nearest values under other ties."""
        fecundity, effects, power = (each[0] for each in self.natural(self.values[None]))
        own = np.r_[np.log(fecundity), effects @ ties / ties.sum(axis=0), np.log(power)]
        count = len(self.sample.conditions)
        return np.r_[own[: width - count], self.values[len(self.values) - count :]]

    def minimised(
        self,
        starts: Array,
        spreads: Array | float,
        tolerance: float = 1e-9,
        *,
        precision: Array | None = None,
        centres: Array | None = None,
        targets: Array | None = None,
    ) -> tuple[Array, Array, Mask]:
        """As `Problem.improve`, with each start's own τ, and a penalty on leaving its `centres`.

        Each start may have its own row of `precision` too.
        """
        from isocline.fitting.normal_equations import bounded_steps  # Loads Numba.

        priors = np.broadcast_to(self.precision if precision is None else precision, starts.shape)
        variances, diagonal = np.broadcast_to(spreads, len(starts)) ** 2, np.arange(starts.shape[1])

        def quadratic(values: Array, rows: Indices) -> Quadratic:
            aims = None if targets is None else targets[rows]
            totals, gradient, curvature = self.problem.quadratic(values, None, aims)
            departures = values if centres is None else values - centres[rows]
            pull = departures @ self.centring / variances[rows, None] + priors[rows] * departures
            curvature += self.centring / variances[rows, None, None]
            curvature[:, diagonal, diagonal] += priors[rows]
            return totals + np.sum(pull * departures, axis=1), gradient + pull, curvature

        ends = self.problem.parameters.bounds
        return descend(quadratic, starts, ends, 300, tolerance, steps=bounded_steps, relative=False)


def regress(sample: Sample, structure: str, *, known_scatter: bool = False) -> Regression:
    """Each structure starts from the next simpler one. `known_scatter` holds the dispersion."""
    if structure == SHRUNK and np.sum(sample.met & sample.others) < 2:
        structure = PAIRWISE
    ties = sample.ties(structure)
    problem = sample.problem(ties)
    width = len(problem.parameters)
    centring, spreads = np.zeros((width, width)), np.array([np.inf])
    flat = np.r_[np.log(sample.outputs.mean()), np.zeros(width - 1)]
    precision = np.r_[np.zeros(width - len(sample.conditions)), sample.conditions.first_precision]

    if structure in (PAIRWISE, SHRUNK):
        simpler = regress(sample, TWO, known_scatter=known_scatter)
        problem = replace(problem, likelihood=simpler.problem.likelihood)
        starts = np.array([simpler.values_like(ties, width), flat])
        precision[precision > 0] = simpler.precision[simpler.precision > 0]
    else:
        starts = np.tile(flat, (3, 1))
        starts[1:, 0] += [0.7, 2.0]
        starts[1:, 1 : 1 + ties.shape[1]] = sample.unit * np.array([[1.0], [10.0]])
        if not known_scatter:
            problem = _rescaled(problem, flat, np.zeros(len(sample)))
    found = Regression(sample, ties, problem, centring, precision, spreads, starts, np.ones(1))
    found = _solved(_with_shrinkage(found) if structure == SHRUNK else found)

    rough = structure in (SHRUNK, TWO) or sample.conditions.random
    for left in reversed(range(0 if known_scatter else 12)):
        precision = found.precision.copy()
        for name, spread in found.block_spreads.items():
            precision[found.places(name)] = spread**-2
        settled = np.allclose(precision, found.precision, rtol=0.5)
        problem = _rescaled(found.problem, found.values, found.leverage)
        before, after = (each.totals(found.values[None])[0] for each in (found.problem, problem))
        found = replace(found, problem=problem)
        if not left or (settled and abs(after - before) < (0.1 if rough else 1e-4)):
            break
        found = _solved(replace(found, precision=precision))
    return found


def _with_shrinkage(plain: Regression) -> Regression:
    """With each τ, and where its search begins. The first start has one common coefficient.

    With a fitted power that fit can be a step, of huge coefficients and a tiny power, which says
    only whether there is a neighbour. So the nearly free fit sets the scale, and is a start too.
    """
    sample, common, centring = plain.sample, plain.path[0], plain.centring.copy()
    shrunk = 1 + np.flatnonzero(sample.others @ plain.ties)
    centring[np.ix_(shrunk, shrunk)] = np.eye(len(shrunk)) - 1 / len(shrunk)
    centred = replace(plain, centring=centring)
    if sample.model in POWERS:
        spreads = _SPREADS * np.hypot(sample.unit, common[shrunk[0]])
        return replace(centred, spreads=spreads, path=np.tile(common, (len(spreads), 1)))
    free, totals, _ = centred.minimised(plain.path, _NEARLY_FREE * sample.unit, 1e-3)
    both = np.array([common, free[totals.argmin()]])
    spreads = _SPREADS * np.hypot(sample.unit, np.median(np.abs(both[1, shrunk])))
    found, totals, _ = centred.minimised(np.tile(both, (len(spreads), 1)), spreads.repeat(2), 1e-3)
    better = 2 * np.arange(len(spreads)) + totals.reshape(-1, 2).argmin(axis=1)
    return replace(centred, spreads=spreads, path=found[better])


def _solved(start: Regression) -> Regression:
    """From the rows of its `path`: one for each τ or, without shrinkage, any number."""
    sample, ties, centring, spreads = start.sample, start.ties, start.centring, start.spreads
    if len(spreads) == 1:
        path, totals, converged = start.minimised(start.path, spreads)
        best = totals.argmin()
        return replace(start, path=path[[best]], converged=bool(converged[best]))
    path, totals, converged = start.minimised(start.path, spreads, 1e-5)
    curvature = start.problem.quadratic(path)[2] + centring / spreads[:, None, None] ** 2
    curvature += np.diag(start.precision)
    # The floor gives a direction that nothing determines the same volume at every τ.
    floor = np.diag(1e-9 * np.diag(curvature[-1]) + 1e-200)
    volume = np.linalg.slogdet(curvature + floor)[1] + 2 * np.trace(centring) * np.log(spreads)
    if sample.model not in POWERS:
        # A flat prior would reward huge coefficients, where the likelihood is flat too.
        effects, shrunk = path[:, 1 : 1 + ties.shape[1]], sample.others @ ties > 0
        unshrunk = np.column_stack([effects[:, ~shrunk], effects[:, shrunk].mean(axis=1)])
        volume += 2 * np.log(np.hypot(sample.unit, unshrunk)).sum(axis=1)
    support = softmax(np.log(_SPREADS / (1 + _SPREADS**2)) - (totals + volume) / 2)
    return replace(start, path=path, support=support, converged=bool(converged[support.argmax()]))


def _rescaled(problem: Problem, values: Array, leverage: Array) -> Problem:
    """With the dispersion estimated, so that a total is a deviance."""
    mean, weights = problem.predicted(values[None])[0], problem.observations.weights
    alike = np.zeros(len(problem), dtype=np.int64)
    likelihood = problem.likelihood.refined(problem.targets, mean, weights, alike, leverage)
    # One number for all the rows, so that it serves for others too.
    scalars = {name: np.ravel(value)[0] for name, value in vars(likelihood).items()}
    return replace(problem, likelihood=replace(likelihood, **scalars))
