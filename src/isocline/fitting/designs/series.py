"""A series as a problem: whole trajectories, or a filter's census-by-census forecasts."""

from dataclasses import replace

import numpy as np

from isocline.data.experiment import Array, Mask, Series
from isocline.fitting.designs.series_checks import check_series, unmet_pairs
from isocline.fitting.likelihood import ERRORS, Innovations, Normal
from isocline.fitting.linear_noise import Correlated
from isocline.fitting.method import Method
from isocline.fitting.parameterisation import Parameterisation
from isocline.fitting.parameters import (
    LAG,
    MODEL,
    NOISE,
    PAUSES,
    PERSISTENCE,
    STARTS,
    Block,
    Design,
    Parameters,
)
from isocline.fitting.predictors.censuses import Censuses
from isocline.fitting.predictors.filter import COUNTING, FALLS, GROWTH, NOISES, REPLICATES, Filter
from isocline.fitting.predictors.linear_paths import LinearPaths
from isocline.fitting.predictors.trajectories import Trajectories
from isocline.fitting.problem import Observations, Problem
from isocline.fitting.solvers.shrinkage import shrunk
from isocline.models import Model
from isocline.models.definition import form_of
from isocline.models.form import REFERENCE, own_first, shape_ranges
from isocline.policy import SLIGHT_EFFECT

_MOST_SPECIES_WITH_OWN_NOISE = 3
_MOST_CENSUSES_IN_A_LAG = 40
# A change of e^25 between two censuses would span every count from 0.01 to 1e9.
_WIDEST_CHANGE = 25.0


def series_problem(model: Model, series: Series, method: Method) -> Problem:
    """With no lag and no blocks yet. If `method` has a lag, the filter can take one."""
    data = Censuses.of(series)
    check_series(model, series, data, method)
    # A power of density is fitted about its reference, and is best determined near capacity.
    powered = form_of(model, len(series.species)).working_expression.has(REFERENCE)
    upper = np.fmax(np.nanquantile(data.table, 0.85, axis=0), data.typical)
    fitted = Parameterisation(
        model, series.species, upper if powered else data.typical, series.removal,
        unmet=unmet_pairs(data), borrowed=method.shrink,
    )  # fmt: skip
    working, sizes = working_block(fitted, data.gaps, len(series))
    normal = ERRORS[method.error]
    assert isinstance(normal, Normal)
    if method.linearised:
        paths = LinearPaths(fitted, data, data.nodes, data.species)
        problem = linearised_problem(paths, working, normal.power)
    elif method.filtered:
        warm_up = longest_lag(data) if method.lag and data.period else 0.0
        steps = _first_steps(data, method.lag)
        kalman = Filter(fitted, data, sizes, normal.power, steps, method.lag, warm_up)
        problem = _forecasts(kalman, working, method)
    else:
        varies = bool(series.blocks or series.covariates)
        whole = Trajectories(fitted, data, data.nodes, data.species, varies)
        seen = observations_of(data, data.opening & data.inoculum)
        if method.error != "normal":
            seen = replace(seen, weights=seen.weights * data.typical[data.species] ** -normal.power)
        if method.error == "log":
            normal = replace(normal, offset=data.resolution[data.species] / 2)
        parameters = _from_starts(whole, working, data.given & data.inoculum)
        return Problem(parameters, whole, normal, seen)
    problem = with_lag_phases(problem) if method.lag_phase else problem
    return _with_shrinkage(problem, fitted, data) if method.shrink else problem


def linearised_problem(paths: LinearPaths, working: Block, power: float) -> Problem:
    data, parameters = paths.censuses, _from_starts(paths, working, paths.censuses.given)
    likelihood = Correlated(power, offsets_of(data, power), limits=data.limits)
    return Problem(parameters, paths, likelihood, observations_of(data, data.opening))


def working_block(fitted: Parameterisation, gaps: Array, cultures: int) -> tuple[Block, Array]:
    """The working parameters of a model that is followed through time, and their natural sizes.

    No term of a flow may be faster, at typical densities, than censuses `gaps` apart could show.
    """
    form, is_flow, sizes, limits = fitted.form, fitted.model.kind == "flow", [], []
    plain = np.array([not basis.has(*form.shapes) for basis in form.bases], dtype=bool)
    for own in range(len(fitted.species)):
        typical = fitted.references[own_first(own, len(fitted.species))]
        shapes, widest = shape_ranges(form, typical)
        bases = np.abs(form.design(*np.outer(typical, [0.5, 1]), *shapes, typical[0])[:, :-1])
        with np.errstate(all="ignore"):
            rates = 1 / (np.quantile(gaps, 0.1) if is_flow else 1) / bases.max(axis=0)
        known = (rates > 0) & np.isfinite(rates)
        sizes += [np.where(known, rates, 1.0), shapes]
        limits += [np.where(plain & known & is_flow, _WIDEST_CHANGE * rates, np.inf), widest]
    high = np.concatenate(limits)
    if fitted.has_gaps:
        high[fitted.effects[~fitted.known]] = 0
    low = np.where(np.tile(form.signed, len(fitted.species)), -high, 0.0)
    return Block.common(MODEL, np.arange(fitted.size), cultures, low, high), np.concatenate(sizes)


def noise_kinds(method: Method) -> tuple[str, ...]:
    kinds = {"both": COUNTING + GROWTH, "counts": COUNTING, "growth": GROWTH}[method.noise or ""]
    return kinds if method.noise == "counts" else kinds + REPLICATES


def _with_shrinkage(problem: Problem, fitted: Parameterisation, data: Censuses) -> Problem:
    """An effect's natural size is that which would just stop growth at the highest count."""
    count, scales = len(fitted.species), np.full(fitted.size, np.nan)
    fastest = data.fastest + fitted.removal if fitted.model.kind == "flow" else np.ones(count)
    effects, apart = np.outer(fastest, 1 / data.highest), ~np.eye(count, dtype=bool)
    if isinstance(paths := problem.predictor, LinearPaths):
        scales[paths.matrix_slots] = np.column_stack([fastest, -effects])
    scales[fitted.effects[apart]] = -effects[apart]
    sizes = data.highest[apart.nonzero()[1]]
    return shrunk(problem, scales, fitted.effects[apart], sizes, SLIGHT_EFFECT)


def observations_of(data: Censuses, left_out: Mask) -> Observations:
    weights = np.where(left_out, 0.0, 1.0)
    return Observations(data.counts, weights, data.species, data.cultures, data.nodes)


def known_starts(data: Censuses, known: Mask) -> Array:
    """(culture, species): the first count where that is `known` to be the start, or else 1."""
    return np.where(known, data.table[data.arrivals, np.arange(known.shape[1])], 1.0)


def _from_starts(paths: Trajectories, working: Block, known: Mask) -> Parameters:
    """A population starts at its first count where that is `known`, or at a fitted density."""
    data, first = paths.censuses, paths.first_start
    constants = np.hstack([np.zeros((len(known), first)), np.log(known_starts(data, known))])
    return Parameters((working, start_block(data, known, first)), constants)


def offsets_of(data: Censuses, power: float) -> Array:
    # The offset of 3/8 gives the root of a small count about the variance of a large one's.
    return {0.5: 3 / 8, 0.0: 0.5}.get(power, 0.0) * data.resolution[data.species]


def with_lag_phases(problem: Problem) -> Problem:
    """Their values follow the model's."""
    predictor, (working, *others) = problem.predictor, problem.parameters.blocks
    assert isinstance(predictor, Filter | LinearPaths)
    data, (cultures, count) = predictor.censuses, predictor.censuses.arrivals.shape
    slots = predictor.first_start - count + np.arange(count)
    pauses = Block.common(PAUSES, slots, cultures, 0.0, data.ages.max() + data.interval)
    penalty = problem.penalty
    return replace(
        problem,
        parameters=replace(problem.parameters, blocks=(working, pauses, *others)),
        predictor=replace(
            predictor, parameterisation=replace(predictor.parameterisation, paused=True)
        ),
        penalty=None if penalty is None else np.insert(penalty, len(working), np.zeros(count)),
    )


def with_lag(problem: Problem) -> Problem:
    kalman, parameters = problem.predictor, problem.parameters
    assert isinstance(kalman, Filter)
    cultures, longest = len(parameters.constants), longest_lag(kalman.censuses)
    working, *others = parameters.blocks
    blocks = (working, Block.common(LAG, kalman.width - 1, cultures, 0.0, longest), *others)
    return replace(problem, parameters=replace(parameters, blocks=blocks))


def longest_lag(data: Censuses) -> float:
    """A lag drives cycles about four times its length. Longer lags would only mimic it."""
    limit = 0.6 * data.period if data.period else _MOST_CENSUSES_IN_A_LAG * data.interval
    return float(min(data.times.max() / 3, limit))


def _forecasts(kalman: Filter, working: Block, method: Method) -> Problem:
    data, count = kalman.censuses, len(kalman.censuses.arrivals)
    present = data.arrivals >= 0
    blocks = [working, start_block(data, data.given, kalman.first_start)]
    kinds = noise_kinds(method)

    free = np.tile(np.isin(NOISES, kinds), (present.shape[1], 1))
    for own, holds in enumerate(present.T):
        # There are replicates if the cultures outnumber the mixtures that they tell apart.
        replicated = holds.sum() > np.linalg.matrix_rank(present[holds])
        free[own, np.isin(NOISES, REPLICATES)] &= replicated
    blocks.append(_noise(kalman, free))
    if "persistent" in kinds:
        # Noise that lasted as long as the culture could not be told from its growth rate.
        longest = np.log(max(data.times.max() / data.interval / 3, 2))
        blocks.append(Block.common(PERSISTENCE, kalman.width - 2, count, 0.0, longest))

    given = data.opening | ((data.times[data.nodes] <= kalman.warm_up) & (kalman.warm_up > 0))
    return Problem(
        Parameters(tuple(blocks), np.zeros((count, kalman.width))),
        kalman,
        Innovations(kalman.power, offsets_of(data, kalman.power), limits=data.limits),
        observations_of(data, given),
    )


def _noise(kalman: Filter, free: Mask) -> Block:
    """The sizes of noise that are `free` (species, kind). Many species share theirs."""
    data, slots = kalman.censuses, kalman.noise_slots[free]
    most = (data.typical / data.least)[:, None] ** FALLS * 10.0
    most[:, np.isin(NOISES, REPLICATES)] = 1.0
    if len(free) <= _MOST_SPECIES_WITH_OWN_NOISE:
        return Block.common(NOISE, slots, len(data.arrivals), 0.0, most[free])
    block = Block.common(NOISE, slots, len(data.arrivals), 0.0, 0.0)
    kinds, places = np.unique(np.nonzero(free)[1], return_inverse=True)
    # They are taken to be counted in one unit.
    factors = (data.least.min() / data.least)[:, None] ** FALLS
    entries = block.design.places
    design = block.design._replace(places=places[entries], factors=factors[free][entries])
    return Block(NOISE, np.zeros(len(kinds)), (most / factors).max(axis=0)[kinds], design)


def start_block(data: Censuses, known: Mask, first_slot: int) -> Block:
    """A starting log density for each population whose start is not `known`."""
    cultures, species = np.nonzero((data.arrivals >= 0) & ~known)
    design = Design(cultures, first_slot + species, np.arange(len(species)), np.ones(len(species)))
    least, most = np.log(data.least / 2), np.log(data.highest)
    return Block(STARTS, least[species] - _WIDEST_CHANGE, most[species] + _WIDEST_CHANGE, design)


def first_logs(problem: Problem, data: Censuses) -> Array:
    """The log of the first count of each population whose start is fitted."""
    (block,) = (each for each in problem.parameters.blocks if each.name == STARTS)
    species = block.design.slots - problem.predictor.first_start  # type: ignore[attr-defined]
    firsts = {(culture, own): data.logs[rows[0]] for culture, own, rows in data.populations}
    return np.array([firsts[key] for key in zip(block.design.cultures, species, strict=True)])


def _first_steps(data: Censuses, delayed: bool) -> int:
    """Enough for the fastest growth seen. A fit halves the step further where that matters."""
    steps = np.quantile(data.rates, 0.95) * data.interval
    if data.dilutions.any():
        # A batch may have done its growing long before the census at its end.
        return int(np.clip(np.ceil(3 * steps), 2, 16))
    return int(np.clip(np.ceil(steps * (2.0 if delayed else 0.9)), 1, 2 if delayed else 4))
