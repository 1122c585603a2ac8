"""What a fitted lag does to the approach to equilibrium."""

from dataclasses import dataclass

import numpy as np

from isocline.dynamics import Community
from isocline.dynamics.equilibria import LIMIT_CYCLE, UNSETTLED

SMOOTH, DAMPED = "smooth return", "damped oscillations"
_TURNS, _POINTS_PER_TURN = 40, 50


@dataclass(frozen=True)
class Regime:
    """`critical_lag` is where cycles begin. `period` is NaN unless the densities oscillate."""

    name: str
    critical_lag: float = np.nan
    period: float = np.nan


def regime(community: Community, lag: float) -> Regime:
    """At the equilibrium with the most species, of those that are stable without a lag."""
    stable = [each for each in community.equilibria(boundary=True) if each.stable]
    if not stable or not any(stable[-1].densities.values()):
        return Regime(UNSETTLED)
    delayed, critical = community.with_lags(lag), community.critical_lag(stable[-1])
    root = delayed.dominant_root(stable[-1])
    if root.imag <= 1e-6 * abs(root):
        return Regime(SMOOTH, critical)
    period = 2 * np.pi / root.imag
    if lag <= critical:
        return Regime(DAMPED, critical, period)
    start = np.array(list(stable[-1].densities.values()))
    return Regime(LIMIT_CYCLE, critical, _cycle_period(delayed, start, period))


def _cycle_period(delayed: Community, centre: np.ndarray, guess: float) -> float:
    """By simulation, since a wide cycle is slower than the small swings that start it."""
    times = np.linspace(0, _TURNS * guess, _TURNS * _POINTS_PER_TURN)
    run = delayed.simulate(centre * np.linspace(0.7, 0.9, len(centre)), times)
    if run.stopped:
        return np.nan
    times, late = times[len(times) // 2 :], run.densities[len(times) // 2 :]
    swing = late[:, np.argmax(np.ptp(late, axis=0) / np.where(centre > 0, centre, np.inf))]
    swing = swing - swing.mean()
    up = np.flatnonzero((swing[:-1] < 0) & (swing[1:] >= 0))
    crossings = times[up] + (times[1] - times[0]) * swing[up] / (swing[up] - swing[up + 1])
    return float(np.diff(crossings).mean()) if len(up) > 2 else np.nan
