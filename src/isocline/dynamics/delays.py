"""Stability with lags, from the characteristic equation of the linearised system."""

from collections.abc import Callable

import numpy as np

from isocline.data.experiment import Array
from isocline.dynamics.equations import Equations
from isocline.dynamics.equilibria import Rows

# One species overshoots once return rate x lag passes the first, and cycles past the second.
OVERSHOOTS_AT, CYCLES_AT = 1 / np.e, np.pi / 2
_NODES = 20


def rightmost_root(equations: Equations, values: Array, point: Array) -> complex:
    """The root of det(sI - A - sum(B exp(-s lag))) with the largest real part.

    The roots are the eigenvalues of the operator that moves a history forward, discretised at
    Chebyshev points (Breda, Maset & Vermiglio 2005). Species absent from `point` are left out.
    """
    there = np.flatnonzero(point > 0)
    point = np.maximum(point, equations.absent)
    size = len(there)
    whole = _jacobian(equations, values, point, there)
    lags = np.array([values[index] for _, index in equations.delays])
    if not lags.any():
        return _rightmost(np.linalg.eigvals(whole))
    longest = lags.max()
    # More turns of an oscillation within one lag need more points.
    nodes = int(min(_NODES + 2 * longest * np.abs(np.linalg.eigvals(whole)).max(), 120))
    positions, derivative = _chebyshev(nodes)
    operator = np.kron(derivative * 2 / longest, np.eye(size))
    operator[:size] = 0
    operator[:size, :size] = whole
    slopes = point[there, None] * equations.delayed_jacobian(point, values)[there]
    for slope, (species, _), lag in zip(slopes.T, equations.delays, lags, strict=True):
        if species in there:
            column = int(np.searchsorted(there, species))
            operator[:size, column] -= slope
            weights = _interpolation(positions, 1 - 2 * lag / longest)
            operator[:size, column::size] += np.outer(slope, weights)
    return _rightmost(np.linalg.eigvals(operator))


def critical_lags(equations: Equations, values: Array, points: Array) -> Array:
    """For each row, the common lag on every whole rate at which its equilibrium starts to cycle.

    With one lag the characteristic equation factors into s = e * exp(-s * lag) for each eigenvalue
    e, which reaches the imaginary axis at a lag of (|arg e| - pi/2) / |e|. It is 0 for an
    equilibrium that is unstable already, and NaN where the point is.
    """
    result = np.full(len(points), np.nan)
    present = (points > 0) & np.isfinite(points).all(axis=1, keepdims=True)
    for there in np.unique(present[present.any(axis=1)], axis=0):
        rows = np.flatnonzero((present == there).all(axis=1))
        some = np.maximum(points[rows], equations.absent)
        slopes = equations.jacobian(some, values[rows])[:, there][:, :, there]
        own = np.linalg.eigvals(some[:, there, None] * slopes)
        lags = (np.abs(np.angle(own)) - np.pi / 2) / np.abs(own)
        result[rows] = np.fmax(0.0, lags.min(axis=1))
    return result


def first_unstable(growth: Callable[[float], float], longest: float) -> float:
    """The shortest lag at which `growth`, a root's real part, reaches 0; inf if none does."""
    from scipy.optimize import brentq  # Slow to import, and no fit needs it.

    if growth(0.0) >= -1e-12:
        return 0.0
    shorter = 0.0
    for lag in longest * np.geomspace(1e-3, 1, 40):
        if growth(lag) > 0:
            return float(brentq(growth, shorter, lag, xtol=1e-10 * lag))
        shorter = lag
    return np.inf


def _jacobian(equations: Equations, values: Array, point: Array, there: Rows) -> Array:
    return point[there, None] * equations.jacobian(point, values)[np.ix_(there, there)]


def _rightmost(roots: np.ndarray) -> complex:
    root = complex(roots[np.argmax(roots.real)])
    return complex(root.real, abs(root.imag))


def _chebyshev(nodes: int) -> tuple[np.ndarray, np.ndarray]:
    positions = np.cos(np.pi * np.arange(nodes + 1) / nodes)
    weights = _barycentric(nodes + 1)
    gaps = positions[:, None] - positions + np.eye(nodes + 1)
    derivative = weights / weights[:, None] / gaps
    return positions, derivative - np.diag(derivative.sum(axis=1))


def _barycentric(count: int) -> np.ndarray:
    weights = (-1.0) ** np.arange(count)
    weights[[0, -1]] /= 2
    return weights


def _interpolation(positions: Array, at: float) -> Array:
    gaps = at - positions
    if np.abs(gaps).min() < 1e-14:
        return (np.abs(gaps) < 1e-14).astype(float)
    weights = _barycentric(len(positions)) / gaps
    return weights / weights.sum()
