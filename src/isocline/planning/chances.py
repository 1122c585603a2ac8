"""How often further cultures would give a sure answer.

Under each truth, every model is refitted to what those cultures would show, together with what is
already believed of it. Noise is then added in the linearised fits, and the models are weighed anew.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, softmax

from isocline.data.experiment import Array, Indices
from isocline.forecasting.forecaster import Forecaster
from isocline.planning.beliefs import Belief, Truth
from isocline.planning.candidates import Candidates
from isocline.planning.selection import MODELS
from isocline.policy import SURE
from isocline.progress import track

_REPEATS, _STEPS = 60, 3


class _Refit(NamedTuple):
    """Near `place` along a belief's axes, the counts' errors are `data` less `slopes` @ place."""

    place: Array
    data: Array
    slopes: Array


def chances(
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
    forecasters = {each: each.forecaster(grown) for each in beliefs}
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
    shares = []
    for each in beliefs:
        rates = each.drawn_rates
        first, second = (np.stack([r > 0, r < 0], axis=-1) for r in np.moveaxis(rates, -1, 0))
        shares.append((first[..., None] & second[..., None, :]).mean(axis=0))
    mean = np.average(shares, axis=0, weights=[each.weight for each in beliefs])
    return float(np.mean(mean.max(axis=(1, 2)) >= SURE))


def _refitted(
    belief: Belief, rows: Forecaster, truth: Truth, counts: Array, shares: Array
) -> _Refit:
    """By Gauss-Newton steps, which are halved where they overshoot."""
    axes = belief.axes
    place: np.ndarray = np.zeros(axes.shape[1])
    if own := belief is truth.belief:
        place = np.linalg.lstsq(axes, truth.estimates - belief.centre)[0]
    usable: Indices = np.flatnonzero(np.isfinite(counts))
    best, least = (
        _Refit(place, np.full(len(counts), 1e3), np.zeros((len(counts), len(place)))),
        np.inf,
    )
    for _ in range(1 if own else _STEPS):
        errors, slopes = np.zeros(len(counts)), np.zeros(best.slopes.shape)
        found = rows.linearised(belief.centre + axes @ place, np.nan_to_num(counts), axes)
        errors[usable], slopes[usable] = (
            (shares * found[0])[usable],
            (shares[:, None] * found[1])[usable],
        )
        if own:
            errors, slopes = (
                np.nan_to_num(errors, posinf=0, neginf=0),
                np.nan_to_num(slopes, posinf=0, neginf=0),
            )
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
    return (
        places,
        spread,
        np.sum((data - places @ slopes.T) ** 2, axis=1) + np.sum(places**2, axis=1),
    )


def _outcomes(rates: Array, slopes: Array, shifts: Array, spread: Array) -> Array:
    """(repeat, pair, outcome), as if the two rates' errors were independent."""
    errors = np.sqrt(np.sum(slopes @ spread * slopes, axis=-1)) + 1e-300
    invades = ndtr((rates + np.einsum("pik,rk->rpi", slopes, shifts)) / errors)
    first, second = (np.stack([p, 1 - p], axis=-1) for p in np.moveaxis(invades, -1, 0))
    return np.nan_to_num(first[..., None] * second[..., None, :]).reshape(*invades.shape[:2], 4)
