"""Starting values from the data: regress growth between censuses on the model's terms."""

import numpy as np

from isocline.data.experiment import Array
from isocline.fitting.least_squares import solve_linear
from isocline.fitting.series.censuses import Censuses
from isocline.fitting.series.problem import Problem
from isocline.models.form import own_first
from isocline.models.shapes import shape_ranges

_SHAPES_TRIED = 12
_MOST_ROWS = 600


def starting_values(problem: Problem, lags: Array, random: np.random.Generator) -> Array:
    """A start for each of `lags`: working parameters, then the log starting densities.

    They differ in the random weight of each interval. Every third imitates logistic growth with
    random competition instead, which stays finite where a regression may explode.
    """
    data = problem.censuses
    blocks = [_working(problem, own, lags, random) for own in range(problem.equations.size)]
    first = np.array([data.logs[rows[0]] for *_, rows in data.populations])
    spread = random.choice([0.0, 0.3, 1.0], (len(lags), 1), p=[0.5, 0.3, 0.2])
    return np.hstack([*blocks, first + spread * random.standard_normal((len(lags), len(first)))])


def _working(problem: Problem, own: int, lags: Array, random: np.random.Generator) -> Array:
    data, form, is_map = (
        problem.censuses,
        problem.parameterisation.form,
        problem.equations.kind == "map",
    )
    pairs = np.flatnonzero(data.species[data.successive[0]] == own)
    if len(pairs) > _MOST_ROWS:
        pairs = np.sort(random.choice(pairs, _MOST_ROWS, replace=False))
    earlier, later = (each[pairs] for each in data.successive)
    order = own_first(own, len(data.typical))
    gaps, typical = data.gaps[pairs], data.typical[order]
    middle = data.times[data.nodes[earlier]] + (gaps - is_map) / 2
    densities = _between(data, data.cultures[earlier], middle - lags[:, None])[order]
    growth = np.tile((data.logs[later] - data.logs[earlier]) / gaps, (len(lags), 1))
    # Small counts say little about a ratio, and two zeros say nothing.
    trust = (np.minimum(data.counts[earlier], data.counts[later]) / typical[0] + 1e-3) ** 0.25
    weights = trust * np.sqrt(gaps / data.interval) * random.exponential(size=growth.shape) ** 0.5

    tame = np.arange(len(lags)) % 3 == 2
    highest = np.nanmax(data.table, axis=0)[order]
    effects = random.uniform(0, 2 / len(typical), (len(typical), len(lags), 1))
    effects[0] = 1.2
    fastest = np.quantile(np.abs(growth[0]), 0.9) * random.lognormal(0, 0.6, (len(lags), 1))
    growth[tame] = (fastest * (1 - (effects * densities / highest[:, None, None]).sum(0)))[tame]
    growth += problem.parameterisation.removal
    target = np.exp(growth.clip(-30, 30)) if is_map else growth

    draws = (_SHAPES_TRIED if form.shapes else 1, len(lags), len(form.shapes))
    signs = random.choice([1.0, -1.0], draws, p=[0.9, 0.1])
    shapes = shape_ranges(form, typical)[0] * signs * 10 ** random.uniform(-1, 0.6, draws)
    terms = form.design(*densities, *np.moveaxis(shapes, 2, 0)[..., None], typical[0])
    with np.errstate(all="ignore"):
        terms = np.broadcast_to(terms, (*draws[:2], *terms.shape[-2:])) * weights[..., None]
        coefficients, totals = solve_linear(terms[..., :-1], weights * target - terms[..., -1])
    return np.concatenate([coefficients, shapes], axis=2)[totals.argmin(0), np.arange(len(lags))]


def _between(data: Censuses, cultures: np.ndarray, times: Array) -> Array:
    """Densities (species, start, row) between the counts, at `times` of each row's culture."""
    result = np.zeros((data.table.shape[1], *times.shape))
    for culture, own, rows in data.populations:
        here, arrival = cultures == culture, data.times[data.arrivals[culture, own]]
        logs = np.interp(times[:, here], data.times[data.nodes[rows]], data.logs[rows])
        result[own][:, here] = np.exp(logs) * (times[:, here].clip(0) >= arrival)
    return result
