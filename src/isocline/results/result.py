"""What every estimator's result offers. Each joins its estimate to its own draws and checks."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from html import escape
from typing import Self

import numpy as np
import pandas as pd

from isocline.cautions import Caution
from isocline.data.experiment import Experiment
from isocline.errors import InputError
from isocline.estimators.estimate import Estimate
from isocline.fitting.method import Method
from isocline.forecasting.forecaster import Forecaster
from isocline.inference.bootstrap import Bootstrap
from isocline.inference.draws import Draws, check_resamples
from isocline.judging.checks.general import worse_than_none
from isocline.judging.checks.unused_columns import predictive_columns
from isocline.models import Model
from isocline.progress import working
from isocline.quiet import quietly


class Result(Estimate):
    """Comparisons, groups, gradients, predictions, plans and output know a fit only as this."""

    @classmethod
    @abstractmethod
    def fitted(cls, model: Model, experiment: Experiment, method: Method) -> list[Self]:
        """The fit, and any rival that came with it. Raises CannotFit if the model cannot apply."""

    @abstractmethod
    def _draw(self, count: int, seed: int) -> Draws: ...

    @abstractmethod
    def _checks(self) -> Iterable[Caution]: ...

    def forecaster(self, cultures: Experiment) -> Forecaster:
        raise InputError(
            f"Nothing can be predicted or planned from {self.name}: it has no densities."
        )

    def covariate_test(self, column: str, roles: Sequence[str]) -> dict[str, float]:
        """`F`, `df`, `residual df` and `p`; or nothing, if these effects cannot be tested."""
        return {}

    @classmethod
    def pooled_test(cls, fits: Sequence[Self]) -> dict[str, float] | None:
        """Of groups against the groups pooled: `statistic`, `df` and `p`, if there is a test."""
        return None

    def block_spreads(self) -> pd.DataFrame:
        return pd.DataFrame()

    @property
    def _usual_draws(self) -> int:
        return 400

    def draw_count(self, resamples: int | None) -> int:
        """The number of draws that `resamples` stands for."""
        count = self._usual_draws if resamples is None else resamples
        check_resamples(count)
        return count

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        """The fit's weaknesses, in words. Each has a `code` and an `effect`."""
        with working(f"Checking {self.name}"), quietly():
            return (*self._checks(), *worse_than_none(self.r2), *predictive_columns(self).values())

    def bootstrap(self, resamples: int | None = None, *, seed: int = 0) -> Bootstrap[Self]:
        """Draws of the parameters, the source of the default intervals and probabilities.

        They are refits to simulated repeats of the experiment where that is cheap, and otherwise
        draws from the estimates' distribution. `Bootstrap.method` says which.

        Parameters
        ----------
        resamples : int, optional
            From 40 to 100,000. The default is 1,000; or 400 if the model is followed through time,
            or fitted by pairs to more than 8 species.
        seed : int, default 0

        Returns
        -------
        Bootstrap
        """
        count = self.draw_count(resamples)
        if (count, seed) not in self._bootstraps:
            with working(f"Resampling {self.name}"), quietly():
                try:
                    drawn = self._draw(count, seed)
                except np.linalg.LinAlgError:
                    rows = (np.full((count, len(x)), np.nan) for x in (self.estimates, self.values))
                    drawn = Draws("none, because the arithmetic broke down", *rows)
            self._bootstraps[count, seed] = Bootstrap(self, drawn)
        return self._bootstraps[count, seed]

    @cached_property
    def _bootstraps(self) -> dict[tuple[int, int], Bootstrap[Self]]:
        return {}

    def _heading(self) -> str:
        outcome = f"; outcome: {self.outcome}" if self.outcome else ""
        return f"{self.name} on {len(self.experiment)} cultures ({self.error}){outcome}"

    def __repr__(self) -> str:
        table = self.parameters.to_string(float_format="{:.4g}".format)
        return "\n".join([self._heading(), table, *(f"Warning: {each}" for each in self.warnings)])

    def _repr_html_(self) -> str:
        table = self.parameters.to_html(float_format="{:.4g}".format, na_rep="–", border=0)
        warnings = "".join(f"<li>{escape(each)}</li>" for each in self.warnings)
        body = f"<p>{escape(self._heading())}</p>{table}<ul>{warnings}</ul>"
        return f'<div class="mathjax_ignore">{body.replace("$", "<span>$</span>")}</div>'
