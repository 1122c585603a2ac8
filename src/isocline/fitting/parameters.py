"""Which values hold in each culture.

A predictor reads a row of *slots* for each culture: the model's coefficients, starting densities,
sizes of noise. A solver moves one vector of *values*. Each slot is a constant plus a weighted sum
of values, so sharing, ties, groups, covariates and random effects are all one design matrix.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from isocline.data.experiment import Array, Indices
from isocline.fitting.plain_data import PlainData

# The names of the blocks that solvers and results look for.
MODEL, LAG, STARTS, NOISE, PERSISTENCE = "model", "lag", "starts", "noise", "persistence"
PAUSES = "lag phases"


class Design(NamedTuple):
    """A sparse matrix: value `places[k]`, times `factors[k]`, adds to a slot of a culture."""

    cultures: Indices
    slots: Indices
    places: Indices
    factors: Array


@dataclass(frozen=True, eq=False)
class Block:
    """Values of one kind. Those of a `random` block are drawn from one normal distribution."""

    name: str
    low: Array
    high: Array
    design: Design
    random: bool = False

    def __len__(self) -> int:
        return len(self.low)

    @classmethod
    def common(
        cls, name: str, slots: ArrayLike, cultures: int, low: ArrayLike, high: ArrayLike
    ) -> Self:
        """A value for each of `slots`, the same in every culture."""
        slots = np.array(slots, dtype=np.int64, ndmin=1)
        rows, places = np.divmod(np.arange(cultures * len(slots)), len(slots))
        design = Design(rows, slots[places], places, np.ones(len(rows)))
        return cls(name, np.full(len(slots), low, float), np.full(len(slots), high, float), design)


@dataclass(frozen=True, eq=False)
class Parameters(PlainData):
    """The values are those of each of `blocks` in turn. `constants` is (culture, slot)."""

    blocks: tuple[Block, ...]
    constants: Array

    def __len__(self) -> int:
        return sum(map(len, self.blocks))

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        return (
            np.concatenate([block.low for block in self.blocks]),
            np.concatenate([block.high for block in self.blocks]),
        )

    def places(self, *names: str) -> Indices:
        """Where the values of these blocks stand. A block that is not there has none."""
        chosen = [block.name in names for block in self.blocks]
        return np.flatnonzero(np.repeat(chosen, [len(block) for block in self.blocks]))

    @cached_property
    def random_effects(self) -> list[Indices]:
        """The places of each set of values that share a variance."""
        return [self.places(block.name) for block in self.blocks if block.random]

    @cached_property
    def design(self) -> Design:
        """Of all the values, in the order of the cultures."""
        firsts = np.cumsum([0, *map(len, self.blocks)])
        shifted = [
            block.design._replace(places=block.design.places + first)
            for block, first in zip(self.blocks, firsts, strict=False)
        ]
        joined = Design(*(np.concatenate(each) for each in zip(*shifted, strict=True)))
        order = np.argsort(joined.cultures, kind="stable")
        return Design._make(each[order] for each in joined)

    @cached_property
    def matrix(self) -> csr_array:
        """`design`, with a row for each slot of each culture in turn."""
        cultures, slots, places, factors = self.design
        rows = cultures * self.constants.shape[1] + slots
        return csr_array((factors, (rows, places)), (self.constants.size, len(self)))

    @cached_property
    def edges(self) -> Indices:
        """Culture c has the entries of `design` from `edges[c]` to `edges[c + 1]`."""
        return np.searchsorted(self.design.cultures, np.arange(len(self.constants) + 1))

    @cached_property
    def is_identity(self) -> bool:
        """Whether the values are the slots themselves, which needs no compiled code."""
        design, each = self.design, np.arange(len(self))
        same = np.array_equal(design.slots, each) and np.array_equal(design.places, each)
        plain = (design.factors == 1).all() and not self.constants.any()
        return bool(self.constants.shape == (1, len(self)) and same and plain)

    def slots_of(self, places: Indices) -> Indices:
        """The slots that these values move."""
        return np.unique(self.design.slots[np.isin(self.design.places, places)])

    def in_cultures(self, values: Array) -> Array:
        """The slots (set, culture, slot), for each row of `values`."""
        if self.is_identity:
            return values[:, None]
        moved = (self.matrix @ values.T).T.reshape(len(values), *self.constants.shape)
        return np.add(moved, self.constants, order="C")

    def nearest(self, slots: Array) -> Array:
        """Each value at the mean of what would give these slots, which all cultures share."""
        design = self.design
        sums = np.bincount(design.places, slots[design.slots] / design.factors, len(self))
        return sums / np.maximum(np.bincount(design.places, minlength=len(self)), 1)

    def within(self, low: Array, high: Array) -> Self:
        """With other bounds."""
        own = [self.places(block.name) for block in self.blocks]
        pairs = zip(self.blocks, own, strict=True)
        return replace(self, blocks=tuple(replace(b, low=low[k], high=high[k]) for b, k in pairs))

    def tied(self, kept: int, dropped: int) -> Self:
        """With two of the model's values made one. `kept` is the earlier place."""
        model, *others = self.blocks
        places = np.where(model.design.places == dropped, kept, model.design.places)
        design = model.design._replace(places=places - (places > dropped))
        low, high = np.delete(model.low, dropped), np.delete(model.high, dropped)
        return replace(self, blocks=(replace(model, low=low, high=high, design=design), *others))

    def split(self, groups: Indices) -> Self:
        """With the model's values, and any lag, apart for each group of cultures in turn."""
        count, blocks = groups.max() + 1, []
        for block in self.blocks:
            if block.name in (MODEL, LAG, PAUSES):
                places = block.design.places + len(block) * groups[block.design.cultures]
                low, high = np.tile(block.low, count), np.tile(block.high, count)
                block = Block(block.name, low, high, block.design._replace(places=places))
            blocks.append(block)
        return replace(self, blocks=tuple(blocks))
