"""A series as a problem for consumers of one resource: priors, a measured resource, and noise."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from isocline.data.experiment import Array, Indices, Mask, Series
from isocline.fitting.designs.series import known_starts, observations_of, offsets_of, start_block
from isocline.fitting.likelihood import Normal
from isocline.fitting.linear_noise import FAINT, Correlated, in_counting, stretches
from isocline.fitting.parameters import Block, Parameters
from isocline.fitting.predictors.censuses import Censuses
from isocline.fitting.predictors.consumption import KINDS, Consumption
from isocline.fitting.problem import Observations, Problem

# The priors are normal, and free of units. A half-saturation is a share of the supply: a tenth, but
# anything from a thousandth to the ten at which growth is logistic. Rivals differ less than that.
USUAL_HALF = 0.1
SHARED_SPREADS = {"rate": 1.0, "half": 2.0}
OWN_SPREADS = {"rate": 0.5, "yield": 1.0, "half": 0.7}
PHASES = {"lag": ("lag",), "death": ("death", "stationary")}
# What a second resource or a toxin would do in a mixture: the likely size of each departure.
DEPARTURES = {"yield": 0.3, "rate": 0.15, "harm": 0.1}
_WIDEST = 6.0
# This many supplies are added to a reading of the resource, which makes every scale linear.
_LINEAR = 100.0


def measured_resource(series: Series) -> str | None:
    """The first column that falls. One that rises is a product."""
    for column in series.resources:
        courses = [c.courses[column].values for c in series.cultures if column in c.courses]
        falls = [each[0] - each[1:].mean() for each in courses if len(each) > 1]
        if falls and np.median(falls) > 0:
            return column
    return None


def supplies(series: Series, column: str | None) -> Array:
    """Each culture's reading of the resource at its start, or NaN."""
    found = np.full(len(series), np.nan)
    for place, culture in enumerate(series.cultures):
        if column and column in culture.courses:
            times, values = culture.courses[column]
            found[place] = values[0] if times[0] <= culture.times[0] and values[0] > 0 else np.nan
    return found


def consumption(
    series: Series, data: Censuses, nodes: Indices, species: Indices, supplies: Array
) -> Consumption:
    """A medium is fresh at time 0, or as it was read. One first counted later is partly used."""
    fresh = (data.origins <= 0) | np.isfinite(supplies)
    return Consumption(data, nodes, species, series.removal, fresh)


def start_slots(data: Censuses, relative_supplies: Array) -> Array:
    """(culture, slot), for the starts that are given and the supply."""
    supplied = np.nan_to_num(relative_supplies, nan=1.0)
    return np.log(np.column_stack([known_starts(data, data.given), supplied]))


def consumer_problem(series: Series, power: float, column: str | None, usual: float) -> Problem:
    """With no phases and no departures yet. `usual` is the supply of the resource `column`."""
    data, count, firsts = Censuses.of(series), len(series.species), supplies(series, column)
    seen, limits = observations_of(data, data.opening), data.limits
    offsets = offsets_of(data, power)
    if column:
        readings = _readings(series, data, column, usual)
        seen = Observations.joined([seen, readings])
        offsets = np.append(offsets, np.full(len(readings), _LINEAR))
        limits = np.append(limits, np.full(len(readings), np.nan))
    paths = consumption(series, data, seen.occasions, seen.species, firsts)

    centres = np.zeros((len(KINDS) - 1, count))
    centres[:3] = np.log([np.full(count, _pace(paths)), data.highest, np.full(count, USUAL_HALF)])
    constants = np.hstack(
        [np.tile(centres.ravel(), (len(series), 1)), start_slots(data, firsts / usual)]
    )
    starts = start_block(data, data.given, paths.first_start)
    problem = Problem(
        Parameters((starts,), constants), paths, Correlated(power, offsets, limits=limits), seen,
        np.zeros(len(starts)),
    )  # fmt: skip
    for kind, spread in OWN_SPREADS.items():
        problem = _with(problem, _block(paths, kind, kind, spread), spread)
    for kind, spread in SHARED_SPREADS.items():
        own = _block(paths, f"shared {kind}", kind, spread)
        design = own.design._replace(places=0 * own.design.places)
        problem = _with(problem, Block(own.name, own.low[:1], own.high[:1], design), spread)
    return problem


def with_phases(problem: Problem, phases: Collection[str]) -> Problem:
    """Their priors are half-normal: a few doublings of lag, and a slow death within the record."""
    paths = _paths(problem)
    longest = paths.censuses.ages.max() + paths.censuses.interval
    spreads = {"lag": 3 / _pace(paths), "death": _pace(paths) / 5, "stationary": longest / 2}
    for kind in (kind for phase in phases for kind in PHASES[phase]):
        block = _block(paths, kind, kind, spreads[kind])
        problem = _with(problem, replace(block, low=0 * block.low), spreads[kind])
    return problem


def with_departures(problem: Problem) -> Problem:
    """In mixtures alone, each species may have another yield and rate, and be harmed."""
    paths = _paths(problem)
    mixed = (paths.censuses.arrivals >= 0).sum(axis=1) > 1
    for kind, spread in DEPARTURES.items():
        spread *= _pace(paths) if kind == "harm" else 1
        block = _block(paths, f"{kind} in mixtures", kind, spread)
        design = block.design._replace(factors=1.0 * mixed[block.design.cultures])
        problem = _with(problem, replace(block, design=design), spread)
    return problem


def covariances(
    paths: Consumption,
    slots: Array,
    scale: Normal,
    scored: Mask,
    interval: float,
    typical: Array | None = None,
) -> Iterator[tuple[Indices, Array]]:
    """As `linear_noise.covariances`. Two last kinds are the error in a reading of the resource:
    constant, and proportional. `typical` densities are needed for cultures that were not fitted."""
    data, count = paths.censuses, paths.count
    typical = data.typical if typical is None else typical
    unit, faint = typical.mean(), np.append(FAINT * typical, 1.0)
    carried = np.r_[
        paths.slots_of("yield"), paths.slots_of("rate"), paths.first_start : slots.shape[1]
    ]
    (mean,), (jacobian,), *_ = paths.predict(slots[None], carried)
    is_count, blurred = paths.species < count, mean + faint[paths.species]
    reach, width = scale.derivative(mean), scale.derivative(blurred) ** 2
    for culture, (rows, slopes, densities) in enumerate(paths.responses(slots)):
        nodes = slice(*data.edges[culture : culture + 2])
        own = reach[rows, None] * jacobian[rows][:, carried]
        capacity, pace, start, supply = np.split(own, count * np.arange(1, 4), axis=1)
        first = np.exp(slots[culture, paths.first_start : -1]) + faint[:-1]
        first = np.where(data.given[culture] & (not data.inoculum), first, np.inf)
        counting = in_counting((is_count * width)[rows], blurred[rows], start, first, unit)
        gaps = np.diff(data.times[nodes], prepend=0.0)[:, None] / interval
        gaps = gaps * (np.arange(nodes.start, nodes.stop)[:, None] > data.arrivals[culture])
        earlier = np.roll(densities * np.exp(data.dilutions[nodes, None]), 1, axis=0)
        rarity = sum(unit / (each + faint[:-1] / 100) for each in (earlier, densities)) / 2
        kicks = (slopes * reach[rows]).reshape(-1, len(rows))
        growth = [kicks.T * weights.ravel() @ kicks for weights in (gaps * rarity, gaps)]
        reading = [
            np.diag((~is_count * width * level**2)[rows]) + supply @ supply.T
            for level in (np.ones(len(mean)), mean)
        ]
        shape = np.array([*counting, *growth, capacity @ capacity.T, pace @ pace.T, *reading])
        yield from stretches(rows, shape, scored)


def _readings(series: Series, data: Censuses, column: str, usual: float) -> Observations:
    """Those after each culture's start, as shares of the usual supply."""
    pieces = []
    for place, culture in enumerate(series.cultures):
        times, values = culture.courses.get(column, (np.empty(0), np.empty(0)))
        clock = data.times[data.edges[place] : data.edges[place + 1]]
        times = times - data.origins[place]
        later = (times > 0) & (times <= clock[-1])
        nodes = data.edges[place] + clock.searchsorted(times[later])
        ones = np.ones(later.sum(), int)
        count = len(series.species)
        pieces.append(
            Observations(values[later] / usual, 1.0 * ones, count * ones, place * ones, nodes)
        )
    return Observations.joined(pieces)


def _paths(problem: Problem) -> Consumption:
    assert isinstance(problem.predictor, Consumption)
    return problem.predictor


def _pace(paths: Consumption) -> float:
    """About the fastest growth: the median of the populations' best intervals."""
    data = paths.censuses
    ends = np.cumsum([len(rows) - 1 for *_, rows in data.populations])
    best = [each.max() for each in np.split(data.rates, ends[:-1]) if len(each)]
    return max(float(np.median(best)), data.fastest.mean()) + paths.dilution


def _block(paths: Consumption, name: str, kind: str, spread: float) -> Block:
    cultures = len(paths.censuses.arrivals)
    return Block.common(name, paths.slots_of(kind), cultures, -_WIDEST * spread, _WIDEST * spread)


def _with(problem: Problem, block: Block, spread: float) -> Problem:
    assert problem.penalty is not None
    parameters = replace(problem.parameters, blocks=(*problem.parameters.blocks, block))
    penalty = np.append(problem.penalty, np.full(len(block), spread**-2.0))
    return replace(problem, parameters=parameters, penalty=penalty)
