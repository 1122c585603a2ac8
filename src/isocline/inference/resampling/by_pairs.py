"""Draws of one species' values: refits to simulated repeats of its rows.

Each repeat has its own dispersion, drawn from what the residuals allow. Under shrinkage it also has
its own τ, and the penalty is centred on a random departure of that size. With normal departures
and a linear model the refits would be draws from the posterior. They are Student's instead, since
real effects are skewed: a neighbour that was seldom met may be far from the common value. The
effects of blocks and covariates are treated alike, with normal departures.
"""

import numpy as np

from isocline.data.experiment import Array
from isocline.estimators.by_pairs.conditions import BLOCK_SPREADS
from isocline.estimators.by_pairs.estimate import Regressions
from isocline.estimators.by_pairs.regression import Regression
from isocline.fitting.likelihood import NegativeBinomial
from isocline.fitting.store import stored
from isocline.inference.draws import Draws
from isocline.inference.posteriors import UNDER_PRIORS, regression_posterior
from isocline.progress import track

METHOD = "refits to simulated repeats, each with its own dispersion"
_TAILS = 3
_NUMBERS_AT_ONCE = 500_000
_DISPERSIONS = np.geomspace(1e-8, 50, 200)


@stored
def draw(fit: Regressions, count: int, seed: int, priors: bool = False) -> Draws:
    """With `priors`, a regression that has none of its own is sampled under the weak ones."""
    blocks = []
    for own, each in track(list(fit.sound.items()), f"Resampling {fit.name}"):
        random = np.random.default_rng([seed, own])
        if priors and (posterior := regression_posterior(fit, each)) and posterior.modes:
            blocks.append(posterior.draw(count, random))
            continue
        size = max(_NUMBERS_AT_ONCE // (len(each.sample) * len(each.values)), 1)
        batches = [min(size, count - first) for first in range(0, count, size)]
        blocks.append(np.concatenate([_refits(each, batch, random) for batch in batches]))
    bank = np.random.default_rng([seed, len(fit.species)]).standard_normal((count, fit.bank_errors))
    values = np.hstack([*blocks, bank])
    return Draws(UNDER_PRIORS if priors else METHOD, fit.estimates_in(values), values)


def _refits(regression: Regression, count: int, random: np.random.Generator) -> Array:
    chosen = random.choice(len(regression.spreads), count, p=regression.support)
    truth, spreads = regression.path[chosen], regression.spreads[chosen]
    departures = np.nan_to_num(spreads, posinf=0)[:, None] * random.standard_t(_TAILS, truth.shape)
    precision = np.tile(regression.precision, (count, 1))
    for name, support in regression.block_support.items():
        drawn = random.choice(BLOCK_SPREADS, (count, 1), p=support)
        precision[:, regression.places(name)] = drawn**-2
    effects = regression.precision > 0
    departures[:, effects] = random.normal(0, precision[:, effects] ** -0.5)
    targets = _repeats(regression, regression.problem.predicted(regression.path)[chosen], random)
    values, totals, _ = regression.minimised(
        truth, spreads, 1e-3, precision=precision, centres=truth + departures, targets=targets
    )
    return np.where(np.isfinite(totals)[:, None], values, np.nan)


def _repeats(regression: Regression, means: Array, random: np.random.Generator) -> Array:
    problem, fitted, df = regression.problem, regression.solution.fitted, regression.residual_df
    likelihood, chi_square = problem.likelihood, random.chisquare(df, (len(means), 1))
    squares = (problem.targets - likelihood.transform(fitted)) ** 2
    if isinstance(likelihood, NegativeBinomial):
        # The dispersion at which Pearson's statistic would have had the value drawn.
        pearson = np.sum(squares / (fitted + np.outer(_DISPERSIONS, fitted**2) + 1e-12), axis=1)
        dispersion = np.interp(-chi_square, -pearson, _DISPERSIONS)
        rates = random.gamma(1 / dispersion, means * dispersion)
        return random.poisson(np.minimum(rates, 1e15)).astype(float)
    # A row's own residual allows for unequal variances. What the fit took from it is made up
    # from the others', since a neighbour seen once leaves no residual at all.
    weights = problem.observations.weights
    usual = np.sum(weights**2 * squares) / df / weights**2
    spread = np.sqrt((squares + regression.leverage.clip(0, 1) * usual) * df / chi_square)
    return likelihood.transform(means) + spread * random.standard_normal(means.shape)
