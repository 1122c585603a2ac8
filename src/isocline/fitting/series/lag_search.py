"""Search over the lag. The sum of squares has several dips in it, so a grid comes first."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import fdtri

from isocline.data.experiment import Array
from isocline.fitting.part import Part
from isocline.fitting.profile import Profile
from isocline.fitting.series.forecasts import Forecasts
from isocline.fitting.series.search import Solution, settled
from isocline.fitting.series.starts import starting_values

_GRID, _RELEASED, _WITHOUT_LAG = 25, 10, 12
_FIRST_GAIN = 0.7
_MOST_STEPS = 64
# A finer step may move the forecasts by this share of one residual variance, all told.
_NEGLIGIBLE = 0.01


def best_without_lag(problem: Forecasts, random: np.random.Generator) -> Solution | None:
    starts = _starts(problem, np.zeros(_WITHOUT_LAG), random)
    starts[::2, problem.gain] = 0.1
    return _settled(problem, *problem.improve(starts)[:2])


def best_with_lag(
    problem: Forecasts, without: Solution | None, random: np.random.Generator
) -> tuple[Solution, Array] | None:
    """The best fit, and the best values at each lag of a grid."""
    place = problem.working
    lags = problem.longest_lag * np.linspace(0, 1, _GRID) ** 1.5
    starts = _starts(problem, np.repeat(lags, 3), random)
    if without is not None:
        # With the fit without a lag among the starts, a lag can never fit worse.
        starts[0, : problem.gain + 1] = np.insert(without.values, place, 0.0)
    values, totals = _at_their_lags(problem, starts, 15)
    best = totals.reshape(_GRID, 3).argmin(axis=1) + 3 * np.arange(_GRID)
    grid, totals = _smoothed(problem, values[best], totals[best])
    padded = np.pad(totals, 1, constant_values=np.inf)
    dips = np.flatnonzero((totals <= padded[:-2]) & (totals <= padded[2:]))
    chosen = np.union1d(dips[np.argsort(totals[dips])[:4]], np.argsort(totals)[:_RELEASED])
    solution = _settled(problem, *problem.improve(grid[chosen])[:2])
    return None if solution is None else (solution, grid)


def _starts(problem: Forecasts, lags: Array, random: np.random.Generator) -> Array:
    plain = starting_values(problem, lags, random)
    starts = np.zeros((len(lags), len(problem.bounds[0])))
    starts[:, : problem.working] = plain[:, : problem.working]
    starts[:, problem.working : problem.shared] = lags[:, None]
    starts[:, problem.beginnings] = plain[:, problem.working :]
    starts[:, problem.gain] = _FIRST_GAIN
    return starts


def _at_their_lags(problem: Forecasts, starts: Array, iterations: int = 60) -> tuple[Array, Array]:
    held = (problem.working,)
    return problem.improve(starts, held=held, iterations=iterations, tolerance=1e-5)[:2]


def _smoothed(problem: Forecasts, grid: Array, totals: Array) -> tuple[Array, Array]:
    """Try each lag from its neighbours' solutions too."""
    for shift in (1, -1):
        starts = grid[(np.arange(len(grid)) + shift).clip(0, len(grid) - 1)]
        starts[:, problem.working] = grid[:, problem.working]
        values, new = _at_their_lags(problem, starts, 15)
        grid, totals = np.where((new < totals)[:, None], values, grid), np.minimum(new, totals)
    return grid, totals


def _settled(problem: Forecasts, values: Array, totals: Array) -> Solution | None:
    """Halve the step until that no longer matters, and polish there."""
    fine, best = problem, values[[np.argmin(totals)]]
    freedom = len(problem.censuses) - values.shape[1]
    while fine.steps < _MOST_STEPS and np.isfinite(totals.min()):
        finer, misses = replace(fine, steps=2 * fine.steps), fine.misses(best)
        if np.sum((finer.misses(best) - misses) ** 2) <= _NEGLIGIBLE * np.sum(misses**2) / freedom:
            break
        fine, best = finer, finer.improve(best, iterations=30)[0]
    return settled(problem, fine, values, totals)


def lag_profile(problem: Forecasts, part: Part, grid: Array, level: float) -> Profile:
    """The span of all lags that fit within the threshold. An end at the longest lag is open."""
    place, allowed = problem.working, part.variance * fdtri(1, part.residual_df, level)
    error = np.nan_to_num(np.sqrt(part.covariance[place, place]), nan=problem.longest_lag)
    nearby = np.tile(part.values, (12, 1))
    nearby[:, place] += error * np.outer([-1, 1], [0.5, 1, 1.5, 2, 3, 5]).ravel()
    nearby = nearby[(nearby[:, place] > 0) & (nearby[:, place] < problem.longest_lag)]
    points, totals = _at_their_lags(problem, np.vstack([part.values, grid, nearby]))
    for _ in range(7):
        order = np.argsort(points[:, place], kind="stable")
        points, totals = points[order], totals[order]
        inside = np.flatnonzero(totals <= part.objective + allowed)
        edges = [(inside[0], inside[0] - 1), (inside[-1], inside[-1] + 1)]
        edges = [(near, far) for near, far in edges if 0 <= far < len(points)]
        if not edges:
            break
        near, far = np.array(edges).T
        # The lag just outside is tried again from inside, in case it had only been fitted badly.
        starts = np.vstack([points[near], points[near]])
        outer = points[far, place]
        starts[:, place] = np.append(outer, (points[near, place] + outer) / 2)
        values, new = _at_their_lags(problem, starts)
        better = np.flatnonzero(new[: len(far)] < totals[far])
        points[far[better]], totals[far[better]] = values[better], new[better]
        points, totals = np.vstack([points, values[len(far) :]]), np.append(totals, new[len(far) :])
    order = np.argsort(points[:, place], kind="stable")
    lags, rise = points[order, place], (totals[order] - part.objective) / allowed
    first, last = np.flatnonzero(rise <= 1)[[0, -1]]
    low = 0.0 if first == 0 else _crossing(lags, rise, first, first - 1)
    high = np.inf if last == len(lags) - 1 else _crossing(lags, rise, last, last + 1)
    curve = pd.DataFrame({"value": lags, "rise": rise}).drop_duplicates("value", ignore_index=True)
    return Profile(float(part.values[place]), low, high, curve)


def _crossing(lags: Array, rise: Array, inside: int, outside: int) -> float:
    share = (1 - rise[inside]) / (rise[outside] - rise[inside])
    return float(lags[inside] + share * (lags[outside] - lags[inside]))
