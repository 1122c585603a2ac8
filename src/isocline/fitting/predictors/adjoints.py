"""Compiled: trajectories of a flow that is linear in the densities, with their derivatives.

Species i grows at the rate c[i, 0] + sum of c[i, 1 + j] N[j]. Only the m species of a culture are
followed. Each interval is crossed by Runge-Kutta steps and then retraced by their adjoint, so that
a step costs m³ operations, where forward sensitivities would cost m⁴. In a lag phase a species does
not grow, but it crowds the others and is still removed.

For `shares` the rates answer to each species' share of the total, and shares are what is predicted.
"""

import math
from typing import NamedTuple

import numpy as np

from isocline.data.experiment import Array, Indices
from isocline.dynamics.compiling import compiled, compiled_in_place, compiled_inner

_OFFSETS, _WEIGHTS = (0.0, 0.5, 0.5, 1.0), (1 / 6, 1 / 3, 1 / 3, 1 / 6)
# A step times the fastest rate, and the most steps between two nodes.
_REACH, _MOST_STEPS = 0.6, 3000
# How an interval carries a small change in log density, and what white noise it gathers.
TRANSITION, ENVIRONMENTAL, DEMOGRAPHIC = range(3)


class Culture(NamedTuple):
    """`arrivals` are nodes. Demographic noise grows no further below the densities `rarest`."""

    removal: float
    times: Array
    arrivals: Indices
    dilutions: Array
    shares: bool
    rarest: Array


@compiled
def follow_culture(
    sets: tuple[Array, Array, Array], culture: Culture, out: tuple[Array, Array, Array]
) -> None:
    """For each of the `sets` of coefficients, starts and pauses, fill its part of `out`."""
    for run in range(len(sets[0])):
        _follow(
            culture, sets[0][run], sets[1][run], sets[2][run], out[0][run], out[1][run], out[2][run]
        )


@compiled_inner
def _follow(
    culture: Culture,
    coefficients: Array,
    starts: Array,
    pauses: Array,
    logs: Array,
    jacobians: Array,
    intervals: Array,
) -> None:
    """Fill `logs` (node, species), with NaN once a run breaks down.

    Unless they are empty, `jacobians` (node, species, value) takes the derivatives by the flattened
    coefficients, any `pauses` and the starts, and `intervals` (node, kind, species, species) what
    led to each node.
    """
    removal, times, arrivals, dilutions, shares, rarest = culture
    m, size = len(starts), coefficients.size
    state, work, waking = np.full(m, -math.inf), np.empty((6, m)), np.full(m, math.inf)
    stages, steps, acting = np.empty((64, 4, m)), np.empty(_MOST_STEPS), np.empty((m, m + 1))
    slopes, local = np.zeros((m, size + len(pauses) + m)), np.empty((m, size + len(pauses) + m))
    adjoints, noise, wanted = np.empty((4, m, m)), np.empty((2, m, m)), len(intervals) > 0
    for node in range(len(times)):
        now = times[max(node - 1, 0)]
        for i in range(m if wanted else 0):
            intervals[node, TRANSITION, i, i] = 1.0
        # An interval is crossed in pieces, from one species' waking to the next.
        while now < times[node]:
            end = min(times[node], _wake(coefficients, removal, state, now, waking, acting, slopes))
            left, now, count = end - now, end, 0
            while left > 0:
                if count == len(stages):
                    stages = np.concatenate((stages, stages))
                steps[count] = _step(acting, state, left, shares, stages[count], work)
                left, count = left - steps[count], count + 1
                if count == _MOST_STEPS or not left >= 0:
                    logs[node:] = math.nan
                    return
            if len(jacobians):
                _retrace(
                    acting, stages, steps, count, shares, rarest, wanted, adjoints, local, noise
                )
                for i in range(m):
                    if waking[i] < math.inf:
                        local[:, i * (m + 1) : (i + 1) * (m + 1)] = 0.0
                _add_product(adjoints[0], slopes, local)
                slopes, local = local, slopes
                for kind in range(3 if wanted else 0):
                    _carry(adjoints, noise, kind, intervals[node, kind])
        for i in range(m):
            if arrivals[i] == node:
                state[i], slopes[i] = starts[i], 0.0
                slopes[i, size + len(pauses) + i] = 1.0
            if len(pauses) and (arrivals[i] == node or dilutions[node] < 0):
                waking[i] = times[node] + pauses[i]
        _densities(state, shares, work[0])
        for i in range(m):
            logs[node, i] = math.log(work[0, i]) if shares else state[i]
            state[i] += dilutions[node]
        for k in range(slopes.shape[1] if len(jacobians) else 0):
            mean = 0.0
            for i in range(m if shares else 0):
                mean += work[0, i] * slopes[i, k]
            for i in range(m):
                jacobians[node, i, k] = slopes[i, k] - mean


@compiled_in_place
def _add_product(left: Array, right: Array, total: Array) -> None:
    """Whole-array operations would take many seconds to compile."""
    for i in range(len(left)):
        for j in range(len(right)):
            for k in range(right.shape[1]):
                total[i, k] += left[i, j] * right[j, k]


@compiled_in_place
def _carry(adjoints: Array, noise: Array, kind: int, matrix: Array) -> None:
    """Take an interval's transition, or the noise that it has gathered, through one more piece."""
    transition, product = adjoints[0], adjoints[1]
    product[:] = 0.0
    _add_product(transition, matrix, product)
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            matrix[i, j] = (
                product[i, j] if kind == TRANSITION else noise[kind - ENVIRONMENTAL, i, j]
            )
    if kind != TRANSITION:
        _add_product(product, transition.T, matrix)


@compiled_in_place
def _wake(
    coefficients: Array,
    removal: float,
    state: Array,
    now: float,
    waking: Array,
    acting: Array,
    slopes: Array,
) -> float:
    """Set the `acting` coefficients, and return the time at which they next change.

    `waking` is when each species' lag phase ends, and is infinite for one that is growing.
    """
    m, soonest = len(state), math.inf
    for i in range(m):
        if waking[i] <= now:
            # A longer pause would have lost just the growth of this moment.
            waking[i], rate = math.inf, coefficients[i, 0]
            for j in range(m):
                rate += coefficients[i, 1 + j] * math.exp(state[j])
            slopes[i, coefficients.size + i] -= rate
        for j in range(m + 1):
            acting[i, j] = coefficients[i, j] if waking[i] == math.inf else 0.0
        acting[i, 0] -= removal
        soonest = min(soonest, waking[i])
    return soonest


@compiled_in_place
def _densities(state: Array, shares: bool, out: Array) -> None:
    top, total = -math.inf, 0.0
    for i in range(len(state)):
        top = max(top, state[i])
    for i in range(len(state)):
        out[i] = math.exp(state[i] - top if shares else state[i])
        total += out[i]
    for i in range(len(state) if shares else 0):
        out[i] /= total


@compiled_in_place
def _step(
    coefficients: Array, state: Array, left: float, shares: bool, densities: Array, work: Array
) -> float:
    """Advance `state` by a step that suits its rates, which is returned. Keeps each stage."""
    m, h, trial = len(state), left, work[4]
    for stage in range(4):
        for i in range(m):
            trial[i] = state[i] + (_OFFSETS[stage] * h * work[stage - 1, i] if stage else 0.0)
        _densities(trial, shares, densities[stage])
        fastest = 0.0
        for i in range(m):
            rate, pressure = coefficients[i, 0], 0.0
            for j in range(m):
                rate += coefficients[i, 1 + j] * densities[stage, j]
                pressure += abs(coefficients[i, 1 + j] * densities[stage, j])
            work[stage, i] = rate
            if state[i] > -math.inf:
                fastest += (rate * rate + pressure * pressure) ** 2
        if not stage:
            h = min(left, _REACH / fastest**0.25) if fastest < math.inf else math.nan
    for i in range(m):
        for stage in range(4):
            state[i] += h * _WEIGHTS[stage] * work[stage, i]
    return h


@compiled_in_place
def _retrace(
    coefficients: Array,
    stages: Array,
    steps: Array,
    count: int,
    shares: bool,
    rarest: Array,
    with_noise: bool,
    adjoints: Array,
    local: Array,
    noise: Array,
) -> None:
    """The derivatives of an interval's end by its start (`adjoints[0]`) and its coefficients."""
    m = len(coefficients)
    whole, by_rate, by_state, gained = adjoints[0], adjoints[1], adjoints[2], adjoints[3]
    for k in range(m):
        for i in range(m):
            whole[k, i], noise[0, k, i], noise[1, k, i] = k == i, 0.0, 0.0
        for i in range(local.shape[1]):
            local[k, i] = 0.0
    for step in range(count - 1, -1, -1):
        h = steps[step]
        for stage in range(3, -1, -1):
            densities = stages[step, stage]
            for k in range(m):
                for i in range(m):
                    later = _OFFSETS[stage + 1] * by_state[k, i] if stage < 3 else 0.0
                    by_rate[k, i] = h * (_WEIGHTS[stage] * whole[k, i] + later)
                    by_state[k, i] = 0.0
                pull = by_state[k]
                for i in range(m):
                    # Loops over whole slices are vectorised, where those with offsets are not.
                    weight, first = by_rate[k, i], i * (m + 1)
                    effects, slopes = coefficients[i, 1:], local[k, first + 1 :]
                    local[k, first] += weight
                    for j in range(m):
                        slopes[j] += weight * densities[j]
                        pull[j] += weight * effects[j]
                mean = 0.0
                for j in range(m if shares else 0):
                    mean += by_state[k, j] * densities[j]
                for j in range(m):
                    by_state[k, j] = (by_state[k, j] - mean) * densities[j]
                    gained[k, j] = by_state[k, j] + (gained[k, j] if stage < 3 else 0.0)
        for i in range(m if with_noise else 0):
            density = stages[step, 1, i]
            for k in range(m if density > 0 else 0):
                for j in range(m):
                    # By the midpoint rule.
                    share = h * (whole[k, i] + gained[k, i] / 2) * (whole[j, i] + gained[j, i] / 2)
                    noise[0, k, j] += share
                    noise[1, k, j] += share / (density + rarest[i])
        for k in range(m):
            for j in range(m):
                whole[k, j] += gained[k, j]
