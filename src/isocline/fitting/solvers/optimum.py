"""What a search returns."""

from dataclasses import dataclass

from isocline.data.experiment import Array
from isocline.fitting.problem import Problem


@dataclass(frozen=True)
class Starts:
    """How many starts were tried, and how many of them reached the best fit."""

    tried: int
    agreed: int


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best `values` of `problem`. `others` are further optima that fit almost as well."""

    problem: Problem
    values: Array
    converged: bool
    starts: Starts = Starts(1, 1)
    others: tuple[Array, ...] = ()
