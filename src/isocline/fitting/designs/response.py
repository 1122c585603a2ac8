"""A response experiment as problems: one for each species, or one for them all."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from isocline.data.experiment import Array, Indices, Response, is_additive
from isocline.errors import CannotFit
from isocline.fitting.designs.covariates import surroundings
from isocline.fitting.designs.series import working_block
from isocline.fitting.least_squares import orthonormal
from isocline.fitting.likelihood import ERRORS
from isocline.fitting.method import Method
from isocline.fitting.parameterisation import Parameterisation
from isocline.fitting.parameters import MODEL, Block, Parameters
from isocline.fitting.predictors.censuses import Censuses
from isocline.fitting.predictors.step import Step, Steps
from isocline.fitting.predictors.trajectories import Trajectories
from isocline.fitting.predictors.variation import KINDS
from isocline.fitting.problem import Observations, Problem
from isocline.fitting.solvers.separable import linear_system
from isocline.models import Model
from isocline.models.definition import form_of
from isocline.models.form import OWN, own_first, shape_ranges


def check_design(model: Model, data: Response) -> None:
    """Refuse an experiment from which the model cannot learn each species' effect."""
    if not data.measured or data.species[: len(data.measured)] != data.measured:
        raise CannotFit(
            f"{data.source}: the first species has no outcome, so its growth cannot be fitted. "
            "Add outcomes, or list the species that have them first."
        )
    first = int(is_additive(data) and not (OWN * model.expression).has(OWN))
    for own, name in enumerate(data.measured):
        densities, species = data.initial[data.counted[:, own], first:], data.species[first:]
        for other in np.flatnonzero(np.ptp(densities, axis=0) == 0):
            raise CannotFit(
                f"{data.source}: wherever {name} was counted, {species[other]} started at "
                f"{densities[0, other]:g}, so there are too few distinct densities to measure its "
                "effect. Add other starting densities, or analyse one species with --species. For "
                "a crop's loss of yield, give only its column to --final, and name no model."
            )
        centred = densities - densities.mean(axis=0)
        singular = np.linalg.svd(centred / np.linalg.norm(centred, axis=0), compute_uv=False)
        if len(singular) < len(species) or singular[-1] < 1e-6 * singular[0]:
            raise CannotFit(
                f"{data.source}: the starting densities never vary independently where {name} was "
                "counted (a fixed total or a fixed ratio, say), so competition within and between "
                "species cannot be told apart. Add cultures at another total or ratio."
            )


def step_problem(
    model: Model, data: Response, own: int, method: Method, spread: Array | None = None
) -> Problem:
    """One species by itself. `spread` is each row's standard deviation, for fitted weights."""
    (densities, dt, typical), seen = _outcomes(data, own)
    _check_model(model, data, data.species[own], densities, seen.counts)
    likelihood, weights = ERRORS[method.error], row_weights(data, own, method, spread)
    step = Step(model, densities, dt, typical)
    form = step.form
    limits = np.append(np.full(len(form.linear), np.inf), shape_ranges(form, step.typical)[1])
    block = Block.common(
        MODEL, np.arange(len(limits)), 1, np.where(form.signed, -limits, 0), limits
    )
    observations = replace(seen, weights=weights)
    problem = Problem(
        Parameters((block,), np.zeros((1, len(limits)))), step, likelihood, observations
    )
    if not form.shapes:
        # A parabola through two distinct densities is no estimate, however many rows there are.
        design = linear_system(problem, np.empty((1, 0)))[0][0]
        if np.isinf(np.diag(orthonormal(design)[1])).any():
            raise CannotFit(
                f"{data.species[own]} has too few distinct densities to tell the terms of "
                f"{model.name} apart. Add starting densities, or use a model with fewer terms."
            )
    return problem


@lru_cache(maxsize=16)
def _outcomes(data: Response, own: int) -> tuple[tuple[Array, Array, Array], Observations]:
    """What all the models of one species share, so that a large table is held once."""
    rows, order = np.flatnonzero(data.counted[:, own]), own_first(own, len(data.species))
    seen = Observations(
        data.final[rows, own], np.ones(len(rows)), np.full(len(rows), own), rows, rows
    )
    return (data.initial[rows][:, order], data.dt[rows], typical_densities(data)[order]), seen


def row_weights(data: Response, own: int, method: Method, spread: Array | None) -> Array:
    """What multiplies the residual in each row where this species was counted."""
    rows = np.flatnonzero(data.counted[:, own])
    observed = data.final[rows, own]
    likelihood, weights = ERRORS[method.error], np.ones(len(rows))
    if method.weights in ("variance", "se") and data.se is not None:
        spread = data.se[rows, own] * likelihood.derivative(observed)
        if method.weights == "variance" and data.n is not None:
            spread = spread * np.sqrt(data.n[rows, own])
    if spread is not None:
        weights = 1 / spread
    if method.error == "scaled":
        weights = weights / observed.mean()
    return weights


def joint_steps(problems: Sequence[Problem], data: Response) -> Problem:
    """The species' problems as one, so that they can share values."""
    observations = Observations.joined([each.observations for each in problems])
    cultures = _rows_of_slots(data)
    low, high = (np.concatenate([each.parameters.bounds[k] for each in problems]) for k in (0, 1))
    count = cultures.max() + 1
    block = Block.common(MODEL, np.arange(len(low)), count, low, high)
    constants = np.zeros((count, len(low) + len(KINDS) * len(problems)))
    steps = tuple(each.predictor for each in problems if isinstance(each.predictor, Step))
    predictor = Steps(steps, cultures[observations.cultures])
    return Problem(Parameters((block,), constants), predictor, problems[0].likelihood, observations)


def integrated_problem(
    fitted: Parameterisation, problems: Sequence[Problem], data: Response
) -> Problem:
    """All the species followed together through the step. Replicates are integrated once."""
    observations = Observations.joined([each.observations for each in problems])
    rows, censuses, cultures = distinct_cultures(data)
    nodes, varies = 2 * cultures[observations.cultures] + 1, bool(data.blocks or data.covariates)
    predictor = Trajectories(fitted, censuses, nodes, observations.species, varies, rows=rows)
    constants = np.zeros((rows.max() + 1, predictor.first_start))
    block = working_block(fitted, data.dt, len(constants))[0]
    return Problem(Parameters((block,), constants), predictor, problems[0].likelihood, observations)


def _rows_of_slots(data: Response) -> Indices:
    """For each culture. Those in the same block and conditions share a row."""
    return np.unique(surroundings(data), axis=0, return_inverse=True)[1].ravel()


@lru_cache(maxsize=4)
def distinct_cultures(data: Response) -> tuple[Indices, Censuses, Indices]:
    """The surroundings and the start of each, and which of them each row is."""
    alike = _rows_of_slots(data)
    settings = np.column_stack([data.initial, data.dt, alike])
    _, firsts, cultures = np.unique(settings, axis=0, return_index=True, return_inverse=True)
    return alike[firsts], Censuses.of_steps(data.initial[firsts], data.dt[firsts]), cultures.ravel()


def integration(
    fitted: Parameterisation, initial: Array, dt: Array, varies: bool = False
) -> tuple[Array, Trajectories]:
    """The constant slots of cultures with known starts, and a predictor of all their outcomes."""
    cultures, species = np.divmod(np.arange(initial.size), initial.shape[1])
    predictor = Trajectories(
        fitted, Censuses.of_steps(initial, dt), 2 * cultures + 1, species, varies
    )
    logs = np.log(np.where(initial > 0, initial, 1.0))
    return np.hstack([np.zeros((len(dt), predictor.first_start)), logs]), predictor


def _check_model(
    model: Model, data: Response, name: str, densities: Array, observed: Array
) -> None:
    form = form_of(model, len(data.species))
    if model.kind == "flow" and data.units.differ:
        raise CannotFit(f"{model.name} models a change in density, but the two units differ.")
    if model.kind == "map" and np.ptp(data.dt) > 1e-9 * data.dt.max():
        raise CannotFit(f"{model.name} takes one whole generation, but dt differs between rows.")
    if not form.defined_alone and (densities == 0).any():
        raise CannotFit(
            f"{model.name} is undefined where the competitor is absent, as it is in "
            f"{(densities == 0).any(axis=1).sum()} rows of {name}."
        )
    size, distinct = len(form.working), len(np.unique(densities @ _mixture(densities)))
    if distinct < size or len(observed) <= size:
        short = "distinct densities" if distinct < size else "rows"
        raise CannotFit(
            f"{model.name} has {size} parameters, and {name} has too few {short} for them. It "
            f"needs {size} distinct starts in {size + 1} rows, and has {distinct} in "
            f"{len(observed)}."
        )
    if not observed.any():
        raise CannotFit(
            f"Every outcome of {name} is 0, so there is no growth to describe. To fit the other "
            "species with it as a competitor, leave its outcomes blank."
        )


def typical_densities(data: Response) -> Array:
    return data.initial.sum(axis=0) / np.maximum((data.initial > 0).sum(axis=0), 1)


def _mixture(densities: Array) -> Array:
    """Irrational weights, so that distinct rows have distinct sums."""
    return np.pi ** np.linspace(0, 1, densities.shape[1]) / densities.max(axis=0)
