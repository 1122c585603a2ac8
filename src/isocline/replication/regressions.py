"""The models of Table II as the weighted regressions that the paper describes in its Section 5.

With its exponent held fixed, every model is linear in its coefficients. No regression uses the
library's fitting or any published result.

The authors do not describe their t-values and standard errors. Their own tables show the count of
points: see `points_implied`. The rest we infer from how well it matches print, so the match is no
test, and it decides no verdict.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from isocline.data import Response
from isocline.data.experiment import Array
from isocline.fitting import Fit
from isocline.replication import sources
from isocline.replication.recomputed import model_number

EXPONENTS = {7: "theta", 8: "gamma", 9: "gamma"}
# The terms that each model adds to those of model 1, or puts in their place.
_DEPARTURES: dict[int, Callable[[Array, Array, float], dict[str, Array]]] = {
    1: lambda own, rival, _: {},
    2: lambda own, rival, _: {"K": np.log(own), "alpha": np.log(rival)},
    3: lambda own, rival, _: {"K": np.sqrt(own)},
    4: lambda own, rival, _: {"beta": own * rival},
    5: lambda own, rival, _: {"beta": own**2},
    6: lambda own, rival, _: {"beta": rival**2},
    7: lambda own, rival, theta: {"K": own**theta},
    8: lambda own, rival, gamma: {"beta": -np.expm1(-gamma * own)},
    9: lambda own, rival, gamma: {"beta": -np.expm1(-gamma * rival)},
    10: lambda own, rival, _: {"beta": own * rival, "delta": own**2},
    11: lambda own, rival, _: {"beta": own * rival, "delta": own**2, "gamma": rival**2},
}
POINTS_COUNTED = 32


@dataclass(frozen=True)
class Regression:
    """One species' regression. Each coefficient is filed under the parameter that it brings in."""

    model: int
    exponent: float
    coefficients: pd.Series
    unscaled_variances: pd.Series
    squares: float
    r2: float

    def growth(self, own: float, rival: float) -> float:
        """The fitted per-capita change in a week."""
        columns = terms(self.model, np.array(own), np.array(rival), self.exponent)
        return float(self.coefficients.to_numpy() @ list(columns.values()))

    def t_values(self, points: int) -> pd.Series:
        """The coefficients' absolute t-values, if the residuals are of this many points."""
        variance = self.squares / (points - len(self.coefficients))
        return self.coefficients.abs() / np.sqrt(variance * self.unscaled_variances)


def terms(model: int, own: Array, rival: Array, exponent: float) -> dict[str, Array]:
    """What per-capita growth is a weighted sum of, in one of the eleven models."""
    straight = {"r": np.ones_like(own), "K": own, "alpha": rival}
    return straight | _DEPARTURES[model](own, rival, exponent)


def regress(model: int, data: Response, species: int, exponent: float = np.nan) -> Regression:
    """Regress one species' displacements on a model's terms, with the weights 1/(n se²)."""
    assert data.se is not None and data.n is not None
    rows = data.counted[:, species]
    own, rival = data.initial[rows, species], data.initial[rows, 1 - species]
    scatter = data.se[rows, species] * np.sqrt(data.n[rows, species])
    columns = terms(model, own, rival, exponent)
    design = np.column_stack(list(columns.values())) * (own / scatter)[:, None]
    change = (data.final[rows, species] - own) / scatter

    # The columns differ by six orders of magnitude, so they are inverted at unit length.
    lengths = np.linalg.norm(design, axis=0)
    inverse = np.linalg.pinv(design / lengths) / lengths[:, None]
    coefficients = inverse @ change
    squares = float(np.sum((change - design @ coefficients) ** 2))
    return Regression(
        model,
        exponent,
        pd.Series(coefficients, index=list(columns)),
        pd.Series((inverse**2).sum(axis=1), index=list(columns)),
        squares,
        1 - squares / float(change @ change),
    )


def optima(model: int, data: Response, species: int) -> int:
    """How many separate best fits a scan of the exponent of model 7, 8 or 9 finds."""
    # Both signs are scanned, but not 0, where the exponent's term vanishes.
    sizes = np.geomspace(0.02, 4, 40) if model == 7 else np.geomspace(2e-5, 0.05, 40)
    scan = np.concatenate([-sizes[25::-1], sizes])
    squares = np.array([regress(model, data, species, each).squares for each in scan])
    return int(np.sum((squares[1:-1] < squares[:-2]) & (squares[1:-1] < squares[2:])))


def errors_as_in_1973(fit: Fit) -> pd.DataFrame:
    """The standard errors and t-values of one of the eleven models, as probably computed in 1973.

    The exponent is held at its estimate, which makes the model a linear regression. The residual
    variance is divided by 32 less the number of coefficients, however many points were fitted.
    A parameter's error is its estimate over the t-value of the coefficient that brings it in.

    `fit` is a model of Table II, fitted to the flies in the difference form. Returns `se` and `t`
    by species and parameter. They are NaN for the exponent.
    """
    model, estimates, tables = model_number(fit), fit.parameters["estimate"], {}
    for own, name in enumerate(fit.species):
        exponent = estimates[name, EXPONENTS[model]] if model in EXPONENTS else np.nan
        t = regress(model, fit.experiment.vectors(), own, exponent).t_values(POINTS_COUNTED)
        tables[name] = pd.DataFrame({"se": estimates[name].abs() / t, "t": t})
    return pd.concat(tables).reindex(estimates.index)


def points_implied() -> pd.DataFrame:
    """The least and most points that Table IX's own numbers can have counted, given their rounding.

    Where a model adds the one term β to model 1, t² = (points − 4)(R² − R₁²)/(1 − R²). That holds
    whatever the data and the weights were.
    """
    table = sources.published("ayala1973_table9").set_index(["model", "species"])
    rows = table.query("model in (4, 5, 6) and least_significant == 'beta'")
    gain = rows["r2"].sub(table.loc[1, "r2"], level="species")
    ends = {
        end: 4
        + (rows["lowest_t"] + side * 0.005) ** 2
        * (1 - rows["r2"] + side * 0.0005)
        / (gain - side * 0.001).round(3)
        for end, side in (("least", -1), ("most", 1))
    }
    return pd.DataFrame(ends)
