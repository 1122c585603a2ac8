"""What covariates do in a fit by pairs."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from isocline.data import Response
from isocline.data.experiment import Array, Covariate
from isocline.fitting.designs.blocks import block_factors
from isocline.fitting.designs.covariates import block_name, design_matrix
from isocline.fitting.pairwise.comparison import PairwiseComparison
from isocline.fitting.pairwise.conditions import conditions_at
from isocline.fitting.pairwise.regression import minimise
from isocline.fitting.pairwise.result import PairwiseFit

# A precision that holds an effect at 0.
_RIGID = 1e10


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
