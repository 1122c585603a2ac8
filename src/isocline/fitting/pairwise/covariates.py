"""What covariates do in a fit by pairs, and the test of groups, which are one more covariate."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from isocline.data import Response
from isocline.data.experiment import Array, Covariate
from isocline.errors import CannotFit
from isocline.fitting.designs.blocks import block_factors
from isocline.fitting.designs.covariates import COMPETITION, GROWTH, block_name, design_matrix
from isocline.fitting.pairs import CANNOT_TELL, interval
from isocline.fitting.pairwise.comparison import PairwiseComparison, fit_pairs
from isocline.fitting.pairwise.conditions import conditions_at
from isocline.fitting.pairwise.regression import minimise
from isocline.fitting.pairwise.result import PairwiseFit
from isocline.fitting.pooling import pooled_experiment
from isocline.models import Model

# A precision that holds an effect at 0.
_RIGID = 1e10
# No column of a table is named so, since names are stripped.
_GROUP = " group "


def covariate_test(fit: PairwiseFit, column: str, roles: Sequence[str]) -> dict[str, float]:
    """The rise in deviance without these effects, summed over the species."""
    statistic = df = residual_df = 0.0
    regressions = [each for own, each in fit.regressions.items() if own not in fit.adrift]
    for each in regressions:
        places = each.places(*(block_name(column, role) for role in roles))
        precision, starts = np.tile(each.precision, (3, 1)), np.tile(each.values, (3, 1))
        precision[1:, places], starts[1:, places] = _RIGID, 0
        # Without the effects, facilitation may put a row beyond the pole, where no search starts.
        coefficients = slice(1, 1 + each.ties.shape[1])
        starts[2, coefficients] = starts[2, coefficients].clip(0)
        spreads = np.full(3, each.spread)
        totals = minimise(each.problem, starts, each.centring, spreads, precision)[1]
        statistic += max(totals[1:].min() - totals[0], 0) / each.variance
        # An effect counts as far as the data, and not its prior, determine it.
        variances = np.diag(each.covariance)[places] / each.variance
        df += np.nansum((1 - variances * each.precision[places]).clip(0))
        residual_df += each.residual_df
    if df < 0.5 or not np.isfinite(statistic):
        return {}
    ratio = statistic / df
    if (blocks := _df_between_blocks(fit.experiment, column)) is not None:
        # The species share their blocks, so they are no further replicates of them.
        df, residual_df = df / len(regressions), blocks
    return {"F": ratio, "df": df, "residual df": residual_df, "p": fdtrc(df, residual_df, ratio)}


def _df_between_blocks(data: Response, column: str) -> float | None:
    """If a covariate varies more between some blocks than within them, those are its replicates."""
    matrix, found = pd.DataFrame(design_matrix(data.covariates[column])), []
    for codes in block_factors(data).values():
        if matrix.groupby(codes).transform("mean").var().sum() > matrix.var().sum() / 2:
            found.append(codes.max() - matrix.shape[1])
    return float(min(found)) if found else None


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


def parameters(
    fit: PairwiseFit, conditions: Mapping[str, Covariate], resamples: int | None, seed: int
) -> tuple[pd.Series, pd.DataFrame]:
    """The named parameters under these conditions: at the estimate, and in each draw."""
    best = {own: each.values[None] for own, each in fit.regressions.items()}
    drawn = _moved(fit, fit.draws(resamples, seed)[0], conditions)
    estimate = fit.named(_moved(fit, best, conditions), 1).iloc[0]
    return estimate, fit.named(drawn, fit.draw_count(resamples))


def outcomes(
    fits: PairwiseComparison, conditions: Mapping[str, Covariate], resamples: int | None, seed: int
) -> dict[tuple[str, str], dict[str, float]]:
    def shares(fit: PairwiseFit) -> dict[tuple[str, str], dict[str, float]]:
        values = _moved(fit, fit.draws(resamples, seed)[0], conditions)
        return fit.shares_in(fit.plants(values, fit.draw_count(resamples)))

    return fits.averaged(shares)


def _moved(
    fit: PairwiseFit, values: dict[int, Array], conditions: Mapping[str, Covariate]
) -> dict[int, Array]:
    there = conditions_at(conditions)
    return {own: fit.regressions[own].moved(rows, there) for own, rows in values.items()}
