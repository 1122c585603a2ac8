"""Least squares for many small problems at once.

SciPy solves one problem per call, and its overhead would be nearly all of a bootstrap's cost.
"""

from collections.abc import Callable

import numpy as np

from isocline.data.experiment import Array, Indices, Mask

# Totals (problem), J'r (problem, value) and J'J (problem, value, value).
Quadratic = tuple[Array, Array, Array]

_DEPENDENT = 1e-11
_PATIENCE = 20


def orthonormal(design: Array) -> tuple[Array, Array]:
    """Q (..., column, row) and R of designs (..., row, column), by modified Gram-Schmidt.

    A column that depends on earlier ones gets a zero row in Q and so a zero coefficient.
    """
    basis = np.array(np.swapaxes(design, -1, -2), order="C")
    size = basis.shape[-2]
    triangle = np.zeros((*basis.shape[:-1], size))
    with np.errstate(all="ignore"):
        original = np.sqrt(_dot(basis, basis))
        for k in range(size):
            column = basis[..., k, :]
            length = np.sqrt(_dot(column, column))
            length = np.where(length <= _DEPENDENT * original[..., k], np.inf, length)
            column /= length[..., None]
            triangle[..., k, k] = length
            for later in range(k + 1, size):
                triangle[..., k, later] = share = _dot(column, basis[..., later, :])
                basis[..., later, :] -= share[..., None] * column
    return basis, triangle


def solve_linear(design: Array, target: Array) -> tuple[Array, Array]:
    """The coefficients and the sum of squares, which is infinite for an undefined design."""
    basis, triangle = orthonormal(design)
    size = basis.shape[-2]
    left = np.array(np.broadcast_to(target, np.broadcast_shapes(target.shape, design.shape[:-1])))
    solution = np.empty((*left.shape[:-1], size))
    with np.errstate(all="ignore"):
        for k in range(size):
            solution[..., k] = _dot(basis[..., k, :], left)
            left -= solution[..., k, None] * basis[..., k, :]
        for k in reversed(range(size)):
            solution[..., k] -= _dot(triangle[..., k, k + 1 :], solution[..., k + 1 :])
            solution[..., k] /= triangle[..., k, k]
    return solution, sum_of_squares(left)


def sum_of_squares(residuals: Array) -> Array:
    with np.errstate(all="ignore"):
        total = _dot(residuals, residuals)
    return np.where(np.isfinite(total), total, np.inf)


def descend(
    quadratic: Callable[[Array, Indices], Quadratic],
    starts: Array,
    bounds: tuple[Array, Array],
    iterations: int,
    tolerance: float,
    *,
    steps: Callable[..., tuple[Array, Array]] | None = None,
    relative: bool = True,
    screen: Callable[[Array, Indices], Array] | None = None,
) -> tuple[Array, Array, Mask]:
    """Levenberg-Marquardt from each row of `starts`: values, totals, and convergence.

    `quadratic` takes values, and the rows of `starts` that they belong to. An infinite total marks
    a point as out of reach. A problem has converged when an almost undamped step promises less
    than `tolerance` (if `relative`, of its total), or no step however short helps. So has one that
    creeps along an endless ridge, gaining next to nothing in many steps. Where slopes are dear,
    `screen` gives the totals alone, and a step that is no better gets none.
    """
    (low, high), steps = bounds, steps or _clipped_steps
    values = np.clip(starts, low, high)
    active = np.arange(len(values))
    totals, gradient, curvature = quadratic(values, active)
    converged = np.zeros(len(values), dtype=bool)
    damping, boost = np.full(len(values), 1e-6), np.full(len(values), 2.0)
    active = active[np.isfinite(totals)]
    earlier = totals.copy()
    for iteration in range(1, iterations + 1):
        if not len(active):
            break
        total, damped = totals[active], damping[active]
        trial, promised = steps(
            values[active], gradient[active], curvature[active], damped, low, high
        )
        # A step that promises next to nothing is not worth a prediction.
        spent = (promised <= 0.01 * tolerance * (total if relative else 1.0)) & (damped <= 1e-6)
        if spent.any():
            converged[active[spent]] = True
            active, trial, promised = active[~spent], trial[~spent], promised[~spent]
            total, damped = totals[active], damping[active]
            if not len(active):
                break
        new_total = np.full(len(active), np.inf)
        tried = np.flatnonzero(screen(trial, active) < total) if screen else np.arange(len(active))
        if len(tried):
            new_total[tried], slopes, squares = quadratic(trial[tried], active[tried])
            gained = new_total[tried] < total[tried]
            moved = active[tried[gained]]
            values[moved], totals[moved] = trial[tried[gained]], new_total[tried[gained]]
            gradient[moved], curvature[moved] = slopes[gained], squares[gained]
        better = new_total < total
        unit = total if relative else 1.0
        done = (promised <= tolerance * unit) & ((damped <= 1e-6) | ~better)
        done |= damped > 1e12
        if not relative:
            # Expected curvature is not the real one, so damping may never ease.
            done |= (promised <= tolerance) & (damped < 1)
        if iteration % _PATIENCE == 0:
            unit = totals[active] if relative else 1.0
            done |= earlier[active] - totals[active] < np.sqrt(tolerance) * unit
            earlier = totals.copy()
        # Nielsen's rule: damp less the better the quadratic model predicted the gain.
        with np.errstate(all="ignore"):
            accuracy = np.fmin(np.fmax((total - new_total) / promised, 0), 1)
        eased = np.maximum(0.2, 1 - (2 * accuracy - 1) ** 3)
        damping[active] = np.maximum(damped * np.where(better, eased, boost[active]), 1e-14)
        boost[active] = np.where(better, 2.0, 2 * boost[active])
        converged[active[done]] = True
        active = active[~done]
    return values, totals, converged


def _clipped_steps(
    here: Array, gradient: Array, curvature: Array, damping: Array, low: Array, high: Array
) -> tuple[Array, Array]:
    size = np.sqrt(np.einsum("bkk->bk", curvature))
    held = ((here >= high) & (gradient < 0)) | ((here <= low) & (gradient > 0)) | (size < 1e-150)
    unit = np.where(held, 0.0, 1 / np.maximum(size, 1e-150))
    scaled = curvature * unit[:, :, None] * unit[:, None, :]
    damped = scaled + damping[:, None, None] * np.eye(here.shape[1])
    step: np.ndarray = -np.linalg.solve(damped, (gradient * unit)[:, :, None])[:, :, 0]
    promised = -2 * _dot(step, gradient * unit) - np.einsum("bi,bij,bj->b", step, scaled, step)
    return np.clip(here + step * unit, low, high), promised


def covariance(jacobian: Array, variance: float) -> Array:
    """variance * inv(J'J). Values that the data leave undetermined get NaN."""
    size = np.linalg.norm(jacobian, axis=0)
    size = np.where(size > 0, size, 1.0)
    _, singular, directions = np.linalg.svd(jacobian / size, full_matrices=False)
    flat = singular <= 1e-10 * singular[0]
    kept = directions[~flat] / singular[~flat, None] / size
    result = variance * kept.T @ kept
    lost = (np.abs(directions[flat]) > 1e-4).any(axis=0)
    result[lost], result[:, lost] = np.nan, np.nan
    return result


def inverse(information: Array) -> Array:
    """The inverse of a positive semi-definite matrix, leaving out its flat directions."""
    size = np.sqrt(np.diag(information))
    size = np.where(size > 0, size, 1.0)
    scales = np.outer(size, size)
    return np.linalg.pinv(information / scales, rcond=1e-13, hermitian=True) / scales


def column_basis(jacobian: Array) -> Array:
    """Orthonormal columns that span the Jacobian's. Their products make the hat matrix."""
    size = np.linalg.norm(jacobian, axis=0)
    basis, singular, _ = np.linalg.svd(jacobian / np.where(size > 0, size, 1), full_matrices=False)
    return basis[:, singular > 1e-11 * singular[0]]


def quadratic_of(totals: Array, residuals: Array, jacobian: Array) -> Quadratic:
    with np.errstate(all="ignore"):
        turned = np.swapaxes(jacobian, 1, 2)
        gradient, curvature = (turned @ residuals[:, :, None])[:, :, 0], turned @ jacobian
    usable = np.isfinite(curvature).all(axis=(1, 2)) & np.isfinite(totals)
    return np.where(usable, totals, np.inf), gradient, curvature


def _dot(left: Array, right: Array) -> Array:
    return np.einsum("...i,...i->...", left, right)
