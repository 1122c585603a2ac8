"""Draws of the parameters: what every method of uncertainty returns, and their percentiles."""

from dataclasses import dataclass

import numpy as np

from isocline.data.experiment import Array, Mask
from isocline.errors import InputError

UNDETERMINED = "none, because the data leave a parameter of the model undetermined"


@dataclass(frozen=True, eq=False)
class Draws:
    """A row per draw, NaN where it failed. `method` says in words what they were made from.

    `estimates` and `values` are laid out as those of the `Estimate`.
    """

    method: str
    estimates: Array
    values: Array
    at_bound: Mask | bool = False


def check_resamples(count: int) -> None:
    if not 40 <= count <= 100_000:
        raise InputError(f"The resamples are {count:,}. Use 40 or more, and at most 100,000.")


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"The level is {level}. Give a share between 0 and 1, such as 0.95.")


def percentile_interval(drawn: Array, level: float = 0.95) -> tuple[float, float]:
    """The central order statistics of the values that exist; NaN if they are too few."""
    check_level(level)
    ordered = np.sort(drawn[~np.isnan(drawn)])
    outside = int((len(ordered) + 1) * (1 - level) / 2 + 1e-9)
    if outside < 1:
        return np.nan, np.nan
    return float(ordered[outside - 1]), float(ordered[-outside])
