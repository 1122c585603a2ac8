"""The t-values and standard errors of a fit, by the procedure that the authors seem to have used.

They do not describe it. Their own tables show the count of points: see `points_implied`. The rest
we infer from how well it matches print, so the match is no test, and it decides no verdict.
"""

import numpy as np
import pandas as pd

from isocline.fitting import Fit
from isocline.replication import sources
from isocline.replication.recomputed import model_number
from isocline.replication.regressions import EXPONENTS, regress

POINTS_COUNTED = 32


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
