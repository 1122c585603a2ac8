"""Competition between whole individuals, one birth or death at a time."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from isocline.data.experiment import Array
from isocline.dynamics import Community
from isocline.errors import InputError

_EVENTS_AT_ONCE = 64
_MOST_EVENTS = 400_000
_MOST_STATES = 4_000_000


def win_shares(
    pair: Community, founders: Sequence[int], *, cultures: int, seed: int, turnover: float = 0.0
) -> pd.DataFrame:
    """The share of simulated cultures that the first species wins, from every pair of `founders`.

    An individual gives birth at its growth rate when rare plus `turnover`, and dies at the rate
    that leaves the community's net growth. A culture is followed, exactly, until one species has
    died out.

    Each start gets that many `cultures`. Rows are the first species' founders, and columns the
    second's.
    """
    if cultures < 1 or turnover < 0 or any(n < 1 or n != int(n) for n in founders):
        raise InputError("Give whole founders and cultures, 1 or more, and no negative turnover.")
    capacities = np.array(list(pair.carrying_capacities().values()))
    if len(capacities) != 2 or np.isnan(capacities).any():
        raise InputError("The simulation needs a pair, each with a carrying capacity.")
    # Ten standard deviations of a lone population above anywhere it starts or settles.
    spread = np.sqrt(capacities * (1 + turnover / pair.growth([0, 0])))
    shape = tuple((np.maximum(capacities, max(founders)) + 10 * spread + 10).astype(int).tolist())
    if shape[0] * shape[1] > _MOST_STATES:
        raise InputError("These populations are too large to follow one individual at a time.")

    starts = np.array(list(product(founders, repeat=2)), dtype=np.intp)
    states = np.repeat(np.ravel_multi_index(tuple(starts.T), shape), cultures)
    ends = _absorb(states, _thresholds(pair, shape, turnover), shape[1], seed)
    shares = (ends % shape[1] == 0).reshape(len(founders), len(founders), cultures).mean(axis=2)
    rows, columns = (pd.Index(list(founders), name=name) for name in pair.species)
    return pd.DataFrame(shares, index=rows, columns=columns)


def _thresholds(pair: Community, shape: tuple[int, ...], turnover: float) -> Array:
    """For every state, the cumulative chances of: birth 1, birth 2, death 1, death 2."""
    counts = np.moveaxis(np.indices(shape, dtype=float), 0, -1).copy()
    births = pair.growth([0, 0]) + turnover
    deaths = births - pair.growth(counts)
    if (deaths < -1e-12).any():
        raise InputError("Crowding speeds growth here, so deaths go negative. Raise the turnover.")
    events = np.concatenate([counts * births, counts * deaths], axis=-1)
    events[-1, :, 0] = events[:, -1, 1] = 0
    cumulative = np.zeros_like(events)  # All 0 where a species is gone: nothing more happens.
    cumulative[1:, 1:] = events[1:, 1:].cumsum(axis=-1)
    cumulative[1:, 1:] /= cumulative[1:, 1:, 3:].copy()
    return cumulative.reshape(-1, 4)


def _absorb(states: np.ndarray, thresholds: Array, width: int, seed: int) -> np.ndarray:
    """Run every culture to its end. Only the order of events matters, so no clock is kept."""
    rng = np.random.default_rng(seed)
    # A draw passes the first few of a state's four thresholds. Those four bytes, read as one
    # integer and multiplied so, leave their sum in the top byte: far faster than .sum(axis=1).
    adder = np.uint32(0x01010101)
    moves, table = np.array([width, 1, -width, -1, 0]), thresholds.astype(np.float32)
    ends, running = states.copy(), np.arange(len(states))
    for _ in range(_MOST_EVENTS // _EVENTS_AT_ONCE):
        for draws in rng.random((_EVENTS_AT_ONCE, len(states)), dtype=np.float32):
            passed = np.repeat(draws, 4) >= table.take(states, axis=0).ravel()
            states += moves.take((passed.view(np.uint32) * adder) >> 24)
        ends[running] = states
        both = table[states, 3] > 0
        states, running = states[both], running[both]
        if not len(states):
            return ends
    raise InputError(
        f"Both species remain after {_MOST_EVENTS:,} births and deaths. "
        "Choose a pair that does not coexist, or a lower turnover."
    )
