"""Pull the effects between species toward a common value, as far as the data choose.

A species may be scarce because it is large, or because it is losing. So the common value goes as a
fitted power of the competitor's highest density, and the effects are about lognormal around it.
Their standard deviation on that scale has a half-Cauchy prior, and is set to the root of its
posterior mean square in the linearised fit.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import null_space
from scipy.special import softmax

from isocline.data.experiment import Array, Indices
from isocline.fitting.least_squares import inverse
from isocline.fitting.problem import Problem
from isocline.fitting.shrinkage import Shrinkage

# Effects that were all alike would make the community neutral, and its fit unstable.
_SPREADS, _USUAL_SPREAD = np.geomspace(0.4, 2, 30), 0.7


def shrunk(
    problem: Problem, scales: Array, between: Indices, sizes: Array, small: float
) -> Problem:
    """`scales` has the natural size of each of the first values, with its sign, or NaN for one that
    is free. Those `between` species are shrunk toward a power of their competitors' `sizes`,
    and the others are expected to be of their natural size. Below the share `small` of that, a
    value's scale is linear."""
    departures = null_space([np.ones(len(sizes)), np.log(sizes)]).T
    contrasts = np.zeros((len(departures), len(scales)))
    contrasts[:, between] = departures
    centres = np.where(np.isnan(scales), np.nan, np.arcsinh(1 / small))
    centres[between] = np.nan
    units = small * np.nan_to_num(scales, nan=1.0)
    return replace(problem, shrinkage=Shrinkage(contrasts, _USUAL_SPREAD, units, centres, units))


def reshrunk(problem: Problem, values: Array, information: Array) -> Problem:
    """With the spread that the data choose, near an optimum that has this information."""
    if (shrinkage := problem.shrinkage) is None:
        return problem
    logs, slopes = shrinkage.logs(values)
    contrasts, size = shrinkage.contrasts * slopes, len(logs)
    covariance = contrasts @ inverse(information)[:size, :size] @ contrasts.T
    support = spread_support(covariance, shrinkage.contrasts @ logs, shrinkage.spread, _SPREADS)
    # The linearised fit overshoots, so the spread goes only half way, on a log scale.
    spread = float((support @ _SPREADS**2 * shrinkage.spread**2) ** 0.25)
    return replace(problem, shrinkage=replace(shrinkage, spread=spread, at=values))


def spread_support(covariance: Array, effects: Array, spread: float, spreads: Array) -> Array:
    """The posterior of some random effects' standard deviation, over a geometric grid.

    The `effects` and their `covariance` were found with the standard deviation `spread`.
    """
    marginal = inverse(covariance)
    sizes, axes = np.linalg.eigh(marginal - np.eye(len(effects)) / spread**2)
    widened = 1 + spreads[:, None] ** 2 * sizes.clip(0)
    gains = (effects @ marginal @ axes * spreads[:, None]) ** 2 / widened - np.log(widened)
    return softmax(np.log(spreads / (1 + (spreads / _USUAL_SPREAD) ** 2)) + gains.sum(axis=1) / 2)
