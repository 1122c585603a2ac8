"""What shares alone can tell: how each species grows against another that makes up the culture.

The model is the replicator equation. A share p changes at the rate sum of c[i, j] p[j], less the
mean of that over the culture, with c[i, i] = 0. So c[i, j] is the invasion rate of i relative to j.
"""

from dataclasses import dataclass, replace
from itertools import permutations
from typing import ClassVar

import numpy as np

from isocline.data.experiment import Array, Mask, Series
from isocline.dynamics.equilibria import COEXISTENCE, FOUNDER_CONTROL, UNDETERMINED
from isocline.errors import CannotFit, InputError
from isocline.estimators.estimate import Columns, Estimate
from isocline.fitting.designs.series import first_logs, linearised_problem
from isocline.fitting.designs.series_checks import unmet_pairs
from isocline.fitting.linear_noise import KINDS
from isocline.fitting.method import Method
from isocline.fitting.parameterisation import Parameterisation
from isocline.fitting.parameters import MODEL, Block, Design
from isocline.fitting.predictors.censuses import Censuses
from isocline.fitting.predictors.linear_paths import LinearPaths
from isocline.fitting.solution import Solution
from isocline.fitting.solvers.reweighting import best_paths
from isocline.fitting.solvers.shrinkage import shrunk
from isocline.fitting.store import stored
from isocline.models import Model, model

REPLICATOR = Model("replicator", "c*M", description="A share grows by the shares of the others.")
RATE, SHARE = "relative invasion rate", "equilibrium share"
_NOISE = np.isin(KINDS, ("poisson", "proportional", "demographic", "environmental", "pace"))
_FASTEST = 25.0
# Relative growth is never quite linear in the shares. Once the total has settled, Lotka-Volterra
# multiplies the line by a positive curve, which moves no sign and no equilibrium: that is BEND, on
# the log scale. A total that still changes shifts the line: DRIFT, as a share of the pair's rates.
BEND, DRIFT = 0.2, 0.06


@dataclass(frozen=True, eq=False)
class _RelativeRates:
    invasion_rates: Array
    species: tuple[str, ...]

    def outcomes(self, first: int, second: int) -> np.ndarray:
        a, b = self.invasion_rates[:, first, second], self.invasion_rates[:, second, first]
        cases = [(a > 0) & (b > 0), (a < 0) & (b < 0), (a > 0) & (b < 0), (a < 0) & (b > 0)]
        wins = [f"{self.species[own]} wins" for own in (first, second)]
        return np.select(cases, [COEXISTENCE, FOUNDER_CONTROL, *wins], UNDETERMINED)

    def fluctuates(self, first: int, second: int) -> Mask:
        return np.zeros(len(self.invasion_rates), dtype=bool)


@dataclass(frozen=True, eq=False, repr=False)
class Replicator(Estimate):
    """Its estimates are two matrices (invader, resident): rates, and the logs of their bends."""

    by_invasion: ClassVar[bool] = True

    experiment: Series
    solution: Solution
    paths: LinearPaths

    def densities(self, values: Array, censuses: Censuses, scatter: Array | float = 0.0) -> Array:
        return self.paths.curves(self.slots_in(values), censuses, scatter)

    @property
    def solutions(self) -> tuple[Solution, ...]:
        return (self.solution,)

    @property
    def known(self) -> Mask:
        return self.paths.parameterisation.known

    @property
    def why_no_community(self) -> str:
        return "shares alone are judged pair by pair" * (len(self.species) > 2)

    @property
    def size(self) -> float:
        return self.known.sum() - len(self.species)

    @property
    def estimates(self) -> Array:
        return self.estimates_in(self.values[None], np.zeros((2, 1, *self.known.shape)))[0]

    def estimates_in(self, values: Array, departures: Array) -> Array:
        """`departures` (drift or bend, row, invader, resident) are in standard deviations."""
        slots = self.paths.matrix_slots[:, 1:]
        sizes = np.abs(self.values[slots]) + np.abs(self.values[slots].T)
        both = [values[:, slots] + DRIFT * sizes * departures[0], BEND * departures[1]]
        return np.stack(both, axis=1).reshape(len(values), -1)

    def closed_form(self, estimates: Array) -> _RelativeRates:
        rates = estimates.reshape(-1, 2, *self.known.shape)[:, 0]
        return _RelativeRates(np.where(self.known, rates, np.nan), self.species)

    def parameters_in(self, estimates: Array) -> Columns:
        rates, columns = self.closed_form(estimates).invasion_rates, {}
        bent = rates * np.exp(estimates.reshape(-1, 2, *self.known.shape)[:, 1])
        with np.errstate(invalid="ignore"):
            shares = rates.clip(0) / (rates.clip(0) + rates.swapaxes(1, 2).clip(0))
        for own, other in permutations(range(len(self.species)), 2):
            for name, values in ((RATE, bent), (SHARE, shares)):
                columns[self.species[own], f"{name}[{self.species[other]}]"] = values[:, own, other]
        return columns


@stored
def estimate(chosen: Model, series: Series, method: Method) -> Replicator:
    if chosen != REPLICATOR:
        raise CannotFit(
            f"{series.source} holds shares alone, which no model of densities can be fitted to. "
            "Give --total, or leave out --model."
        )
    if len(series.species) < 2:
        raise InputError("This needs the shares of two or more species over time: give --shares.")
    if series.blocks or series.covariates:
        raise InputError(f"{series.source}: shares alone take no --block or --covariate. Use --by.")
    data, count = Censuses.of(series), len(series.species)
    unmet = unmet_pairs(data)
    fitted = Parameterisation(model("lotka-volterra"), series.species, data.typical, unmet=unmet)
    paths = LinearPaths(fitted, data, data.nodes, data.species, shares=True)
    between = paths.matrix_slots[:, 1:][fitted.known & ~np.eye(count, dtype=bool)]
    limits, scales = np.zeros(fitted.size), np.full(fitted.size, np.nan)
    limits[between], scales[between] = _FASTEST / data.interval, data.fastest.mean()
    working = Block.common(MODEL, np.arange(fitted.size), len(series), -limits, limits)
    free = limits[working.design.places] > 0
    working = replace(working, design=Design._make(each[free] for each in working.design))
    problem = linearised_problem(paths, working, 0.5)

    # A census's largest share follows from the others, and is no further evidence.
    free = data.species != np.nan_to_num(data.table).argmax(axis=1)[data.nodes]
    weights = problem.observations.weights * free
    if weights.sum() < len(between) + 3:
        raise InputError(
            f"{series.source}: {len(between)} rates need at least {len(between) + 3} later shares "
            f"in mixtures, and there are {weights.sum():g}. Add censuses."
        )
    problem = replace(problem, observations=replace(problem.observations, weights=weights))
    if method.shrink:
        rates = np.flatnonzero(np.isfinite(scales))
        problem = shrunk(problem, scales, rates, np.ones(len(rates)), 1.0)
    start = np.append(np.zeros(fitted.size), first_logs(problem, data))
    found = best_paths(problem, start[None], _NOISE)
    assert found is not None
    return Replicator(chosen, series, method, Solution.of(series.species, found), paths)
