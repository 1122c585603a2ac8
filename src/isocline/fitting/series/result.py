"""A fit to a series."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Series
from isocline.dynamics import Trajectory
from isocline.errors import InputError
from isocline.fitting.bootstrap import Resamples, percentile_interval
from isocline.fitting.json_values import standard
from isocline.fitting.least_squares import covariance
from isocline.fitting.part import Part
from isocline.fitting.profile import Profile, profile
from isocline.fitting.result import Fit
from isocline.fitting.series import adequacy, resampling
from isocline.fitting.series.cautions import series_cautions
from isocline.fitting.series.censuses import Censuses
from isocline.fitting.series.forecasts import Forecasts
from isocline.fitting.series.problem import Problem
from isocline.fitting.series.search import Solution, Starts


@dataclass(frozen=True, eq=False)
class SeriesResamples(Resamples):
    """`values` has all that was fitted, starting densities included, which curves need."""

    values: Array


@dataclass(frozen=True, eq=False, repr=False)
class SeriesFit(Fit):
    """Whole trajectories, or census-by-census forecasts if `gain` is not None."""

    experiment: Series
    solution: Solution

    default_resamples: ClassVar[int] = 400

    @property
    def problem(self) -> Problem:
        return self.solution.problem

    @property
    def starts(self) -> Starts:
        return self.solution.starts

    @property
    def gain(self) -> float | None:
        """How far forecasts move toward each count: 0 if all noise is in counting, 1 if none is."""
        problem = self.problem
        return float(self.solution.values[problem.gain]) if isinstance(problem, Forecasts) else None

    @property
    def starting_densities(self) -> dict[str, dict[str, float]]:
        """By culture and species: the fitted density at the first census, or on being added."""
        result: dict[str, dict[str, float]] = {each.name: {} for each in self.experiment.cultures}
        logs = self.solution.values[self.problem.beginnings]
        for (culture, own, _), log in zip(self.problem.censuses.populations, logs, strict=True):
            result[self.experiment.cultures[culture].name][self.species[own]] = float(np.exp(log))
        return result

    @cached_property
    def _fitted(self) -> Array:
        return self.problem.densities(self.solution.values[None])[0]

    @cached_property
    def _misses(self) -> Array:
        return self.problem.misses(self.solution.values[None])[0]

    @cached_property
    def sampled(self) -> Array:
        """The densities at every census, with fitted ones for the species not counted then."""
        table = self.problem.censuses.table
        return np.where(np.isnan(table), self._fitted, table)[np.isfinite(table).any(axis=1)]

    @property
    def r2_meaning(self) -> str:
        if self.gain is None:
            return "the share explained of the counts' variation about their mean"
        return "the share explained of the squared changes from one census to the next"

    @property
    def r2(self) -> dict[str, float]:
        data, targets, result = self.problem.censuses, self.problem.targets, {}
        for own, name in enumerate(self.species):
            if self.gain is None:
                rows = np.flatnonzero(data.species == own)
                null = targets[rows].mean()
            else:
                earlier, rows = (each[data.species[each] == own] for each in data.successive)
                null = targets[earlier]
            unexplained = np.sum(self._misses[rows] ** 2) / np.sum((targets[rows] - null) ** 2)
            result[name] = float(1 - unexplained)
        return result

    def residuals(self) -> pd.DataFrame:
        """Also the `time` of each count."""
        data = self.problem.censuses
        columns = {
            "culture": [self.experiment.cultures[index].name for index in data.cultures],
            "species": [self.species[own] for own in data.species],
            "time": np.concatenate(
                [c.times[c.counted.nonzero()[0]] for c in self.experiment.cultures]
            ),
            "observed": data.counts,
            "fitted": self._fitted[data.nodes, data.species],
            "residual": self._misses / np.sqrt(self.parts[0].variance),
        }
        return pd.DataFrame(columns)

    @cached_property
    def _widening(self) -> Array:
        """For each named parameter, its variance over that under independent errors; at least 1."""
        part = self.parts[0]
        independent = covariance(part.residuals(part.values)[1], part.variance)
        plain_fit = replace(self, parts=(replace(part, covariance=independent),))
        with np.errstate(all="ignore"):
            return np.fmax(np.diag(self.covariance) / np.diag(plain_fit.covariance), 1)

    def _widened(self, species: str, parameter: str) -> Part:
        widening = self._widening[self.parameterisation.position(species, parameter)]
        return replace(self.parts[0], variance=self.parts[0].variance * widening)

    def profile(self, species: str, parameter: str, *, level: float = 0.95) -> Profile:
        """The threshold is raised as far as the standard error is above its least-squares value.

        A search that did not converge has no optimum to measure from, so both ends are NaN.
        """
        widened = replace(self, parts=(self._widened(species, parameter),))
        if not self.converged:
            estimate = float(self.parameters.loc[(species, parameter), "estimate"])
            curve = pd.DataFrame({"value": [estimate], "rise": [0.0]})
            return Profile(estimate, np.nan, np.nan, curve)
        return profile(widened, species, parameter, level)

    def autocorrelation(self) -> pd.DataFrame:
        """By species: the `correlation` of successive residuals, and its one-sided `p`."""
        return self._autocorrelation.copy()

    @cached_property
    def _autocorrelation(self) -> pd.DataFrame:
        return adequacy.autocorrelation(self.problem, self.parts[0])

    def prediction_error(self) -> dict[str, float]:
        """Root-mean-square error over ten refits, each without a tenth of every culture in a row.

        It is in counts, their square roots or their logs, as the error model is. First counts are
        never left out. Forecasts still start from earlier counts, but are not fitted to these.
        """
        problem = self.problem
        misses = adequacy.left_out_residuals(problem, self.parts[0]) / problem.scatter.weights
        with np.errstate(over="ignore"):
            return {
                name: float(np.sqrt(np.nanmean(misses[problem.censuses.species == own] ** 2)))
                for own, name in enumerate(self.species)
            }

    def resample(self, count: int, random: np.random.Generator) -> SeriesResamples:
        method, values = resampling.refits(self.solution, self.parts[0], count, random)
        shared = self.problem.shared
        low, high = (each[:shared] for each in self.problem.bounds)
        estimates = values[:, :shared]
        at_bound = np.count_nonzero((estimates <= low) | (estimates >= high), axis=1) > 0
        return SeriesResamples(method, estimates, at_bound, values)

    @property
    def curves_meaning(self) -> str:
        if self.gain is None:
            return "the model's trajectory from each culture's fitted starting densities"
        return "the model's forecast from the censuses so far, corrected at each new one"

    def curves(self, times_per_culture: int = 200) -> dict[str, Trajectory]:
        """The fit through each culture (see `curves_meaning`), with 0 for an absent species.

        The times are evenly spread, with the censuses among them. A map gives every generation.
        """
        drawn = self._drawn(self.solution.values[None], times_per_culture)
        return {name: Trajectory(self.species, at, runs[0]) for name, (at, runs) in drawn.items()}

    def bands(
        self,
        resamples: int | None = None,
        seed: int = 0,
        level: float = 0.95,
        times_per_culture: int = 200,
    ) -> dict[str, tuple[Array, Array]]:
        """Pointwise limits (time, species) of `curves`, not of single counts, by the bootstrap."""
        drawn = self.bootstrap(resamples, seed=seed).resamples
        assert isinstance(drawn, SeriesResamples)
        values = drawn.values[np.isfinite(drawn.values).all(axis=1)]
        # With no refit at all, one curve gives limits of the right shape that are NaN.
        values = values if len(values) else self.solution.values[None]
        result = {}
        for name, (_, runs) in self._drawn(values, times_per_culture).items():
            low, high = np.apply_along_axis(percentile_interval, 0, runs, level)
            result[name] = (low, high)
        return result

    def _drawn(self, values: Array, count: int) -> dict[str, tuple[Array, Array]]:
        if count < 2:
            raise InputError(f"A curve needs 2 or more times, not {count}.")
        further = []
        for culture in self.experiment.cultures:
            first, last = culture.times[[0, -1]]
            whole = self.model.kind == "map"
            even = np.linspace(first, last, round(last - first) + 1 if whole else count)
            apart = np.abs(even[:, None] - culture.times).min(axis=1) > 1e-9 * (last - first)
            further.append(even[apart])
        data = Censuses.of(self.experiment, further)
        densities = replace(self.problem, censuses=data).densities(values)
        spans = zip(
            self.experiment.cultures, data.origins, data.edges, data.edges[1:], strict=False
        )
        return {
            culture.name: (origin + data.times[first:last], densities[:, first:last])
            for culture, origin, first, last in spans
        }

    def details(self) -> dict[str, Any]:
        """What only a series fit has, ready for JSON: None stands for what is not a number."""
        extras: dict[str, Any] = {
            "starts": asdict(self.starts),
            "starting_densities": self.starting_densities,
            "autocorrelation": self._autocorrelation.to_dict("index"),
        }
        return standard(extras | ({} if self.gain is None else {"gain": self.gain}))

    def design_cautions(self) -> list[str]:
        return list(series_cautions(self))
