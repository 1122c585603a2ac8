"""Whether a covariate matters: the rise in deviance without its effects."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from isocline.data import Response
from isocline.estimators.by_pairs.estimate import Regressions
from isocline.estimators.by_pairs.regression import minimise
from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.designs.blocks import block_factors
from isocline.fitting.designs.covariates import CURVED, block_name, missing_effects
from isocline.fitting.parameters import NOISE, PERSISTENCE
from isocline.fitting.predictors.conditions import design_matrix
from isocline.fitting.solvers.optimum import Optimum

# A precision that holds an effect at 0.
_RIGID = 1e10


def joint_test(fit: FittedModel, column: str, roles: Sequence[str]) -> dict[str, float]:
    """The sizes of noise, and the variances of blocks, are those of the full fit on both sides."""
    (part,) = fit.parts
    problem, start = part.problem, part.values.copy()
    kinds = [*roles, *(CURVED[role] for role in roles)]
    places = problem.parameters.places(*(block_name(column, kind) for kind in kinds))
    if not len(places):
        missing = missing_effects(
            Optimum(problem, start, True), fit.experiment, fit.parameterisation, roles
        )
        for block in (each for each in missing if each.name == block_name(column, roles[0])):
            return _as_f(missing[block] / len(block), len(block), part.residual_df)
    places = places[np.diag(part.information)[places] > 0]
    if not len(places) or np.isnan(np.diag(part.covariance)[places]).any():
        return {}
    start[places] = 0
    totals = problem.improve(
        start[None],
        held=np.union1d(places, problem.parameters.places(NOISE, PERSISTENCE)),
        iterations=200,
        tolerance=1e-9 if problem.likelihood.squares else 5e-3,
    )[1]
    ratio = max(totals[0] - part.total, 0.0) / part.variance / len(places)
    return _as_f(ratio, len(places), part.test_df(np.eye(len(start))[places]))


def _as_f(ratio: float, df: float, residual_df: float) -> dict[str, float]:
    return {"F": ratio, "df": df, "residual df": residual_df, "p": fdtrc(df, residual_df, ratio)}


def by_pairs_test(fit: Regressions, column: str, roles: Sequence[str]) -> dict[str, float]:
    """Summed over the species."""
    statistic = df = residual_df = 0.0
    regressions = list(fit.sound.values())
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
    return _as_f(ratio, df, residual_df)


def _df_between_blocks(data: Response, column: str) -> float | None:
    """If a covariate varies more between some blocks than within them, those are its replicates."""
    matrix, found = pd.DataFrame(design_matrix(data.covariates[column])), []
    for codes in block_factors(data).values():
        if matrix.groupby(codes).transform("mean").var().sum() > matrix.var().sum() / 2:
            found.append(codes.max() - matrix.shape[1])
    return float(min(found)) if found else None
