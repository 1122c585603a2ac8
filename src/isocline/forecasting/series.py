"""Forecasts of cultures through time."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from isocline.data.experiment import Array, Indices, Series
from isocline.estimators.consumers import Consumers
from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.designs import consumers
from isocline.fitting.designs.series import known_starts
from isocline.fitting.likelihood import Normal, Scores
from isocline.fitting.linear_noise import Correlated, covariances
from isocline.fitting.predictors import NO_SLOTS
from isocline.fitting.predictors.censuses import Censuses
from isocline.fitting.predictors.consumption import Consumption
from isocline.fitting.predictors.filter import Filter
from isocline.fitting.predictors.linear_paths import LinearPaths
from isocline.fitting.predictors.trajectories import Trajectories
from isocline.fitting.solvers.reweighting import Shapes
from isocline.forecasting.forecaster import Forecaster, drawn_slots, gamma_counts, plain_slots
from isocline.inference.draws import Draws


class ThroughTime(Forecaster):
    """`starts` are the cultures with their first counts alone. One of 0 is half the least seen."""

    fit: FittedModel

    def __init__(self, fit: Any, data: Series):
        self.fit, self.data, whole = fit, data, Censuses.of(data)
        self.fitted = fit.follower.censuses
        cultures = np.repeat(np.arange(len(data)), np.diff(whole.edges))
        since = np.arange(len(whole.times))[:, None] - whole.arrivals[cultures]
        present = whole.arrivals[cultures] >= 0
        firsts = np.where(whole.table > 0, whole.table, self.fitted.least / 2)
        table = np.where(present & (since == 0), firsts, np.nan)
        self.starts = replace(whole, table=table, below=np.zeros(table.shape, dtype=bool))

        clock = whole.origins[cultures] + whole.times
        asked = np.concatenate(
            [
                np.isclose(clock[cultures == k, None], each.times, rtol=1e-9, atol=0).any(axis=1)
                for k, each in enumerate(data.cultures)
            ]
        )
        self.nodes, self.species = np.nonzero(present & (since > 0) & asked[:, None])
        self.cultures, self.times = cultures[self.nodes], clock[self.nodes]
        self.observed = np.where(whole.below, np.nan, whole.table)[self.nodes, self.species]
        self.limits = np.where(whole.below, 2 * whole.table, np.nan)[self.nodes, self.species]

    @cached_property
    def scale(self) -> Normal:
        likelihood = self.fit.solutions[0].problem.likelihood
        assert isinstance(likelihood, Normal)
        offsets = np.zeros(len(self.fit.species))
        offsets[self.fitted.species] = np.resize(likelihood.offset, len(self.fitted))
        return Normal(likelihood.power, offsets[self.species])

    def _or_unknown(self, values: Array) -> Array:
        """NaN in the cultures that hold a pair whose effects have no value."""
        fitted, present = self.fit.parameterisation, self.starts.arrivals >= 0
        unknown = ((present @ ~fitted.known) & present).sum(axis=1) * fitted.has_gaps > 0
        return np.where(unknown[self.cultures], np.nan, np.where(np.isnan(values), np.inf, values))


class Filtered(ThroughTime):
    @cached_property
    def _filter(self) -> Filter:
        assert isinstance(self.fit.follower, Filter)
        return replace(self.fit.follower, warm_up=0.0)

    def _slots(
        self, estimates: Array, varied: Array | None = None, values: Array | None = None
    ) -> Array:
        own, fitted, kalman = self.fit.slots[0], self.fit.parameterisation, self._filter
        slots = np.tile(own, (len(estimates), len(self.data), 1))
        varied = plain_slots(self.fit, estimates, len(self.data)) if varied is None else varied
        slots[..., : varied.shape[2]] = varied
        if values is not None and len(own) > kalman.width:
            slots[..., kalman.width :] = self.fit.slots_in(values)[:, :1, kalman.width :]
        lags = slice(varied.shape[2], kalman.first_start) if fitted.paused else slice(-1, None)
        if fitted.paused or fitted.lagged:
            slots[..., lags] = estimates[:, None, fitted.size :]
        return slots

    def _moments(self, slots: Array, censuses: Censuses) -> tuple[Array, Array]:
        mean, variance = self._filter.unseen(slots, censuses)
        return mean[:, self.nodes, self.species], variance[:, self.nodes, self.species]

    def expected(self, estimates: Array) -> Array:
        return self._moments(self._slots(estimates), self.starts)[0]

    def simulated(self, draws: Draws, random: np.random.Generator) -> tuple[Array, Array]:
        found = [np.empty((2, 0, len(self.times)))] + [
            np.array(self._moments(self._slots(*batch), self.starts))
            for batch in drawn_slots(self.fit, self.data, draws, random)
        ]
        mean, variance = np.concatenate(found, axis=1)
        return self._or_unknown(mean), self._or_unknown(gamma_counts(mean, variance, random))

    def standardised(self, estimates: Array, counts: Array) -> Array:
        table = self.starts.table.copy()
        table[self.nodes, self.species] = counts
        mean, variance = self._moments(self._slots(estimates), replace(self.starts, table=table))
        with np.errstate(all="ignore"):
            spread = self.scale.derivative(mean[0]) * np.sqrt(variance[0])
            return (self.scale.transform(counts) - self.scale.transform(mean)) / spread


class _ByTrajectories(ThroughTime):
    """The counts scatter by `_noise` about whole trajectories, which `_paths` follows."""

    _paths: Trajectories | Consumption
    _noise: Normal

    @abstractmethod
    def _slots(self, estimates: Array) -> Array: ...

    def expected(self, estimates: Array) -> Array:
        return self._paths.predict(self._slots(estimates), NO_SLOTS).mean

    def standardised(self, estimates: Array, counts: Array) -> Array:
        return self._scores(estimates, counts, NO_SLOTS).residuals

    def _scores(self, estimates: Array, counts: Array, wanted: Indices) -> Scores:
        prediction = self._paths.predict(self._slots(estimates), wanted)
        return self._noise.scores(self.scale.transform(counts), prediction, np.ones(len(counts)))

    def _counted(self, mean: Array, random: np.random.Generator) -> Array:
        errors = random.standard_normal(mean.shape) / self._noise.precision
        return self.scale.inverse(self.scale.transform(mean) + errors)

    def _carried(self, covariances: Shapes) -> Correlated:
        """The fitted sizes of noise, carried along the trajectories at the estimate."""
        slots, every = self._slots(self.fit.estimates[None])[0], np.ones(len(self.times), bool)
        shapes = covariances(self._paths, slots, self.scale, every, self.fitted.interval)
        finite = [(rows, shape) for rows, shape in shapes if np.isfinite(shape).all()]
        sizes = self.fit.solutions[0].problem.likelihood.sizes  # type: ignore[attr-defined]
        return Correlated(self.scale.power, self.scale.offset).sized(sizes, finite, len(every))


class Followed(_ByTrajectories):
    """With noise that is carried along the trajectories, or is in the counts alone."""

    _paths: Trajectories

    def __init__(self, fit: FittedModel, data: Series):
        super().__init__(fit, data)
        own = {"censuses": self.starts, "nodes": self.nodes, "species": self.species}
        self._paths = replace(fit.follower, varies=True, **own)  # type: ignore[arg-type, assignment]

    @cached_property
    def _noise(self) -> Normal:  # type: ignore[override]
        if isinstance(self._paths, LinearPaths):
            return self._carried(covariances)
        return replace(self.scale, precision=self._precision[self.species])

    def _slots(
        self,
        estimates: Array,
        varied: Array | None = None,
        random: np.random.Generator | None = None,
    ) -> Array:
        """With `random`, a start that was measured is as uncertain as any count."""
        varied = plain_slots(self.fit, estimates, len(self.data)) if varied is None else varied
        pauses = np.zeros((*varied.shape[:2], self._paths.first_start - varied.shape[2]))
        if self.fit.parameterisation.paused:
            pauses += estimates[:, None, self.fit.parameterisation.size :]
        firsts = np.tile(known_starts(self.starts, self.starts.arrivals >= 0), (len(varied), 1, 1))
        if random and not self.starts.inoculum and not isinstance(self._paths, LinearPaths):
            variance = self.counting_variance(firsts, np.arange(firsts.shape[2]))
            firsts = gamma_counts(firsts, variance, random).clip(firsts / 100)
        return np.dstack([varied, pauses, np.log(firsts)])

    @cached_property
    def _precision(self) -> Array:
        """By species, with noise in the counts alone."""
        part, weights = self.fit.parts[0], np.zeros(len(self.fit.species))
        seen = part.problem.observations
        np.maximum.at(weights, seen.species, seen.weights * part.problem.likelihood.precision)  # type: ignore[attr-defined]
        return weights / np.sqrt(part.variance)

    def counting_variance(self, mean: Array, species: Indices) -> Array:
        """With noise in the counts alone."""
        return (self._precision[species] * Normal(self.scale.power).derivative(mean)) ** -2

    def simulated(self, draws: Draws, random: np.random.Generator) -> tuple[Array, Array]:
        batches = drawn_slots(self.fit, self.data, draws, random)
        means = [
            self._paths.predict(self._slots(*each[:2], random), NO_SLOTS).mean for each in batches
        ]
        mean = np.vstack([np.empty((0, len(self.times))), *means])
        return self._or_unknown(mean), self._or_unknown(self._counted(mean, random))

    def linearised(self, estimates: Array, counts: Array, axes: Array) -> tuple[Array, Array]:
        size, first_start = self.fit.parameterisation.size, self._paths.first_start
        slots = np.r_[:size, first_start - len(estimates) + size : first_start]
        _, errors, jacobian = self._scores(estimates[None], counts, slots)
        return errors[0], -jacobian[0][:, slots] @ axes


class Consumed(_ByTrajectories):
    """Cultures that consume a resource. `starts` are the slots from the starts on, for cultures
    that were fitted."""

    _noise: Correlated

    def __init__(self, fit: Consumers, data: Series, starts: Array | None = None):
        super().__init__(fit, data)
        supplies = consumers.supplies(data, fit.resource) / fit.supply
        self._paths = consumers.consumption(data, self.starts, self.nodes, self.species, supplies)
        self._starts = consumers.start_slots(self.starts, supplies) if starts is None else starts
        self._noise = self._carried(partial(consumers.covariances, typical=self.fitted.typical))

    def _slots(self, estimates: Array) -> Array:
        traits = estimates[:, None, : self._paths.first_start].repeat(len(self._starts), axis=1)
        return np.dstack([traits, self._starts[None].repeat(len(estimates), axis=0)])

    def simulated(self, draws: Draws, random: np.random.Generator) -> tuple[Array, Array]:
        estimates = draws.estimates[np.isfinite(draws.estimates).all(axis=1)]
        mean = self.expected(estimates) if len(estimates) else np.empty((0, len(self.times)))
        return mean, self._counted(mean, random)

    def given_counts(self, draws: Draws, random: np.random.Generator) -> tuple[Array, Array]:
        """`simulated`, where each culture strays from the model as its `observed` counts did."""
        centre = self.scale.transform(self.simulated(draws, random)[0])
        errors, spreads = self.scale.transform(self.observed) - centre, np.zeros(len(self.times))
        for rows, whitener in zip(self._noise.groups, self._noise.whiteners, strict=True):
            precision, seen = whitener.T @ whitener, np.isfinite(self.observed[rows])
            left = np.linalg.inv(precision[np.ix_(~seen, ~seen)])
            centre[:, rows[~seen]] -= errors[:, rows[seen]] @ precision[np.ix_(seen, ~seen)] @ left
            spreads[rows[~seen]] = np.sqrt(np.diag(left))
        noisy = centre + spreads * random.standard_normal(centre.shape)
        return self.scale.inverse(centre), self.scale.inverse(noisy)
