"""The outcome under each of many serial transfers that were not run."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from isocline.data.experiment import Series, Transfers
from isocline.errors import InputError
from isocline.inference.averaging import outcome_shares, outcome_table
from isocline.inference.bootstrap import Bootstrap
from isocline.models.catalogue import MONOD
from isocline.progress import track
from isocline.quiet import quietly
from isocline.results.comparison import Ranking

_PERIODS, _FRACTIONS = (0.25, 0.5, 1, 2, 4), (0.001, 0.003, 0.01, 0.03, 0.1, 0.3)
# Fewer draws than the verdict has, since there are thirty regimes to follow.
_DRAWS = 100


@quietly()
def outcomes_under_transfer(
    comparison: Ranking,
    periods: ArrayLike | None = None,
    fractions: ArrayLike = _FRACTIONS,
    *,
    resamples: int | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """The probability of each outcome under each serial transfer, averaged over the models.

    Parameters
    ----------
    comparison : Comparison
        Of a series. Its verdict's cautions hold for every regime. Of cultures under a steady
        loss, only the model monod is used.
    periods : array_like, optional
        The times between transfers. The default is from a quarter to four times that of the
        study's own regime, or else the length of its cultures.
    fractions : array_like, optional
        Those carried over. The default is from 0.001 to 0.3.
    resamples, seed : int, optional
        As for `Fit.bootstrap`. The first 100 draws of each model are used.

    Returns
    -------
    pandas.DataFrame
        By `every` and `fraction`, with a column for each outcome.
    """
    series, draws = comparison.best.experiment, comparison.weighed(resamples, seed)
    if not isinstance(series, Series) or series.shares or comparison.best.method.lag:
        raise InputError("Transfers need a series of densities, fitted with no time lag.")
    if series.removal:
        if MONOD.name not in comparison:
            raise InputError("From a steady loss to transfers, only the model monod can say.")
        draws = [(1.0, comparison[MONOD.name].bootstrap(resamples, seed=seed))]
    usual = series.regime.every if series.regime else max(np.ptp(c.times) for c in series.cultures)
    periods = np.ravel(usual * np.array(_PERIODS) if periods is None else periods).astype(float)
    if any(each.fit.model.kind == "map" for _, each in draws):
        periods = np.unique(np.ceil(periods))
    fractions = np.ravel(fractions).astype(float)
    if not (np.isfinite(periods) & (periods > 0)).all() or not (abs(fractions - 0.5) < 0.5).all():
        raise InputError("Give periods above 0, and fractions between 0 and 1.")
    rows = {}
    for regime in track(list(product(periods.tolist(), fractions.tolist())), "Following transfers"):
        wanted = replace(series, under_transfer=Transfers(*regime))
        rows[regime] = outcome_shares([(weight, _under(each, wanted)) for weight, each in draws])
    return outcome_table(rows, ["every", "fraction"])


def _under(draws: Bootstrap, wanted: Series) -> Bootstrap:
    some = replace(draws.resamples, estimates=draws.resamples.estimates[:_DRAWS])
    fit = replace(draws.fit, experiment=wanted).with_estimates(draws.fit.estimates)
    return Bootstrap(fit, some)
