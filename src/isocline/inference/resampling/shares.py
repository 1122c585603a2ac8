"""Draws for shares alone, which allow for relative growth that is not linear in them."""

import numpy as np

from isocline.estimators.shares import Replicator
from isocline.inference.draws import Draws
from isocline.inference.resampling import linearised


def draw(fit: Replicator, count: int, seed: int) -> Draws:
    random = np.random.default_rng(seed)
    values = linearised.bent(fit.solution, linearised.student_shifts(fit.solution, count, random))
    estimates = fit.estimates_in(values, random.standard_normal((2, count, *fit.known.shape)))
    return Draws("draws from the distribution of the estimates", estimates, values)
