"""One fitting problem: parameters, a predictor and a likelihood, held against observations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from isocline.data.experiment import Array, Indices, Mask
from isocline.dynamics.cores import on_all_cores
from isocline.fitting.least_squares import Quadratic, descend, quadratic_of
from isocline.fitting.likelihood import EXACT, Likelihood, Scores
from isocline.fitting.parameters import Parameters
from isocline.fitting.plain_data import PlainData
from isocline.fitting.predictors import NO_SLOTS, Predictor
from isocline.fitting.predictors.filter import Filter
from isocline.fitting.predictors.trajectories import Trajectories
from isocline.fitting.shrinkage import Shrinkage

_NUMBERS_AT_ONCE, _WORTH_SHARING = 2_000_000, 300_000
_WIDE, _WORTH_SCREENING = 150, 10_000

# A further term of the total: values -> the term, half its gradient and half its curvature.
Term = Callable[[Array], Quadratic]


@dataclass(frozen=True, eq=False)
class Observations:
    """An entry per count. `weights` multiply the residuals; a weight of 0 leaves a count out.

    `cultures` numbers the experiment's cultures, and `occasions` the times that one was counted.
    """

    counts: Array
    weights: Array
    species: Indices
    cultures: Indices
    occasions: Indices

    def __len__(self) -> int:
        return len(self.counts)

    def select(self, rows: Indices) -> "Observations":
        return Observations(*(each[rows] for each in vars(self).values()))

    @classmethod
    def joined(cls, pieces: Sequence["Observations"]) -> "Observations":
        return cls(*map(np.concatenate, zip(*(vars(p).values() for p in pieces), strict=True)))


@dataclass(frozen=True, eq=False)
class Problem(PlainData):
    """`penalty` is the precision of each value that is a random effect, and 0 for the others.

    Methods take a row of values for each of many sets, and work on all the sets at once.
    """

    parameters: Parameters
    predictor: Predictor
    likelihood: Likelihood
    observations: Observations
    penalty: Array | None = None
    shrinkage: Shrinkage | None = None

    def __len__(self) -> int:
        return len(self.observations)

    @cached_property
    def targets(self) -> Array:
        return self.likelihood.transform(self.observations.counts)

    @cached_property
    def _moving(self) -> Indices:
        return np.unique(self.parameters.design.slots)

    @cached_property
    def prior_precision(self) -> Array:
        """What random effects and shrinkage add to the curvature."""
        result = np.diag(np.zeros(len(self.parameters)) if self.penalty is None else self.penalty)
        if self.shrinkage is not None:
            size = len(self.shrinkage.precision)
            result[:size, :size] += self.shrinkage.precision
        return result

    @cached_property
    def least_total(self) -> float:
        """The sum of squares that rounding alone would leave."""
        counts, weights = self.observations.counts, self.observations.weights
        with np.errstate(all="ignore"):
            sizes = weights * self.likelihood.residuals(self.targets, counts * (1 + EXACT))[0]
        return float(np.nansum(sizes**2))

    def approximated(self, values: Array) -> "Problem":
        """The least-squares problem with about the same information, near these values."""
        prediction = self.predictor.predict(self.parameters.in_cultures(values[None]), NO_SLOTS)
        return replace(self, likelihood=self.likelihood.approximated(prediction))

    def predicted(self, values: Array) -> Array:
        """The mean (set, observation)."""
        in_cultures = self.parameters.in_cultures
        return self._in_batches(
            lambda x: self.predictor.predict(in_cultures(x), NO_SLOTS).mean, values
        )

    def scores(
        self,
        values: Array,
        slots: Indices = NO_SLOTS,
        targets: Array | None = None,
        weights: Array | None = None,
    ) -> Scores:
        """With a Jacobian by the slots, of which only the columns `slots` need be right."""
        prediction = self.predictor.predict(self.parameters.in_cultures(values), slots)
        targets = self.targets if targets is None else targets
        weights = self.observations.weights if weights is None else weights
        return self.likelihood.scores(targets, prediction, weights)

    def totals(self, values: Array) -> Array:
        """What `improve` minimises, for each set."""
        return self._with_priors(self._in_batches(lambda x: self.scores(x).total, values), values)

    def _with_priors(self, totals: Array, values: Array) -> Array:
        totals = totals if self.penalty is None else totals + values**2 @ self.penalty
        return totals if self.shrinkage is None else totals + self.shrinkage.totals(values)

    def residuals(self, values: Array) -> Array:
        """The weighted residuals (set, observation), positive where the count is above the fit."""
        return self._in_batches(lambda x: self.scores(x).residuals[:, : len(self)], values)

    def linearised(self, values: Array) -> tuple[Array, Array]:
        """For one set: the residuals, and their Jacobian (observation, value)."""
        scores = self.scores(values[None], self._moving)
        residuals, by_slot = scores.residuals[0, : len(self)], scores.jacobian[0, : len(self)]
        if self.parameters.is_identity:
            return residuals, by_slot
        matrix, width = self.parameters.matrix, by_slot.shape[1]
        slots = (width * self._cultures[:, None] + self._moving).ravel()
        rows = len(self._moving) * np.arange(len(self) + 1)
        slopes = csr_array(
            (by_slot[:, self._moving].ravel(), slots, rows), (len(self), matrix.shape[0])
        )
        return residuals, (slopes @ matrix).toarray()

    @cached_property
    def _cultures(self) -> Indices:
        return np.ascontiguousarray(self.predictor.cultures)

    def quadratic(
        self,
        values: Array,
        slots: Indices | None = None,
        targets: Array | None = None,
        weights: Array | None = None,
    ) -> Quadratic:
        """Each set's total, with half its gradient and half its expected curvature."""
        scores = self.scores(values, self._moving if slots is None else slots, targets, weights)
        parameters = self.parameters
        if parameters.is_identity:
            totals, gradient, curvature = quadratic_of(*scores)
        elif parameters.constants.shape[1] > _WIDE:
            totals, gradient, curvature = self._wide_quadratic(scores)
        else:
            from isocline.fitting.normal_equations import normal_equations  # Loads Numba.

            totals, gradient = scores.total, np.zeros(values.shape)
            curvature = np.zeros((*values.shape, values.shape[1]))
            normal_equations(
                totals, np.ascontiguousarray(scores.residuals),
                np.ascontiguousarray(scores.jacobian), self._cultures, parameters.edges,
                *parameters.design[1:], gradient, curvature,
            )  # fmt: skip
        if self.penalty is not None:
            totals, gradient = totals + values**2 @ self.penalty, gradient + values * self.penalty
            curvature += np.diag(self.penalty)
        if self.shrinkage is not None:
            prior, size = self.shrinkage.term(values), len(self.shrinkage.units)
            totals = totals + prior[0]
            gradient[:, :size] += prior[1]
            curvature[:, :size, :size] += prior[2]
        return totals, gradient, curvature

    def _wide_quadratic(self, scores: Scores) -> Quadratic:
        """With many slots, BLAS on the columns that each culture uses beats compiled loops."""
        size, sets = len(self.parameters), len(scores.total)
        gradient, curvature = np.zeros((sets, size)), np.zeros((sets, size, size))
        design, edges = self.parameters.design, self.parameters.edges
        cultures = np.resize(self._cultures, scores.residuals.shape[1])
        for culture, (first, last) in enumerate(pairwise(edges)):
            rows = np.flatnonzero(cultures == culture)
            own = scores.jacobian[:, rows]
            used = np.flatnonzero(own.any(axis=(0, 1)))
            entries = first + np.flatnonzero(np.isin(design.slots[first:last], used))
            entries = entries[np.argsort(design.places[entries], kind="stable")]
            places, starts = np.unique(design.places[entries], return_index=True)
            if len(places):
                own = own[..., design.slots[entries]] * design.factors[entries]
                own = own if len(places) == len(entries) else np.add.reduceat(own, starts, axis=2)
                _, slopes, squares = quadratic_of(scores.total, scores.residuals[:, rows], own)
                gradient[:, places] += slopes
                curvature[:, places[:, None], places] += squares
        usable = np.isfinite(scores.total) & np.isfinite(curvature).all(axis=(1, 2))
        return np.where(usable, scores.total, np.inf), gradient, curvature

    def improve(
        self,
        starts: Array,
        targets: Array | None = None,
        weights: Array | None = None,
        *,
        held: Indices = NO_SLOTS,
        extra: Term | None = None,
        iterations: int = 600,
        tolerance: float = 1e-13,
    ) -> tuple[Array, Array, Mask]:
        """Descend from each start: values, totals, and whether each converged.

        `targets` and `weights` may give each start its own row. The values `held` stay put.
        `tolerance` is a share of a sum of squares, and for a deviance a difference.
        """
        parameters, slots = self.parameters, self._moving
        if len(held):
            slots = parameters.slots_of(np.setdiff1d(np.arange(len(parameters)), held))
        steps = None
        if not parameters.is_identity or isinstance(self.predictor, Trajectories):
            from isocline.fitting.normal_equations import bounded_steps  # Loads Numba.

            steps = bounded_steps

        # A filter runs once more for each slope, which soon outweighs the cost of a second call.
        dear = isinstance(self.predictor, Filter) and len(self) * len(slots) > _WORTH_SCREENING

        def work(batch: Indices) -> tuple[Array, Array, Mask]:
            def own(rows: Indices) -> list[Array | None]:
                return [None if each is None else each[batch[rows]] for each in (targets, weights)]

            def screen(values: Array, rows: Indices) -> Array:
                totals = self._with_priors(self.scores(values, NO_SLOTS, *own(rows)).total, values)
                return totals if extra is None else totals + extra(values)[0]

            def quadratic(values: Array, rows: Indices) -> Quadratic:
                found = self.quadratic(values, slots, *own(rows))
                if extra is not None:
                    for whole, term in zip(found, extra(values), strict=True):
                        whole += term
                if len(held):
                    found[2][:, held, held] = 0
                return found

            return descend(
                quadratic, starts[batch], parameters.bounds, iterations, tolerance,
                steps=steps, relative=self.likelihood.squares, screen=screen if dear else None,
            )  # fmt: skip

        results = on_all_cores(work, self._batches(len(starts)))
        values, totals, converged = (np.concatenate(each) for each in zip(*results, strict=True))
        return values, totals, converged

    def _in_batches(self, work: Callable[[Array], Array], values: Array) -> Array:
        batches = self._batches(len(values), slopes=False)
        return np.concatenate(on_all_cores(work, [values[rows] for rows in batches]))

    def _batches(self, sets: int, slopes: bool = True) -> list[Indices]:
        """Small enough for memory, and more than one if the work is worth sharing between cores."""
        if sets == 1:
            return [np.arange(1)]
        numbers = len(self) * self.parameters.constants.shape[1]
        each = 2 * numbers + len(self.parameters) ** 2
        # Without slopes, a prediction still holds a few dozen numbers for each count.
        memory = sets * (
            each if slopes else min(each, 30 * len(self) + self.parameters.constants.size)
        )
        count = max(1 + memory // _NUMBERS_AT_ONCE, min(8, 2 * (sets * numbers // _WORTH_SHARING)))
        return np.array_split(np.arange(sets), max(1, min(sets, count)))
