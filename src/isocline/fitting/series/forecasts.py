"""A series as census-by-census forecasts: the least-squares problem behind a lag.

After the starting densities its values go on with the gain (see `following`), and for a cycling
series with the slope and the bend of each population's rate before its first census.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isocline.data.experiment import Array
from isocline.fitting.series.censuses import Censuses, Indices
from isocline.fitting.series.following import follow
from isocline.fitting.series.problem import Problem

_MOST_PIECES = 2000
_MOST_POINTS = 4000
_NO_NOISE = np.empty((0, 0, 0, 2))


@dataclass(frozen=True, eq=False)
class Forecasts(Problem):
    """`steps` are taken in a usual interval between censuses. `period` is that of the counts."""

    steps: int = 4
    period: float | None = None

    @cached_property
    def gain(self) -> int:
        """Where the gain stands among the values."""
        return self.beginnings.stop

    @cached_property
    def free_history(self) -> bool:
        """A record of cycles may open anywhere in one. Any other is taken to open at rest."""
        return self.parameterisation.lagged and self.period is not None

    @cached_property
    def longest_lag(self) -> float:
        """A lag drives cycles about four times its length. Longer lags would only mimic it."""
        return min(self.censuses.times.max() / 3, 0.6 * (self.period or np.inf))

    @cached_property
    def columns(self) -> Indices:
        plain, count = super().columns, len(self.censuses.populations)
        starts = plain[:, self.working :]
        common = np.tile(
            [self.working if self.parameterisation.lagged else -1, self.gain], (len(plain), 1)
        )
        free = (starts >= 0) & self.free_history
        history = [np.where(free, starts + 1 + order * count, -1) for order in (1, 2)]
        return np.hstack([plain, common, *history, np.full((len(plain), 1), -1)])

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        low, high = super().bounds
        if self.parameterisation.lagged:
            low = np.insert(low, self.working, 0.0)
            high = np.insert(high, self.working, self.longest_lag)
        limits = np.empty(0)
        if self.free_history and self.period:
            # Several times what a smooth cycle through all of a population's counts would need.
            data, frequency = self.censuses, 2 * np.pi / self.period
            swings = [1 + np.ptp(data.logs[rows]) for *_, rows in data.populations]
            limits = 3 * np.outer([frequency**2, frequency**3], swings).ravel()
        return np.concatenate([low, [0.0], -limits]), np.concatenate([high, [1.0], limits])

    @cached_property
    def pieces(self) -> Indices:
        gaps = np.diff(self.censuses.times, prepend=0.0).clip(0) / self.censuses.interval
        pieces = np.ceil(gaps * self.steps * (1 - 1e-6)).clip(0, _MOST_PIECES)
        return pieces.astype(np.int64)

    @cached_property
    def guides(self) -> Array:
        """Log counts. A 0 counts as nearly 0 where the scale allows, lest it fill the troughs."""
        least = self.censuses.floors * (0.01 if self.scatter.power else 1)
        return np.log(np.maximum(self.censuses.table, least))

    @property
    def effort(self) -> int:
        return super().effort * self.steps

    def misses_from(self, values: Array, in_growth: Array, in_counts: Array) -> Array:
        """The residuals, to first order, that this noise (repeat, observation) would leave."""
        data, size, width = self.censuses, self.equations.size, self.columns.shape[1]
        fitted = self.densities(values[None])[0, data.nodes, data.species]
        counts = np.exp(data.logs)
        per_log = self.scatter.slope_by_log((fitted + counts) / 2)
        misses = in_counts.copy()
        for rows in self._batches(len(misses)):
            noise = np.zeros((len(rows), *data.table.shape, 2))
            both = np.stack([in_growth[rows], in_counts[rows]], axis=-1)
            noise[:, data.nodes, data.species] = both / per_log[:, None]
            states = self.states(np.tile(values, (len(rows), 1)), noise)
            misses[rows] += per_log * states[:, data.nodes, size + (data.species + 1) * width - 1]
        return misses

    def states(self, values: Array, noise: Array = _NO_NOISE) -> Array:
        data, out = self.censuses, self._room(len(values))
        follow(
            self.address, np.ascontiguousarray(values), self.parameters, self.working,
            self.columns, data.edges, data.times, data.arrivals, self.pieces, self.guides,
            self.scatter.power, noise, out,
        )  # fmt: skip
        return out


def cycle_period(data: Censuses) -> float | None:
    """The place of the first clear peak in the counts' autocorrelation, if there is one."""
    step = max(data.interval, data.times.max() / _MOST_POINTS)
    products = np.zeros(int(data.times.max() / step) + 2)
    points = 0
    for _, own, rows in data.populations:
        times = data.times[data.nodes[rows]]
        even = times[0] + step * np.arange(int(np.ptp(times) / step + 1e-6) + 1)
        level = np.interp(even, times, np.sqrt(data.counts[rows] / data.typical[own]))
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
