"""Generalised least squares: alternate between the values and the covariance that they imply."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from isocline.data.experiment import Array, Indices, Mask
from isocline.fitting.least_squares import inverse
from isocline.fitting.linear_noise import KINDS, Correlated, covariances, jittered
from isocline.fitting.predictors.consumption import Consumption
from isocline.fitting.predictors.linear_paths import LinearPaths
from isocline.fitting.problem import Problem
from isocline.fitting.solvers.multistart import SAME_DEVIANCE
from isocline.fitting.solvers.optimum import Optimum, Starts
from isocline.fitting.solvers.shrinkage import reshrunk

# As `linear_noise.covariances`.
Shapes = Callable[..., Iterator[tuple[Indices, Array]]]

_ROUNDS, _FOLLOWING_ROUNDS = 15, 3
_POISSON = KINDS.index("poisson")
# Counts are never taken to be more exact than this, or their covariance could not be inverted.
_LEAST_SIZE = 1e-10


def best_paths(problem: Problem, starts: Array, kinds: Mask) -> Optimum | None:
    """The starts are compared as if the counts were independent, with a scatter of a tenth."""
    likelihood, paths = problem.likelihood, problem.predictor
    assert isinstance(likelihood, Correlated) and isinstance(paths, LinearPaths)
    typical = paths.parameterisation.references[paths.species]
    spreads = 0.1 * likelihood.derivative(typical) * np.sqrt(typical * typical.mean())
    shapes = [(rows, np.diag(spreads[rows] ** 2)[None]) for rows in _cultures(problem)]
    rough = replace(problem, likelihood=likelihood.sized(np.ones(1), shapes, len(problem)))
    values, totals, _ = rough.improve(starts, iterations=25, tolerance=25 * _slack(problem))
    if not np.isfinite(totals).any():
        return None
    agreed = int(np.sum(totals <= totals.min() + 10 * SAME_DEVIANCE))
    first = Optimum(problem, values[totals.argmin()], True, Starts(len(totals), agreed))
    found = reweighted(first, kinds)
    return found if found.converged else evenly(first)


def evenly(found: Optimum) -> Optimum:
    """With the counts taken as independent and Poisson-like."""
    return reweighted(found, np.isin(KINDS, "poisson"), partial(covariances, exact_starts=True))


def reweighted(found: Optimum, kinds: Mask, shapes_of: Shapes = covariances) -> Optimum:
    """`kinds` says which kinds of noise there may be, and `shapes_of` how each acts."""
    problem, values, used = found.problem, found.values, 0.0
    paths, scored = problem.predictor, problem.observations.weights > 0
    assert isinstance(paths, LinearPaths | Consumption)
    interval = paths.censuses.interval
    for attempt in range(_ROUNDS):
        # Under a wrong model, noise that followed every new fit would chase it round and round.
        if attempt < _FOLLOWING_ROUNDS:
            slots = problem.parameters.in_cultures(values[None])[0]
            shapes = list(shapes_of(paths, slots, problem.likelihood, scored, interval))
        problem = _resized(problem, values, kinds, used, shapes)
        before = problem.totals(values[None])[0]
        improved, totals, converged = problem.improve(
            values[None], iterations=15, tolerance=_slack(problem)
        )
        values = improved[0]
        information = problem.quadratic(values[None])[2][0]
        prior = replace(
            problem, shrinkage=problem.shrinkage and replace(problem.shrinkage, at=values)
        )
        used = float(np.sum(inverse(information) * (information - prior.prior_precision)))
        if attempt and before - totals[0] < 5 * _slack(problem):
            return replace(found, problem=prior, values=values, converged=True)
        problem = reshrunk(problem, values, information)
    # The sizes may go on shifting a little with the values, by far less than their errors.
    settled = bool(converged[0] or before - totals[0] < 0.1 * used)
    return replace(found, problem=problem, values=values, converged=settled)


def _slack(problem: Problem) -> float:
    """The deviance that a search may leave: a twentieth of a standard error in every value."""
    return 0.02 + 0.0025 * len(problem.parameters)


def _cultures(problem: Problem) -> list[Indices]:
    scored = np.flatnonzero(problem.observations.weights)
    return np.split(scored, 1 + np.flatnonzero(np.diff(problem.observations.cultures[scored])))


def _resized(
    problem: Problem, values: Array, kinds: Mask, used: float, shapes: list[tuple[Indices, Array]]
) -> Problem:
    """The most likely sizes of noise, by Fisher scoring, widened for the `used` df."""
    from scipy.optimize import nnls  # Slow to import.

    likelihood, scored = problem.likelihood, problem.observations.weights > 0
    assert isinstance(likelihood, Correlated)
    errors = problem.targets - likelihood.transform(problem.predicted(values[None])[0])
    exact = np.isnan(np.broadcast_to(likelihood.limits, len(problem)))
    errors *= np.sqrt(scored.sum() / max(scored.sum() - used, 1))
    free = kinds | (np.arange(len(kinds)) == _POISSON)
    seen = [(errors[r[exact[r]]], s[np.ix_(free, exact[r], exact[r])]) for r, s in shapes]

    sizes, steps = likelihood.sizes, 2
    if sizes is None:
        variances = sum(np.einsum("kii->k", shape) for _, shape in shapes)
        sizes, steps = kinds * np.sum(errors[scored] ** 2) / kinds.sum() / (variances + 1e-300), 5
    sizes = sizes.copy()
    for _ in range(steps):
        sizes[_POISSON] = max(sizes[_POISSON], _LEAST_SIZE)
        information, squares = np.zeros((free.sum(), free.sum())), np.zeros(free.sum())
        for error, shape in seen:
            precision = np.linalg.inv(jittered(np.tensordot(sizes[free], shape, 1)))
            products, weighted = precision @ shape, precision @ error
            flat = products.reshape(len(shape), -1)
            information += flat @ products.swapaxes(1, 2).reshape(flat.shape).T
            squares += shape @ weighted @ weighted
        unit = kinds[free] / np.sqrt(np.diag(information) + 1e-300)
        root = np.linalg.cholesky(information * np.outer(unit, unit) + 1e-8 * np.eye(len(unit))).T
        aim = unit * nnls(root, np.linalg.solve(root.T, squares * unit))[0]
        sizes[free] += 0.7 * (aim - sizes[free])
    sizes[_POISSON] = max(sizes[_POISSON], _LEAST_SIZE)
    return replace(problem, likelihood=likelihood.sized(sizes, shapes, len(problem)))
