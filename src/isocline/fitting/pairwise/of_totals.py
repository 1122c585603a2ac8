"""The table of pairs for an ordinary fit of Beverton-Holt, Ricker or Hassell to a response."""

from collections import Counter
from itertools import combinations

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Response
from isocline.dynamics.annual_plants import AnnualPlants
from isocline.fitting.pairwise.pairs import pair_table
from isocline.fitting.result import Fit
from isocline.fitting.uncertainty.bootstrap import FAILED
from isocline.models.crowding import BEVERTON_HOLT, CROWDING_MODELS, HASSELL, POWERS
from isocline.models.form import own_first


def has_pairs(fit: Fit) -> bool:
    judged = fit.outcome is not None and not fit.implausible and len(fit.species) > 1
    return judged and isinstance(fit.experiment, Response) and fit.model in CROWDING_MODELS


def pairs_of(
    fit: Fit, resamples: int | None, seed: int
) -> tuple[pd.DataFrame, dict[tuple[str, str], dict[str, float]]]:
    """As `PairwiseFit.pairs` and `outcome_probabilities`, from the fit's own draws."""
    places, drawn, shares = list(combinations(range(len(fit.species)), 2)), None, {}
    if resamples != 0 and (bootstrap := fit.bootstrap(resamples, seed=seed)).enough:
        drawn = _plants(fit, bootstrap.estimates)
        for first, second in places:
            counts = Counter(
                [*drawn.outcomes(first, second).tolist(), *[FAILED] * bootstrap.failed]
            )
            shares[fit.species[first], fit.species[second]] = {
                word: count / len(bootstrap) for word, count in counts.most_common()
            }
        if len(places) == 1:
            # The whole community is this pair, and one question must have one answer.
            shares = dict.fromkeys(shares, bootstrap.outcome_probabilities())
    best = _plants(fit, fit.estimates[None])
    table = pair_table(best, drawn, places, fit.model == BEVERTON_HOLT)
    if len(places) == 1:
        table = table.assign(outcome=fit.outcome, fluctuates=fit.fluctuates)
    return table, shares


def _plants(fit: Fit, estimates: Array) -> AnnualPlants:
    size = len(fit.species)
    named = fit.parameterisation.named(estimates).reshape(len(estimates), size, -1)
    effects = np.empty((len(estimates), size, size))
    for own in range(size):
        effects[:, own, own_first(own, size)] = named[:, own, 1 : 1 + size]
    if fit.model == HASSELL:
        power = np.where(named[..., -1] > 0, named[..., -1], np.nan)
        effects *= named[..., -1:]
    else:
        power = np.full((len(estimates), size), POWERS[fit.model])
    fecundity = np.where(named[..., 0] > 0, named[..., 0], np.nan)
    return AnnualPlants(fit.species, fecundity, effects, power, np.ones(size), np.zeros(size))
