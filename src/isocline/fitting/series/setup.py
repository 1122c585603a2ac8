"""Turn a series into a problem, or say why a model cannot apply to it."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from isocline.data.experiment import Series
from isocline.dynamics.equations import model_equations
from isocline.errors import CannotFit
from isocline.fitting.parameterisation import Parameterisation
from isocline.fitting.series.censuses import Censuses
from isocline.fitting.series.forecasts import Forecasts, cycle_period
from isocline.fitting.series.problem import Problem
from isocline.fitting.series.scatter import Scatter
from isocline.models import Model
from isocline.models.definition import form_of

_MOST_GENERATIONS = 10_000
_LEAST_CENSUSES_FOR_A_LAG = 8


def problem_for(model: Model, series: Series, error: str) -> Problem:
    form, data = form_of(model, len(series.species)), Censuses.of(series)
    _check_counts(model, series, data, len(form.working))
    if not form.defined_alone and (data.arrivals != data.edges[:-1, None]).any():
        raise CannotFit(
            f"{model.name} is undefined where the competitor is absent, as in a monoculture or "
            "before a late addition. Keep the mixtures alone with --where."
        )
    if model.kind == "map":
        _check_generations(model, data)
    parameterisation = Parameterisation(form, series.species, data.typical, series.removal)
    equations = model_equations(model, len(series.species))
    return _with_room(model, Problem(equations, parameterisation, data, Scatter.of(error, data)))


def forecasts_for(model: Model, problem: Problem, lagged: bool) -> Forecasts:
    data = problem.censuses
    if model.kind == "map":
        raise CannotFit(f"{model.name} moves in whole generations, so it cannot take a lag.")
    longest = max(len(rows) for *_, rows in data.populations)
    if longest < _LEAST_CENSUSES_FOR_A_LAG:
        raise CannotFit(
            f"A lag needs a culture with at least {_LEAST_CENSUSES_FOR_A_LAG} censuses, and the "
            f"longest has {longest}. Leave out --lag."
        )
    parameterisation = replace(problem.parameterisation, lagged=lagged)
    forecasts = Forecasts(
        problem.equations, parameterisation, data, problem.scatter,
        steps=4 if longest < 100 else 2, period=cycle_period(data),
    )  # fmt: skip
    _with_room(model, forecasts)
    return forecasts


def _with_room(model: Model, problem: Problem) -> Problem:
    counts, size = len(problem.censuses), problem.columns.max() + 1
    if counts <= size:
        raise CannotFit(
            f"{model.name} needs {size} estimates, starting densities included, and there are only "
            f"{counts} counts. Add censuses, or use a model with fewer parameters."
        )
    return problem


def _check_counts(model: Model, series: Series, data: Censuses, parameters: int) -> None:
    for culture, own, rows in data.populations:
        if not len(rows):
            raise CannotFit(
                f"{series.source}: {series.species[own]} is in {series.cultures[culture].name} but "
                "was never counted there, so its effect is unknown. Leave that culture out."
            )
    for own, name in enumerate(series.species):
        counts = data.counts[data.species == own]
        if not counts.any():
            raise CannotFit(
                f"{series.source}: no count of {name} is above 0, so there is no growth to "
                "describe. Leave it out with --species."
            )
        earlier, later = (rows[data.species[rows] == own] for rows in data.successive)
        if len(earlier) < parameters:
            raise CannotFit(
                f"{model.name} has {parameters} parameters for {name}, which has only "
                f"{len(earlier)} intervals between censuses. Add censuses, or use a simpler model."
            )
        if (data.counts[earlier] == data.counts[later]).all():
            raise CannotFit(
                f"{series.source}: the counts of {name} never change, so they show no rate of "
                "growth. Add a culture that starts at another density."
            )
    followed = (data.arrivals >= 0) & (data.arrivals < data.edges[1:, None] - 1)
    for culture, own, rows in data.populations:
        followed[culture, own] &= data.counts[rows].any()
    for first, second in combinations(range(len(series.species)), 2):
        if not (followed[:, first] & followed[:, second]).any():
            raise CannotFit(
                f"{series.source}: {series.species[first]} and {series.species[second]} never "
                "share a culture, so the data cannot tell how they affect each other. Add a "
                "mixture, or choose species with --species."
            )


def _check_generations(model: Model, data: Censuses) -> None:
    if not np.allclose(data.times, np.round(data.times), rtol=0, atol=1e-6):
        raise CannotFit(
            f"{model.name} takes one generation per time unit, but the censuses are not a whole "
            "number of generations apart. Give the times in generations."
        )
    if data.times.max() > _MOST_GENERATIONS:
        raise CannotFit(
            f"{model.name} takes one generation per time unit, and the series spans "
            f"{data.times.max():g} units. Give the times in generations."
        )
