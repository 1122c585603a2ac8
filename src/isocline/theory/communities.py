"""Many competitors with coefficients drawn at random."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from isocline.data.experiment import Array
from isocline.dynamics import Community
from isocline.errors import InputError
from isocline.theory.pairs import competitors

_MOST_DRAWS = 5000


def draw_effects(rng: np.random.Generator, count: int, size: int, strength: float) -> Array:
    """`count` matrices of competition coefficients, uniform from 0 to twice `strength`."""
    if size < 2 or strength < 0:
        raise InputError("Give two or more species, and a strength that is not negative.")
    effects = rng.uniform(0, 2 * strength, (count, size, size))
    effects[:, range(size), range(size)] = 1
    return effects


def solved(effects: Array) -> Array:
    """Where all the isoclines meet when every K is 1. Some densities may be negative."""
    return np.linalg.solve(effects, np.ones(effects.shape[-1])).astype(float)


def feasible_shares(
    sizes: Sequence[int], strengths: Sequence[float], *, seed: int, draws: int = 1000
) -> pd.DataFrame:
    """The share of random communities, all with equal K, whose equilibrium holds every species.

    `strengths` are mean competition coefficients. Returns a row for each size and a column for each
    strength.
    """
    rng = np.random.default_rng(seed)
    shares = [
        [
            (solved(draw_effects(rng, draws, size, mean)) > 0).all(axis=1).mean()
            for mean in strengths
        ]
        for size in sizes
    ]
    rows, columns = pd.Index(sizes, name="species"), pd.Index(strengths, name="strength")
    return pd.DataFrame(shares, index=rows, columns=columns)


def random_competitors(
    size: int, strength: float, *, seed: int, rates: tuple[float, float] = (0.5, 1.5)
) -> Community:
    """The first random community that is feasible and stable. K is 1, and r uniform in `rates`.

    `strength` is the mean competition coefficient.
    """
    rng = np.random.default_rng(seed)
    r = rng.uniform(*rates, size)
    for effects in draw_effects(rng, _MOST_DRAWS, size, strength):
        densities = solved(effects)
        matrix = -(r * densities)[:, None] * effects
        if (densities > 0).all() and np.linalg.eigvals(matrix).real.max() < 0:
            names = [f"species {number + 1}" for number in range(size)]
            return competitors(names, K=1, alpha=effects, r=r)
    raise InputError(
        f"None of {_MOST_DRAWS} communities of {size} species was feasible and stable. "
        "Choose fewer species or weaker competition."
    )
