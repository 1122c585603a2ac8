"""The models of Table II as the weighted regressions that the paper describes in its Section 5.

With its exponent held fixed, every model is linear in its coefficients. Nothing here uses the
library's fitting or any published result.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from isocline.data import Response
from isocline.data.experiment import Array

EXPONENTS = {7: "theta", 8: "gamma", 9: "gamma"}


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
    match model:
        case 2:
            return straight | {"K": np.log(own), "alpha": np.log(rival)}
        case 3:
            return straight | {"K": np.sqrt(own)}
        case 4:
            return straight | {"beta": own * rival}
        case 5:
            return straight | {"beta": own**2}
        case 6:
            return straight | {"beta": rival**2}
        case 7:
            return straight | {"K": own**exponent}
        case 8:
            return straight | {"beta": -np.expm1(-exponent * own)}
        case 9:
            return straight | {"beta": -np.expm1(-exponent * rival)}
        case 10:
            return straight | {"beta": own * rival, "delta": own**2}
        case 11:
            return straight | {"beta": own * rival, "delta": own**2, "gamma": rival**2}
    return straight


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
