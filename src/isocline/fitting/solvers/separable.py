"""Separable least squares for one step: solve for the coefficients, and search only the shapes.

It needs no starting values, and refits a whole bootstrap in a few matrix products.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial import polynomial

from isocline.data.experiment import Array, Mask
from isocline.fitting.least_squares import orthonormal, solve_linear
from isocline.fitting.likelihood import Normal
from isocline.fitting.predictors.step import Step
from isocline.fitting.problem import Problem
from isocline.fitting.solvers.optimum import Optimum
from isocline.models.form import shape_ranges

_SEARCH_ROWS = 600
_RANDOM_SHAPES = 600
_DESCENTS = 10
_GRID_STEP = 0.06
_STENCIL = np.arange(-3, 4)


def is_separable(problem: Problem) -> bool:
    """Whether the residuals are linear in the model's coefficients."""
    likelihood, plain = problem.likelihood, problem.parameters.is_identity
    normal = isinstance(likelihood, Normal) and likelihood.power == 1
    return normal and plain and isinstance(problem.predictor, Step)


def best_step(problem: Problem) -> Optimum | None:
    """None if no parameters give a usable outcome in every row."""
    step = _step(problem)
    if is_separable(problem) and not step.form.shapes and not step.is_map:
        values, totals = _with_coefficients(problem, np.empty((1, 0)), problem.targets)
        return Optimum(problem, values[0], True) if np.isfinite(totals[0]) else None
    random = np.random.default_rng(0)
    # A sample finds the basins; all the rows then settle the best of them.
    sample = problem
    if len(problem) > _SEARCH_ROWS:
        rows = random.choice(len(problem), _SEARCH_ROWS, replace=False)
        observations = problem.observations.select(rows)
        sample = replace(problem, predictor=step.select(rows), observations=observations)
    starts = _starts(sample, random)
    if not len(starts):
        return None
    values, totals, converged = sample.improve(starts)
    if sample is not problem:
        _, distinct = np.unique(np.round(np.log(totals + 1e-300), 5), return_index=True)
        cautious = _damped(problem, values[distinct[:1]])
        values, totals, converged = problem.improve(values[distinct[:2]], tolerance=1e-11)
        if not np.isfinite(totals).any():
            values, totals, converged = problem.improve(cautious[1:], tolerance=1e-11)
    best = int(np.argmin(totals))
    if not np.isfinite(totals[best]):
        return None
    return Optimum(problem, values[best], bool(converged[best]))


def refit(problem: Problem, estimate: Array, targets: Array) -> tuple[Array, Mask]:
    """The best values for each row of `targets`, and whether each was found."""
    shapes = len(_step(problem).form.shapes)
    if not is_separable(problem) or _step(problem).is_map or shapes > 1:
        starts = np.tile(estimate, (len(targets), 1))
        values, _, converged = problem.improve(starts, targets, tolerance=1e-7)
        return values, converged
    if not shapes:
        values, totals = _with_coefficients(problem, np.empty((1, 0)), targets)
        return values, np.isfinite(totals)
    return _scan(problem, targets)


def linear_system(problem: Problem, shapes: Array) -> tuple[Array, Array]:
    """For each row of `shapes`: the weighted design, and the weighted known part."""
    step, weights = _step(problem), problem.observations.weights
    terms = step.form.design(*step.densities.T, *shapes.T[:, :, None], step.typical[0])
    terms = terms if terms.ndim == 3 else terms[None]
    with np.errstate(all="ignore"):
        terms *= (weights * step.gain)[:, None]
    return terms[..., :-1], terms[..., -1] + weights * step.base


def _step(problem: Problem) -> Step:
    assert isinstance(problem.predictor, Step)
    return problem.predictor


def _ranges(problem: Problem) -> tuple[Array, Array]:
    return shape_ranges(_step(problem).form, _step(problem).typical)


def _with_coefficients(problem: Problem, shapes: Array, targets: Array) -> tuple[Array, Array]:
    design, known = linear_system(problem, shapes)
    coefficients, totals = solve_linear(design, problem.observations.weights * targets - known)
    shapes = np.broadcast_to(shapes, (len(coefficients), shapes.shape[1]))
    return np.hstack([coefficients, shapes]), totals


def _grid(problem: Problem) -> tuple[Array, float]:
    """Even positions u, and the size for which the one shape parameter is size * sinh(u).

    Their number is even, which keeps them off 0, where a basis often vanishes.
    """
    size, limit = _ranges(problem)[0][0] / 2, _ranges(problem)[1][0]
    reach = np.arcsinh(limit / size)
    return np.linspace(-reach, reach, 2 * int(reach / _GRID_STEP)), size


def _starts(problem: Problem, random: np.random.Generator) -> Array:
    count = len(_step(problem).form.shapes)
    if count == 1:
        positions, size = _grid(problem)
        shapes = size * np.sinh(positions)[:, None]
    else:
        draws = (_RANDOM_SHAPES if count else 1, count)
        signs = random.choice([1.0, -1.0], draws, p=[0.75, 0.25])
        shapes = _ranges(problem)[0] * signs * 10 ** random.uniform(-2, 1.4, draws)
    linear, counts = problem, problem.observations.counts
    if not is_separable(problem):
        # Least squares with roughly the error model's weights gives the coefficients a start.
        typical, likelihood = (counts + counts.mean()) / 2, problem.likelihood
        rates = np.abs(likelihood.residuals(likelihood.transform(typical), typical)[1])
        weighted = replace(problem.observations, weights=problem.observations.weights * rates)
        linear = replace(problem, likelihood=Normal(), observations=weighted)
    values, _ = _with_coefficients(linear, shapes, counts)
    values = values if is_separable(problem) or _step(problem).is_map else _damped(problem, values)
    totals = np.nan_to_num(problem.scores(values).total, nan=np.inf)
    if count == 1 and len(values) == len(shapes):
        padded = np.pad(totals, 1, constant_values=np.inf)
        totals = np.where((totals <= padded[:-2]) & (totals <= padded[2:]), totals, np.inf)
    order = np.argsort(totals, kind="stable")[:_DESCENTS]
    return values[order[totals[order] < 1e300]]


def _damped(problem: Problem, values: Array) -> Array:
    """The values, and copies with weaker effects, less apt to predict a negative count."""
    in_linear = np.arange(values.shape[1]) < len(_step(problem).form.linear)
    weakened = ~in_linear if _step(problem).is_map else in_linear
    return np.vstack([values * np.where(weakened, share, 1) for share in (1, 0.7, 0.3, 0.01)])


def _scan(problem: Problem, targets: Array) -> tuple[Array, Mask]:
    """Search one shape parameter over its whole range, for all the resamples in one product."""
    positions, size = _grid(problem)
    design, known = linear_system(problem, size * np.sinh(positions)[:, None])
    basis = orthonormal(design)[0]
    usable = np.isfinite(basis).all(axis=(1, 2)) & np.isfinite(known).all(axis=1)
    basis[~usable], known[~usable] = 0, 0
    target = problem.observations.weights * targets
    centre = target.mean(axis=0)
    target, known = target - centre, known - centre
    totals = (known**2).sum(axis=1) - 2 * target @ known.T + (target**2).sum(axis=1)[:, None]
    for column in np.swapaxes(basis, 0, 1):
        explained = target @ column.T
        explained -= (column * known).sum(axis=1)
        totals -= np.square(explained, out=explained)
    totals[:, ~usable] = np.inf

    rows, best = np.arange(len(targets)), totals.argmin(axis=1)
    middle = np.clip(best, 3, len(positions) - 4)
    with np.errstate(all="ignore"):
        nearby = totals[rows[:, None], middle[:, None] + _STENCIL] - totals[rows, best, None]
        curve = np.linalg.inv(polynomial.polyvander(_STENCIL, len(_STENCIL) - 1)) @ nearby.T
        slope, bend, offset = polynomial.polyder(curve), polynomial.polyder(curve, 2), 0.0 * rows
        for _ in range(5):
            offset -= polynomial.polyval(offset, slope, False) / polynomial.polyval(
                offset, bend, False
            )
        promised = polynomial.polyval(offset, curve, False) + totals[rows, best]
    smooth = (np.abs(offset) <= 1) & (best == middle)
    at = positions[best] + np.where(smooth, offset, 0) * (positions[1] - positions[0])
    values, reached = _with_coefficients(problem, size * np.sinh(at)[:, None], targets)

    # Where the curve through the grid is not borne out, descend in the ordinary way.
    found = smooth & np.isclose(reached, promised, rtol=1e-7, atol=0)
    if not found.all():
        rough = ~found
        grid_shapes = size * np.sinh(positions[best[rough]])[:, None]
        starts, _ = _with_coefficients(problem, grid_shapes, targets[rough])
        values[rough], _, found[rough] = problem.improve(starts, targets[rough], tolerance=1e-10)
    return values, found
