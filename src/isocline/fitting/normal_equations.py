"""Compiled: the normal equations by a fit's values, from a Jacobian by each culture's slots.

An observation depends on its own culture's slots alone, so the work for each does not grow with
the number of cultures.
"""

import math

import numpy as np

from isocline.data.experiment import Array, Indices
from isocline.dynamics.compiling import compiled, compiled_in_place


@compiled
def normal_equations(
    totals: Array,
    residuals: Array,
    jacobian: Array,
    cultures: Indices,
    edges: Indices,
    slots: Indices,
    places: Indices,
    factors: Array,
    gradient: Array,
    curvature: Array,
) -> None:
    """Add J'r and J'J by the values, from J by the slots. A total is made infinite if they are.

    `cultures` has the culture of each residual, and is read again from its start if it runs out.
    """
    sets, rows, width = jacobian.shape
    own_gradient, own_curvature, fresh = np.empty(width), np.empty((width, width)), True
    for run in range(sets):
        check = 0.0
        for row in range(rows):
            # Cleared by hand, since np.zeros and fill would take longer to compile.
            for a in range(width if fresh else 0):
                own_gradient[a] = 0.0
                for b in range(width):
                    own_curvature[a, b] = 0.0
            for a in range(width):
                slope = jacobian[run, row, a]
                if slope != 0:
                    own_gradient[a] += slope * residuals[run, row]
                    for b in range(width):
                        own_curvature[a, b] += slope * jacobian[run, row, b]
            culture = cultures[row % len(cultures)]
            fresh = row + 1 == rows or cultures[(row + 1) % len(cultures)] != culture
            if not fresh:
                continue
            for k in range(edges[culture], edges[culture + 1]):
                gradient[run, places[k]] += factors[k] * own_gradient[slots[k]]
                check += own_curvature[slots[k], slots[k]]
                for j in range(edges[culture], edges[culture + 1]):
                    share = factors[k] * factors[j] * own_curvature[slots[k], slots[j]]
                    curvature[run, places[k], places[j]] += share
        if not abs(totals[run]) + check < 1e280:
            totals[run] = math.inf


@compiled
def bounded_steps(
    here: Array, gradient: Array, curvature: Array, damping: Array, low: Array, high: Array
) -> tuple[Array, Array]:
    """Damped Newton steps that stay within the bounds, and the fall that each promises.

    A step that meets a bound goes on along it. Merely cut off there, it would seldom descend when
    several variances are near 0.
    """
    sets, size = here.shape
    trial, promised = here.copy(), np.zeros(sets)
    unit, moved, step = np.empty(size), np.empty(size), np.empty(size)
    lower, free = np.empty((size, size)), np.empty(size, np.bool_)
    for run in range(sets):
        for a in range(size):
            length = math.sqrt(curvature[run, a, a])
            pressed = (here[run, a] >= high[a] and gradient[run, a] < 0) or (
                here[run, a] <= low[a] and gradient[run, a] > 0
            )
            free[a] = length >= 1e-150 and not pressed
            unit[a], moved[a] = 1 / length if free[a] else 0.0, 0.0
        for _ in range(size):
            for a in range(size):
                slope = gradient[run, a]
                for b in range(size):
                    slope += curvature[run, a, b] * moved[b]
                step[a] = -slope * unit[a] - damping[run] * moved[a] / unit[a] if free[a] else 0.0
                for b in range(a + 1):
                    both = free[a] and free[b]
                    lower[a, b] = curvature[run, a, b] * unit[a] * unit[b] if both else 0.0
                lower[a, a] += damping[run]
            _eliminate(lower, step)
            share, stop = 1.0, -1
            for a in range(size):
                if step[a] != 0:
                    room = (high[a] if step[a] > 0 else low[a]) - trial[run, a]
                    if room / (step[a] * unit[a]) < share:
                        share, stop = room / (step[a] * unit[a]), a
            for a in range(size):
                moved[a] += share * step[a] * unit[a]
                if free[a]:
                    trial[run, a] = min(max(here[run, a] + moved[a], low[a]), high[a])
            if stop < 0:
                break
            trial[run, stop], free[stop] = high[stop] if step[stop] > 0 else low[stop], False
        for a in range(size):
            if moved[a] != 0:
                promised[run] -= 2 * moved[a] * gradient[run, a]
                for b in range(size):
                    promised[run] -= moved[a] * curvature[run, a, b] * moved[b]
    return trial, promised


@compiled_in_place
def _eliminate(lower: Array, right: Array) -> None:
    """Solve a symmetric system in place, working from the last value to the first.

    That takes the starting densities out culture by culture, leaving the zeros between cultures
    as they are. LAPACK's own threads would also stall ours on a busy machine.
    """
    for k in range(len(right) - 1, -1, -1):
        lower[k, k] = max(lower[k, k], 1e-15)
        for a in range(k):
            if lower[k, a] != 0:
                share = lower[k, a] / lower[k, k]
                right[a] -= share * right[k]
                for b in range(a + 1):
                    lower[a, b] -= share * lower[k, b]
    for k in range(len(right)):
        for b in range(k):
            right[k] -= lower[k, b] * right[b]
        right[k] /= lower[k, k]
