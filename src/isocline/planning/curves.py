"""How often a plan, and what it is held against, would give a sure answer at each size.

Under each truth, every model is refitted to what those cultures would show, together with what is
already believed of it. Noise is then added in the linearised fits, and the models are weighed anew.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, softmax

from isocline.data.experiment import Array
from isocline.forecasting.forecaster import Forecaster
from isocline.planning.beliefs import Belief, Truth, under_extreme_priors
from isocline.planning.candidates import Candidates
from isocline.planning.selection import MODELS
from isocline.policy import SURE
from isocline.progress import track
from isocline.results.fit import Fit

PLANNED, REPEATED, EVEN = "as planned", "repeating the pilot", "on an even grid"
_FACTORS = np.array([0.25, 0.5, 1, 2, 4])
_REPEATS, _STEPS = 60, 3


class Standing(NamedTuple):
    """The shares of the pairs that have a verdict today, and that have met."""

    settled: float
    known: float


def curve(
    beliefs: list[Belief],
    truths: list[Truth],
    plans: dict[str, Candidates],
    goal: str,
    today: Standing,
    random: np.random.Generator,
) -> tuple[pd.DataFrame, tuple[float, float] | None]:
    """A plan's `curve` and `chance_range`."""
    cultures = len(plans[PLANNED])
    counts = np.append(0, np.unique(np.maximum(np.round(_FACTORS * cultures), 1))).astype(int)
    sure, errors = {}, {}
    for name, each in plans.items():
        kinds, replicates = each.distinct()
        scaled = replicates * cultures / len(each)
        sure[name], errors[name] = _chances(
            beliefs, truths, kinds, scaled, counts / cultures, goal, random
        )
    columns = {("chance", name): each.mean(axis=0) for name, each in sure.items()}
    columns |= {("error", name): each for name, each in errors.items()}
    table = pd.DataFrame(columns, pd.Index(counts, name="cultures"))
    if goal == MODELS or not beliefs[0].has_outcome:
        return table, None
    if len(beliefs[0].fit.species) > 2:
        # The linearised fits misjudge which pairs are settled already.
        found = table["chance"].to_numpy()
        gained = (found - found[0]) / np.maximum(today.known - found[0], 1e-9)
        table["chance"] = today.settled + (today.known - today.settled) * gained.clip(0, 1)
        return table, None
    beyond_signs = not today.settled and (
        share_with_sure_signs(beliefs) or any(map(_open_despite_signs, beliefs))
    )
    if today.known < 1 or beyond_signs:
        # What keeps the outcome open is not the invasion rates, which are all that is simulated.
        table["chance"] = np.nan
        return table, None
    table.loc[0, "chance"] = today.settled
    as_planned = sure[PLANNED][:, counts == cultures][:, 0]
    ends = [*under_extreme_priors(truths, as_planned), as_planned.mean()]
    return table, (float(min(ends)), float(max(ends)))


def _open_despite_signs(belief: Belief) -> bool:
    """Whether a model that counts is sure who invades whom, and far from sure what follows."""
    fit = belief.fit
    if belief.weight < 0.2 or not isinstance(fit, Fit) or not share_with_sure_signs([belief]):
        return False
    outcomes = fit.ensemble_of(belief.draws[:200]).outcomes
    return max(Counter(outcomes).values()) < 0.85 * len(outcomes)


class _Refit(NamedTuple):
    """Near `place` along a belief's axes, the counts' errors are `data` less `slopes` @ place."""

    place: Array
    data: Array
    slopes: Array


def _chances(
    beliefs: list[Belief],
    truths: list[Truth],
    cultures: Candidates,
    replicates: Array,
    factors: Array,
    goal: str,
    random: np.random.Generator,
) -> tuple[Array, Array]:
    """With the `replicates` times each of `factors`: the chance, and the errors' size beside now.

    The first factor is 0. The chance, which has a row for each truth, is that of a sure outcome, on
    average over the pairs. For the goal MODELS it is that of the true model's reaching that weight.
    """
    grown = cultures.cultures
    forecasters = {each: each.fit.forecaster(grown) for each in beliefs}
    shares = np.sqrt(replicates[forecasters[beliefs[0]].cultures])
    counts = [truth.counts(forecasters[truth.belief]) for truth in truths]
    refits = {
        each: [
            _refitted(each, forecasters[each], t, c, shares)
            for t, c in zip(truths, counts, strict=True)
        ]
        for each in track(beliefs, "Simulating further cultures")
    }
    judged = goal != MODELS and beliefs[0].has_outcome
    invasions = {
        each: each.invasion_slopes(np.array([each.centre + each.axes @ r.place for r in found]))
        for each, found in refits.items()
        if judged
    }
    sure, errors = np.zeros((len(truths), len(factors))), np.zeros((len(truths), len(factors)))
    for row, truth in enumerate(truths):
        noise = random.standard_normal((_REPEATS, len(shares)))
        for column, factor in enumerate(factors):
            support, outcomes = [], []
            for each in beliefs:
                places, spread, misfit = _with_noise(refits[each][row], factor, noise)
                support.append(np.log(each.weight) - misfit / 2)
                if judged:
                    rates, slopes = (x[row] for x in invasions[each])
                    outcomes.append(
                        _outcomes(rates, slopes, places - refits[each][row].place, spread)
                    )
                if each is truth.belief:
                    errors[row, column] = np.linalg.slogdet(spread)[1] / (2 * len(spread))
            weights = softmax(support, axis=0)
            if judged:
                sure[row, column] = np.mean(
                    np.einsum("mr,mrpo->rpo", weights, outcomes).max(2) >= SURE
                )
            else:
                sure[row, column] = np.mean(weights[beliefs.index(truth.belief)] >= SURE)
    return sure if judged or goal == MODELS else np.nan * sure, np.exp(errors.mean(axis=0))


def share_with_sure_signs(beliefs: list[Belief]) -> float:
    """Of the pairs: those for which the draws agree on who can invade whom."""
    signs = [np.stack([each.drawn_rates > 0, each.drawn_rates < 0], axis=-1) for each in beliefs]
    shares = [_together(each).mean(axis=0) for each in signs]
    mean = np.average(shares, axis=0, weights=[each.weight for each in beliefs])
    return float(np.mean(mean.max(axis=1) >= SURE))


def _refitted(
    belief: Belief, rows: Forecaster, truth: Truth, counts: Array, shares: Array
) -> _Refit:
    """By Gauss-Newton steps, which are halved where they overshoot."""
    axes = belief.axes
    place: np.ndarray = np.zeros(axes.shape[1])
    if own := belief is truth.belief:
        place = np.linalg.lstsq(axes, truth.estimates - belief.centre)[0]
    usable, least = np.isfinite(counts), np.inf
    best = _Refit(place, np.full(len(counts), 1e3), np.zeros((len(counts), len(place))))
    for _ in range(1 if own else _STEPS):
        found = rows.linearised(belief.centre + axes @ place, np.nan_to_num(counts), axes)
        both = np.where(usable[:, None], shares[:, None] * np.column_stack(found), 0)
        if own:
            both = np.nan_to_num(both, posinf=0, neginf=0)
        errors, slopes = both[:, 0], both[:, 1:]
        total = float(errors @ errors + place @ place)
        if not (total < least and np.isfinite(slopes).all()):
            place = (place + best.place) / 2
            continue
        best, least = _Refit(place, errors + slopes @ place, slopes), total
        place = np.linalg.solve(np.eye(len(place)) + slopes.T @ slopes, slopes.T @ best.data)
    return best


def _with_noise(refit: _Refit, factor: float, noise: Array) -> tuple[Array, Array, Array]:
    """For each repeat the best place, then their covariance, and each repeat's deviance."""
    slopes, data = np.sqrt(factor) * refit.slopes, np.sqrt(factor) * refit.data + noise
    spread = np.linalg.inv(np.eye(slopes.shape[1]) + slopes.T @ slopes)
    places = data @ slopes @ spread
    deviances = np.sum((data - places @ slopes.T) ** 2, axis=1) + np.sum(places**2, axis=1)
    return places, spread, deviances


def _outcomes(rates: Array, slopes: Array, shifts: Array, spread: Array) -> Array:
    """(repeat, pair, outcome), as if the two rates' errors were independent."""
    errors = np.sqrt(np.sum(slopes @ spread * slopes, axis=-1)) + 1e-300
    invades = ndtr((rates + np.einsum("pik,rk->rpi", slopes, shifts)) / errors)
    return np.nan_to_num(_together(np.stack([invades, 1 - invades], axis=-1)))


def _together(each: np.ndarray) -> np.ndarray:
    """From (..., which of a pair, whether it invades) to (..., outcome)."""
    return (each[..., 0, :, None] * each[..., 1, None, :]).reshape(*each.shape[:-2], 4)
