"""How a culture's counts vary together about its trajectory: the linear noise approximation.

The kinds of noise are the filter's, but for that which persists. Each is carried along the
trajectory by its derivatives, so the covariance is a sum of known matrices, each times a size that
all the species share. A first count that was measured passes its error on to the later ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import solve_triangular

from isocline.data.experiment import Array, Indices, Mask
from isocline.fitting.likelihood import KnownVariance, Normal, Scores, below_limit
from isocline.fitting.predictors import Prediction
from isocline.fitting.predictors.filter import NOISES
from isocline.fitting.predictors.linear_paths import LinearPaths, Path

KINDS = tuple(kind for kind in NOISES if kind != "persistent")
# A longer culture is taken as independent stretches, since the work grows with their cube.
_MOST_TOGETHER = 400
# Of a typical density. Below it, the variance of a count's root or log stops changing.
FAINT = 0.01


@dataclass(frozen=True, eq=False)
class Correlated(KnownVariance):
    """Normal on the scale, with a covariance in each of `groups`, whose `whiteners` undo it.

    `precision` is that of each count by itself. A count under its entry of `limits` is in no group,
    and is taken to be independent of the rest. `sizes` are those of KINDS.
    """

    groups: tuple[Indices, ...] = ()
    whiteners: tuple[Array, ...] = ()
    sizes: Array | None = None

    def scores(self, targets: Array, prediction: Prediction, weights: Array) -> Scores:
        jacobian, censored = prediction.jacobian, np.isfinite(self.limits)
        with np.errstate(all="ignore"):
            residuals = targets - self.transform(prediction.mean)
            jacobian *= -self.derivative(prediction.mean)[..., None]
            volume = np.zeros(residuals.shape[1])
            for rows, whitener in zip(self.groups, self.whiteners, strict=True):
                residuals[:, rows] = residuals[:, rows] @ whitener.T
                jacobian[:, rows] = whitener @ jacobian[:, rows]
                volume[rows] = np.log(2 * np.pi / np.diag(whitener) ** 2)
            deviances = residuals**2 + volume
            if np.any(censored):
                gaps = self.transform(np.asarray(self.limits)) - self.transform(prediction.mean)
                found = below_limit((gaps * self.precision)[:, censored])
                deviances[:, censored], residuals[:, censored] = found[:2]
                jacobian[:, censored] *= (found[2] * np.asarray(self.precision)[censored])[
                    ..., None
                ]
            jacobian *= weights[..., None]
            return Scores(np.sum(weights * deviances, axis=1), weights * residuals, jacobian)

    def sized(self, sizes: Array, shapes: list[tuple[Indices, Array]], count: int) -> Self:
        """With these sizes of noise. `shapes` are from `covariances`, for `count` observations."""
        precision, groups, whiteners = np.ones(count), [], []
        exact = np.isnan(np.broadcast_to(self.limits, count))
        for rows, shape in shapes:
            covariance, kept = np.tensordot(sizes, shape, 1), exact[rows]
            precision[rows] = np.diag(covariance) ** -0.5
            if kept.any():
                lower = np.linalg.cholesky(jittered(covariance[np.ix_(kept, kept)]))
                groups.append(rows[kept])
                whiteners.append(solve_triangular(lower, np.eye(len(lower)), lower=True))
        return replace(
            self, precision=precision, groups=tuple(groups), whiteners=tuple(whiteners), sizes=sizes
        )


def jittered(matrix: Array, share: float = 1e-9) -> Array:
    return matrix + share * np.diag(np.diag(matrix))


def covariances(
    paths: LinearPaths,
    slots: Array,
    scale: Normal,
    scored: Mask,
    interval: float,
    exact_starts: bool = False,
) -> Iterator[tuple[Indices, Array]]:
    """Groups of the `scored` observations, each with a matrix (kind, row, row) on the scale.

    Noise in growth is per `interval`.
    """
    typical, data = paths.parameterisation.references, paths.censuses
    unit, offsets = typical.mean(), np.broadcast_to(scale.offset, len(scored))
    for culture in range(len(slots)):
        path = paths.path(slots[None], culture, slopes=True, noise=True)
        m, faint = len(path.members), FAINT * typical[path.members]
        mean = np.exp(path.logs[0, path.nodes, path.places])
        own = replace(scale, offset=offsets[path.rows])
        reach, blurred = own.derivative(mean) * mean, mean + faint[path.places]
        capacity, pace, _, start = np.split(reach[:, None] * path.jacobian[0, :, -4 * m :], 4, 1)

        first = data.table[data.arrivals[culture, path.members], path.members]
        measured = data.given[culture, path.members] & (not (data.inoculum or exact_starts))
        first = np.where(measured, first + faint, np.inf)
        counting = in_counting(own.derivative(blurred) ** 2, blurred, start, first, unit)
        environmental, demographic = _carried(path, paths.shares) * np.outer(reach, reach)
        growth = [demographic * unit / interval, environmental / interval]
        shape = np.array([*counting, *growth, capacity @ capacity.T, pace @ pace.T])
        yield from stretches(path.rows, shape, scored)


def in_counting(widths: Array, blurred: Array, start: Array, first: Array, unit: float) -> list:
    """The three kinds of error in counts near `blurred`, whose variances the scale multiplies by
    `widths`. `start` passes on those of the `first` counts, which are infinite if exact."""
    return [
        np.diag(widths * blurred**2 * (unit / blurred) ** falls)
        + start * np.where(np.isfinite(first), (unit / first) ** falls, 0) @ start.T
        for falls in (2, 1, 0)
    ]


def stretches(rows: Indices, shape: Array, scored: Mask) -> Iterator[tuple[Indices, Array]]:
    kept = np.flatnonzero(scored[rows])
    for some in np.array_split(kept, 1 + len(kept) // _MOST_TOGETHER) if len(kept) else ():
        yield rows[some], shape[:, some[:, None], some]


def _carried(path: Path, shares: bool) -> Array:
    """The covariance (kind, row, row) of the log densities, under each kind of white noise."""
    count, m = len(path.rows), len(path.members)
    result = np.zeros((2, count, count))
    present, earlier = np.zeros((2, m, m)), np.zeros((2, m, count))
    for node, (transition, *gathered) in enumerate(path.intervals[0]):
        present = transition @ present @ transition.T + gathered
        earlier = transition @ earlier
        rows = np.flatnonzero(path.nodes == node)
        seen = (np.eye(m) - shares * np.exp(path.logs[0, node]))[path.places[rows]]
        earlier[:, :, rows] = present @ seen.T
        result[:, rows] = seen @ earlier
    return np.tril(result) + np.tril(result, -1).swapaxes(1, 2)
