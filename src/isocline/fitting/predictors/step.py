"""One step from known starting densities.

A flow predicts final = N + dt N g(N, M), the difference form of Ayala, Gilpin & Ehrenfeld's Eq. 4.
A map predicts final = N f(N, M).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from isocline.data.experiment import Array, Indices
from isocline.fitting.plain_data import PlainData
from isocline.fitting.predictors import Prediction
from isocline.fitting.predictors.variation import KINDS
from isocline.models import Model
from isocline.models.definition import form_of
from isocline.models.form import Form

_NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Step(PlainData):
    """For one species. `densities` has a column per species, own first, as `typical` has."""

    model: Model
    densities: Array
    dt: Array
    typical: Array

    def select(self, rows: Indices) -> Self:
        return replace(self, densities=self.densities[rows], dt=self.dt[rows])

    @cached_property
    def form(self) -> Form:
        return form_of(self.model, len(self.typical))

    @property
    def is_map(self) -> bool:
        return self.model.kind == "map"

    @property
    def cultures(self) -> Indices:
        return np.zeros(len(self.dt), dtype=np.int64)

    @property
    def base(self) -> Array:
        """The final density is `base` + `gain` times the model's formula."""
        return np.zeros(len(self.dt)) if self.is_map else self.densities[:, 0]

    @property
    def gain(self) -> Array:
        return self.densities[:, 0] * (1 if self.is_map else self.dt)

    @cached_property
    def _without_competitor(self) -> Indices:
        return np.flatnonzero((self.densities == 0).any(axis=1))

    def growth(self, working: Array, crowding: Array | float = 1.0) -> Array:
        """The formula, then its derivatives, for working parameters (set, 1 or row, parameter)."""
        felt = [each * crowding for each in self.densities.T]
        terms = self.form.growth(*felt, *np.moveaxis(working, 2, 0), self.typical[0])
        if self.form.shapes and len(alone := self._without_competitor):
            # The slope of M^b by b holds 0 * log(0), whose limit is 0.
            terms[:, alone, 1:] = np.nan_to_num(terms[:, alone, 1:], posinf=np.inf, neginf=-np.inf)
        return terms

    def from_growth(self, terms: Array) -> Prediction:
        with np.errstate(all="ignore"):
            terms *= self.gain[:, None]
            final = self.base + terms[..., 0]
        # A map that predicts a negative count has passed through a pole.
        final = np.where(final < 0, np.nan, final) if self.is_map else final
        return Prediction(final, terms[..., 1:])

    def predict(self, slots: Array, wanted: Indices) -> Prediction:
        return self.from_growth(self.growth(slots))


@dataclass(frozen=True, eq=False)
class Steps:
    """The step of each species in turn, so that they can share values. It has `variation` slots."""

    steps: tuple[Step, ...]
    cultures: Indices

    def predict(self, slots: Array, wanted: Indices) -> Prediction:
        count, width = len(self.steps), len(self.steps[0].form.working)
        mean = np.empty((len(slots), len(self.cultures)))
        jacobian, first = np.zeros((*mean.shape, slots.shape[2] if len(wanted) else 0)), 0
        for own, step in enumerate(self.steps):
            rows, first = slice(first, first + len(step.dt)), first + len(step.dt)
            effects = count * width + own + count * np.arange(len(KINDS))
            columns = np.append(own * width + np.arange(width), effects)
            found = step.from_growth(_varied(step, slots[:, :, columns][:, self.cultures[rows]]))
            mean[:, rows] = found.mean
            if len(wanted):
                jacobian[:, rows, columns] = found.jacobian
        return Prediction(mean, jacobian)


def _varied(step: Step, slots: Array) -> Array:
    """As `Step.growth`, with the three kinds of variation after the working parameters."""
    working, (capacity, pace, vigour) = slots[..., :-3], np.moveaxis(slots[..., -3:], 2, 0)
    with np.errstate(all="ignore"):
        terms = step.growth(working, np.exp(-capacity))
        plain = terms[..., 0].copy()
        by_capacity = (step.growth(working, np.exp(-capacity - _NUDGE))[..., 0] - plain) / _NUDGE
        speed = np.exp(pace)
        if step.is_map:
            rate = plain**speed * np.exp(vigour)
            by_plain, by_pace, by_vigour = speed * rate / plain, rate * speed * np.log(plain), rate
        else:
            rate = speed * plain + vigour
            by_plain, by_pace, by_vigour = speed, speed * plain, np.ones(rate.shape)
        terms *= by_plain[..., None]
        terms[..., 0] = rate
        return np.dstack([terms, by_plain * by_capacity, by_pace, by_vigour])
