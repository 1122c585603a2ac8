"""How a community with lags behaves near its equilibrium, and far from it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from isocline.data.experiment import Array
from isocline.dynamics import Community
from isocline.dynamics.delays import first_unstable
from isocline.errors import InputError
from isocline.theory.competition import balance

SMOOTH, DAMPED = "a smooth return", "damped oscillations"
NEUTRAL, GROWING = "neutral cycles", "growing oscillations"
RUNAWAY = "a steady departure"
SETTLES, LIMIT_CYCLE = "a steady state", "a limit cycle"
CRASH, UNDECIDED = "swings that end in extinction", "swings that are still changing"

# A density this far below its equilibrium counts as extinct.
_EXTINCT = 1e-12
# Of K, on a log scale, in the search for a border between regimes.
_STEPS = 1024


def regime(community: Community) -> str:
    """What follows a small disturbance of the equilibrium, by its dominant root.

    Returns words such as "damped oscillations".
    """
    return _named(community.dominant_root(balance(community)))


def _named(root: complex) -> str:
    if root.imag <= 1e-6 * abs(root):
        return SMOOTH if root.real < 0 else RUNAWAY
    if abs(root.real) <= 1e-9 * abs(root):
        return NEUTRAL
    return DAMPED if root.real < 0 else GROWING


def lag_threshold(community: Community, *lags: str, longest: float = 50.0) -> float:
    """The value at which the named lags, lengthened together, first make the equilibrium unstable.

    It is infinite if no lag up to `longest` does.

    Examples
    --------
    >>> lagged = Community.from_formulas({"N": "1 - lag(N, tau)"}, {"tau": 0})
    >>> round(lag_threshold(lagged, "tau"), 4)
    1.5708
    """
    point = balance(community)

    def growth(lag: float) -> float:
        return community.with_values(**dict.fromkeys(lags, lag)).dominant_root(point).real

    return first_unstable(growth, longest)


def long_run(community: Community, turns: int = 150) -> str:
    """Where large disturbances lead, from two simulations of about `turns` oscillations.

    The first species starts at 0.9 and at 0.5 of its equilibrium. A limit cycle is a swing of
    steady size that both runs share; neutral cycles keep the different sizes they began with.

    Returns words such as "a limit cycle".
    """
    point = balance(community)
    turn = 2 * np.pi / abs(community.dominant_root(point))
    swings = []
    for share in (0.9, 0.5):
        start = np.append(share * point[0], point[1:])
        # A short run first: after a crash the equations grow so stiff that a long one crawls.
        for length in (turns // 10, turns // 3, turns):
            path = community.simulate(start, np.linspace(0, length * turn, 100 * length))
            if path.stopped or (path.densities < _EXTINCT * point).any():
                return CRASH
        quarters = np.array_split(np.log(path.densities[:, 0]), 4)
        swings.append([np.ptp(quarter) for quarter in quarters[2:]])
    earlier, last = np.transpose(swings)
    if (last < 1e-4).all():
        return SETTLES
    if not np.allclose(earlier, last, rtol=0.005, atol=0):
        return UNDECIDED
    return LIMIT_CYCLE if np.isclose(last[0], last[1], rtol=0.01, atol=0) else NEUTRAL


def regime_borders(hunt: Community, lags: Sequence[float] | Array, richest: float) -> Array:
    """For each lag, the K above which the return oscillates, and above which it fails.

    `hunt` is Wangersky's Eq. 13, with the parameters r, K, a, b, D and tau. A border that lies
    beyond `richest` is given as `richest`.
    """
    values = dict(zip(hunt.names, hunt.values, strict=True))
    if not {"r", "K", "a", "b", "D", "tau"} <= values.keys():
        raise InputError("The map of regimes needs the parameters r, K, a, b, D and tau.")
    prey = values["D"] / values["b"]

    def capacity(step: Any) -> Any:
        return prey * (richest / prey) ** (step / _STEPS)

    def passed(lag: float, beyond: set[str], step: int) -> bool:
        # In closed form, since a search would take most of the time.
        point = [prey, values["r"] * (1 - prey / capacity(step)) / values["a"]]
        return _named(hunt.with_values(K=capacity(step), tau=lag).dominant_root(point)) in beyond

    borders = []
    for beyond in ({DAMPED, GROWING}, {GROWING}):
        steps = [_STEPS] * 3
        for lag in lags:
            # Roots are slow to find, so the search starts where the last three borders point.
            guess = 3 * steps[-1] - 3 * steps[-2] + steps[-3]
            steps.append(_first(partial(passed, lag, beyond), min(max(guess, 1), _STEPS)))
        borders.append(steps[3:])
    return np.minimum(capacity(np.transpose(borders) - 0.5), richest)


def _first(passed: Callable[[int], bool], guess: int) -> int:
    """The first step to have passed, or one more than the last. Strides double, and then halve."""
    low, high, stride = 0, _STEPS + 1, 1
    while high - low > 1:
        step = guess if low < guess < high else (low + high) // 2
        low, high, guess = (
            (low, step, step - stride) if passed(step) else (step, high, step + stride)
        )
        stride *= 2
    return high
