"""A regression for each species that can have one, and which of its values are known."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isocline.data import Neighbourhoods, Response
from isocline.data.experiment import Array, Mask
from isocline.dynamics.annual_plants import AnnualPlants
from isocline.dynamics.roots import COMMONEST
from isocline.errors import CannotFit
from isocline.fitting.designs.response import row_weights
from isocline.fitting.designs.weights import fitted_spread
from isocline.fitting.likelihood import ERRORS
from isocline.fitting.pairwise.conditions import conditions_of
from isocline.fitting.pairwise.regression import Regression, regress
from isocline.fitting.pairwise.sample import PAIRWISE, RUNAWAY, SHRUNK, Sample
from isocline.fitting.pairwise.scope import PairwiseMethod, densities_around, meetings
from isocline.fitting.plain_data import PlainData
from isocline.fitting.problem import Observations
from isocline.fitting.store import stored
from isocline.models import Model
from isocline.models.crowding import CROWDING_MODELS, HASSELL, POWERS
from isocline.progress import track

# Rows beyond the parameters, without which the scatter is unknown.
_SPARE_ROWS = 2


@dataclass(frozen=True, eq=False, repr=False)
class Estimates(PlainData):
    """`regressions` are by place in `species`. `unfitted` says why each other species has none."""

    model: Model
    experiment: Response
    method: PairwiseMethod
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

    def packed(self, values: dict[int, Array]) -> Array:
        """Rows of each sound regression's values in turn, but for covariates and blocks."""
        return np.hstack([values[own][:, : each.core] for own, each in self._sound.items()])

    def unpacked(self, estimates: Array) -> dict[int, Array]:
        ends = np.cumsum([each.core for each in self._sound.values()])
        return dict(zip(self._sound, np.split(estimates, ends[:-1], axis=1), strict=True))

    @property
    def _sound(self) -> dict[int, Regression]:
        return {own: each for own, each in self.regressions.items() if own not in self.adrift}

    def natural(self, values: dict[int, Array], count: int) -> tuple[Array, Array, Array]:
        """From each regression's rows of values: λ, the effects and the power, NaN if unknown."""
        fecundity = np.full((count, len(self.species)), np.nan)
        effects = np.full((count, *self.estimated.shape), np.nan)
        power = np.full(fecundity.shape, POWERS.get(self.model, np.nan))
        for own in values.keys() - set(self.adrift):
            found = self.regressions[own].natural(values[own])
            fecundity[:, own], effects[:, own] = found[:2]
            if self.model == HASSELL and self.regressions[own].ties.size:
                power[:, own] = found[2]
        return fecundity, np.where(self.estimated, effects, np.nan), power

    def plants(self, values: dict[int, Array], count: int) -> AnnualPlants:
        """The species with outcomes. No outcome rests on an effect that was never observed."""
        fecundity, effects, power = self.natural(values, count)
        bank, size = self.experiment.seed_bank, len(self.species)
        return AnnualPlants(
            self.species,
            fecundity,
            np.where(self.known, effects, np.nan)[..., :size],
            power,
            np.array([bank.germination[name] if bank else 1.0 for name in self.species]),
            np.array([bank.survival[name] if bank else 0.0 for name in self.species]),
            COMMONEST * float(self.experiment.initial.max()),
        )


def runs_away(regression: Regression, values: Array) -> Mask:
    """Whether λ has left the data far behind, with the coefficients growing in proportion."""
    return values[:, 0] > np.log(RUNAWAY * regression.sample.outputs.max())


@stored
def estimate(model: Model, data: Response, method: PairwiseMethod) -> Estimates:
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
    return Estimates(model, data, method, regressions, unfitted)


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


def _sample(model: Model, data: Response, own: int, method: PairwiseMethod) -> Sample:
    rows, scatter = np.flatnonzero(data.counted[:, own]), method.scatter
    if isinstance(data, Neighbourhoods):
        outcomes, founders, weights = data.fitness[rows], np.ones(len(rows)), np.ones(len(rows))
    else:
        outcomes, founders = data.final[rows, own], data.initial[rows, own]
        spread = fitted_spread(data, own) if scatter.weights == "fitted" else None
        weights = row_weights(data, own, scatter, spread)
    return Sample(
        model,
        own,
        densities=densities_around(data)[rows],
        founders=founders,
        observations=Observations(outcomes, weights, np.full(len(rows), own), rows, rows),
        likelihood=ERRORS[scatter.error],
        competitive=method.competitive,
        conditions=conditions_of(data, rows),
    )
