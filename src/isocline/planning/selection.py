"""Choose cultures one at a time, each the one that would teach most, on average over the truths.

Under each truth a model is linearised, in units in which what is now believed of it is a standard
normal. A culture's rows then narrow that belief by the Kalman update.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from isocline.data.experiment import Array, Indices, Mask
from isocline.planning.beliefs import Belief, Truth
from isocline.planning.candidates import Candidates
from isocline.progress import track

OUTCOME, PARAMETERS, MODELS = GOALS = ("outcome", "parameters", "models")
SPREAD, MEETING = "spread", "first meeting"
# This share of the cultures goes far from all the others, so that a wrong model would show.
RESERVE = 0.125
# Each is the most useful of the candidates that are at least this share as far as the farthest.
_FAR = 0.75
# In standard errors. A direction in which a culture tells less than this is rounding.
_NOTHING = 1e-7


@dataclass
class _Case:
    """One model under one truth. `slopes` are (candidate, row, axis), `errors` (candidate, row).

    A candidate's rows beyond its entry of `ranks` are 0. `aims` has a row for each quantity
    whose variance is to fall.
    """

    slopes: Array
    errors: Array
    ranks: Indices
    aims: Array
    spread: Array
    misfit: float = 0.0

    def gains(self, goal: str) -> Array:
        """Candidates of one rank are taken together, so that none pays for another's rows."""
        gains = np.zeros(len(self.ranks))
        for rank in np.unique(self.ranks[self.ranks > 0]):
            some = self.ranks == rank
            gains[some] = self._gains(goal, self.slopes[some, :rank], self.errors[some, :rank])
        return gains

    def _gains(self, goal: str, slopes: Array, errors: Array) -> Array:
        reach = slopes @ self.spread
        surprise = np.eye(reach.shape[1]) + reach @ slopes.swapaxes(1, 2)
        if goal == PARAMETERS:
            return np.linalg.slogdet(surprise)[1]
        if goal == MODELS:
            more = np.sum(errors * np.linalg.solve(surprise, errors[..., None])[..., 0], 1)
            # A rival that is already beaten gains little from being beaten further.
            return np.log1p(more / (6 + self.misfit))
        learnt = reach @ self.aims.T
        falls = np.sum(learnt * np.linalg.solve(surprise, learnt), axis=(1, 2))
        return falls / (np.sum(self.aims @ self.spread * self.aims) + 1e-300)

    def grow(self, candidate: int) -> None:
        slopes, errors = self.slopes[candidate], self.errors[candidate]
        reach = slopes @ self.spread
        precision = np.linalg.inv(np.eye(len(slopes)) + reach @ slopes.T)
        self.misfit += errors @ precision @ errors
        self.errors = self.errors - self.slopes @ (reach.T @ precision @ errors)
        self.spread = self.spread - reach.T @ precision @ reach


class Reserve(NamedTuple):
    """The cultures that are chosen by their distance from the others, and not by their worth.

    `nearest` is each candidate's distance from the pilot. No model can say what those that bring
    `strangers` together are worth, so they get `for_strangers` of the cultures that are aimed.
    """

    highest: Array
    nearest: Array
    strangers: Mask
    for_strangers: float


def choose(
    beliefs: list[Belief],
    truths: list[Truth],
    candidates: Candidates,
    count: int,
    goal: str,
    reserve: Reserve,
) -> tuple[Indices, np.ndarray, Array]:
    """`count` candidates, some repeated; the purpose of each; and what each candidate would be
    worth as the first, at most 1. That is NaN where strangers meet."""
    cases, sound = _cases(beliefs, truths, candidates, goal)
    # In their turns, so that the later choices allow for what they teach.
    purposes = np.where(_in_turns(RESERVE, count), SPREAD, goal).astype(object)
    aimed = np.flatnonzero(purposes == goal)
    if reserve.strangers.any():
        purposes[aimed[_in_turns(reserve.for_strangers, len(aimed))]] = MEETING
    chosen, worth, nearest = np.zeros(count, np.int64), np.empty(0), reserve.nearest
    for turn in track(range(count), "Choosing cultures"):
        gains = np.sum([case.gains(goal) for case in cases], axis=0) * sound
        worth = worth if turn else gains / (gains.max() + 1e-300)
        if purposes[turn] == SPREAD:
            gains = np.where(nearest >= _FAR * nearest.max(), gains, -1)
        elif purposes[turn] == MEETING:
            # Once all are taken, they are taken again.
            taken = np.bincount(chosen[:turn], minlength=len(gains))
            gains = np.where(reserve.strangers, nearest - taken, -np.inf)
        chosen[turn] = gains.round(9).argmax()
        for case in cases:
            case.grow(chosen[turn])
        apart = candidates.distances(candidates.select(chosen[[turn]]), reserve.highest)[:, 0]
        nearest = np.minimum(nearest, apart)
    return chosen, purposes, np.where(reserve.strangers, np.nan, worth)


def _in_turns(share: float, count: int) -> Mask:
    return np.diff(np.floor(share * np.arange(count + 1) + 0.5)) > 0


def _cases(
    beliefs: list[Belief], truths: list[Truth], candidates: Candidates, goal: str
) -> tuple[list[_Case], Mask]:
    """With the candidates at which the models seldom break down. The rest promise in vain."""
    cultures, cases = candidates.cultures, []
    forecasters = {each: each.fit.forecaster(cultures) for each in beliefs}
    failures = np.zeros(len(candidates))
    for truth in track(truths, "Weighing cultures"):
        counts = truth.counts(forecasters[truth.belief])
        failures += (
            np.bincount(forecasters[truth.belief].cultures, np.isnan(counts), len(cultures)) > 0
        )
        for belief in (each for each in beliefs if (each is truth.belief) != (goal == MODELS)):
            rows, at = forecasters[belief], truth.estimates if goal != MODELS else belief.centre
            errors, slopes = rows.linearised(at, counts, belief.axes)
            both = _by_culture(np.column_stack([errors, slopes]), rows.cultures, len(candidates))
            aims = _aims(belief, at) if goal == OUTCOME else belief.axes[:0]
            ranks, spread = both.any(axis=2).sum(axis=1), np.eye(slopes.shape[1])
            cases.append(_Case(both[..., 1:], both[..., 0], ranks, aims, spread))
    return cases, failures <= max(failures.min(), len(truths) / 10)


def _aims(belief: Belief, estimates: Array) -> Array:
    """The slopes of the invasion rates. Among many pairs, those in doubt count for more."""
    rates, slopes = (np.nan_to_num(each[0]) for each in belief.invasion_slopes(estimates[None]))
    if len(rates) > 1:
        slopes /= np.sqrt(rates**2 + np.sum(slopes**2, axis=-1) + 1e-300)[..., None]
    return slopes.reshape(-1, slopes.shape[-1])


def _by_culture(rows: Array, cultures: Indices, count: int) -> Array:
    """(culture, row, column), padded with 0. Each culture is compressed to what it says.

    However long it is, a culture of a few species among many speaks of few directions. The few
    cultures with many more rows than the rest keep their strongest.
    """
    sound = np.bincount(cultures, ~np.isfinite(rows).all(axis=1), count) == 0
    lengths = np.minimum(np.bincount(cultures, minlength=count) * sound, rows.shape[1])
    longest = int(np.quantile(lengths, 0.99, method="lower")) or 1
    result = np.zeros((count, longest, rows.shape[1]))
    for each in np.flatnonzero(lengths):
        _, sizes, directions = np.linalg.svd(rows[cultures == each], full_matrices=False)
        piece = (sizes[:, None] * directions)[sizes > _NOTHING][:longest]
        result[each, : len(piece)] = piece
    return result[:, : result.any(axis=(0, 2)).sum()]
