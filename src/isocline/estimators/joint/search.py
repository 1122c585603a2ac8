"""Set up the problem that an experiment and a method call for, and solve it."""

from dataclasses import replace
from typing import cast

import numpy as np

from isocline.data.experiment import Array, Experiment, Response, Series
from isocline.errors import CannotFit
from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.designs import response, series
from isocline.fitting.designs.blocks import with_blocks
from isocline.fitting.designs.covariates import (
    COMPETITION,
    GROWTH,
    with_covariates,
    with_needed_effect,
)
from isocline.fitting.designs.series import with_lag_phases
from isocline.fitting.designs.weights import fitted_spread
from isocline.fitting.linear_noise import KINDS
from isocline.fitting.method import INTEGRATED, Method
from isocline.fitting.parameterisation import Parameterisation
from isocline.fitting.parameters import NOISE, PERSISTENCE
from isocline.fitting.predictors.filter import NOISES, Filter
from isocline.fitting.predictors.linear_paths import LinearPaths
from isocline.fitting.predictors.trajectories import Trajectories
from isocline.fitting.problem import Problem
from isocline.fitting.solution import Solution
from isocline.fitting.solvers import multistart, reweighting, starts
from isocline.fitting.solvers.multistart import best_with_lag, lag_grid
from isocline.fitting.solvers.optimum import Optimum
from isocline.fitting.solvers.separable import best_step
from isocline.fitting.solvers.starts import pause_guess
from isocline.fitting.solvers.variance_components import with_dispersions, with_effects
from isocline.fitting.store import stored
from isocline.models import Model
from isocline.policy import DECISIVE_LAG_PHASE

_SEARCH_ROWS, _MANY_ROWS = 300, 3000
# The censuses for which noise is first guessed to persist.
_FIRST_PERSISTENCE = 3.0
_IN_BATCHES = {"proportional": 0.01, "environmental": 1e-4}


@stored
def estimate(model: Model, experiment: Experiment, method: Method) -> FittedModel:
    """Raises CannotFit if the model cannot apply to these data."""
    if isinstance(experiment, Response):
        return _response(model, experiment, method)
    return _series(model, experiment, method)


def _response(model: Model, data: Response, method: Method) -> FittedModel:
    response.check_design(model, data)
    count = len(data.measured)
    references, bystanders = response.typical_densities(data)[:count], data.species[count:]
    fitted = Parameterisation(model, data.measured, references, bystanders=bystanders)
    if model.kind == "map":
        method = replace(method, step=None)
    if method.step == INTEGRATED:
        found = _integrated(fitted, data, method)
    else:
        problems = _step_problems(model, data, method)
        optima = [_step(model, *each) for each in zip(data.measured, problems, strict=True)]
        if not data.blocks and not data.covariates:
            parts = tuple(
                Solution.of((name,), each) for name, each in zip(data.measured, optima, strict=True)
            )
            return FittedModel(model, data, method, fitted, parts)
        values = np.concatenate([each.values for each in optima])
        found = Optimum(response.joint_steps(problems, data), values, True)
    found = _with_conditions(found, data, fitted)
    return FittedModel(
        model, data, method, fitted, (Solution.of(data.species[:count], found, apart=True),)
    )


def _with_conditions(found: Optimum, data: Experiment, fitted: Parameterisation) -> Optimum:
    """Covariates are fitted first, so that blocks are left only what those do not explain."""
    if data.covariates and isinstance(data, Response):
        found = with_dispersions(with_covariates(found, data, fitted), 1e-9)
    elif data.covariates:
        roles = (GROWTH, COMPETITION)[: 1 + any(x.changes for x in data.covariates.values())]
        trials = []
        for role in roles:
            straight = multistart.continued(with_covariates(found, data, fitted, role))
            trials.append(_completed(straight, data, fitted, (role,)))
        found = min(trials, key=lambda x: x.problem.totals(x.values[None])[0] + 2 * len(x.values))
        found = _completed(found, data, fitted, (GROWTH, COMPETITION))
    return with_blocks(found, data, fitted) if data.blocks else found


def _completed(
    found: Optimum, data: Experiment, fitted: Parameterisation, roles: tuple[str, ...]
) -> Optimum:
    while (fuller := with_needed_effect(found, data, fitted, roles)) is not found:
        found = multistart.continued(fuller)
    return found


def _step_problems(model: Model, data: Response, method: Method) -> list[Problem]:
    return [
        response.step_problem(
            model,
            data,
            own,
            method,
            fitted_spread(data, own) if method.weights == "fitted" else None,
        )
        for own in range(len(data.measured))
    ]


def _step(model: Model, name: str, problem: Problem) -> Optimum:
    found = best_step(problem)
    if found is None:
        raise CannotFit(f"No parameters of {model.name} give {name} a usable outcome in every row.")
    return found if problem.likelihood.free_scale else with_dispersions(found)


def _integrated(fitted: Parameterisation, data: Response, method: Method) -> Optimum:
    model, random = fitted.model, np.random.default_rng(method.seed)
    if fitted.bystanders:
        raise CannotFit(
            f"{model.name} cannot be integrated over the step, since {fitted.bystanders[0]} has no "
            "outcomes to show how it grew meanwhile. Use --step difference."
        )
    problems = _step_problems(model, data, method)
    whole = response.integrated_problem(fitted, problems, data)

    def sampled(count: int) -> tuple[Problem, Response]:
        if len(data) <= count:
            return whole, data
        rows, seen = np.sort(random.choice(len(data), count, replace=False)), whole.observations
        picked = np.flatnonzero(np.isin(seen.cultures, rows))
        seen = replace(seen.select(picked), cultures=np.searchsorted(rows, seen.cultures[picked]))
        some, sample = replace(whole, observations=seen), data.select(rows)
        return response.integrated_problem(fitted, [some], sample), sample

    # A sample finds the basin; all the rows then settle it.
    problem, sample = sampled(_SEARCH_ROWS)
    # Until each species has its own variance, its counts' size stands in for it.
    seen = problem.observations
    mean = (np.bincount(seen.species, seen.counts) / np.bincount(seen.species))[seen.species]
    rough = problem.likelihood.refined(problem.targets, mean, seen.weights, seen.species, 0 * mean)
    found = multistart.best_of_few(
        replace(problem, likelihood=rough),
        lambda count, _: starts.response_starts(fitted, sample, count, random),
    )
    stages = [(multistart.precise(whole, 1e-7), 1e-9)]
    if len(data) > _MANY_ROWS:
        # Each pass is now dear, so the search ends within a tenth of a standard error.
        stages = [(each, 0.01 / len(each)) for each in (sampled(_MANY_ROWS)[0], whole)]
    for problem, tolerance in stages:
        if found is None or not np.isfinite(problem.scores(found.values[None]).total[0]):
            raise _hopeless(model)
        found = with_dispersions(replace(found, problem=problem), tolerance)
    return cast(Optimum, found)


def _series(model: Model, data: Series, method: Method) -> FittedModel:
    problem, random = series.series_problem(model, data, method), np.random.default_rng(method.seed)
    predictor = problem.predictor
    assert isinstance(predictor, Filter | Trajectories)
    fitted, censuses = predictor.parameterisation, predictor.censuses
    rest = series.first_logs(problem, censuses)
    if isinstance(predictor, LinearPaths):
        return _many_species(problem, predictor, data, method)

    def propose(count: int, attempt: int, lags: Array | None = None) -> Array:
        lags = np.zeros(count) if lags is None else lags
        working = starts.series_starts(fitted, censuses, lags, random)
        if isinstance(predictor, Filter):
            pauses = random.uniform(
                0, 2 * censuses.interval, (count, len(fitted.species) * fitted.paused)
            )
            if fitted.paused:
                pauses[::2] = starts.pause_guess(censuses)
            return np.hstack(
                [working, pauses, np.tile([*rest, *_first_noise(problem)], (count, 1))]
            )
        spread = random.choice([0.0, 0.3, 1.0], (count, 1), p=[0.5, 0.3, 0.2])
        values = np.hstack([working, rest + spread * random.standard_normal((count, len(rest)))])
        values[1::2] = multistart.lengthened(problem, censuses, values[1::2], 3 + 2 * attempt)
        return values

    def solved(found: Optimum) -> tuple[Solution]:
        return (Solution.of(data.species, _with_conditions(found, data, fitted)),)

    search = multistart.best_forecasts if method.filtered else multistart.best_trajectories
    found = search(problem, propose)
    if found is None:
        raise _hopeless(model)
    found = multistart.with_chosen_shrinkage(found) if method.shrink else found
    if not method.lag:
        return FittedModel(model, data, method, fitted, solved(found))

    lags = lag_grid(series.longest_lag(censuses))
    guesses = np.stack([np.tile(found.values, (len(lags), 1)), propose(len(lags), 0, lags)], axis=1)
    guesses = np.insert(guesses, fitted.size, lags[:, None], axis=2)
    searched = best_with_lag(
        series.with_lag(replace(problem, shrinkage=found.problem.shrinkage)), guesses
    )
    if searched is None:
        raise _hopeless(model)
    best, grid = searched
    if best.problem.predictor.steps > found.problem.predictor.steps:  # type: ignore[attr-defined]
        # With coarser steps for its rival, a lag could win by the error of integration.
        alike = replace(found.problem, predictor=best.problem.predictor)
        values, totals, _ = alike.improve(found.values[None], iterations=60, tolerance=5e-3)
        found = replace(found, problem=alike, values=values[0]) if np.isfinite(totals[0]) else found
    without = FittedModel(model, data, method, fitted, solved(found))
    return FittedModel(
        model, data, method, replace(fitted, lagged=True), solved(best), without, grid
    )


def _many_species(
    problem: Problem, paths: LinearPaths, data: Series, method: Method
) -> FittedModel:
    fitted, censuses, random = (
        paths.parameterisation,
        paths.censuses,
        np.random.default_rng(method.seed),
    )
    kinds = np.isin(KINDS, series.noise_kinds(method))
    working = [
        starts.logistic_start(paths),
        *starts.series_starts(fitted, censuses, np.zeros(1), random),
    ]
    rest = np.tile(series.first_logs(problem, censuses), (len(working), 1))
    if fitted.paused:
        pauses = np.outer([0, 0, 1], starts.pause_guess(censuses))
        working, rest = [*working, working[0]], np.hstack([pauses, rest[[0, 0, 0]]])
    found = reweighting.best_paths(problem, np.hstack([working, rest]), kinds)
    if found is None:
        raise _hopeless(fitted.model)
    if data.covariates:
        found = reweighting.reweighted(with_covariates(found, data, fitted), kinds)
    if data.blocks:
        # The cultures' own variation has so far had to explain the blocks' too.
        found = reweighting.reweighted(with_effects(with_blocks(found, data, fitted)), kinds)
    return FittedModel(fitted.model, data, method, fitted, (Solution.of(data.species, found),))


def evenly_weighted(fit: FittedModel) -> FittedModel:
    """A fit of many species again, with its counts taken as independent and Poisson-like."""
    part = fit.parts[0]
    problem = replace(part.problem, likelihood=replace(part.problem.likelihood, sizes=None))  # type: ignore[call-arg]
    found = reweighting.evenly(Optimum(problem, part.values, True))
    return replace(fit, parts=(Solution.of(part.species, found),))


def _first_noise(problem: Problem) -> Array:
    kalman, parameters = problem.predictor, problem.parameters
    assert isinstance(kalman, Filter)
    slots = np.zeros(kalman.width)
    slots[kalman.noise_slots] = starts.noise_guess(kalman.censuses)
    if kalman.censuses.dilutions.any():
        # Within a batch the counts bend so much that their roughness says nothing of the noise.
        slots[kalman.noise_slots] = [_IN_BATCHES.get(kind, 0.0) for kind in NOISES]
    slots[kalman.width - 2] = np.log(_FIRST_PERSISTENCE)
    return parameters.nearest(slots)[parameters.places(NOISE, PERSISTENCE)]


def _hopeless(model: Model) -> CannotFit:
    return CannotFit(f"No parameters were found that keep {model.name} finite on these data.")


def is_promising(fit: FittedModel) -> bool:
    """Whether a few steps toward lag phases gain half of what a whole search would have to."""
    part, count = fit.parts[0], len(fit.species)
    problem = with_lag_phases(part.problem)
    # From no pause at all, a search can stop at the first census.
    pauses = (np.zeros(count), pause_guess(fit.follower.censuses))
    starts = np.array([np.insert(part.likeliest, part.shared, each) for each in pauses])
    reached = problem.improve(starts, iterations=12, tolerance=0.2)[1].min()
    return bool(problem.totals(starts[:1])[0] - reached > count + DECISIVE_LAG_PHASE / 2)
