"""Refit a pair with one parameter shared by both species, and test that constraint."""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import fdtrc, stdtrit

from isocline.data.experiment import Array
from isocline.errors import InputError
from isocline.fitting.least_squares import covariance, minimise
from isocline.fitting.result import Fit


@dataclass(frozen=True)
class Shared:
    """The common value, and the separate ones with a 95% interval for first less second."""

    parameter: str
    estimate: float
    se: float
    separate: tuple[float, float]
    difference: tuple[float, float]
    F: float
    df: float
    p: float


def share(fit: Fit, parameter: str) -> Shared:
    """Each species keeps its own error variance, so the test is Welch's."""
    form = fit.parameterisation.form
    plain = [str(each) for each in form.separation.coefficients]
    if len(fit.species) != 2 or parameter not in plain or form.shapes:
        raise InputError("Only a plain coefficient of a linear model of a pair can be shared.")
    ends = np.cumsum([len(part.values) for part in fit.parts])
    first = plain.index(parameter)
    second = first + (int(ends[0]) if len(fit.parts) == 2 else len(form.working))
    values = np.concatenate([part.values for part in fit.parts])
    tie = np.delete(np.eye(len(values)), second, axis=1)
    tie[second, first] = 1

    def residuals(free: Array, _: object) -> tuple[Array, Array]:
        pieces = zip(fit.parts, np.split(tie @ free[0], ends[:-1]), strict=True)
        scaled = [
            [each / part.variance**0.5 for each in part.residuals(own)] for part, own in pieces
        ]
        misses, slopes = zip(*scaled, strict=True)
        return np.concatenate(misses)[None], (scipy.linalg.block_diag(*slopes) @ tie)[None]

    low, high = (
        np.delete(np.concatenate([p.bounds[k] for p in fit.parts]), second) for k in (0, 1)
    )
    runs = []
    for common in (values[first], values[second], 0.0):
        start = np.delete(values, second)
        start[first] = common
        runs.append(minimise(residuals, start[None], (low, high)))
    best, total, _ = min(runs, key=lambda run: run[1][0])
    ratio = max(total[0] - sum(part.objective / part.variance for part in fit.parts), 0.0)

    keys = [(name, parameter) for name in fit.species]
    errors = fit.covariance.loc[keys, keys].to_numpy()
    variance, df = errors[0, 0] + errors[1, 1] - 2 * errors[0, 1], float(fit.parts[0].residual_df)
    if len(fit.parts) == 2:
        df = variance**2 / sum(errors[k, k] ** 2 / fit.parts[k].residual_df for k in (0, 1))
    gap, margin = values[first] - values[second], stdtrit(df, 0.975) * np.sqrt(variance)
    if getattr(fit, "gain", None) is not None:
        # Errors of forecasts persist. The covariance allows for that; the sum of squares does not.
        ratio = gap**2 / variance
    slopes = residuals(best, None)[1][0]
    se = np.sqrt(covariance(slopes, 1.0)[first, first]) if np.isfinite(slopes).all() else np.nan
    return Shared(
        parameter, float(best[0, first]), float(se), (float(values[first]), float(values[second])),
        (float(gap - margin), float(gap + margin)), float(ratio), float(df),
        float(fdtrc(1, df, ratio)),
    )  # fmt: skip
