"""Per-capita growth over the phase plane, smoothed with no model of competition.

A thin-plate spline in the square roots of the densities, weighted by precision, with its stiffness
chosen by leave-one-out error. That error can favour a spline through every point, so the spline may
spend at most half of the degrees of freedom. It has no value outside the hull of the data.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # Its parts load on first use, which keeps them out of `isocline fit`.

from isocline.data.experiment import Array, Experiment, Response

FEWEST_POINTS = 6
_MOST_POINTS = 150
_BINS = 12
_STIFFNESS = np.geomspace(1e-4, 1e3, 29)


@dataclass(frozen=True, eq=False)
class Smoothed:
    """`growth` has the shape (y, x, species). `explained` is each species' leave-one-out R²."""

    species: tuple[str, ...]
    x: Array
    y: Array
    growth: Array
    explained: tuple[float, ...]

    def crossings(self) -> list[tuple[float, float]]:
        """Where the two zero lines cross, to the nearest cell of the grid."""
        corners = np.lib.stride_tricks.sliding_window_view(self.growth, (2, 2), axis=(0, 1))
        crossed = (corners.min(axis=(-1, -2)) <= 0) & (corners.max(axis=(-1, -2)) > 0)
        labels, count = scipy.ndimage.label(
            scipy.ndimage.binary_dilation(crossed.all(axis=-1), iterations=3)
        )
        centres = scipy.ndimage.center_of_mass(labels > 0, labels, range(1, count + 1))
        cells = np.arange(len(self.x)) - 0.5
        return [
            (float(np.interp(column, cells, self.x)), float(np.interp(row, cells, self.y)))
            for row, column in centres
        ]


def smooth(experiment: Experiment, points: int = 300) -> Smoothed:
    """Smooth a pair's growth. A species with too few distinct starts is NaN throughout."""
    data = experiment.vectors()
    highest = np.maximum(data.initial.max(axis=0, initial=0), 1e-300)
    x, y = (np.linspace(0, limit, points) for limit in highest)
    grid = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2) / highest
    growth, explained = np.full((len(grid), 2), np.nan), [np.nan, np.nan]
    for own in range(2):
        places, rates, weights = _pooled(data, own, highest)
        if len(places) < FEWEST_POINTS:
            continue
        try:
            inside = scipy.spatial.Delaunay(places).find_simplex(grid) >= 0
            spline, explained[own] = _spline(np.sqrt(places), rates, weights)
        except (scipy.spatial.QhullError, np.linalg.LinAlgError):  # The starts lie on one line.
            continue
        growth[inside, own] = spline(np.sqrt(grid[inside]))
    return Smoothed(data.species, x, y, growth.reshape(points, points, 2), tuple(explained))


def _pooled(data: Response, own: int, highest: Array) -> tuple[Array, Array, Array]:
    """Starting points, mean per-capita rates and weights, with like starts taken together."""
    rows = data.counted[:, own]
    places, start, dt = data.initial[rows] / highest, data.initial[rows, own], data.dt[rows]
    rates = (data.final[rows, own] - start) / (start * dt)
    weights = start * dt
    if data.se is not None and np.isfinite(data.se[rows, own]).all():
        weights = (weights / data.se[rows, own]) ** 2
    distinct, group = np.unique(places, axis=0, return_inverse=True)
    if len(distinct) > _MOST_POINTS:
        group = np.unique(np.ceil(np.sqrt(places) * _BINS), axis=0, return_inverse=True)[1]
    group = group.ravel()
    totals = np.bincount(group, weights)
    means = [np.bincount(group, weights * each) / totals for each in (*places.T, rates)]
    return np.column_stack(means[:2]), means[2], totals.astype(float)


def _spline(places: Array, rates: Array, weights: Array) -> tuple[Callable[[Array], Array], float]:
    weights = weights / weights.mean()

    def left_out_error(stiffness: float) -> float:
        hat = scipy.interpolate.RBFInterpolator(
            places, np.eye(len(rates)), smoothing=stiffness / weights
        )(places)
        if np.trace(hat) > max(len(rates) / 2, 3.5):
            return np.inf
        return float(weights @ ((rates - hat @ rates) / np.maximum(1 - np.diag(hat), 1e-9)) ** 2)

    errors = [left_out_error(stiffness) for stiffness in _STIFFNESS]
    if not np.isfinite(errors).any():
        raise np.linalg.LinAlgError
    spline = scipy.interpolate.RBFInterpolator(
        places, rates, smoothing=_STIFFNESS[np.argmin(errors)] / weights
    )
    spread = weights @ (rates - np.average(rates, weights=weights)) ** 2
    return spline, float(1 - min(errors) / spread) if spread else np.nan
