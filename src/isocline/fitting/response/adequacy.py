"""Whether a model describes a response: against replicate error, a null model and rows left out."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc, stdtrit

from isocline.data.experiment import Array
from isocline.fitting.error_models import Normal
from isocline.fitting.least_squares import minimise
from isocline.fitting.part import Part
from isocline.fitting.response.problem import Problem
from isocline.fitting.response.resampling import leverage

MOST_ROWS_LEFT_OUT = 300
UNTESTED = {"F": np.nan, "df": np.nan, "replicate df": np.nan, "p": np.nan}


def left_out_residuals(problem: Problem, part: Part) -> Array:
    """Each row's residual from the fit to the others; infinite if they cannot predict it."""
    count, free = len(problem), 1 - leverage(problem, part)
    if count > MOST_ROWS_LEFT_OUT or (problem.separable and not problem.form.shapes):
        # Exact for a linear model, and close for any other when the rows are many.
        residuals = problem.residuals_at(part.values)[0]
    else:
        starts, weights = np.tile(part.values, (count, 1)), problem.weights * (1 - np.eye(count))
        values = problem.improve(starts, weights=weights, tolerance=1e-10)[0]
        residuals = np.nan_to_num(np.diag(problem.residuals(values)[0]), nan=np.inf) * free
    with np.errstate(all="ignore"):
        return np.where(free > 1e-9, residuals / free, np.inf)


def against_errors(problem: Problem, part: Part, se: Array, n: Array | None) -> dict[str, float]:
    """Lack of fit of means with standard errors, by Welch's test for estimated variances."""
    if not isinstance(problem.error, Normal) or not np.isfinite(se).all():
        return UNTESTED
    problem = replace(problem, weights=1 / (se * problem.error.slope(problem.observed)))
    values, totals, _ = problem.improve(part.values[None], tolerance=1e-9)
    total, df = totals[0], part.residual_df
    if n is None or not (n > 1).all():
        return {"F": total / df, "df": df, "replicate df": np.inf, "p": chdtrc(df, total)}
    doubt = np.sum((1 - leverage(problem, replace(part, values=values[0]))) ** 2 / (n - 1))
    ratio, within = total / (df + 2 * (df - 1) * doubt / (df + 2)), df * (df + 2) / (3 * doubt)
    return {"F": ratio, "df": df, "replicate df": within, "p": fdtrc(df, within, ratio)}


def against_replicates(problem: Problem, part: Part) -> dict[str, float]:
    """Lack of fit of single cultures, against the scatter among those that started alike."""
    starts = pd.DataFrame(np.column_stack([problem.densities, problem.dt]))
    group = starts.groupby(list(starts), sort=False).ngroup().to_numpy()
    sizes, error = np.bincount(group), problem.error
    df, within = len(sizes) - len(part.values), len(problem) - len(sizes)
    if df < 1 or within < 1:
        return UNTESTED
    if isinstance(error, Normal):
        scaled = error.transform(problem.observed)
        misses = scaled - (np.bincount(group, scaled) / sizes)[group]
    else:
        means = (np.bincount(group, problem.observed) / sizes)[group]
        misses = np.nan_to_num(error.residuals(problem.observed, means)[0])
    pure = np.sum((problem.weights * misses) ** 2)
    if pure <= 1e-12 * part.objective or pure == 0:
        return UNTESTED
    ratio = max(part.objective - pure, 0) / df / (pure / within)
    return {"F": ratio, "df": df, "replicate df": within, "p": fdtrc(df, within, ratio)}


def outlier(problem: Problem, part: Part) -> int | None:
    """The experiment's row whose residual is most extreme by the scatter of the rest, if absurd."""
    residuals, free = problem.residuals_at(part.values)[0], 1 - leverage(problem, part)
    squares = residuals**2 / np.maximum(free, 1e-9)
    worst = int(np.argmax(squares))
    rest = max(part.variance * part.residual_df - squares[worst], 0) / max(part.residual_df - 1, 1)
    # Far beyond what testing every row would turn up, even with unequal variances.
    limit = max(8.0, -stdtrit(max(part.residual_df - 1, 1), 1e-4 / len(problem)))
    return int(problem.rows[worst]) if squares[worst] > limit**2 * rest > 0 else None


def fans_out(problem: Problem, part: Part) -> bool:
    """Whether larger outcomes scatter more than smaller ones, beyond doubt (p < 0.001)."""
    sizes, fitted = (
        np.abs(problem.residuals_at(part.values)[0]),
        problem.predicted(part.values[None])[0][0],
    )
    if (
        len(sizes) < 10
        or not np.ptp(fitted)
        or sizes.max() <= 1e-8 * (problem.weights * fitted).max()
    ):
        return False
    correlation = np.corrcoef(sizes, fitted)[0, 1]
    return bool(correlation * np.sqrt(len(sizes) - 2) > 3.3 * np.sqrt(max(1 - correlation**2, 0)))


def density_dependence(problem: Problem, part: Part) -> float:
    """The p-value of the fit against growth that is the same at every density."""

    def residuals(rate: Array, _: object) -> tuple[Array, Array]:
        misses, slope = problem.error.residuals(
            problem.observed, problem.base + rate * problem.gain
        )
        return problem.weights * misses, (problem.weights * slope * problem.gain)[..., None]

    extra = len(part.values) - 1
    if not extra:
        return np.nan
    start = (problem.observed - problem.base).sum() / problem.gain.sum()
    null = minimise(residuals, np.array([[start], [start / 100]]), tolerance=1e-8)[1].min()
    ratio = max(null - part.objective, 0) / extra / part.variance
    return float(fdtrc(extra, part.residual_df, ratio))
