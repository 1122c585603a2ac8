"""The annual plant model, pair by pair, for many sets of parameters at once.

A share g of a species' N seeds germinates, and a share s of the rest survives:

    N_i' = N_i [(1 - g_i) s_i + g_i λ_i h(Σ_j α_ij g_j N_j)]

With g = 1 it is the plain map. A pair's outcome follows from whether each species can invade the
other, which has a closed form wherever the resident settles.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from isocline.data.experiment import Array, Mask
from isocline.dynamics.community import Community
from isocline.dynamics.ensemble import Ensemble
from isocline.dynamics.equations import Equations, density, parameter
from isocline.dynamics.equilibria import (
    COEXISTENCE,
    EXTINCTION,
    FOUNDER_CONTROL,
    NEUTRAL,
    NEUTRALITY,
    UNDETERMINED,
)
from isocline.models.crowding import crowding_that_divides, log_share, log_share_slope

_SETTLING, _GENERATIONS = 200, 1000


@dataclass(frozen=True, eq=False)
class AnnualPlants:
    """`fecundity` (λ) and `power` are (set, species), and the bank's rates may be. NaN is unknown.

    `effects` is (set, affected species, neighbour), on the crowding of `models.crowding`. A species
    whose plants would outnumber `most` is taken to have no limit that the data could show.
    """

    species: tuple[str, ...]
    fecundity: Array
    effects: Array
    power: Array
    germination: Array
    survival: Array
    most: float = np.inf

    @property
    def known(self) -> Mask:
        """Which effects have a value in the first set."""
        return np.isfinite(self.effects[0])

    @cached_property
    def _carried(self) -> Array:
        return (1 - self._sprouting) * self.survival

    @cached_property
    def _sprouting(self) -> Array:
        return np.broadcast_to(self.germination, self.fecundity.shape)

    @cached_property
    def eta(self) -> Array:
        """Seeds made for each seed lost from the bank, without competition."""
        return self.fecundity * self.germination / (1 - self._carried)

    @property
    def growth_alone(self) -> Array:
        """The log of the factor by which a generation without neighbours multiplies the seeds."""
        return np.log(self._carried + self.germination * self.fecundity)

    @cached_property
    def _within(self) -> Array:
        return np.einsum("sii->si", self.effects)

    @cached_property
    def _tolerated(self) -> Array:
        """The crowding at which a species just replaces itself, if it can and it limits itself."""
        limited = (self.eta > 1) & (self._within > 0)
        crowding = crowding_that_divides(self.eta, self.power)
        with np.errstate(all="ignore"):
            return np.where(limited & (crowding / self._within <= self.most), crowding, np.nan)

    @cached_property
    def carrying_capacity(self) -> Array:
        """In seeds, before they germinate."""
        return self._tolerated / self._within / self.germination

    @cached_property
    def cycles(self) -> Mask:
        """Whether a species alone overshoots its carrying capacity for ever."""
        slope = log_share_slope(self._tolerated, self.power)
        return 1 + (1 - self._carried) * self._tolerated * slope < -1

    def _growth(self, own: int, crowding: Array, sets: Mask | slice = slice(None)) -> Array:
        """The log of the factor by which a generation multiplies the seeds."""
        with np.errstate(all="ignore"):
            made = np.log(self._sprouting[sets, own] * self.fecundity[sets, own])
            made = made + log_share(crowding, self.power[sets, own])
            return np.logaddexp(np.log(self._carried[sets, own]), made)

    def _orbit(self, own: int) -> Array:
        """A species' crowding of itself (generation, set), in the sets where it cycles."""
        sets = self.cycles[:, own]
        logs = [np.log(0.95 * self._tolerated[sets, own])]
        for _ in range(_SETTLING + _GENERATIONS - 1):
            logs.append(logs[-1] + self._growth(own, np.exp(logs[-1]), sets))
        return np.exp(logs[_SETTLING:])

    @cached_property
    def invasion_rates(self) -> Array:
        """(set, invader, resident): mean log growth when rare, along the resident's attractor."""
        rates = np.full(self.effects.shape, np.nan)
        # Weights that fade at both ends keep an unfinished cycle from counting.
        fading = np.hanning(_GENERATIONS) / np.hanning(_GENERATIONS).sum()
        for resident in range(len(self.species)):
            sets = self.cycles[:, resident]
            orbit = self._orbit(resident) if sets.any() else None
            for own in set(range(len(self.species))) - {resident}:
                with np.errstate(all="ignore"):
                    relative = self.effects[:, own, resident] / self._within[:, resident]
                    rate = self._growth(own, relative * self._tolerated[:, resident])
                # Ricker's rate is linear in a resident whose mean is its capacity, even in chaos.
                linear = np.isinf(self.power).all() and not self._carried[:, [own, resident]].any()
                if orbit is not None and not linear:
                    rate[sets] = fading @ self._growth(own, relative[sets] * orbit, sets)
                rates[:, own, resident] = rate
        return rates

    def outcomes(self, first: int, second: int) -> np.ndarray:
        """The long-run result for these two alone, in the words of `Community.outcome`."""
        pair = [first, second]
        rates = self.invasion_rates[:, pair, pair[::-1]]
        invades, fails = rates > NEUTRAL, rates < -NEUTRAL
        persists, dies = np.isfinite(self._tolerated[:, pair]), self.eta[:, pair] <= 1
        # One that dies out alone might be kept going by a neighbour that helps it.
        doomed = dies & (fails | (dies[:, ::-1] & (self.effects[:, pair, pair[::-1]] >= 0)))
        wins = persists & ((invades & fails[:, ::-1]) | doomed[:, ::-1])
        # Species that help each other more than they limit themselves grow without bound.
        between = self.effects[:, pair, pair[::-1]]
        runaway = (between < 0).all(axis=1) & (between.prod(1) >= self._within[:, pair].prod(1))
        cases = {
            COEXISTENCE: invades.all(axis=1) & ~runaway,
            FOUNDER_CONTROL: fails.all(axis=1),
            NEUTRALITY: (np.abs(rates) <= NEUTRAL).all(axis=1),
            EXTINCTION: doomed.all(axis=1),
        }
        words = [*cases, *(f"{self.species[own]} wins" for own in pair)]
        return np.select([*cases.values(), *wins.T], words, UNDETERMINED)

    def fluctuates(self, first: int, second: int) -> Mask:
        """Whether a state in which the pair may end is known to be a cycle or chaos."""
        outcome, pair = self.outcomes(first, second), [first, second]
        result = np.zeros(len(outcome), dtype=bool)
        for own in pair:
            ends_alone = np.isin(outcome, [FOUNDER_CONTROL, f"{self.species[own]} wins"])
            result |= ends_alone & self.cycles[:, own]
        sets = np.flatnonzero(outcome == COEXISTENCE)
        effects, crowding = self.effects[sets][:, pair][:, :, pair], self._tolerated[sets][:, pair]
        plants = np.linalg.pinv(effects) @ crowding[..., None]
        slopes = (1 - self._carried[sets][:, pair]) * log_share_slope(
            crowding, self.power[sets][:, pair]
        )
        jacobian = np.eye(2) + plants * slopes[..., None] * effects
        result[sets] = np.abs(np.linalg.eigvals(jacobian)).max(axis=1, initial=0) > 1
        return result

    def overlap_and_ratio(
        self, first: int, second: int, *, limits: bool = False
    ) -> tuple[Array, Array]:
        """For Beverton-Holt: Godoy and Levine's niche overlap ρ, and the fitness ratio.

        ρ = sqrt(α12 α21 / (α11 α22)), and the ratio of the first species over the second is
        (η1 - 1)/(η2 - 1) sqrt(α21 α22 / (α11 α12)). They coexist if it lies between ρ and 1/ρ.
        Both are NaN with facilitation, and the ratio also unless both species persist alone.
        With `limits` they are then 0 or infinite instead, as they became on the way there.
        """
        pair = [first, second]
        within, between = self._within[:, pair], self.effects[:, pair, pair[::-1]]
        surplus = self.eta[:, pair] - 1
        if limits:
            within, between, surplus = within.clip(0), between.clip(0), surplus.clip(0)
        else:
            within = np.where((within > 0) & (between >= 0), within, np.nan)
            surplus = np.where(surplus > 0, surplus, np.nan)
        with np.errstate(all="ignore"):
            overlap = np.sqrt(between.prod(axis=1) / within.prod(axis=1))
            fitness = surplus / np.sqrt(within * between)
            return overlap, fitness[:, 0] / fitness[:, 1]

    def community(self, members: list[int]) -> Community:
        """Some of the species together, in the first set."""
        return self.ensemble(members).community

    def ensemble(self, members: list[int]) -> Ensemble:
        """Some of the species together. Densities are seeds."""
        size, rates, columns = len(members), [], []
        for place, own in enumerate(members):
            first = place * (size + 3)
            carried, made, power, *effects = map(parameter, range(first, first + size + 3))
            crowding = sympy.Add(*(effect * density(k) for k, effect in enumerate(effects)))
            ricker = np.isinf(self.power[0, own])
            log_output = -crowding if ricker else -power * sympy.log(1 + crowding / power)
            if self._carried[:, own].any():
                rates.append(sympy.log(carried + made * sympy.exp(log_output)))
            else:
                rates.append(sympy.log(made) + log_output)
            columns += [
                self._carried[:, own],
                self._sprouting[:, own] * self.fecundity[:, own],
                np.nan_to_num(self.power[:, own], posinf=1.0),
                self.effects[:, own, members] * self._sprouting[:, members],
            ]
        values, names = np.column_stack(columns), tuple(self.species[own] for own in members)
        scale = np.nan_to_num(np.nanmedian(self.carrying_capacity[:, members], axis=0), nan=1.0)
        equations = Equations(tuple(rates), values.shape[1], "map")
        return Ensemble(Community(names, equations, values[0], scale), values, scale)
