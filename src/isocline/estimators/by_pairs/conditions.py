"""Covariates and blocks in one species' regression.

Each effect multiplies λ, the coefficient within the species, or all those between species. A
covariate's effects have a weak prior, since a coefficient near 0 says nothing of its multiplier. A
block's are normal, with a standard deviation that has a half-Cauchy prior.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from isocline.data.experiment import Array, Covariate, Indices, Response
from isocline.errors import CannotFit
from isocline.fitting.designs.blocks import block_factors
from isocline.fitting.designs.covariates import COMPETITION, GROWTH, block_name
from isocline.fitting.predictors.censuses import design_matrix

# The standard deviations that are tried for blocks, and the first.
BLOCK_SPREADS, _FIRST_SPREAD = np.geomspace(0.01, 3, 40), 0.25
# Of a covariate's effect on a log scale, between two levels or over two standard deviations.
_PRIOR_SPREAD = 2.0
_MOST_LEVELS = 200
# Which of λ, the coefficient within the species and those between species an effect multiplies.
_ON_GROWTH, _ON_WITHIN, _ON_BETWEEN, _ON_CROWDING = (1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 1, 1)


@dataclass(frozen=True, eq=False)
class Conditions:
    """`design` is (row, effect), and `acts` (λ, within or between, effect).

    `names` has the set that each effect belongs to. Those of the sets in `random` are blocks'.
    """

    design: Array
    acts: Array
    names: np.ndarray
    random: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.names)

    def select(self, rows: Indices) -> Self:
        return replace(self, design=self.design[rows])

    def logs(self, effects: Array) -> Array:
        """The logs of the three multipliers (kind, set, row), for rows of effects."""
        return (self.acts[:, None] * effects) @ self.design.T

    @property
    def first_precision(self) -> Array:
        spreads = np.where(np.isin(self.names, self.random), _FIRST_SPREAD, _PRIOR_SPREAD)
        return spreads**-2.0


def conditions_of(data: Response, rows: Indices) -> Conditions:
    sets = _covariate_sets({column: each.select(rows) for column, each in data.covariates.items()})
    random = []
    for column, codes in block_factors(data).items():
        levels = np.unique(codes[rows])
        if len(levels) > _MOST_LEVELS:
            raise CannotFit(
                f"{data.source}: one species is in {len(levels):,} blocks of {column}, and the "
                f"limit is {_MOST_LEVELS}. Give --block a column with fewer levels."
            )
        for role, acts in ((GROWTH, _ON_GROWTH), (COMPETITION, _ON_CROWDING)):
            random.append(f"{column}: {role}")
            sets.append((random[-1], 1.0 * (codes[rows, None] == levels), acts))
    return replace(_joined(sets, len(rows)), random=tuple(random))


def conditions_at(covariates: Mapping[str, Covariate]) -> Conditions:
    """Of the covariates alone, whose effects come first."""
    return _joined(_covariate_sets(covariates), len(next(iter(covariates.values())).values))


def _covariate_sets(covariates: Mapping[str, Covariate]) -> list[tuple[str, Array, tuple]]:
    roles = ((GROWTH, _ON_GROWTH), (COMPETITION, _ON_WITHIN), (COMPETITION, _ON_BETWEEN))
    matrices = {column: design_matrix(each) for column, each in covariates.items()}
    return [
        (block_name(column, role), matrix, acts)
        for column, matrix in matrices.items()
        for role, acts in roles
    ]


def _joined(sets: list[tuple[str, Array, tuple]], rows: int) -> Conditions:
    widths = [matrix.shape[1] for _, matrix, _ in sets]
    return Conditions(
        np.hstack([np.empty((rows, 0)), *(matrix for _, matrix, _ in sets)]),
        np.repeat(np.reshape([acts for *_, acts in sets], (-1, 3)), widths, axis=0).T,
        np.repeat(np.array([name for name, *_ in sets], dtype=str), widths),
    )
