"""Who lasts among consumers of one resource, in a chemostat or under serial transfer."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isocline.data.experiment import Array, Mask, Transfers
from isocline.dynamics.equilibria import COEXISTENCE, UNDETERMINED, named_outcome


@dataclass(frozen=True, eq=False)
class Contest:
    """For each set of `traits` (set, trait, species), laid out as in `uptake`.

    With neither `dilution` nor `transfers` nothing renews the resource, and there is no outcome.
    `departures` (set, invader, resident) are added to invasion rates, as shares of the loss rate.
    """

    species: tuple[str, ...]
    traits: Array
    dilution: float = 0.0
    transfers: Transfers | None = None
    departures: Array | float = 0.0

    @property
    def loss(self) -> float:
        """The rate at which a resident must grow, on average."""
        transfers = self.transfers
        return self.dilution - (np.log(transfers.fraction) / transfers.every if transfers else 0)

    @property
    def renewed(self) -> bool:
        return bool(self.loss > 0)

    @cached_property
    def needs(self) -> Array:
        """(set, species): R*, the share of the supply at which growth just makes up the loss."""
        rate, _, half, *_ = self.traits.swapaxes(0, 1)
        with np.errstate(divide="ignore"):
            return half * self.dilution / (rate * (1 + half) - self.dilution).clip(0)

    @cached_property
    def lives(self) -> Mask:
        """(set, species): whether it increases when rare and alone."""
        rate, _, _, lag, *_ = self.traits.swapaxes(0, 1)
        return rate * (1 - lag / self.transfers.every if self.transfers else 1) > self.loss

    @cached_property
    def invasion_rates(self) -> Array:
        """(set, invader, resident), per unit of time. NaN where the resident cannot live."""
        if self.transfers:
            from isocline.dynamics.uptake import gains_under_transfer  # Loads Numba.

            every, fraction = float(self.transfers.every), float(self.transfers.fraction)
            rates = gains_under_transfer(self.traits, every, fraction, float(self.dilution)) / every
        else:
            rate, _, half, *_ = self.traits.swapaxes(0, 1)[..., None]
            left = self.needs[:, None].clip(max=1)
            rates = rate * (1 + half) * left / (half + left) - self.dilution
        exists = self.lives[:, None] & ~np.eye(len(self.species), dtype=bool) & self.renewed
        return np.where(exists, rates + self.departures * self.loss, np.nan)

    def resists(self, members: list[int]) -> Mask:
        """(set, member): whether it lives alone, and keeps all the other members out."""
        rates = self.invasion_rates[:, members][..., members]
        return self.lives[:, members] & ~((rates >= 0) & self.lives[:, members, None]).any(axis=1)

    def outcomes(self, *members: int) -> np.ndarray:
        """Of these species by themselves. Where none of many resists the rest, it is left open."""
        names, alone = [self.species[own] for own in members], np.eye(len(members), dtype=bool)
        found = []
        for lives, resists in zip(self.lives[:, members], self.resists([*members]), strict=True):
            ends = alone[resists] if lives.any() else lives[None]
            if len(ends):
                found.append(named_outcome(set(map(tuple, ends.tolist())), names, False))
            else:
                found.append(COEXISTENCE if len(members) == 2 else UNDETERMINED)
        return np.where(self.renewed, found, UNDETERMINED)

    def fluctuates(self, first: int, second: int) -> Mask:
        return np.zeros(len(self.traits), dtype=bool)
