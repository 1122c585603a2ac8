"""What we should see, given the values that hold in each culture."""

from typing import NamedTuple, Protocol

import numpy as np

from isocline.data.experiment import Array, Indices

NO_SLOTS = np.empty(0, dtype=np.int64)


class Prediction(NamedTuple):
    """The mean (set, observation) and its Jacobian by the slots; from a filter, the variance too.

    A set that cannot be followed is NaN. A likelihood may write over the arrays.
    """

    mean: Array
    jacobian: Array
    variance: Array | None = None
    variance_jacobian: Array | None = None


class Predictor(Protocol):
    """The first slots are the model's working parameters, species by species."""

    @property
    def cultures(self) -> Indices:
        """The row of slots that each observation depends on."""

    def predict(self, slots: Array, wanted: Indices) -> Prediction:
        """From slots (set, culture, slot). Only the Jacobian's `wanted` columns need be right."""
