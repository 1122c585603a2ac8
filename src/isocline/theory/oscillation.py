"""How a community with lags behaves near its equilibrium, and far from it."""

from collections.abc import Sequence

import numpy as np

from isocline.data.experiment import Array
from isocline.dynamics import Community
from isocline.dynamics.delays import first_unstable
from isocline.errors import InputError
from isocline.theory.pairs import balance

SMOOTH, DAMPED = "a smooth return", "damped oscillations"
NEUTRAL, GROWING = "neutral cycles", "growing oscillations"
RUNAWAY = "a steady departure"
SETTLES, LIMIT_CYCLE = "a steady state", "a limit cycle"
CRASH, UNDECIDED = "swings that end in extinction", "swings that are still changing"

# A density this far below its equilibrium counts as extinct.
_EXTINCT = 1e-12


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

    def border(lag: float, beyond: set[str]) -> float:
        def passed(capacity: float) -> bool:
            # In closed form, since a search would take most of the time.
            point = [prey, values["r"] * (1 - prey / capacity) / values["a"]]
            return _named(hunt.with_values(K=capacity, tau=lag).dominant_root(point)) in beyond

        low, high = prey, richest
        if not passed(high):
            return richest
        for _ in range(10):
            middle = np.sqrt(low * high)
            low, high = (low, middle) if passed(middle) else (middle, high)
        return float(np.sqrt(low * high))

    return np.array([[border(lag, {DAMPED, GROWING}), border(lag, {GROWING})] for lag in lags])
