"""What users get from a fit: the fitted model, with its diagnostics and uncertainty at hand."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from isocline.cautions import Caution
from isocline.data.experiment import Experiment, Response
from isocline.errors import InputError
from isocline.estimators.joint.estimate import FittedModel
from isocline.estimators.joint.search import estimate
from isocline.fitting.method import INTEGRATED
from isocline.fitting.predictors.filter import Filter
from isocline.fitting.solvers.optimum import Starts
from isocline.forecasting.backtest import backtest
from isocline.forecasting.forecaster import Forecaster
from isocline.forecasting.responses import Totals
from isocline.forecasting.series import Filtered, Followed
from isocline.inference import posteriors
from isocline.inference.bootstrap import Bootstrap
from isocline.inference.nesting import joint_test, pooled_against_separate
from isocline.inference.posterior import Posterior
from isocline.inference.profile import Profile, profile
from isocline.inference.resampling.joint import draw, is_large
from isocline.json_values import standard
from isocline.judging.checks import response, series
from isocline.judging.checks.general import general_warnings, resting_on_priors
from isocline.judging.checks.lags import Lags, Regime, lag_warnings
from isocline.policy import PULLED
from isocline.progress import working
from isocline.quiet import quietly
from isocline.results.result import WithCurves


@dataclass(frozen=True, eq=False, repr=False)
class Fit(FittedModel, WithCurves):
    """A model fitted to an experiment. Get one from `isocline.fit` or a `Comparison`.

    It is plain data: it pickles, and works in another process.

    Attributes
    ----------
    model : Model
    name : str
        The model's, with " with lag" or " (integrated)" where that applies.
    parameters, covariance : pandas.DataFrame
        Estimates with their errors, and the full covariance, by species and parameter.
    objective, log_likelihood, aicc : float
    error : str
        How the residuals were weighed, in words.
    outcome : str or None
        The long-run result. `fluctuates` says whether it holds on a cycle.
    implausible : tuple of str
        Why the fit makes no sense, if it does not. Its outcome is then "undetermined".
    community : Community
        The fitted species, for equilibria and simulation.
    parts : tuple
        The separately solved problems, each with its `species`, `objective` and `aicc`.

    Examples
    --------
    >>> import isocline
    >>> theta = isocline.fit("theta", isocline.load_study().experiment)
    >>> round(float(theta.parameters.loc[("willistoni", "K"), "estimate"]))
    1327
    >>> theta.profile("pseudoobscura", "r")
    4.426 (from 1.569 to open)
    """

    _estimate = estimate
    _draw = draw
    covariate_test = joint_test
    pooled_test = staticmethod(pooled_against_separate)
    backtest = staticmethod(backtest)

    def posterior(self, resamples: int | None = None, *, seed: int = 0) -> Bootstrap[Self]:
        if not self._modes or is_large(self):
            return self.bootstrap(resamples, seed=seed)
        return self._drawn(posteriors.draw, resamples, seed, self._at_mode)

    @cached_property
    @quietly()
    def _modes(self) -> list[Posterior]:
        """The posteriors, once their modes are found."""
        try:
            found = posteriors.posteriors_of(self)
            return found if all(each.modes is not None for each in found) else []
        except np.linalg.LinAlgError:
            return []

    @cached_property
    def _at_mode(self) -> Self:
        modes = [each.likeliest[: each.part.shared] for each in self._modes]
        return self.with_estimates(np.concatenate(modes))

    @property
    def log_evidence(self) -> float:
        return sum(each.log_evidence for each in self._modes) if self._modes else np.nan

    @property
    @quietly()
    def is_pulled(self) -> bool:
        return any(each.pull > PULLED for each in self._modes)

    def reliance(self) -> Iterator[Caution]:
        return resting_on_priors(
            self._modes, self.is_pulled and self._at_mode.outcome != self.outcome
        )

    @property
    def _usual_draws(self) -> int:
        return 1000 if self._is_response and self.step != INTEGRATED else 400

    def _checks(self) -> Iterator[Caution]:
        yield from general_warnings(self)
        if self._is_response:
            yield from response.response_warnings(self, self._outcomes)
        else:
            yield from series.series_warnings(self)
        yield from () if self.lag is None else lag_warnings(self._lags)

    def forecaster(self, cultures: Experiment) -> Forecaster:
        if isinstance(cultures, Response):
            return Totals(self, cultures)
        return Filtered(self, cultures) if self.forecasts else Followed(self, cultures)

    @property
    def _is_response(self) -> bool:
        return isinstance(self.experiment, Response)

    @property
    def _outcomes(self) -> dict[str, response.Outcomes]:
        if not self._is_response:
            raise InputError("This needs a response experiment, and the data are a series.")
        return {name: response.Outcomes(self, own) for own, name in enumerate(self.species)}

    @property
    def r2(self) -> dict[str, float]:
        """The share of each species' variation that the model explains: see `r2_meaning`."""
        if self._is_response:
            return {name: each.r2() for name, each in self._outcomes.items()}
        return series.r2(self)

    @property
    def r2_meaning(self) -> str:
        if self.forecasts:
            return "the share explained of the squared changes from one census to the next"
        if not self._is_response:
            return "the share explained of the counts' variation about their mean"
        if self.experiment.units.differ:
            return "the share explained of the outcomes' variation about their mean"
        return "the share explained of the squared changes in density, measured from no change"

    def residuals(self) -> pd.DataFrame:
        """Each observation beside the fit.

        Returns
        -------
        pandas.DataFrame
            `culture`, `species`, `observed`, `fitted`, and `residual` in standard deviations of the
            error model. A response adds the starting densities, `leverage`, and Cook's distance as
            `influence`. A series adds `time`; a filter leaves out the counts that it starts from.
        """
        if not self._is_response:
            return series.residual_table(self)
        return pd.concat([each.table() for each in self._outcomes.values()], ignore_index=True)

    def prediction_error(self) -> dict[str, float]:
        """The error in observations that were left out of the fit.

        A response leaves out each row in turn. A series is refitted ten times, each without a tenth
        of every culture in a row; forecasts still start from earlier counts.

        Returns
        -------
        dict of str to float
            Each species' root-mean-square error, in counts, their roots or their logs, as the
            error model is.
        """
        if self._is_response:
            return {name: each.prediction_error() for name, each in self._outcomes.items()}
        errors, species = series.left_out_errors(self), self.follower.censuses.species
        with np.errstate(over="ignore"):
            return {
                name: float(np.sqrt(np.nanmean(errors[species == own] ** 2)))
                for own, name in enumerate(self.species)
            }

    def profile(self, species: str, parameter: str, *, level: float = 0.95) -> Profile:
        """The profile-likelihood interval of one parameter.

        Its ends are where the objective, minimised over the other parameters, has risen by the
        F quantile times the residual variance. For "tau" it spans every lag that fits.

        Parameters
        ----------
        species, parameter : str
            A row of `parameters`.
        level : float, default 0.95

        Returns
        -------
        Profile
            An open end is infinite.
        """
        self.parameterisation.position(species, parameter)
        with working(f"Profiling {parameter}"):
            if parameter == "tau":
                return self._lags.profile(level)
            return profile(self, species, parameter, level)

    def block_spreads(self) -> pd.DataFrame:
        """How much the blocks differ.

        Returns
        -------
        pandas.DataFrame
            The standard deviation, `SD`, of each kind of effect, on a log scale. It is empty
            without blocks.
        """
        found = {block.name: round(spread, 4) for block, spread in self.random_blocks.items()}
        return pd.DataFrame({"SD": found}, dtype=float).rename_axis("effect")

    def details(self) -> dict[str, Any]:
        """What belongs to the design, ready for JSON: None stands for what is not a number."""
        found: dict[str, Any]
        if self._is_response:
            lack = self.lack_of_fit().to_dict("index")
            found = {"prediction_error": self.prediction_error(), "lack_of_fit": lack}
        else:
            found = {
                "starts": asdict(self.starts),
                "starting_densities": self.starting_densities,
                "autocorrelation": self.autocorrelation().to_dict("index"),
            }
        if self.method.filtered:
            found |= {"gain": self.gain, "noise": self.noise_sizes()}
        if self.experiment.blocks:
            found["blocks"] = self.block_spreads()["SD"].to_dict()
        if self.lag is not None:
            found["lag"] = self._lags.record()
        return standard(found)

    def lack_of_fit(self) -> pd.DataFrame:
        """For a response: an F-test of each species' residuals against replicate error.

        Returns
        -------
        pandas.DataFrame
            By species: `F`, `df`, `replicate df` and `p`, which are NaN without replicates.
        """
        rows = [each.lack_of_fit() for each in self._outcomes.values()]
        return pd.DataFrame(rows, index=pd.Index(self.species, name="species"), dtype=float)

    @property
    def starts(self) -> Starts:
        """How many starts were `tried`, and how many `agreed` on the best fit."""
        return self.parts[0].starts

    @property
    def gain(self) -> float | None:
        """How far, on average, a filter moves toward a count: near 1 if counts are exact."""
        problem = self.parts[0].problem
        if not isinstance(kalman := problem.predictor, Filter):
            return None
        return float(np.average(kalman.gains(self.slots), weights=problem.observations.weights))

    def autocorrelation(self) -> pd.DataFrame:
        """For a series: whether successive residuals are alike.

        Returns
        -------
        pandas.DataFrame
            By species: the `correlation`, and its one-sided `p`.
        """
        return series.autocorrelation(self)

    @property
    def curves_meaning(self) -> str:
        if self._is_response:
            return ""
        if self.method.lag:
            return "the model's forecast from the censuses so far, corrected at each new one"
        known = "known" if getattr(self.experiment, "inoculum", False) else "fitted"
        meaning = f"the model's trajectory from each culture's {known} starting densities"
        return f"{meaning}, without any noise" if self.method.filtered else meaning

    @cached_property
    def _lags(self) -> Lags:
        if self.lag is None:
            raise InputError(f"{self.name} has no lag. Fit it with lag=True.")
        return Lags(self)

    @cached_property
    def without_lag(self) -> "Fit | None":
        """For a fit with a lag: the same model, forecasting the same counts with no delay."""
        return None if self.rival is None else Fit.of(self.rival)

    @property
    def regime(self) -> Regime | None:
        """What a fitted lag does: its `name`, `critical_lag` and `period`."""
        return None if self.lag is None else self._lags.regime

    def against_no_lag(self) -> dict[str, float]:
        """Test a fitted lag against none, with noise that may persist on both sides.

        Returns
        -------
        dict
            The `objective` without the lag, `delta_aicc` (positive if the lag is favoured), `F`
            and `p`. As 0 is the lag's bound, `p` errs on the high side.
        """
        return self._lags.against_none()

    def _heading(self) -> str:
        return super()._heading() + ", fluctuating" * self.fluctuates
