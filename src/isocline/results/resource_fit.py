"""What users get from a fit of consumers and their resource."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from isocline.cautions import Caution
from isocline.data.experiment import Array, Experiment, Series
from isocline.data.wording import listing
from isocline.estimators.consumers import Consumers, estimate
from isocline.estimators.estimate import Columns
from isocline.fitting.least_squares import inverse
from isocline.forecasting.forecaster import Forecaster
from isocline.forecasting.series import Consumed
from isocline.inference.resampling.consumers import draw
from isocline.judging.checks.consumers import consumer_warnings
from isocline.results.result import WithCurves


@dataclass(frozen=True, eq=False, repr=False)
class ResourceFit(Consumers, WithCurves):
    """Monod's model, fitted to a series. Its `parameters` are only those that the data identify."""

    _estimate = estimate
    _draw = draw

    @staticmethod
    def pooled_test(fits: Sequence["ResourceFit"]) -> dict[str, float]:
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
        return Consumed(self, cultures)
