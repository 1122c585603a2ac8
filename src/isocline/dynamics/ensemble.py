"""What follows from many sets of parameter values: a fit's estimate, or its resamples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isocline.data.experiment import Array, Mask, Transfers
from isocline.dynamics.assembly import Assembly
from isocline.dynamics.community import Community
from isocline.dynamics.delays import critical_lags
from isocline.dynamics.equations import lagged
from isocline.dynamics.equilibria import FEW_SPECIES, Equilibria, find_equilibria
from isocline.dynamics.long_run import LongRun
from isocline.progress import working


@dataclass(frozen=True, eq=False)
class Ensemble:
    """`community` with each row of `values` in turn. Results have a row per set.

    Parameters
    ----------
    community : Community
        The species, equations and scale, without lags.
    values : ndarray
        A row for each set, laid out as `community.values`.
    centre : ndarray
        Of several stable equilibria, `equilibrium` is the one nearest these densities.
    lags : ndarray, optional
        One lag for each set, on every species' whole rate.
    known : ndarray of bool, optional
        (species, species): the effects that data have measured.
    transfers : Transfers, optional
    pauses : ndarray, optional
        (set, species): the lag phase that follows each transfer.
    whole : bool, default True
        Whether every effect has a value. If not, there is no equilibrium of all the species.
    """

    community: Community
    values: Array
    centre: Array
    lags: Array | None = None
    known: Mask | None = None
    transfers: Transfers | None = None
    pauses: Array | None = None
    whole: bool = True

    @property
    def assembled(self) -> bool:
        """Whether outcomes come from `assembly`, and not from the equilibria of every subset."""
        many = len(self.community.species) > FEW_SPECIES and self.lags is None
        return many or self.transfers is not None

    @cached_property
    def assembly(self) -> Assembly:
        community, size = self.community, len(self.community.species)
        known = np.ones((size, size), dtype=bool) if self.known is None else self.known
        return Assembly(
            community.species, community.equations, self.values, community.scale, self.alone,
            known, self.transfers, self.pauses,
        )  # fmt: skip

    @cached_property
    def alone(self) -> Equilibria:
        """The equilibria of each species by itself, at least, without any transfers."""
        community = self.community
        if self._is_community:
            return community.alone
        if not self.assembled:
            return self.all_equilibria
        return find_equilibria(community.equations, self.values, community.scale, sizes=(0, 1))

    @property
    def _is_community(self) -> bool:
        return len(self.values) == 1 and np.array_equal(self.values[0], self.community.values)

    @cached_property
    def all_equilibria(self) -> Equilibria:
        if self._is_community:
            return self.community.all_equilibria
        return find_equilibria(self.community.equations, self.values, self.community.scale)

    @cached_property
    def carrying_capacity(self) -> Array:
        return self.alone.carrying_capacities()

    @cached_property
    def equilibrium(self) -> Array:
        """The stable densities of all the species together, or NaN."""
        if not self.whole:
            return np.full((len(self.values), len(self.centre)), np.nan)
        if not self.assembled:
            return self.all_equilibria.coexisting(self.centre)
        densities = self.assembly.densities
        return np.where((densities > 0).all(axis=1, keepdims=True), densities, np.nan)

    @cached_property
    def long_run(self) -> LongRun:
        community, equilibria = self.community, self.all_equilibria
        equations, values = community.equations, self.values
        cycling = np.zeros(len(equilibria.rows), dtype=bool)
        if self.lags is not None:
            points = np.where(equilibria.settled[:, None], equilibria.densities, np.nan)
            limits = critical_lags(equations, values[equilibria.rows], points)
            cycling = self.lags[equilibria.rows] > limits
            values = np.column_stack([values, *[self.lags] * equations.size])
            equations = lagged(equations)
        return LongRun(community.species, equations, values, community.scale, equilibria, cycling)

    @cached_property
    def _verdicts(self) -> tuple[list[str], Mask]:
        with working("Judging outcomes"):
            return self.long_run.outcomes()

    @property
    def outcomes(self) -> list[str]:
        """The long-run result in words, as `Community.outcome` gives it."""
        return self.assembly.community_outcomes if self.assembled else self._verdicts[0]

    @property
    def fluctuating(self) -> Mask:
        """Whether a state in which the populations may end is a cycle or chaos."""
        return self.assembly.fluctuating if self.assembled else self._verdicts[1]

    def growth(self, densities: Array) -> Array:
        equations = self.community.equations
        return equations.growth(np.maximum(densities, equations.absent), self.values)

    @cached_property
    def invasion_rate(self) -> Array:
        """For a pair: mean growth when rare, along the other species' attractor."""
        if self.assembled:
            return self.assembly.invasion_rates[:, [0, 1], [1, 0]]
        with working("Finding invasion rates"):
            return self.long_run.invasion_rates

    @cached_property
    def growth_alone(self) -> Array:
        """Of each species when it is rare and has no competitor, less any loss at transfers."""
        alone = self.growth(np.zeros(len(self.community.species)))
        if self.transfers:
            awake = 1 - (0 if self.pauses is None else self.pauses / self.transfers.every)
            alone = alone * awake + np.log(self.transfers.fraction) / self.transfers.every
        return alone

    @cached_property
    def niche_and_fitness(self) -> Array:
        """For a pair: 1 - sqrt(S1 S2) and sqrt(S2 / S1), after Carroll, Cardinale & Nisbet (2011).

        S is the share of its growth when rare that a species loses to the resident. Both are NaN
        unless each species grows at a finite rate alone, has a capacity, and is harmed.
        """
        alone = self.growth_alone
        with np.errstate(all="ignore"):
            lost = 1 - self.invasion_rate / alone
            lost[~((alone > 0) & np.isfinite(alone) & (lost > 0)).all(axis=1)] = np.nan
            return np.stack([1 - np.sqrt(lost.prod(axis=1)), np.sqrt(lost[:, 1] / lost[:, 0])], -1)
