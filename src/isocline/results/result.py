"""What every estimator's result offers. Each joins its estimate to its own draws and checks."""

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property
from html import escape
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from isocline.cautions import Caution
from isocline.data.experiment import Array, Experiment
from isocline.dynamics import Trajectory
from isocline.errors import InputError
from isocline.estimators.estimate import Estimate
from isocline.fitting.method import Method
from isocline.forecasting.backtest import Backtest
from isocline.forecasting.forecaster import Forecaster
from isocline.inference.bootstrap import Bootstrap
from isocline.inference.draws import Draws, check_resamples, percentile_interval
from isocline.judging.checks.general import worse_than_none
from isocline.judging.checks.unused_columns import predictive_columns
from isocline.models import Model
from isocline.models.definition import family_of
from isocline.progress import working
from isocline.quiet import quietly

# A fit, a number of draws and a seed -> the draws.
Drawer = Callable[[Any, int, int], Draws]


class Result(Estimate):
    """Comparisons, groups, gradients, predictions, plans and output know a fit only as this."""

    # Each estimator names its own functions: those that fit it, draw from it, and check it.
    _estimate: ClassVar[Callable[[Model, Any, Method], Estimate]]
    _draw: ClassVar[Drawer]
    _checks: ClassVar[Callable[[Any], Iterable[Caution]]]

    @classmethod
    def of(cls, estimate: Estimate) -> Self:
        return cls(**estimate.__getstate__())

    @classmethod
    def fitted(cls, model: Model, experiment: Experiment, method: Method) -> list[Self]:
        """The fit, and any rival that came with it. Raises CannotFit if the model cannot apply."""
        found = cls._estimate(model, experiment, method)
        return [cls.of(each) for each in (found, getattr(found, "rival", None)) if each]

    def forecaster(self, cultures: Experiment) -> Forecaster:
        raise InputError(
            f"Nothing can be predicted or planned from {self.name}: it has no densities."
        )

    def covariate_test(self, column: str, roles: Sequence[str]) -> dict[str, float]:
        """`F`, `df`, `residual df` and `p`; or nothing, if these effects cannot be tested."""
        return {}

    @staticmethod
    def pooled_test(fits: Sequence[Any]) -> dict[str, float] | None:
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
        return self._drawn(type(self)._draw, resamples, seed)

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

    @staticmethod
    def backtest(fits: Sequence[tuple[float, Any]]) -> Backtest | None:
        """Of fits like this one with their weights, where a record can be forecast."""
        return None

    def _drawn(
        self, draw: Drawer, resamples: int | None, seed: int, about: Self | None = None
    ) -> Bootstrap[Self]:
        key = draw, (count := self.draw_count(resamples)), seed
        if key not in self._draws:
            with working(f"Resampling {self.name}"), quietly():
                try:
                    drawn = draw(self, count, seed)
                except np.linalg.LinAlgError:
                    rows = (np.full((count, len(x)), np.nan) for x in (self.estimates, self.values))
                    drawn = Draws("none, because the arithmetic broke down", *rows)
            self._draws[key] = Bootstrap(about or self, drawn)
        return self._draws[key]

    @cached_property
    def _draws(self) -> dict[tuple[Drawer, int, int], Bootstrap[Self]]:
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


class WithCurves(Result):
    """A result whose densities can be followed through the cultures of a series."""

    def curves(self, times_per_culture: int = 200) -> dict[str, Trajectory]:
        """For a series: the fit through each culture. See `Fit.curves_meaning`.

        Parameters
        ----------
        times_per_culture : int, default 200
            They are evenly spread, with the censuses among them. A map gives every generation.

        Returns
        -------
        dict of str to Trajectory
            By culture, with 0 for an absent species.
        """
        drawn = self.through_cultures(self.values[None], times_per_culture)
        return {name: Trajectory(self.species, at, runs[0]) for name, (at, runs) in drawn.items()}

    def bands(
        self,
        resamples: int | None = None,
        seed: int = 0,
        level: float = 0.95,
        times_per_culture: int = 200,
        *,
        first: int | None = None,
        cultures: Collection[str] | None = None,
    ) -> dict[str, tuple[Array, Array]]:
        """For a series: pointwise limits of `curves`, not of single counts.

        Parameters
        ----------
        resamples, seed : int, optional
            As for `bootstrap`.
        level : float, default 0.95
        times_per_culture : int, default 200
            As for `curves`.
        first : int, optional
            Give only this many of the cultures.
        cultures : collection of str, optional
            Give only the cultures of these names.

        Returns
        -------
        dict of str to (numpy.ndarray, numpy.ndarray)
            By culture: the lower and the upper limits (time, species).
        """
        values = self.bootstrap(resamples, seed=seed).resamples.values
        values = values[np.isfinite(values).all(axis=1)]
        # With no draw at all, one curve gives limits of the right shape that are NaN.
        values = values if len(values) else self.values[None]
        shape = (len(values), len(self.experiment), len(self.species))
        scatter = np.random.default_rng([seed, 1]).standard_normal(shape)
        names = [each.name for each in self.series.cultures]
        wanted = [name for name in names if cultures is None or name in cultures][:first]
        drawn = self.through_cultures(values, times_per_culture, scatter, set(wanted))
        return {
            name: tuple(np.apply_along_axis(percentile_interval, 0, runs, level))
            for name, (_, runs) in drawn.items()
        }
