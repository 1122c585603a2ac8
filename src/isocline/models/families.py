"""Families of models, which are told by their formulas, so that a user's has one too."""

from functools import cache

import numpy as np

from isocline.models.definition import Model, form_of
from isocline.models.numeric import evaluator

SIMPLE, BENT_ALIKE, CURVED = "simple", "bent alike", "curved isoclines"


@cache
def family_of(model: Model, species: int) -> str:
    """Isoclines are straight if a competitor always counts as the same number of its own kind.

    The simple models then have only a rate and an effect of each species. The others with straight
    isoclines bend both effects alike.
    """
    form = form_of(model, min(species, 2))
    slopes = [form.expression.diff(density) for density in form.densities]
    random = np.random.default_rng(0)
    densities, named = (
        random.uniform(0.1, 1, (len(slopes), 4)),
        random.uniform(0.3, 0.9, len(form.named)),
    )
    found = evaluator((*form.densities, *form.named), slopes)(*densities, *named)
    with np.errstate(all="ignore"):
        if not np.allclose(ratios := found[:, -1] / found[:, 0], ratios[0]):
            return CURVED
    return SIMPLE if len(form.named) <= 1 + len(slopes) else BENT_ALIKE
