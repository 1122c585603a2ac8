"""Compiled: what the filters with and without a lag share. See `filter` for the model.

The state is a few *hidden* variables, then log mean densities. The covariance of a density is
relative to its mean.
"""

import math
from typing import NamedTuple

import numpy as np

from isocline.data.experiment import Array, Indices
from isocline.dynamics.compiling import compiled_in_place, compiled_inner

# A species' slots for noise, in order. Each is a variance.
CONSTANT, POISSON, PROPORTIONAL, DEMOGRAPHIC, ENVIRONMENTAL, PERSISTENT, CAPACITY, PACE = range(8)
NOISES = 8
# The hidden variables are those of the last three, and a copy of the start for the smoother.
LASTING, ROOM, SPEED, START = range(4)
# What is recorded of each species at each node.
MEAN, VARIANCE, GAIN = range(3)

# A count is never taken to be more exact than this share of it.
_LEAST_VARIANCE = 1e-12
_LARGEST_EFFECT = 5.0


class Course(NamedTuple):
    """What every run shares: a kernel and its `parameters`, and the nodes of `Censuses`.

    `pieces` is the number of steps that lead to each node. A negative count in `table` stands for
    one under a detection limit of that size.
    """

    address: int
    parameters: Array
    edges: Indices
    times: Array
    arrivals: Indices
    pieces: Indices
    table: Array
    scales: Array
    interval: float
    power: float


class Belief(NamedTuple):
    """One culture as it is followed. `values`, `state` and `rate` are the kernel's."""

    members: Indices
    hidden: Indices
    mean: Array
    covariance: Array
    work: Array
    values: Array
    state: Array
    rate: Array


@compiled_inner
def new_belief(course: Course, most: int) -> Belief:
    """With room for `most` variables."""
    size = course.arrivals.shape[1]
    state, values = np.empty(size * (size + 1)), np.empty(len(course.parameters))
    for k in range(len(state)):
        state[k] = k >= size and (k - size) % (size + 1) == 0
    for k in range(len(values)):
        values[k] = course.parameters[k]
    members, hidden = np.empty(size, np.int64), np.empty((4, size), np.int64)
    mean, covariance, work = np.empty(most), np.empty((most, most)), np.empty((2, most))
    return Belief(
        members, hidden, mean, covariance, work, values, state, np.empty(size * (size + 2))
    )


@compiled_in_place
def parted(slots: Array, size: int, interval: float) -> tuple[int, Array, Array, Array, float]:
    """The number of working parameters; the lag phases, starts and noise; and its persistence."""
    first_noise = len(slots) - 2 - NOISES * size
    pauses, starts = slots[first_noise - 2 * size :], slots[first_noise - size :]
    persistence = interval * math.exp(slots[len(slots) - 2])
    return first_noise - 5 * size, pauses, starts, slots[first_noise:], persistence


@compiled_in_place
def open_culture(
    now: Belief, noise: Array, arrivals: Indices, smooth: bool, points: int
) -> tuple[int, int]:
    """List the culture's species and hidden variables, and start them. Returns how many of each.

    A hidden variable with no variance is left out, and has the index -1.
    """
    members, hidden, mean, covariance = now.members, now.hidden, now.mean, now.covariance
    count, latent = 0, 0
    for i in range(len(arrivals)):
        now.state[i] = -math.inf
        if arrivals[i] >= 0:
            members[count] = i
            for kind in range(4):
                needed = smooth if kind == START else noise[i * NOISES + PERSISTENT + kind] > 0
                hidden[kind, count] = latent if needed else -1
                latent += needed
            count += 1
    size = latent + points * count
    for d in range(size):
        mean[d] = 0.0 if d < latent else -math.inf
        for e in range(size):
            covariance[d, e] = 0.0
    for a in range(count):
        for kind in range(START):
            d = hidden[kind, a]
            if d >= 0:
                covariance[d, d] = noise[members[a] * NOISES + PERSISTENT + kind]
    return count, latent


@compiled_in_place
def pace(slots: Array, slot: int, hidden: Indices, a: int, mean: Array) -> float:
    speed = slots[slot]
    if hidden[SPEED, a] >= 0:
        speed += min(max(mean[hidden[SPEED, a]], -_LARGEST_EFFECT), _LARGEST_EFFECT)
    return math.exp(speed) if speed else 1.0


@compiled_in_place
def set_variation(now: Belief, slots: Array, working: int, count: int) -> None:
    """Put the block's effects, and the culture's as now estimated, among the equations' values."""
    values, hidden, mean, size = now.values, now.hidden, now.mean, len(now.members)
    for a in range(count):
        first = working + now.members[a]
        room = slots[first]
        if hidden[ROOM, a] >= 0:
            room += min(max(mean[hidden[ROOM, a]], -_LARGEST_EFFECT), _LARGEST_EFFECT)
        values[first] = math.exp(-room) if room else 1.0
        values[first + size] = pace(slots, first + size, hidden, a, mean)
        values[first + 2 * size] = slots[first + 2 * size]


@compiled_in_place
def counting_variance(
    noise: Array, i: int, least: float, resolution: float, density: float, square: float
) -> float:
    """For a population whose density has this mean and this mean square."""
    first = i * NOISES
    rounding = resolution**2 / 12
    variance = rounding + least * (
        noise[first + CONSTANT] * least + noise[first + POISSON] * density
    )
    return variance + (noise[first + PROPORTIONAL] + _LEAST_VARIANCE) * square


@compiled_in_place
def update(
    now: Belief,
    latent: int,
    size: int,
    own: int,
    surprise: float,
    variance: float,
    learnt: float,
    power: float,
) -> None:
    """The Kalman update for one count. `surprise` and `variance` are relative to its forecast.

    A density's variance is kept on the scale `power` as its mean moves, which for the square root
    is exact for a gamma density counted with Poisson noise. `learnt` is the share of the count's
    variance that is gone: 1, unless it is known only to be under a limit.
    """
    mean, covariance, work = now.mean, now.covariance, now.work
    lowest = min(0.1, max(1 + covariance[own, own] * surprise / variance, 1e-9))
    for d in range(size):
        work[0, d], work[1, d] = covariance[own, d], 1.0
        move = work[0, d] * surprise / variance
        if d < latent:
            mean[d] += move
        elif move:
            factor = max(1 + move, lowest)
            mean[d] += math.log(factor)
            work[1, d] = 1 / math.sqrt(factor) if power == 0.5 else factor**-power
    for d in range(size):
        share, scale = learnt * work[0, d] / variance, work[1, d]
        for e in range(size):
            covariance[d, e] = (covariance[d, e] - share * work[0, e]) * scale * work[1, e]
    covariance[own, own] = max(covariance[own, own], 0.0)


@compiled_in_place
def observe(
    course: Course,
    now: Belief,
    culture: int,
    node: int,
    slots: Array,
    shape: tuple[int, int, int, int],
    out: Array,
) -> None:
    """Record the forecasts at a node, and take in its counts.

    `shape` counts the species, the hidden variables, all the variables, and those before today's
    densities. A species that arrives starts from its count, or else from its slot.
    """
    (count, latent, size, first), scales, counts = shape, course.scales, course.table[node]
    members, hidden, mean, covariance = now.members, now.hidden, now.mean, now.covariance
    _working, _pauses, starts, noise, _persistence = parted(slots, len(members), course.interval)
    for a in range(count):
        i, own = members[a], first + a
        observed, least, resolution = counts[i], scales[0, i], scales[1, i]
        if course.arrivals[culture, i] == node:
            mean[own] = math.log(observed) if observed > 0 else starts[i]
            if observed > 0:
                variance = counting_variance(noise, i, least, resolution, observed, observed**2)
                variance *= _LEAST_VARIANCE if scales[3, i] else 1.0
                covariance[own, own] = variance / observed**2
                copy = hidden[START, a]
                if copy >= 0:
                    covariance[copy, copy] = covariance[own, own]
                    covariance[copy, own] = covariance[own, copy] = covariance[own, own]
                out[i, MEAN], out[i, VARIANCE], out[i, GAIN] = observed, variance, 1.0
                continue
        if mean[own] == -math.inf:
            continue
        # Far below anything that a count could show, a relative variance would overflow.
        if mean[own] < scales[2, i]:
            mean[own] = scales[2, i]
        density = math.exp(mean[own])
        doubt = density**2 * covariance[own, own]
        variance = doubt + counting_variance(
            noise, i, least, resolution, density, density**2 + doubt
        )
        out[i, MEAN], out[i, VARIANCE], out[i, GAIN] = density, variance, doubt / variance
        if not math.isnan(observed):
            surprise, relative, learnt = observed / density - 1, variance / density**2, 1.0
            if observed < 0:
                surprise, learnt = _censored(-observed / density, relative)
            update(now, latent, size, own, surprise, relative, learnt, course.power)


@compiled_in_place
def _censored(limit: float, variance: float) -> tuple[float, float]:
    """For a lognormal count of mean 1 that is under `limit`: its mean less 1, and `learnt`."""
    spread = math.sqrt(math.log1p(variance))
    z = math.log(limit) / spread + spread / 2
    if z < -20 or z - spread < -30:
        return limit - 1, 1.0
    share = math.erfc(-z / math.sqrt(2))
    hazard = math.sqrt(2 / math.pi) * math.exp(-z * z / 2) / share
    return math.erfc((spread - z) / math.sqrt(2)) / share - 1, hazard * (hazard + z)


@compiled_in_place
def record_starts(now: Belief, count: int, out: Array) -> None:
    for a in range(count):
        i, copy = now.members[a], now.hidden[START, a]
        out[i, 0], out[i, 1] = now.mean[copy], now.covariance[copy, copy]
