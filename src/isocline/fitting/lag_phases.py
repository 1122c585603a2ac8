"""Notice that growth starts late. A fit that missed it would give too low a growth rate."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from isocline.errors import CannotFit
from isocline.fitting.comparison import Comparison
from isocline.fitting.designs.series import with_lag_phases
from isocline.fitting.fitted import FittedModel
from isocline.fitting.method import Method
from isocline.fitting.solvers.starts import pause_guess

# Lag phases that nobody asked for must lower the AICc by this much.
DECISIVE = 10.0


def with_any_lag_phase(compared: Callable[[Method], Comparison], method: Method) -> Comparison:
    """All the models get lag phases or none does, so that they stay nested as they were."""
    without = compared(method)
    flows = all(fit.model.kind == "flow" for fit in without)
    if not (method.seeks_lag_phase and without.fits and flows and _promising(without.best)):
        return without
    try:
        paused = compared(replace(method, lag_phase=True))
    except CannotFit:
        return without
    if len(paused.fits) == len(without.fits) and paused.best.aicc < without.best.aicc - DECISIVE:
        return paused
    return without


def _promising(fit: FittedModel) -> bool:
    """Whether a few steps from the optimum gain half of what a whole search would have to."""
    part, count = fit.parts[0], len(fit.species)
    problem = with_lag_phases(part.problem)
    # From no pause at all, a search can stop at the first census.
    pauses = (np.zeros(count), pause_guess(fit.follower.censuses))
    starts = np.array([np.insert(part.likeliest, part.shared, each) for each in pauses])
    reached = problem.improve(starts, iterations=12, tolerance=0.2)[1].min()
    return bool(problem.totals(starts[:1])[0] - reached > count + DECISIVE / 2)
