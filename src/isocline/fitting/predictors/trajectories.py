"""The model followed through time from each culture's starting densities, with no noise."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from isocline.data.experiment import Array, Indices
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
    starting log density.
    """

    parameterisation: Parameterisation
    censuses: Censuses
    nodes: Indices
    species: Indices
    varies: bool = False
    accuracy: float = ROUGH

    @cached_property
    def cultures(self) -> Indices:
        return np.searchsorted(self.censuses.edges, self.nodes, side="right") - 1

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
        mean, jacobian = follow(
            address, slots, np.append(values, slopes), data.edges, data.times, data.arrivals,
            self.parameterisation.model.kind == "map", self.accuracy, self.nodes, self.species,
        )  # fmt: skip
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
