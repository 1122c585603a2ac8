"""Draws for consumers of a resource, from the posterior: what the data leave open stays open."""

import numpy as np

from isocline.data.experiment import Array
from isocline.estimators.consumers import Consumers
from isocline.fitting.least_squares import inverse
from isocline.fitting.parameters import STARTS
from isocline.fitting.store import stored
from isocline.inference.draws import Draws
from isocline.inference.sampling import Student, sample
from isocline.policy import UNSEEN_EFFECT

METHOD = (
    "draws from the posterior under weak priors, widened for doubt about the sizes of the noise"
)
_FEWEST_PARTICLES, _FEWEST_DF = 400, 8


@stored
def draw(fit: Consumers, count: int, seed: int) -> Draws:
    """Any fitted starts follow the traits linearly. Noise between populations is known only as
    well as their number allows, which gives the likelihood Student's tails. As often as more than
    the resource may be shared, the invasion rates depart from the model's."""
    part, problem = fit.solution, fit.solution.problem
    assert problem.penalty is not None
    own, (low, high) = slice(len(problem.parameters.places(STARTS)), None), part.bounds
    spread, prior = inverse(part.information), problem.penalty
    slopes = spread[:, own] @ inverse(spread[own, own])
    least = problem.scores(part.values[None]).total[0]
    df = max(len(fit.follower.censuses.populations), _FEWEST_DF)
    identified = np.sum(1 - (np.diag(spread) * prior)[own])

    def completed(drawn: Array) -> Array:
        return part.values + (drawn - part.values[own]) @ slopes.T

    def log_density(drawn: Array) -> Array:
        inside = ((drawn >= low[own]) & (drawn <= high[own])).all(axis=1)
        result = np.full(len(drawn), -np.inf)
        if inside.any():
            rise = problem.scores(completed(drawn[inside])).total - least
            deviance = (df + identified) * np.log1p(rise.clip(0) / df) + rise.clip(max=0)
            result[inside] = -(deviance + drawn[inside] ** 2 @ prior[own]) / 2
        return result

    near, random = Student.about(part.values[own], spread[own, own]), np.random.default_rng(seed)
    values = completed(sample(log_density, [near], max(count, _FEWEST_PARTICLES), random)[:count])
    departures = random.normal(0, UNSEEN_EFFECT, (count, fit.known.size))
    departures *= random.random((count, 1)) < fit.more_is_shared
    return Draws(METHOD, fit.estimates_in(values, departures), values)
