"""Covariates as numbers, which are all 0 at the conditions where results are given."""

from dataclasses import replace

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Covariate, Culture, Series

_MOST_KNOTS = 5


def design_matrix(covariate: Covariate) -> Array:
    """(culture, column): a scaled number, or a contrast of each other level with that of `at`."""
    from patsy import dmatrix  # Slow to import.

    if covariate.levels:
        order = sorted(covariate.levels, key=lambda level: level != covariate.at)
        column = pd.Categorical(covariate.values, order).rename_categories(range(len(order)))
    else:
        column = (covariate.values - covariate.at) / covariate.scale
    # The formula is ours, and the levels are numbered, so no text of a user's is evaluated.
    return np.asarray(dmatrix("condition", {"condition": column}))[:, 1:]


def terms_of(covariate: Covariate) -> Array:
    """The columns of `design_matrix`, and for a number those that bend its line.

    They make a natural cubic spline, with a further knot each time that the values seen double.
    """
    matrix, seen = design_matrix(covariate), np.unique(covariate.seen)
    if covariate.levels or (count := min(int(np.log2(len(seen))) + 1, _MOST_KNOTS)) < 3:
        return matrix
    from scipy.interpolate import CubicSpline  # Slow to import.

    bends = CubicSpline(
        np.quantile(seen, np.linspace(0, 1, count)), np.eye(count)[:, 1:-1], bc_type="natural"
    )
    found = bends(np.append(covariate.values, covariate.at).clip(seen[0], seen[-1]))
    return np.hstack([matrix, found[:-1] - found[-1]])


def terms_along(series: Series, culture: Culture, times: Array) -> Array:
    """(time, term) of each covariate that changes: what holds on the way to that time."""
    terms = [np.empty((len(times), 0))]
    for column, covariate in series.covariates.items():
        if covariate.changes:
            course = culture.courses.get(column)
            values = np.full(len(times), covariate.at) if course is None else course.before(times)
            terms.append(terms_of(replace(covariate, values=values)))
    return np.hstack(terms)
