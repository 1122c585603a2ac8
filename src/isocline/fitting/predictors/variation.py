"""How one culture or block may differ from the rest, whatever the model.

A species' growth g(N) becomes exp(pace) g(N exp(-capacity)) + vigour. In Lotka-Volterra the first
two multiply r and K. In a map, where g is the log of the factor, the third multiplies lambda.
"""

from functools import cache

import numpy as np

from isocline.data.experiment import Array
from isocline.dynamics.equations import Equations, parameter

# A slot for each species and kind, in this order, follows the model's working parameters.
KINDS = ("capacity", "pace", "vigour")


@cache
def varied(equations: Equations, working: int) -> Equations:
    """A model's equations, with the parameters of `multipliers` after the working ones."""
    size, added = equations.size, len(KINDS) * equations.size
    later = {parameter(k): parameter(k + added) for k in range(working, equations.parameters)}
    removal, rates = parameter(equations.parameters + added - 1), []
    for own, rate in enumerate(equations.rates):
        crowding, pace, vigour = (parameter(working + k * size + own) for k in range(len(KINDS)))
        felt = rate.xreplace(later).xreplace({x: x * crowding for x in equations.densities})
        rates.append(pace * (felt + removal) + vigour - removal)
    return Equations(tuple(rates), equations.parameters + added, equations.kind)


def multipliers(effects: Array) -> tuple[Array, Array]:
    """The equations' parameters for these slots (last axis), and their derivatives by the slots."""
    capacity, pace, vigour = np.split(effects, len(KINDS), axis=-1)
    with np.errstate(over="ignore"):
        crowding, speed = np.exp(-capacity), np.exp(pace)
    values = np.concatenate([crowding, speed, vigour], axis=-1)
    return values, np.concatenate([-crowding, speed, np.ones(vigour.shape)], axis=-1)
