"""The model followed through time from each culture's starting densities, with no noise."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from isocline.data.experiment import Array, Indices
from isocline.dynamics.cores import on_all_cores
from isocline.dynamics.equations import Equations, model_equations
from isocline.fitting.parameterisation import Parameterisation
from isocline.fitting.plain_data import PlainData
from isocline.fitting.predictors import NO_SLOTS, Prediction
from isocline.fitting.predictors.censuses import Censuses
from isocline.fitting.predictors.variation import KINDS, multipliers, varied

# The error allowed in one step of a log density: while searching, and for what is reported.
ROUGH, FINE = 1e-5, 1e-9
_MANY_COUNTS = 6000


@dataclass(frozen=True, eq=False)
class Trajectories(PlainData):
    """Observation k is of `species[k]` at `nodes[k]`.

    The slots are the working parameters, those of `variation` if `varies`, and each species'
    starting log density. With `rows`, cultures start at their first counts instead, and share
    those rows of slots.
    """

    parameterisation: Parameterisation
    censuses: Censuses
    nodes: Indices
    species: Indices
    varies: bool = False
    accuracy: float = ROUGH
    rows: Indices | None = None

    @cached_property
    def cultures(self) -> Indices:
        cultures = np.searchsorted(self.censuses.edges, self.nodes, side="right") - 1
        return cultures if self.rows is None else self.rows[cultures]

    @cached_property
    def _pieces(self) -> list[tuple[int, int, Indices | slice]]:
        """Ranges of cultures, each with its observations, that stay in the processor's cache."""
        edges, count = self.censuses.edges, len(self.censuses.arrivals)
        if not self.is_large:
            return [(0, count, slice(None))]
        ends = np.unique(np.linspace(0, count, 2 + len(self.nodes) // _MANY_COUNTS).astype(int))
        return [
            (first, last, np.flatnonzero((self.nodes >= edges[first]) & (self.nodes < edges[last])))
            for first, last in pairwise(ends)
        ]

    @cached_property
    def first_start(self) -> int:
        """The slot of the first species' starting density."""
        fitted = self.parameterisation
        return fitted.size + self.varies * len(KINDS) * len(fitted.species)

    @cached_property
    def _compiled(self) -> tuple[int, Array]:
        from isocline.dynamics.kernels import kernel  # Loads Numba.

        equations, values = equations_of(self.parameterisation, self.varies)
        return kernel(equations, self.first_start), values

    @cached_property
    def _latest(self) -> list[tuple[Array, Prediction]]:
        return []

    @property
    def is_large(self) -> bool:
        return len(self.nodes) > _MANY_COUNTS

    def predict(self, slots: Array, wanted: Indices) -> Prediction:
        """A large table's latest prediction is kept, since every check asks for the optimum's."""
        if len(slots) > 1 or not self.is_large:
            return self._followed(slots, len(wanted) > 0)
        found = next((x for known, x in self._latest if np.array_equal(known, slots)), None)
        if found is None:
            self._latest[:] = [(slots.copy(), found := self._followed(slots, True))]
        # Likelihoods scale the Jacobian in place.
        return Prediction(
            found.mean.copy(), found.jacobian[..., : None if len(wanted) else 0].copy()
        )

    def _followed(self, slots: Array, slopes: bool) -> Prediction:
        from isocline.fitting.predictors.sensitivities import follow

        data, (address, values) = self.censuses, self._compiled
        effects = slice(self.parameterisation.size, self.first_start)
        if self.varies:
            slots = slots.copy()
            slots[..., effects], chain = multipliers(slots[..., effects])
        mean = np.empty((len(slots), len(self.nodes)))
        jacobian = np.empty((*mean.shape, slots.shape[2] * slopes))

        def work(piece: tuple[int, int, Indices | slice]) -> None:
            first, last, seen = piece
            edges, arrivals = data.edges[first : last + 1], data.arrivals[first:last]
            own = slots[:, first:last]
            if self.rows is not None:
                starts = np.log(data.table[arrivals, np.arange(arrivals.shape[1])])
                own = np.dstack(
                    [slots[:, self.rows[first:last]], np.tile(starts, (len(slots), 1, 1))]
                )
            mean[:, seen], found = follow(
                address, np.ascontiguousarray(own), np.append(values, slopes), edges - edges[0],
                data.times[edges[0] : edges[-1]], arrivals - edges[0],
                self.parameterisation.model.kind == "map", self.accuracy,
                self.nodes[seen] - edges[0], self.species[seen],
            )  # fmt: skip
            jacobian[:, seen] = found[..., : jacobian.shape[2]]

        on_all_cores(work, self._pieces)
        if self.varies and slopes:
            jacobian[..., effects] *= chain[:, self.cultures]
        return Prediction(mean, jacobian)

    def curves(self, slots: Array, censuses: Censuses, scatter: Array | float) -> Array:
        """Densities (set, node, species) at the nodes of `censuses`."""
        nodes, species = np.divmod(np.arange(censuses.table.size), censuses.table.shape[1])
        dense = replace(self, censuses=censuses, nodes=nodes, species=species)
        runs = [dense.predict(each[None], NO_SLOTS).mean for each in slots]
        return np.reshape(runs, (len(slots), *censuses.table.shape))

    def starting_densities(self, slots: Array) -> Array:
        """(set, culture, species)."""
        return np.exp(slots[..., self.first_start :])


def equations_of(parameterisation: Parameterisation, varies: bool) -> tuple[Equations, Array]:
    """The equations, and their parameters with room for a culture's slots at the front."""
    count, working = len(parameterisation.species), parameterisation.size
    equations = model_equations(parameterisation.model, count)
    values = parameterisation.values(np.zeros(working))
    if not varies:
        return equations, values
    return varied(equations, working), np.insert(values, working, np.ones(len(KINDS) * count))
