"""What every estimator returns, and what follows from any rows of its estimates."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import ClassVar, Protocol, Self

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Covariate, Experiment, Indices, Mask, Series
from isocline.dynamics.ensemble import Ensemble
from isocline.dynamics.equilibria import UNDETERMINED
from isocline.errors import InputError
from isocline.estimators.quantities import derived
from isocline.fitting.method import Method
from isocline.fitting.plain_data import PlainData
from isocline.fitting.predictors.censuses import Censuses
from isocline.fitting.solution import Solution
from isocline.models import Model

NO_DYNAMICS = "No carrying capacity, equilibrium or trajectory is given, because {}."
NEEDS_SERIES = "This needs censuses over time, and the data are a response."
# By species and quantity: a value for each row of estimates.
Columns = dict[tuple[str, str], Array]


class Pairs(Protocol):
    """What becomes of each two species by themselves, for many rows of estimates."""

    @property
    def invasion_rates(self) -> Array:
        """(row, invader, resident)."""

    def outcomes(self, first: int, second: int) -> np.ndarray: ...

    def fluctuates(self, first: int, second: int) -> Mask: ...


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(PlainData, ABC):
    """A model fitted to an experiment, as plain data. Everything after the estimators reads this.

    `estimates` is one vector, which settles the model's dynamics. `values` holds it and whatever
    else was fitted, such as the effects of covariates. Draws are further rows of both.
    """

    # Whether a pair's outcome is that of `closed_form`, and nothing more is derived.
    by_invasion: ClassVar[bool] = False

    model: Model
    experiment: Experiment
    method: Method

    @property
    @abstractmethod
    def solutions(self) -> tuple[Solution, ...]: ...

    @property
    @abstractmethod
    def estimates(self) -> Array: ...

    @property
    @abstractmethod
    def known(self) -> Mask:
        """(species, neighbour): whether the data measure that effect."""

    @abstractmethod
    def parameters_in(self, estimates: Array) -> Columns:
        """The named parameters."""

    def samples_in(self, estimates: Array) -> Columns:
        """The same for draws, and infinite where one says only that the value lies further out."""
        return self.parameters_in(estimates)

    def closed_form(self, estimates: Array) -> Pairs | None:
        return None

    def ensemble_of(self, estimates: Array) -> Ensemble:
        """All the species together."""
        raise InputError(f"{self.name} has no densities to follow.")

    def moved(self, values: Array, conditions: Mapping[str, Covariate]) -> Array:
        """The estimates under other conditions. It is needed where covariates are taken."""
        raise NotImplementedError

    def senseless(self, estimates: Array) -> Mask:
        """The rows that are no model of growth."""
        return np.zeros(len(estimates), dtype=bool)

    def crossings(self, estimates: Array) -> dict[tuple[str, str], int]:
        """By species and shape parameter: the rows on the other side of 0 from the estimate."""
        return {}

    def departures(self) -> Iterator[tuple[Array, Indices]]:
        """For each species: a standardised residual for each of its cultures, and those."""
        for part in self.solutions:
            seen = part.problem.observations
            for own in np.unique(seen.species):
                rows = (seen.species == own) & (seen.weights > 0)
                # A culture's censuses are not independent, so they are summed.
                cultures, which = np.unique(seen.cultures[rows], return_inverse=True)
                sums = np.bincount(which, part.residuals[rows])
                yield sums / np.sqrt(np.bincount(which) * part.variance), cultures

    def densities(self, values: Array, censuses: Censuses, scatter: Array | float = 0.0) -> Array:
        """A series' fitted densities (set, node, species), for rows of all its values."""
        raise NotImplementedError

    def through_cultures(
        self, values: Array, count: int, scatter: Array | float = 0.0, names: set[str] | None = None
    ) -> dict[str, tuple[Array, Array]]:
        """By culture: about `count` times, and the densities (set, time, species) at them.

        With `names`, only those cultures are given.
        """
        series, is_map, further = self.series, self.model.kind == "map", []
        if count < 2:
            raise InputError(f"A curve needs 2 or more times, not {count}.")
        for culture in series.cultures:
            start, end = culture.times[[0, -1]]
            even = np.linspace(start, end, round(end - start) + 1 if is_map else count)
            apart = np.abs(even[:, None] - culture.times).min(axis=1) > 1e-9 * (end - start)
            further.append(even[apart & (names is None or culture.name in names)])
        data = Censuses.of(series, further)
        found = data.by_culture(series.cultures, self.densities(values, data, scatter))
        return {name: each for name, each in found.items() if names is None or name in names}

    def slots_in(self, values: Array) -> Array:
        """(set, culture, slot), for rows of `values`."""
        return self.solutions[0].problem.parameters.in_cultures(values)

    @property
    def slots(self) -> Array:
        """(culture, slot), as fitted."""
        return self.slots_in(self.values[None])[0]

    @property
    def series(self) -> Series:
        if not isinstance(self.experiment, Series):
            raise InputError(NEEDS_SERIES)
        return self.experiment

    @property
    def species(self) -> tuple[str, ...]:
        return self.experiment.species

    @property
    def values(self) -> Array:
        return self.solutions[0].values

    @property
    def spread(self) -> Array:
        """The covariance of `estimates`. It is needed for plans."""
        raise NotImplementedError

    @property
    def parameters(self) -> pd.DataFrame:
        named = pd.DataFrame(self.parameters_in(self.estimates[None]), ["estimate"])
        return named.T.rename_axis(["species", "parameter"])

    @property
    def borrowed(self) -> list[tuple[str, str]]:
        """The parameters that have a value only by shrinkage."""
        return []

    @property
    def name(self) -> str:
        return self.model.name

    @property
    def error(self) -> str:
        """The error model, and any bounds, shrinkage, blocks and covariates, in words."""
        kinds = {"random": self.experiment.blocks, "fixed": self.experiment.covariates}
        effects = (f", {kind} effects of {', '.join(of)}" for kind, of in kinds.items() if of)
        return self.method.description + "".join(effects)

    @property
    def converged(self) -> bool:
        return all(each.converged for each in self.solutions)

    @property
    def objective(self) -> float:
        """The minimised sum of squares over all species; for counts or a filter, the deviance."""
        return sum(each.objective for each in self.solutions)

    @property
    def log_likelihood(self) -> float:
        """Of the counts at the estimate, over all species, constants included."""
        return sum(each.log_likelihood for each in self.solutions)

    @property
    def aicc(self) -> float:
        return sum(each.aicc for each in self.solutions)

    @property
    def size(self) -> float:
        """The number of the model's parameters."""
        return len(self.estimates)

    @property
    def r2(self) -> dict[str, float]:
        return {}

    @property
    def lag(self) -> float | None:
        return None

    @property
    def implausible(self) -> tuple[str, ...]:
        return ()

    @property
    def why_no_outcome(self) -> str:
        """Why there is no long run at all, or ""."""
        return self.experiment.why_no_dynamics

    @property
    def why_no_community(self) -> str:
        """Why all the species together have no outcome, though some pairs may. Or else ""."""
        return ""

    @property
    def pair_places(self) -> list[tuple[int, int]]:
        return [] if self.why_no_outcome else list(combinations(range(len(self.species)), 2))

    def knows(self, pair: tuple[int, int]) -> bool:
        """Whether the data measure all four effects within a pair."""
        return bool(self.known[np.ix_(pair, pair)].all())

    @cached_property
    def fates(self) -> "Fates":
        """At the estimate."""
        return self.fates_of(self.estimates[None])

    def fates_of(self, estimates: Array) -> "Fates":
        return Fates(self, estimates)

    @property
    def derived(self) -> Columns:
        return self.fates.derived

    @property
    def outcome(self) -> str | None:
        """The long-run result in words, or None when the data allow no dynamics."""
        return None if self.why_no_outcome else self.fates.outcomes[0]

    def with_estimates(self, estimates: Array) -> Self:
        """The same fit to the same densities, as it stands under other conditions."""
        moved = replace(self)
        vars(moved).update({name: vars(self)[name] for name in {"sampled"} & vars(self).keys()})
        vars(moved).update(estimates=estimates)
        return moved

    def same_data(self, other: "Estimate") -> bool:
        """Whether the two likelihoods are of the same observations under the same error model."""
        counts = [sum(part.observations for part in each.solutions) for each in (self, other)]
        mine, theirs = self.experiment, other.experiment
        same_rows = mine is theirs or mine.to_frame().equals(theirs.to_frame())
        return self.error == other.error and counts[0] == counts[1] and same_rows


@dataclass(frozen=True, eq=False)
class Fates:
    """The long run under each of one or more rows of `estimates`."""

    fit: Estimate
    estimates: Array

    @cached_property
    def ensemble(self) -> Ensemble:
        return self.fit.ensemble_of(self.estimates)

    @cached_property
    def closed_form(self) -> Pairs | None:
        return self.fit.closed_form(self.estimates)

    @property
    def _pairs(self) -> Pairs:
        return self.closed_form or self.ensemble.assembly

    @property
    def _is_lone_pair(self) -> bool:
        """The whole community is then the pair, and one question must have one answer."""
        return len(self.fit.species) == 2 and not self.fit.by_invasion

    @cached_property
    def outcomes(self) -> list[str]:
        """Of all the species together."""
        fit = self.fit
        if fit.implausible or fit.why_no_community:
            return [UNDETERMINED] * len(self.estimates)
        if fit.by_invasion and len(fit.species) == 2:
            return self._pairs.outcomes(0, 1).tolist()
        faulty = fit.senseless(self.estimates)
        return np.where(faulty, UNDETERMINED, self.ensemble.outcomes).tolist()

    @property
    def persists(self) -> Array:
        """(row, species): 1 if it lasts when all start together, 0 if not, or else NaN."""
        if not self.fit.pair_places or self.fit.implausible or self.fit.why_no_community:
            return np.full((len(self.estimates), len(self.fit.species)), np.nan)
        return self.ensemble.assembly.persists

    def outcomes_of(self, pair: tuple[int, int]) -> list[str]:
        """Of two species by themselves."""
        if len(self.fit.species) == 2:
            return self.outcomes
        if self.fit.implausible or self.fit.lag is not None or not self.fit.knows(pair):
            return [UNDETERMINED] * len(self.estimates)
        return self._pairs.outcomes(*pair).tolist()

    def fluctuates(self, pair: tuple[int, int]) -> Mask:
        return self.ensemble.fluctuating if self._is_lone_pair else self._pairs.fluctuates(*pair)

    @property
    def invasion_rates(self) -> Array:
        """(row, invader, resident)."""
        if self._is_lone_pair and self.closed_form is None:
            return np.repeat(self.ensemble.invasion_rate[..., None], 2, axis=2)
        return self._pairs.invasion_rates

    @property
    def derived(self) -> Columns:
        """Carrying capacities, the equilibrium and the like, where the estimator gives them."""
        return {} if self.fit.by_invasion or self.fit.why_no_outcome else derived(self.ensemble)
