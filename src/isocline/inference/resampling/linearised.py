"""Draws as linear shifts of the estimates, bent to follow the model.

A shift is what some change in the predictions would do to a linear model. Moving the values until
the real predictions have changed as much makes the draws nearly independent of how the model is
parameterised, as refits are, for the cost of a few predictions.
"""

from dataclasses import replace

import numpy as np

from isocline.data.experiment import Array
from isocline.fitting.least_squares import covariance, inverse
from isocline.fitting.likelihood import Normal
from isocline.fitting.predictors import NO_SLOTS
from isocline.fitting.solution import Solution
from isocline.fitting.solvers.variance_components import location_of, roots

_ROUNDS = 8
# A draw is settled once another round would move it by less than this, in squared errors: in all
# or, with many values, for each.
_SETTLED, _EACH = 0.5, 0.02


def sandwich_shifts(part: Solution, count: int, random: np.random.Generator) -> Array:
    """From the large-sample distribution that allows for unequal variances."""
    residuals, jacobian = part.problem.linearised(part.values)
    influence = (jacobian * residuals[:, None]) @ covariance(jacobian, 1.0)
    if not np.isfinite(influence).all():
        return np.full((count, len(part.values)), np.nan)
    root = np.linalg.qr(influence, mode="r")
    return random.standard_normal((count, len(root))) @ root


def shifts_by_noise(part: Solution, noise: Array) -> Array:
    """What rows of `noise`, added to the fitted targets, would do to a linear model."""
    problem = part.problem
    jacobian = problem.linearised(part.values)[1]
    rates = problem.likelihood.residuals(problem.targets, part.fitted)[1]
    per_target = problem.observations.weights * rates / problem.likelihood.derivative(part.fitted)
    return (noise * per_target) @ jacobian @ inverse(part.information)


def student_shifts(part: Solution, count: int, random: np.random.Generator) -> Array:
    """From the estimates' distribution, with Student's tails where a variance is in doubt."""
    assert part.components is not None
    location, shared = location_of(part.problem), part.shared
    spread = np.zeros(part.information.shape)
    spread[np.ix_(location, location)] = inverse(part.information[np.ix_(location, location)])
    root = roots(spread)[0]
    shifts = random.standard_normal((count, root.shape[1])) @ root.T
    axes, df = part.components.axes(spread, np.eye(len(spread))[:shared])
    to_axes = axes.T @ inverse(spread[:shared, :shared])
    stretch = np.sqrt(df / random.chisquare(df, (count, len(df)))) - 1
    # The other values follow the model's as far as they are correlated with them.
    shifts += (shifts[:, :shared] @ to_axes.T * stretch) @ to_axes @ spread[:shared]
    return shifts * np.sqrt(part.variance)


def refitted(part: Solution, shifts: Array) -> Array:
    """As `bent`, by refits to the shifts' linear predictions. They can follow a curved ridge.

    Random effects keep their shifts.
    """
    problem, centre = part.problem.approximated(part.values), part.values
    assert isinstance(problem.likelihood, Normal)
    scale = problem.observations.weights * problem.likelihood.precision
    change = shifts @ problem.linearised(centre)[1].T / np.where(scale > 0, scale, np.inf)
    held = np.concatenate([NO_SLOTS, *problem.parameters.random_effects])
    starts = np.tile(centre, (len(shifts), 1))
    starts[:, held] += shifts[:, held]
    values, totals, _ = replace(problem, penalty=None).improve(
        starts, problem.likelihood.transform(part.fitted) - change, held=held, iterations=40,
        tolerance=1e-3,
    )  # fmt: skip
    return np.where(np.isfinite(totals)[:, None], values, np.nan)


def bent(part: Solution, shifts: Array) -> Array:
    """The values whose predictions differ from the fit's as the shifts' linear ones do."""
    problem, centre = part.problem.approximated(part.values), part.values
    location = location_of(problem)
    information = part.information[np.ix_(location, location)]
    residuals, jacobian = problem.linearised(centre)
    influence = np.zeros(jacobian.shape)
    influence[:, location] = jacobian[:, location] @ inverse(information)
    if (shrinkage := problem.shrinkage) is not None:
        # Where the data say little, a draw keeps to the prior's skewed scale.
        skew = shrinkage.followed(centre, shifts) - shifts
        shifts = shifts + skew - skew @ jacobian.T @ influence
    problem = replace(problem, penalty=None, shrinkage=None)

    def product(left: Array, right: Array) -> Array:
        return np.sum(left[:, location] @ information * right[:, location], axis=1) / part.variance

    here = np.clip(centre + shifts, *part.bounds)
    best, best_gap, least = here.copy(), np.zeros(here.shape), np.full(len(here), np.inf)
    active = np.flatnonzero(np.isfinite(here).all(axis=1))
    for attempt in range(_ROUNDS):
        if not len(active):
            break
        with np.errstate(all="ignore"):
            change = problem.residuals(here[active]) - residuals
            curving = (change - (here[active] - centre) @ jacobian.T) @ influence
            gap = np.clip(centre + shifts[active] - curving, *part.bounds) - here[active]
            distance, moved = product(gap, gap), here[active] + gap
            if attempt:
                # Anderson's mixing with the best round so far keeps a far draw from overshooting.
                turn = gap - best_gap[active]
                share = (product(gap, turn) / product(turn, turn)).clip(-2, 0.9)[:, None]
                moved -= share * (moved - best[active] - best_gap[active])
        moved = np.where(np.isfinite(moved), moved, (here[active] + best[active]) / 2)
        closer, settled = distance < least[active], distance < max(_SETTLED, _EACH * len(location))
        rows = active[closer]
        best[rows], best_gap[rows], least[rows] = here[rows], gap[closer], distance[closer]
        best[active[settled]] += gap[settled]
        here[active] = np.clip(moved, *part.bounds)
        active = active[~settled & np.isfinite(least[active])]
    return best
