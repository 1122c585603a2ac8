"""Compiled: follow communities round after round, until they settle or the rounds run out.

A round is a batch between two transfers, or else a stretch of time or some generations.
"""

import math

import numpy as np

from isocline.data.experiment import Array, Mask
from isocline.dynamics.compiling import compiled, compiled_inner
from isocline.dynamics.integrator import FINISHED, LARGEST_LOG, _call, integrate

# What is recorded of each species: its log density at the end, its mean growth in a late round,
# and its highest log density in the second and in the last quarter of the run.
FINAL, GROWTH, EARLY, LATE = range(4)
_MOST_STEPS = 5000


@compiled
def run_rounds(
    address: int,
    is_map: bool,
    values: Array,
    starts: Array,
    pauses: Array,
    length: float,
    dilution: float,
    floors: Array,
    held: Mask,
    rounds: int,
    tolerance: float,
) -> tuple[Array, Mask]:
    """Records (run, kind, species), NaN for a run that broke down, and whether each settled.

    Each round adds `dilution` to the log densities, and lasts for `length`. A
    species that falls below its floor is put back there, so that it can invade again. One that is
    `held` is put back there whatever it did. If there are `pauses`, the last of `values` are a
    factor on each species' rate, which is 0 until its pause is over.
    """
    runs, size = starts.shape
    records, settled = np.empty((runs, 4, size)), np.zeros(runs, np.bool_)
    before = np.empty(size)
    for run in range(runs):
        state, own, sound = starts[run].copy(), values[run].copy(), True
        record = records[run]
        record[GROWTH], record[EARLY], record[LATE] = 0.0, -math.inf, -math.inf
        for now in range(rounds):
            for i in range(size):
                before[i], state[i] = state[i], state[i] + dilution
            sound = _round(address, is_map, own, state, pauses[run], length, tolerance)
            if not sound:
                break
            calm = True
            for i in range(size):
                before[i] = state[i] - before[i] if state[i] > -math.inf else 0.0
                rare = held[run, i] or (-math.inf < state[i] < floors[i] and before[i] < 0)
                state[i] = floors[i] if rare else state[i]
                calm &= rare or abs(before[i]) < 10 * tolerance
                if 2 * now >= rounds:
                    record[GROWTH, i] += before[i] / (rounds - rounds // 2)
                if 4 * now // rounds % 2:
                    kind = EARLY if 2 * now < rounds else LATE
                    record[kind, i] = max(record[kind, i], state[i])
            if calm:
                settled[run] = True
                break
        # Assigning whole rows would take seconds longer to compile.
        for i in range(size):
            record[FINAL, i] = state[i]
            if settled[run]:
                record[GROWTH, i], record[EARLY, i], record[LATE, i] = before[i], state[i], state[i]
        if not sound:
            record[:] = math.nan
    return records, settled


@compiled_inner
def _round(
    address: int,
    is_map: bool,
    values: Array,
    state: Array,
    pauses: Array,
    length: float,
    tolerance: float,
) -> bool:
    size, nothing = len(state), np.empty(0)
    out, times = np.empty((2, size)), np.zeros(2)
    for _ in range(int(length) if is_map else 0):
        _call(address, 0.0, state, nothing, values, out[0])  # type: ignore[call-arg]
        for i in range(size):
            state[i] += out[0, i]
            if not state[i] < LARGEST_LOG:
                return False
    while not is_map and times[0] < length:
        times[1] = length
        for i in range(len(pauses)):
            values[len(values) - size + i] = pauses[i] <= times[0]
            if times[0] < pauses[i] < times[1]:
                times[1] = pauses[i]
        status = integrate(
            address, size, state, values, np.empty(0, np.int64), nothing, nothing,
            np.empty((0, 0)), times, tolerance, _MOST_STEPS, out,
        )  # fmt: skip
        if status != FINISHED:
            return False
        for i in range(size):
            state[i] = out[1, i]
        times[0] = times[1]
    return True
