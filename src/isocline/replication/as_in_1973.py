"""The t-values and standard errors of a fit, by the procedure that the authors seem to have used.

They do not describe it. We infer it from how well it matches print, so the match is no test of it,
and it decides no verdict on a number.
"""

import numpy as np
import pandas as pd

from isocline.fitting import Fit
from isocline.replication.recomputed import model_number
from isocline.replication.regressions import EXPONENTS, regress

POINTS_COUNTED = 32


def errors_as_in_1973(fit: Fit) -> pd.DataFrame:
    """The standard errors and t-values of one of the eleven models, as probably computed in 1973.

    The exponent is held at its estimate, which makes the model a linear regression. The residual
    variance is divided by 32 less the number of coefficients, however many points were fitted.
    A parameter's error is its estimate over the t-value of the coefficient that brings it in.

    Parameters
    ----------
    fit : Fit
        A model of Table II, fitted to the flies in the difference form.

    Returns
    -------
    pandas.DataFrame
        `se` and `t` by species and parameter. They are NaN for the exponent.
    """
    model, estimates, tables = model_number(fit), fit.parameters["estimate"], {}
    for own, name in enumerate(fit.species):
        exponent = estimates[name, EXPONENTS[model]] if model in EXPONENTS else np.nan
        t = regress(model, fit.experiment.vectors(), own, exponent).t_values(POINTS_COUNTED)
        tables[name] = pd.DataFrame({"se": estimates[name].abs() / t, "t": t})
    return pd.concat(tables).reindex(estimates.index)
