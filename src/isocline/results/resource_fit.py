"""What users get from a fit of consumers and their resource."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import chdtrc

from isocline.cautions import Caution
from isocline.data.experiment import Array, Experiment, Series
from isocline.data.wording import listing
from isocline.dynamics import Trajectory
from isocline.estimators.consumers import Consumers, estimate
from isocline.estimators.estimate import Columns
from isocline.fitting.least_squares import inverse
from isocline.fitting.method import Method
from isocline.fitting.predictors.censuses import Censuses
from isocline.forecasting import consumers
from isocline.forecasting.forecaster import Forecaster
from isocline.inference.draws import Draws
from isocline.inference.resampling.consumers import draw
from isocline.judging.checks.consumers import consumer_warnings
from isocline.models import Model
from isocline.results.result import Result

_TIMES = 200


@dataclass(frozen=True, eq=False, repr=False)
class ResourceFit(Consumers, Result):
    """Monod's model, fitted to a series. Its `parameters` are only those that the data identify."""

    @classmethod
    def fitted(cls, model: Model, experiment: Experiment, method: Method) -> list[Self]:
        assert isinstance(experiment, Series)
        return [cls(**estimate(model, experiment, method).__getstate__())]

    @classmethod
    def pooled_test(cls, fits: Sequence[Self]) -> dict[str, float]:
        """Wald's, of the logs of the growth rates and the yields, from each group's draws."""
        drawn = [fit.bootstrap().estimates[:, : 2 * len(fit.species)] for fit in fits]
        means = np.array([each.mean(axis=0) for each in drawn])
        precisions = np.array([inverse(np.cov(each.T)) for each in drawn])
        gaps = means - inverse(precisions.sum(axis=0)) @ np.einsum("gij,gj->i", precisions, means)
        statistic, df = float(np.einsum("gi,gij,gj->", gaps, precisions, gaps)), means[1:].size
        return {"statistic": statistic, "df": df, "p": float(chdtrc(df, statistic))}

    @property
    def family(self) -> str:
        return "resource"

    def _draw(self, count: int, seed: int) -> Draws:
        return draw(self, count, seed)

    @cached_property
    def unidentified(self) -> list[tuple[str, str]]:
        """The species and quantities on which the posterior says little more than the prior."""
        drawn = self.bootstrap(seed=self.method.seed).estimates
        return self.loose_in(drawn if len(drawn) else np.full((1, len(self.estimates)), np.nan))

    def parameters_in(self, estimates: Array) -> Columns:
        columns = super().parameters_in(estimates)
        return {key: values for key, values in columns.items() if key not in self.unidentified}

    def samples_in(self, estimates: Array) -> Columns:
        columns = super().samples_in(estimates)
        return {key: values for key, values in columns.items() if key not in self.unidentified}

    def _checks(self) -> Iterator[Caution]:
        yield from consumer_warnings(self)
        loose: dict[str, list[str]] = {}
        for name, quantity in self.unidentified:
            loose.setdefault(quantity, []).append(name)
        if loose:
            named = (
                quantity + f" of {listing(names, quote=False)}" * (len(names) < len(self.species))
                for quantity, names in loose.items()
            )
            yield Caution(
                f"Not identified by these data, and so not given: {'; '.join(named)}. The "
                "probabilities allow for all their likely values.",
                "left-to-the-prior",
            )

    def forecaster(self, cultures: Experiment) -> Forecaster:
        assert isinstance(cultures, Series)
        return consumers.Consumed(self, cultures)

    followed_on = consumers.followed_on

    def curves(self) -> dict[str, Trajectory]:
        """The fit through each culture, without noise."""
        drawn = self._through_cultures(self.values[None])
        return {name: Trajectory(self.species, at, runs[0]) for name, (at, runs) in drawn.items()}

    def bands(
        self,
        resamples: int | None = None,
        seed: int = 0,
        *,
        cultures: Collection[str] | None = None,
    ) -> dict[str, tuple[Array, Array]]:
        """By culture: pointwise 95% limits (time, species) of `curves`."""
        drawn = self._through_cultures(self.bootstrap(resamples, seed=seed).resamples.values)
        return {
            name: tuple(np.quantile(runs, [0.025, 0.975], axis=0))
            for name, (_, runs) in drawn.items()
            if cultures is None or name in cultures
        }

    def _through_cultures(self, values: Array) -> dict[str, tuple[Array, Array]]:
        cultures = self.experiment.cultures
        data = Censuses.of(
            self.experiment, [np.linspace(c.times[0], c.times[-1], _TIMES) for c in cultures]
        )
        slots = self.solution.problem.parameters.in_cultures(values)
        return data.by_culture(
            cultures, replace(self.follower, censuses=data).levels(slots)[..., :-1]
        )
