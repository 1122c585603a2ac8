"""The fitted cultures, followed on from their last census: by a model, and by their own trend."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Culture, Series
from isocline.data.reshape.series import with_times
from isocline.errors import InputError
from isocline.estimators.consumers import Consumers
from isocline.estimators.estimate import Estimate
from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.predictors.censuses import Censuses
from isocline.fitting.predictors.filter import Filter
from isocline.fitting.predictors.linear_paths import LinearPaths
from isocline.forecasting.forecaster import gamma_counts
from isocline.forecasting.series import Consumed, Followed
from isocline.inference.draws import Draws

_MOST_TIMES, _NUMBERS_AT_ONCE = 40, 2_000_000
# A trend goes on at this share of its recent slope and scatter, since most trends fade, and much
# of the scatter is in the counting and does not last.
_DAMPING = 0.5
_RECENT = 4


def times_until(series: Series, until: float) -> list[Array]:
    """For each culture: on from its last census, as often as it was counted, and then `until`."""
    lasts = [each.times[-1] for each in series.cultures]
    if not min(lasts) < until < np.inf:
        raise InputError(
            f"{series.source}: --until is {until:g}, and the cultures were counted until "
            f"{min(lasts):g}. Give a later time, on the same clock."
        )
    step = series.step * np.ceil((until - min(lasts)) / series.step / _MOST_TIMES)
    grids = [np.arange(last, until - 1e-6 * step, step)[1:] for last in lasts]
    return [
        np.append(x, until)[: len(x) + (last < until)] for x, last in zip(grids, lasts, strict=True)
    ]


def before(series: Series, time: float) -> Series:
    """With no count after this time. The later censuses stay, blank."""
    cultures = (
        replace(each, counts=np.where(each.times[:, None] > time, np.nan, each.counts))
        for each in series.cultures
    )
    return replace(series, cultures=tuple(cultures))


class Onward:
    """A *row* is a later count: of `species` in the culture `cultures`, at one of its `later`
    `times`. `known` are the cultures as they were fitted, or their earlier part."""

    limits: Array | float = np.nan

    def __init__(self, known: Series, later: list[Array]):
        self.known, self.later = known, later
        rows = [
            (culture, own, time)
            for culture, (each, times) in enumerate(zip(known.cultures, later, strict=True))
            for time in times
            for own in np.flatnonzero(each.counted.any(axis=0))
        ]
        cultures, species, self.times = np.array(rows, dtype=float).reshape(-1, 3).T
        self.cultures, self.species = cultures.astype(np.int64), species.astype(np.int64)
        self.observed = np.full(len(rows), np.nan)

    def by_model(
        self, fit: Estimate, draws: Draws, random: np.random.Generator
    ) -> tuple[Array, Array]:
        """(draw, row): without noise, and with it. A runaway is infinite."""
        if isinstance(fit, Consumers):
            return self._from_the_start(fit, draws, random)
        if not isinstance(fit, FittedModel):
            raise InputError(f"{fit.name} has no densities to follow on.")
        if isinstance(follower := fit.follower, LinearPaths):
            return self._by_restarting(fit, draws, random)
        censuses = Censuses.of(self.known, self.later)
        clock = censuses.origins.repeat(np.diff(censuses.edges)) + censuses.times
        spans = zip(censuses.edges[self.cultures], censuses.edges[self.cultures + 1], strict=True)
        nodes = [
            a + np.abs(clock[a:b] - time).argmin()
            for (a, b), time in zip(spans, self.times, strict=True)
        ]

        def moments(slots: Array) -> Array:
            if isinstance(follower, Filter):
                return np.array(follower.unseen(slots, censuses))[:, :, nodes, self.species]
            return follower.curves(slots, censuses, 0.0)[None, :, nodes, self.species]

        values = draws.values[np.isfinite(draws.values).all(axis=1)]
        batches = np.array_split(values, 1 + len(values) * censuses.table.size // _NUMBERS_AT_ONCE)
        mean, *variance = np.concatenate([moments(fit.slots_in(x)) for x in batches], axis=1)
        mean = np.where(np.isnan(mean), np.inf, mean)
        if not variance:
            variance = [Followed(fit, self._restarted).counting_variance(mean, self.species)]
        return mean, gamma_counts(mean, variance[0], random)

    def _from_the_start(
        self, fit: Consumers, draws: Draws, random: np.random.Generator
    ) -> tuple[Array, Array]:
        """Each culture is followed from its start, which settles its medium."""
        cultures = tuple(map(with_times, self.known.cultures, self.later))
        starts = fit.slots[:, fit.follower.first_start :]
        whole = Consumed(fit, replace(self.known, cultures=cultures), starts)
        firsts = np.array([each.min(initial=np.inf) for each in self.later])
        later = whole.times > firsts[whole.cultures] - 1e-6 * self.known.step
        mean, counts = whole.given_counts(draws, random)
        return mean[:, later], counts[:, later]

    def _by_restarting(
        self, fit: FittedModel, draws: Draws, random: np.random.Generator
    ) -> tuple[Array, Array]:
        """Whole trajectories with noise in growth take no account of the counts along the way."""
        new, moving = Followed(fit, self._restarted), np.flatnonzero(list(map(len, self.later)))
        keys = [
            pd.MultiIndex.from_arrays([cultures, each.species, each.times.round(9)])
            for cultures, each in ((moving[new.cultures], new), (self.cultures, self))
        ]
        rows, (mean, counts) = keys[0].get_indexer(keys[1]), new.simulated(draws, random)
        return mean[:, rows], counts[:, rows]

    @cached_property
    def _restarted(self) -> Series:
        """Each culture as a new one, which starts from its latest counts."""
        cultures = []
        for culture, (each, times) in enumerate(zip(self.known.cultures, self.later, strict=True)):
            start = each.times[each.counted.any(axis=1)][-1]
            counts = np.full((1 + len(times), len(each.added)), np.nan)
            for own in np.flatnonzero(each.counted.any(axis=0)):
                counts[0, own] = self._record(culture, own)[1][-1]
            added = np.where(np.isnan(counts[0]), np.inf, start)
            cultures.append(Culture(each.name, np.append(start, times), counts, added))
        moving = np.flatnonzero([len(each) for each in self.later])
        return replace(self.known, cultures=tuple(cultures), inoculum=False).select(moving)

    @cached_property
    def floors(self) -> Array:
        """By species, what a count of 0 stands for: half the least that was seen."""
        counts = np.vstack([np.where(c.counted, c.counts, np.nan) for c in self.known.cultures])
        return np.where(counts > 0, counts, np.nanmax(counts)).min(axis=0) / 2

    def _record(self, culture: int, own: int | np.integer) -> tuple[Array, Array]:
        each = self.known.cultures[culture]
        counted = each.counted[:, own]
        return each.times[counted], each.counts[counted, own]

    def unchanged(self) -> Array:
        """By row: the latest count."""
        return np.array(
            [self._record(*key)[1][-1] for key in zip(self.cultures, self.species, strict=True)]
        )

    def by_trend(self, count: int, random: np.random.Generator) -> tuple[Array, Array]:
        """As `by_model`, with no mechanism. A culture's log counts go on at part of their recent
        slopes, and wander together as they did about those. None outgrows its largest total."""
        found = np.empty((1 + count, len(self.times)))
        for culture in np.unique(self.cultures):
            each, later = self.known.cultures[culture], self.later[culture]
            own = np.flatnonzero(each.counted.any(axis=0))
            times = each.times[each.counted.any(axis=1)]
            times = times[at_like_phase(times, self.known)][-_RECENT:]
            counts = np.column_stack([np.interp(times, *self._record(culture, k)) for k in own])
            logs, gaps = np.log(np.maximum(counts, self.floors[own])), np.diff(times)[:, None]
            slopes = _DAMPING * np.polyfit(times, logs, 1)[0] if len(gaps) else 0 * logs[0]
            errors = (np.diff(logs, axis=0) - slopes * gaps) / np.sqrt(gaps * len(gaps))
            steps = random.standard_normal((1 + count, len(later), len(gaps))) @ errors
            steps *= _DAMPING * np.sqrt(np.diff(later, prepend=times[-1]))[:, None]
            steps[0] = 0
            paths = logs[-1] + slopes * (later - times[-1])[:, None] + np.cumsum(steps, axis=1)
            paths = np.exp(paths.clip(max=300))
            most = np.where(each.counted, each.counts, 0).sum(axis=1).max()
            paths *= np.minimum(1, most / paths.sum(axis=2, keepdims=True))
            found[:, self.cultures == culture] = paths.reshape(1 + count, -1)
        return np.tile(found[0], (count, 1)), found[1:]


def at_like_phase(times: Array, series: Series) -> np.ndarray:
    """The times that are as far into their batch as the last is. Without transfers, all are."""
    batches = (times - times[-1]) / series.transfers.every if series.transfers else 0 * times
    return np.abs(batches - batches.round()) < 0.05
