"""Lotka-Volterra competitors, given or drawn at random, and the geometry of a pair."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from isocline.data.experiment import Array
from isocline.dynamics import Community
from isocline.errors import InputError

_MOST_DRAWS = 5000
SHARES = np.linspace(0.001, 1, 1000)


def competitors(
    species: Sequence[str],
    *,
    K: ArrayLike,
    alpha: ArrayLike,
    r: ArrayLike = 1.0,
    removal: float = 0.0,
) -> Community:
    """Lotka-Volterra competitors.

    Parameters
    ----------
    species : sequence of str
        The names of the species.
    K : float or array_like
        The carrying capacity of all, or of each.
    alpha : array_like
        The effect of each column's species on each row's, with 1 on the diagonal. For a pair it may
        be just (alpha, beta).
    r : float or array_like, default 1.0
        The growth rate when rare of all, or of each.
    removal : float, default 0.0
        A per-capita rate of loss that falls on all alike.

    Returns
    -------
    Community
        The species.

    Examples
    --------
    >>> competitors(["a", "b"], K=(220, 340), alpha=(1, 2.2)).outcome()
    'founder control'
    """
    size, effects = len(species), np.asarray(alpha, dtype=float)
    if size == 2 and effects.shape == (2,):
        effects = np.array([[1, effects[0]], [effects[1], 1]])
    if effects.shape != (size, size) or (np.diag(effects) != 1).any():
        raise InputError(f"Give alpha as {size} rows of {size} numbers, with 1 on the diagonal.")
    rates, capacities = _positive("r", r, size), _positive("K", K, size)
    parameters = {}
    for own, name in enumerate(species):
        parameters[name] = {"r": rates[own], "K": capacities[own]} | {
            "alpha" if size == 2 else f"alpha[{rival}]": effects[own, other]
            for other, rival in enumerate(species)
            if other != own
        }
    return Community.of("lotka-volterra", parameters, removal=removal)


def _positive(name: str, given: ArrayLike, size: int) -> Array:
    values = np.asarray(given, dtype=float)
    if values.shape not in ((), (size,)) or not (values > 0).all():
        raise InputError(f"Give {name} as one positive number, or as {size} of them.")
    return np.broadcast_to(values, size)


def margins(pair: Community) -> Array:
    """The share of its growth when rare that each species keeps among an established rival.

    For Lotka-Volterra competitors these are 1 - alpha K2/K1 and 1 - beta K1/K2.
    """
    return np.array(list(pair.invasion_rates().values())) / pair.growth([0, 0])


def fastest_growth(model: str, **parameters: float) -> tuple[float, float]:
    """The share of its capacity at which a lone population grows fastest, and that growth."""
    alone = Community.of(model, {"N": parameters})
    densities = SHARES * alone.carrying_capacities()["N"]
    growth = densities * alone.growth(densities[:, None])[:, 0]
    return SHARES[growth.argmax()], growth.max()


def balance(community: Community) -> Array:
    """The densities at the one equilibrium that holds every species."""
    found = community.equilibria()
    if len(found) != 1:
        raise InputError(
            f"These values give {len(found)} equilibria with {', '.join(community.species)} all "
            "present, and this calculation needs exactly one. Choose other values."
        )
    return np.array(list(found[0].densities.values()))


def separatrix(pair: Community) -> Array:
    """Points along the border between the starts from which each species wins, from the origin.

    The border is made of the two paths that end at the saddle, so it is traced from there with
    time running backward.
    """
    saddle = balance(pair)
    rates, directions = np.linalg.eig(
        saddle[:, None] * pair.equations.jacobian(saddle, pair.values)
    )
    if np.iscomplexobj(rates) or rates.prod() >= 0:
        raise InputError("There is no separatrix, because the equilibrium is not a saddle.")
    inward = directions[:, rates.argmin()]
    step = 1e-5 * np.sign(inward.sum()) * inward / np.abs(inward / saddle).max()
    reversed_rates = tuple(-rate for rate in pair.equations.rates)
    backward = replace(pair, equations=replace(pair.equations, rates=reversed_rates))
    leaving = 20 / -rates.min()
    falling = leaving + 10 / pair.growth([0, 0]).min()
    inner = backward.simulate(saddle - step, np.linspace(0, falling, 4000)).densities
    outer = backward.simulate(saddle + step, np.linspace(0, leaving, 4000)).densities
    points = np.vstack([inner[::-1], outer])
    return points[np.isfinite(points).all(axis=1)]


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
