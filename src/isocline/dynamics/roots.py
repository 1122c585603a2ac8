"""Find every point at which the species present neither grow nor decline.

Everything here works on many sets of parameter values at once, a set to a row, so that a bootstrap
costs little more than its estimate.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from isocline.data.experiment import Array, Mask
from isocline.dynamics.equations import Equations

Rows = NDArray[np.intp]

# The search covers these multiples of each species' scale.
RAREST, COMMONEST = 1e-9, 1e4
# So few stay in the processor's cache.
_GRID_POINTS_AT_ONCE = 60_000
_NEWTON_STEPS = 40


def roots(
    equations: Equations, values: Array, scale: Array, present: Sequence[int], resolution: int
) -> tuple[Rows, Array]:
    """The distinct isolated roots with exactly these species present, and the row of each."""
    if not present:
        return np.arange(len(values)), np.full((len(values), equations.size), equations.absent)
    if len(present) == 1 or equations.size == 2:
        rows, starts = _sign_changes(equations, values, scale, present, resolution)
    else:
        levels = np.array([0.03, 0.3, 1.0])[:, None] * scale[list(present)]
        rows, starts = np.repeat(np.arange(len(values)), 3), np.tile(levels, (len(values), 1))
    points = np.full((len(rows), equations.size), equations.absent)
    points[:, present] = starts
    found = _newton(equations, values[rows], points, list(present), scale)
    return _distinct(rows[found], points[found])


def _axis(resolution: int) -> Array:
    rare = np.geomspace(RAREST, 0.02, resolution // 3, endpoint=False)
    usual = np.linspace(0.02**0.5, 3**0.5, resolution // 2, endpoint=False) ** 2
    return np.concatenate([rare, usual, np.geomspace(3, COMMONEST, resolution // 3)])


def _sign_changes(
    equations: Equations, values: Array, scale: Array, present: Sequence[int], resolution: int
) -> tuple[Rows, Array]:
    """The centres of the grid cells through which the isocline of every present species runs."""
    count = len(present)
    axis = _axis(resolution if count == 2 else 4 * resolution)
    centres = np.sqrt(axis[1:] * axis[:-1])
    grid: list[Array] = [np.array(equations.absent)] * equations.size
    for species, along in zip(present, np.ix_(*[axis] * count), strict=True):
        grid[species] = along * scale[species]
    rows, starts = [], []
    chunk = max(1, _GRID_POINTS_AT_ONCE // len(axis) ** count)
    for first in range(0, len(values), chunk):
        some = values[first : first + chunk]
        some = some.reshape(len(some), *[1] * count, -1)
        crossed = [_crossed(equations.growth_of(species, grid, some)) for species in present]
        row, *cell = np.nonzero(np.logical_and.reduce(crossed))
        rows.append(row + first)
        starts.append(centres[np.stack(cell, axis=-1)] * scale[list(present)])
    return np.concatenate(rows), np.concatenate(starts)


def _crossed(growth: Array) -> Mask:
    above, below = growth > 0, growth <= 0
    for axis in range(1, growth.ndim):
        low = (slice(None),) * axis + (slice(None, -1),)
        high = (slice(None),) * axis + (slice(1, None),)
        above, below = above[low] | above[high], below[low] | below[high]
    return above & below


def _newton(
    equations: Equations, values: Array, points: Array, present: list[int], scale: Array
) -> Mask:
    """Move `points` to roots, in place, and say which arrived."""
    found = np.zeros(len(points), dtype=bool)
    active = np.arange(len(points))
    lowest = np.maximum(RAREST * scale[present], equations.absent)
    for _ in range(_NEWTON_STEPS):
        if not len(active):
            break
        here = points[active][:, present]
        at = points[active], values[active]
        growth = equations.growth(*at)[:, present]
        jacobian = equations.jacobian(*at)[:, present][:, :, present]
        with np.errstate(all="ignore"):
            jacobian = jacobian * here[:, None, :]
            size = np.abs(jacobian).max(axis=2)
            jacobian, growth = jacobian / size[:, :, None], growth / size
            balanced = jacobian / np.abs(jacobian).max(axis=1, keepdims=True)
            # Coincident isoclines have no isolated root.
            usable = np.isfinite(growth).all(axis=1) & (np.abs(_determinants(balanced)) > 1e-11)
            active, here = active[usable], here[usable]
            step = -_solutions(jacobian[usable], growth[usable])
        moved = here * np.clip(1 + step, 0.1, 10)
        points[np.ix_(active, present)] = moved
        inside = ((moved > lowest) & (moved < COMMONEST * scale[present])).all(axis=1)
        arrived = (np.abs(step).max(axis=1) < 1e-9) & inside
        found[active[arrived]] = True
        active = active[inside & ~arrived]
    return found


def _determinants(matrices: Array) -> Array:
    """For one or two species by hand: calling LAPACK on each would take most of the time."""
    if matrices.shape[1] == 1:
        return matrices[:, 0, 0]
    if matrices.shape[1] == 2:
        return matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0]
    return np.linalg.det(matrices)


def _solutions(matrices: Array, right: Array) -> np.ndarray:
    if matrices.shape[1] > 2:
        return np.linalg.solve(matrices, right[:, :, None])[:, :, 0]
    if matrices.shape[1] == 2:
        first = right[:, 0] * matrices[:, 1, 1] - right[:, 1] * matrices[:, 0, 1]
        second = right[:, 1] * matrices[:, 0, 0] - right[:, 0] * matrices[:, 1, 0]
        right = np.column_stack([first, second])
    return right / _determinants(matrices)[:, None]


def _distinct(rows: Rows, points: Array) -> tuple[Rows, Array]:
    # Any mixture of the coordinates sorts copies of a root next to each other.
    mixture = np.log(np.maximum(points, 1e-300)) @ np.sqrt(np.arange(2, points.shape[1] + 2))
    order = np.lexsort((mixture, rows))
    rows, points = rows[order], points[order]
    new = np.ones(len(rows), dtype=bool)
    new[1:] = (rows[1:] != rows[:-1]) | ~np.isclose(points[1:], points[:-1], 1e-6, 0).all(axis=1)
    return rows[new], points[new]
