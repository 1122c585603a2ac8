"""Fit a model to a response experiment, one species at a time."""

from dataclasses import replace

import numpy as np

from isocline.data.experiment import Array, Response
from isocline.errors import CannotFit
from isocline.fitting.error_models import NegativeBinomial, normal_log_likelihood
from isocline.fitting.least_squares import covariance, orthonormal
from isocline.fitting.parameterisation import Parameterisation
from isocline.fitting.part import Part
from isocline.fitting.response import setup
from isocline.fitting.response.problem import Problem
from isocline.fitting.response.result import ResponseFit
from isocline.fitting.response.search import best_values
from isocline.models import Model

# A fit closer than this share of the data's own sum of squares is exact but for rounding.
_EXACT = 1e-20


def fit_response(
    model: Model, data: Response, weights: str | None = None, error: str | None = None
) -> ResponseFit:
    weights, error = setup.chosen_errors(data, weights, error)
    setup.check_design(data)
    solved = [
        _solved(model, name, setup.problem_for(model, data, own, weights, error))
        for own, name in enumerate(data.measured)
    ]
    problems, parts = zip(*solved, strict=True)
    count = len(data.measured)
    references, bystanders = setup.typical_densities(data)[:count], data.species[count:]
    parameterisation = Parameterisation(
        problems[0].form, data.measured, references, bystanders=bystanders
    )
    described = f"{error} errors, {setup.WEIGHTS[weights]}"
    return ResponseFit(model, data, described, parameterisation, parts, problems)


def _solved(model: Model, name: str, problem: Problem) -> tuple[Problem, Part]:
    _check_terms(model, name, problem)
    best = best_values(problem)
    if best is None:
        raise CannotFit(f"No parameters of {model.name} give {name} a usable outcome in every row.")
    values, converged = best
    if isinstance(problem.error, NegativeBinomial):
        problem, values, converged = _with_dispersion(problem, values)
    elif problem.separable and not problem.form.shapes and not problem.is_map:
        values = _weighted_regression(problem)
    residuals, slopes = problem.residuals_at(values)
    objective, count = float(residuals @ residuals), len(problem)
    if isinstance(problem.error, NegativeBinomial):
        final, rates = (each[0] for each in problem.predicted(values[None]))
        slopes = rates / np.sqrt(problem.error.variance(final))[:, None]
        # The most likely dispersion is too small by the degrees of freedom that the mean used.
        variance = count / (count - len(values))
        log_likelihood = problem.error.log_likelihood(problem.observed, final)
    else:
        rate = problem.error.residuals(problem.observed, problem.observed + problem.observed.mean())
        floor = _EXACT * np.sum((problem.weights * rate[0]) ** 2)
        variance = max(objective, floor) / (count - len(values))
        log_likelihood = normal_log_likelihood(max(objective, floor), count)
    return problem, Part(
        (name,), values, len(values), covariance(slopes, variance), objective, variance, count,
        log_likelihood, converged, problem.residuals_at, problem.bounds,
        likelihood_based=isinstance(problem.error, NegativeBinomial),
    )  # fmt: skip


def _check_terms(model: Model, name: str, problem: Problem) -> None:
    """A parabola through two distinct densities is no estimate, however many rows there are."""
    if problem.form.shapes:
        return
    design = problem.linear_system(np.empty((1, 0)))[0][0]
    if np.isinf(np.diag(orthonormal(design)[1])).any():
        raise CannotFit(
            f"{name} has too few distinct densities to tell the terms of {model.name} apart. "
            "Add starting densities, or use a model with fewer terms."
        )


def _weighted_regression(problem: Problem) -> Array:
    from statsmodels.regression.linear_model import WLS  # Slow to import; series never need it.

    terms = problem.form.design(*problem.densities.T, problem.typical[0]) * problem.gain[:, None]
    design, change = terms[:, :-1], problem.observed - problem.base - terms[:, -1]
    size = np.abs(design).max(axis=0)
    return WLS(change, design / size, weights=problem.weights**2).fit().params / size


def _with_dispersion(problem: Problem, values: Array) -> tuple[Problem, Array, bool]:
    """Alternate between the mean and the size, which are nearly independent."""
    previous = -np.inf
    for _ in range(30):
        final = problem.predicted(values[None])[0][0]
        error = NegativeBinomial.estimated(problem.observed, final)
        problem = replace(problem, error=error)
        improved, _, converged = problem.improve(values[None], tolerance=1e-11)
        values, current = improved[0], error.log_likelihood(problem.observed, final)
        if current - previous < 1e-10 * abs(current):
            return problem, values, bool(converged[0])
        previous = current
    return problem, values, False
