"""Forecasts of cultures that consume a resource."""

from dataclasses import replace

import numpy as np

from isocline.data.experiment import Array, Series
from isocline.data.reshape.series import with_times
from isocline.estimators.consumers import Consumers
from isocline.fitting.designs import consumers as design
from isocline.fitting.linear_noise import Correlated
from isocline.fitting.predictors import NO_SLOTS
from isocline.forecasting.onward import Onward
from isocline.forecasting.series import ThroughTime
from isocline.inference.draws import Draws


class Consumed(ThroughTime):
    """By whole trajectories, with the fitted noise carried along them. `starts` are the slots from
    the starts on, for cultures that were fitted."""

    def __init__(self, fit: Consumers, data: Series, starts: Array | None = None):
        super().__init__(fit, data)
        supplies = design.supplies(data, fit.resource) / fit.supply
        self._paths = design.consumption(data, self.starts, self.nodes, self.species, supplies)
        self._starts = design.start_slots(self.starts, supplies) if starts is None else starts
        noise, every = fit.solution.problem.likelihood, np.ones(len(self.times), dtype=bool)
        assert isinstance(noise, Correlated) and noise.sizes is not None
        shapes = design.covariances(
            self._paths, self._slots(fit.estimates[None])[0], self.scale, every,
            self.fitted.interval, self.fitted.typical,
        )  # fmt: skip
        self._noise = Correlated(self.scale.power, self.scale.offset).sized(
            noise.sizes, list(shapes), len(every)
        )

    def _slots(self, estimates: Array) -> Array:
        traits = estimates[:, None, : self._paths.first_start].repeat(len(self._starts), axis=1)
        return np.dstack([traits, self._starts[None].repeat(len(estimates), axis=0)])

    def expected(self, estimates: Array) -> Array:
        return self._paths.predict(self._slots(estimates), NO_SLOTS).mean

    def simulated(self, draws: Draws, random: np.random.Generator) -> tuple[Array, Array]:
        estimates = draws.estimates[np.isfinite(draws.estimates).all(axis=1)]
        mean = self.expected(estimates) if len(estimates) else np.empty((0, len(self.times)))
        errors = random.standard_normal(mean.shape) / self._noise.precision
        return mean, self.scale.inverse(self.scale.transform(mean) + errors)

    def given_counts(self, draws: Draws, random: np.random.Generator) -> tuple[Array, Array]:
        """`simulated`, where each culture strays from the model as its `observed` counts did."""
        centre = self.scale.transform(self.simulated(draws, random)[0])
        errors, spreads = self.scale.transform(self.observed) - centre, np.zeros(len(self.times))
        for rows, whitener in zip(self._noise.groups, self._noise.whiteners, strict=True):
            precision, seen = whitener.T @ whitener, np.isfinite(self.observed[rows])
            left = np.linalg.inv(precision[np.ix_(~seen, ~seen)])
            centre[:, rows[~seen]] -= errors[:, rows[seen]] @ precision[np.ix_(seen, ~seen)] @ left
            spreads[rows[~seen]] = np.sqrt(np.diag(left))
        noisy = centre + spreads * random.standard_normal(centre.shape)
        return self.scale.inverse(centre), self.scale.inverse(noisy)

    def standardised(self, estimates: Array, counts: Array) -> Array:
        found = self._paths.predict(self._slots(estimates), NO_SLOTS)
        return self._noise.scores(
            self.scale.transform(counts), found, np.ones(len(counts))
        ).residuals


def followed_on(
    fit: Consumers, rows: Onward, draws: Draws, random: np.random.Generator
) -> tuple[Array, Array]:
    """As `Onward.by_model`. Each culture is followed from its start, which settles its medium."""
    longer = replace(rows.known, cultures=tuple(map(with_times, rows.known.cultures, rows.later)))
    slots = fit.solution.problem.parameters.in_cultures(fit.values[None])[0]
    whole = Consumed(fit, longer, slots[:, fit.follower.first_start :])
    firsts = np.array([each.min(initial=np.inf) for each in rows.later])
    later = whole.times > firsts[whole.cultures] - 1e-6 * rows.known.step
    mean, counts = whole.given_counts(draws, random)
    return mean[:, later], counts[:, later]
