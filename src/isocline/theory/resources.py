"""Tilman's competition for two essential resources, by his graphical rule and by simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from isocline.data.experiment import Array
from isocline.dynamics import Community
from isocline.dynamics.equilibria import COEXISTENCE, EXTINCTION, FOUNDER_CONTROL
from isocline.errors import InputError

SPECIES = ("A", "B")
_GROWTH = {name: f"g*min(R1/(k{name}1 + R1), R2/(k{name}2 + R2))" for name in SPECIES}
_FORMULAS = {name: f"{growth} - m" for name, growth in _GROWTH.items()} | {
    f"R{j}": f"(m*(S{j} - R{j}) - cA{j}*A*{_GROWTH['A']} - cB{j}*B*{_GROWTH['B']})/R{j}"
    for j in (1, 2)
}
# A simulated stage lasts this many mean lifetimes: the longer if the shorter leaves it open. A
# species still falling at this share of the loss rate at the end is taken to be dying out.
_LIFETIMES, _FALLING = (600, 20_000), 1e-4


@cache
def _parsed(*names: str) -> Community:
    """Shared by all models, since reading the formulas takes longer than simulating them."""
    return Community.from_formulas(_FORMULAS, dict.fromkeys(names, 1.0), scale=1.0)


@dataclass(frozen=True, eq=False)
class Resources:
    """Species A and B (rows) on two essential resources (columns), in a flow-through culture.

    Parameters
    ----------
    needs : 2 by 2 array_like
        The levels at which growth just replaces losses, Tilman's R*.
    uses : 2 by 2 array_like
        The amounts taken to make one individual.
    loss : float, default 0.25
        The rate at which everything is lost, and the medium renewed.
    fastest : float, default 1.0
        The rate toward which growth rises as the scarcer resource does.

    Examples
    --------
    >>> algae = Resources(needs=[[1, 3], [3, 1]], uses=[[1, 2], [2, 1]])
    >>> algae.outcome((8, 8)), algae.outcome((4, 9))
    ('coexistence', 'A wins')
    """

    needs: Sequence[Sequence[float]]
    uses: Sequence[Sequence[float]]
    loss: float = 0.25
    fastest: float = 1.0

    def __post_init__(self) -> None:
        for name, given in (("needs", self.needs), ("uses", self.uses)):
            if np.shape(given) != (2, 2) or not (np.array(given) > 0).all():
                raise InputError(f"Give {name} as two rows of two positive numbers.")
        if not 0 < self.loss < self.fastest:
            raise InputError("The loss rate must lie between 0 and the fastest growth rate.")
        if (np.array(self.needs[0]) == self.needs[1]).any():
            raise InputError("Equal needs make the isoclines overlap. Let them differ a little.")

    def community(self, supply: Sequence[float]) -> Community:
        """A, B, R1 and R2, when the inflow holds these levels of the resources."""
        values = {"g": self.fastest, "m": self.loss, "S1": supply[0], "S2": supply[1]}
        for name, needs, uses in zip(SPECIES, self.needs, self.uses, strict=True):
            for j in (1, 2):
                values[f"k{name}{j}"] = needs[j - 1] * (self.fastest / self.loss - 1)
                values[f"c{name}{j}"] = uses[j - 1]
        return _parsed(*values).with_values(**values)

    @property
    def crossing(self) -> Array | None:
        """The resource levels at which the two isoclines cross, if they do."""
        first, second = np.array(self.needs, dtype=float)
        return np.maximum(first, second) if (first - second).prod() < 0 else None

    def invaders(self, supply: Sequence[float] | Array) -> tuple[np.ndarray, np.ndarray]:
        """Whether each species (last axis) can live alone, and on what its rival leaves."""
        needs, uses = np.array(self.needs), np.array(self.uses)
        offered = np.asarray(supply, dtype=float)[..., None, :]
        alone = np.maximum(((offered - needs) / uses).min(axis=-1), 0)
        left = offered - alone[..., None] * uses
        return alone > 0, (left[..., ::-1, :] > needs).all(axis=-1)

    def outcome(self, supply: Sequence[float]) -> str:
        """The long-run result by the graphical rule."""
        lives, invades = self.invaders(supply)
        if not lives.any():
            return EXTINCTION
        if invades[0] == invades[1]:
            return COEXISTENCE if invades[0] else FOUNDER_CONTROL
        return f"{SPECIES[invades.argmax()]} wins"

    def simulated_outcome(self, supply: Sequence[float]) -> str:
        """The result of two runs, in which each species in turn settles before the other comes."""
        for lifetimes in _LIFETIMES:
            if found := self._settled(supply, lifetimes):
                return found
        return "not yet settled"

    def _settled(self, supply: Sequence[float], lifetimes: float) -> str | None:
        community, stage = self.community(supply), [0, lifetimes / self.loss]
        few = 1e-6 * min(supply) / np.max(self.uses)
        ends = set()
        for first in (0, 1):
            state = np.array([0, 0, *supply], dtype=float)
            for arriving in (first, 1 - first):
                state[arriving] = few
                state = community.simulate(state, stage).densities[-1]
            ends.add(tuple(community.growth(state)[:2] > -_FALLING * self.loss))
        if len(ends) > 1:
            return FOUNDER_CONTROL if ends == {(True, False), (False, True)} else None
        survivors = [name for name, lasts in zip(SPECIES, ends.pop(), strict=True) if lasts]
        if len(survivors) == 1:
            return f"{survivors[0]} wins"
        return COEXISTENCE if survivors else EXTINCTION

    def supply_points(self, side: int = 7) -> list[tuple[float, float]]:
        """A square grid of supplies that spans the map."""
        # Unequal offsets keep the points off the borders that round numbers give.
        x, y = (self.extent * (np.arange(side) + offset) / side for offset in (0.43, 0.47))
        return [(float(first), float(second)) for first in x for second in y]

    @property
    def extent(self) -> float:
        """The richest supply that the map shows."""
        return 4.0 * float(np.max(self.needs))
