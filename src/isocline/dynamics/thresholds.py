"""The lags at which one species starts to overshoot and to cycle, found in two ways."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from isocline.dynamics.community import Community
from isocline.dynamics.simulation import Trajectory, simulate

OVERSHOOT, CYCLES = "overshoot begins", "cycles persist"
# Just past the first threshold an overshoot is vanishingly small, so simulation finds it late.
_SMALLEST_OVERSHOOT = 1e-11


def lag_thresholds(alone: Community) -> pd.DataFrame:
    """The two thresholds of a single species, by simulation and by the characteristic equation.

    With return rate r, the equation is s = -r exp(-s lag). Its dominant root turns complex at
    r lag = 1/e, where overshoot begins, and grows beyond r lag = π/2, where cycles persist.

    Parameters
    ----------
    alone : Community
        One species in continuous time, with a carrying capacity and without a lag.

    Returns
    -------
    pandas.DataFrame
        The lags, with a row for each threshold and a column for each method.
    """
    (capacity,) = alone.carrying_capacities().values()
    pace = alone.all_equilibria.return_rates()[0, 0]

    def excess(lag: float, start: float, lags_long: int) -> np.ndarray:
        lagged, times = alone.with_lags(lag), np.linspace(0, lags_long * lag, 40 * lags_long)
        starts = np.array([[start * capacity]])
        runs, _ = simulate(lagged.equations, lagged.values[None], starts, times, tolerance=1e-13)
        return runs[0, :, 0] / capacity - 1

    def overshoots(lag: float) -> bool:
        return bool(excess(lag, 0.5, 60).max() > _SMALLEST_OVERSHOOT)

    def grows(lag: float) -> bool:
        _, middle, last = np.array_split(excess(lag, 0.9999, 150), 3)
        return bool(np.ptp(last) > max(0.999 * np.ptp(middle), 1e-9))

    def root(lag: float) -> complex:
        return alone.with_lags(lag).dominant_root([capacity])

    tests: dict[str, list[Callable[[float], bool]]] = {
        "simulation": [overshoots, grows],
        "characteristic equation": [
            lambda lag: root(lag).imag > 1e-5 * pace,
            lambda lag: root(lag).real > 0,
        ],
    }
    found = {
        method: [_onset(test, 0.1 / pace, 2 / pace) for test in pair]
        for method, pair in tests.items()
    }
    return pd.DataFrame(found, index=pd.Index([OVERSHOOT, CYCLES], name="threshold"))


def reversals(path: Trajectory) -> int:
    """How often the species that is gaining on the other changes.

    Parameters
    ----------
    path : Trajectory
        Of a pair, both present.

    Returns
    -------
    int
        The number of turning points in the ratio of their densities.
    """
    steps = np.diff(np.log(path.densities[:, 0] / path.densities[:, 1]))
    return int((np.diff(np.sign(steps[np.abs(steps) > 1e-7])) != 0).sum())


def _onset(happens: Callable[[float], bool], before: float, after: float) -> float:
    for _ in range(18):
        middle = (before + after) / 2
        before, after = (before, middle) if happens(middle) else (middle, after)
    return (before + after) / 2
