"""Which experiments are judged pair by pair, and by which method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from isocline.data import Neighbourhoods, Response
from isocline.data.experiment import Array, Experiment, Indices
from isocline.data.files.limits import MAX_PAIRWISE_SPECIES
from isocline.dynamics.equilibria import MOST_SPECIES
from isocline.errors import InputError
from isocline.fitting.likelihood import check_choice
from isocline.fitting.method import (
    FEWEST_SPECIES_TO_SHRINK,
    INTEGRATED,
    SHRUNK,
    Method,
    chosen_method,
)
from isocline.models import Model
from isocline.models.crowding import CROWDING_MODELS


@dataclass(frozen=True)
class PairwiseMethod:
    """`scatter` has the error model and the weights."""

    scatter: Method
    competitive: bool
    shrink: bool

    @property
    def description(self) -> str:
        parts = [self.scatter.description]
        if self.competitive:
            parts.append("coefficients of 0 or more")
        if self.shrink:
            parts.append(SHRUNK)
        return ", ".join(parts)


def densities_around(data: Response) -> Array:
    """What crowds an individual in each row. With totals, the released maps count it too."""
    return data.neighbours if isinstance(data, Neighbourhoods) else data.initial


def meetings(data: Response) -> Indices:
    """(species with outcomes, neighbour): the number of outcomes with that neighbour present."""
    counted = data.counted[:, : len(data.measured)].astype(np.int64)
    return counted.T @ (densities_around(data) > 0)


def is_pairwise(
    experiment: Experiment,
    models: Sequence[Model] | None,
    interactions: str | None = None,
    shrink: str | None = None,
) -> bool:
    """Whether the data or the choices need this analysis. None is the default models."""
    check_choice("interactions", interactions, ("any", "competitive"))
    check_choice("shrink", shrink, ("auto", "none"))
    asked = interactions == "competitive" or shrink == "auto"
    if not isinstance(experiment, Response):
        if interactions == "competitive":
            raise InputError(
                "--interactions competitive is for experiments of one generation, and these data "
                "are not one. Leave it out."
            )
        return False
    if asked or experiment.seed_bank or isinstance(experiment, Neighbourhoods):
        return True
    count = len(experiment.species)
    if count < 3 or np.ptp(experiment.dt) > 0:
        return False
    if models is not None and not any(each in CROWDING_MODELS for each in models):
        return False
    too_many = MOST_SPECIES < count <= MAX_PAIRWISE_SPECIES and not experiment.why_no_dynamics
    return too_many or not meetings(experiment).all()


def pairwise_method(
    data: Response,
    *,
    weights: str | None = None,
    error: str | None = None,
    lag: bool = False,
    seed: int = 0,
    noise: str | None = None,
    step: str | None = None,
    interactions: str | None = None,
    shrink: str | None = None,
    lag_phase: bool | None = None,
) -> PairwiseMethod:
    _check_design(data, step)
    per_individual = isinstance(data, Neighbourhoods)
    if isinstance(data, Neighbourhoods):
        if weights not in (None, "none"):
            raise InputError(f"{data.source}: single individuals have no --weights. Use --error.")
        error = error or _usual_error(data.fitness)
    scatter = chosen_method(
        data, weights=weights, error=error, noise=noise, lag=lag, seed=seed, lag_phase=lag_phase
    )
    if shrink is None and per_individual and len(data.species) >= FEWEST_SPECIES_TO_SHRINK:
        shrink = "auto"
    return PairwiseMethod(
        scatter, interactions == "competitive", shrink == "auto" and len(data.species) > 2
    )


def _usual_error(fitness: Array) -> str:
    if (fitness % 1 == 0).all():
        return "negative-binomial"
    return "log" if fitness.all() else "sqrt"


def _check_design(data: Response, step: str | None) -> None:
    obstacles = {
        "takes one whole generation. Leave out --step": step == INTEGRATED,
        "takes one whole generation, but dt differs between rows": np.ptp(data.dt) > 0,
        f"takes at most {MAX_PAIRWISE_SPECIES} species. Choose some with --species": (
            len(data.species) > MAX_PAIRWISE_SPECIES
        ),
        "needs the species that have outcomes to be listed first": (
            data.species[: len(data.measured)] != data.measured
        ),
    }
    if found := [words for words, applies in obstacles.items() if applies]:
        raise InputError(
            f"{data.source}: the analysis by pairs, which neighbourhoods, a seed bank, "
            f"--interactions and --shrink need, {found[0]}."
        )
