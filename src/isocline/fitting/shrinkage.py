"""A prior for many species, whose effects on each other are pulled toward a common value."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isocline.data.experiment import Array
from isocline.fitting.least_squares import Quadratic
from isocline.fitting.plain_data import PlainData

_WIDEST = 8.0


@dataclass(frozen=True, eq=False)
class Shrinkage(PlainData):
    """On the first values, each taken as asinh(value / its entry of `units`).

    That is logarithmic for values well above their unit, so effects are about lognormal and seldom
    change sign. Each row of `contrasts` is normal about 0 with this `spread`. A value whose entry
    of `centres` is not NaN is normal about that, with a spread of 1. `precision` holds near `at`.
    """

    contrasts: Array
    spread: float
    units: Array
    centres: Array
    at: Array

    def logs(self, values: Array) -> tuple[Array, Array]:
        """The transformed values, and their slopes."""
        scaled = values[..., : len(self.units)] / self.units
        return np.arcsinh(scaled), 1 / self.units / np.hypot(scaled, 1)

    @cached_property
    def _precision_of_logs(self) -> Array:
        return self.contrasts.T @ self.contrasts / self.spread**2 + np.diag(
            np.isfinite(self.centres)
        )

    @cached_property
    def precision(self) -> Array:
        slopes = self.logs(self.at)[1]
        return self._precision_of_logs * np.outer(slopes, slopes)

    def totals(self, values: Array) -> Array:
        gaps = self.logs(values)[0] - np.nan_to_num(self.centres)
        return np.sum(gaps @ self._precision_of_logs * gaps, axis=1)

    def term(self, values: Array) -> Quadratic:
        logs, slopes = self.logs(values)
        pull = (logs - np.nan_to_num(self.centres)) @ self._precision_of_logs * slopes
        return (
            self.totals(values),
            pull,
            self._precision_of_logs * slopes[:, None] * slopes[..., None],
        )

    def followed(self, centre: Array, shifts: Array) -> Array:
        """Small shifts from `centre`, carried out on the scale of the logs."""
        (logs, slopes), size = self.logs(centre), len(self.units)
        moved = self.units * np.sinh((logs + slopes * shifts[:, :size]).clip(-_WIDEST, _WIDEST))
        return np.hstack([moved - centre[:size], shifts[:, size:]])
