"""Compiled: the extended Kalman filter of a flow whose whole rate answers to earlier densities.

The state holds the densities at every point of a grid that lies within one lag, in a ring, so each
count corrects the past as well. A change in log density is then a sum of rates at those points, by
the trapezoid rule. Before its arrival a species is taken to have had its first rate.
"""

import math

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
    observe,
    open_culture,
    parted,
    record_starts,
    set_variation,
    workspace,
)

# The rows of `changes`, by species: in log density by the past alone, in all, by curvature, spare.
_PAST, _WHOLE, _CURVED, _SPARE = range(4)


@compiled
def forecast(
    address: int,
    slots: Array,
    needed: Mask,
    parameters: Array,
    edges: Indices,
    times: Array,
    arrivals: Indices,
    pieces: Indices,
    table: Array,
    scales: Array,
    interval: float,
    power: float,
    warm_up: float,
    out: Array,
    smoothed: Array,
) -> None:
    """As `kalman.forecast`. Until `warm_up` the densities follow the counts, not the model."""
    size, values = arrivals.shape[1], parameters.copy()
    members, hidden, state, rate = workspace(size)
    clock, began = np.empty(pieces.sum() + size + 2), np.empty(size, np.int64)
    changes, blocks = np.empty((4, size)), np.empty((3, size, size))
    for run in range(len(slots)):
        for culture in range(len(arrivals)):
            if not needed[run, culture]:
                continue
            own, first, last = slots[run, culture], edges[culture], edges[culture + 1]
            ring = _lay_grid(
                clock, times, pieces, arrivals[culture], first, last, own[len(own) - 1]
            )
            most = (4 + ring) * size
            mean, covariance, work = np.empty(most), np.empty((most, most)), np.empty((2, most))
            count = _through_culture(
                address, own, values, first, last, clock, ring, arrivals[culture], pieces, table,
                scales, interval, power, warm_up, len(smoothed) > 0, members, hidden, began, mean,
                covariance, work, state, rate, np.empty((2, size, most)), changes, blocks, out[run],
            )  # fmt: skip
            if len(smoothed):
                record_starts(members, count, hidden, mean, covariance, smoothed[run, culture])


@compiled_in_place
def _through_culture(
    address: int,
    slots: Array,
    values: Array,
    first: int,
    last: int,
    clock: Array,
    ring: int,
    arrivals: Indices,
    pieces: Indices,
    table: Array,
    scales: Array,
    interval: float,
    power: float,
    warm_up: float,
    smooth: bool,
    members: Indices,
    hidden: Indices,
    began: Indices,
    mean: Array,
    covariance: Array,
    work: Array,
    state: Array,
    rate: Array,
    matrices: Array,
    changes: Array,
    blocks: Array,
    out: Array,
) -> int:
    size, lag = len(arrivals), slots[len(slots) - 1]
    working, _pauses, starts, noise, persistence = parted(slots, size, interval)
    drift, implicit = matrices[0], blocks[0]
    for k in range(working):
        values[k] = slots[k]
    for i in range(size):
        state[i], began[i] = -math.inf, len(clock)
    count, latent = open_culture(noise, arrivals, smooth, members, hidden, mean, covariance, ring)
    total, k, cell, h, fade = latent + ring * count, 0, 0, 0.0, 1.0
    for node in range(first, last):
        set_variation(values, slots, working, size, members, count, hidden, mean)
        for _ in range(pieces[node] + (node > first and _joins(arrivals, node))):
            if h != clock[k + 1] - clock[k]:
                h = clock[k + 1] - clock[k]
                fade = math.exp(-h / 2 / persistence)
            now, new = latent + k % ring * count, latent + (k + 1) % ring * count
            while cell < k and clock[cell + 1] <= clock[k] - lag:
                cell += 1
            _persist(fade, noise, members, count, hidden, mean, covariance, total)
            _from_the_past(
                address, values, clock, k, cell, ring, lag, interval, members, count, latent,
                hidden, began, mean, covariance, state, rate, drift, changes,
            )  # fmt: skip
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
                _from_the_end(
                    address, values, closing, members, count, now, hidden, mean, state, rate,
                    drift, changes, implicit,
                )  # fmt: skip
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
            _extend(count, total, new, covariance, drift, matrices[1], changes[_SPARE], blocks)
            _persist(fade, noise, members, count, hidden, mean, covariance, total)
            k += 1
        for a in range(count):
            if arrivals[members[a]] == node:
                began[a] = k
        observe(
            table[node], node, arrivals, starts, noise, scales, power, members, count, hidden,
            mean, covariance, latent, total, latent + k % ring * count, work, out[node],
        )  # fmt: skip
    return count


@compiled_in_place
def _from_the_past(
    address: int,
    values: Array,
    clock: Array,
    k: int,
    cell: int,
    ring: int,
    lag: float,
    interval: float,
    members: Indices,
    count: int,
    latent: int,
    hidden: Indices,
    began: Indices,
    mean: Array,
    covariance: Array,
    state: Array,
    rate: Array,
    drift: Array,
    changes: Array,
) -> None:
    """The change over step k that the points so far give, and in `drift` its derivatives."""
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
            i, share, speed, room = (
                members[a],
                changes[_SPARE, a],
                hidden[SPEED, a],
                hidden[ROOM, a],
            )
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
    address: int,
    values: Array,
    weight: float,
    members: Indices,
    count: int,
    now: int,
    hidden: Indices,
    mean: Array,
    state: Array,
    rate: Array,
    drift: Array,
    changes: Array,
    implicit: Array,
) -> None:
    """A lag shorter than the step needs the rate at the step's own end: by Newton's method."""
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
def _extend(
    count: int,
    total: int,
    new: int,
    covariance: Array,
    drift: Array,
    product: Array,
    white: Array,
    blocks: Array,
) -> None:
    """Write the covariances of the new point, which is implicit (drift state + white noise)."""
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
def _lay_grid(
    clock: Array,
    times: Array,
    pieces: Indices,
    arrivals: Indices,
    first: int,
    last: int,
    lag: float,
) -> int:
    """Fill `clock`, and return the most points that one step needs."""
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
def _persist(
    fade: float,
    noise: Array,
    members: Indices,
    count: int,
    hidden: Indices,
    mean: Array,
    covariance: Array,
    total: int,
) -> None:
    """Let the persistent noise fade, and be renewed, for half a step."""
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
