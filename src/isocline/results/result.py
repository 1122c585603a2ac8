"""What every estimator's result offers. Each joins its estimate to its own draws and checks."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from html import escape
from typing import Self

import numpy as np
import pandas as pd

from isocline.cautions import Caution
from isocline.data.experiment import Array, Experiment
from isocline.errors import InputError
from isocline.estimators.estimate import Estimate
from isocline.fitting.method import Method
from isocline.forecasting.backtest import Backtest
from isocline.forecasting.forecaster import Forecaster
from isocline.forecasting.onward import Onward
from isocline.inference.bootstrap import Bootstrap
from isocline.inference.draws import Draws, check_resamples
from isocline.judging.checks.general import worse_than_none
from isocline.judging.checks.unused_columns import predictive_columns
from isocline.models import Model
from isocline.models.families import family_of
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

    def followed_on(
        self, rows: Onward, draws: Draws, random: np.random.Generator
    ) -> tuple[Array, Array]:
        """The fitted cultures' later counts (draw, row): without noise, and with it."""
        raise InputError(f"{self.name} has no densities to follow on.")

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
        """Draws of the parameters under no prior: the source of their intervals.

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
        return self._drawn(self._draw, resamples, seed)

    def posterior(self, resamples: int | None = None, *, seed: int = 0) -> Bootstrap[Self]:
        """Draws under weak priors, from which verdicts and predictions come.

        They are those of `bootstrap` where that already has a prior, as under shrinkage, or where
        the data leave a prior nothing to do. `Bootstrap.method` says which.
        """
        return self.bootstrap(resamples, seed=seed)

    @property
    def log_evidence(self) -> float:
        """The log probability of the data under the priors, up to a constant; or NaN."""
        return np.nan

    @property
    def family(self) -> str:
        """Models of one family share its weight."""
        return family_of(self.model, len(self.experiment.species))

    @property
    def is_pulled(self) -> bool:
        """Whether the posterior lies far from the estimates, which then do not stand for it."""
        return False

    def reliance(self) -> Iterable[Caution]:
        """Where the posterior rests on a prior."""
        return ()

    def backtest(self, others: Sequence[tuple[float, Self]]) -> Backtest | None:
        """Of fits like this one with their weights, where a record can be forecast."""
        return None

    def _drawn(
        self,
        draw: Callable[[int, int], Draws],
        resamples: int | None,
        seed: int,
        about: Self | None = None,
    ) -> Bootstrap[Self]:
        key = draw.__name__, (count := self.draw_count(resamples)), seed
        if key not in self._draws:
            with working(f"Resampling {self.name}"), quietly():
                try:
                    drawn = draw(count, seed)
                except np.linalg.LinAlgError:
                    rows = (np.full((count, len(x)), np.nan) for x in (self.estimates, self.values))
                    drawn = Draws("none, because the arithmetic broke down", *rows)
            self._draws[key] = Bootstrap(about or self, drawn)
        return self._draws[key]

    @cached_property
    def _draws(self) -> dict[tuple[str, int, int], Bootstrap[Self]]:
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
