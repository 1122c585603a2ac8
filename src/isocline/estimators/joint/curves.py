"""A fit drawn through the data: a response's outcomes, and a series' curves and noise."""

from typing import Any

import numpy as np

from isocline.data.experiment import Array, Series
from isocline.errors import InputError
from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.designs.response import integration
from isocline.fitting.method import INTEGRATED
from isocline.fitting.predictors import NO_SLOTS
from isocline.fitting.predictors.censuses import Censuses
from isocline.fitting.predictors.filter import FALLS, GROWTH, NOISES, REPLICATES, Filter
from isocline.models.form import own_first


def final_densities(fit: FittedModel, densities: Array) -> Array:
    fitted, step = fit.parameterisation, fit.experiment.step
    if fit.step == INTEGRATED:
        starts = densities.reshape(-1, densities.shape[-1])
        ends = np.empty(starts.shape)
        # One at a time, since a start that runs away would void the others.
        for row, start in enumerate(starts):
            slots, predictor = integration(fitted, start[None], np.array([step]))
            slots[:, : fitted.size] = fit.estimates
            ends[row] = predictor.predict(slots[None], NO_SLOTS).mean
        return ends.reshape(densities.shape)
    final = np.full(densities.shape, np.nan)
    for own, working in enumerate(fitted.working(fit.estimates)):
        ordered = np.moveaxis(densities, -1, 0)[own_first(own, densities.shape[-1])]
        rate = fitted.form.growth(*ordered, *working, fitted.references[own])[..., 0]
        with np.errstate(invalid="ignore"):
            final[..., own] = ordered[0] * (rate if fit.model.kind == "map" else 1 + step * rate)
    return np.where(densities == 0, 0.0, final)


def through_cultures(
    fit: FittedModel,
    values: Array,
    count: int,
    scatter: Array | float = 0.0,
    names: set[str] | None = None,
) -> dict[str, tuple[Array, Array]]:
    """By culture: about `count` times, and the densities (set, time, species) at them.

    With `names`, only those cultures are given.
    """
    series = series_of(fit)
    further: list[Array] = []
    if count < 2:
        raise InputError(f"A curve needs 2 or more times, not {count}.")
    for culture in series.cultures:
        start, end = culture.times[[0, -1]]
        even = np.linspace(start, end, round(end - start) + 1 if fit.model.kind == "map" else count)
        apart = np.abs(even[:, None] - culture.times).min(axis=1) > 1e-9 * (end - start)
        further.append(even[apart & (names is None or culture.name in names)])
    data = Censuses.of(series, further)
    found = data.by_culture(series.cultures, fit.densities(values, data, scatter))
    return {name: each for name, each in found.items() if names is None or name in names}


def starting_densities(fit: FittedModel) -> dict[str, dict[str, float]]:
    part = fit.parts[0]
    found = fit.follower.starting_densities(part.problem.parameters.in_cultures(part.values[None]))
    present = fit.follower.censuses.arrivals >= 0
    return {
        culture.name: {fit.species[own]: float(row[own]) for own in np.flatnonzero(there)}
        for culture, row, there in zip(series_of(fit).cultures, found[0], present, strict=True)
    }


def noise_sizes(fit: FittedModel) -> dict[str, Any]:
    """A series' variances by species, in the data's own units, and how long noise persists."""
    kalman, part, data = fit.follower, fit.parts[0], fit.follower.censuses
    slots = part.problem.parameters.in_cultures(part.values[None])[0, 0]
    noise_end = -1
    if isinstance(kalman, Filter):
        noise_end = kalman.width - 2
        sizes = slots[kalman.noise_slots] * data.least[:, None] ** FALLS
    else:
        shared = np.insert(part.problem.likelihood.sizes, NOISES.index("persistent"), 0)  # type: ignore[attr-defined]
        sizes = np.tile(shared * data.typical.mean() ** FALLS, (len(fit.species), 1))
    per_time = np.isin(NOISES, GROWTH) * 1 + (np.array(NOISES) == "persistent")
    sizes = sizes / data.interval**per_time
    names = [f"replicate_{kind}" if kind in REPLICATES else kind for kind in NOISES]
    persists = sizes[:, NOISES.index("persistent")].any()
    return {
        "variances": {
            species: dict(zip(names, row.tolist(), strict=True))
            for species, row in zip(fit.species, sizes, strict=True)
        },
        "persistence": float(np.exp(slots[noise_end]) * data.interval) if persists else None,
    }


def block_spreads(fit: FittedModel) -> dict[str, float]:
    """The standard deviation of each kind of random effect of the blocks."""
    problem = fit.parts[0].problem
    if problem.penalty is None:
        return {}
    return {
        block.name: round(
            float(problem.penalty[problem.parameters.places(block.name)[0]] ** -0.5), 4
        )
        for block in problem.parameters.blocks
        if block.random
    }


def series_of(fit: FittedModel) -> Series:
    if not isinstance(fit.experiment, Series):
        raise InputError("This needs censuses over time, and the data are a response.")
    return fit.experiment
