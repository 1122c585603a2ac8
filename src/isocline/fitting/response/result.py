"""A fit to a response experiment."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from isocline.data.experiment import Array
from isocline.fitting.bootstrap import Resamples
from isocline.fitting.error_models import NegativeBinomial
from isocline.fitting.response import adequacy, resampling
from isocline.fitting.response.problem import Problem
from isocline.fitting.result import Fit
from isocline.models.form import own_first

LACK_OF_FIT = 0.01
DEPENDENCE = 0.05
FEW_REPLICATES = 6


@dataclass(frozen=True, eq=False, repr=False)
class ResponseFit(Fit):
    problems: tuple[Problem, ...]

    @property
    def r2_meaning(self) -> str:
        if self.experiment.units.differ:
            return "the share explained of the outcomes' variation about their mean"
        return "the share explained of the squared changes in density, measured from no change"

    @property
    def r2(self) -> dict[str, float]:
        result = {}
        for name, problem, part in zip(self.species, self.problems, self.parts, strict=True):
            null = problem.densities[:, 0]
            if self.experiment.units.differ:
                mean = np.average(problem.observed, weights=problem.weights**2)
                null = np.full(len(problem), mean)
            total = np.sum(
                (problem.weights * problem.error.residuals(problem.observed, null)[0]) ** 2
            )
            result[name] = float(1 - part.objective / total) if total else np.nan
        return result

    def residuals(self) -> pd.DataFrame:
        """Also each row's starting densities, its leverage, and Cook's distance as `influence`."""
        labels, frames = np.array(self.experiment.vectors().labels), []
        for name, problem, part in zip(self.species, self.problems, self.parts, strict=True):
            standard = problem.residuals_at(part.values)[0] / np.sqrt(part.variance)
            leverage = resampling.leverage(problem, part)
            with np.errstate(all="ignore"):
                influence = standard**2 * leverage / (1 - leverage) ** 2 / len(part.values)
            columns = {
                "culture": labels[problem.rows],
                "species": name,
                "own density": problem.densities[:, 0],
                "competitors": problem.densities[:, 1:].sum(axis=1),
                "observed": problem.observed,
                "fitted": problem.predicted(part.values[None])[0][0],
                "residual": standard,
                "leverage": leverage,
                "influence": np.where(leverage < 1 - 1e-9, influence, np.inf),
            }
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)

    def prediction_error(self) -> dict[str, float]:
        errors = {}
        for name, problem, part in zip(self.species, self.problems, self.parts, strict=True):
            misses = adequacy.left_out_residuals(problem, part)
            with np.errstate(over="ignore"):
                errors[name] = float(np.sqrt(np.sum(misses**2) / np.sum(problem.weights**2)))
        return errors

    def lack_of_fit(self) -> pd.DataFrame:
        """An F-test of each species' residuals against replicate error; NaN without replicates."""
        return self._lack_of_fit.copy()

    @cached_property
    def _lack_of_fit(self) -> pd.DataFrame:
        data, rows = self.experiment.vectors(), []
        for own, (problem, part) in enumerate(zip(self.problems, self.parts, strict=True)):
            if data.se is None:
                rows.append(adequacy.against_replicates(problem, part))
            else:
                n = None if data.n is None else data.n[problem.rows, own]
                rows.append(adequacy.against_errors(problem, part, data.se[problem.rows, own], n))
        return pd.DataFrame(rows, index=pd.Index(self.species, name="species"), dtype=float)

    def details(self) -> dict[str, Any]:
        return {
            "prediction_error": self.prediction_error(),
            "lack_of_fit": self._lack_of_fit.to_dict("index"),
        }

    def resample(self, count: int, random: np.random.Generator) -> Resamples:
        return resampling.resample(self, count, random)

    def predict(self, densities: Array) -> Array:
        """Final densities after the experiment's median `dt`, with species on the last axis."""
        parameterisation, densities = self.parameterisation, np.asarray(densities, dtype=float)
        final = np.full(densities.shape, np.nan)
        for own, working in enumerate(parameterisation.working(self.estimates)):
            ordered = np.moveaxis(densities, -1, 0)[own_first(own, densities.shape[-1])]
            rate = parameterisation.form.growth(
                *ordered, *working, parameterisation.references[own]
            )[..., 0]
            step = self.experiment.step
            with np.errstate(invalid="ignore"):
                final[..., own] = ordered[0] * (
                    rate if self.model.kind == "map" else 1 + step * rate
                )
        return np.where(densities == 0, 0.0, final)

    def design_cautions(self) -> list[str]:
        found = []
        for name, problem, part in zip(self.species, self.problems, self.parts, strict=True):
            if (p := adequacy.density_dependence(problem, part)) > DEPENDENCE:
                found.append(
                    f"For {name} the model fits no better than growth that ignores density "
                    f"(p = {p:.2g}): these data show no competition that it can describe."
                )
            if (p := self._lack_of_fit.loc[name, "p"]) < LACK_OF_FIT:
                found.append(
                    f"Lack of fit for {name}: the data depart from the model by more than "
                    f"replicates differ ({'p < 0.001' if p < 0.001 else f'p = {p:.3f}'})."
                )
            if (row := adequacy.outlier(problem, part)) is not None:
                found.append(
                    f"The outcome of {name} in {self.experiment.vectors().labels[row]} is far "
                    "from what the other rows predict. Check it: one slip can ruin a fit."
                )
            if problem.separable and adequacy.fans_out(problem, part):
                found.append(
                    f"Larger outcomes of {name} scatter more. The bootstrap allows for that, but "
                    "standard errors and AICc do not: try --error log, sqrt or negative-binomial."
                )
            if isinstance(problem.error, NegativeBinomial) and (problem.observed % 1).any():
                found.append(
                    f"Outcomes of {name} are not all whole numbers, so the negative binomial is "
                    "only an approximation, and one that depends on the unit."
                )
        return found + self._overshoot() + self._few_replicates()

    def _few_replicates(self) -> list[str]:
        data = self.experiment.vectors()
        weighted = any(np.ptp(problem.weights) for problem in self.problems)
        if data.n is None or not weighted or np.median(data.n[data.counted]) >= FEW_REPLICATES:
            return []
        return [
            "The weights come from few replicates, and are noisy. The bootstrap allows for that, "
            "but standard errors, profiles and tests are too confident. Give the replicates "
            "themselves if you can."
        ]

    def _overshoot(self) -> list[str]:
        if self.model.kind != "flow" or self.experiment.why_no_dynamics:
            return []
        rates, step = self.community.all_equilibria.return_rates(), self.experiment.step
        if not (rates * step > 1).any():
            return []
        return [
            "One step of the experiment is long enough to overshoot the carrying capacity, so "
            "stability in continuous time may mislead. A one-generation model may suit better."
        ]
