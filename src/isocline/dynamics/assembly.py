"""Who persists, found by letting communities assemble instead of going through every subset.

It also serves serial transfer, whose outcome is that of the map from one transfer to the next.
Throughout, a species that is lost returns at a very low density, so an end resists invasion.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from isocline.data.experiment import Array, Mask, Transfers
from isocline.dynamics.cores import on_all_cores
from isocline.dynamics.equations import Equations, paced
from isocline.dynamics.equilibria import (
    COEXISTENCE,
    COMMONEST,
    EXTINCTION,
    FOUNDER_CONTROL,
    UNDETERMINED,
    Equilibria,
    named_outcome,
)

# Of a species' scale: where a lost one is put back, and where an invader's growth is measured.
_RARE, _RAREST = 1e-6, 1e-10
# A round lasts this many times a species' usual time to return, or about twice as many generations.
_ROUND, _ROUNDS, _ROUNDS_ALONE = 5, 600, 120
# A species whose peaks fall by more than this log in half a run is on its way out.
_DECLINE = 0.3
_UNEVEN_STARTS, _RUNS_AT_ONCE = 4, 400


class Ends(NamedTuple):
    """Indexed by parameter set, start and (but for `settled`) species. NaN if a run broke down."""

    densities: Array
    growth: Array
    persists: Array
    settled: Mask


@dataclass(frozen=True, eq=False)
class Assembly:
    """For each row of `values`. `alone` has each species' equilibria, without transfers.

    `known` (species, species) marks the effects that data have measured. `pauses` (set, species)
    are lag phases, which follow each transfer. Densities are those just before a transfer.
    """

    species: tuple[str, ...]
    equations: Equations
    values: Array
    scale: Array
    alone: Equilibria
    known: Mask
    transfers: Transfers | None = None
    pauses: Array | None = None

    @cached_property
    def _residents(self) -> Ends:
        own = np.eye(len(self.species), dtype=bool)
        capacities = self.alone.carrying_capacities()
        sizes = 0.95 * np.where(np.isnan(capacities), self.scale, capacities)
        starts = np.where(own, sizes[:, None], _RAREST * self.scale)
        return self._run(starts, ~own, _RAREST, _ROUNDS_ALONE, 1e-8)

    @cached_property
    def invasion_rates(self) -> Array:
        """(set, invader, resident): mean growth when rare, per unit of time, dilution included."""
        lives = np.einsum("sii->si", self._residents.persists) == 1
        rates = np.where(lives[:, None], self._residents.growth.swapaxes(1, 2), np.nan)
        return np.where(self.known & ~np.eye(len(self.species), dtype=bool), rates, np.nan)

    def outcomes(self, first: int, second: int) -> np.ndarray:
        """The long-run result for these two alone, from whether each can invade the other."""
        pair = [first, second]
        rates = self.invasion_rates[:, pair, pair[::-1]]
        lives = self._residents.persists[:, pair, pair]
        invades, fails = rates > 0, rates < 0
        doomed = (lives == 0) & (fails | (lives[:, ::-1] == 0))
        wins = (lives == 1) & (invades | doomed[:, ::-1]) & fails[:, ::-1]
        cases = [invades.all(axis=1), fails.all(axis=1), doomed.all(axis=1), *wins.T]
        words = [COEXISTENCE, FOUNDER_CONTROL, EXTINCTION]
        return np.select(cases, words + [f"{self.species[k]} wins" for k in pair], UNDETERMINED)

    def fluctuates(self, first: int, second: int) -> Mask:
        """Whether a species that may be left alone is known to cycle then."""
        outcome, result = self.outcomes(first, second), np.zeros(len(self.values), dtype=bool)
        for own in (first, second):
            left = np.isin(outcome, [FOUNDER_CONTROL, f"{self.species[own]} wins"])
            result |= left & ~self._residents.settled[:, own] & (self.equations.kind == "map")
        return result

    @cached_property
    def _from_even(self) -> Ends:
        even = np.broadcast_to(
            self.scale / len(self.scale) / 2, (len(self.values), 1, len(self.scale))
        )
        return self._run(even, np.zeros(even.shape[1:], dtype=bool), _RARE, _ROUNDS, 1e-6)

    @cached_property
    def _from_uneven(self) -> Ends:
        """Each species has a head start in some of these, and is rare in the rest."""
        size = len(self.species)
        ahead = np.arange(size) % _UNEVEN_STARTS == np.arange(min(size, _UNEVEN_STARTS))[:, None]
        starts = self.scale * np.where(ahead, 0.5 / ahead.sum(axis=1, keepdims=True), _RARE)
        starts = np.broadcast_to(starts, (len(self.values), *starts.shape))
        return self._run(starts, np.zeros_like(ahead), _RARE, _ROUNDS, 1e-6)

    @property
    def persists(self) -> Array:
        """(set, species): 1 if it lasts when all start together, 0 if not, NaN if they run away."""
        return self._from_even.persists[:, 0]

    @property
    def densities(self) -> Array:
        """(set, species): where they come to rest from an even start, or NaN."""
        ends = self._from_even.densities[:, 0] * self.persists
        return np.where(self.fluctuating[:, None], np.nan, ends)

    @cached_property
    def community_outcomes(self) -> list[str]:
        persists = np.hstack([self._from_even.persists, self._from_uneven.persists])
        return [
            named_outcome(set(map(tuple, (each == 1).tolist())), self.species, False)
            if np.isfinite(each).all()
            else UNDETERMINED
            for each in persists
        ]

    @cached_property
    def fluctuating(self) -> Mask:
        """Whether the species that last from an even start still move, and are not just slow."""
        ends = self._from_even
        moving = (~ends.settled[:, 0]) & np.isfinite(self.persists).all(axis=1)
        for row in np.flatnonzero(moving).tolist():
            lasting = self.persists[row] == 1
            multipliers = self.multipliers(row, ends.densities[row, 0] * lasting)
            again = self._step(row, (ends.densities[row, 0] * lasting)[None])[0, lasting]
            moving[row] = np.abs(again).max(initial=0) > 0.01 or np.abs(multipliers).max() > 1.001
        return moving

    def multipliers(self, row: int, densities: Array) -> np.ndarray:
        """The eigenvalues of one round's map in one set, among the species that are present."""
        present = np.flatnonzero(densities)
        nudged = np.tile(densities, (1 + len(present), 1))
        nudged[1 + np.arange(len(present)), present] *= np.exp(1e-4)
        growth = self._step(row, nudged)[:, present]
        jacobian = np.nan_to_num((growth[1:] - growth[0]).T / 1e-4) + np.eye(len(present))
        return np.linalg.eigvals(jacobian) if len(present) else np.zeros(1)

    def _step(self, row: int, densities: Array) -> Array:
        """The change in log density over one round."""
        free = np.zeros(densities.shape, dtype=bool)
        after = self._run(densities[None], free, 0.0, 1, 1e-10, [row]).densities[0]
        with np.errstate(all="ignore"):
            return np.log(after / densities)

    @cached_property
    def _round(self) -> float:
        if self.transfers:
            return self.transfers.every
        if self.equations.kind == "map":
            return 2.0 * _ROUND + 1
        rates = self.alone.return_rates()
        usual = np.median(rates[rates > 0]) if (rates > 0).any() else 1.0
        return float(_ROUND / usual)

    def _run(
        self,
        starts: Array,
        held: Mask,
        floor: float,
        rounds: int,
        tolerance: float,
        rows: list[int] | None = None,
    ) -> Ends:
        """From `starts` (set, start, species). Those `held` (start, species) are kept rare."""
        from isocline.dynamics import rounds as compiled  # Loads Numba.
        from isocline.dynamics.kernels import kernel

        equations, values, pauses = self.equations, self.values, self.values[:, :0]
        if self.transfers and self.pauses is not None:
            equations, pauses = paced(equations), self.pauses
            values = np.hstack([values, np.ones(pauses.shape)])
        address, (_, count, size) = kernel(equations), starts.shape
        sets = np.repeat(np.arange(len(values)) if rows is None else rows, count)
        with np.errstate(divide="ignore"):
            logs, floors = np.log(starts).reshape(-1, size), np.log(floor * self.scale)
        dilution = np.log(self.transfers.fraction) if self.transfers else 0.0

        def work(runs: np.ndarray) -> tuple[Array, Mask]:
            return compiled.run_rounds(
                address, equations.kind == "map", values[sets[runs]], logs[runs],
                pauses[sets[runs]], float(self._round), dilution, floors,
                held[runs % count], rounds, tolerance,
            )  # fmt: skip

        pieces = np.array_split(np.arange(len(sets)), 1 + len(sets) // _RUNS_AT_ONCE)
        results = on_all_cores(work, pieces, "Assembling communities")
        records, settled = (np.concatenate(each) for each in zip(*results, strict=True))
        final, growth, early, late = np.moveaxis(records, 1, 0)
        bounded = (final < np.log(COMMONEST * self.scale)).all(axis=1, keepdims=True)
        lasts = (late > floors) & (late > early - _DECLINE)
        densities, growth, lasts = (
            np.where(bounded, each, np.nan).reshape(starts.shape)
            for each in (np.exp(final), growth / self._round, lasts)
        )
        return Ends(densities, growth, lasts, settled.reshape(-1, count))
