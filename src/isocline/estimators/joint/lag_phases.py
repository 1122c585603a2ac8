"""Notice that growth starts late. A fit that missed it would give too low a growth rate."""

import numpy as np

from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.designs.series import with_lag_phases
from isocline.fitting.solvers.starts import pause_guess
from isocline.policy import DECISIVE_LAG_PHASE


def is_promising(fit: FittedModel) -> bool:
    """Whether a few steps from the optimum gain half of what a whole search would have to."""
    part, count = fit.parts[0], len(fit.species)
    problem = with_lag_phases(part.problem)
    # From no pause at all, a search can stop at the first census.
    pauses = (np.zeros(count), pause_guess(fit.follower.censuses))
    starts = np.array([np.insert(part.likeliest, part.shared, each) for each in pauses])
    reached = problem.improve(starts, iterations=12, tolerance=0.2)[1].min()
    return bool(problem.totals(starts[:1])[0] - reached > count + DECISIVE_LAG_PHASE / 2)
