"""Draws of the parameters: what every method of uncertainty returns."""

from dataclasses import dataclass

from isocline.data.experiment import Array, Mask

UNDETERMINED = "none, because the data leave a parameter of the model undetermined"


@dataclass(frozen=True, eq=False)
class Draws:
    """A row per draw, NaN where it failed. `method` says in words what they were made from.

    `estimates` are in the order of a fit's. `values` has all that its first solution fitted, such
    as starting densities, which curves need.
    """

    method: str
    estimates: Array
    at_bound: Mask
    values: Array
