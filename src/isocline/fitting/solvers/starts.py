"""Starting values from the data: regress growth between counts on the model's terms."""

from typing import NamedTuple

import numpy as np

from isocline.data.experiment import Array, Response
from isocline.fitting.least_squares import solve_linear
from isocline.fitting.parameterisation import Parameterisation
from isocline.fitting.predictors.censuses import Censuses
from isocline.fitting.predictors.filter import NOISES
from isocline.fitting.predictors.linear_paths import LinearPaths
from isocline.models.form import own_first, shape_ranges

_SHAPES_TRIED = 12
_MOST_ROWS = 600


class Growth(NamedTuple):
    """One species' `rates` in some intervals, the `densities` (species, start, interval) that they
    answered to, how far to `trust` each, and every species' `highest` density."""

    rates: Array
    densities: Array
    trust: Array
    highest: Array
    diluted: bool = False


def series_starts(
    fitted: Parameterisation, data: Censuses, lags: Array, random: np.random.Generator
) -> Array:
    """Working parameters, a row for each of `lags`."""
    blocks = []
    for own in range(len(fitted.species)):
        pairs = np.flatnonzero(data.species[data.successive[0]] == own)
        if len(pairs) > _MOST_ROWS:
            pairs = np.sort(random.choice(pairs, _MOST_ROWS, replace=False))
        (earlier, later), gaps = (each[pairs] for each in data.successive), data.gaps[pairs]
        middle = data.times[data.nodes[earlier]] + (gaps - (fitted.model.kind == "map")) / 2
        # Small counts say little about a ratio, and two zeros say nothing.
        smaller = np.minimum(data.counts[earlier], data.counts[later]) / data.typical[own]
        growth = Growth(
            rates=data.rates[pairs],
            densities=_between(data, data.cultures[earlier], middle - lags[:, None]),
            trust=(smaller + 1e-3) ** 0.25 * np.sqrt(gaps / data.interval),
            highest=data.highest,
            diluted=bool(data.dilutions.any()),
        )
        blocks.append(_regressed(fitted, own, growth, random))
    return np.hstack(blocks)


def pause_guess(data: Censuses) -> Array:
    """By species, the usual lag of microbiology: where the steepest line meets the first count."""
    found: list[list[float]] = [[] for _ in data.typical]
    batches: np.ndarray = np.cumsum(data.dilutions < 0) - (data.dilutions < 0)
    for _, own, every in data.populations:
        rows = every[batches[data.nodes[every]] == batches[data.nodes[every[0]]]]
        times, logs = data.times[data.nodes[rows]], data.logs[rows]
        rates = np.diff(logs) / np.diff(times)
        if len(rates) > 1 and rates.max() > 0:
            k = rates.argmax()
            found[own].append(times[k] - times[0] - (logs[k] - logs[0]) / rates[k])
    return np.array([max(np.median(each), 0.0) if each else 0.0 for each in found])


def logistic_start(paths: LinearPaths) -> Array:
    """Working parameters: logistic growth to the highest counts, with mild competition."""
    data, count = paths.censuses, len(paths.censuses.typical)
    crowding = np.where(np.eye(count), 1.0, 0.5) / data.highest
    rates = 1.5 * data.fastest + paths.parameterisation.removal
    working = np.empty(paths.parameterisation.size)
    working[paths.matrix_slots] = rates[:, None] * np.column_stack([np.ones(count), -crowding])
    return working


def response_starts(
    fitted: Parameterisation, data: Response, count: int, random: np.random.Generator
) -> Array:
    """The longer a step, the nearer its mean densities are to the final ones. Starts differ so."""
    final = np.where(data.counted, data.final, data.initial)
    final = np.where(data.initial > 0, np.maximum(final, final.max(axis=0) / 1e3), 0)
    late = random.uniform(0.4, 0.9, (count, 1, 1))
    densities, blocks = np.moveaxis(late * final + (1 - late) * data.initial, 2, 0), []
    for own in range(len(fitted.species)):
        rows = data.counted[:, own]
        rates = np.log(final[rows, own] / data.initial[rows, own]) / data.dt[rows]
        trust = (final[rows, own] / fitted.references[own]) ** 0.25
        growth = Growth(rates, densities[:, :, rows], trust, final.max(axis=0))
        blocks.append(_regressed(fitted, own, growth, random))
    return np.hstack(blocks)


def noise_guess(data: Censuses) -> Array:
    """(species, kind of noise): the roughness of the log counts, shared among all the kinds."""
    guess = np.empty((len(data.typical), len(NOISES)))
    for own, rare in enumerate(data.least / data.typical):
        logs = [data.grown[rows] for _, species, rows in data.populations if species == own]
        bends = np.concatenate([np.diff(each, 2) for each in logs])
        bends = bends[bends != 0]
        level = np.clip(np.median(bends**2) / 2, 1e-6, 0.5) if len(bends) > 3 else 0.05
        shares = {"constant": 0, "poisson": 1 / rare, "demographic": 1 / rare, "persistent": 0.1}
        guess[own] = [level / 4 * shares.get(kind, 1) for kind in NOISES]
    return guess


def _regressed(
    fitted: Parameterisation, own: int, seen: Growth, random: np.random.Generator
) -> Array:
    """The starts differ in the random weight of each interval.

    Every third imitates logistic growth with random competition instead, which stays finite where
    a regression may explode.
    """
    form, order, count = fitted.form, own_first(own, len(fitted.species)), seen.densities.shape[1]
    densities, typical = seen.densities[order], fitted.references[order]
    growth = np.tile(seen.rates, (count, 1))
    weights = seen.trust * random.exponential(size=growth.shape) ** 0.5

    tame = np.arange(count) % 3 >= (1 if seen.diluted else 2)
    effects = random.uniform(0, 2 / len(typical), (len(typical), count, 1))
    effects[0] = 1.2
    fastest = np.quantile(np.abs(seen.rates), 0.9) * random.lognormal(0, 0.6, (count, 1))
    if seen.diluted:
        # Censuses may all fall at the ends of batches, and hide how fast these grew.
        fastest, densities = 2 * fastest, densities * random.uniform(0.1, 1, growth.shape)
    crowding = (effects * densities / seen.highest[order, None, None]).sum(0)
    growth[tame] = (fastest * (1 - crowding))[tame]
    growth += fitted.removal
    target = np.exp(growth.clip(-30, 30)) if fitted.model.kind == "map" else growth

    draws = (_SHAPES_TRIED if form.shapes else 1, count, len(form.shapes))
    signs = random.choice([1.0, -1.0], draws, p=[0.9, 0.1])
    shapes = shape_ranges(form, typical)[0] * signs * 10 ** random.uniform(-1, 0.6, draws)
    terms = form.design(*densities, *np.moveaxis(shapes, 2, 0)[..., None], typical[0])
    with np.errstate(all="ignore"):
        terms = np.broadcast_to(terms, (*draws[:2], *terms.shape[-2:])) * weights[..., None]
        coefficients, totals = solve_linear(terms[..., :-1], weights * target - terms[..., -1])
    return np.concatenate([coefficients, shapes], axis=2)[totals.argmin(0), np.arange(count)]


def _between(data: Censuses, cultures: np.ndarray, times: Array) -> Array:
    """Densities (species, start, row) between the counts, at `times` of each row's culture."""
    result = np.zeros((data.table.shape[1], *times.shape))
    for culture, own, rows in data.populations:
        here, arrival = cultures == culture, data.times[data.arrivals[culture, own]]
        logs = np.interp(times[:, here], data.times[data.nodes[rows]], data.logs[rows])
        result[own][:, here] = np.exp(logs) * (times[:, here].clip(0) >= arrival)
    return result
