"""A rival with no mechanism: the outcome that the late trend of a pair's ratio points to.

Models are judged mostly by how the cultures filled up, where a wrong one misleads. From one
starting ratio, who was still gaining at the end says as much about the long run.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from isocline.cautions import Caution
from isocline.data.experiment import Experiment, Series
from isocline.dynamics.equilibria import (
    COEXISTENCE,
    EXTINCTION,
    FOUNDER_CONTROL,
    PERSISTENCE,
    UNDETERMINED,
)
from isocline.forecasting.onward import at_like_phase
from isocline.inference.bootstrap import Shares
from isocline.judging.record import is_as_grown, later_change, log_ratios, starts_vary
from isocline.policy import POOLING

_FEWEST_CENSUSES = 5
# The odds on a still ratio, before its slope is held against its error.
_STILL_ODDS = 4.0
# The probability of an outcome that the trend, or the models' draws, give no sign of.
_UNSHOWN, _UNDRAWN = 0.02, 0.002


def ignorance(species: Sequence[str]) -> Shares:
    outcomes = {
        1: [PERSISTENCE, EXTINCTION],
        2: [COEXISTENCE, *(f"{name} wins" for name in species), FOUNDER_CONTROL],
    }.get(len(species), [UNDETERMINED])
    return dict.fromkeys(outcomes, 1 / len(outcomes))


def by_trend(data: Experiment, pair: Sequence[str]) -> Shares | None:
    """None unless the pair's mixtures were followed for some time, from about one ratio."""
    if not isinstance(data, Series) or len(pair) != 2 or not is_as_grown(data):
        return None
    ratios = log_ratios(data, pair)
    alike = [
        (t[kept], x[kept])
        for t, x in ratios
        if (kept := at_like_phase(t, data)).sum() >= _FEWEST_CENSUSES
    ]
    if not alike or starts_vary(ratios):
        return None
    changes, variances, spans = np.array([later_change(*each) for each in alike]).T
    slopes, within = changes / spans, 2 * np.mean(variances / spans**2)
    # A line's own error misses noise in growth, and few cultures say little of their spread.
    variance = (within + np.var(slopes, ddof=1)) / 2 if len(slopes) > 1 else within
    slope = slopes.mean()
    real = expit(slope**2 / (2 * variance / len(slopes) + 1e-300) - np.log(_STILL_ODDS))
    losing = expit(-np.sign(slope) * np.mean([logs[-3:].mean() for _, logs in alike]))
    # A falling share may yet level off, but the less is left, the less room there is for that.
    levels = min(2 * losing**2, 0.5)
    moving = {
        COEXISTENCE: levels,
        f"{pair[int(slope < 0)]} wins": 1 - levels - _UNSHOWN,
        FOUNDER_CONTROL: _UNSHOWN,
    }
    # A ratio stands still near any tie, so that favours no outcome.
    still = ignorance(pair)
    return {
        key: float(real * moving.get(key, 0) + (1 - real) * share) for key, share in still.items()
    }


def pooled(models: Shares, trend: Shares) -> Shares:
    """By a tempered product, so that each can rule an outcome out but neither settles it alone."""
    products = {
        key: ((models.get(key, 0) + _UNDRAWN) * max(trend.get(key, _UNSHOWN), _UNDRAWN)) ** POOLING
        for key in models | trend
    }
    total = sum(products.values())
    return {key: products[key] / total for key in sorted(products, key=lambda key: -products[key])}


def how_pooled(pair: Sequence[str], models: Shares, trend: Shares, outcome: str) -> Caution:
    return Caution(
        f"The late trend of the species' ratio counts beside the models. For '{outcome}' it gives "
        f"{trend[outcome]:.0%}, and they give {models.get(outcome, 0):.0%}.",
        "trend",
        species=pair,
    )
