"""Compiled: every culture's whole trajectory, with its forward sensitivities.

A *state* is the log densities, then a row per species of their derivatives by the culture's slots:
the equations' first parameters, then each starting log density.
"""

import math

import numpy as np

from isocline.data.experiment import Array, Indices
from isocline.dynamics.compiling import compiled
from isocline.dynamics.integrator import FINISHED, _call, integrate

# Beyond this many steps per census the rates are far too fast for the data to show.
_STEPS_PER_NODE, _LEAST_STEPS = 60, 1500


@compiled
def follow(
    address: int,
    slots: Array,
    parameters: Array,
    edges: Indices,
    times: Array,
    arrivals: Indices,
    is_map: bool,
    tolerance: float,
    nodes: Indices,
    species: Indices,
) -> tuple[Array, Array]:
    """For each set, the density of `species` at `nodes`, and its Jacobian. A failed run is NaN.

    The Jacobian has no columns if the last of the `parameters` is 0.
    """
    size, width = arrivals.shape[1], slots.shape[2] if parameters[-1] else 0
    total, shared = size * (1 + width), slots.shape[2] - size
    state, change, values = np.empty(total), np.empty(total), parameters.copy()
    no_lags, no_species, no_past = np.empty(0), np.empty(0, np.int64), np.empty((0, 0))
    out, mean = np.empty((len(times), total)), np.empty((len(slots), len(nodes)))
    jacobian = np.empty((len(slots), len(nodes), width))
    for run in range(len(slots)):
        for culture in range(len(arrivals)):
            status = FINISHED
            for k in range(shared):
                values[k] = slots[run, culture, k]
            for k in range(total):
                state[k] = -math.inf if k < size else 0.0
            node, last = edges[culture], edges[culture + 1] - 1
            while status == FINISHED:
                stop, again = last, False
                for i in range(size):
                    if arrivals[culture, i] == node:
                        state[i] = slots[run, culture, shared + i]
                        if width:
                            state[size + i * width + shared + i] = 1.0
                    elif node < arrivals[culture, i] <= stop:
                        stop, again = arrivals[culture, i], True
                if is_map:
                    for now in range(node, stop + 1):
                        for _ in range(int(times[now] - times[max(now - 1, node)] + 0.5)):
                            _call(address, 0.0, state, no_lags, values, change)  # type: ignore[call-arg]
                            for k in range(total):
                                state[k] += change[k]
                        for k in range(total):
                            out[now, k] = state[k]
                else:
                    status = integrate(
                        address, size, state, values, no_species, no_lags, no_lags, no_past,
                        times[node : stop + 1], tolerance,
                        _LEAST_STEPS + _STEPS_PER_NODE * (stop - node), out[node : stop + 1],
                    )  # fmt: skip
                if not again:
                    break
                node = stop
                for k in range(total):
                    state[k] = out[node, k]
            for now in range(edges[culture], last + 1 if status != FINISHED else 0):
                for i in range(size):
                    out[now, i] = math.nan
        for row in range(len(nodes)):
            density = math.exp(out[nodes[row], species[row]])
            mean[run, row] = density
            for k in range(width):
                jacobian[run, row, k] = density * out[nodes[row], size + species[row] * width + k]
    return mean, jacobian
