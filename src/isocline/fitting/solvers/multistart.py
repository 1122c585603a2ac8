"""Find the best fit from many starts, and keep the others that come close."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from isocline.data.experiment import Array
from isocline.fitting.parameters import LAG, NOISE, PERSISTENCE
from isocline.fitting.predictors.censuses import Censuses
from isocline.fitting.predictors.filter import Filter
from isocline.fitting.predictors.trajectories import FINE, Trajectories
from isocline.fitting.problem import Problem
from isocline.fitting.solvers.optimum import Optimum, Starts
from isocline.fitting.solvers.shrinkage import reshrunk

# The number of starts wanted, and the round -> a row of values for each.
Proposer = Callable[[int, int], Array]

# Starts agree when their sums of squares are within this share, or their deviances this distance.
AGREEMENT, SAME_DEVIANCE = 1e-3, 0.2
_PER_ROUND, _ROUNDS, _ENOUGH = 16, 5, 6
# Another optimum this far above the best, in deviance, could win in a repeat.
_CLOSE, _MOST_OTHERS = 8.0, 2
# A filter's steps between censuses, and the steps within one lag, whose cost is their square.
_MOST_STEPS, _MOST_STEPS_IN_A_LAG = 16, 20
# Halving the step may move the forecasts by this share of their variance, on average.
_NEGLIGIBLE = 1e-3
# The deviance has several dips along a lag, so a grid comes first.
_GRID, _RELEASED = 13, 2
# A dip this far above the lowest, with the noise still held, will not overtake it.
_HOPELESS = 30.0


def best_trajectories(problem: Problem, propose: Proposer) -> Optimum | None:
    """Rounds of starts, until several agree. None if no start gives finite densities."""

    def descend(starts: Array) -> tuple[Array, Array]:
        found, sums, converged = problem.improve(starts, iterations=40, tolerance=1e-6)
        # Only the slow descents that show promise are worth finishing.
        if slow := [row for row in np.argsort(sums)[:_ENOUGH] if not converged[row]]:
            finished = problem.improve(found[slow], iterations=160, tolerance=1e-6)
            found[slow], sums[slow], _ = finished
        return found, sums

    values, totals = _rounds(problem, propose, descend, (_PER_ROUND,) * _ROUNDS, _ENOUGH)
    fine = precise(problem)
    for best in np.argsort(totals, kind="stable")[: min(np.isfinite(totals).sum(), 5)]:
        polished, total, converged = fine.improve(values[[best]], iterations=400, tolerance=1e-10)
        if np.isfinite(total[0]):
            counted = np.where(totals < totals[best], np.inf, totals)
            tally, others = _tally(problem, counted), _others(problem, values, counted)
            return Optimum(fine, polished[0], bool(converged[0]), tally, others)
    return None


def best_of_few(problem: Problem, propose: Proposer) -> Optimum | None:
    """For one step from known starts, whose surface is smooth enough for a few starts to agree."""
    descend = partial(problem.improve, iterations=40, tolerance=1e-5)
    values, totals = _rounds(problem, propose, descend, (3, 9, 18), 2)
    if not np.isfinite(totals).any():
        return None
    return Optimum(problem, values[totals.argmin()], True, _tally(problem, totals))


def _rounds(
    problem: Problem, propose: Proposer, descend: Callable, counts: Sequence[int], enough: int
) -> tuple[Array, Array]:
    """The values and totals that rounds of so many starts reach, until `enough` of them agree."""
    values, totals = np.empty((0, len(problem.parameters))), np.empty(0)
    for attempt, count in enumerate(counts):
        found = descend(propose(count, attempt))
        values, totals = np.vstack([values, found[0]]), np.append(totals, found[1])
        if _tally(problem, totals).agreed >= enough:
            break
    return values, totals


def precise(problem: Problem, accuracy: float = FINE) -> Problem:
    assert isinstance(problem.predictor, Trajectories)
    return replace(problem, predictor=replace(problem.predictor, accuracy=accuracy))


def lengthened(problem: Problem, data: Censuses, starts: Array, stages: int) -> Array:
    """Fit the beginning of each culture, then more and more of it.

    Over a short stretch a poor start neither explodes nor slips a whole cycle.
    """
    for share in np.geomspace(3.0 / stages**2, 1, stages)[:-1]:
        early = np.zeros(len(data))
        for *_, rows in data.populations:
            early[rows[: max(int(share * len(rows)), 8)]] = 1
        weights = np.tile(early * problem.observations.weights, (len(starts), 1))
        starts = problem.improve(starts, weights=weights, iterations=6, tolerance=1e-2)[0]
    return starts


def best_forecasts(problem: Problem, propose: Proposer) -> Optimum | None:
    """The same for a filter. The starts share one guess at the noise, which is then set free."""
    held = problem.parameters.places(NOISE, PERSISTENCE)
    descend = partial(problem.improve, held=held, iterations=25, tolerance=0.05)
    values, totals = _rounds(problem, propose, descend, (3, 6, 9), 3)
    order = np.argsort(totals, kind="stable")[: np.isfinite(totals).sum()]
    if not len(order):
        return None
    distinct = order[np.diff(totals[order], prepend=-np.inf) > SAME_DEVIANCE]
    leading = distinct[totals[distinct] < totals[order[0]] + 3 * _CLOSE][: 1 + _MOST_OTHERS]
    if (tally := _tally(problem, totals)).agreed < 3:
        # On a rugged surface the order may change once the noise is free.
        leading = distinct[:_ENOUGH]
        values[leading], freed, _ = problem.improve(values[leading], iterations=15, tolerance=0.05)
        leading = leading[np.argsort(freed, kind="stable")]
        gaps = np.sort(freed) - freed.min()
        leading = leading[~(np.diff(gaps, prepend=-np.inf) <= SAME_DEVIANCE) & ~(gaps > 3 * _CLOSE)]
    best = released(problem, values[leading[: 1 + _MOST_OTHERS]])
    return best and replace(best, starts=tally)


def released(problem: Problem, starts: Array) -> Optimum | None:
    """A filter's best fit from these starts, with its step halved until that no longer matters."""
    values, totals, converged = problem.improve(starts, iterations=100, tolerance=0.01)
    if not np.isfinite(totals).any():
        return None
    others, best = _others(problem, values, totals), values[[totals.argmin()]]
    done = converged[[totals.argmin()]]
    while isinstance(kalman := problem.predictor, Filter) and kalman.steps < _MOST_STEPS:
        lag = best[0, problem.parameters.places(LAG)].sum() / kalman.censuses.interval
        if kalman.parameterisation.model.kind == "map" or lag * kalman.steps > _MOST_STEPS_IN_A_LAG:
            break
        finer = replace(problem, predictor=replace(kalman, steps=2 * kalman.steps))
        if not np.mean((finer.residuals(best) - problem.residuals(best)) ** 2) > _NEGLIGIBLE:
            break
        problem = finer
        best, _, done = problem.improve(best, iterations=60, tolerance=5e-3)
    return Optimum(problem, best[0], bool(done[0]), _tally(problem, totals), others)


def continued(found: Optimum) -> Optimum:
    """A series' fit, taken further once it has more values."""
    problem, values = found.problem, found.values[None]
    if problem.likelihood.squares:
        values, _, converged = problem.improve(values, iterations=400, tolerance=1e-10)
    else:
        # Left free from the start, the noise would keep what the new values should explain.
        held = problem.parameters.places(NOISE, PERSISTENCE)
        values = problem.improve(values, held=held, iterations=40, tolerance=0.05)[0]
        values, _, converged = problem.improve(values, iterations=100, tolerance=0.01)
    return replace(found, values=values[0], converged=bool(converged[0]))


def with_chosen_shrinkage(found: Optimum) -> Optimum:
    """Alternate between a filter's values and the amount of shrinkage."""
    problem, values = found.problem, found.values[None]
    for _ in range(3):
        problem = reshrunk(problem, values[0], problem.quadratic(values)[2][0])
        values = problem.improve(values, iterations=60, tolerance=0.01)[0]
    return replace(found, problem=problem, values=values[0], others=())


def _tally(problem: Problem, totals: Array) -> Starts:
    limit = totals.min() + SAME_DEVIANCE
    if problem.likelihood.squares:
        limit = totals.min() * (1 + AGREEMENT) + 1e4 * problem.least_total
    return Starts(len(totals), int((np.isfinite(totals) & (totals <= limit)).sum()))


def _others(problem: Problem, values: Array, totals: Array) -> tuple[Array, ...]:
    order, variance, apart = np.argsort(totals, kind="stable"), 1.0, SAME_DEVIANCE
    if problem.likelihood.squares:
        variance = totals[order[0]] / (len(problem) - values.shape[1])
        apart = totals[order[0]] * AGREEMENT
    kept = [order[0]]
    for row in order[totals[order] < totals[order[0]] + _CLOSE * variance][1:]:
        if len(kept) <= _MOST_OTHERS and totals[row] > totals[kept[-1]] + apart:
            # Two points of one valley have no ridge between them.
            between = problem.scores((values[kept] + values[row]) / 2).total
            if not (between <= totals[row] + variance / 10).any():
                kept.append(row)
    return tuple(values[kept[1:]])


def lag_grid(longest: float) -> Array:
    return longest * np.linspace(0, 1, _GRID) ** 1.5


def best_with_lag(problem: Problem, starts: Array) -> tuple[Optimum, Array] | None:
    """The best fit, and the best values at each lag, from `starts` (lag, family, value).

    A family of starts shares one guess at the noise. With the fit without a lag as one of them, a
    lag can never fit worse; but its noise may be standing in for the lag, so another is needed.
    """
    held = problem.parameters.places(LAG, NOISE, PERSISTENCE)
    flat = starts.reshape(-1, starts.shape[2])
    values, totals, _ = problem.improve(flat, held=held, iterations=6, tolerance=0.1)
    values, totals = values.reshape(starts.shape), totals.reshape(starts.shape[:2])
    chosen = []
    for family, sums in zip(np.swapaxes(values, 0, 1), totals.T, strict=True):
        padded = np.pad(sums, 1, constant_values=np.inf)
        dips = np.flatnonzero((sums <= padded[:-2]) & (sums <= padded[2:]))
        dips = dips[sums[dips] < sums.min() + _HOPELESS]
        chosen.append(family[dips[np.argsort(sums[dips])[:_RELEASED]]])
    found = released(problem, np.vstack(chosen))
    return None if found is None else (found, values[np.arange(_GRID), totals.argmin(axis=1)])
