"""What a fitted lag is worth: its test and interval, and refits that show what it depends on."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import chdtrc

from isocline.cautions import Caution
from isocline.data.experiment import Array
from isocline.dynamics import Community
from isocline.dynamics.delays import CYCLES_AT, OVERSHOOTS_AT
from isocline.dynamics.equilibria import LIMIT_CYCLE, UNSETTLED
from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.least_squares import inverse
from isocline.fitting.parameters import LAG, NOISE, PERSISTENCE
from isocline.fitting.predictors.censuses import Censuses
from isocline.fitting.predictors.filter import NOISES, Filter
from isocline.fitting.solution import f_test
from isocline.inference.profile import Profile, lag_profile
from isocline.judging.checks.general import rounded

CHANGED = 0.01
_LEAST_CYCLES = 6
# The model's own period may differ from that of the counts by this factor. Oscillations that only
# noise keeps going have no sharp period.
_CYCLE_MISFIT, _DAMPED_MISFIT = 1.2, 1.5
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


@dataclass(frozen=True, eq=False)
class Lags:
    """The checks of a fit that has a lag."""

    fit: FittedModel
    _profiles: dict[float, Profile] = field(default_factory=dict, init=False)

    @property
    def censuses(self) -> Censuses:
        return self.fit.follower.censuses

    @property
    def longest(self) -> float:
        return float(self.fit.bounds[1][-1])

    def profile(self, level: float) -> Profile:
        assert self.fit.lag_grid is not None
        if level not in self._profiles:
            self._profiles[level] = lag_profile(self.fit.parts[0], self.fit.lag_grid, level)
        return self._profiles[level]

    @cached_property
    def regime(self) -> Regime:
        return regime(self.fit.community, self.fit.estimates[-1])

    @property
    def explains_cycles(self) -> bool | None:
        if self.censuses.period is None:
            return None
        misfit = _DAMPED_MISFIT if self.regime.name == DAMPED else _CYCLE_MISFIT
        return bool(1 / misfit < self.regime.period / self.censuses.period < misfit)

    def against_none(self) -> dict[str, float]:
        assert self.fit.rival is not None
        small, big = self.fit.rival.parts[0], self.fit.parts[0]
        test = f_test(small, big)
        return {
            "objective": small.objective,
            "delta_aicc": small.aicc - big.aicc,
            "F": float(test["F"]),
            "p": float(test["p"]),
        }

    @cached_property
    def halves(self) -> dict[str, Any] | None:
        """For a record of six or more cycles: the lag and regime in each half, and a p-value."""
        data, part = self.censuses, self.fit.parts[0]
        problem, shared = part.problem, part.shared
        if data.period is None or data.times.max() < _LEAST_CYCLES * data.period:
            return None
        middle = float(np.median(data.times[data.nodes]))
        early = data.times[data.nodes] <= middle
        weights = problem.observations.weights * np.array([early, ~early])
        values, totals, _ = problem.improve(
            np.tile(part.values, (2, 1)), weights=weights, iterations=60, tolerance=0.01
        )
        if not np.isfinite(totals).all() or np.count_nonzero(weights, axis=1).min() < 3 * shared:
            return None
        curvature = problem.quadratic(values, weights=weights)[2][:, :shared, :shared]
        gap = (values[0] - values[1])[:shared]
        distance = gap @ inverse(inverse(curvature[0]) + inverse(curvature[1])) @ gap
        first, second = map(self._summary, values[:, :shared])
        p = float(chdtrc(shared, distance))
        return {"after": middle, "first": first, "second": second, "p": p}

    @cached_property
    def over_whole_cycles(self) -> dict[str, Any] | None:
        """The lag and regime when there is so little noise in growth that a count's correction
        takes half a cycle.

        The model must then make the cycles itself. That suits a model that is only roughly right,
        but mistakes damped oscillations kept up by noise for a limit cycle, so it is only a check.
        """
        data, part, kalman = self.censuses, self.fit.parts[0], self.fit.follower
        if data.period is None or self.fit.noise != "both" or not isinstance(kalman, Filter):
            return None
        parameters = part.problem.parameters
        places, slots = parameters.places(NOISE), np.zeros(kalman.width)
        starts = np.tile(part.values, (4, 1))
        starts[1:, parameters.places(LAG)[0]] = data.period * np.array([0.15, 0.2, 0.25])
        for gain in np.geomspace(0.7, -np.expm1(-2 * data.interval / data.period), 3):
            # A random walk counted with noise is followed with this gain.
            sizes = {"proportional": 0.1, "environmental": 0.1 * gain**2 / (1 - gain)}
            slots[kalman.noise_slots] = [sizes.get(kind, 0.0) for kind in NOISES]
            starts[:, places] = parameters.nearest(slots)[places]
            starts, totals, _ = part.problem.improve(
                starts, held=parameters.places(NOISE, PERSISTENCE), iterations=30, tolerance=0.05
            )
        if not np.isfinite(totals.min()):
            return None
        return self._summary(starts[totals.argmin(), : part.shared])

    def _summary(self, estimates: Array) -> dict[str, Any]:
        fit = self.fit
        community = replace(fit.community, values=fit.parameterisation.values(estimates))
        found = regime(community, estimates[-1])
        return {"estimate": float(estimates[-1]), "regime": found.name, "period": found.period}

    def record(self) -> dict[str, Any]:
        interval, fit = self.profile(0.95), self.fit
        products = fit.community.alone.return_rates()[0] * interval.estimate
        return {
            "estimate": interval.estimate,
            "low": interval.low,
            "high": interval.high,
            "longest_searched": self.longest,
            "no_lag": self.against_none(),
            "return_rate_times_lag": dict(zip(fit.species, products, strict=True)),
            "thresholds": {"overshoot": OVERSHOOTS_AT, "cycles": CYCLES_AT},
            "regime": self.regime.name,
            "critical_lag": self.regime.critical_lag,
            "period": self.regime.period,
            "observed_period": self.censuses.period,
            "explains_cycles": self.explains_cycles,
            "halves": self.halves,
            "over_whole_cycles": self.over_whole_cycles,
        }


def lag_warnings(lags: Lags) -> Iterator[Caution]:
    interval = lags.profile(0.95)
    if interval.low == 0:
        yield Caution(
            "The data cannot tell this lag from none: its interval includes 0.", "no-clear-lag"
        )
    elif interval.estimate < lags.censuses.interval:
        yield Caution(
            "The lag is shorter than the time between censuses, so it rests on the model's shape "
            "more than on any delay seen in the counts.",
            "short-lag",
        )
    if np.isinf(interval.high):
        longest = rounded(lags.longest)
        yield Caution(
            f"The lag is not identifiable: the longest searched, {longest}, fits about as well.",
            "not-identifiable",
        )
    if interval.low < lags.regime.critical_lag < interval.high:
        yield Caution(
            "The data cannot tell lasting cycles from damped ones: cycles begin at a lag of "
            f"{rounded(lags.regime.critical_lag)}, which is inside the lag's interval.",
            "unclear-regime",
        )
    rise = interval.curve["rise"].to_numpy()
    first, last = np.flatnonzero(rise <= 1)[[0, -1]]
    if (rise[first:last] > 1.1).any():
        yield Caution(
            "Separate ranges of the lag fit about as well; its interval spans them.", "several-lags"
        )
    if lags.censuses.period is None:
        return
    if not lags.explains_cycles:
        own = lags.regime.period
        alone = "does not oscillate" if np.isnan(own) else f"has a period of {rounded(own)}"
        check = lags.over_whole_cycles
        yield Caution(
            f"The counts cycle with a period of about {rounded(lags.censuses.period)}, but left to "
            f"itself the model {alone}: it describes the cycles poorly, so its lag and regime are "
            "less sure than the intervals say."
            + (f" Made to follow whole cycles, it gives {_in_words(check)}." if check else ""),
            "cycles-unexplained",
        )
    elif lags.regime.name == DAMPED:
        yield Caution(
            f"The counts cycle with a period of about {rounded(lags.censuses.period)}, but left to "
            "itself the model would settle: it puts the cycles down to noise. If they are regular "
            "for only part of the record, fit that part with --where.",
            "cycles-from-noise",
        )
    if lags.halves and lags.halves["p"] < CHANGED:
        yield Caution(
            f"The dynamics change during the record: its first half gives "
            f"{_in_words(lags.halves['first'])}, its second {_in_words(lags.halves['second'])}. "
            "One fit is a compromise between them; choose a stretch of time with --where.",
            "dynamics-change",
        )


def _in_words(summary: dict[str, Any]) -> str:
    return f"a lag of {rounded(summary['estimate'])} ({summary['regime']})"
