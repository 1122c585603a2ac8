"""One species' outcomes against its neighbours, as a problem.

The values are log λ, a coefficient for each column of the ties, for Hassell's model log c, and then
the effects of any covariates and blocks.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from isocline.data.experiment import Array, Indices, Mask, Neighbourhoods, Response
from isocline.estimators.by_pairs.conditions import Conditions
from isocline.fitting.likelihood import Likelihood
from isocline.fitting.parameters import MODEL, Block, Parameters
from isocline.fitting.predictors import Prediction
from isocline.fitting.problem import Observations, Problem
from isocline.models import Model
from isocline.models.crowding import POWERS, log_share, log_share_slope

NONE, COMMON, PAIRWISE, SHRUNK = "none", "one common", "pairwise", "pairwise, shrunk"
# Within and between species: what shrinkage tends to.
TWO = "two"

POWER_LIMITS = (0.1, 20.0)
# Times the highest output seen. A λ beyond the first is running away, and the search ends it.
RUNAWAY, _HIGHEST = 30.0, 1000.0


def densities_around(data: Response) -> Array:
    """What crowds an individual in each row. With totals, the released maps count it too."""
    return data.neighbours if isinstance(data, Neighbourhoods) else data.initial


def meetings(data: Response) -> Indices:
    """(species with outcomes, neighbour): the number of outcomes with that neighbour present."""
    counted = data.counted[:, : len(data.measured)].astype(np.int64)
    return counted.T @ (densities_around(data) > 0)


@dataclass(frozen=True, eq=False)
class Sample:
    """One species' rows. `founders` made each outcome, and `densities` has a column per species."""

    model: Model
    own: int
    densities: Array
    founders: Array
    observations: Observations
    likelihood: Likelihood
    competitive: bool
    conditions: Conditions

    def __len__(self) -> int:
        return len(self.founders)

    def select(self, rows: Indices) -> Self:
        return replace(
            self,
            densities=self.densities[rows],
            founders=self.founders[rows],
            observations=self.observations.select(rows),
            conditions=self.conditions.select(rows),
        )

    @property
    def outputs(self) -> Array:
        return self.observations.counts / self.founders

    @property
    def met(self) -> Mask:
        return self.densities.sum(axis=0) > 0

    @property
    def others(self) -> Mask:
        return np.arange(self.densities.shape[1]) != self.own

    @property
    def unit(self) -> float:
        """The coefficient at which a usual neighbourhood has a crowding of 1."""
        totals = self.densities.sum(axis=1)
        return float(1 / totals[totals > 0].mean()) if totals.any() else 1.0

    def ties(self, structure: str) -> Array:
        """(species, coefficient): 1 where a coefficient is the effect of that species."""
        each = np.eye(len(self.others))
        if structure == SHRUNK:
            return each[:, self.met | self.others]
        columns = {
            NONE: each[:, :0],
            COMMON: np.ones((len(each), 1)),
            TWO: np.column_stack([~self.others, self.others]).astype(float),
            PAIRWISE: each,
        }[structure]
        return columns[:, self.met @ columns > 0]

    def predictor(self, ties: Array) -> "Crowding":
        # Without competition there is no curve to shape.
        power = POWERS.get(self.model) if ties.size else 1.0
        within, between = ((self.densities * who) @ ties for who in (~self.others, self.others))
        return Crowding(within, between, self.founders, power, self.conditions)

    def problem(self, ties: Array) -> Problem:
        largest = np.full(ties.shape[1], 1e6 * self.unit)
        top = np.log(_HIGHEST * self.outputs.max())
        low = [-np.inf, *(0 * largest if self.competitive else -largest)]
        high = [top, *largest]
        if (predictor := self.predictor(ties)).power is None:
            low, high = [*low, np.log(POWER_LIMITS[0])], [*high, np.log(POWER_LIMITS[1])]
        low, high = low + [-np.inf] * len(self.conditions), high + [np.inf] * len(self.conditions)
        block = Block.common(MODEL, np.arange(len(low)), 1, low, high)
        parameters = Parameters((block,), np.zeros((1, len(low))))
        return Problem(parameters, predictor, self.likelihood, self.observations)


@dataclass(frozen=True, eq=False)
class Crowding:
    """Predicts founders × λ × h(crowding). A `power` of None is fitted.

    `within` and `between` take the coefficients to the crowding by its own and by other species.
    """

    within: Array
    between: Array
    founders: Array
    power: float | None
    conditions: Conditions

    @property
    def cultures(self) -> Indices:
        return np.zeros(len(self.founders), dtype=np.int64)

    def predict(self, slots: Array, wanted: Indices) -> Prediction:
        values, end, conditions = slots[:, 0], 1 + self.within.shape[1], self.conditions
        power = np.exp(values[:, end : end + 1]) if self.power is None else self.power
        first, design, vigour = end + (self.power is None), self.within + self.between, 0.0
        jacobian = np.empty((len(values), len(design), values.shape[1]))
        with np.errstate(all="ignore"):
            if len(conditions):
                vigour, own, others = conditions.logs(values[:, first:])
                own, others = np.exp(own), np.exp(others)
                design = own[..., None] * self.within + others[..., None] * self.between
                own *= values[:, 1:end] @ self.within.T
                others *= values[:, 1:end] @ self.between.T
            crowding = own + others if len(conditions) else values[:, 1:end] @ design.T
            share, slope = log_share(crowding, power), log_share_slope(crowding, power)
            jacobian[..., 0] = mean = self.founders * np.exp(values[:, :1] + vigour + share)
            np.multiply((mean * slope)[..., None], design, out=jacobian[..., 1:end])
            if self.power is None:
                jacobian[..., end] = mean * (share - crowding * slope)
            if len(conditions):
                by_logs = np.stack([mean, mean * slope * own, mean * slope * others], axis=-1)
                np.multiply(by_logs @ conditions.acts, conditions.design, out=jacobian[..., first:])
        return Prediction(mean, jacobian)
