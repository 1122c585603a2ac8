"""Tests of a fit against a special case of it: a simpler model, no covariate, or groups pooled."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, digamma, fdtrc

from isocline.data.experiment import Covariate, Experiment, Indices, Response
from isocline.errors import CannotFit
from isocline.estimators.by_pairs import estimate as by_pairs
from isocline.estimators.by_pairs.estimate import Regressions
from isocline.estimators.estimate import Estimate
from isocline.estimators.joint.estimate import FittedModel
from isocline.estimators.joint.search import estimate
from isocline.fitting.designs.blocks import block_factors, slot_rows
from isocline.fitting.designs.covariates import (
    COMPETITION,
    CURVED,
    GROWTH,
    block_name,
    missing_effects,
)
from isocline.fitting.parameters import NOISE, PERSISTENCE, STARTS
from isocline.fitting.predictors.censuses import design_matrix
from isocline.fitting.solution import Solution, f_test
from isocline.fitting.solvers.optimum import Optimum
from isocline.models.definition import contains
from isocline.progress import working

# A precision that holds an effect at 0.
_RIGID = 1e10
# No column of a table is named so, since names are stripped.
_GROUP = " group "


def nested_rows(simple: FittedModel, full: FittedModel) -> list[dict]:
    """As `Comparison.nested_tests` has them. There are none unless `simple` is nested in `full`."""
    lagged, same = full.parameterisation.lagged, simple.model == full.model
    lags = lagged - simple.parameterisation.lagged
    if simple.step != full.step or lags < 0:
        return []
    if not (lagged if same else contains(full.model, simple.model, len(full.species))):
        return []
    less, more = simple.parameterisation.form, full.parameterisation.form
    drops_shaped_term = len(more.shapes) > len(less.shapes) and len(more.linear) > len(less.linear)
    names, regular = {"simpler": simple.name, "fuller": full.name}, not (drops_shaped_term or lags)
    return [
        {**names, "species": ", ".join(big.species), **f_test(small, big), "regular": regular}
        for small, big in zip(simple.parts, full.parts, strict=True)
    ]


def joint_test(fit: FittedModel, column: str, roles: Sequence[str]) -> dict[str, float]:
    """The rise in deviance without a covariate's effects. The sizes of noise, and the variances of
    blocks, are those of the full fit on both sides."""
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
    """As `joint_test`, summed over the species."""
    statistic = df = residual_df = 0.0
    regressions = list(fit.sound.values())
    for each in regressions:
        places = each.places(*(block_name(column, role) for role in roles))
        precision, starts = np.tile(each.precision, (3, 1)), np.tile(each.values, (3, 1))
        precision[1:, places], starts[1:, places] = _RIGID, 0
        # Without the effects, facilitation may put a row beyond the pole, where no search starts.
        coefficients = slice(1, 1 + each.ties.shape[1])
        starts[2, coefficients] = starts[2, coefficients].clip(0)
        totals = each.minimised(starts, each.spread, precision=precision)[1]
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


def pooled_against_separate(fits: Sequence[FittedModel]) -> dict[str, float] | None:
    """`fits` are of one model, by one method. None if they cannot be pooled."""
    first = fits[0]
    method = replace(
        first.method,
        step=first.step or ("difference" if first.noise is None else None),
        lag_phase=any(fit.method.lag_phase for fit in fits),
    )
    if method.weights == "none" and method.error in ("normal", "scaled"):
        # Unlike the bootstrap, a likelihood ratio is misled by scatter that grows.
        method = replace(method, weights="fitted")

    def alike(fit: FittedModel) -> FittedModel:
        same = method.weights == first.method.weights and method.lag_phase == fit.method.lag_phase
        return fit if same else estimate(first.model, fit.experiment, method)

    try:
        with working("Fitting the groups pooled"):
            fits = list(map(alike, fits))
            pooled = estimate(first.model, _pooled_experiment(fits), method)
            if pooled.rival is not None and first.lag is None:
                pooled = pooled.rival
            if pooled.parts[0].components is None:
                return _by_likelihood(fits, pooled)
            return _with_common_noise(fits, pooled)
    except CannotFit:
        return None


def pooled_with_label(fits: Sequence[Regressions]) -> dict[str, float] | None:
    """For fits by pairs, the groups are pooled and their label is tested as a covariate."""
    data, labels = _pooled_experiment(fits).vectors(), np.arange(len(fits)).astype(str)
    groups = Covariate(labels.repeat([len(fit.experiment) for fit in fits]), "0", tuple(labels))
    data = replace(data, covariates={**data.covariates, _GROUP: groups})
    try:
        pooled = by_pairs.estimate(fits[0].model, data, fits[0].method)
    except CannotFit:
        return None
    found = by_pairs_test(pooled, _GROUP, (GROWTH, COMPETITION))
    if not np.isfinite(found.get("p", np.nan)):
        return None
    return {"statistic": found["F"] * found["df"], "df": found["df"], "p": found["p"]}


def _by_likelihood(fits: Sequence[FittedModel], pooled: FittedModel) -> dict[str, float]:
    """Each group has its own dispersions, which count among the differences."""
    statistic = max(2 * (sum(fit.log_likelihood for fit in fits) - pooled.log_likelihood), 0.0)
    counts = [_variances(fit) for fit in (*fits, pooled)]
    weights = len(pooled.species) if pooled.method.weights == "fitted" else 0
    size = sum(p.fixed_values - len(p.problem.parameters.places(STARTS)) for p in pooled.parts)
    df = (len(fits) - 1) * (size + len(counts[-1]) + weights)
    expected = float(df)
    if pooled.parts[0].problem.likelihood.free_scale:
        # Bartlett's correction: in small groups the ratio is larger than chi-square on average.
        optimism = [sum(-n * (digamma(r / 2) + np.log(2 / n)) for n, r in each) for each in counts]
        expected = sum(optimism[:-1]) - optimism[-1] + (len(fits) - 1) * weights
    return {"statistic": statistic, "df": df, "p": float(chdtrc(df, statistic * df / expected))}


def _variances(fit: FittedModel) -> list[tuple[int, float]]:
    """The observations and the residual df behind each dispersion."""
    if not isinstance(fit.experiment, Response):
        return [(fit.parts[0].observations, fit.parts[0].residual_df)]
    sizes = [len(fit.rows_of(own)[1]) for own in range(len(fit.species))]
    used = sum(part.fixed_values for part in fit.parts) / len(sizes)
    return [(size, size - used) for size in sizes]


def _with_common_noise(fits: Sequence[FittedModel], pooled: FittedModel) -> dict[str, float] | None:
    """With random effects, the sizes of noise are those within the groups, on both sides.

    The ratio is then an F, whose denominator counts cultures or blocks more than censuses.
    """
    part, fitted = pooled.parts[0], pooled.parameterisation
    problem, count, shared = part.problem, len(fits), part.shared
    of_culture = np.repeat(np.arange(count), [len(fit.experiment) for fit in fits])
    groups = of_culture[slot_rows(problem)]
    # Where each of the split problem's values stands among the pooled ones.
    origins: Indices = np.concatenate(
        [np.tile(np.arange(fitted.size), count), np.tile(np.arange(fitted.size, shared), count),
         np.arange(shared, len(part.values))]
    )  # fmt: skip
    penalty = None if problem.penalty is None else problem.penalty[origins]
    split = replace(problem, parameters=problem.parameters.split(groups), penalty=penalty)
    starts = np.tile(part.values[origins], (2, 1))
    own = [fit.parameterisation.converted(fit.estimates, fitted) for fit in fits]
    starts[1, : count * shared] = np.concatenate(
        [each[: fitted.size] for each in own] + [each[fitted.size :] for each in own]
    )
    tolerance = 1e-7 if problem.likelihood.squares else 5e-3
    values, totals, _ = split.improve(starts, iterations=100, tolerance=tolerance)
    if not np.isfinite(totals).any():
        return None
    separate = Solution.of(part.species, Optimum(split, values[totals.argmin()], True))

    back = np.unique(origins, return_index=True)[1]
    penalty = None if separate.problem.penalty is None else separate.problem.penalty[back]
    common = replace(separate.problem, parameters=problem.parameters, penalty=penalty)
    held, start = problem.parameters.places(NOISE, PERSISTENCE), part.values.copy()
    start[held] = separate.values[back][held]
    total = common.improve(start[None], held=held, iterations=100, tolerance=tolerance)[1][0]
    statistic, df = max(total - separate.total, 0.0) / separate.variance, (count - 1) * shared
    if all(fit.lacks_replicates for fit in fits):
        # So few counts leave the noise within groups too small, and that of the pooled fit too
        # large. Their geometric mean keeps the test to its level: see docs/calibration.md.
        held, start = split.parameters.places(NOISE, PERSISTENCE), separate.values.copy()
        start[held] = part.values[problem.parameters.places(NOISE, PERSISTENCE)]
        apart = split.improve(start[None], held=held, iterations=100, tolerance=tolerance)[1][0]
        statistic = np.sqrt(statistic * max(part.total - apart, 0.0))
    later = np.setdiff1d(np.arange(count * shared), back)
    identity = np.eye(len(origins))
    denominator = separate.test_df(identity[later] - identity[back[origins[later]]])
    p = fdtrc(df, denominator, statistic / df)
    return {"statistic": float(statistic), "df": df, "p": float(p)}


def _pooled_experiment(fits: Sequence[Estimate]) -> Experiment:
    """Groups are fitted apart, so their blocks stay apart too."""
    first, experiments = fits[0].experiment, [fit.experiment for fit in fits]
    blocks = {
        column: np.concatenate(
            [np.char.add(f"{k}:", each.blocks[column]) for k, each in enumerate(experiments)]
        )
        for column in first.blocks
    }
    covariates = {
        column: replace(
            covariate,
            values=np.concatenate([each.covariates[column].values for each in experiments]),
            fitted=np.concatenate([each.covariates[column].seen for each in experiments]),
            levels=tuple({v: 0 for each in experiments for v in each.covariates[column].levels}),
        )
        for column, covariate in first.covariates.items()
    }
    first = replace(first, blocks=blocks, unused={}, covariates=covariates)
    if not isinstance(first, Response):
        cultures = sum((each.cultures for each in experiments), ())  # type: ignore[union-attr]
        return replace(first, cultures=cultures)
    arrays: dict[str, Any] = {"se": None, "n": None}
    arrays |= {
        name: np.concatenate([getattr(each, name) for each in experiments])
        for name in ("initial", "final", "dt", "se", "n")
        if all(getattr(each, name) is not None for each in experiments)
    }
    labels = sum((each.vectors().labels for each in experiments), ())
    return replace(first, labels=labels, **arrays)
