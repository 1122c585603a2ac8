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

from isocline.data.experiment import Array
from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.least_squares import Quadratic
from isocline.fitting.parameters import NOISE, PERSISTENCE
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
        ends = [_end(part, named, side * error, allowed, points) for side in (-1, 1)]
    curve = pd.DataFrame(sorted(points), columns=["value", "rise"])
    return Profile(float(estimate), ends[0], ends[1], curve)


def _end(
    part: Solution,
    named: Callable[[Array], tuple[float, Array]],
    error: float,
    allowed: float,
    points: list[tuple[float, float]],
) -> float:
    """Walk from the estimate in the direction of `error` until the sum has risen by `allowed`."""
    estimate = named(part.values)[0]
    farthest = _FARTHEST * max(abs(error), abs(estimate))
    values, value, rise = part.values, estimate, 0.0
    step, force, stalls = error / 4, 0.0, 0
    for _ in range(_MOST_POINTS):
        reach = max(abs(error), abs(value - estimate))
        pull = _STIFFNESS * np.sqrt(allowed) / reach
        # The force that holds the last point in place is kept, and the step added to it.
        target = value + force / pull**2 + step
        trial, new_rise = _pulled(part, named, values, target, pull)
        new_value, new_rise = named(trial)[0], new_rise / allowed
        if not np.isfinite(new_value) or new_rise >= 1:
            share = (1 - rise) / (new_rise - rise)
            if new_rise - rise < 2e-3 or abs(new_value - value) < 1e-5 * reach:
                end = float(value + (new_value - value) * share)
                return _unless_bound(part, named, values, (target, pull, allowed), end, error)
            step *= np.clip(np.nan_to_num(share), 0.1, 0.7)
            continue
        moved, gained = (new_value - value) * np.sign(error), new_rise - rise
        stalls = stalls + 1 if moved < 1e-5 * reach and abs(step) > 0.01 * reach else 0
        values, value, rise = trial, new_value, new_rise
        force = pull**2 * (target - value)
        points.append((value, rise))
        if rise > 1 - 1e-4:
            return _unless_bound(part, named, values, (target, pull, allowed), float(value), error)
        if abs(value - estimate) > farthest:
            return float(np.copysign(np.inf, error))
        if stalls == 4:
            return _edge(part, values, value, estimate, error)
        step *= 1.0 if gained > 0.1 else 1.8
    return np.nan


def _unless_bound(
    part: Solution,
    named: Callable[[Array], tuple[float, Array]],
    values: Array,
    pulling: tuple[float, float, float],
    end: float,
    error: float,
) -> float:
    """An end is open if only another parameter's bound of search put it there."""
    (low, high), (target, pull, allowed) = part.bounds, pulling
    stuck = ((values <= low) | (values >= high)) & (low == -high)
    if stuck.any():
        wider = np.where(stuck, 10.0, 1.0)
        freed = replace(
            part,
            problem=replace(
                part.problem, parameters=part.problem.parameters.within(low * wider, high * wider)
            ),
        )
        if _pulled(freed, named, values, target, pull)[1] < 0.8 * allowed:
            return float(np.copysign(np.inf, error))
    return end


def _edge(part: Solution, values: Array, value: float, estimate: float, error: float) -> float:
    """The end of a profile that no pull moves further, though it is below the threshold."""
    if abs(value) <= 1e-3 * max(abs(estimate), abs(error)):
        return 0.0
    low, high = part.bounds
    at_bound = ((values <= low) | (values >= high)).any()
    return float(np.copysign(np.inf, error)) if at_bound else np.nan


def _pulled(
    part: Solution,
    named: Callable[[Array], tuple[float, Array]],
    start: Array,
    target: float,
    pull: float,
) -> tuple[Array, float]:
    def penalty(values: Array) -> Quadratic:
        value, slope = named(values[0])
        gap, slope = pull * (value - target), pull * np.nan_to_num(slope)
        total = np.array([gap**2 if np.isfinite(gap) else np.inf])
        return total, np.nan_to_num(gap) * slope[None], np.outer(slope, slope)[None]

    # The threshold allows for doubt about the sizes of the noise, so they are held.
    problem = part.problem
    values = problem.improve(
        start[None], held=problem.parameters.places(NOISE, PERSISTENCE), extra=penalty,
        iterations=60, tolerance=1e-8 if problem.likelihood.squares else 1e-4,
    )[0]  # fmt: skip
    return values[0], float(np.nan_to_num(problem.totals(values)[0], nan=np.inf)) - part.total
