"""What is believed of each model before more cultures are grown, and truths drawn from that."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import log_softmax, logsumexp, softmax

from isocline.data.experiment import Array, Mask
from isocline.estimators.estimate import Fates
from isocline.fitting.solvers.variance_components import roots
from isocline.forecasting.forecaster import Forecaster
from isocline.planning.candidates import grown
from isocline.results.result import Result

# In standard deviations. It is large beside the error of an equilibrium.
_NUDGE = 0.02
_PROBES = 15
# In standard deviations, as the quartiles give them.
_FARTHEST = 5.0
# Of invasion rates among pairs, as shares of the invader's growth alone. Real experiments span this
# range (docs/planning.md), and each is taken to be as likely as another.
_PRIOR_SPREADS = np.geomspace(0.15, 0.6, 7)


@dataclass(frozen=True, eq=False)
class Belief:
    """One model's estimates are about `centre`, give or take each column of `axes`.

    `draws` are values that may be the truth.
    """

    fit: Result
    weight: float
    centre: Array
    axes: Array
    draws: Array
    _nudged_rates: dict[tuple[float, ...], Array] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, fit: Result, weight: float, resamples: int | None, seed: int) -> "Belief":
        centre, draws = fit.estimates, fit.bootstrap(resamples, seed=seed).estimates
        draws = draws[~fit.senseless(draws)] if len(draws) else draws
        # With more estimates than the draws can span, the fit's own covariance must serve.
        spread = np.cov(draws[_usual(draws)].T) if len(draws) > 3 * len(centre) else fit.spread
        return cls(fit, weight, centre, roots(np.nan_to_num(np.atleast_2d(spread)))[0], draws)

    @property
    def has_outcome(self) -> bool:
        return bool(self.fit.pair_places)

    @property
    def is_nearly_normal(self) -> bool:
        """Whether the axes stand for the draws. Across a curved ridge they predict nonsense."""
        rows = self.fit.forecaster(grown(self.fit.experiment).distinct()[0].cultures)
        random = np.random.default_rng(0)
        counts = rows.expected(self.centre[None])[0]
        along = self.centre + random.standard_normal((_PROBES, self.axes.shape[1])) @ self.axes.T
        errors = rows.standardised(np.vstack([self.centre, along, self.draws[:_PROBES]]), counts)
        sizes = np.fmin(np.abs(errors[1:, np.isfinite(counts)]), 1e15)
        misfits = np.sum(sizes**2, axis=1)
        return bool(np.median(misfits[:_PROBES]) < 10 * np.median(misfits[_PROBES:]))

    def invasion_rates(self, estimates: Array) -> Array:
        """(set, pair, which of the two invades), per unit of time. NaN where there is none."""
        first, second = np.triu_indices(len(self.fit.species), 1)
        rates = Fates(self.fit, estimates).invasion_rates
        rates = np.where(np.isfinite(rates), rates / self._generation, np.nan)
        return np.stack([rates[:, first, second], rates[:, second, first]], axis=-1)

    def invasion_slopes(self, estimates: Array) -> tuple[Array, Array]:
        """`invasion_rates`, and their derivatives along the axes (last).

        A set takes a long run for every axis and species. The choice of cultures and each plan's
        chance ask about the same truths, so sets that differ only by rounding are run once.
        """
        errors = np.linalg.norm(self.axes, axis=1)
        places = np.round((estimates - self.centre) / np.where(errors > 0, errors, 1), 8)
        keys = list(map(tuple, places.tolist()))
        if new := {key: row for row, key in enumerate(keys) if key not in self._nudged_rates}:
            nudges = np.vstack([0 * self.centre, _NUDGE * self.axes.T])
            nudged = estimates[list(new.values()), None] + nudges
            rates = self.invasion_rates(nudged.reshape(-1, len(self.centre)))
            self._nudged_rates.update(zip(new, np.split(rates, len(new)), strict=True))
        rates = np.array([self._nudged_rates[key] for key in keys])
        return rates[:, 0], np.moveaxis(rates[:, 1:] - rates[:, :1], 1, -1) / _NUDGE

    @cached_property
    def drawn_rates(self) -> Array:
        """The `invasion_rates` of the draws."""
        return self.invasion_rates(self.draws)

    @cached_property
    def _shares(self) -> Array:
        """(draw, species): a pair's invasion rates, as shares of its growth alone.

        A draw without a rate lies beyond the others, and not at a tie.
        """
        shares, fit = np.zeros((len(self.draws), 2)), self.fit
        if not self.has_outcome or len(fit.species) > 2:
            return shares
        alone = fit.fates.ensemble.growth_alone[0]
        for own, rates in enumerate(self.drawn_rates[:, 0].T):
            known = rates[np.isfinite(rates)]
            if len(known) and alone[own] > 0:
                shares[:, own] = np.nan_to_num(rates, nan=np.abs(known).max()) / alone[own]
        return shares * self._generation

    @property
    def _generation(self) -> float:
        """A map's generation is a response's whole step."""
        stepped = self.fit.model.kind == "map" and self.fit.experiment.design != "series"
        return self.fit.experiment.step if stepped else 1.0

    @property
    def margins(self) -> Array:
        """For each draw, how far its outcome is from changing."""
        return np.abs(self._shares).min(axis=1)

    @property
    def cautious_weights(self) -> Array:
        """For each draw, under a normal prior about a tie, of unknown spread. Their mean is 1.

        Estimates lie farther from a tie than the truth does, and draws about them farther still.
        The prior pulls hard on a vague pilot, and little on a precise one.
        """
        logs = logsumexp(self.log_priors, axis=1)
        weights = np.exp(logs - logs.max())
        return weights / weights.mean()

    @cached_property
    def log_priors(self) -> Array:
        """(draw, spread), from the narrowest spread to the widest."""
        squares, variances = np.sum(self._shares**2, axis=1)[:, None], _PRIOR_SPREADS**2
        return -squares / (2 * variances) - np.log(variances)


@dataclass(frozen=True)
class Truth:
    belief: Belief
    draw: int

    @property
    def estimates(self) -> Array:
        return self.belief.draws[self.draw]

    def counts(self, rows: Forecaster) -> Array:
        """Without noise. NaN where the model says nothing that could be counted."""
        counts = rows.expected(self.estimates[None])[0]
        return np.where((counts >= 0) & (counts < np.inf), counts, np.nan)


def truths(beliefs: list[Belief], count: int, *, cautious: bool = False) -> list[Truth]:
    """Draws of the models by weight. They are evenly spread from near ties to clear outcomes."""
    pooled = [(each, row) for each in beliefs for row in range(len(each.draws))]
    usual = [_usual(each.draws) for each in beliefs]
    weights = np.concatenate([b.weight * u / u.sum() for b, u in zip(beliefs, usual, strict=True)])
    if cautious:
        weights *= np.concatenate([each.cautious_weights for each in beliefs])
    # Each model's draws stay together, so that it gets its share of them.
    models = np.repeat(np.arange(len(beliefs)), [len(each.draws) for each in beliefs])
    order = np.lexsort((np.concatenate([each.margins for each in beliefs]), models))
    reached = np.cumsum(weights[order]) / weights.sum()
    chosen = order[np.searchsorted(reached, (np.arange(count) + 0.5) / count)]
    return [Truth(*pooled[k]) for k in chosen]


def under_extreme_priors(cautious_truths: list[Truth], values: Array) -> Array:
    """The mean of the truths' `values` if pairs are known to be closely matched, and unequal."""
    logs = np.array([each.belief.log_priors[each.draw] for each in cautious_truths])
    return values @ softmax(log_softmax(logs, axis=1)[:, [0, -1]], axis=0)


def _usual(draws: Array) -> Mask:
    """After a poor pilot many refits run far along a ridge. They would set the whole spread, and
    are no credible truths."""
    low, middle, high = np.quantile(draws, [0.25, 0.5, 0.75], axis=0)
    spread = np.where(high > low, (high - low) / 1.35, np.inf)
    distances = (np.abs(draws - middle) / spread).max(axis=1)
    return distances <= max(_FARTHEST, np.median(distances))
