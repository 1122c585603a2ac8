"""The posteriors of a fit, one for each of its solutions."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from isocline.data.experiment import Array, Response
from isocline.estimators.by_pairs.estimate import Regressions
from isocline.estimators.by_pairs.regression import Regression
from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.least_squares import solve_linear
from isocline.fitting.likelihood import Normal
from isocline.fitting.method import DIFFERENCE
from isocline.fitting.parameters import NOISE, PERSISTENCE
from isocline.fitting.predictors import NO_SLOTS
from isocline.fitting.solution import Solution
from isocline.fitting.store import stored
from isocline.inference.draws import Draws
from isocline.inference.posterior import Posterior
from isocline.inference.priors import GrowthPrior
from isocline.inference.resampling.joint import cheaper, is_large
from isocline.models import Model
from isocline.models.definition import form_of
from isocline.models.form import own_first, shape_ranges

UNDER_PRIORS = "draws from the posterior under weak priors"
# With more values in one regression, the sampler would take minutes over all the species.
_MOST_VALUES = 7
_FOUND: WeakKeyDictionary[FittedModel, list[Posterior]] = WeakKeyDictionary()


@dataclass(frozen=True)
class FormulaGrowth:
    """A flow's rate, or the logarithm of a map's factor."""

    model: Model
    reference: float

    def __call__(self, working: Array, points: Array) -> tuple[Array, Array]:
        form = form_of(self.model, points.shape[1])
        terms = form.growth(*points.T, *working.T[..., None], self.reference)
        if self.model.kind == "flow":
            return terms[..., 0], terms[..., 1:]
        return np.log(terms[..., 0]), terms[..., 1:] / terms[..., :1]

    def resembling(self, prior: GrowthPrior) -> Array:
        """Working parameters that give about the growth that the prior expects."""
        form = form_of(self.model, len(prior.highest))
        # Unequal shapes, or two of a formula's terms could be the same.
        shapes = shape_ranges(form, prior.highest)[0] * 0.9 ** np.arange(1, len(form.shapes) + 1)
        terms = form.design(*prior.points.T, *shapes, self.reference)
        aim = prior.expected if self.model.kind == "flow" else np.exp(prior.expected)
        return np.append(solve_linear(terms[:, :-1], aim - terms[:, -1])[0], shapes)


def posteriors_of(fit: FittedModel) -> list[Posterior]:
    """There are none without a long run, or for a formula whose parameters change no trait."""
    if fit.experiment.why_no_dynamics or fit.method.shrink or fit.method.linearised:
        return []
    if fit not in _FOUND:
        found = [each for part in fit.parts if (each := _posterior(fit, part))]
        _FOUND[fit] = found if len(found) == len(fit.parts) else []
    return _FOUND[fit]


def _posterior(fit: FittedModel, part: Solution) -> Posterior | None:
    fitted, (highest, paces) = fit.parameterisation, _scales(fit)
    width, (low, high) = len(fitted.form.working), part.bounds
    usual, priors = part.values.copy(), []
    for place, name in enumerate(part.species):
        own, places = fit.species.index(name), place * width + np.arange(width)
        order = own_first(own, len(highest))
        growth = FormulaGrowth(fit.model, float(fitted.references[own]))
        names = tuple(fit.experiment.species[k] for k in order)
        free = np.flatnonzero((low < high)[places])
        prior = GrowthPrior(growth, names, highest[order], paces[own], places, free)
        usual[places] = growth.resembling(prior)
        if (chosen := prior.for_values_like(usual)) is None:
            return None
        priors.append(chosen)
    grid = () if fit.lag_grid is None else fit.lag_grid
    starts = np.array([part.values, *part.others, usual, *_like(part, grid)])
    # So many rows leave a prior nothing to move.
    starts = starts[:1] if is_large(fit) else starts
    robust = fit.method.weights == "none" and isinstance(part.problem.likelihood, Normal)
    return Posterior(part, cheaper(part), priors, starts.clip(low, high), robust)


def _like(part: Solution, rows: Array | tuple) -> list[Array]:
    """Every few of them, with the values that the model's do not share as they were fitted."""
    return [np.r_[row[: part.shared], part.values[part.shared :]] for row in rows[1::3]]


def _scales(fit: FittedModel) -> tuple[Array, Array]:
    """By species: the highest density, and a rate that few of the changes exceed."""
    data = fit.experiment
    if not isinstance(data, Response):
        censuses = fit.follower.censuses
        return censuses.highest, censuses.fastest + fit.parameterisation.removal
    highest = np.fmax(data.initial, np.where(data.counted, data.final, 0)).max(axis=0)
    with np.errstate(all="ignore"):
        factors = np.where(data.counted, data.final / data.initial, np.nan)[:, : len(fit.species)]
        changes = factors - 1 if fit.step == DIFFERENCE else np.log(factors.clip(0.01))
    steps = 1.0 if fit.model.kind == "map" else data.dt[:, None]
    return highest, np.nanquantile(np.abs(changes).clip(1e-3) / steps, 0.9, axis=0)


@stored
def draw(fit: FittedModel, count: int, seed: int) -> Draws:
    random = np.random.default_rng(seed)
    blocks = [each.draw(count, random) for each in posteriors_of(fit)]
    estimates = np.hstack([v[:, : p.shared] for v, p in zip(blocks, fit.parts, strict=True)])
    return Draws(UNDER_PRIORS, estimates, blocks[0])


def refitted(fit: FittedModel, until: float) -> Array:
    """A series' values at the mode, had it been counted only up to this time."""
    (part,), censuses = fit.parts, fit.follower.censuses
    earlier = censuses.origins[censuses.cultures] + censuses.times[censuses.nodes] <= until + 1e-9
    found = [each for each in posteriors_of(fit) if each.modes]
    start, prior = (found[0].modes[0].values, found[0].term) if found else (part.values, None)
    return part.problem.improve(
        start[None], weights=(part.problem.observations.weights * earlier)[None], extra=prior,
        held=part.problem.parameters.places(NOISE, PERSISTENCE), iterations=25,
        tolerance=0.05 / (part.observations if part.problem.likelihood.squares else 1),
    )[0][0]  # fmt: skip


def regression_posterior(fit: Regressions, each: Regression) -> Posterior | None:
    """None under shrinkage or with blocks or covariates, which have priors of their own."""
    sample, part = each.sample, each.solution
    own_priors = np.isfinite(each.spread) or len(sample.conditions)
    if own_priors or fit.why_no_outcome or not sample.met[sample.own] or part.shared > _MOST_VALUES:
        return None
    order = [k for k in own_first(sample.own, len(sample.met)) if sample.met[k]]

    def growth(values: Array, points: Array) -> tuple[Array, Array]:
        densities, rows = points @ np.eye(len(sample.met))[order], np.zeros(len(points), np.int64)
        there = replace(sample.select(rows), densities=densities, founders=np.ones(len(rows)))
        found = there.predictor(each.ties).predict(values[:, None], NO_SLOTS)
        return np.log(found.mean), found.jacobian / found.mean[..., None]

    names, places = tuple(fit.experiment.species[k] for k in order), np.arange(part.shared)
    pace = max(np.log(np.quantile(sample.outputs, 0.9).clip(1e-9)), 1.0)
    prior = GrowthPrior(growth, names, sample.densities.max(axis=0)[order], pace, places, places)
    usual = np.r_[pace, np.full(each.ties.shape[1], sample.unit), 0.0][: part.shared]
    if (chosen := prior.for_values_like(usual)) is None:
        return None
    robust = isinstance(part.problem.likelihood, Normal)
    return Posterior(part, part.problem, [chosen], np.array([part.values, usual]), robust)
