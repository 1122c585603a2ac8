"""Forecasts of one step: of totals, or of focal individuals."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from isocline.data import Neighbourhoods, Response
from isocline.data.experiment import Array, Indices
from isocline.estimators.by_pairs.conditions import conditions_at
from isocline.estimators.by_pairs.estimate import Regressions
from isocline.estimators.by_pairs.sample import densities_around
from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.designs.response import integration
from isocline.fitting.designs.weights import LEAST_MEAN, likeliest_power
from isocline.fitting.likelihood import NegativeBinomial, Normal
from isocline.fitting.method import INTEGRATED
from isocline.fitting.predictors import NO_SLOTS
from isocline.fitting.predictors.step import Step, Steps
from isocline.fitting.solution import Solution
from isocline.forecasting.forecaster import Forecaster, drawn_slots, gamma_counts, plain_slots
from isocline.inference.draws import Draws
from isocline.models.form import own_first


@dataclass(frozen=True)
class Scatter:
    """One species' variance on a `scale`: `linear` × mean + `size` × mean^`power`.

    Below `least`, where the data say nothing, it falls no faster than a Poisson count's would.
    """

    scale: Normal
    linear: float
    size: float
    power: float
    least: float

    @classmethod
    def of(cls, part: Solution, rows: Indices, df: float) -> "Scatter":
        likelihood = part.problem.likelihood.select(rows)
        counts = part.problem.observations.counts[rows]
        least, inflation = LEAST_MEAN * counts.mean(), len(rows) / max(df, 1)
        if isinstance(likelihood, NegativeBinomial):
            return cls(Normal(), inflation, inflation / np.mean(likelihood.size), 2.0, 0.0)
        assert isinstance(likelihood, Normal)
        scale, logs = Normal(likelihood.power), np.log(np.maximum(part.fitted[rows], least))
        squares = (scale.transform(counts) - scale.transform(part.fitted[rows])) ** 2
        power = likeliest_power(logs, squares) if scale.power == 1 else 0.0
        size = max(np.mean(squares / np.exp(power * logs)), part.problem.least_total)
        return cls(scale, 0.0, inflation * size, power, float(np.exp(logs.min())))

    def variance(self, mean: Array) -> Array:
        known = np.maximum(mean, self.least)
        below = np.clip(mean / known, LEAST_MEAN, 1) ** min(self.power, 1) if self.least else 1.0
        return self.linear * mean + self.size * known**self.power * below

    def counts(self, mean: Array, random: np.random.Generator) -> Array:
        if self.linear:
            rates = gamma_counts(mean, self.variance(mean) - mean, random)
            return np.where(rates < 1e15, random.poisson(np.where(rates < 1e15, rates, 0)), rates)
        if self.scale.power == 1:
            return gamma_counts(mean, self.variance(mean), random)
        return self.scale.inverse(random.normal(self.scale.transform(mean), self.size**0.5))


class _OneStep(Forecaster):
    """The rows go species by species."""

    scatters: dict[int, Scatter]

    def __init__(self, data: Response, count: int):
        self.data, wanted, outcomes = data, data.initial > 0, data.final
        if isinstance(data, Neighbourhoods):
            wanted = data.focal[:, None] == np.arange(len(data.species))
            outcomes = np.broadcast_to(data.fitness[:, None], wanted.shape)
        self.species, self.cultures = np.nonzero(wanted[:, :count].T)
        self.times, self.observed = data.dt[self.cultures], outcomes[self.cultures, self.species]

    def standardised(self, estimates: Array, counts: Array) -> Array:
        mean = self.expected(estimates)
        errors = np.full(mean.shape, np.nan)
        for own, scatter in self.scatters.items():
            rows, transform = self.species == own, scatter.scale.transform
            with np.errstate(all="ignore"):
                gaps = transform(counts[rows]) - transform(mean[:, rows])
                errors[:, rows] = gaps / np.sqrt(scatter.variance(counts[rows]))
        return errors

    def _with_noise(self, mean: Array, random: np.random.Generator) -> tuple[Array, Array]:
        counts = mean.copy()
        for own, scatter in self.scatters.items():
            with np.errstate(all="ignore"):
                counts[:, self.species == own] = scatter.counts(
                    mean[:, self.species == own], random
                )
        return mean, counts


class Totals(_OneStep):
    def __init__(self, fit: FittedModel, data: Response):
        super().__init__(data, len(fit.species))
        self.fit, self.scatters = fit, {}
        for own in range(len(fit.species)):
            part, rows = fit.rows_of(own)
            self.scatters[own] = Scatter.of(part, rows, float(np.sum(1 - part.leverage[rows])))

    def expected(self, estimates: Array) -> Array:
        return self._finals(plain_slots(self.fit, estimates, len(self.data)))

    def simulated(self, draws: Draws, random: np.random.Generator) -> tuple[Array, Array]:
        batches = drawn_slots(self.fit, self.data, draws, random)
        mean = np.vstack(
            [np.empty((0, len(self.times))), *(self._finals(s) for _, s, _ in batches)]
        )
        return self._with_noise(np.where(np.isnan(mean), np.inf, mean.clip(0)), random)

    def _finals(self, slots: Array) -> Array:
        fitted, data = self.fit.parameterisation, self.data
        if self.fit.step == INTEGRATED:
            constants, paths = integration(
                fitted, data.initial, data.dt, bool(slots[..., fitted.size :].any())
            )
            starts = np.tile(constants[:, paths.first_start :], (len(slots), 1, 1))
            paths = replace(paths, nodes=2 * self.cultures + 1, species=self.species, accuracy=1e-7)
            return paths.predict(
                np.dstack([slots[..., : paths.first_start], starts]), NO_SLOTS
            ).mean
        steps, typical = [], np.append(fitted.references, np.ones(len(fitted.bystanders)))
        for own in range(len(fitted.species)):
            rows, order = self.cultures[self.species == own], own_first(own, len(typical))
            steps.append(
                Step(fitted.model, data.initial[rows][:, order], data.dt[rows], typical[order])
            )
        return Steps(tuple(steps), self.cultures).predict(slots, NO_SLOTS).mean


class Pairwise(_OneStep):
    def __init__(self, fit: Regressions, data: Response):
        super().__init__(data, len(fit.species))
        self.fit = fit
        self.scatters = {
            own: Scatter.of(each.solution, np.arange(len(each.sample)), each.residual_df)
            for own, each in fit.sound.items()
        }

    @cached_property
    def _founders(self) -> Array:
        if isinstance(self.data, Neighbourhoods):
            return np.ones(len(self.cultures))
        return self.data.initial[self.cultures, self.species]

    def expected(self, estimates: Array) -> Array:
        return self._outputs(self.fit.apart(estimates), None)

    def simulated(self, draws: Draws, random: np.random.Generator) -> tuple[Array, Array]:
        return self._with_noise(self._outputs(self.fit.apart(draws.values), random), random)

    def _outputs(self, values: dict[int, Array], random: np.random.Generator | None) -> Array:
        """NaN beside a neighbour whose effect has no value. With `random`, in new blocks."""
        data, fit = self.data, self.fit
        mean = np.full((max(map(len, values.values()), default=0), len(self.times)), np.nan)
        for own in self.scatters:
            regression, rows = fit.regressions[own], np.flatnonzero(self.species == own)
            around = densities_around(data)[self.cultures[rows]]
            logs = np.zeros((3, len(mean), len(rows)))
            if random and data.covariates:
                there = conditions_at(data.covariates).select(self.cultures[rows])
                logs += there.logs(values[own][:, regression.core :][:, : len(there)])
            for name, spread in regression.block_spreads.items() if random else ():
                acts = regression.sample.conditions.acts[
                    :, regression.places(name)[0] - regression.core
                ]
                logs += acts[:, None, None] * random.normal(0, spread, logs.shape[1:])  # type: ignore[union-attr]
            outputs = self._founders[rows] * regression.outputs(values[own], around, logs)
            outputs = np.where(np.isnan(outputs), np.inf, outputs)
            mean[:, rows] = np.where((around > 0) @ ~fit.estimated[own], np.nan, outputs)
        return mean
