"""Conditions that change a model's growth and its competition.

Each coefficient is linear in a covariate, and a map's factor when rare is log-linear. One that
changes within a culture multiplies all of a species' competition alike instead, as a change of K
does. The design is 0 at the chosen conditions, so the model's own values are those that hold there.
Exponents, such as theta, are the same everywhere.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import cast

import numpy as np
from scipy.special import chdtrc

from isocline.data.experiment import Array, Covariate, Experiment, Indices
from isocline.fitting.designs.blocks import block_codes, slot_rows
from isocline.fitting.least_squares import inverse
from isocline.fitting.parameterisation import Parameterisation
from isocline.fitting.parameters import MODEL, Block, Design, Parameters
from isocline.fitting.predictors.censuses import design_matrix, terms_of
from isocline.fitting.predictors.filter import Filter
from isocline.fitting.predictors.variation import KINDS
from isocline.fitting.problem import Problem
from isocline.fitting.solvers.optimum import Optimum
from isocline.fitting.solvers.variance_components import location_of
from isocline.models.form import Form
from isocline.policy import PREDICTIVE_COLUMN

GROWTH, COMPETITION = "growth", "competition"
CURVED = {role: f"{role}, curved" for role in (GROWTH, COMPETITION)}
# Beyond this, a covariate changes all the effects of other species on one species alike.
_MOST_SPECIES_PAIR_BY_PAIR = 3


def surroundings(experiment: Experiment) -> Array:
    """A row for each culture, which is the same for cultures in the same block and conditions."""
    columns = [design_matrix(each) for each in experiment.covariates.values()]
    return np.column_stack([block_codes(experiment), *columns])


def block_name(column: str, role: str) -> str:
    return f"effect of {column} on {role}"


def with_covariates(
    found: Optimum, experiment: Experiment, fitted: Parameterisation, first: str = GROWTH
) -> Optimum:
    """With the straight effects of the experiment's covariates added, at 0.

    One that changes goes with time, and so with density, where effects on growth and on competition
    would blur each other. It starts with the role `first` alone.
    """
    problem, covariates = found.problem, experiment.covariates
    if terms := sum(terms_of(each).shape[1] for each in covariates.values() if each.changes):
        kalman = cast(Filter, problem.predictor)
        constants = np.pad(problem.parameters.constants, [(0, 0), (0, terms * kalman.movable)])
        kalman = replace(kalman, scaled=tuple(_slots(fitted)[COMPETITION][0]))
        parameters = replace(problem.parameters, constants=constants)
        problem = replace(problem, parameters=parameters, predictor=kalman)
    blocks = _in_problem(problem, experiment, fitted)
    wanted = [
        blocks[block_name(column, role)]
        for column, covariate in covariates.items()
        for role in ((first,) if covariate.changes else (GROWTH, COMPETITION))
    ]
    return replace(found, problem=problem).extended(wanted)


def with_needed_effect(
    found: Optimum, experiment: Experiment, fitted: Parameterisation, roles: Sequence[str]
) -> Optimum:
    """With the one effect that is most clearly missing added at 0; or else `found` itself."""
    tests = missing_effects(found, experiment, fitted, roles)
    chances = {block: chdtrc(len(block), statistic) for block, statistic in tests.items()}
    needed = sorted((b for b in chances if chances[b] < PREDICTIVE_COLUMN), key=chances.__getitem__)
    return found.extended(needed[:1]) if needed else found


def missing_effects(
    found: Optimum, experiment: Experiment, fitted: Parameterisation, roles: Sequence[str]
) -> dict[Block, float]:
    """The score statistic of each effect that the fit lacks. A curve waits for its line."""
    there, tests = {block.name for block in found.problem.parameters.blocks}, {}
    wanted = {
        block_name(column, CURVED[role] if block_name(column, role) in there else role)
        for column in experiment.covariates
        for role in roles
    }
    for name, block in _in_problem(found.problem, experiment, fitted).items():
        if len(block) and name in wanted - there:
            trial, own = found.extended([block]), slice(-len(block), None)
            total, slope, curvature = (x[0] for x in trial.problem.quadratic(trial.values[None]))
            spread = inverse(curvature[np.ix_(*[location_of(trial.problem)] * 2)])[own, own]
            variance = total / len(trial.problem) if trial.problem.likelihood.squares else 1.0
            tests[block] = float(slope[own] @ spread @ slope[own] / variance)
    return tests


def moved_estimates(
    fitted: Parameterisation,
    parameters: Parameters,
    values: Array,
    conditions: Mapping[str, Covariate],
) -> Array:
    """The working parameters (set, condition, parameter), from rows of all a fit's values."""
    count, species = len(next(iter(conditions.values())).values), len(fitted.species)
    width, scaled = fitted.size + len(KINDS) * species, _slots(fitted)[COMPETITION][0]
    blocks = {MODEL: Block.common(MODEL, np.arange(fitted.size), count, -np.inf, np.inf)}
    for column, covariate in conditions.items():
        terms = terms_of(covariate)
        offsets = np.full(terms.shape[1], width * covariate.changes)
        blocks |= _effects(fitted, column, covariate, terms, offsets)
    used = tuple(blocks[block.name] for block in parameters.blocks if block.name in blocks)
    own = values[:, parameters.places(*blocks)]
    slots, changing = np.split(
        Parameters(used, np.zeros((count, 2 * width))).in_cultures(own), 2, 2
    )
    slots = np.where(np.isin(np.arange(width), scaled), slots * np.exp(changing), slots + changing)
    working = fitted.working(slots).copy()
    working[..., : len(fitted.form.linear)] *= np.exp(slots[..., -species:, None])
    return working.reshape(len(values), count, -1)


def _in_problem(problem: Problem, data: Experiment, fitted: Parameterisation) -> dict[str, Block]:
    """A covariate that changes has slots of its own, which the filter weighs census by census."""
    rows, earlier = slot_rows(problem), 0
    blocks: dict[str, Block] = {}
    for column, covariate in data.covariates.items():
        terms = terms_of(covariate)[rows]
        offsets = np.zeros(terms.shape[1], dtype=np.int64)
        if covariate.changes:
            kalman = cast(Filter, problem.predictor)
            offsets = kalman.width + kalman.movable * (earlier + np.arange(len(offsets)))
            terms, earlier = np.ones(terms.shape), earlier + len(offsets)
        blocks |= _effects(fitted, column, covariate, terms, offsets)
    return blocks


def _effects(
    fitted: Parameterisation, column: str, covariate: Covariate, terms: Array, offsets: Indices
) -> dict[str, Block]:
    """For `terms` (culture, term), each of which moves the slots from its entry of `offsets` on."""
    blocks, straight = {}, max(len(covariate.levels) - 1, 1)
    for role, (slots, places) in _slots(fitted).items():
        if role == COMPETITION and covariate.changes:
            places = slots // len(fitted.form.working)
        for kind, own in {role: slice(straight), CURVED[role]: slice(straight, None)}.items():
            matrix, count = terms[:, own], places.max(initial=-1) + 1
            rows, which = np.nonzero(matrix)
            design = Design(
                rows.repeat(len(slots)),
                (offsets[own][which, None] + slots).ravel(),
                (which[:, None] * count + places).ravel(),
                matrix[rows, which].repeat(len(slots)),
            )
            limits, name = np.full(count * matrix.shape[1], np.inf), block_name(column, kind)
            blocks[name] = Block(name, -limits, limits, design)
    return blocks


def _slots(fitted: Parameterisation) -> dict[str, tuple[Indices, Indices]]:
    """For each role, the slots that a covariate moves, and which of its effects moves each."""
    form, count, found = fitted.form, len(fitted.species), {}
    for role, columns in _roles(form).items():
        effects = np.arange(len(columns))
        if len(form.densities) > _MOST_SPECIES_PAIR_BY_PAIR:
            rivals = [form.is_weight(k, form.densities[1:]) for k in columns]
            effects = np.unique(np.where(rivals, -1, effects), return_inverse=True)[1]
        own = np.arange(count)[:, None]
        slots = own * len(form.working) + np.array(columns, dtype=np.int64)
        found[role] = slots.ravel(), (own * len(set(effects)) + effects).ravel()
    if fitted.model.kind == "map" and form.separation.offset == 0:
        found[GROWTH] = fitted.size + KINDS.index("vigour") * count + np.arange(count), own.ravel()
    return found


@cache
def _roles(form: Form) -> dict[str, list[int]]:
    """A term that grows with density is competition, as is the weight of a density in any term."""
    roles: dict[str, list[int]] = {GROWTH: [], COMPETITION: []}
    for place, basis in enumerate(form.separation.bases):
        shaped = basis.subs(dict.fromkeys(form.shapes, 0.5))
        sparse, dense = (abs(shaped.subs(dict.fromkeys(form.densities, n))) for n in (2, 20))
        roles[COMPETITION if dense > sparse else GROWTH].append(place)
    shapes = range(len(form.linear), len(form.working))
    roles[COMPETITION] += [place for place in shapes if form.is_weight(place, form.densities)]
    return roles
