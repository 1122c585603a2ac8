"""The quantities that are derived from a fit, for its estimate and its resamples alike."""

from collections.abc import Callable

import numpy as np

from isocline.data.experiment import Array
from isocline.data.study import Observed
from isocline.dynamics.ensemble import Ensemble
from isocline.errors import InputError

CAPACITY, EQUILIBRIUM, RETURN_RATE = "carrying capacity", "equilibrium", "return rate"
INVASION, NICHE, FITNESS = "invasion rate", "niche difference", "fitness ratio"
# In place of a species, for what belongs to the pair.
PAIR = "(pair)"
CARROLL = {
    NICHE: "Carroll's, 1 - sqrt(S1 S2), where S is the share of its growth when rare that a "
    "species loses to the other",
    FITNESS: "Carroll's, sqrt(S2 / S1)",
}


def derived(ensemble: Ensemble) -> dict[tuple[str, str], Array]:
    """(species, quantity) -> a value per parameter set, NaN where it does not exist."""
    species = ensemble.community.species
    blocks = {
        CAPACITY: ensemble.carrying_capacity,
        RETURN_RATE: ensemble.alone.return_rates(),
    }
    if len(species) > 1 and ensemble.whole:
        blocks[EQUILIBRIUM] = ensemble.equilibrium
    if len(species) == 2:
        blocks[INVASION] = ensemble.invasion_rate
    result = {
        (name, quantity): block[:, own]
        for own, name in enumerate(species)
        for quantity, block in blocks.items()
    }
    if len(species) == 2:
        result[PAIR, NICHE], result[PAIR, FITNESS] = ensemble.niche_and_fitness.T
    return result


def total_error(ensemble: Ensemble, observed: Observed) -> Array:
    """The errors of the carrying capacities plus the distance between the equilibria.

    Only what was observed counts. It is NaN where the model lacks something that was.
    """
    if not observed.carrying_capacity and not observed.equilibrium:
        raise InputError("Total error needs an observed carrying capacity or equilibrium.")
    species = ensemble.community.species

    def gaps(predicted: Array, measured: dict[str, float]) -> Array:
        for name in measured.keys() - set(species):
            raise InputError(f"{name!r} was observed, but is not one of {', '.join(species)}.")
        return predicted[:, [species.index(name) for name in measured]] - list(measured.values())

    capacities = gaps(ensemble.carrying_capacity, dict(observed.carrying_capacity))
    together = gaps(ensemble.equilibrium, dict(observed.equilibrium))
    return np.abs(capacities).sum(axis=1) + np.linalg.norm(together, axis=1)


def continued(name: Callable[[Array], Array], estimates: Array, draws: Array) -> Array:
    """The named parameters of `draws`, infinite where they lie beyond a pole.

    As theta falls through 0, r grows without bound and returns from minus infinity. Such a draw is
    further out than any large r, so it must count in the upper tail, not the lower.
    """
    start, named = name(estimates), name(draws)
    rows, columns = np.nonzero(~(np.sign(named) * np.sign(start) > 0) & np.isfinite(start))
    near, far = np.zeros(len(rows)), np.ones(len(rows))

    def along(share: Array) -> Array:
        points = estimates + share[:, None] * (draws[rows] - estimates)
        return name(points)[np.arange(len(rows)), columns]

    for _ in range(20 if len(rows) else 0):
        middle = (near + far) / 2
        same_side = np.sign(along(middle)) * np.sign(start[columns]) > 0
        near, far = np.where(same_side, middle, near), np.where(same_side, far, middle)
    edge, end = along(near), named[rows, columns]
    pole = np.abs(edge) > 100 * np.abs(start[columns])
    named[rows, columns] = np.where(
        pole, np.copysign(np.inf, edge), np.where(np.isnan(end), edge, end)
    )
    return named
