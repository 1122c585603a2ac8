"""A series as flat arrays: the moments at which a model is needed, and the counts made then."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Covariate, Culture, Indices, Mask, Series
from isocline.fitting.plain_data import PlainData

_MOST_POINTS = 4000
_MOST_KNOTS = 5


@dataclass(frozen=True, eq=False)
class Censuses(PlainData):
    """A *node* is a census, an addition, a transfer or a further time asked for, in one culture.

    Culture c has the nodes from `edges[c]` to `edges[c + 1]`, with `times` measured from its
    origin. `arrivals` (culture, species) is the node at which a species starts, or -1. `table`
    (node, species) holds the counts, and NaN where there is none. Those `below` a detection limit
    hold half of it. `dilutions` has the log of the fraction that is carried over from each node.
    `conditions` (node, term) are those of the covariates that change, on the way to each node.
    """

    origins: Array
    edges: Indices
    times: Array
    arrivals: Indices
    table: Array
    below: Mask
    dilutions: Array
    inoculum: bool = False
    conditions: Array | None = None

    @classmethod
    def of(cls, series: Series, further: Sequence[Array] | None = None) -> "Censuses":
        origins, edges, times, arrivals, tables = [], [0], [], [], []
        below, dilutions, conditions, transfers = [], [], [], series.transfers
        for index, culture in enumerate(series.cultures):
            begins = beginnings(culture)
            nodes = np.union1d(culture.times, begins[np.isfinite(begins)])
            nodes = nodes if further is None else np.union1d(nodes, further[index])
            for times_given, _ in culture.courses.values():
                nodes = np.union1d(nodes, times_given.clip(nodes[0], nodes[-1]))
            moments = transfers.times(nodes[0], nodes[-1]) if transfers else np.empty(0)
            # A census that differs from a transfer by rounding alone is at it.
            nearest = nodes[np.abs(nodes - moments[:, None]).argmin(axis=1)]
            moments = np.where(np.isclose(nearest, moments, rtol=1e-6, atol=0), nearest, moments)
            nodes = np.union1d(nodes, moments)
            dilutions.append(
                np.isin(nodes, moments) * np.log(transfers.fraction if transfers else 1)
            )
            conditions.append(terms_along(series, culture, nodes))
            table = np.full((len(nodes), len(series.species)), np.nan)
            counts = np.where(culture.counted, culture.counts, np.nan)
            table[np.searchsorted(nodes, culture.times)] = counts
            below.append(np.zeros(table.shape, dtype=bool))
            if culture.below is not None:
                below[-1][np.searchsorted(nodes, culture.times)] = culture.below & culture.counted
            first = edges[-1] + np.searchsorted(nodes, begins)
            arrivals.append(np.where(np.isfinite(begins), first, -1))
            origins.append(nodes[0])
            times.append(nodes - nodes[0])
            tables.append(table)
            edges.append(edges[-1] + len(nodes))
        return cls(
            np.array(origins, dtype=float),
            np.array(edges, dtype=np.int64),
            np.concatenate(times).astype(float),
            np.array(arrivals, dtype=np.int64),
            np.concatenate(tables),
            np.concatenate(below),
            np.concatenate(dilutions),
            series.inoculum,
            np.concatenate(conditions),
        )

    @classmethod
    def of_steps(cls, initial: Array, dt: Array) -> "Censuses":
        """Cultures with a known start and one later node. The table holds the starts."""
        edges = 2 * np.arange(len(dt) + 1)
        arrivals = np.where(initial > 0, edges[:-1, None], -1)
        table = np.full((edges[-1], initial.shape[1]), np.nan)
        table[::2] = np.where(initial > 0, initial, np.nan)
        times, below = np.outer(dt, [0, 1]).ravel(), np.zeros(table.shape, dtype=bool)
        return cls(np.zeros(len(dt)), edges, times, arrivals, table, below, 0 * times, True)

    def by_culture(
        self, cultures: Sequence[Culture], values: Array
    ) -> dict[str, tuple[Array, Array]]:
        """The times of each culture's nodes, and its part of `values` (..., node, species)."""
        spans = zip(cultures, self.origins, self.edges, self.edges[1:], strict=False)
        return {
            culture.name: (origin + self.times[start:end], values[..., start:end, :])
            for culture, origin, start, end in spans
        }

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def nodes(self) -> Indices:
        """The node of each observation. `species`, `cultures` and `counts` go with it."""
        return np.nonzero(np.isfinite(self.table))[0].copy()

    @cached_property
    def species(self) -> Indices:
        return np.nonzero(np.isfinite(self.table))[1].copy()

    @cached_property
    def cultures(self) -> Indices:
        return np.searchsorted(self.edges, self.nodes, side="right") - 1

    @cached_property
    def counts(self) -> Array:
        return self.table[self.nodes, self.species]

    @cached_property
    def limits(self) -> Array:
        """The detection limit of each observation that was below it, and NaN for the others."""
        return np.where(self.below[self.nodes, self.species], 2 * self.counts, np.nan)

    @cached_property
    def given(self) -> Mask:
        """(culture, species): whether a population's start is its first count."""
        first = self.arrivals, np.arange(self.table.shape[1])
        return (self.arrivals >= 0) & (self.table[first] > 0) & ~self.below[first]

    @cached_property
    def opening(self) -> Mask:
        """The observations that are such a start."""
        own = self.cultures, self.species
        return self.given[own] & (self.nodes == self.arrivals[own])

    @cached_property
    def ages(self) -> Array:
        """(node, species): how long it has been in its medium, as the way to that node begins."""
        nodes = np.arange(len(self.times))
        cultures = np.searchsorted(self.edges, nodes, side="right") - 1
        transferred = np.maximum.accumulate(np.where(self.dilutions < 0, nodes, 0))
        fresh = np.maximum(self.arrivals[cultures], transferred[:, None])
        return np.roll(self.times[:, None] - self.times[fresh], 1, axis=0)

    @cached_property
    def populations(self) -> list[tuple[int, int, Indices]]:
        """Each species in each culture that holds it: culture, species, and its observations."""
        firsts = np.searchsorted(self.cultures, np.arange(len(self.edges)))
        return [
            (culture, own, first + np.flatnonzero(self.species[first:last] == own))
            for culture, own in np.argwhere(self.arrivals >= 0).tolist()
            for first, last in [firsts[culture : culture + 2]]
        ]

    @cached_property
    def successive(self) -> tuple[Indices, Indices]:
        """Every observation that has a next one of the same population, and that next one."""
        earlier = np.concatenate([rows[:-1] for *_, rows in self.populations])
        return earlier, np.concatenate([rows[1:] for *_, rows in self.populations])

    @cached_property
    def gaps(self) -> Array:
        earlier, later = self.successive
        return self.times[self.nodes[later]] - self.times[self.nodes[earlier]]

    @cached_property
    def interval(self) -> float:
        """The usual time from one census to the next."""
        return float(np.median(self.gaps))

    @cached_property
    def typical(self) -> Array:
        """Each species' mean count."""
        return np.nanmean(self.table, axis=0)

    @cached_property
    def least(self) -> Array:
        """Each species' least positive count."""
        return np.where(self.table > 0, self.table, np.inf).min(axis=0)

    @cached_property
    def resolution(self) -> Array:
        """What a count of 0 stands for: the least count of a species that has zeros, or else 0."""
        return np.where((self.table == 0).any(axis=0), self.least, 0.0)

    @cached_property
    def logs(self) -> Array:
        return np.log(np.maximum(self.counts, self.least[self.species] / 2))

    @cached_property
    def grown(self) -> Array:
        """`logs`, as they would be had nothing been thrown away at the transfers."""
        return self.logs - (np.cumsum(self.dilutions) - self.dilutions)[self.nodes]

    @cached_property
    def rates(self) -> Array:
        """The mean per-capita growth in each of the intervals `successive`."""
        earlier, later = self.successive
        return (self.grown[later] - self.grown[earlier]) / self.gaps

    @cached_property
    def highest(self) -> Array:
        return np.nanmax(self.table, axis=0)

    @cached_property
    def fastest(self) -> Array:
        """For each species, a rate of change that few of its intervals exceed."""
        own = self.species[self.successive[0]]
        rates = [np.quantile(np.abs(self.rates[own == k]), 0.9) for k in range(len(self.typical))]
        return np.maximum(rates, 1e-3 / self.interval)

    @cached_property
    def period(self) -> float | None:
        """The place of the first clear peak in the counts' autocorrelation, if there is one."""
        if self.dilutions.any() or np.any(self.conditions):
            return None
        step = max(self.interval, self.times.max() / _MOST_POINTS)
        products = np.zeros(int(self.times.max() / step) + 2)
        points = 0
        for _, own, rows in self.populations:
            times = self.times[self.nodes[rows]]
            even = times[0] + step * np.arange(int(np.ptp(times) / step + 1e-6) + 1)
            level = np.interp(even, times, np.sqrt(self.counts[rows] / self.typical[own]))
            level -= level.mean()
            products[: len(level)] += np.correlate(level, level, "full")[len(level) - 1 :]
            points += len(level)
        if not products[0] > 0:
            return None
        correlation, clear = products / products[0], max(0.2, 2.5 / np.sqrt(points))
        below = np.flatnonzero(correlation < -clear)
        above = np.flatnonzero(correlation > clear)
        above = above[above > below[0]] if len(below) else above[:0]
        if not len(above):
            return None
        return float(step * (above[0] + np.argmax(correlation[above[0] : above[0] * 3 // 2 + 1])))


def beginnings(culture: Culture) -> Array:
    """When each species is first followed; infinite if that is never."""
    begins = np.maximum(culture.added, culture.times[0])
    return np.where(begins <= culture.times[-1], begins, np.inf)


def design_matrix(covariate: Covariate) -> Array:
    """(culture, column): a scaled number, or a contrast of each other level with that of `at`."""
    from patsy import dmatrix  # Slow to import.

    if covariate.levels:
        order = sorted(covariate.levels, key=lambda level: level != covariate.at)
        column = pd.Categorical(covariate.values, order).rename_categories(range(len(order)))
    else:
        column = (covariate.values - covariate.at) / covariate.scale
    # The formula is ours, and the levels are numbered, so no text of a user's is evaluated.
    return np.asarray(dmatrix("condition", {"condition": column}))[:, 1:]


def terms_of(covariate: Covariate) -> Array:
    """The columns of `design_matrix`, and for a number those that bend its line.

    They make a natural cubic spline, with a further knot each time that the values seen double.
    """
    matrix, seen = design_matrix(covariate), np.unique(covariate.seen)
    if covariate.levels or (count := min(int(np.log2(len(seen))) + 1, _MOST_KNOTS)) < 3:
        return matrix
    from scipy.interpolate import CubicSpline  # Slow to import.

    bends = CubicSpline(
        np.quantile(seen, np.linspace(0, 1, count)), np.eye(count)[:, 1:-1], bc_type="natural"
    )
    found = bends(np.append(covariate.values, covariate.at).clip(seen[0], seen[-1]))
    return np.hstack([matrix, found[:-1] - found[-1]])


def terms_along(series: Series, culture: Culture, times: Array) -> Array:
    """(time, term) of each covariate that changes: what holds on the way to that time."""
    terms = [np.empty((len(times), 0))]
    for column, covariate in series.covariates.items():
        if covariate.changes:
            course = culture.courses.get(column)
            values = np.full(len(times), covariate.at) if course is None else course.before(times)
            terms.append(terms_of(replace(covariate, values=values)))
    return np.hstack(terms)
