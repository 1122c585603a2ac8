"""The maps in which competitors act through one sum, the crowding x = Σ coefficient × density.

One individual's output is λ h(x). Beverton-Holt has h = 1/(1 + x), and Ricker h = exp(-x). Between
them lies Hassell's, written here as (1 + x/c)^-c so that x keeps its meaning as the power c
changes: its named coefficients are those of x, divided by c.
"""

import numpy as np
from numpy.typing import ArrayLike

from isocline.data.experiment import Array
from isocline.models.catalogue import model

BEVERTON_HOLT, RICKER, HASSELL = CROWDING_MODELS = tuple(
    map(model, ("beverton-holt", "ricker", "hassell"))
)
# Hassell's is fitted.
POWERS = {BEVERTON_HOLT: 1.0, RICKER: np.inf}


def log_share(crowding: ArrayLike, power: ArrayLike) -> Array:
    """log h(x). NaN at a pole and beyond it, where facilitation has made the output infinite."""
    x, c = np.asarray(crowding), np.asarray(power)
    if np.isinf(c).all():
        return -x
    with np.errstate(all="ignore"):
        return np.where(x > -c, -c * np.log1p(x / c), np.nan)


def log_share_slope(crowding: ArrayLike, power: ArrayLike) -> Array:
    """The derivative of `log_share` by the crowding."""
    with np.errstate(all="ignore"):
        return -1 / (1 + np.asarray(crowding) / power)


def crowding_that_divides(factor: ArrayLike, power: ArrayLike) -> Array:
    """The crowding at which output is 1/factor of that of an individual alone."""
    c = np.asarray(power)
    with np.errstate(all="ignore"):
        return np.log(factor) if np.isinf(c).all() else c * np.expm1(np.log(factor) / c)
