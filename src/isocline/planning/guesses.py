"""With no pilot: a belief about guessed parameters.

A fit to a simulated experiment gives the guess a design and a scatter. That experiment counts for
nothing as evidence.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from isocline.data.experiment import Array, Culture, Experiment, Neighbourhoods, Response, Series
from isocline.dynamics import Community
from isocline.errors import InputError
from isocline.models import Model
from isocline.planning.beliefs import Belief
from isocline.planning.candidates import possible
from isocline.results.entries import fit
from isocline.results.pairwise_fit import PairwiseFit

# How far off a guess may be, and how much less than that the later analysis will assume.
DOUBT, _VAGUE = 0.3, 10.0
_DRAWS = 400
_SOURCE = "the guess"


@dataclass(frozen=True)
class Guess:
    """Parameters that are thought to be about right, and the kind of experiment to plan.

    Parameters
    ----------
    model : Model or str
    parameters : mapping
        For each species, its parameters by name, as for `Community.of`.
    times : array_like, optional
        One time gives a response of that length, and several a series. The default is one step.
    scatter : float, default 0.15
        The standard deviation of a count, as a share of it.
    per_individual : bool, default False
        Plan focal individuals among neighbours.
    """

    model: Model | str
    parameters: Mapping[str, Mapping[str, float]]
    times: ArrayLike = 1.0
    scatter: float = 0.15
    per_individual: bool = False

    def highest(self) -> Array:
        """A little above each carrying capacity."""
        community = Community.of(self.model, self.parameters)
        capacities = np.array(list(community.carrying_capacities().values()))
        return 1.2 * np.where(np.isnan(capacities), community.scale, capacities)


def guessed_belief(guess: Guess, highest: Array, random: np.random.Generator) -> Belief:
    if not 0 < guess.scatter < 2:
        raise InputError(
            f"The scatter is {guess.scatter:g}. Give a share of a count, such as 0.15."
        )
    data = _simulated(guess, highest)
    choices = {"error": "log"} | ({"step": "integrated"} if data.design == "response" else {})
    found = fit(guess.model, data, shrink="none", **choices)  # type: ignore[arg-type]
    centre, sizes = found.estimates, np.abs(found.estimates)
    if isinstance(found, PairwiseFit):
        for own, size in found.apart(sizes[None]).items():
            # λ, and any power, are on a log scale.
            size[0, 0] = size[0, 1 + found.sound[own].ties.shape[1] :] = 1.0
    errors = np.expm1(random.normal(0, DOUBT, (_DRAWS, len(centre))))
    draws = centre + sizes * np.sign(centre) * errors
    return Belief(found, 1.0, centre, np.diag(_VAGUE * DOUBT * sizes), draws)


def _simulated(guess: Guess, highest: Array) -> Experiment:
    """Each culture twice, once above the truth and once below, so that a fit finds the guess."""
    community, times = Community.of(guess.model, guess.parameters), np.union1d(0, guess.times)
    if len(times) < 2 or times[0] < 0:
        raise InputError("Give --times as numbers above 0, counted from the start of a culture.")
    species, count = community.species, len(community.species)
    whole = highest.min() >= 20 or guess.per_individual
    like: Response = Response(
        species,
        np.ceil(highest)[None] + (0 if whole else 0.5),
        np.ones((1, count)),
        times[-1:],
        ("",),
        source=_SOURCE,
    )
    if guess.per_individual:
        if community.kind != "map" or len(times) > 2:
            raise InputError("Focal individuals need a map, such as beverton-holt, and no --times.")
        focal = np.where(np.eye(count), 1.0, np.nan)
        like = Neighbourhoods(
            species, np.eye(count), focal, np.ones(count), species, source=_SOURCE
        )
    starts = possible(like, highest)
    starts = starts.select(
        np.arange(0, len(starts), 3 if count == 2 and len(times) > 2 else 1).repeat(2)
    )
    signs = (-1.0) ** np.arange(len(starts))
    if starts.focal is not None:
        cultures = starts.cultures.vectors()
        outputs = np.exp(community.growth(starts.initial) + guess.scatter * signs[:, None])
        final = np.where(
            starts.focal[:, None] == np.arange(count), outputs * cultures.initial, np.nan
        )
        return replace(cultures, final=final)
    paths = np.array([community.simulate(start, times).densities for start in starts.initial])
    if not np.isfinite(paths).all():
        raise InputError("With these guesses the densities run away. Check their signs and sizes.")
    turns = (-1.0) ** np.arange(len(times) - 1)
    paths[:, 1:] *= np.exp(guess.scatter * np.outer(signs, turns))[..., None]
    paths = np.where(starts.initial[:, None] > 0, paths, np.nan)
    if len(times) == 2:
        return replace(starts.cultures.vectors(), final=paths[:, 1])
    added = np.where(starts.initial > 0, 0.0, np.inf)
    series = tuple(Culture(f"{k}", times, path, added[k]) for k, path in enumerate(paths))
    return Series(species, series, source=_SOURCE, inoculum=True)
