"""One compiled integrator for equations with and without lags.

Dormand-Prince 5(4) with its continuous extension (Hairer, Norsett & Wanner, Solving Ordinary
Differential Equations I, II.5-6). The extension also supplies the delayed states, so a step is
never longer than the shortest lag, and steps end where a lag carries the kink at the start.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from isocline.data.experiment import Array
from isocline.dynamics.compiling import compiled, compiled_in_place

FINISHED, BLEW_UP, TOO_MANY_STEPS = range(3)
LARGEST_LOG = 200.0

_NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_STAGES = np.array([
    [0, 0, 0, 0, 0, 0],
    [1 / 5, 0, 0, 0, 0, 0],
    [3 / 40, 9 / 40, 0, 0, 0, 0],
    [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
    [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
    [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
    [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
])  # fmt: skip
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_DENSE = np.array([
    -12715105075 / 11282082432, 0, 87487479700 / 32700410799, -10690763975 / 1880347072,
    701980252875 / 199316789632, -1453857185 / 822651844, 69997945 / 29380423,
])  # fmt: skip


@intrinsic
def _call(_: Any, address: Any, t: Any, y: Any, z: Any, p: Any, out: Any) -> Any:
    """Call a kernel by its address. Passed as a function, it would keep Numba from caching."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = [
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[2:], arguments[2:], strict=True)
        ]
        shape = ir.FunctionType(ir.VoidType(), [ir.DoubleType(), *(each.type for each in arrays)])
        builder.call(builder.inttoptr(arguments[0], shape.as_pointer()), [arguments[1], *arrays])
        return context.get_dummy_value()

    return types.void(address, types.float64, y, z, p, out), generate


@compiled_in_place
def _next_kink(after: float, start: float, lags: Array) -> float:
    """The first time past `after` that lies one, two or three lags from the start."""
    nearest = math.inf
    for first in lags:
        for second in lags:
            for kink in (first, first + second, 2 * first + second):
                if after < start + kink < nearest:
                    nearest = start + kink
    return nearest


@compiled
def integrate(
    address: int,
    size: int,
    state: Array,
    values: Array,
    lagged: NDArray[np.int64],
    lags: Array,
    past_times: Array,
    past: Array,
    times: Array,
    tolerance: float,
    most_steps: int,
    out: Array,
) -> int:
    """Fill `out` with the state at each of `times`, starting from `state` at the first.

    The first `size` components are log densities, and only their error is controlled. Delayed
    state k is component `lagged[k]`, `lags[k]` ago. Before the start it is interpolated in `past`.
    Rows that are not reached are left as they were. Returns FINISHED or why it stopped.
    """
    total = len(state)
    y, trial, slope, z = state.copy(), np.empty(total), np.empty(total), np.empty(len(lags))
    k, dense = np.empty((7, total)), np.empty((5, total))
    # A row per accepted step: its start, 1 / its length, and five coefficients per species.
    kept = np.empty((256 if len(lags) else 1, 2 + 5 * size))
    cursor, count = np.zeros(len(lags), np.int64), 0
    start, end = times[0], times[-1]
    longest = end - start
    for lag in lags:
        if lag > 0:
            longest = min(longest, lag)
    t, h, written, first_stage = start, min(longest, (end - start) / 100), 0, 0
    kink = _next_kink(t, start, lags)
    while written < len(times) and times[written] <= t:
        for i in range(total):
            out[written, i] = y[i]
        written += 1

    for _ in range(most_steps):
        if written == len(times):
            return FINISHED
        h = min(h, longest)
        stop = min(kink, end)
        lands = t + h >= stop - 1e-9 * h
        step = stop - t if lands else h
        for stage in range(first_stage, 7):
            for i in range(total):
                trial[i] = y[i]
            for earlier in range(stage):
                weight = step * _STAGES[stage, earlier]
                for i in range(total):
                    trial[i] += weight * k[earlier, i]
            now, row, s = t + _NODES[stage] * step, 0, 0.0
            for d in range(len(lags)):
                then, i = now - lags[d], lagged[d]
                if lags[d] == 0:
                    z[d] = trial[i]
                elif count == 0 or then < start:
                    row, above = 0, len(past_times)
                    while above - row > 1:
                        middle = (row + above) // 2
                        row, above = (middle, above) if past_times[middle] < then else (row, middle)
                    z[d] = past[row, i]
                    if row + 1 < len(past_times) and then > past_times[row] and z[d] > -math.inf:
                        part = (then - past_times[row]) / (past_times[row + 1] - past_times[row])
                        z[d] += part * (past[row + 1, i] - z[d])
                else:
                    if d == 0 or lags[d] != lags[d - 1]:
                        row = cursor[d]
                        while row + 1 < count and kept[row + 1, 0] <= then:
                            row += 1
                        while kept[row, 0] > then:
                            row -= 1
                        cursor[d], s = row, (then - kept[row, 0]) * kept[row, 1]
                    c = 2 + 5 * i
                    inner = kept[row, c + 2] + s * (kept[row, c + 3] + (1 - s) * kept[row, c + 4])
                    z[d] = kept[row, c] + s * (kept[row, c + 1] + (1 - s) * inner)
            _call(address, now, trial, z, values, slope)  # type: ignore[call-arg]
            for i in range(total):
                k[stage, i] = slope[i]
        first_stage = 1

        error = 0.0
        for i in range(size):
            estimate = 0.0
            for stage in range(7):
                estimate += _ERROR[stage] * k[stage, i]
            error += estimate * estimate
        error = math.sqrt(error / size) * step / tolerance
        if not error <= 1:
            h = step * (max(0.2, 0.9 * error**-0.2) if math.isfinite(error) else 0.2)
            if h < 1e-13 * max(end - start, abs(t)):
                return BLEW_UP
            continue

        reached = stop if lands else t + step
        if len(lags) or times[written] <= reached:
            for i in range(total):
                rise, bend = 0.0, 0.0
                for stage in range(6):
                    rise += step * _STAGES[6, stage] * k[stage, i]
                for stage in range(7):
                    bend += step * _DENSE[stage] * k[stage, i]
                dense[0, i], dense[1, i], dense[4, i] = y[i], rise, bend
                dense[2, i] = step * k[0, i] - rise
                dense[3, i] = rise - step * k[6, i] - dense[2, i]
        if len(lags):
            if count == len(kept):
                # np.concatenate would take longer to compile.
                full, kept = kept, np.empty((2 * count, 2 + 5 * size))
                for row in range(count):
                    for c in range(2 + 5 * size):
                        kept[row, c] = full[row, c]
            kept[count, 0], kept[count, 1] = t, 1 / step
            for i in range(size):
                for c in range(5):
                    kept[count, 2 + 5 * i + c] = dense[c, i]
            count += 1
        while written < len(times) and times[written] <= reached:
            s = (times[written] - t) / step
            for i in range(total):
                inner = dense[2, i] + s * (dense[3, i] + (1 - s) * dense[4, i])
                out[written, i] = dense[0, i] + s * (dense[1, i] + (1 - s) * inner)
            written += 1
        for i in range(total):
            y[i], k[0, i] = trial[i], k[6, i]
        for i in range(size):
            if y[i] > LARGEST_LOG:
                return BLEW_UP
        t, grown = reached, step * min(5.0, 0.9 * max(error, 1e-10) ** -0.2)
        h = max(h, grown) if lands else grown
        if lands:
            kink = _next_kink(t + 1e-12 * (end - start), start, lags)
    return FINISHED if written == len(times) else TOO_MANY_STEPS
