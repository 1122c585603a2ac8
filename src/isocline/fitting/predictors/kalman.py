"""Compiled: the extended Kalman filter of a flow or a map. See `filter` for the model.

In a culture of `count` species, the state is `latent` hidden variables and then the densities.
`drift`, `half` and `whole` have a row per density: its linearised rate, and its transition over
half a step and a whole one.
"""

import math
from typing import NamedTuple

import numpy as np

from isocline.data.experiment import Array, Mask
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
    pace,
    parted,
    record_starts,
    set_variation,
)

# The classical Runge-Kutta method. Its steps are fixed, so that the likelihood is smooth.
_OFFSETS, _WEIGHTS = (0.0, 0.5, 0.5, 1.0), (1 / 6, 1 / 3, 1 / 3, 1 / 6)
# The rows of `rates`, by species. The last three are white noise at a step's start, middle and end.
_GROWTH, _SLOPE, _CURVATURE, _BIAS, _WHITE = range(5)


class Events(NamedTuple):
    """Those of `Censuses`, the slots for the `effects` of its conditions, and which they scale."""

    is_map: bool
    dilutions: Array
    ages: Array
    conditions: Array
    effects: Array
    scaled: Mask


class _Linear(NamedTuple):
    """The linearised model over one step, and the slots as the conditions have `moved` them."""

    drift: Array
    half: Array
    whole: Array
    product: Array
    fading: Array
    rates: Array
    moved: Array


class _Step(NamedTuple):
    """Of length `h`. Over half of it, noise that persists falls to `fade` of its size."""

    is_map: bool
    h: float
    fade: float
    persistence: float
    species: int
    latent: int


@compiled
def forecast(
    course: Course, slots: Array, needed: Mask, events: Events, out: Array, smoothed: Array
) -> None:
    """Fill `out` (set, node, species, record) in the cultures that are `needed` (set, culture).

    `smoothed` is empty, or takes the relative change in each start (set, culture, species) given
    all the counts, and its variance.
    """
    size = course.arrivals.shape[1]
    now, rows = new_belief(course, 5 * size), (size, 5 * size)
    drift, half, whole, product = np.empty(rows), np.empty(rows), np.empty(rows), np.empty(rows)
    fading, rates, moved = np.empty(5 * size), np.empty((7, size)), np.empty(slots.shape[2])
    linear = _Linear(drift, half, whole, product, fading, rates, moved)
    for run in range(len(slots)):
        for culture in range(len(course.arrivals)):
            if needed[run, culture]:
                own, smooth = slots[run, culture], len(smoothed) > 0
                count = _through_culture(
                    course, events, now, linear, run, culture, own, smooth, out[run]
                )
                if smooth:
                    record_starts(now, count, smoothed[run, culture])


@compiled_in_place
def _through_culture(
    course: Course,
    events: Events,
    now: Belief,
    linear: _Linear,
    run: int,
    culture: int,
    slots: Array,
    smooth: bool,
    out: Array,
) -> int:
    is_map, dilutions, ages, conditions, all_effects, scaled = events
    members, hidden, mean, covariance, _work, values, _state, _rate = now
    drift, half, whole, _product, _fading, rates, moved = linear
    times, pieces, interval = course.times, course.pieces, course.interval
    size, h, fade, effects = len(members), 0.0, 1.0, all_effects[run, culture]
    working, pauses, _starts, noise, persistence = parted(slots, size, interval)
    count, latent = open_culture(now, noise, course.arrivals[culture], smooth, 1)
    first, last = course.edges[culture], course.edges[culture + 1]
    for node in range(first, last):
        if node == first or len(effects):
            for k in range(len(scaled)):
                effect = 0.0
                for term in range(len(effects) // len(scaled)):
                    effect += conditions[node, term] * effects[term * len(scaled) + k]
                values[k] = moved[k] = (
                    slots[k] * math.exp(effect) if scaled[k] else slots[k] + effect
                )
        if pieces[node]:
            set_variation(now, moved, working, count)
            if h != (times[node] - times[node - 1]) / pieces[node]:
                h = (times[node] - times[node - 1]) / pieces[node]
                fade = math.exp(-h / 2 / persistence)
        step = _Step(is_map, h, fade, persistence, count, latent)
        for piece in range(pieces[node]):
            for a in range(count):
                # In its lag phase a species grows only for the part of the step that follows it.
                i = members[a]
                begun = (ages[node, i] + piece * h - pauses[i]) / h
                if begun < 1 and pauses[i] > 0:
                    values[working + size + i] = pace(moved, working + size + i, hidden, a, mean)
                    values[working + size + i] *= min(max(begun + 1, 0.0), 1.0)
            _mean_rates(course, now, linear, step, working)
            _linearise(course, now, linear, step, noise)
            if is_map:
                for a in range(count):
                    for d in range(latent + count):
                        whole[a, d] = drift[a, d] + (d == latent + a)
            else:
                _transitions(linear, step)
            _propagate(covariance, linear, step)
            _add_noise(now, linear, step, noise)
            # The mean grows faster or slower than the typical density, to second order.
            for a in range(count):
                x, bias = latent + a, rates[_BIAS, a]
                steady = noise[members[a] * NOISES + ENVIRONMENTAL] / interval / 2
                if is_map:
                    bias += steady
                else:
                    late = rates[_CURVATURE, a] * covariance[x, x] / 2
                    for d in range(latent + count):
                        late += drift[a, d] * covariance[x, d]
                    bias = half[a, x] * ((bias + late / (1 + covariance[x, x])) / 2 + steady)
                mean[x] += h * (rates[_GROWTH, a] + bias)
        observe(
            course, now, culture, node, slots, (count, latent, latent + count, latent), out[node]
        )
        for a in range(count):
            mean[latent + a] += dilutions[node]
    return count


@compiled_in_place
def _mean_rates(course: Course, now: Belief, linear: _Linear, step: _Step, working: int) -> None:
    """The growth over a step, and its mean derivatives by the densities and the pace."""
    is_map, h, fade, _, count, latent = step
    members, hidden, mean, _covariance, _work, values, state, rate = now
    drift, rates, address, interval = linear.drift, linear.rates, course.address, course.interval
    size, removal = hidden.shape[1], values[len(values) - 1]
    for a in range(count):
        rates[_GROWTH, a], rates[_SLOPE, a], rates[_CURVATURE, a] = 0.0, 0.0, 0.0
        for d in range(latent + count):
            drift[a, d] = 0.0
    for stage in range(1 if is_map else 4):
        weight = 1.0 if is_map else _WEIGHTS[stage]
        left = (1.0 if stage == 0 else fade if stage < 3 else fade * fade) / interval
        for a in range(count):
            state[members[a]] = mean[latent + a] + _OFFSETS[stage] * h * rates[_SLOPE, a]
        _call(address, 0.0, state, state, values, rate)  # type: ignore[call-arg]
        for a in range(count):
            i, speed, lasting = members[a], hidden[SPEED, a], hidden[LASTING, a]
            if speed >= 0:
                drift[a, speed] += weight * (rate[i] + removal - values[working + 2 * size + i])
            rates[_SLOPE, a] = rate[i] + (left * mean[lasting] if lasting >= 0 else 0.0)
            rates[_GROWTH, a] += weight * rates[_SLOPE, a]
            rates[_CURVATURE, a] += weight * rate[size * (size + 1) + i]
            for b in range(count):
                drift[a, latent + b] += weight * rate[size + i * size + members[b]]


@compiled_in_place
def _linearise(course: Course, now: Belief, linear: _Linear, step: _Step, noise: Array) -> None:
    """The rest of `drift`, the white noise, and the bias at the start of the step."""
    is_map, h, fade, _, count, latent = step
    members, hidden, mean, covariance = now.members, now.hidden, now.mean, now.covariance
    drift, fading, rates = linear.drift, linear.fading, linear.rates
    scales, interval = course.scales, course.interval
    for d in range(latent):
        fading[d] = 1.0
    for a in range(count):
        i, x, lasting, room = members[a], latent + a, hidden[LASTING, a], hidden[ROOM, a]
        if lasting >= 0:
            drift[a, lasting], fading[lasting] = 1 / interval, fade
            mean[lasting] *= fade * fade
        for b in range(count if room >= 0 else 0):
            drift[a, room] -= drift[a, latent + b]
        steady = noise[i * NOISES + ENVIRONMENTAL] / interval
        chance, shrink = noise[i * NOISES + DEMOGRAPHIC] * scales[0, i] / interval, 1.0
        if mean[x] == -math.inf:
            steady, chance = 0.0, 0.0
            for d in range(latent + count):
                drift[a, d] = 0.0
        elif chance:
            chance, shrink = chance * math.exp(-mean[x]), math.exp(-h * rates[_GROWTH, a] / 2)
        for moment in range(3):
            rates[_WHITE + moment, a] = (math.expm1(steady) if is_map else steady) + chance
            chance *= shrink
        bias = rates[_CURVATURE, a] * covariance[x, x] / 2
        for d in range(latent + count):
            bias += drift[a, d] * covariance[x, d]
        rates[_BIAS, a] = bias / (1 + covariance[x, x])


@compiled_in_place
def _transitions(linear: _Linear, step: _Step) -> None:
    """The densities' rows of exp(drift h/2), by Taylor's series, and of its square."""
    drift, half, whole, fading = linear.drift, linear.half, linear.whole, linear.fading
    h, persistence, count, latent = step.h, step.persistence, step.species, step.latent
    total = latent + count
    for a in range(count):
        for d in range(total):
            half[a, d] = drift[a, d] * (h / 6) + (d == latent + a)
    decayed = 1 - h / 6 / persistence
    for part in (h / 4, h / 2):
        for d in range(total):
            own = 0.0 if d >= latent else 1.0 if fading[d] == 1 else decayed
            for a in range(count):
                entry = drift[a, d] * own
                for b in range(count):
                    entry += drift[a, latent + b] * half[b, d]
                whole[a, d] = part * entry + (d == latent + a)
            for a in range(count):
                half[a, d] = whole[a, d]
        decayed = 1 - part / persistence * decayed
    for d in range(total):
        for a in range(count):
            entry = half[a, d] * fading[d] if d < latent else 0.0
            for b in range(count):
                entry += half[a, latent + b] * half[b, d]
            whole[a, d] = entry


@compiled_in_place
def _propagate(covariance: Array, linear: _Linear, step: _Step) -> None:
    whole, product, fading, rates = linear.whole, linear.product, linear.fading, linear.rates
    is_map, count, latent = step.is_map, step.species, step.latent
    total = latent + count
    for a in range(count):
        for e in range(total):
            entry = 0.0
            for d in range(total):
                entry += whole[a, d] * covariance[e, d]
            product[a, e] = entry
    for a in range(count):
        x = latent + a
        for b in range(count):
            entry = 0.0
            for d in range(total):
                entry += product[a, d] * whole[b, d]
            if is_map and a == b:
                # Half the variance of the log factor.
                spread = entry - 2 * product[a, x] + covariance[x, x]
                rates[_BIAS, a] += spread / 2 / (1 + entry + covariance[x, x])
            covariance[x, latent + b] = entry
        for d in range(latent):
            covariance[x, d] = covariance[d, x] = product[a, d] * fading[d] * fading[d]
    for d in range(latent):
        for e in range(latent if fading[d] != 1 else 0):
            covariance[d, e] *= fading[d] * fading[d]
            covariance[e, d] *= fading[d] * fading[d]


@compiled_in_place
def _add_noise(now: Belief, linear: _Linear, step: _Step, noise: Array) -> None:
    """What arose during the step and is left at its end, by Simpson's rule."""
    is_map, h, fade, persistence, count, latent = step
    members, hidden, covariance = now.members, now.hidden, now.covariance
    half, whole, rates = linear.half, linear.whole, linear.rates
    for c in range(count):
        d, y, lasting = hidden[LASTING, c], latent + c, noise[members[c] * NOISES + PERSISTENT]
        if d >= 0:
            covariance[d, d] += lasting * (1 - (fade * fade) ** 2)
        covariance[y, y] += rates[_WHITE + 2, c] * (1.0 if is_map else h / 6)
        early, middle = rates[_WHITE, c] * h / 6, rates[_WHITE + 1, c] * h * (2 / 3)
        push = lasting / persistence * h / 3
        for a in range(0 if is_map else count):
            for b in range(count):
                entry = early * whole[a, y] * whole[b, y] + middle * half[a, y] * half[b, y]
                if d >= 0:
                    entry += push * (whole[a, d] * whole[b, d] + 4 * half[a, d] * half[b, d])
                covariance[latent + a, latent + b] += entry
            if d >= 0:
                entry = push * fade * (whole[a, d] * fade + 4 * half[a, d])
                covariance[latent + a, d] += entry
                covariance[d, latent + a] += entry
