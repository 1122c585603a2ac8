"""Each count forecast from those before it, by an extended Kalman filter.

A species' density N follows

    dN / N = (g(N, M) + e) dt + sqrt(demographic / N) dW + environmental noise on log N,

where e is persistent noise, an Ornstein-Uhlenbeck process. Each replicate culture has its own
capacity and pace (see `variation`), which the filter learns as hidden constants. A count has the
mean N and the variance constant + Poisson N + proportional N².

The filter carries the mean density, corrected to second order in its own noise, and the covariance
of the linearised model. The likelihood is conditional on each population's first count. A transfer
scales the densities, and a count under a detection limit moves them by what that alone implies.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy

from isocline.data.experiment import Array, Indices, Mask
from isocline.dynamics.cores import on_all_cores
from isocline.fitting.parameterisation import Parameterisation
from isocline.fitting.plain_data import PlainData
from isocline.fitting.predictors import Prediction
from isocline.fitting.predictors.censuses import Censuses
from isocline.fitting.predictors.trajectories import equations_of
from isocline.fitting.predictors.variation import KINDS

COUNTING = ("constant", "poisson", "proportional")
GROWTH = ("demographic", "environmental", "persistent")
REPLICATES = ("capacity", "pace")
# Each species' slots for noise. All are variances relative to the density: those that fall with
# it are given at the least count, and those of growth per usual interval between censuses.
NOISES = COUNTING + GROWTH + REPLICATES
# The power of density by which each falls.
FALLS = np.array([2, 1, 0, 1, 0, 0, 0, 0])

_MOST_PIECES, _STEPS_AT_ONCE = 2000, 10_000
_NUDGE = 1e-6
_NOT_SMOOTHED = np.empty((0, 0, 0, 2))


@dataclass(frozen=True, eq=False)
class Filter(PlainData):
    """`steps` are taken in a usual `interval` between censuses. `sizes` are the working
    parameters' natural sizes. Counts before `warm_up` only set the history of a `delayed` model.

    The slots are the working parameters, those of `variation`, each species' lag phase, its
    starting log density (used where its first count is missing or 0), its NOISES, the log of the
    intervals for which noise persists, and the lag. Beyond that `width` there may be, for each term
    of the `conditions`, its effect on each of the `movable` slots at the front. That adds
    to a slot, or to the log of one that is `scaled`.
    """

    parameterisation: Parameterisation
    censuses: Censuses
    sizes: Array
    power: float
    steps: int = 1
    delayed: bool = False
    warm_up: float = 0.0
    scaled: tuple[int, ...] = ()

    @property
    def cultures(self) -> Indices:
        return self.censuses.cultures

    @cached_property
    def first_start(self) -> int:
        return self.parameterisation.size + (len(KINDS) + 1) * len(self.parameterisation.species)

    @property
    def movable(self) -> int:
        return self.first_start - len(self.parameterisation.species)

    @cached_property
    def noise_slots(self) -> Indices:
        """(species, kind of noise). The last two slots follow."""
        count = len(self.parameterisation.species)
        return self.first_start + count + np.arange(count * len(NOISES)).reshape(count, -1)

    @property
    def width(self) -> int:
        return int(self.noise_slots[-1, -1]) + 3

    def predict(self, slots: Array, wanted: Indices) -> Prediction:
        """The Jacobians are forward differences, taken only in the cultures that a slot touches."""
        data, sets = self.censuses, len(slots)
        nudges = self._nudges(slots)[:, :, wanted]
        nudged = np.repeat(slots[:, None], 1 + len(wanted), axis=1)
        nudged[:, 1 + np.arange(len(wanted)), :, wanted] += np.moveaxis(nudges, 2, 0)
        needed = np.vstack([np.ones(len(data.arrivals), dtype=bool), self._touches[wanted]])
        records = self._run(
            nudged.reshape(-1, *slots.shape[1:]), np.tile(needed, (sets, 1)), data, data.table
        )
        found = records[:, data.nodes, data.species, :2].reshape(sets, -1, len(data), 2)
        jacobians = np.zeros((2, sets, len(data), slots.shape[2] if len(wanted) else 0))
        with np.errstate(all="ignore"):
            changes = np.transpose(found[:, 1:] - found[:, :1], (3, 0, 2, 1))
            touched = self._touches[wanted].T[data.cultures]
            jacobians[..., wanted] = np.where(touched, changes / nudges[:, data.cultures], 0)
        return Prediction(found[:, 0, :, 0], jacobians[0], found[:, 0, :, 1], jacobians[1])

    def gains(self, slots: Array) -> Array:
        """For one set: the share of each forecast's variance that is not noise in counting."""
        data = self.censuses
        return self._run(slots[None], None, data, data.table)[0, data.nodes, data.species, 2]

    def starting_densities(self, slots: Array, scatter: Array | float = 0.0) -> Array:
        """(set, culture, species), given all the counts, plus `scatter` times their errors."""
        data = self.censuses
        smoothed = np.zeros((len(slots), *data.arrivals.shape, 2))
        records = self._run(slots, None, data, data.table, smoothed)
        first = records[:, data.arrivals, np.arange(data.table.shape[1]), 0]
        spread = np.sqrt(np.maximum(smoothed[..., 1], 0))
        return first * np.maximum(1 + smoothed[..., 0], 0.01) * np.exp(scatter * spread)

    def curves(self, slots: Array, censuses: Censuses, scatter: Array | float) -> Array:
        """Densities (set, node, species) at the nodes of `censuses`.

        With a lag they are the forecasts, since a trajectory drifts out of phase with long cycles.
        """
        if self.delayed:
            return self._run(slots, None, censuses, censuses.table)[..., 0]
        quiet = slots.copy()
        with np.errstate(divide="ignore"):
            starts = np.log(self.starting_densities(slots, scatter))
        quiet[..., self.first_start : self.noise_slots[0, 0]] = starts
        quiet[..., self.noise_slots] = 0
        uncounted = np.full(censuses.table.shape, np.nan)
        return replace(self, steps=2 * self.steps)._run(quiet, None, censuses, uncounted)[..., 0]

    def unseen(self, slots: Array, censuses: Censuses) -> tuple[Array, Array]:
        """The mean and variance (set, node, species) of other cultures' counts."""
        records = self._run(slots, None, censuses, censuses.table)
        return records[..., 0], records[..., 1]

    def _run(
        self,
        slots: Array,
        needed: Mask | None,
        data: Censuses,
        table: Array,
        smoothed: Array = _NOT_SMOOTHED,
    ) -> Array:
        """The mean, variance and gain (set, node, species, 3) of every forecast."""
        from isocline.fitting.predictors import delayed_kalman, kalman, moments  # Load Numba.

        is_map, interval = self.parameterisation.model.kind == "map", self.censuses.interval
        gaps = np.diff(data.times, prepend=0.0).clip(0)
        pieces = np.round(gaps) if is_map else np.ceil(gaps / interval * self.steps * (1 - 1e-6))
        pieces = pieces if is_map else pieces.clip(0, _MOST_PIECES)
        slots, effects = np.split(slots, [self.width], axis=2)
        conditions = np.empty((len(data.times), 0)) if data.conditions is None else data.conditions
        scaled = np.isin(np.arange(self.movable), self.scaled)
        needed = np.ones(slots.shape[:2], dtype=bool) if needed is None else needed
        out = np.zeros((len(slots), *table.shape, 3))
        course = moments.Course(
            *self._compiled, data.edges, data.times, data.arrivals, pieces.astype(np.int64),
            np.where(data.below, -2 * table, table), self._scales, interval, float(self.power),
        )  # fmt: skip

        def work(sets: slice) -> None:
            events = kalman.Events(
                is_map, data.dilutions, data.ages, conditions, effects[sets].copy(), scaled
            )
            forecast, last = (
                (delayed_kalman.forecast, self.warm_up)
                if self.delayed
                else (kalman.forecast, events)
            )
            forecast(course, slots[sets].copy(), needed[sets], last, out[sets], smoothed[sets])

        at_once = 1 + _STEPS_AT_ONCE // (1 + course.pieces.sum())
        on_all_cores(work, [slice(k, k + at_once) for k in range(0, len(slots), at_once)])
        return out

    @cached_property
    def _compiled(self) -> tuple[int, Array]:
        from isocline.dynamics.kernels import kernel  # Loads Numba.

        equations, values = equations_of(self.parameterisation, varies=True)
        return kernel(equations, 0, curvature=True), values

    @cached_property
    def _scales(self) -> Array:
        data = self.censuses
        exact = np.full(len(data.least), data.inoculum)
        return np.array([data.least, data.resolution, np.log(data.least) - 40, exact])

    @cached_property
    def _touches(self) -> Mask:
        """Whether each slot can change each culture's forecasts."""
        present = (self.censuses.arrivals >= 0).T
        form = self.parameterisation.form
        alone = dict.fromkeys(form.densities[1:], sympy.S.Zero)
        with_rivals = [basis.xreplace(alone) == 0 for basis in form.bases]
        with_rivals += [False] * len(form.shapes)
        mixed = present & (present.sum(axis=0) > 1)
        working = np.where(np.array(with_rivals)[:, None], mixed[:, None], present[:, None])
        touches = np.vstack(
            [
                working.reshape(-1, present.shape[1]),
                np.tile(present, (len(KINDS) + 2, 1)),
                np.repeat(present, len(NOISES), axis=0),
                np.ones((2, present.shape[1]), dtype=bool),
            ]
        )
        terms = 0 if self.censuses.conditions is None else self.censuses.conditions.shape[1]
        return np.vstack([touches, *[touches[: self.movable]] * terms])

    def _nudges(self, slots: Array) -> Array:
        data, noise = self.censuses, slots[..., self.noise_slots]
        sizes = np.ones(slots.shape)
        sizes[..., : len(self.sizes)] = self.sizes
        # A variance is moved by a share of all the noise at a typical density.
        level = (noise * (data.least / data.typical)[:, None] ** FALLS).sum(axis=-1, keepdims=True)
        rounding = (data.resolution / data.typical)[:, None] ** 2 / 12
        sizes[..., self.noise_slots] = 10 * (level + rounding + 1e-12)
        sizes[..., self.width - 1] = data.interval
        units = np.where(
            np.isin(np.arange(self.movable), self.scaled), 1, sizes[0, 0, : self.movable]
        )
        sizes[..., self.width :] = np.resize(units, slots.shape[2] - self.width)
        sizes[..., self.first_start - len(data.least) : self.first_start] = data.interval
        return _NUDGE * (np.abs(slots) + sizes)
