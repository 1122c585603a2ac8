"""The outcome of competition when populations may cycle, or be chaotic, instead of settling."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from isocline.data.experiment import Array, Mask
from isocline.dynamics.equations import Equations
from isocline.dynamics.equilibria import (
    COEXISTENCE,
    COMMONEST,
    LIMIT_CYCLE,
    NEUTRAL,
    NEUTRALITY,
    START_DEPENDENT,
    UNDETERMINED,
    UNSETTLED,
    Equilibria,
    outcomes,
)
from isocline.dynamics.invasion import Residents, follow, residents
from isocline.errors import InputError

_SHORT_RUN, _LONG_RUN = 500, 2500


@dataclass(frozen=True, eq=False)
class LongRun:
    """Where each row of `values` leads. `equations` hold any lags.

    `cycling` marks the `equilibria` that are stable among the species present only without them.
    """

    species: Sequence[str]
    equations: Equations
    values: Array
    scale: Array
    equilibria: Equilibria
    cycling: Mask

    @property
    def invasion_rates(self) -> Array:
        """For each set and invader, its mean growth along the other species' attractor."""
        if len(self.species) != 2:
            raise InputError("Invasion rates are defined here for a pair of species.")
        return self._residents.invasion[:, ::-1]

    def outcomes(self, tolerance: float = NEUTRAL) -> tuple[list[str], Mask]:
        """Each set's outcome, and whether a state that it may end in is a cycle or chaos."""
        if len(self.species) == 2:
            return self._of_pair(tolerance)
        alone = len(self.species) == 1
        if alone and self.equations.kind == "map":
            words = np.array(outcomes(self._attractors, self.species, tolerance), dtype=object)
            fluctuating = self._residents.fluctuates[:, 0]
        else:
            words = np.array(outcomes(self.equilibria, self.species, tolerance), dtype=object)
            fluctuating = self._any(self.equilibria.stable() & self.cycling)
            fluctuating &= words != UNDETERMINED
            words[fluctuating] = LIMIT_CYCLE
        if alone:
            words[self._residents.blows_up[:, 0]] = UNDETERMINED
        return words.tolist(), fluctuating & (words != UNDETERMINED)

    def _of_pair(self, tolerance: float) -> tuple[list[str], Mask]:
        attractors, alone = self._attractors, self._residents
        words = np.array(outcomes(attractors, self.species, tolerance), dtype=object)
        stable = attractors.stable()
        steady_together = self._any(stable & attractors.present.all(axis=1))
        words[alone.blows_up.any(axis=1) & ~steady_together] = UNDETERMINED

        winners = alone.fluctuates & stable[self.equilibria.capacity_rows()]
        neutral = words == NEUTRALITY
        fluctuating = winners.any(axis=1) | (neutral & alone.fluctuates.any(axis=1))

        undecided = ~steady_together & ~neutral & (words != UNDETERMINED)
        together = self._fluctuate_together(undecided)
        words[together] = np.where(self._any(stable)[together], START_DEPENDENT, COEXISTENCE)
        words[(words == UNSETTLED) & self._disturbed] = UNDETERMINED
        return words.tolist(), (fluctuating | together) & (words != UNDETERMINED)

    @cached_property
    def _residents(self) -> Residents:
        settled = self.equilibria.settled & ~self.cycling
        return residents(self.equations, self.values, self.scale, self.equilibria, settled)

    @cached_property
    def _attractors(self) -> Equilibria:
        """The equilibria, with each fluctuating resident in the place of its carrying capacity."""
        settled = self.equilibria.settled & ~self.cycling
        invasion = self.equilibria.invasion.copy()
        sets, own = np.nonzero(self._residents.fluctuates)
        rows = self.equilibria.capacity_rows()[sets, own]
        settled[rows] = True
        if len(self.species) == 2:
            invasion[rows, 1 - own] = self._residents.verge[sets, own]
        return replace(self.equilibria, settled=settled, invasion=invasion)

    @cached_property
    def _disturbed(self) -> Mask:
        """The sets in which a resident, or an equilibrium under a lag, does not stay put."""
        return self._residents.unstable.any(axis=1) | self._any(self.cycling)

    def _fluctuate_together(self, undecided: Mask) -> Mask:
        """Which of these sets have a cycle or chaos that holds both species.

        If every state that lacks a species is invaded, both persist unless they run away. If not,
        they may still persist around an equilibrium that overshooting has made unstable.
        """
        attractors, is_map = self._attractors, self.equations.kind == "map"
        both = np.asarray(attractors.present.all(axis=1))
        invaded = (attractors.invasion > NEUTRAL * np.abs(attractors.response)[:, None]).any(axis=1)
        mutual = ~self._any(attractors.settled & ~both & ~invaded) & (self._disturbed | is_map)
        overshot = both & ((attractors.eigenvalues.real < 1).all(1) if is_map else self.cycling)

        capacity = self.equilibria.carrying_capacities()
        starts = np.where(np.isnan(capacity), self.scale / 10, capacity / 2)
        starts[attractors.rows[overshot]] = attractors.densities[overshot]
        pace = np.full(attractors.sets, np.inf)
        pace[attractors.rows[overshot]] = np.abs(attractors.eigenvalues[overshot]).max(axis=1)

        found = np.zeros(attractors.sets, dtype=bool)
        waiting = np.flatnonzero(undecided & (mutual | self._any(overshot)))
        for samples in (_SHORT_RUN, _LONG_RUN):
            if not len(waiting):
                break
            # Moved unequally, or two like species would stay in step for ever.
            nearby = starts[waiting] * [0.95, 1.02]
            orbits = follow(self.equations, self.values[waiting], nearby, pace[waiting], samples)
            early, late = orbits.logs[:, : samples // 4], orbits.logs[:, -samples // 4 :]
            bounded = (late.min(axis=1) < np.log(COMMONEST * self.scale)).all(axis=1)
            floor = np.maximum(early.max(axis=1) - np.log(2), np.log(1e-3 * nearby))
            lasting = (late.max(axis=1) > floor).all(axis=1) & (samples == _LONG_RUN)
            moving = orbits.fluctuates(0) | orbits.fluctuates(1)
            found[waiting] = bounded & moving & (mutual[waiting] | lasting)
            waiting = waiting[orbits.finished & ~found[waiting]]
        return found

    def _any(self, marked: Mask) -> Mask:
        """For each set, whether any of its equilibria is marked."""
        return np.bincount(self.equilibria.rows[marked], minlength=self.equilibria.sets) > 0
