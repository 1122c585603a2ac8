"""Profile-likelihood intervals of named parameters.

A penalty pulls the named parameter toward a target while the working parameters are refitted.
Wherever that settles is exactly a point of the profile (Wu & Neale 2012), so the parameter never
has to be solved for, and a profile can follow theta through 0.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import fdtri

from isocline.data.experiment import Array, Mask
from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.least_squares import Quadratic
from isocline.fitting.parameters import LAG, NOISE, PERSISTENCE
from isocline.fitting.problem import Problem
from isocline.fitting.solution import Solution
from isocline.inference.draws import check_level

# A profile that is still below the threshold this many errors (or estimates) away is open.
_FARTHEST = 300
_STIFFNESS = 10.0
_MOST_POINTS = 120


@dataclass(frozen=True, eq=False)
class Profile:
    """A profile-likelihood interval, and the curve behind it. Get one from `Fit.profile`.

    Attributes
    ----------
    estimate, low, high : float
        An infinite end is open: the data do not bound the parameter on that side. An end is NaN if
        the parameter has no estimate, or the profile could not be followed.
    curve : pandas.DataFrame
        `value`, and the `rise` of the objective in units of the threshold, so 1 at the ends.
    """

    estimate: float
    low: float
    high: float
    curve: pd.DataFrame

    def __repr__(self) -> str:
        ends = ["open" if np.isinf(end) else f"{end:.4g}" for end in (self.low, self.high)]
        return f"{self.estimate:.4g} (from {ends[0]} to {ends[1]})"


def profile(fit: FittedModel, species: str, parameter: str, level: float) -> Profile:
    check_level(level)
    row = fit.parameterisation.position(species, parameter)
    place = next(k for k, part in enumerate(fit.parts) if species in part.species)
    part, first = fit.parts[place], sum(part.shared for part in fit.parts[:place])
    own = slice(first, first + part.shared)

    def named(values: Array) -> tuple[float, Array]:
        estimates, slope = fit.estimates.copy(), np.zeros(len(values))
        estimates[own] = values[: part.shared]
        slope[: part.shared] = fit.parameterisation.jacobian(estimates)[row, own]
        return fit.parameterisation.named(estimates)[row], slope

    estimate, error = fit.parameters.iloc[row][["estimate", "se"]]
    points = [(estimate, 0.0)]
    ends = [np.nan, np.nan]
    # A series whose search did not converge has no optimum to measure from.
    if np.isfinite(estimate) and (part.converged or fit.experiment.design == "response"):
        size = abs(estimate) or 1.0
        error = error if 0 < error < 1e3 * size else size
        df = part.test_df(np.nan_to_num(named(part.values)[1])[None])
        allowed = part.variance * fdtri(1, df, level)
        ends = [_Side(part, named, side * error, allowed).end(points) for side in (-1, 1)]
    curve = pd.DataFrame(sorted(points), columns=["value", "rise"])
    return Profile(float(estimate), ends[0], ends[1], curve)


@dataclass(frozen=True)
class _Side:
    """The way from the estimate in the direction of `error`, until the sum has risen by `allowed`.

    `named` takes the values to the parameter, and its slope by them.
    """

    part: Solution
    named: Callable[[Array], tuple[float, Array]]
    error: float
    allowed: float

    @property
    def open(self) -> float:
        return float(np.copysign(np.inf, self.error))

    def end(self, points: list[tuple[float, float]]) -> float:
        error, estimate = self.error, self.named(self.part.values)[0]
        size = max(abs(error), abs(estimate))
        values, value, rise = self.part.values, estimate, 0.0
        step, force, stalls = error / 4, 0.0, 0
        # A filter's optimum is found less exactly, so a finer bracket of the end might never close.
        bracket = 2e-3 if self.part.problem.likelihood.squares else 0.1
        for _ in range(_MOST_POINTS):
            reach = max(abs(error), abs(value - estimate))
            pull = _STIFFNESS * np.sqrt(self.allowed) / reach
            # The force that holds the last point in place is kept, and the step added to it.
            target = value + force / pull**2 + step
            trial, new_rise = self._pulled(self.part.problem, values, target, pull)
            new_value = self.named(trial)[0]
            if not np.isfinite(new_value) or new_rise >= 1:
                share = (1 - rise) / (new_rise - rise)
                if new_rise - rise < bracket or abs(new_value - value) < 1e-5 * reach:
                    end = value + (new_value - value) * share
                    return self._unless_bound(end, values, target, pull)
                step *= np.clip(np.nan_to_num(share), 0.1, 0.7)
                continue
            moved, gained = (new_value - value) * np.sign(error), new_rise - rise
            stalls = stalls + 1 if moved < 1e-5 * reach and abs(step) > 0.01 * reach else 0
            values, value, rise = trial, new_value, new_rise
            force = pull**2 * (target - value)
            points.append((value, rise))
            if rise > 1 - 1e-4:
                return self._unless_bound(value, values, target, pull)
            if abs(value - estimate) > _FARTHEST * size:
                return self.open
            if stalls == 4:
                # No pull moves it further, though it is below the threshold.
                if abs(value) <= 1e-3 * size:
                    return 0.0
                return self.open if self._at_bound(values).any() else np.nan
            step *= 1.0 if gained > 0.1 else 1.8
        return np.nan

    def _at_bound(self, values: Array) -> Mask:
        return (values <= self.part.bounds[0]) | (values >= self.part.bounds[1])

    def _unless_bound(self, end: float, values: Array, target: float, pull: float) -> float:
        """An end is open if only another parameter's bound of search put it there."""
        (low, high), problem = self.part.bounds, self.part.problem
        if (stuck := self._at_bound(values) & (low == -high)).any():
            wider = np.where(stuck, 10.0, 1.0)
            freed = problem.parameters.within(low * wider, high * wider)
            if self._pulled(replace(problem, parameters=freed), values, target, pull)[1] < 0.8:
                return self.open
        return float(end)

    def _pulled(
        self, problem: Problem, start: Array, target: float, pull: float
    ) -> tuple[Array, float]:
        """Where the values settle, and their rise in units of `allowed`."""

        def penalty(values: Array) -> Quadratic:
            value, slope = self.named(values[0])
            gap, slope = pull * (value - target), pull * np.nan_to_num(slope)
            total = np.array([gap**2 if np.isfinite(gap) else np.inf])
            return total, np.nan_to_num(gap) * slope[None], np.outer(slope, slope)[None]

        # The threshold allows for doubt about the sizes of the noise, so they are held.
        values = problem.improve(
            start[None], held=problem.parameters.places(NOISE, PERSISTENCE), extra=penalty,
            iterations=60, tolerance=1e-8 if problem.likelihood.squares else 2e-3,
        )[0]  # fmt: skip
        total = float(np.nan_to_num(problem.totals(values)[0], nan=np.inf))
        return values[0], (total - self.part.total) / self.allowed


def lag_profile(part: Solution, grid: Array, level: float) -> Profile:
    """The span of all lags that fit within the threshold. An end at the longest lag is open.

    The noise is refitted at every lag, since noise that persists can stand in for a lag.
    """
    check_level(level)
    problem, held = part.problem, part.problem.parameters.places(LAG)
    place, allowed = held[0], fdtri(1, part.residual_df, level)
    longest = part.bounds[1][place]

    def at_their_lags(starts: Array) -> tuple[Array, Array]:
        return problem.improve(starts, held=held, iterations=12, tolerance=0.03)[:2]

    error = np.nan_to_num(np.sqrt(part.covariance[place, place]), nan=longest)
    nearby = np.tile(part.likeliest, (6, 1))
    nearby[:, place] += error * np.outer([-1, 1], [1, 2, 3.5]).ravel()
    nearby = nearby[(nearby[:, place] > 0) & (nearby[:, place] < longest)]
    searched = np.tile(part.values, (len(grid), 1))
    searched[:, : grid.shape[1]] = grid
    points, totals = at_their_lags(np.vstack([part.likeliest, searched, nearby]))
    least = totals[0]
    for _ in range(3):
        order = np.argsort(points[:, place], kind="stable")
        points, totals = points[order], totals[order]
        inside = np.flatnonzero(totals <= least + allowed)
        edges = [(inside[0], inside[0] - 1), (inside[-1], inside[-1] + 1)]
        edges = [(near, far) for near, far in edges if 0 <= far < len(points)]
        if not edges:
            break
        near, far = np.array(edges).T
        # The lag just outside is tried again from inside, in case it had only been fitted badly.
        starts, outer = np.vstack([points[near], points[near]]), points[far, place]
        starts[:, place] = np.append(outer, (points[near, place] + outer) / 2)
        values, new = at_their_lags(starts)
        better = np.flatnonzero(new[: len(far)] < totals[far])
        points[far[better]], totals[far[better]] = values[better], new[better]
        points, totals = np.vstack([points, values[len(far) :]]), np.append(totals, new[len(far) :])
    order = np.argsort(points[:, place], kind="stable")
    lags, rise = points[order, place], np.minimum((totals[order] - least) / allowed, 1e6)
    first, last = np.flatnonzero(rise <= 1)[[0, -1]]
    low = 0.0 if first == 0 else _crossing(lags, rise, first, first - 1)
    high = np.inf if last == len(lags) - 1 else _crossing(lags, rise, last, last + 1)
    curve = pd.DataFrame({"value": lags, "rise": rise}).drop_duplicates("value", ignore_index=True)
    return Profile(float(part.values[place]), low, high, curve)


def _crossing(lags: Array, rise: Array, inside: int, outside: int) -> float:
    share = (1 - rise[inside]) / (rise[outside] - rise[inside])
    return float(lags[inside] + share * (lags[outside] - lags[inside]))
