"""The residuals that a repeat of the experiment might have had."""

import numpy as np

from isocline.data.experiment import Array
from isocline.fitting.part import Part, left_out_errors
from isocline.fitting.series.forecasts import Forecasts
from isocline.fitting.series.problem import Problem

_GAINS = np.linspace(0, 1, 15) ** 2
_DRAWS_FOR_COVARIANCE = 600


def simulated_misses(
    problem: Problem, part: Part, count: int, random: np.random.Generator
) -> Array:
    """A row of residuals per repeat, each as large as that count's own."""
    data, errors = problem.censuses, _own_errors(part)

    def draw() -> Array:
        # One number per census, so that species counted together keep their errors' correlation.
        return errors * random.standard_normal((count, len(data.times)))[:, data.nodes]

    if not isinstance(problem, Forecasts):
        return draw()
    # A random walk counted with noise is best followed with gain g when, of a forecast's error,
    # a share g^2 of the variance is new noise in growth and 1 - g is noise in the count.
    gains = np.repeat(_plausible_gains(problem, part, count, random)[:, None], len(data), axis=1)
    gains[:, [rows[0] for *_, rows in data.populations]] = 0
    return problem.misses_from(part.values, gains * draw(), np.sqrt(1 - gains) * draw())


def sandwich(problem: Forecasts, part: Part, random: np.random.Generator) -> Array:
    """The covariance of the values, allowing for what the forecasts' errors have in common.

    One gain cannot both follow a cycle's drifting phase and ignore noise in the counts, so errors
    persist along the cycle. Taken as independent, they make the lag look far too exact.
    """
    slopes = part.residuals(part.values)[1]
    size = _lengths(slopes)
    influence = np.linalg.pinv(slopes / size, rcond=1e-10) / size[:, None]
    shifts = simulated_misses(problem, part, _DRAWS_FOR_COVARIANCE, random) @ influence.T
    return np.where(np.isnan(part.covariance), np.nan, shifts.T @ shifts / len(shifts))


def influence_basis(slopes: Array) -> Array:
    """Orthonormal columns that span the slopes. Their products make the hat matrix."""
    basis, singular, _ = np.linalg.svd(slopes / _lengths(slopes), full_matrices=False)
    return basis[:, singular > 1e-10 * singular[0]]


def _lengths(slopes: Array) -> Array:
    size = np.linalg.norm(slopes, axis=0)
    return np.where(size > 0, size, 1.0)


def _own_errors(part: Part) -> Array:
    residuals, slopes = part.residuals(part.values)
    return left_out_errors(part, residuals, (influence_basis(slopes) ** 2).sum(axis=1))


def _plausible_gains(
    problem: Forecasts, part: Part, count: int, random: np.random.Generator
) -> Array:
    """Draws by restricted likelihood. The best-fitting gain is often 0 when the true one is not."""
    starts = np.tile(part.values, (len(_GAINS), 1))
    starts[:, problem.gain] = _GAINS
    values, totals, _ = problem.improve(starts, held=(problem.gain,), iterations=20, tolerance=1e-4)
    size = _lengths(part.residuals(part.values)[1])
    # Only what the data determine, lest a flat direction decide the volume.
    free = np.flatnonzero(np.isfinite(np.diag(part.covariance)))
    free = free[(free != problem.gain) & (free < problem.beginnings.stop)]
    curvature = problem.quadratic(values, np.tile(problem.targets, (len(values), 1)))[2]
    with np.errstate(all="ignore"):
        volume = np.linalg.slogdet((curvature / np.outer(size, size))[:, free][:, :, free])[1]
        support = -(part.residual_df * np.log(totals) + volume) / 2 + np.log(np.gradient(_GAINS))
    usable = np.isfinite(support)
    if not usable.any():
        return np.full(count, part.values[problem.gain])
    weights = np.exp(support[usable] - support[usable].max())
    return random.choice(_GAINS[usable], count, p=weights / weights.sum())
