"""A series as one least-squares problem.

Its values are each species' working parameters, any lag, and the log of each starting density.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isocline.data.experiment import Array, Mask
from isocline.dynamics.cores import on_all_cores
from isocline.dynamics.equations import Equations
from isocline.dynamics.kernels import kernel
from isocline.fitting.least_squares import descend
from isocline.fitting.parameterisation import Parameterisation
from isocline.fitting.series.censuses import Censuses, Indices
from isocline.fitting.series.scatter import Scatter
from isocline.fitting.series.tracing import accumulate, eliminate, trace
from isocline.models.form import own_first
from isocline.models.shapes import shape_ranges

# The error allowed in one step of a log density: while searching, and for what is reported.
ROUGH, FINE = 1e-5, 1e-9
# A change of e^25 between two censuses would span every count from 0.01 to 1e9.
WIDEST_CHANGE = 25.0
_NUMBERS_AT_ONCE, _WORTH_SHARING = 2_000_000, 1_000_000


@dataclass(frozen=True, eq=False)
class Problem:
    """Whole trajectories from fitted starting densities, held against the counts."""

    equations: Equations
    parameterisation: Parameterisation
    censuses: Censuses
    scatter: Scatter
    accuracy: float = ROUGH

    @cached_property
    def working(self) -> int:
        """The number of the model's own parameters."""
        return len(self.parameterisation.species) * len(self.parameterisation.form.working)

    @cached_property
    def shared(self) -> int:
        return self.working + self.parameterisation.lagged

    @cached_property
    def beginnings(self) -> slice:
        """Where the starting densities stand, in the order of the censuses' populations."""
        return slice(self.shared, self.shared + len(self.censuses.populations))

    @cached_property
    def columns(self) -> Indices:
        present = self.censuses.arrivals >= 0
        starts = np.where(present, self.shared - 1 + present.cumsum().reshape(present.shape), -1)
        return np.hstack([np.tile(np.arange(self.working), (len(present), 1)), starts])

    @cached_property
    def address(self) -> int:
        spare = self.columns.shape[1] - self.working - self.equations.size
        return kernel(self.equations, self.working, spare)

    @cached_property
    def parameters(self) -> Array:
        """The equations' parameters, with room for the fitted ones at the front."""
        return self.parameterisation.values(np.zeros(self.shared))

    @cached_property
    def targets(self) -> Array:
        return self.scatter.transform(self.censuses.counts)

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        limits = np.concatenate([self._limits(own) for own in range(self.equations.size)])
        species = [own for _, own, _ in self.censuses.populations]
        least = np.log(self.censuses.floors[species]) - WIDEST_CHANGE
        most = np.log(np.nanmax(self.censuses.table, axis=0)[species]) + WIDEST_CHANGE
        return np.append(-limits, least), np.append(limits, most)

    def _limits(self, own: int) -> Array:
        """No term of a flow may be faster, at typical densities, than any census could show."""
        order = own_first(own, len(self.censuses.typical))
        form, typical = self.parameterisation.form, self.censuses.typical[order]
        sizes, shapes = shape_ranges(form, typical)
        bases = np.abs(form.design(*np.outer(typical, [0.5, 1]), *sizes, typical[0])[:, :-1])
        plain = [not basis.has(*form.shapes) for basis in form.bases]
        with np.errstate(all="ignore"):
            rates = WIDEST_CHANGE / np.quantile(self.censuses.gaps, 0.1) / bases.max(axis=0)
        limited = np.array(plain, dtype=bool) & (rates > 0) & (self.equations.kind == "flow")
        return np.append(np.where(limited, rates, np.inf), shapes)

    def states(self, values: Array) -> Array:
        """Log densities and their derivatives (set, node, state), for each row of `values`."""
        data, out = self.censuses, self._room(len(values))
        trace(
            self.address, np.ascontiguousarray(values), self.parameters, self.working,
            self.columns, data.edges, data.times, data.arrivals, self.equations.kind == "map",
            self.accuracy, out,
        )  # fmt: skip
        return out

    def _room(self, sets: int) -> Array:
        state = self.equations.size * (1 + self.columns.shape[1])
        return np.empty((sets, len(self.censuses.times), state))

    def densities(self, values: Array) -> Array:
        """The fitted densities (set, node, species)."""
        size = self.equations.size
        logs = [self.states(values[rows])[..., :size].copy() for rows in self._batches(len(values))]
        with np.errstate(over="ignore"):
            return np.exp(np.concatenate(logs))

    def misses(self, values: Array) -> Array:
        """The residuals (set, observation), positive where the count is above the fit."""
        fitted = self.densities(values)[:, self.censuses.nodes, self.censuses.species]
        return self.targets - self.scatter.transform(fitted)

    def residuals_at(self, values: Array) -> tuple[Array, Array]:
        """The residuals and their slopes by the values."""
        data, size, states = self.censuses, self.equations.size, self.states(values[None])[0]
        # The extra column takes the slopes by whatever is not fitted.
        slopes = np.zeros((len(data), len(values) + 1))
        own = states[:, size:].reshape(len(states), size, -1)[data.nodes, data.species]
        with np.errstate(all="ignore"):
            fitted = np.exp(states[data.nodes, data.species])
            own *= -self.scatter.slope_by_log(fitted)[:, None]
        slopes[np.arange(len(data))[:, None], self.columns[data.cultures]] = own
        return self.targets - self.scatter.transform(fitted), slopes[:, :-1]

    def quadratic(self, values: Array, targets: Array) -> tuple[Array, Array, Array]:
        data, scatter, (sets, size) = self.censuses, self.scatter, values.shape
        sums = np.empty(sets), np.zeros((sets, size)), np.zeros((sets, size, size))
        accumulate(
            self.states(values), self.columns, data.cultures, data.nodes, data.species,
            scatter.power, scatter.weights, scatter.offsets, targets, *sums,
        )  # fmt: skip
        return sums

    def improve(
        self,
        starts: Array,
        targets: Array | None = None,
        *,
        held: tuple[int, ...] = (),
        iterations: int = 100,
        tolerance: float = 1e-6,
    ) -> tuple[Array, Array, Mask]:
        """Descend from each start: values, sums of squares, and convergence.

        `targets` may give each start its own, with NaN for any left out. `held` values stay put.
        """
        shape, bounds = (len(starts), len(self.censuses)), self.bounds
        aims = np.broadcast_to(self.targets if targets is None else targets, shape)

        def work(batch: Indices) -> tuple[Array, Array, Mask]:
            def quadratic(values: Array, rows: Indices) -> tuple[Array, Array, Array]:
                totals, gradient, curvature = self.quadratic(values, aims[batch[rows]])
                for place in held:
                    curvature[:, place, place] = 0
                return totals, gradient, curvature

            return descend(quadratic, starts[batch], bounds, iterations, tolerance, eliminate)

        results = on_all_cores(work, self._batches(len(starts)))
        values, totals, converged = (np.concatenate(each) for each in zip(*results, strict=True))
        return values, totals, converged

    @property
    def effort(self) -> int:
        """Roughly how many numbers one evaluation computes."""
        return self._room(1).size

    def _batches(self, sets: int) -> list[Indices]:
        memory = sets * (self._room(1).size + (self.columns.max() + 1) ** 2)
        count = max(
            1 + memory // _NUMBERS_AT_ONCE, min(8, 2 * (sets * self.effort // _WORTH_SHARING))
        )
        return np.array_split(np.arange(sets), max(1, min(sets, count)))
