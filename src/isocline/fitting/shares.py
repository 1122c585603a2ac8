"""What shares alone can tell: how each species grows against another that makes up the culture.

The model is the replicator equation. A share p changes at the rate sum of c[i, j] p[j], less the
mean of that over the culture, with c[i, i] = 0. So c[i, j] is the invasion rate of i relative to j.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Series
from isocline.dynamics.equilibria import COEXISTENCE, FOUNDER_CONTROL, UNDETERMINED
from isocline.errors import InputError
from isocline.fitting.designs.series import first_logs, linearised_problem
from isocline.fitting.designs.series_checks import unmet_pairs
from isocline.fitting.linear_noise import KINDS
from isocline.fitting.method import FEWEST_SPECIES_TO_SHRINK
from isocline.fitting.pairs import PairShares, verdict_table
from isocline.fitting.parameterisation import Parameterisation
from isocline.fitting.parameters import MODEL, Block, Design
from isocline.fitting.plain_data import PlainData
from isocline.fitting.predictors.censuses import Censuses
from isocline.fitting.predictors.linear_paths import LinearPaths
from isocline.fitting.problem import Observations
from isocline.fitting.solution import Solution
from isocline.fitting.solvers.reweighting import best_paths
from isocline.fitting.solvers.shrinkage import shrunk
from isocline.fitting.uncertainty import linearised
from isocline.fitting.uncertainty.bootstrap import check_resamples, percentile_interval
from isocline.models import model

LIMITS = (
    "Shares cannot give growth rates, carrying capacities or competition coefficients. Those need "
    "the totals: give --total.",
    "The relative growth of two species is taken to depend on their shares alone, in a straight "
    "line. That nearly holds once the total has settled, and the intervals allow for a modest "
    "bend. While a culture is still filling, the faster grower gains for that reason alone, so "
    "leave out such censuses with --where.",
)
_NOISE = np.isin(KINDS, ("poisson", "proportional", "demographic", "environmental", "pace"))
_FASTEST = 25.0
# Relative growth is never quite linear in the shares. Once the total has settled, Lotka-Volterra
# multiplies the line by a positive curve, which moves no sign and no equilibrium: that is BEND, on
# the log scale. A total that still changes shifts the line: DRIFT, as a share of the pair's rates.
BEND, DRIFT = 0.2, 0.06


@dataclass(frozen=True, eq=False, repr=False)
class ShareFit(PlainData):
    """The replicator equation, fitted to shares of an unknown total. Get one from `fit_shares`.

    Attributes
    ----------
    species : tuple of str
    warnings : tuple of str
        What shares cannot tell, and what is assumed.
    """

    experiment: Series
    solution: Solution
    paths: LinearPaths
    draws: Array
    departures: Array

    @property
    def species(self) -> tuple[str, ...]:
        return self.experiment.species

    @property
    def warnings(self) -> tuple[str, ...]:
        return LIMITS + ("The search did not converge.",) * (not self.solution.converged)

    @cached_property
    def _rates(self) -> Array:
        """(set, invader, resident): at the estimate, then in each draw."""
        values = np.vstack([self.solution.values, self.draws])[:, self.paths.matrix_slots[:, 1:]]
        sizes = np.abs(values[0]) + np.abs(values[0].T)
        values[1:] += DRIFT * sizes * self.departures[0]
        return np.where(self.paths.parameterisation.known, values, np.nan)

    def intervals(self) -> pd.DataFrame:
        """Each species' invasion rate against each other, and its share where the two coexist.

        Returns
        -------
        pandas.DataFrame
            By `species`, `against` and `quantity`: `estimate`, and a 95% interval from `low` to
            `high`. The rate is per unit of time, less the resident's own. A share counts as 0 or 1
            in a draw with a winner.
        """
        rows, bends = {}, np.exp(BEND * self.departures[1])
        for own, other in np.argwhere(~np.eye(len(self.species), dtype=bool)):
            rate, rival = self._rates[:, own, other], self._rates[:, other, own]
            with np.errstate(invalid="ignore"):
                share = rate.clip(0) / (rate.clip(0) + rival.clip(0))
            for name, values in {
                "relative invasion rate": rate * np.append(1, bends[:, own, other]),
                "equilibrium share": share,
            }.items():
                ends = (np.nan, np.nan) if np.isnan(values[0]) else percentile_interval(values[1:])
                rows[self.species[own], self.species[other], name] = (values[0], *ends)
        index = pd.MultiIndex.from_tuples(list(rows), names=["species", "against", "quantity"])
        return pd.DataFrame(list(rows.values()), index, ["estimate", "low", "high"])

    def curves(self) -> dict[str, tuple[Array, Array]]:
        """The fitted shares through each culture.

        Returns
        -------
        dict
            By culture: times, and the shares (time, species) at them.
        """
        cultures = self.experiment.cultures
        data = Censuses.of(
            self.experiment, [np.linspace(c.times[0], c.times[-1], 60) for c in cultures]
        )
        slots = self.solution.problem.parameters.in_cultures(self.solution.values[None])
        return data.by_culture(cultures, self.paths.curves(slots, data, 0.0)[0])

    def outcome_probabilities(self) -> PairShares:
        """For each pair, the share of the draws with each outcome.

        Returns
        -------
        dict
            By pair of names, then by outcome, likeliest first.
        """
        result = {}
        for first, second in combinations(range(len(self.species)), 2):
            a, b = self._rates[1:, first, second], self._rates[1:, second, first]
            cases = [(a > 0) & (b > 0), (a < 0) & (b < 0), (a > 0) & (b < 0), (a < 0) & (b > 0)]
            wins = [f"{self.species[own]} wins" for own in (first, second)]
            counts = Counter(
                np.select(cases, [COEXISTENCE, FOUNDER_CONTROL, *wins], UNDETERMINED).tolist()
            )
            result[self.species[first], self.species[second]] = {
                word: count / len(a) for word, count in counts.most_common()
            }
        return result

    def pairs(self) -> pd.DataFrame:
        """What becomes of each pair.

        Returns
        -------
        pandas.DataFrame
            As from `Comparison.pairs`.
        """
        known = self.paths.parameterisation.known
        return verdict_table(self.outcome_probabilities(), self.species, known)

    def __repr__(self) -> str:
        return "\n".join([self.intervals().to_string(float_format="{:.4g}".format), *self.warnings])


def fit_shares(series: Series, resamples: int | None = None, *, seed: int = 0) -> ShareFit:
    """Fit what shares of an unknown total can identify.

    Parameters
    ----------
    series : Series
        Read with the option `shares`.
    resamples : int, optional
        The number of draws. The default is 400.
    seed : int, default 0

    Returns
    -------
    ShareFit
    """
    if not getattr(series, "shares", False) or len(series.species) < 2:
        raise InputError("This needs the shares of two or more species over time: give --shares.")
    if series.blocks or series.covariates:
        raise InputError(f"{series.source}: shares alone take no --block or --covariate. Use --by.")
    check_resamples(resamples or 400)
    data, count = Censuses.of(series), len(series.species)
    unmet = unmet_pairs(series, data)
    fitted = Parameterisation(model("lotka-volterra"), series.species, data.typical, unmet=unmet)
    paths = LinearPaths(fitted, data, data.nodes, data.species, shares=True)
    between = paths.matrix_slots[:, 1:][fitted.known & ~np.eye(count, dtype=bool)]
    limits, scales = np.zeros(fitted.size), np.full(fitted.size, np.nan)
    limits[between], scales[between] = _FASTEST / data.interval, data.fastest.mean()
    seen = Observations(data.counts, np.ones(len(data)), data.species, data.cultures, data.nodes)
    working = Block.common(MODEL, np.arange(fitted.size), len(series), -limits, limits)
    free = limits[working.design.places] > 0
    working = replace(working, design=Design._make(each[free] for each in working.design))
    problem = linearised_problem(paths, working, seen, 0.5)

    # A census's largest share follows from the others, and is no further evidence.
    free = data.species != np.nan_to_num(data.table).argmax(axis=1)[data.nodes]
    weights = problem.observations.weights * free
    if weights.sum() < len(between) + 3:
        raise InputError(
            f"{series.source}: {len(between)} rates need at least {len(between) + 3} later shares "
            f"in mixtures, and there are {weights.sum():g}. Add censuses."
        )
    problem = replace(problem, observations=replace(seen, weights=weights))
    problem = shrunk(problem, scales) if count >= FEWEST_SPECIES_TO_SHRINK else problem
    start = np.append(np.zeros(fitted.size), first_logs(problem, data))
    found = best_paths(problem, start[None], _NOISE)
    assert found is not None
    solution = Solution.of(series.species, found)
    random = np.random.default_rng(seed)
    draws = linearised.bent(solution, linearised.student_shifts(solution, resamples or 400, random))
    departures = random.standard_normal((2, len(draws), count, count))
    return ShareFit(series, solution, paths, draws, departures)
