"""Draws for a fit, in the way that suits its data.

Where refitting is cheap they are refits to simulated repeats of the experiment. Each repeat draws
its own error variance as well, which makes the percentile intervals of a linear model Student's t
intervals, not normal ones.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import digamma, polygamma

from isocline.data.experiment import Array, Mask, Response
from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.least_squares import column_basis, inverse
from isocline.fitting.likelihood import NegativeBinomial, Normal
from isocline.fitting.predictors.step import Step, Steps
from isocline.fitting.predictors.trajectories import Trajectories
from isocline.fitting.problem import Problem
from isocline.fitting.solution import Solution
from isocline.fitting.solvers import separable
from isocline.fitting.store import stored
from isocline.inference.draws import UNDETERMINED, Draws
from isocline.inference.resampling import linearised

# Beyond this many rows the estimates are close to normal, and refitting would only cost time.
MOST_ROWS_REFITTED = 1000

MEANS = "normal errors shaped by the standard errors and scaled to the scatter about the fit"
WILD = "each {}'s own residual, corrected for leverage, times a random normal number"
COUNTS = "negative binomial counts"
LARGE = "draws from the large-sample (sandwich) distribution of the estimates, without refitting"
STUDENT = (
    "draws from the distribution of the estimates, widened for doubt about the sizes of the noise, "
    "without refitting"
)
STUDENT_REFITS = (
    "refits to outcomes drawn from the distribution of the fitted ones, widened for doubt about "
    "the sizes of the noise"
)


@stored
def draw(fit: FittedModel, count: int, seed: int) -> Draws:
    random = np.random.default_rng(seed)
    first, is_response = fit.parts[0], isinstance(fit.experiment, Response)
    is_step = isinstance(first.problem.predictor, Step)
    low, high = fit.bounds
    size = fit.parameterisation.size
    if not is_step and (np.isnan(np.diag(first.covariance)[:size]) & (low < high)[:size]).any():
        # Draws would stay where they began, and make a free parameter look exact.
        method, blocks = UNDETERMINED, [np.full((count, len(first.values)), np.nan)]
    elif first.components is not None:
        cheap = isinstance(first.problem.predictor, Steps) and most_rows(fit) <= MOST_ROWS_REFITTED
        method, follow = (
            (STUDENT_REFITS, linearised.refitted) if cheap else (STUDENT, linearised.bent)
        )
        blocks = [_student(first, count, random, follow)]
    elif is_large(fit):
        method, blocks = LARGE, []
        for part in fit.parts:
            inflation = _inflations(part.residual_df, count, random)
            blocks.append(part.values + inflation * linearised.sandwich_shifts(part, count, random))
    else:
        # One number for each time that a culture was counted, so that species counted together
        # keep their errors' correlation.
        occasions = len(fit.experiment) if is_response else len(fit.follower.censuses.times)
        shared, blocks = random.standard_normal((count, occasions)), []
        for part in fit.parts:
            method, targets = _repeats(fit, part, shared, random)
            blocks.append(_refits(part, targets, is_response))
    estimates = np.hstack([v[:, : p.shared] for v, p in zip(blocks, fit.parts, strict=True)])
    reached = (estimates <= 0.999999 * low) | (estimates >= 0.999999 * high)
    if fit.parameterisation.paused:
        # A lag phase of 0 is an ordinary value.
        reached[:, fit.parameterisation.size :] &= estimates[:, fit.parameterisation.size :] > 0
    at_bound = (reached & (low < high)).any(axis=1)
    return Draws(method, estimates, blocks[0], at_bound & np.isfinite(estimates).all(axis=1))


def is_large(fit: FittedModel) -> bool:
    return isinstance(fit.experiment, Response) and most_rows(fit) > MOST_ROWS_REFITTED


def most_rows(fit: FittedModel) -> int:
    return max(len(fit.rows_of(own)[1]) for own in range(len(fit.species)))


def _inflations(df: float, count: int, random: np.random.Generator) -> Array:
    """A column of factors on each repeat's noise."""
    return np.sqrt(df / random.chisquare(df, (count, 1)))


def _student(
    part: Solution,
    count: int,
    random: np.random.Generator,
    follow: Callable[[Solution, Array], Array],
) -> Array:
    """Another optimum that fits nearly as well gets its share of the draws."""
    part = replace(part, problem=cheaper(part))
    modes = [part, *(replace(part, values=other, others=()) for other in part.others)]
    totals = part.problem.totals(np.array([part.likeliest, *part.others]))
    support = np.nan_to_num(np.exp((totals[0] - totals).clip(max=0) / 2))
    chosen = random.choice(len(modes), count, p=support / support.sum())
    values = np.empty((count, len(part.values)))
    for place in np.unique(chosen):
        shifts = linearised.student_shifts(modes[place], int((chosen == place).sum()), random)
        values[chosen == place] = follow(modes[place], shifts)
    return values


def _repeats(
    fit: FittedModel, part: Solution, shared: Array, random: np.random.Generator
) -> tuple[str, Array]:
    """The method in words, and the targets (repeat, observation) of simulated repeats."""
    problem, data, count = part.problem, fit.experiment, len(shared)
    seen, likelihood, mean = problem.observations, problem.likelihood, part.fitted
    # Species that have their own variance each draw it.
    groups = seen.species if isinstance(data, Response) else np.zeros(len(seen), dtype=np.int64)
    kinds, groups = np.unique(groups, return_inverse=True)
    df = np.bincount(groups, seen.weights > 0) - part.fixed_values / len(kinds)
    inflation = np.hstack([_inflations(each, count, random) for each in df])[:, groups]
    if isinstance(likelihood, NegativeBinomial):
        factor = part.variance * inflation**2
        size = likelihood.size / factor
        return COUNTS, factor * random.poisson(random.gamma(size, mean / size) / factor)

    assert isinstance(likelihood, Normal)
    weights = seen.weights * likelihood.precision
    se = getattr(data, "se", None)
    if (
        isinstance(data, Response)
        and se is not None
        and np.isfinite(se[seen.cultures, seen.species]).all()
    ):
        spread = se[seen.cultures, seen.species]
        basis = column_basis(problem.linearised(part.values)[1])
        for rows in (np.flatnonzero(groups == each) for each in range(len(kinds))):
            if data.n is not None:
                replicates = data.n[seen.cultures, seen.species][rows]
                spread[rows] = _moderated(spread[rows], replicates, np.abs(mean[rows]))
            spread[rows] *= likelihood.derivative(np.abs(mean))[rows]
            weighted = weights[rows] * spread[rows]
            spread[rows] *= _excess_scatter(part.residuals[rows], basis[rows], weighted)
        method, noise = MEANS, spread * random.standard_normal((count, len(problem)))
    else:
        # Each observation's error had it been left out (HC3), which allows for unequal variances.
        # One that the fit must pass through shows nothing of its own error.
        free = 1 - part.leverage
        errors = np.where(free > 0.05, part.residuals / np.maximum(free, 0.05), part.variance**0.5)
        method = WILD.format("culture" if isinstance(data, Response) else "count")
        noise = errors / np.where(weights > 0, weights, np.inf) * shared[:, seen.occasions]
    return method, likelihood.transform(mean) + inflation * noise


def _refits(part: Solution, targets: Array, is_response: bool) -> Array:
    """All the values of each refit, NaN where it failed."""
    problem = part.problem
    if isinstance(problem.predictor, Step):
        values, found = separable.refit(problem, part.values, targets)
        return np.where(found[:, None], values, np.nan)
    quick = cheaper(part)
    noise = targets - problem.likelihood.transform(part.fitted)
    if is_response:
        return linearised.bent(
            replace(part, problem=quick), linearised.shifts_by_noise(part, noise)
        )

    targets = problem.likelihood.transform(quick.predicted(part.values[None])[0]) + noise
    # This stops within about a twentieth of a standard error.
    refit = partial(quick.improve, iterations=100, tolerance=2.5e-3 / part.observations)
    values, totals, converged = refit(np.tile(part.values, (len(targets), 1)), targets)
    for other in part.others:
        starts, early, _ = refit(np.tile(other, (len(targets), 1)), targets, iterations=3)
        rows = np.flatnonzero(early < totals + 2 * part.variance)
        if len(rows):
            again, new, settled = refit(starts[rows], targets[rows])
            won = new < totals[rows]
            rows = rows[won]
            values[rows], totals[rows], converged[rows] = again[won], new[won], settled[won]
    converged &= ~_stuck(part, values, linearised.shifts_by_noise(part, noise))
    return np.where(converged[:, None], values, np.nan)


def _stuck(part: Solution, values: Array, shifts: Array) -> Mask:
    """Refits that stayed put, though their data pulled some parameter a long way.

    On a rugged surface a descent stops in the nearest pit, which would make a narrow interval.
    """
    shared = part.shared
    errors = np.sqrt(np.diag(inverse(part.information))[:shared] * part.variance)
    moved, pulled = np.abs(values - part.values)[:, :shared], np.abs(shifts[:, :shared])
    inside = (values > part.bounds[0]) & (values < part.bounds[1])
    typical = np.median(moved, axis=0) < 0.2 * np.median(pulled, axis=0)
    return (typical & inside[:, :shared] & (pulled > 0.1 * errors) & (moved < 0.2 * pulled)).any(1)


def cheaper(part: Solution) -> Problem:
    """Repeats are made and refitted with the same steps, so most of the steps' error cancels."""
    problem = part.problem
    if not isinstance(problem.predictor, Trajectories) or problem.predictor.is_large:
        return problem
    with np.errstate(all="ignore"):
        rates = problem.likelihood.residuals(problem.targets, part.fitted)[1]
        sizes = problem.observations.weights * rates * part.fitted
    scatter = np.sqrt(part.variance / np.nanmean(sizes**2))
    accuracy = float(np.clip(1e-3 * scatter, problem.predictor.accuracy, 1e-4))
    quick = replace(problem, predictor=replace(problem.predictor, accuracy=accuracy))
    shift = quick.residuals(part.values[None]) - part.residuals
    return quick if np.sum(shift**2) < part.total else problem


def _excess_scatter(residuals: Array, basis: Array, spread: Array) -> float:
    """The factor that makes the weighted standard errors account for the residuals.

    Means scatter more than their errors allow when a model is only roughly right. Resampling from
    the errors alone would then give intervals that are too narrow.
    """
    # The expected sum of squared (residual / se); it is rows - parameters for weights 1/se^2.
    expected = len(spread) - 2 * np.sum(basis**2)
    expected += np.sum((basis.T / spread**2 @ basis) * (basis.T * spread**2 @ basis))
    return float(np.sqrt(np.sum((residuals / spread) ** 2) / expected))


def _moderated(se: Array, replicates: Array, means: Array) -> Array:
    """Standard errors drawn toward their trend with the mean, by empirical Bayes (as in limma).

    A standard error from few replicates is small partly by luck. Taken at its word, it would give
    its row both a large weight and too little noise.
    """
    freedom = replicates - 1
    if len(se) < 6 or not (freedom >= 1).all() or not (se > 0).all():
        return se
    logs = np.log(replicates * se**2) - digamma(freedom / 2) + np.log(freedom / 2)
    design = np.column_stack([np.ones(len(se)), np.log(np.maximum(means, means.mean() / 1e3))])
    trend = design @ np.linalg.lstsq(design, logs)[0]
    unexplained = np.sum((logs - trend) ** 2) / (len(se) - 2) - polygamma(1, freedom / 2).mean()
    candidates = np.geomspace(1e4, 2, 200)
    prior = np.interp(unexplained, polygamma(1, candidates / 2), candidates)
    typical = np.exp(trend + digamma(prior / 2) - np.log(prior / 2))
    pooled = (prior * typical + freedom * replicates * se**2) / (prior + freedom - 2)
    return np.sqrt(pooled / replicates)
