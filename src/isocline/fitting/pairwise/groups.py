"""Groups that were fitted by pairs: whether they differ, and in what."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from isocline.data.experiment import Covariate
from isocline.errors import CannotFit
from isocline.fitting.designs.covariates import COMPETITION, GROWTH
from isocline.fitting.pairs import CANNOT_TELL, interval
from isocline.fitting.pairwise.comparison import PairwiseComparison, fit_pairs
from isocline.fitting.pairwise.covariates import covariate_test
from isocline.fitting.pooling import pooled_experiment
from isocline.models import Model

# No column of a table is named so, since names are stripped.
_GROUP = " group "


def group_test(comparisons: Mapping[str, PairwiseComparison]) -> dict[str, float] | None:
    """One test of whether growth or competition differs between groups, in fits by pairs.

    The groups are pooled, and their label is tested as a covariate.

    Parameters
    ----------
    comparisons : mapping of str to PairwiseComparison
        By group.

    Returns
    -------
    dict or None
        The likelihood-ratio `statistic`, its effective `df` and `p`. None unless two or more
        groups hold the same species.
    """
    bests = {name: each.best for name, each in comparisons.items() if each.fits}
    if len(bests) < 2 or len({fit.experiment.species for fit in bests.values()}) > 1:
        return None
    first, sizes = next(iter(bests.values())), [len(fit.experiment) for fit in bests.values()]
    data = pooled_experiment([fit.experiment for fit in bests.values()]).vectors()
    groups = Covariate(np.repeat(list(bests), sizes), next(iter(bests)), tuple(bests))
    data = replace(data, covariates={**data.covariates, _GROUP: groups})
    try:
        pooled = fit_pairs(_common_model(comparisons), data, first.method)
    except CannotFit:
        return None
    found = covariate_test(pooled, _GROUP, (GROWTH, COMPETITION))
    if not np.isfinite(found.get("p", np.nan)):
        return None
    return {"statistic": found["F"] * found["df"], "df": found["df"], "p": found["p"]}


def differences_by_group(
    comparisons: Mapping[str, PairwiseComparison], resamples: int | None = None, *, seed: int = 0
) -> pd.DataFrame:
    """Each later group's parameters less the first's, under the model that they support most.

    Parameters
    ----------
    comparisons : mapping of str to PairwiseComparison
        By group.
    resamples, seed : int, optional
        As for `PairwiseFit.intervals`.

    Returns
    -------
    pandas.DataFrame
        As from `Groups.differences`, with the `model`. Effects that a group never measured are left
        out, and the 95% intervals are not adjusted for their number.
    """
    name = _common_model(comparisons).name
    fits = {group: each[name] for group, each in comparisons.items() if name in each}
    random, drawn, rows = np.random.default_rng(seed), {}, []
    for group, fit in fits.items():
        table = fit.named(fit.draws(resamples, seed)[0], fit.draw_count(resamples))
        unknown = [(fit.species[i], fit.coefficient_name(i, j)) for i, j in np.argwhere(~fit.known)]
        # The groups' draws share their random numbers, whose errors would cancel.
        drawn[group] = table.drop(columns=unknown).sample(
            frac=1, random_state=random, ignore_index=True
        )
    first, *later = fits
    for group in later:
        gaps = fits[group].parameters["estimate"] - fits[first].parameters["estimate"]
        for key in drawn[first].columns.intersection(drawn[group].columns, sort=False):
            ends = interval((drawn[group][key] - drawn[first][key]).to_numpy())
            verdict = "differs" if ends["low"] > 0 or ends["high"] < 0 else CANNOT_TELL
            rows.append((group, first, name, *key, gaps[key], ends["low"], ends["high"], verdict))
    columns = ["group", "against", "model", "species", "quantity", "difference", "low", "high"]
    return pd.DataFrame(rows, columns=[*columns, "verdict"]).dropna(subset="difference")


def _common_model(comparisons: Mapping[str, PairwiseComparison]) -> Model:
    """The one that the groups, taken together, support most."""
    fitted = [each for each in comparisons.values() if each.fits]
    gaps = pd.concat([each.table()["ΔAICc"] for each in fitted], axis=1).loc[
        list(fitted[0].weights)
    ]
    return fitted[0][gaps.fillna(np.inf).sum(axis=1).idxmin()].model
