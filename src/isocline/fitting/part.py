"""One solved least-squares problem. A response fit has one per species; a series fit has one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, fdtrc

from isocline.data.experiment import Array


@dataclass(frozen=True, eq=False)
class Part:
    """`values` start with `shared` working parameters of the model (then the lag, if fitted).

    Any others, such as starting densities, belong to this fit alone. `residuals` maps values to
    the residuals and their slopes. `variance` is that of one residual. `dispersions` counts the
    fitted parameters of the error model. `likelihood_based` says that the residuals are deviances,
    whose sums compare by difference and not by ratio.
    """

    species: tuple[str, ...]
    values: Array
    shared: int
    covariance: Array
    objective: float
    variance: float
    observations: int
    log_likelihood: float
    converged: bool
    residuals: Callable[[Array], tuple[Array, Array]]
    bounds: tuple[Array, Array]
    dispersions: int = 1
    likelihood_based: bool = False

    @property
    def residual_df(self) -> int:
        return self.observations - len(self.values)

    @property
    def aicc(self) -> float:
        """Infinite when there are too few observations to judge a model of this size."""
        size = len(self.values) + self.dispersions
        spare = self.observations - size - 1
        if spare <= 0:
            return np.inf
        return -2 * self.log_likelihood + 2 * size + 2 * size * (size + 1) / spare


def f_test(small: Part, big: Part) -> dict[str, float]:
    extra = small.residual_df - big.residual_df
    if big.likelihood_based:
        gain = max(2 * (big.log_likelihood - small.log_likelihood), 0)
        return {"F": gain / extra, "df": extra, "residual df": np.inf, "p": chdtrc(extra, gain)}
    ratio = max(small.objective - big.objective, 0) / extra / big.variance
    p = fdtrc(extra, big.residual_df, ratio)
    return {"F": ratio, "df": extra, "residual df": big.residual_df, "p": p}


def left_out_errors(part: Part, residuals: Array, leverage: Array) -> Array:
    """Each observation's error had it been left out (HC3), which allows for unequal variances."""
    free = 1 - leverage
    # An observation that the fit must pass through shows nothing of its own error.
    return np.where(free > 0.05, residuals / np.maximum(free, 0.05), np.sqrt(part.variance))


def inflations(part: Part, count: int, random: np.random.Generator) -> Array:
    """A column of factors on each repeat's noise, which turn normal intervals into Student's."""
    return np.sqrt(part.residual_df / random.chisquare(part.residual_df, (count, 1)))
