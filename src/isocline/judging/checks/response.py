"""Whether a model describes a response: against replicate error, a null model and rows left out."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc, stdtrit

from isocline.cautions import Caution
from isocline.data.experiment import Array, Indices
from isocline.data.wording import listing
from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.designs.response import distinct_cultures
from isocline.fitting.designs.weights import among_alike
from isocline.fitting.least_squares import Quadratic, descend, quadratic_of
from isocline.fitting.likelihood import NegativeBinomial, Normal
from isocline.fitting.method import DIFFERENCE
from isocline.fitting.predictors import Prediction
from isocline.fitting.predictors.step import Step
from isocline.fitting.solvers.separable import is_separable
from isocline.fitting.solvers.variance_components import leverages
from isocline.judging.checks.general import beside_the_fit

MOST_ROWS_LEFT_OUT = 300
LACK_OF_FIT, DEPENDENCE = 0.01, 0.05
FEW_REPLICATES = 6
UNTESTED = {"F": np.nan, "df": np.nan, "replicate df": np.nan, "p": np.nan}


class Outcomes:
    """One species' outcomes, which are the observations `rows` of `part`."""

    def __init__(self, fit: FittedModel, own: int):
        self.fit, self.own, self.data = fit, own, fit.experiment.vectors()
        self.part, self.rows = fit.rows_of(own)
        seen = self.part.problem.observations.select(self.rows)
        self.cultures, self.counts, self.weights = seen.cultures, seen.counts, seen.weights
        self.likelihood = self.part.problem.likelihood.select(self.rows)
        self.residuals = self.part.residuals[self.rows]

    @cached_property
    def free(self) -> Array:
        return 1 - self.part.leverage[self.rows]

    @cached_property
    def estimates(self) -> int:
        """How many degrees of freedom the fit has taken from this species."""
        if self.part.components is None:
            return self.part.fixed_values // len(self.part.species)
        return round(np.sum(1 - self.free))

    @property
    def df(self) -> int:
        return max(len(self.rows) - self.estimates, 1)

    def squares_about(self, mean: Array) -> float:
        residuals = self.likelihood.residuals(self.likelihood.transform(self.counts), mean)[0]
        return float(np.nansum((self.weights * residuals) ** 2))

    def r2(self) -> float:
        null = self.data.initial[self.cultures, self.own]
        if self.data.units.differ:
            null = np.full(len(null), np.average(self.counts, weights=self.weights**2))
        total = self.squares_about(null)
        return float(1 - np.sum(self.residuals**2) / total) if total else np.nan

    def table(self) -> pd.DataFrame:
        table = beside_the_fit(self.fit, self.part, self.part.variance).iloc[self.rows].copy()
        starts, free = self.data.initial[self.cultures], self.free
        table.insert(2, "own density", starts[:, self.own])
        table.insert(3, "competitors", np.delete(starts, self.own, axis=1).sum(axis=1))
        with np.errstate(all="ignore"):
            influence = table["residual"] ** 2 * (1 - free) / free**2 / self.estimates
        return table.assign(leverage=1 - free, influence=np.where(free > 1e-9, influence, np.inf))

    def prediction_error(self) -> float:
        """Of each row from the fit to the others; infinite if they cannot predict one."""
        problem, count, residuals = self.part.problem, len(self.rows), self.residuals
        linear = is_separable(problem) and not self.fit.parameterisation.form.shapes
        # Leverage gives it exactly for a linear model, and closely when the rows are many.
        if isinstance(problem.predictor, Step) and count <= MOST_ROWS_LEFT_OUT and not linear:
            starts = np.tile(self.part.values, (count, 1))
            weights = self.weights * (1 - np.eye(count))
            values = problem.improve(starts, weights=weights, tolerance=1e-10)[0]
            residuals = np.nan_to_num(np.diag(problem.residuals(values)), nan=np.inf) * self.free
        with np.errstate(all="ignore"):
            errors = np.where(self.free > 1e-9, residuals / self.free, np.inf)
            errors /= getattr(self.likelihood, "precision", 1.0)
            return float(np.sqrt(np.sum(errors**2) / np.sum(self.weights**2)))

    def lack_of_fit(self) -> dict[str, float]:
        return self._against_replicates() if self.data.se is None else self._against_errors()

    def _against_errors(self) -> dict[str, float]:
        """Of means with standard errors, by Welch's test for estimated variances."""
        assert self.data.se is not None
        problem, df = self.part.problem, self.df
        seen, likelihood = problem.observations, problem.likelihood
        se = self.data.se[seen.cultures, seen.species]
        if not isinstance(likelihood, Normal) or not np.isfinite(se).all():
            return UNTESTED
        weighted = replace(seen, weights=1 / (se * likelihood.derivative(seen.counts)))
        problem = replace(
            problem, observations=weighted, likelihood=replace(likelihood, precision=1.0)
        )
        values = problem.improve(self.part.values[None], tolerance=1e-9)[0]
        total = np.sum(problem.residuals(values)[0, self.rows] ** 2)
        n = None if self.data.n is None else self.data.n[self.cultures, self.own]
        if n is None or not (n > 1).all():
            return {"F": total / df, "df": df, "replicate df": np.inf, "p": chdtrc(df, total)}
        doubt = np.sum((1 - leverages(problem, values[0])[self.rows]) ** 2 / (n - 1))
        ratio, within = total / (df + 2 * (df - 1) * doubt / (df + 2)), df * (df + 2) / (3 * doubt)
        return {"F": ratio, "df": df, "replicate df": within, "p": fdtrc(df, within, ratio)}

    def _against_replicates(self) -> dict[str, float]:
        """Of single cultures, against the scatter among those alike in start and surroundings."""
        likelihood, starts = self.likelihood, distinct_cultures(self.data)[2][self.cultures]
        targets, total = likelihood.transform(self.counts), np.sum(self.residuals**2)
        means, sizes = among_alike(targets, starts)
        groups = round(np.sum(1 / sizes))
        df, within = groups - self.estimates, len(starts) - groups
        if df < 1 or within < 1:
            return UNTESTED
        if isinstance(likelihood, Normal):
            pure = float(np.sum((self.weights * likelihood.precision * (targets - means)) ** 2))
        else:
            pure = self.squares_about(means)
        if pure <= 1e-12 * total or pure == 0:
            return UNTESTED
        ratio = max(total - pure, 0) / df / (pure / within)
        return {"F": ratio, "df": df, "replicate df": within, "p": fdtrc(df, within, ratio)}

    def outlier(self) -> int | None:
        """The culture whose residual is most extreme by the scatter of the rest, if absurd."""
        squares = self.residuals**2 / np.maximum(self.free, 1e-9)
        worst, df = int(np.argmax(squares)), max(self.df - 1, 1)
        rest = max(self.part.variance * self.df - squares[worst], 0) / df
        # Far beyond what testing every row would turn up, even with unequal variances.
        limit = max(8.0, -stdtrit(df, 1e-4 / len(squares)))
        return int(self.cultures[worst]) if squares[worst] > limit**2 * rest > 0 else None

    def fans_out(self) -> bool:
        """Whether larger outcomes scatter more than smaller ones, beyond doubt (p < 0.001)."""
        sizes, fitted = np.abs(self.residuals), self.part.fitted[self.rows]
        if len(sizes) < 10 or not np.ptp(fitted) or np.allclose(fitted, self.counts, 1e-6, 0):
            return False
        correlation = np.corrcoef(sizes, fitted)[0, 1]
        threshold = 3.3 * np.sqrt(max(1 - correlation**2, 0))
        return bool(correlation * np.sqrt(len(sizes) - 2) > threshold)

    def density_dependence(self) -> float:
        """The p-value of the fit against growth that is the same at every density."""
        start, is_map = self.data.initial[self.cultures, self.own], self.fit.model.kind == "map"
        base, gain = (0 * start, start) if is_map else (start, start * self.data.dt[self.cultures])
        targets, extra = self.likelihood.transform(self.counts), self.estimates - 1

        def quadratic(rate: Array, _: Indices) -> Quadratic:
            prediction = Prediction(base + rate * gain, np.tile(gain, (len(rate), 1))[..., None])
            return quadratic_of(*self.likelihood.scores(targets, prediction, self.weights))

        if extra < 1:
            return np.nan
        rate, everywhere = (self.counts - base).sum() / gain.sum(), np.array([np.inf])
        starts = np.array([[rate], [rate / 100]])
        null = descend(quadratic, starts, (-everywhere, everywhere), 600, 1e-8)[1].min()
        ratio = max(null - np.sum(self.residuals**2), 0) / extra / self.part.variance
        return float(fdtrc(extra, self.df, ratio))

    def warnings(self) -> Iterator[Caution]:
        name, method = self.fit.species[self.own], self.fit.method
        if (p := self.density_dependence()) > DEPENDENCE:
            yield Caution(
                f"For {name} the model fits no better than growth that ignores density "
                f"(p = {p:.2g}): these data show no competition that it can describe.",
                "no-density-dependence",
            )
        if (row := self.outlier()) is not None:
            yield Caution(
                f"The outcome of {name} in {self.data.labels[row]} is far from what the other rows "
                "predict. Check it: one slip can ruin a fit.",
                "outlier",
            )
        if method.error in ("normal", "scaled") and self.fans_out():
            allows = "The intervals do not allow for that, nor do"
            if self.part.components is None:
                allows = "The bootstrap allows for that, but not"
            remedy = "--weights fitted, or " if method.weights == "none" else ""
            yield Caution(
                f"Larger outcomes of {name} scatter more. {allows} standard errors and AICc: try "
                f"{remedy}--error log, sqrt or negative-binomial.",
                "unequal-scatter",
            )
        if isinstance(self.likelihood, NegativeBinomial) and (self.counts % 1).any():
            yield Caution(
                f"Outcomes of {name} are not all whole numbers, so the negative binomial is only "
                "an approximation, and one that depends on the unit.",
                "fractional-counts",
            )


def response_warnings(fit: FittedModel, outcomes: dict[str, Outcomes]) -> Iterator[Caution]:
    data = fit.experiment.vectors()
    if poor := [name for name, each in outcomes.items() if each.lack_of_fit()["p"] < LACK_OF_FIT]:
        yield Caution(
            f"Lack of fit for {listing(poor, quote=False)}: the data depart from the model by more "
            "than differences between replicates explain.",
            "lack-of-fit",
        )
    for each in outcomes.values():
        yield from each.warnings()
    dynamic = fit.step == DIFFERENCE and not data.why_no_dynamics
    if dynamic and (fit.community.alone.return_rates() * data.step > 1).any():
        yield Caution(
            "One step of the experiment is long enough to overshoot the carrying capacity, so "
            "stability in continuous time may mislead. If the step is a generation, compare with "
            "--model beverton-holt.",
            "overshoot",
        )
    weighted = fit.method.weights in ("variance", "se")
    if weighted and data.n is not None and np.median(data.n[data.counted]) < FEW_REPLICATES:
        yield Caution(
            "The weights come from few replicates, and are noisy. The bootstrap allows for that, "
            "but standard errors, profiles and tests are too confident. Give the replicates "
            "themselves if you can.",
            "noisy-weights",
        )
