"""Cultures that are to be predicted, as an experiment like the one that was fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from isocline.data.experiment import (
    Array,
    Culture,
    Experiment,
    Indices,
    Mask,
    Neighbourhoods,
    Response,
    Series,
)
from isocline.data.reshape.species import find_species
from isocline.errors import InputError


def cultures_from(
    starts: Mapping[str, float] | Sequence[Mapping[str, float]], like: Experiment
) -> Experiment:
    """From densities by species. Among neighbourhoods, they surround one of each focal species."""
    given = [starts] if isinstance(starts, Mapping) else starts
    if isinstance(given, str) or not len(given) or not all(isinstance(x, Mapping) for x in given):
        raise InputError(
            "Give starting densities by species, or a table read by isocline.read_like."
        )
    initial = np.zeros((len(given), len(like.species)))
    for row, each in zip(initial, given, strict=True):
        for name, density in each.items():
            row[like.species.index(find_species(name, like.species, "on"))] = density
    if not ((initial >= 0) & np.isfinite(initial)).all():
        raise InputError("A starting density must be a number, 0 or more.")
    if isinstance(like, Neighbourhoods):
        focal = np.tile(np.arange(len(like.measured)), len(initial))
        return started(like, initial.repeat(len(like.measured), axis=0), focal)
    if not initial.any(axis=1).all():
        raise InputError("A culture needs at least one species with a density above 0.")
    return started(like.as_wanted() if isinstance(like, Series) else like, initial)


def started(like: Experiment, initial: Array, focal: Indices | None = None) -> Experiment:
    """Cultures with these starts and no counts, in the conditions `at`.

    For neighbourhoods `initial` has the neighbours of the species `focal`.
    """
    names, blank = [f"new {k + 1}" for k in range(len(initial))], np.full(initial.shape, np.nan)
    covariates = {
        column: replace(each, values=np.full(len(initial), each.at))
        for column, each in like.covariates.items()
    }
    like = replace(like, blocks={}, unused={}, covariates=covariates, notes=())
    if isinstance(like, Series):
        times = usual_times(like)
        cultures = tuple(
            _until(
                Culture(name, times[:1], start[None], np.where(start > 0, times[0], np.inf)),
                times - times[0],
            )
            for name, start in zip(names, initial, strict=True)
        )
        return replace(like, cultures=cultures)
    dt = np.full(len(initial), like.step)
    like = replace(like, initial=initial, final=blank, dt=dt, labels=tuple(names), se=None, n=None)
    if isinstance(like, Neighbourhoods) and focal is not None:
        is_focal = focal[:, None] == np.arange(len(like.species))
        return replace(like, initial=initial + is_focal, is_focal=is_focal)
    return like


def culture_names(data: Experiment) -> Sequence[str]:
    return data.labels if isinstance(data, Response) else [each.name for each in data.cultures]


def usual_times(series: Series) -> Array:
    """The censuses of a culture of the median number."""
    schedules = sorted((culture.times for culture in series.cultures), key=len)
    return schedules[len(schedules) // 2]


def unknown_starts(series: Series) -> Mask:
    """The cultures in which some species was not counted as it arrived."""
    return np.array(
        [
            (each.present & ~(each.counted & (each.times[:, None] == each.added)).any(axis=0)).any()
            for each in series.cultures
        ]
    )


def checked_cultures(data: Experiment, like: Experiment, times: ArrayLike | None) -> Experiment:
    """With `times` after the start of each culture that has no later count."""
    if data.design != like.design or data.species != like.species:
        raise InputError(
            f"{data.source} does not have the design and the species of {like.source}. Read it "
            "with isocline.read_like."
        )
    later = None if times is None else np.unique(np.array(times, dtype=float))
    if later is not None and not (
        len(later) and np.isfinite(later).all() and later[-1] > 0 <= later[0]
    ):
        raise InputError("Give the times as numbers above 0, counted from the start of a culture.")
    if isinstance(data, Response):
        if later is not None:
            raise InputError("A response has one step, so it takes no times. Leave them out.")
        return data
    assert isinstance(like, Series)
    for place in np.flatnonzero(unknown_starts(data))[:1]:
        raise InputError(
            f"{data.source}, {data.cultures[place].name}: a species has no count at its start, so "
            "the culture cannot be predicted. Give the density that was put in."
        )
    usual, cultures = usual_times(like), []
    for each in data.cultures:
        bare = len(each.times) == 1 or (later is not None and not each.counted[1:].any())
        cultures.append(
            _until(each, usual - usual[0] if later is None else later) if bare else each
        )
    return replace(data, cultures=tuple(cultures))


def _until(culture: Culture, later: Array) -> Culture:
    times = culture.times[0] + np.union1d(0, later)
    counts = np.vstack([culture.counts[:1], np.full((len(times) - 1, len(culture.added)), np.nan)])
    return replace(culture, times=times, counts=counts, below=None)
