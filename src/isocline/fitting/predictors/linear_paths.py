"""Trajectories of many species, under a flow that is linear in the densities."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import sympy

from isocline.data.experiment import Array, Indices
from isocline.errors import CannotFit
from isocline.fitting.predictors import Prediction
from isocline.fitting.predictors.trajectories import Trajectories
from isocline.fitting.predictors.variation import KINDS
from isocline.models import Model
from isocline.models.definition import form_of
from isocline.models.form import own_first


@cache
def is_linear(model: Model, species: int) -> bool:
    """Whether a model is Lotka and Volterra's, however it is written."""
    try:
        form = form_of(model, species)
    except CannotFit:
        return False
    terms = {*form.bases, form.separation.offset} == {sympy.S.Zero, sympy.S.One, *form.densities}
    return model.kind == "flow" and terms and not form.shapes


class Path(NamedTuple):
    """One culture, among its `members` alone. `rows` are its observations, at `nodes` of the
    members `places`. The rest is by set, as `adjoints` fills it, but by the `slots`."""

    members: Indices
    rows: Indices
    nodes: Indices
    places: Indices
    logs: Array
    slots: Indices
    jacobian: Array
    intervals: Array


@dataclass(frozen=True, eq=False)
class LinearPaths(Trajectories):
    """The slots are those of `Trajectories` that vary, with each species' lag phase before the
    starts. With `shares`, see `adjoints`."""

    varies: bool = True
    shares: bool = False

    @cached_property
    def first_start(self) -> int:
        return self.parameterisation.size + (len(KINDS) + 1) * len(self.parameterisation.species)

    @cached_property
    def matrix_slots(self) -> Indices:
        """(species, 1 + species): the slot of its rate when rare, and of each species' effect."""
        form, count = self.parameterisation.form, len(self.parameterisation.species)
        terms = [form.bases.index(each) for each in (sympy.S.One, *form.densities)]
        slots = np.empty((count, 1 + count), dtype=np.int64)
        for own in range(count):
            slots[own, [0, *(1 + np.array(own_first(own, count)))]] = terms
        return slots + (1 + count) * np.arange(count)[:, None]

    @cached_property
    def _plans(self) -> Sequence[tuple[Indices, ...]]:
        data, count, plans = self.censuses, len(self.parameterisation.species), []
        firsts = np.searchsorted(self.cultures, np.arange(len(data.edges)))
        for culture, arrivals in enumerate(data.arrivals):
            members, rows = np.flatnonzero(arrivals >= 0), np.arange(*firsts[culture : culture + 2])
            rows = rows[arrivals[self.species[rows]] >= 0]
            matrix = self.matrix_slots[np.ix_(members, np.append(0, 1 + members))]
            variation = (
                self.parameterisation.size + members + count * np.arange(len(KINDS))[:, None]
            )
            nodes, places = (
                self.nodes[rows] - data.edges[culture],
                members.searchsorted(self.species[rows]),
            )
            plans.append((members, rows, nodes, places, matrix, variation))
        return plans

    def path(
        self, slots: Array, culture: int, *, slopes: bool = False, noise: bool = False
    ) -> Path:
        """Of one culture, for slots (set, culture, slot)."""
        from isocline.fitting.predictors.adjoints import Culture, follow_culture  # Loads Numba.

        data, fitted, own = self.censuses, self.parameterisation, slots[:, culture]
        members, rows, nodes, places, matrix, variation = self._plans[culture]
        (first, last), m, sets = data.edges[culture : culture + 2], len(members), len(slots)
        capacity, pace, vigour = own[:, variation].swapaxes(0, 1)
        factors = np.exp(pace[..., None] - capacity[..., None] * (np.arange(1 + m) > 0))
        coefficients = own[:, matrix] * factors
        felt = coefficients.copy()
        felt[..., 0] += vigour
        starts = self.first_start + members
        pauses = starts - len(fitted.species) if fitted.paused else starts[:0]
        logs = np.empty((sets, last - first, m))
        jacobian = np.zeros((sets, (last - first) * slopes, m, m * (m + 2) + len(pauses)))
        intervals = np.zeros((sets, (last - first) * noise, 3, m, m))
        course = Culture(
            float(fitted.removal), data.times[first:last], data.arrivals[culture, members] - first,
            data.dilutions[first:last], self.shares, fitted.references[members] / 1e4,
        )  # fmt: skip
        given = felt, own[:, starts].copy(), own[:, pauses].copy()
        follow_culture(given, course, (logs, jacobian, intervals))
        if slopes:
            jacobian = _by_slots(
                jacobian[:, nodes, places], coefficients[:, None], factors[:, None]
            )
        moving = np.concatenate([matrix.ravel(), pauses, *variation, starts])
        return Path(members, rows, nodes, places, logs, moving, jacobian, intervals)

    def predict(self, slots: Array, wanted: Indices) -> Prediction:
        mean = np.zeros((len(slots), len(self.nodes)))
        jacobian = np.zeros((*mean.shape, slots.shape[2] if len(wanted) else 0))
        with np.errstate(all="ignore"):
            for culture in range(len(self._plans)):
                path = self.path(slots, culture, slopes=len(wanted) > 0)
                mean[:, path.rows] = densities = np.exp(path.logs[:, path.nodes, path.places])
                if len(wanted):
                    jacobian[:, path.rows[:, None], path.slots] = (
                        densities[..., None] * path.jacobian
                    )
        return Prediction(mean, jacobian)


def _by_slots(jacobian: Array, coefficients: Array, factors: Array) -> Array:
    """From derivatives by a culture's coefficients, pauses and starts, through its `variation`."""
    size, shape = coefficients[0].size, jacobian.shape[:2]
    by_own = jacobian[..., :size].reshape(*shape, *coefficients.shape[2:])
    terms = by_own * coefficients
    variation = [-terms[..., 1:].sum(axis=-1), terms.sum(axis=-1), by_own[..., 0]]
    pauses, starts = np.split(jacobian[..., size:], [-coefficients.shape[2]], axis=-1)
    return np.dstack([(by_own * factors).reshape(*shape, size), pauses, *variation, starts])
