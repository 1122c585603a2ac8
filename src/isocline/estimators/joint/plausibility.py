"""Whether fitted values make sense as a model of growth, wherever they are relied on."""

from functools import cache

import numpy as np
import sympy

from isocline.data.experiment import Array, Mask
from isocline.fitting.parameterisation import Parameterisation
from isocline.models.form import REFERENCE, Form, own_first
from isocline.models.numeric import Evaluator, evaluator

_ALONG = np.append(1e-6, np.linspace(0, 1, 13)[1:])


def faults(fitted: Parameterisation, estimates: Array, own: int, sampled: Array) -> Mask:
    """For each set: a negative factor when rare; a pole on the way out to the densest samples.

    `sampled` has the densities at which the growth of the species `own` was observed.
    """
    is_map, terms = fitted.model.kind == "map", _formula_and_denominators(fitted.form)
    if terms is None and not is_map:
        return np.zeros((2, len(estimates)), dtype=bool)
    shares = sampled / np.maximum(sampled.max(axis=0), 1e-300)
    corners = sampled[[*shares.argmax(axis=0), shares.sum(axis=1).argmax()]]
    points = np.moveaxis(_ALONG[:, None] * corners[:, None], 2, 0)
    densities = points[own_first(own, len(points))]
    working = fitted.working(estimates)[:, own].T[:, :, None, None]
    values = (terms or fitted.form.growth)(*densities, *working, fitted.references[own])
    factor, denominators = values[..., 0], values[..., 1:] if terms else values[..., :0]
    pole = (denominators[:, :, 1:] * denominators[:, :, :-1] < 0).any(axis=(1, 2, 3))
    if not is_map:
        return np.array([np.zeros(len(estimates), dtype=bool), pole])
    return np.array([(factor[:, :, 0] < 0).any(axis=1), pole | np.isnan(factor).any(axis=(1, 2))])


@cache
def _formula_and_denominators(form: Form) -> Evaluator | None:
    """None if no sum that holds a density is raised to a power that may be negative."""
    expression = form.working_expression
    bases = [
        power.base
        for power in sorted(expression.atoms(sympy.Pow), key=str)
        if power.base.is_Add and power.base.has(*form.densities) and not power.exp.is_positive
    ]
    if not bases:
        return None
    return evaluator((*form.densities, *form.working, REFERENCE), [expression, *bases])
