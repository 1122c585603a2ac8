"""A fit to a series with a time lag."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from isocline.data.experiment import Array
from isocline.dynamics.delays import CYCLES_AT, OVERSHOOTS_AT
from isocline.fitting.bootstrap import check_level
from isocline.fitting.json_values import standard
from isocline.fitting.part import f_test
from isocline.fitting.profile import Profile
from isocline.fitting.result import Fit
from isocline.fitting.series import lag_checks
from isocline.fitting.series.cautions import lag_cautions
from isocline.fitting.series.forecasts import Forecasts
from isocline.fitting.series.lag_search import lag_profile
from isocline.fitting.series.regimes import DAMPED, Regime, regime
from isocline.fitting.series.result import SeriesFit

# The model's own period may differ from that of the counts by this factor. Oscillations that only
# noise keeps going have no sharp period.
_CYCLE_MISFIT, _DAMPED_MISFIT = 1.2, 1.5


@dataclass(frozen=True, eq=False, repr=False)
class LagFit(SeriesFit):
    """`without_lag` is the same model, forecasting the same counts with no delay."""

    without_lag: SeriesFit
    _grid: Array
    _profiles: dict[float, Profile] = field(default_factory=dict, init=False)

    @property
    def problem(self) -> Forecasts:
        assert isinstance(self.solution.problem, Forecasts)
        return self.solution.problem

    def rivals(self) -> list[Fit]:
        return [self.without_lag]

    def profile(self, species: str, parameter: str, *, level: float = 0.95) -> Profile:
        """For tau, the span of every lag that fits, with a curve over all the lags searched."""
        if parameter != "tau":
            return super().profile(species, parameter, level=level)
        check_level(level)
        part = self._widened(species, parameter)
        if level not in self._profiles:
            self._profiles[level] = lag_profile(self.problem, part, self._grid, level)
        return self._profiles[level]

    @cached_property
    def regime(self) -> Regime:
        return regime(self.community, self.estimates[-1])

    @property
    def explains_cycles(self) -> bool | None:
        """Whether the model oscillates with about the counts' period; None if they have none."""
        if self.problem.period is None:
            return None
        misfit = _DAMPED_MISFIT if self.regime.name == DAMPED else _CYCLE_MISFIT
        return bool(1 / misfit < self.regime.period / self.problem.period < misfit)

    def against_no_lag(self) -> dict[str, float]:
        """`delta_aicc` is positive if the lag is favoured. `p` is a guide, as 0 is a bound.

        Unlike AICc, F allows for forecast errors that persist, as the lag's interval does.
        """
        small, big = self.without_lag.parts[0], self._widened(self.species[0], "tau")
        test = f_test(small, big)
        return {
            "objective": small.objective,
            "delta_aicc": small.aicc - big.aicc,
            "F": test["F"],
            "p": float(test["p"]),
        }

    @cached_property
    def halves(self) -> dict[str, Any] | None:
        """For a record of six or more cycles: the lag and regime in each half, and a p-value."""
        widening = max(self._widening)
        found = lag_checks.halves(self.problem, self.parts[0], widening)
        if found is None:
            return None
        first, second = map(self._summary, found.estimates)
        return {"after": found.middle, "first": first, "second": second, "p": found.p}

    @cached_property
    def over_whole_cycles(self) -> dict[str, Any] | None:
        """The lag and regime if the model must make the cycles unaided. It leans to cycling."""
        found = lag_checks.over_whole_cycles(self.problem, self.parts[0])
        return None if found is None else self._summary(found)

    def _summary(self, estimates: Array) -> dict[str, Any]:
        community = replace(self.community, values=self.parameterisation.values(estimates))
        found = regime(community, estimates[-1])
        return {"estimate": float(estimates[-1]), "regime": found.name, "period": found.period}

    def details(self) -> dict[str, Any]:
        """Under "lag": its interval (`high` is None if open), the test against none, the regime."""
        interval = self.profile(self.species[0], "tau")
        products = self.community.all_equilibria.return_rates()[0] * interval.estimate
        lag = {
            "estimate": interval.estimate,
            "low": interval.low,
            "high": interval.high,
            "longest_searched": self.problem.longest_lag,
            "no_lag": self.against_no_lag(),
            "return_rate_times_lag": dict(zip(self.species, products, strict=True)),
            "thresholds": {"overshoot": OVERSHOOTS_AT, "cycles": CYCLES_AT},
            "regime": self.regime.name,
            "critical_lag": self.regime.critical_lag,
            "period": self.regime.period,
            "observed_period": self.problem.period,
            "explains_cycles": self.explains_cycles,
            "halves": self.halves,
            "over_whole_cycles": self.over_whole_cycles,
        }
        return super().details() | {"lag": standard(lag)}

    def design_cautions(self) -> list[str]:
        return [*super().design_cautions(), *lag_cautions(self)]
