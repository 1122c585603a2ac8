"""What follows from many sets of parameter values: a fit's estimate, or its resamples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isocline.data.experiment import Array, Mask
from isocline.dynamics.community import Community
from isocline.dynamics.delays import critical_lags
from isocline.dynamics.equilibria import Equilibria, find_equilibria, outcomes


@dataclass(frozen=True, eq=False)
class Ensemble:
    """`community` with each row of `values` in turn. Results have a row per set.

    Of several stable equilibria, `equilibrium` is the one nearest `centre`. `lags` holds one lag
    per set, on every species' whole rate.
    """

    community: Community
    values: Array
    centre: Array
    lags: Array | None = None

    @cached_property
    def all_equilibria(self) -> Equilibria:
        if len(self.values) == 1 and np.array_equal(self.values[0], self.community.values):
            return self.community.all_equilibria
        return find_equilibria(self.community.equations, self.values, self.community.scale)

    @cached_property
    def carrying_capacity(self) -> Array:
        return self.all_equilibria.carrying_capacities()

    @cached_property
    def equilibrium(self) -> Array:
        return self.all_equilibria.coexisting(self.centre)

    @cached_property
    def cycling(self) -> Mask | None:
        """Which of the equilibria in `all_equilibria` are stable only without the lag."""
        if self.lags is None:
            return None
        equilibria = self.all_equilibria
        points = np.where(equilibria.stable()[:, None], equilibria.densities, np.nan)
        limits = critical_lags(self.community.equations, self.values[equilibria.rows], points)
        return self.lags[equilibria.rows] > limits

    @cached_property
    def outcomes(self) -> list[str]:
        return outcomes(self.all_equilibria, self.community.species, cycling=self.cycling)

    def growth(self, densities: Array) -> Array:
        equations = self.community.equations
        return equations.growth(np.maximum(densities, equations.absent), self.values)

    @cached_property
    def invasion_rate(self) -> Array:
        """For a pair: growth when rare, with the other species at its carrying capacity."""
        capacity = self.carrying_capacity
        residents = [np.where(np.arange(2) == own, 0.0, capacity) for own in (0, 1)]
        return np.stack([self.growth(residents[own])[:, own] for own in (0, 1)], axis=-1)

    @cached_property
    def niche_and_fitness(self) -> Array:
        """For a pair: 1 - sqrt(S1 S2) and sqrt(S2 / S1), after Carroll, Cardinale & Nisbet (2011).

        S is the share of its growth when rare that a species loses to the resident. Both are NaN
        unless each species grows at a finite rate alone, has a capacity, and is harmed.
        """
        alone = self.growth(np.zeros(2))
        with np.errstate(all="ignore"):
            lost = 1 - self.invasion_rate / alone
            lost[~((alone > 0) & np.isfinite(alone) & (lost > 0)).all(axis=1)] = np.nan
            return np.stack([1 - np.sqrt(lost.prod(axis=1)), np.sqrt(lost[:, 1] / lost[:, 0])], -1)
