"""One solved problem. A fit has one, or one for each species that can be fitted by itself."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, fdtrc

from isocline.data.experiment import Array
from isocline.fitting.least_squares import covariance, inverse
from isocline.fitting.likelihood import NegativeBinomial, Normal
from isocline.fitting.parameters import LAG, MODEL, NOISE, PAUSES, PERSISTENCE
from isocline.fitting.plain_data import PlainData
from isocline.fitting.problem import Problem
from isocline.fitting.solvers.optimum import Optimum, Starts
from isocline.fitting.solvers.variance_components import (
    Components,
    leverages,
    location_of,
    restricted,
    roots,
    with_effects,
)


@dataclass(frozen=True, eq=False)
class Solution(PlainData):
    """`values` start with the `shared` working parameters of the model, and any lags.

    The others, such as starting densities and sizes of noise, belong to this problem alone.
    `components` is given where variances were fitted by REML; the likelihood that compares models
    is then that of the `likeliest` values. If `apart`, each species counts as a regression of its
    own in AICc, so that the solution compares with separate ones.
    """

    species: tuple[str, ...]
    problem: Problem
    values: Array
    likeliest: Array
    converged: bool
    starts: Starts
    others: tuple[Array, ...]
    components: Components | None
    apart: bool

    @classmethod
    def of(cls, species: tuple[str, ...], found: Optimum, *, apart: bool = False) -> "Solution":
        found = with_effects(found) if found.problem.parameters.random_effects else found
        parameters, values, components = found.problem.parameters, found.values, None
        if parameters.random_effects or not found.problem.likelihood.squares:
            values, components = restricted(found)
        return cls(
            species=species, problem=found.problem, values=values, likeliest=found.values,
            converged=found.converged, starts=found.starts, others=found.others,
            components=components, apart=apart,
        )  # fmt: skip

    @cached_property
    def shared(self) -> int:
        return len(self.problem.parameters.places(MODEL, LAG, PAUSES))

    @property
    def bounds(self) -> tuple[Array, Array]:
        return self.problem.parameters.bounds

    @cached_property
    def observations(self) -> int:
        return int(np.count_nonzero(self.problem.observations.weights))

    @cached_property
    def fixed_values(self) -> int:
        """The location values that are free and not random effects. Shrunk ones count in part."""
        random = sum(map(len, self.problem.parameters.random_effects))
        spared = np.sum(self.bounds[0] == self.bounds[1])
        if (shrinkage := self.problem.shrinkage) is not None:
            size = len(shrinkage.precision)
            spared += round(np.sum(inverse(self.information)[:size, :size] * shrinkage.precision))
        return int(len(location_of(self.problem)) - random - spared)

    @property
    def residual_df(self) -> int:
        return self.observations - self.fixed_values

    @cached_property
    def fitted(self) -> Array:
        return self.problem.predicted(self.values[None])[0]

    @cached_property
    def residuals(self) -> Array:
        """Weighted, so that each has about the variance `variance`."""
        return self.problem.residuals(self.values[None])[0]

    @cached_property
    def leverage(self) -> Array:
        return leverages(self.problem, self.values)

    @cached_property
    def total(self) -> float:
        """What the solver minimised, with the penalty on any random effects."""
        return float(self.problem.totals(self.values[None])[0])

    @cached_property
    def objective(self) -> float:
        """The weighted sum of squares, or else the deviance."""
        problem = self.problem
        if problem.likelihood.free_scale:
            assert isinstance(problem.likelihood, Normal)
            problem = replace(problem, likelihood=replace(problem.likelihood, precision=1.0))
        return float(problem.scores(self.likeliest[None]).total[0])

    @cached_property
    def variance(self) -> float:
        """Of one residual: the factor that turns a rise in `total` into one in deviance."""
        if isinstance(self.problem.likelihood, NegativeBinomial):
            # The most likely dispersion is too small by the degrees of freedom that the mean used.
            used = self.fixed_values if self.components is None else self.leverage.sum()
            return float(self.observations / (self.observations - used))
        if self.components is not None:
            return 1.0
        return max(self.total, self.problem.least_total) / self.residual_df

    @cached_property
    def information(self) -> Array:
        """J'J, with the penalty."""
        problem = self.problem
        problem = problem.approximated(self.values) if problem.likelihood.squares else problem
        return problem.quadratic(self.values[None])[2][0]

    @cached_property
    def covariance(self) -> Array:
        """Of the values, at the fitted sizes of noise. NaN for a value left undetermined."""
        if self.components is None:
            jacobian = self.problem.approximated(self.values).linearised(self.values)[1]
            return covariance(jacobian, self.variance)
        location = location_of(self.problem)
        touched = np.diag(self.information)[location] > 0
        inner = np.ix_(*[location[touched]] * 2)
        root = roots(self.information[inner])[0].T
        padded = np.vstack([root, np.zeros((root.shape[1] - len(root), root.shape[1]))])
        result = np.zeros(self.information.shape)
        result[inner] = covariance(padded, self.variance)
        result[location[~touched]], result[:, location[~touched]] = np.nan, np.nan
        return result

    def test_df(self, contrasts: Array) -> float:
        """The denominator degrees of freedom in a test of contrasts (rows) of the values."""
        if self.components is None:
            return float(self.residual_df)
        return min(self.components.df(self.covariance / self.variance, contrasts), self.residual_df)

    @cached_property
    def log_density(self) -> float:
        """Of the weighted and transformed counts, with any random effects integrated out."""
        if not np.array_equal(self.values, self.likeliest):
            return replace(self, values=self.likeliest).log_density
        problem, scores = self.problem, self.problem.scores(self.values[None])
        variance = 1.0
        if self.components is None and problem.likelihood.free_scale:
            scores = scores._replace(total=np.maximum(scores.total, problem.least_total))
            variance = scores.total[0] / self.observations
        used = np.flatnonzero(problem.observations.weights)
        likelihood = (
            problem.likelihood.select(used) if problem.likelihood.squares else problem.likelihood
        )
        result = likelihood.log_density(problem.targets[used], self.fitted[used], scores, variance)
        if problem.penalty is not None:
            random = np.flatnonzero(problem.penalty)
            scales = problem.penalty[random] ** -0.5
            volume = np.linalg.slogdet(
                self.information[np.ix_(random, random)] * np.outer(scales, scales)
            )[1]
            result -= (problem.penalty @ self.values**2 + volume) / 2
        return float(result)

    @cached_property
    def log_likelihood(self) -> float:
        """Of the counts themselves. A 0 under a root stands for a quarter of the least count."""
        seen, likelihood = self.problem.observations, self.problem.likelihood
        used, least = seen.weights > 0, seen.counts[seen.counts > 0].min()
        slopes = likelihood.derivative(seen.counts)
        slopes = np.where(slopes < 1e100, slopes, likelihood.derivative(np.array(least / 4)))
        return self.log_density + float(np.log((seen.weights * slopes)[used]).sum())

    @cached_property
    def aicc(self) -> float:
        """Infinite when there are too few observations to judge a model of this size."""
        return -2 * self.log_density + self._charge()

    def _charge(self) -> float:
        """What AICc adds for the parameters.

        Every model has the same variances. Most end at 0 in a short series, so no more are counted
        than a third of the observations.
        """
        parameters = self.problem.parameters
        variances = len(parameters.places(NOISE, PERSISTENCE)) + len(parameters.random_effects)
        if self.apart:
            observations = np.bincount(self.problem.observations.species)
            observations = observations[observations > 0]
            size = self.fixed_values / len(observations) + 1 + bool(variances)
        else:
            observations = np.array([self.observations])
            variances += self.problem.likelihood.free_scale
            size = self.fixed_values + max(min(variances, self.observations // 3), 1)
        spare = observations - size - 1
        if (spare <= 0).any():
            return np.inf
        return float(np.sum(2 * size + 2 * size * (size + 1) / spare))


def f_test(small: Solution, big: Solution) -> dict[str, float]:
    """The likelihood ratio, put as the F that it is exactly for a linear model."""
    extra, df = small.residual_df - big.residual_df, big.residual_df
    gain = max(2 * (big.log_density - small.log_density), 0)
    if isinstance(big.problem.likelihood, NegativeBinomial):
        return {"F": gain / extra, "df": extra, "residual df": np.inf, "p": chdtrc(extra, gain)}
    ratio = np.expm1(gain / big.observations) * df / extra
    return {"F": ratio, "df": extra, "residual df": df, "p": fdtrc(extra, df, ratio)}
