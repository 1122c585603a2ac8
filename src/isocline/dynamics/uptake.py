"""Compiled: consumers of one resource, through cultures and from transfer to transfer.

With S the resource as a share of the usual supply, a species grows at g = r (1 + k) S / (k + S),
and each new individual takes 1 / yield of that supply. The resource can settle far faster than the
species, which would stall an ordinary integrator. So a step holds the demand for it at its midpoint
value, and solves for it exactly. Steps vary smoothly with the traits, as finite differences need.
"""

import math

import numpy as np

from isocline.data.experiment import Array, Indices, Mask
from isocline.dynamics.compiling import compiled, compiled_in_place

# The rows of `traits`. Death sets in once the culture has starved for the time STATIONARY. HARM is
# a loss in proportion to the share of the supply that other species hold.
RATE, YIELD, HALF, LAG, DEATH, STATIONARY, HARM = range(7)
# The most by which a step may change a log density, or the resource's hold on growth.
_STRIDE, _MOST_STEPS = 0.15, 3000
_RARE, _MOST_BATCHES = -40.0, 40


@compiled_in_place
def _advance(
    traits: Array,
    supply: float,
    dilution: float,
    span: float,
    ages: Array,
    logs: Array,
    medium: Array,
    work: Array,
) -> None:
    """Move `logs` and `medium` (the resource, and the time starved) on by `span`."""
    size, now = len(logs), 0.0
    while now < span:
        level, demand, held, fastest, least, end = medium[0], 0.0, 0.0, dilution, math.inf, span
        for i in range(size):
            share, rate = math.exp(logs[i]) / traits[YIELD, i], 0.0
            wakes = traits[LAG, i] - ages[i]
            if share > 0 and wakes > now:
                end = min(end, wakes)
            elif share > 0:
                rate = traits[RATE, i] * (1 + traits[HALF, i])
                least = min(least, traits[HALF, i])
            affinity = rate / (traits[HALF, i] + level)
            work[0, i], work[1, i], work[2, i] = share, rate, affinity * level - dilution
            demand, held = demand + affinity * share, held + share
            fastest = max(fastest, abs(work[2, i]) + traits[DEATH, i] + abs(traits[HARM, i]))
        fastest += abs(dilution * (supply - level) - demand * level) / (level + least)
        step = max(_STRIDE / fastest, span / _MOST_STEPS)
        end = min(now + step, end)
        step = end - now

        middle, demand = _settled(level, supply, dilution, demand, step / 2)[0], 0.0
        for i in range(size):
            work[1, i] /= traits[HALF, i] + middle
            demand += work[1, i] * work[0, i] * math.exp(work[2, i] * step / 2)
        medium[0], mean = _settled(level, supply, dilution, demand, step)
        hunger = max(1 - mean / supply, 1e-12)
        medium[1] += hunger * step
        for i in range(size):
            dying = min(max(medium[1] - traits[STATIONARY, i], 0.0) / hunger, step)
            loss = dilution + traits[HARM, i] * (held - work[0, i])
            logs[i] += (work[1, i] * mean - loss) * step - traits[DEATH, i] * dying
        now = end


@compiled_in_place
def _settled(
    level: float, supply: float, dilution: float, demand: float, time: float
) -> tuple[float, float]:
    """The resource after `time` under a steady demand, and its mean meanwhile."""
    turns = (dilution + demand) * time
    if turns < 1e-300:
        return level, level
    balance, gone = dilution * supply * time / turns, -math.expm1(-turns)
    return level + (balance - level) * gone, balance + (level - balance) * gone / turns


@compiled
def follow(
    traits: Array,
    starts: Array,
    kicks: Indices,
    nudge: float,
    dilution: float,
    edges: Indices,
    times: Array,
    arrivals: Indices,
    dilutions: Array,
    ages: Array,
    fresh: Mask,
) -> Array:
    """(set, node, species): the densities, and the resource as one more species.

    `traits` is (set, culture, trait, species), and `starts` has the logs of the first densities
    and of the supply. Unless it is `fresh`, a medium has already fed the first individuals.
    `kicks` (set, 2) names a node of each culture and a species, whose log is raised by `nudge`.
    """
    size = arrivals.shape[1]
    out = np.zeros((len(traits), len(times), size + 1))
    logs, medium, work = np.empty(size), np.empty(2), np.empty((3, size))
    for run in range(len(traits)):
        for culture in range(len(arrivals)):
            own, first = traits[run, culture], edges[culture]
            supply = math.exp(starts[run, culture, size])
            logs[:], medium[0], medium[1] = -math.inf, supply, 0.0
            for node in range(first, edges[culture + 1]):
                if node > first:
                    span = times[node] - times[node - 1]
                    _advance(own, supply, dilution, span, ages[node], logs, medium, work)
                if node - first == kicks[run, 0]:
                    logs[kicks[run, 1]] += nudge
                for i in range(size):
                    if arrivals[culture, i] == node:
                        logs[i] = starts[run, culture, i]
                    out[run, node, i] = math.exp(logs[i])
                    if node == first and not fresh[culture]:
                        medium[0] = max(medium[0] - out[run, node, i] / own[YIELD, i], 0.0)
                    logs[i] += dilutions[node]
                out[run, node, size] = medium[0]
                if dilutions[node] < 0:
                    medium[0] = supply + (medium[0] - supply) * math.exp(dilutions[node])
                    medium[1] = 0.0
    return out


@compiled
def gains_under_transfer(traits: Array, every: float, fraction: float, dilution: float) -> Array:
    """(set, invader, resident): the rise in a rare species' log ratio to a resident, per batch."""
    size = traits.shape[2]
    gains, ages, before = np.empty((len(traits), size, size)), np.zeros(size), np.empty(size)
    logs, medium, work = np.empty(size), np.empty(2), np.empty((3, size))
    for run in range(len(traits)):
        for own in range(size):
            share, medium[0] = 0.0, 0.0
            for _ in range(_MOST_BATCHES):
                for i in range(size):
                    before[i] = math.log(traits[run, YIELD, i]) + (share if i == own else _RARE)
                    logs[i] = before[i] + math.log(fraction)
                medium[0], medium[1] = 1 + (medium[0] - 1) * fraction, 0.0
                _advance(traits[run], 1.0, dilution, every, ages, logs, medium, work)
                drift = logs[own] - before[own]
                for i in range(size):
                    gains[run, i, own] = logs[i] - before[i] - drift
                share += drift
                if abs(drift) < 1e-4:
                    break
    return gains
