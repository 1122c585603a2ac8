"""The cultures that could be grown, within the user's limits."""

from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from isocline.data.experiment import Array, Experiment, Indices, Neighbourhoods, Response
from isocline.errors import InputError
from isocline.forecasting.cultures import started

# Shares of the highest density, for one species or a pair; and of a resident among many.
_LEVELS = np.array([0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 1])
_AMONG_MANY = np.array([0.02, 0.3, 1])


@dataclass(frozen=True, eq=False)
class Candidates:
    """`initial` has a row per culture. For neighbourhoods it counts the neighbours of `focal`."""

    like: Experiment
    initial: Array
    focal: Indices | None = None

    def __len__(self) -> int:
        return len(self.initial)

    def select(self, rows: Indices) -> "Candidates":
        return Candidates(
            self.like, self.initial[rows], None if self.focal is None else self.focal[rows]
        )

    @property
    def cultures(self) -> Experiment:
        return started(self.like, self.initial, self.focal)

    def distinct(self) -> tuple["Candidates", Indices]:
        """Each different one, and how often it occurs."""
        rows = self.initial if self.focal is None else np.column_stack([self.focal, self.initial])
        _, first, counts = np.unique(rows, axis=0, return_index=True, return_counts=True)
        return self.select(first), counts

    def distances(self, other: "Candidates", highest: Array) -> Array:
        """(candidate, other), in roots of shares of the highest densities. Presence counts too."""
        mine, theirs = (
            np.hstack([np.sqrt(each.initial / highest), 0.5 * (each.initial > 0)])
            for each in (self, other)
        )
        squares = (mine**2).sum(axis=1)[:, None] + (theirs**2).sum(axis=1) - 2 * mine @ theirs.T
        if self.focal is not None and other.focal is not None:
            squares += 2 * (self.focal[:, None] != other.focal)
        return np.sqrt(squares.clip(0))

    def evenly(self, count: int, highest: Array) -> "Candidates":
        """From the last, each the farthest from those already taken."""
        chosen, nearest = [len(self) - 1], np.full(len(self), np.inf)
        while len(chosen) < count:
            apart = self.distances(self.select(np.array(chosen[-1:])), highest)[:, 0]
            # Once all are taken, they are taken again.
            nearest = np.minimum(nearest, apart) if len(chosen) % len(self) else apart
            chosen.append(int(nearest.round(6).argmax()))
        return self.select(np.array(chosen))


def grown(data: Experiment) -> Candidates:
    """The starts of the pilot's own cultures."""
    if isinstance(data, Neighbourhoods):
        return Candidates(data, data.neighbours, data.focal)
    if isinstance(data, Response):
        return Candidates(data, data.initial)
    # A species that was added late counts as if it had started with the others.
    firsts = [
        [counts[counts > 0][:1].sum() for counts in np.where(each.counted, each.counts, 0).T]
        for each in data.cultures
    ]
    return Candidates(data, np.array(firsts))


def highest_densities(data: Experiment, limit: float | None) -> Array:
    """The user's limit, or else the densest that each species has been seen to start or to grow."""
    if limit is not None:
        if not 0 < limit < np.inf:
            raise InputError(f"--max-density is {limit:g}. Give a number above 0.")
        return np.full(len(data.species), float(limit))
    if isinstance(data, Response):
        return np.maximum(grown(data).initial.max(axis=0), 1e-300)
    counts = np.vstack([np.where(each.counted, each.counts, 0) for each in data.cultures])
    return counts.max(axis=0)


def possible(data: Experiment, highest: Array, *, mixed_only: bool = False) -> Candidates:
    """A grid for one or two species. For more: each alone, and each beside each other."""
    count, each = len(data.species), np.eye(len(data.species))
    if isinstance(data, Neighbourhoods):
        levels = _LEVELS if count < 3 else np.array([0, 0.1, 0.35, 1])
        shares = (levels[:, None, None] * each).reshape(-1, count)
        focal = np.repeat(np.arange(len(data.measured)), len(shares))
        initial = _rounded(np.tile(shares, (len(data.measured), 1)), highest, data)
        return Candidates(data, initial, focal).distinct()[0]
    if count < 3:
        # A pilot that started sparser than the grid would otherwise see more of the growth.
        starts = grown(data).initial
        least = np.where(starts > 0, starts, np.inf).min(axis=0) / highest
        grids = [np.append(_LEVELS, x) if x < _LEVELS[1] / 1.5 else _LEVELS for x in least]
        shares = np.array(list(product(*grids)))
    else:
        pairs = list(permutations(each, 2))
        mixtures = [
            _AMONG_MANY[0] * a + level * b for a, b in pairs for level in (_AMONG_MANY[0], 1)
        ]
        shares = np.vstack(
            [*(level * each for level in _AMONG_MANY), *mixtures, np.full(count, 0.3 / count)]
        )
    initial = _rounded(shares, highest, data)
    measured = len(data.measured) if isinstance(data, Response) else count
    useful = initial.all(axis=1) if mixed_only else initial[:, :measured].any(axis=1)
    return Candidates(data, initial[useful]).distinct()[0]


def _rounded(shares: Array, highest: Array, data: Experiment) -> Array:
    """To two digits and within the limit, and to whole individuals where the pilot has them."""
    densities = shares * highest
    unit = 10 ** (np.floor(np.log10(np.where(densities > 0, densities, 1))) - 1)
    if (grown(data).initial % 1 == 0).all():
        if (highest < 1).all():
            raise InputError(
                "These data count whole individuals. Give a --max-density of 1 or more."
            )
        unit = np.maximum(unit, 1)
    steps = np.minimum(np.maximum(np.round(densities / unit), 1), np.floor(highest / unit + 1e-9))
    return np.vectorize(lambda x: float(f"{x:.3g}"))(np.where(shares > 0, steps * unit, 0))
