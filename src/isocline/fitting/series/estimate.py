"""Fit a model to a series: all cultures at once, each from its own starting densities."""

from dataclasses import replace

import numpy as np

from isocline.data.experiment import Series
from isocline.errors import CannotFit
from isocline.fitting.error_models import normal_log_likelihood
from isocline.fitting.least_squares import covariance
from isocline.fitting.part import Part
from isocline.fitting.series import lag_search, setup
from isocline.fitting.series.forecasts import Forecasts
from isocline.fitting.series.lag_result import LagFit
from isocline.fitting.series.noise import sandwich
from isocline.fitting.series.result import SeriesFit
from isocline.fitting.series.scatter import chosen_error
from isocline.fitting.series.search import Solution, best_trajectories, least_objective
from isocline.models import Model


def fit_series(
    model: Model, series: Series, *, error: str | None = None, lag: bool = False, seed: int = 0
) -> SeriesFit:
    """Whole trajectories, or with `lag` census-by-census forecasts. `seed` sets the starts."""
    error = chosen_error(error, series, lag)
    problem, random = setup.problem_for(model, series, error), np.random.default_rng(seed)
    hopeless = CannotFit(f"No parameters were found that keep {model.name} finite on these data.")
    if not lag:
        if (best := best_trajectories(problem, random)) is None:
            raise hopeless
        return SeriesFit(
            model, series, f"{error} errors", problem.parameterisation, (_part(best, random),), best
        )

    plain, delayed = (setup.forecasts_for(model, problem, lagged) for lagged in (False, True))
    without = lag_search.best_without_lag(plain, random)
    found = lag_search.best_with_lag(delayed, without, random)
    if without is None or found is None:
        raise hopeless
    described, (best, grid) = f"{error} errors of census-by-census forecasts", found
    small, big = _part(without, random), _part(best, random)
    rival = SeriesFit(model, series, described, plain.parameterisation, (small,), without)
    fit = LagFit(model, series, described, delayed.parameterisation, (big,), best, rival, grid)
    if not fit.converged and delayed.period is not None and np.isnan(fit.regime.period):
        # Such a fit has bent itself round a few sudden jumps, and would outrank the honest ones.
        raise CannotFit(
            f"The counts cycle, but the search for {model.name} with a lag runs on toward extreme "
            "values that do not oscillate at all, so it gives no estimate of the lag."
        )
    return fit


def _part(solution: Solution, random: np.random.Generator) -> Part:
    problem, values = solution.problem, solution.values
    residuals, slopes = problem.residuals_at(values)
    objective, count = float(residuals @ residuals), len(residuals)
    floored = max(objective, least_objective(problem))
    variance = floored / (count - len(values))
    part = Part(
        problem.parameterisation.species,
        values,
        problem.shared,
        covariance(slopes, variance),
        objective,
        variance,
        count,
        normal_log_likelihood(floored, count),
        solution.converged,
        problem.residuals_at,
        problem.bounds,
    )
    if isinstance(problem, Forecasts):
        return replace(part, covariance=sandwich(problem, part, random))
    return part
