"""Compiled: the extended Kalman filter of a flow whose whole rate answers to earlier densities.

The state holds the densities at every point of a grid that lies within one lag, in a ring, so each
count corrects the past as well. A change in log density is then a sum of rates at those points, by
the trapezoid rule. Before its arrival a species is taken to have had its first rate.
"""

import math
from typing import NamedTuple

import numpy as np

from isocline.data.experiment import Array, Indices, Mask
from isocline.dynamics.compiling import compiled, compiled_in_place
from isocline.dynamics.integrator import _call
from isocline.fitting.predictors.moments import (
    DEMOGRAPHIC,
    ENVIRONMENTAL,
    LASTING,
    NOISES,
    PERSISTENT,
    ROOM,
    SPEED,
    Belief,
    Course,
    new_belief,
    observe,
    open_culture,
    parted,
    record_starts,
    set_variation,
)

# The rows of `changes`, by species: in log density by the past alone, in all, by curvature, spare.
_PAST, _WHOLE, _CURVED, _SPARE = range(4)


class _Past(NamedTuple):
    """The times of a culture's grid, the points kept in its `ring`, and where each species `began`.
    The rest is room for one step."""

    clock: Array
    ring: int
    began: Indices
    drift: Array
    product: Array
    changes: Array
    blocks: Array


@compiled
def forecast(
    course: Course, slots: Array, needed: Mask, warm_up: float, out: Array, smoothed: Array
) -> None:
    """As `kalman.forecast`. Until `warm_up` the densities follow the counts, not the model."""
    size, smooth = course.arrivals.shape[1], len(smoothed) > 0
    clock, began = np.empty(course.pieces.sum() + size + 2), np.empty(size, np.int64)
    changes, blocks = np.empty((4, size)), np.empty((3, size, size))
    for run in range(len(slots)):
        for culture in range(len(course.arrivals)):
            if not needed[run, culture]:
                continue
            own = slots[run, culture]
            ring = _lay_grid(course, culture, own[len(own) - 1], clock)
            belief, rows = new_belief(course, (4 + ring) * size), (size, (4 + ring) * size)
            past = _Past(clock, ring, began, np.empty(rows), np.empty(rows), changes, blocks)
            count = _through_culture(course, belief, past, culture, own, warm_up, smooth, out[run])
            if smooth:
                record_starts(belief, count, smoothed[run, culture])


@compiled_in_place
def _through_culture(
    course: Course,
    belief: Belief,
    past: _Past,
    culture: int,
    slots: Array,
    warm_up: float,
    smooth: bool,
    out: Array,
) -> int:
    members, hidden, mean, covariance, _work, values, _state, _rate = belief
    clock, ring, began, drift, _product, changes, blocks = past
    arrivals, pieces, scales = course.arrivals[culture], course.pieces, course.scales
    size, lag, interval, implicit = len(arrivals), slots[len(slots) - 1], course.interval, blocks[0]
    working, _pauses, _starts, noise, persistence = parted(slots, size, interval)
    for k in range(working):
        values[k] = slots[k]
    began[:] = len(clock)
    count, latent = open_culture(belief, noise, arrivals, smooth, ring)
    first, last = course.edges[culture], course.edges[culture + 1]
    total, k, cell, h, fade = latent + ring * count, 0, 0, 0.0, 1.0
    for node in range(first, last):
        set_variation(belief, slots, working, count)
        for _ in range(pieces[node] + (node > first and _joins(arrivals, node))):
            if h != clock[k + 1] - clock[k]:
                h = clock[k + 1] - clock[k]
                fade = math.exp(-h / 2 / persistence)
            now, new = latent + k % ring * count, latent + (k + 1) % ring * count
            while cell < k and clock[cell + 1] <= clock[k] - lag:
                cell += 1
            _persist(belief, fade, noise, count, total)
            _from_the_past(course, belief, past, k, cell, lag, count, latent)
            closing = _weight(clock, k + 1, k + 1, clock[k] - lag, clock[k + 1] - lag)
            stretch = h / (h - closing) if closing else 1.0
            for a in range(count):
                # The mean grows faster or slower than the typical density, to second order.
                bias = changes[_CURVED, a]
                for d in range(total):
                    share = 1 / stretch if d == hidden[LASTING, a] else 1.0
                    bias += share * drift[a, d] * covariance[now + a, d]
                changes[_PAST, a] += bias * stretch / (1 + covariance[now + a, now + a])
                changes[_PAST, a] += h * noise[members[a] * NOISES + ENVIRONMENTAL] / interval / 2
                changes[_WHOLE, a] = changes[_PAST, a] * stretch
                drift[a, now + a] += 1
                for b in range(count):
                    implicit[a, b] = a == b
            if closing:
                _from_the_end(course.address, belief, past, closing, count, now)
            for a in range(count):
                i, white = members[a], 0.0
                if began[a] <= k:
                    white = noise[i * NOISES + ENVIRONMENTAL] + (clock[k] < warm_up)
                    chance = noise[i * NOISES + DEMOGRAPHIC]
                    if chance:
                        middle = mean[now + a] + changes[_WHOLE, a] / 2
                        white += chance * scales[0, i] * math.exp(-middle)
                changes[_SPARE, a] = white * h / interval
                mean[new + a] = mean[now + a] + changes[_WHOLE, a]
            _extend(covariance, past, count, total, new)
            _persist(belief, fade, noise, count, total)
            k += 1
        for a in range(count):
            if arrivals[members[a]] == node:
                began[a] = k
        observe(
            course,
            belief,
            culture,
            node,
            slots,
            (count, latent, total, latent + k % ring * count),
            out[node],
        )
    return count


@compiled_in_place
def _from_the_past(
    course: Course,
    belief: Belief,
    past: _Past,
    k: int,
    cell: int,
    lag: float,
    count: int,
    latent: int,
) -> None:
    """The change over step k that the points so far give, and in `drift` its derivatives."""
    members, hidden, mean, covariance, _work, values, state, rate = belief
    clock, ring, began, drift, _product, changes, _blocks = past
    address, interval = course.address, course.interval
    size, removal, h = hidden.shape[1], values[len(values) - 1], clock[k + 1] - clock[k]
    latest = 0
    for a in range(count):
        changes[_PAST, a], changes[_CURVED, a], changes[_SPARE, a] = 0.0, 0.0, 0.0
        lasting = hidden[LASTING, a]
        for d in range(latent + ring * count):
            drift[a, d] = 0.0
        if began[a] <= k:
            latest = max(latest, began[a])
            if lasting >= 0:
                drift[a, lasting], changes[_PAST, a] = h / interval, h * mean[lasting] / interval
    for j in range(cell, k + 1):
        weight = _weight(clock, j, k + 1, clock[k] - lag, clock[k + 1] - lag)
        if not weight and j > latest and j > cell:
            break
        at = latent + j % ring * count
        for a in range(count):
            state[members[a]] = mean[at + a]
        _call(address, 0.0, state, state, values, rate)  # type: ignore[call-arg]
        for a in range(count):
            # What falls before a species' arrival is saved up for its first rate.
            changes[_SPARE, a] += weight
            if began[a] > j:
                continue
            i, share = members[a], changes[_SPARE, a]
            speed, room = hidden[SPEED, a], hidden[ROOM, a]
            changes[_PAST, a], changes[_SPARE, a] = changes[_PAST, a] + share * rate[i], 0.0
            curvature = rate[size * (size + 1) + i]
            changes[_CURVED, a] += share * curvature * covariance[at + a, at + a] / 2
            if speed >= 0:
                drift[a, speed] += share * (rate[i] + removal)
            for b in range(count):
                effect = share * rate[size + i * size + members[b]]
                drift[a, at + b] += effect
                if room >= 0:
                    drift[a, room] -= effect


@compiled_in_place
def _from_the_end(
    address: int, belief: Belief, past: _Past, weight: float, count: int, now: int
) -> None:
    """A lag shorter than the step needs the rate at the step's own end: by Newton's method."""
    members, hidden, mean, _covariance, _work, values, state, rate = belief
    drift, changes, implicit = past.drift, past.changes, past.blocks[0]
    size, removal = hidden.shape[1], values[len(values) - 1]
    for again in range(2):
        for a in range(count):
            state[members[a]] = mean[now + a] + changes[_WHOLE, a]
        _call(address, 0.0, state, state, values, rate)  # type: ignore[call-arg]
        for a in range(count):
            i, speed, room = members[a], hidden[SPEED, a], hidden[ROOM, a]
            changes[_SPARE, a] = changes[_PAST, a] + weight * rate[i] - changes[_WHOLE, a]
            if again and speed >= 0 and mean[now + a] > -math.inf:
                drift[a, speed] += weight * (rate[i] + removal)
            for b in range(count):
                effect = weight * rate[size + i * size + members[b]]
                implicit[a, b] = (a == b) - effect
                if again and room >= 0:
                    drift[a, room] -= effect
        _invert(implicit, count)
        for a in range(count):
            for b in range(count):
                changes[_WHOLE, a] += implicit[a, b] * changes[_SPARE, b]


@compiled_in_place
def _extend(covariance: Array, past: _Past, count: int, total: int, new: int) -> None:
    """Write the covariances of the new point, which is implicit (drift state + white noise)."""
    drift, product, white, blocks = past.drift, past.product, past.changes[_SPARE], past.blocks
    implicit, block, turned = blocks[0], blocks[1], blocks[2]
    for a in range(count):
        for e in range(total):
            product[a, e] = 0.0
        for d in range(total):
            effect = drift[a, d]
            for e in range(total if effect else 0):
                product[a, e] += effect * covariance[d, e]
        for b in range(count):
            entry = white[a] if a == b else 0.0
            for d in range(total):
                entry += product[a, d] * drift[b, d]
            block[a, b] = entry
    for a in range(count):
        for e in range(total):
            entry = 0.0
            for b in range(count):
                entry += implicit[a, b] * product[b, e]
            covariance[new + a, e] = covariance[e, new + a] = entry
        for c in range(count):
            turned[a, c] = 0.0
            for b in range(count):
                turned[a, c] += implicit[a, b] * block[b, c]
    for a in range(count):
        for c in range(count):
            entry = 0.0
            for b in range(count):
                entry += turned[a, b] * implicit[c, b]
            covariance[new + a, new + c] = entry


@compiled_in_place
def _joins(arrivals: Indices, node: int) -> bool:
    found = False
    for arrival in arrivals:
        found |= arrival == node
    return found


@compiled_in_place
def _lay_grid(course: Course, culture: int, lag: float, clock: Array) -> int:
    """Fill `clock`, and return the most points that one step needs."""
    times, pieces, arrivals = course.times, course.pieces, course.arrivals[culture]
    first, last = course.edges[culture], course.edges[culture + 1]
    k, clock[0] = 0, times[first]
    for node in range(first + 1, last):
        for left in range(pieces[node], 0, -1):
            clock[k + 1] = clock[k] + (times[node] - clock[k]) / left
            k += 1
        if _joins(arrivals, node):
            # Rates jump when a species is added, so the moment is kept twice.
            clock[k + 1] = clock[k]
            k += 1
    ring, cell = 2, 0
    for now in range(k):
        while cell < now and clock[cell + 1] <= clock[now] - lag:
            cell += 1
        ring = max(ring, now - cell + 1)
    return ring


@compiled_in_place
def _weight(clock: Array, j: int, newest: int, since: float, until: float) -> float:
    """The share of point j in the integral, from `since` to `until`, of a broken line."""
    weight = max(min(until, clock[0]) - since, 0.0) if j == 0 else 0.0
    for left in range(max(j - 1, 0), min(j + 1, newest)):
        low, high = max(since, clock[left]), min(until, clock[left + 1])
        if high > low:
            along = ((low + high) / 2 - clock[left]) / (clock[left + 1] - clock[left])
            weight += (high - low) * (along if left < j else 1 - along)
    return weight


@compiled_in_place
def _persist(belief: Belief, fade: float, noise: Array, count: int, total: int) -> None:
    """Let the persistent noise fade, and be renewed, for half a step."""
    members, hidden, mean, covariance, _work, _values, _state, _rate = belief
    for a in range(count):
        d = hidden[LASTING, a]
        if d >= 0:
            mean[d] *= fade
            for e in range(total):
                covariance[d, e] *= fade
                covariance[e, d] *= fade
            covariance[d, d] += noise[members[a] * NOISES + PERSISTENT] * (1 - fade * fade)


@compiled_in_place
def _invert(matrix: Array, size: int) -> None:
    """Gauss-Jordan in place. The matrix is near the identity, so it needs no pivoting."""
    for k in range(size):
        pivot, matrix[k, k] = 1 / matrix[k, k], 1.0
        for b in range(size):
            matrix[k, b] *= pivot
        for a in range(size):
            if a != k:
                share, matrix[a, k] = matrix[a, k], 0.0
                for b in range(size):
                    matrix[a, b] -= share * matrix[k, b]
