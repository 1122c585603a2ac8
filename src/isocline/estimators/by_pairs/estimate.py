"""A regression for each species that can have one, and which of its values are known."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from isocline.data import Neighbourhoods, Response
from isocline.data.experiment import Array, Covariate, Indices, Mask
from isocline.dynamics.annual_plants import AnnualPlants
from isocline.dynamics.ensemble import Ensemble
from isocline.dynamics.equilibria import COMMONEST
from isocline.errors import CannotFit
from isocline.estimators.by_pairs.conditions import conditions_at, conditions_of
from isocline.estimators.by_pairs.regression import Regression, regress
from isocline.estimators.by_pairs.sample import (
    PAIRWISE,
    POWER_LIMITS,
    RUNAWAY,
    SHRUNK,
    Sample,
    densities_around,
    meetings,
)
from isocline.estimators.estimate import Columns, Estimate
from isocline.fitting.designs.response import row_weights
from isocline.fitting.designs.weights import fitted_spread
from isocline.fitting.likelihood import ERRORS
from isocline.fitting.method import Method
from isocline.fitting.problem import Observations
from isocline.fitting.solution import Solution
from isocline.fitting.store import stored
from isocline.models import Model
from isocline.models.crowding import CROWDING_MODELS, HASSELL, POWERS
from isocline.progress import track

# Rows beyond the parameters, without which the scatter is unknown.
_SPARE_ROWS = 2


@dataclass(frozen=True, eq=False, repr=False)
class Regressions(Estimate):
    """`regressions` are by place in `species`. `unfitted` says why each other species has none."""

    by_invasion: ClassVar[bool] = True

    experiment: Response
    regressions: dict[int, Regression]
    unfitted: dict[str, str]

    @cached_property
    def species(self) -> tuple[str, ...]:
        return self.experiment.measured

    @cached_property
    def adrift(self) -> list[int]:
        """The species whose λ cannot be told from their competition, so that neither is known."""
        return [
            own
            for own, each in self.regressions.items()
            if np.isnan(each.covariance[0, 0]) or runs_away(each, each.values[None])[0]
        ]

    @cached_property
    def estimated(self) -> Mask:
        """(species, neighbour): whether the coefficient has a value, if only by shrinkage."""
        result = np.zeros((len(self.species), len(self.experiment.species)), dtype=bool)
        for own, each in self.regressions.items():
            if own in self.adrift:
                continue
            sample, places = each.sample, slice(1, 1 + each.ties.shape[1])
            # Where every outcome beside a neighbour is 0, no finite effect is large enough.
            finite = (sample.densities[sample.outputs > 0] > 0).any(axis=0)
            finite |= sample.others & np.isfinite(each.spread)
            result[own] = finite & (each.ties @ np.isfinite(np.diag(each.covariance))[places] > 0)
        return result

    @cached_property
    def known(self) -> Mask:
        """As `estimated`, but only where the two species met."""
        return self.estimated & (meetings(self.experiment) > 0)

    @property
    def borrowed(self) -> list[tuple[str, str]]:
        return [(self.species[i], self.coefficient_name(i, j)) for i, j in np.argwhere(~self.known)]

    @property
    def solutions(self) -> tuple[Solution, ...]:
        return tuple(each.solution for each in self.regressions.values())

    @property
    def aicc(self) -> float:
        return sum(each.aicc for each in self.regressions.values())

    @property
    def size(self) -> float:
        return sum(each.size for each in self.regressions.values())

    @property
    def why_no_outcome(self) -> str:
        if self.experiment.units.differ or len(self.species) < 2:
            return self.experiment.why_no_dynamics or "a fit by pairs needs two species"
        return ""

    @property
    def why_no_community(self) -> str:
        return "an effect between species is unknown" * (
            not self.known[:, : len(self.species)].all()
        )

    @property
    def outcome(self) -> str | None:
        """For two species, the long-run result. For more, see `pairs`."""
        return super().outcome if len(self.species) == 2 else None

    def departures(self) -> Iterator[tuple[Array, Indices]]:
        return ((each.residuals, each.problem.observations.cultures) for each in self.solutions)

    @cached_property
    def sound(self) -> dict[int, Regression]:
        """The regressions whose values, each in turn, make a row of `values` and `estimates`."""
        return {own: each for own, each in self.regressions.items() if own not in self.adrift}

    @cached_property
    def values(self) -> Array:
        fitted = (each.values for each in self.sound.values())
        return np.concatenate([*fitted, np.zeros(self.bank_errors)])

    @property
    def bank_errors(self) -> int:
        """How many values follow the regressions': errors of the seed bank's rates, each in units
        of its standard error."""
        bank = self.experiment.seed_bank
        return 2 * len(self.species) * bool(bank and (bank.germination_se or bank.survival_se))

    def _errors_in(self, rows: Array) -> Array:
        return rows[:, rows.shape[1] - self.bank_errors :]

    def _bank_rates(self, estimates: Array) -> tuple[Array, Array]:
        """Germination and survival, by species and, if they have errors, for each row."""
        if (bank := self.experiment.seed_bank) is None:
            return np.ones(len(self.species)), np.zeros(len(self.species))
        rates, errors = (
            np.array([each.get(name, 0.0) for each in both for name in self.species])
            for both in ((bank.germination, bank.survival), (bank.germination_se, bank.survival_se))
        )
        if self.bank_errors:
            rates = (rates + errors * self._errors_in(estimates)).clip(rates / 100, 1)
        germination, survival = np.split(rates, 2, axis=-1)
        return germination, survival

    @cached_property
    def estimates(self) -> Array:
        return self.estimates_in(self.values[None])[0]

    @property
    def spread(self) -> Array:
        return block_diag(
            *(each.covariance[: each.core, : each.core] for each in self.sound.values()),
            np.eye(self.bank_errors),
        )

    def apart(self, rows: Array) -> dict[int, Array]:
        """Rows of `values` or of `estimates`, by species."""
        whole = rows.shape[1] == len(self.values)
        ends = np.cumsum([len(each.values) if whole else each.core for each in self.sound.values()])
        return dict(zip(self.sound, np.split(rows, ends.astype(int), axis=1), strict=False))

    def estimates_in(self, values: Array) -> Array:
        """Rows of `values`, without the effects of covariates and blocks."""
        cores = (rows[:, : self.sound[own].core] for own, rows in self.apart(values).items())
        return np.hstack([*cores, self._errors_in(values)])

    def moved(self, values: Array, conditions: Mapping[str, Covariate]) -> Array:
        there = conditions_at(conditions)
        each = (self.sound[own].moved(rows, there) for own, rows in self.apart(values).items())
        return self.estimates_in(np.hstack([*each, self._errors_in(values)]))

    def natural(self, estimates: Array) -> tuple[Array, Array, Array]:
        """For each row: λ, the effects and the power, NaN if unknown."""
        fecundity = np.full((len(estimates), len(self.species)), np.nan)
        effects = np.full((len(estimates), *self.estimated.shape), np.nan)
        power = np.full(fecundity.shape, POWERS.get(self.model, np.nan))
        for own, rows in self.apart(estimates).items():
            found = self.sound[own].natural(rows)
            fecundity[:, own], effects[:, own] = found[:2]
            if self.model == HASSELL and self.sound[own].ties.size:
                power[:, own] = found[2]
        return fecundity, np.where(self.estimated, effects, np.nan), power

    def coefficient_name(self, own: int, other: int) -> str:
        """As in `parameters`: a within a species, and b or b[neighbour] between two."""
        names = self.experiment.species
        if own == other:
            return "a"
        return "b" if len(names) == 2 else f"b[{names[other]}]"

    def parameters_in(self, estimates: Array) -> Columns:
        fecundity, effects, power = self.natural(estimates)
        if self.model == HASSELL:
            effects = effects / power[..., None]
        columns = {}
        for own, name in enumerate(self.species):
            columns[name, "lambda"] = fecundity[:, own]
            for other in sorted(range(effects.shape[2]), key=lambda other: other != own):
                columns[name, self.coefficient_name(own, other)] = effects[:, own, other]
            if self.model == HASSELL:
                columns[name, "c"] = power[:, own]
        return columns

    def samples_in(self, estimates: Array) -> Columns:
        """Where a limit ended the search, the data allow any greater value."""
        away = {
            self.species[own]: runs_away(self.sound[own], rows)
            for own, rows in self.apart(estimates).items()
        }
        columns = self.parameters_in(estimates)
        for (name, parameter), column in columns.items():
            beyond = away.get(name, False) & (column > 0)
            beyond = np.isclose(column, POWER_LIMITS[1]) if parameter == "c" else beyond
            columns[name, parameter] = np.where(beyond, np.inf, column)
        return columns

    @cached_property
    def parameters(self) -> pd.DataFrame:
        # The delta method, by a small step along each axis of each species' covariance.
        step, rows = 1e-6, np.tile(self.estimates, (1 + len(self.experiment.species) + 2, 1))
        for own, nudged in self.apart(rows).items():
            core = nudged.shape[1]
            sizes, axes = np.linalg.eigh(np.nan_to_num(self.sound[own].covariance[:core, :core]))
            nudged[1 : 1 + core] += step * (axes * np.sqrt(sizes.clip(0))).T
        named = pd.DataFrame(self.parameters_in(rows)).rename_axis(columns=["species", "parameter"])
        changes = (named - named.iloc[0]) / step
        return pd.DataFrame(
            {"estimate": named.iloc[0], "se": (changes**2).sum(skipna=False) ** 0.5}
        )

    def closed_form(self, estimates: Array) -> AnnualPlants:
        """The species with outcomes. No outcome rests on an effect that was never observed."""
        fecundity, effects, power = self.natural(estimates)
        size = len(self.species)
        return AnnualPlants(
            self.species,
            fecundity,
            np.where(self.known, effects, np.nan)[..., :size],
            power,
            *self._bank_rates(estimates),
            COMMONEST * float(self.experiment.initial.max()),
        )

    def ensemble_of(self, estimates: Array) -> Ensemble:
        return self.closed_form(estimates).ensemble(list(range(len(self.species))))


def runs_away(regression: Regression, values: Array) -> Mask:
    """Whether λ has left the data far behind, with the coefficients growing in proportion."""
    return values[:, 0] > np.log(RUNAWAY * regression.sample.outputs.max())


@stored
def estimate(model: Model, data: Response, method: Method) -> Regressions:
    if model not in CROWDING_MODELS:
        raise CannotFit(
            f"{model.name} cannot be fitted pair by pair, as neighbourhoods, a seed bank, "
            "--interactions, --shrink and pairs that never met need. Use "
            f"{', '.join(each.name for each in CROWDING_MODELS)}."
        )
    regressions, unfitted = {}, {}
    for own, name in enumerate(track(data.measured, f"Fitting {model.name}")):
        sample = _sample(model, data, own, method)
        structure = SHRUNK if method.shrink else PAIRWISE
        if reason := obstacle(sample, structure):
            unfitted[name] = reason
        else:
            regressions[own] = regress(sample, structure)
    if not regressions:
        reasons = "; ".join(f"{name}: {reason}" for name, reason in unfitted.items())
        raise CannotFit(f"{model.name} can be fitted to no species ({reasons}).")
    return Regressions(model, data, method, regressions, unfitted)


def obstacle(sample: Sample, structure: str) -> str:
    """Why these rows cannot be fitted, or "" if they can."""
    if not sample.outputs.any():
        return "every outcome is 0"
    between = int(np.sum(sample.met & sample.others))
    if structure == SHRUNK:
        between = min(between, 1)
    size = 1 + int(sample.met[sample.own]) + between + (sample.model == HASSELL)
    if len(sample) < size + _SPARE_ROWS:
        return f"its {size} parameters need {size + _SPARE_ROWS} outcomes, and it has {len(sample)}"
    return ""


def _sample(model: Model, data: Response, own: int, method: Method) -> Sample:
    rows = np.flatnonzero(data.counted[:, own])
    if isinstance(data, Neighbourhoods):
        outcomes, founders, weights = data.fitness[rows], np.ones(len(rows)), np.ones(len(rows))
    else:
        outcomes, founders = data.final[rows, own], data.initial[rows, own]
        spread = fitted_spread(data, own) if method.weights == "fitted" else None
        weights = row_weights(data, own, method, spread)
    return Sample(
        model,
        own,
        densities=densities_around(data)[rows],
        founders=founders,
        observations=Observations(outcomes, weights, np.full(len(rows), own), rows, rows),
        likelihood=ERRORS[method.error],
        competitive=method.competitive,
        conditions=conditions_of(data, rows),
    )
