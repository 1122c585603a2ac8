"""A fitted model: estimates, their errors, what follows from them, and their weaknesses."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from html import escape
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Experiment
from isocline.data.study import Observed
from isocline.dynamics import Community, Equilibrium
from isocline.dynamics.ensemble import Ensemble
from isocline.dynamics.equations import model_equations
from isocline.errors import InputError
from isocline.fitting.bootstrap import Bootstrap, Resamples, check_resamples
from isocline.fitting.diagnostics import cautions
from isocline.fitting.parameterisation import Parameterisation
from isocline.fitting.part import Part
from isocline.fitting.profile import Profile, profile
from isocline.fitting.quantities import total_error
from isocline.models import Model

NO_DYNAMICS = "No carrying capacity, equilibrium or trajectory is given, because {}."


@dataclass(frozen=True, eq=False, repr=False)
class Fit(ABC):
    """The result of `isocline.fit`. `error` says in words how the residuals were weighed.

    `parts` are the separately solved problems, each with its `species`, `objective` and `aicc`.

    >>> import isocline
    >>> theta = isocline.fit("theta", isocline.load_study().experiment)
    >>> round(float(theta.parameters.loc[("willistoni", "K"), "estimate"]))
    1327
    >>> theta.profile("pseudoobscura", "r")
    4.426 (from 1.569 to open)
    """

    model: Model
    experiment: Experiment
    error: str
    parameterisation: Parameterisation
    parts: tuple[Part, ...]
    _bootstraps: dict[tuple[int, int], Bootstrap] = field(default_factory=dict, init=False)

    default_resamples: ClassVar[int] = 1000

    @property
    @abstractmethod
    def r2(self) -> dict[str, float]:
        """The share of each species' variation that the model explains: see `r2_meaning`."""

    @property
    @abstractmethod
    def r2_meaning(self) -> str: ...

    @abstractmethod
    def residuals(self) -> pd.DataFrame:
        """A row per observation: culture, species, observed, fitted, residual, and more.

        `residual` is in standard deviations of the error model.
        """

    @abstractmethod
    def prediction_error(self) -> dict[str, float]:
        """Each species' root-mean-square error, on the fit's scale, in observations left out."""

    @abstractmethod
    def resample(self, count: int, random: np.random.Generator) -> Resamples:
        """Refit to `count` simulated repeats of the experiment. Users call `bootstrap`."""

    def design_cautions(self) -> list[str]:
        """Warnings that only this design of experiment can give."""
        return []

    def details(self) -> dict[str, Any]:
        """Further results of this design of experiment, for the JSON record."""
        return {}

    def rivals(self) -> "list[Fit]":
        """Fits that belong beside this one in a comparison: for a lag, the same without it."""
        return []

    def same_data(self, other: "Fit") -> bool:
        """Whether the two likelihoods are of the same observations under the same error model."""
        counts = [[part.observations for part in each.parts] for each in (self, other)]
        mine, theirs = self.experiment, other.experiment
        same_rows = mine is theirs or mine.to_frame().equals(theirs.to_frame())
        return self.error == other.error and counts[0] == counts[1] and same_rows

    @property
    def name(self) -> str:
        return self.model.name + " with lag" * self.parameterisation.lagged

    @property
    def label(self) -> str:
        return self.model.label + " with lag" * self.parameterisation.lagged

    @property
    def species(self) -> tuple[str, ...]:
        return self.parameterisation.species

    @property
    def converged(self) -> bool:
        return all(part.converged for part in self.parts)

    @property
    def objective(self) -> float:
        """The minimised sum of squares (for counts, the deviance) over all species."""
        return sum(part.objective for part in self.parts)

    @property
    def aicc(self) -> float:
        return sum(part.aicc for part in self.parts)

    @cached_property
    def estimates(self) -> Array:
        """The working parameters, in the order of `parameterisation`."""
        return np.concatenate([part.values[: part.shared] for part in self.parts])

    @property
    def lag(self) -> float | None:
        return float(self.estimates[-1]) if self.parameterisation.lagged else None

    @property
    def covariance(self) -> pd.DataFrame:
        """The full covariance of the named parameters."""
        slopes, index = self.parameterisation.slopes(self.estimates), self.parameterisation.index
        result, first = np.zeros((len(index), len(index))), 0
        for part in self.parts:
            own, working = slopes[:, first : first + part.shared], part.covariance
            working = working[: part.shared, : part.shared]
            rows = np.flatnonzero((own != 0).any(axis=1))
            with np.errstate(all="ignore"):
                block = own[rows] @ np.nan_to_num(working) @ own[rows].T
            lost = (own[rows][:, np.isnan(np.diag(working))] != 0).any(axis=1)
            block[lost], block[:, lost] = np.nan, np.nan
            result[np.ix_(rows, rows)] = block
            first += part.shared
        undefined = np.isnan(self.parameterisation.named(self.estimates))
        result[undefined], result[:, undefined] = np.nan, np.nan
        return pd.DataFrame(result, index=index, columns=index)

    @property
    def parameters(self) -> pd.DataFrame:
        """Estimate, standard error and t-value by species and parameter; NaN if undefined."""
        estimate = self.parameterisation.named(self.estimates)
        with np.errstate(all="ignore"):
            error = np.sqrt(np.diag(self.covariance))
            columns = {"estimate": estimate, "se": error, "t": estimate / error}
        return pd.DataFrame(columns, index=self.parameterisation.index)

    @cached_property
    def sampled(self) -> Array:
        """The densities at which growth was observed, a row each."""
        frame = self.experiment.vectors()
        return frame.initial[frame.counted.any(axis=1)]

    @cached_property
    def community(self) -> Community:
        """The fitted species, without any lag: add it with `.with_lags(fit.lag)`."""
        if why := self.experiment.why_no_dynamics:
            raise InputError(NO_DYNAMICS.format(why))
        equations = model_equations(self.model, len(self.species))
        scale = np.maximum(self.sampled.max(axis=0, initial=0), self.parameterisation.references)
        return Community(
            self.species, equations, self.parameterisation.values(self.estimates), scale
        )

    def ensemble_of(self, estimates: Array) -> Ensemble:
        lags = estimates[:, -1] if self.parameterisation.lagged else None
        values = self.parameterisation.values(estimates)
        return Ensemble(self.community, values, self.parameterisation.references, lags)

    @cached_property
    def ensemble(self) -> Ensemble:
        return self.ensemble_of(self.estimates[None])

    @property
    def outcome(self) -> str | None:
        """The long-run result in words, or None when the data allow no dynamics."""
        return None if self.experiment.why_no_dynamics else self.ensemble.outcomes[0]

    def equilibria(self) -> list[Equilibrium]:
        """Every equilibrium with all species present. `stable` allows for a fitted lag."""
        if self.experiment.why_no_dynamics:
            return []
        found = self.community.equilibria()
        if self.lag is None:
            return found
        limits = [self.community.critical_lag(each) for each in found]
        pairs = zip(found, limits, strict=True)
        return [replace(each, stable=each.stable and self.lag < limit) for each, limit in pairs]

    def total_error(self, observed: Observed) -> float:
        """The distance from independently measured carrying capacities and equilibrium."""
        return float(total_error(self.ensemble, observed)[0])

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The fit's weaknesses, in words."""
        return (*cautions(self), *self.design_cautions())

    def profile(self, species: str, parameter: str, *, level: float = 0.95) -> Profile:
        """The profile-likelihood interval of one parameter. An open end is infinite."""
        return profile(self, species, parameter, level)

    def bootstrap(self, resamples: int | None = None, *, seed: int = 0) -> Bootstrap:
        """Refits to simulated repeats of the experiment, the source of the default intervals."""
        count = self.default_resamples if resamples is None else resamples
        check_resamples(count)
        if (count, seed) not in self._bootstraps:
            drawn = self.resample(count, np.random.default_rng(seed))
            self._bootstraps[count, seed] = Bootstrap(self, drawn)
        return self._bootstraps[count, seed]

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
