"""Consumers of one resource, followed from each culture's start. See `dynamics.uptake`."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from isocline.data.experiment import Array, Indices, Mask
from isocline.fitting.plain_data import PlainData
from isocline.fitting.predictors import Prediction
from isocline.fitting.predictors.censuses import Censuses

# The slots of each kind, a species each. The first three are logarithms, as are the starts.
KINDS = ("rate", "yield", "half", "lag", "death", "stationary", "harm", "start")
_LOGGED, _NUDGE = 3, 1e-5


def traits_of(slots: Array, species: int) -> Array:
    """(..., trait, species), from the slots before the starts."""
    traits = slots[..., : KINDS.index("start") * species].reshape(*slots.shape[:-1], -1, species)
    with np.errstate(over="ignore"):
        return np.concatenate([np.exp(traits[..., :_LOGGED, :]), traits[..., _LOGGED:, :]], axis=-2)


@dataclass(frozen=True, eq=False)
class Consumption(PlainData):
    """Observation k is of `species[k]` at `nodes[k]`, and the resource is one more species.

    The slots are those of KINDS, and last the log of the culture's supply over the usual one.
    """

    censuses: Censuses
    nodes: Indices
    species: Indices
    dilution: float
    fresh: Mask

    @cached_property
    def cultures(self) -> Indices:
        return np.searchsorted(self.censuses.edges, self.nodes, side="right") - 1

    @property
    def count(self) -> int:
        return self.censuses.table.shape[1]

    @property
    def first_start(self) -> int:
        return KINDS.index("start") * self.count

    def slots_of(self, kind: str) -> Indices:
        return KINDS.index(kind) * self.count + np.arange(self.count)

    def levels(self, slots: Array, kicks: Indices | None = None) -> Array:
        """(set, node, species)."""
        from isocline.dynamics.uptake import follow  # Loads Numba.

        data = self.censuses
        return follow(
            traits_of(slots, self.count), slots[..., self.first_start :].copy(),
            np.full((len(slots), 2), -1) if kicks is None else kicks, _NUDGE, float(self.dilution),
            data.edges, data.times, data.arrivals, data.dilutions, data.ages, self.fresh,
        )  # fmt: skip

    def predict(self, slots: Array, wanted: Indices) -> Prediction:
        """The Jacobian is by forward differences."""
        nudges, pace = np.full(slots.shape[2], _NUDGE), np.diff(self.censuses.times).max()
        for kind, power in (("lag", 1), ("death", -1), ("stationary", 1), ("harm", -1)):
            nudges[self.slots_of(kind)] *= pace**power
        nudged = slots[:, None] + np.vstack([0 * nudges, np.diag(nudges)[wanted]])[:, None]
        found = self.levels(nudged.reshape(-1, *slots.shape[1:]))[:, self.nodes, self.species]
        found = found.reshape(len(slots), -1, len(self.nodes))
        jacobian = np.zeros((len(slots), len(self.nodes), slots.shape[2] if len(wanted) else 0))
        jacobian[..., wanted] = (found[:, 1:] - found[:, :1]).swapaxes(1, 2) / nudges[wanted]
        return Prediction(found[:, 0], jacobian)

    def responses(self, slots: Array) -> Iterator[tuple[Indices, Array, Array]]:
        """For one set, culture by culture: its observations; how each of them (last axis) answers
        to a rise in a log density (node, species); and the densities (node, species)."""
        edges = self.censuses.edges
        kicks = np.argwhere(np.ones((np.diff(edges).max(), self.count))).copy()
        plain = self.levels(slots[None])[0]
        kicked = self.levels(np.broadcast_to(slots, (len(kicks), *slots.shape)), kicks)
        slopes = (kicked - plain)[:, self.nodes, self.species] / _NUDGE
        slopes = slopes.reshape(-1, self.count, len(self.nodes))
        for culture, (first, last) in enumerate(pairwise(edges)):
            rows = np.flatnonzero(self.cultures == culture)
            yield rows, slopes[: last - first, :, rows], plain[first:last, :-1]
