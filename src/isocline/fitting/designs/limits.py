"""How far the parameters of a model that is followed through time are searched."""

import numpy as np

from isocline.data.experiment import Array
from isocline.fitting.parameterisation import Parameterisation
from isocline.models.form import own_first
from isocline.models.shapes import shape_ranges

# A change of e^25 between two censuses would span every count from 0.01 to 1e9.
WIDEST_CHANGE = 25.0


def working_limits(fitted: Parameterisation, gap: float) -> tuple[Array, Array]:
    """Each working parameter's natural size, and its largest magnitude.

    No term of a flow may be faster, at typical densities, than censuses `gap` apart could show.
    """
    form, is_flow, sizes, limits = fitted.form, fitted.model.kind == "flow", [], []
    plain = np.array([not basis.has(*form.shapes) for basis in form.bases], dtype=bool)
    for own in range(len(fitted.species)):
        typical = fitted.references[own_first(own, len(fitted.species))]
        shapes, widest = shape_ranges(form, typical)
        bases = np.abs(form.design(*np.outer(typical, [0.5, 1]), *shapes, typical[0])[:, :-1])
        with np.errstate(all="ignore"):
            rates = 1 / (gap if is_flow else 1) / bases.max(axis=0)
        known = (rates > 0) & np.isfinite(rates)
        sizes += [np.where(known, rates, 1.0), shapes]
        limits += [np.where(plain & known & is_flow, WIDEST_CHANGE * rates, np.inf), widest]
    return np.concatenate(sizes), np.concatenate(limits)


def lower_limits(fitted: Parameterisation, limits: Array) -> Array:
    return np.where(np.tile(fitted.form.signed, len(fitted.species)), -limits, 0.0)
