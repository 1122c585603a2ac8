"""A fitted model as plain data, and what follows from its estimates alone."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from isocline.data.experiment import Array, Covariate, Indices, Mask, Response
from isocline.data.study import Observed
from isocline.dynamics import Community, Equilibrium
from isocline.dynamics.annual_plants import AnnualPlants
from isocline.dynamics.ensemble import Ensemble
from isocline.dynamics.equations import model_equations
from isocline.dynamics.equilibria import COMMONEST, UNDETERMINED
from isocline.errors import InputError
from isocline.estimators.estimate import NEEDS_SERIES, NO_DYNAMICS, Columns, Estimate
from isocline.estimators.joint.plausibility import faults
from isocline.estimators.quantities import continued, total_error
from isocline.fitting.designs.covariates import moved_estimates
from isocline.fitting.designs.response import integration
from isocline.fitting.method import INTEGRATED
from isocline.fitting.parameterisation import Parameterisation
from isocline.fitting.parameters import Block
from isocline.fitting.predictors import NO_SLOTS
from isocline.fitting.predictors.censuses import Censuses
from isocline.fitting.predictors.filter import FALLS, GROWTH, NOISES, REPLICATES, Filter
from isocline.fitting.predictors.trajectories import Trajectories
from isocline.fitting.solution import Solution
from isocline.models.crowding import CROWDING_MODELS, HASSELL, POWERS
from isocline.models.form import own_first


@dataclass(frozen=True, eq=False, repr=False)
class FittedModel(Estimate):
    """All the species under any one model. Users get it as a `Fit`.

    With a lag, `rival` is the same model forecasting the same counts with no delay, and `lag_grid`
    has good values at each of a grid of lags.
    """

    parameterisation: Parameterisation
    parts: tuple[Solution, ...]
    rival: "FittedModel | None" = None
    lag_grid: Array | None = None

    @property
    def step(self) -> str | None:
        """How a flow crosses a response's step: "difference" or "integrated". Otherwise None."""
        return self.method.step

    @property
    def noise(self) -> str | None:
        """Where a series' noise is: "both", "counts" or "growth". None for a response."""
        return self.method.noise

    @property
    def name(self) -> str:
        return self.model.name + self._qualifier

    @property
    def label(self) -> str:
        return self.model.label + self._qualifier

    @property
    def _qualifier(self) -> str:
        if self.parameterisation.lagged:
            return " with lag"
        return " (integrated)" if self.step == INTEGRATED else ""

    @property
    def species(self) -> tuple[str, ...]:
        return self.parameterisation.species

    @property
    def solutions(self) -> tuple[Solution, ...]:
        return self.parts

    @property
    def known(self) -> Mask:
        return self.parameterisation.known

    @property
    def why_no_community(self) -> str:
        return "some of the species never met" * self.parameterisation.has_gaps

    @cached_property
    def estimates(self) -> Array:
        """The working parameters, in the order of `parameterisation`."""
        return np.concatenate([part.values[: part.shared] for part in self.parts])

    @property
    def spread(self) -> Array:
        return block_diag(*(p.covariance[: p.shared, : p.shared] for p in self.parts))

    def moved(self, values: Array, conditions: Mapping[str, Covariate]) -> Array:
        (part,), fitted = self.parts, self.parameterisation
        working = moved_estimates(fitted, part.problem.parameters, values, conditions)[:, 0]
        return np.hstack([working, values[:, fitted.size : part.shared]])

    def parameters_in(self, estimates: Array) -> Columns:
        fitted = self.parameterisation
        return dict(zip(fitted.index, fitted.named(estimates).T, strict=True))

    def samples_in(self, estimates: Array) -> Columns:
        fitted, form, columns = self.parameterisation, self.parameterisation.form, []
        for own, limits in enumerate(fitted.working(self.bounds[1])):
            places, name = fitted.places_of(own), partial(fitted.named_of, own)
            named = continued(name, self.estimates[places], estimates[:, places]).T
            for shape in form.shapes:
                # A refit that the search's end stopped says only that the value lies further out.
                column = named[form.named.index(shape)]
                column[np.abs(column) >= 0.999999 * limits[form.working.index(shape)]] *= np.inf
            columns += list(named)
        return dict(zip(fitted.index, columns, strict=True))

    def crossings(self, estimates: Array) -> dict[tuple[str, str], int]:
        fitted = self.parameterisation
        flipped = (fitted.working(estimates) * fitted.working(self.estimates) < 0).sum(axis=0)
        return {
            (name, shape.name): int(flipped[own, fitted.form.working.index(shape)])
            for own, name in enumerate(self.species)
            for shape in fitted.form.shapes
            if (name, shape.name) in fitted.index
        }

    def senseless(self, estimates: Array) -> Mask:
        return np.any(self._faults(estimates), axis=(0, 1))

    def closed_form(self, estimates: Array) -> AnnualPlants | None:
        if not isinstance(self.experiment, Response) or self.model not in CROWDING_MODELS:
            return None
        size = len(self.species)
        named = self.parameterisation.named(estimates).reshape(len(estimates), size, -1)
        effects = np.empty((len(estimates), size, size))
        for own in range(size):
            effects[:, own, own_first(own, size)] = named[:, own, 1 : 1 + size]
        if self.model == HASSELL:
            power = np.where(named[..., -1] > 0, named[..., -1], np.nan)
            effects *= named[..., -1:]
        else:
            power = np.full((len(estimates), size), POWERS[self.model])
        fecundity = np.where(named[..., 0] > 0, named[..., 0], np.nan)
        no_bank, most = (np.ones(size), np.zeros(size)), COMMONEST * float(self.sampled.max())
        return AnnualPlants(self.species, fecundity, effects, power, *no_bank, most)

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """Of the search for `estimates`."""
        low, high = (np.concatenate([p.bounds[k][: p.shared] for p in self.parts]) for k in (0, 1))
        return low, high

    @property
    def lag(self) -> float | None:
        return float(self.estimates[-1]) if self.parameterisation.lagged else None

    def rows_of(self, own: int) -> tuple[Solution, Indices]:
        """The solution that holds a species, and its observations that were fitted."""
        part = self.parts[min(own, len(self.parts) - 1)]
        seen = part.problem.observations
        return part, np.flatnonzero((seen.species == own) & (seen.weights > 0))

    @property
    def covariance(self) -> pd.DataFrame:
        """The full covariance of the named parameters."""
        fitted = self.parameterisation
        jacobian, index = fitted.jacobian(self.estimates), fitted.index
        result, first = np.zeros((len(index), len(index))), 0
        for part in self.parts:
            own = jacobian[:, first : first + part.shared]
            working = part.covariance[: part.shared, : part.shared]
            rows = np.flatnonzero((own != 0).any(axis=1))
            with np.errstate(all="ignore"):
                block = own[rows] @ np.nan_to_num(working) @ own[rows].T
            lost = (own[rows][:, np.isnan(np.diag(working))] != 0).any(axis=1)
            block[lost], block[:, lost] = np.nan, np.nan
            result[np.ix_(rows, rows)] = block
            first += part.shared
        undefined = np.isnan(fitted.named(self.estimates))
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

    @property
    def follower(self) -> Filter | Trajectories:
        """The predictor of a series."""
        if isinstance(self.experiment, Response):
            raise InputError(NEEDS_SERIES)
        return cast(Filter | Trajectories, self.parts[0].problem.predictor)

    @property
    def forecasts(self) -> bool:
        """Whether the fitted values follow the earlier counts, and are not whole trajectories."""
        return isinstance(self.parts[0].problem.predictor, Filter)

    @property
    def lacks_replicates(self) -> bool:
        """Whether a filter would allow for differences between cultures, but cannot see them."""
        problem = self.parts[0].problem
        if not isinstance(kalman := problem.predictor, Filter) or self.noise == "counts":
            return False
        slots = kalman.noise_slots[:, NOISES.index("capacity")]
        return not np.isin(slots, problem.parameters.design.slots).any()

    def densities(self, values: Array, censuses: Censuses, scatter: Array | float = 0.0) -> Array:
        return self.follower.curves(self.slots_in(values), censuses, scatter)

    @property
    def starting_densities(self) -> dict[str, dict[str, float]]:
        """By culture and species: the fitted density at the first census, or on being added."""
        found = self.follower.starting_densities(self.slots[None])[0]
        present = self.follower.censuses.arrivals >= 0
        return {
            culture.name: {self.species[own]: float(row[own]) for own in np.flatnonzero(there)}
            for culture, row, there in zip(self.series.cultures, found, present, strict=True)
        }

    def noise_sizes(self) -> dict[str, Any]:
        """A series' variances by species, in the data's own units, and how long noise persists."""
        kalman, part, data = self.follower, self.parts[0], self.follower.censuses
        slots, noise_end = self.slots[0], -1
        if isinstance(kalman, Filter):
            noise_end = kalman.width - 2
            sizes = slots[kalman.noise_slots] * data.least[:, None] ** FALLS
        else:
            shared = np.insert(part.problem.likelihood.sizes, NOISES.index("persistent"), 0)  # type: ignore[attr-defined]
            sizes = np.tile(shared * data.typical.mean() ** FALLS, (len(self.species), 1))
        per_time = np.isin(NOISES, GROWTH) * 1 + (np.array(NOISES) == "persistent")
        sizes = sizes / data.interval**per_time
        names = [f"replicate_{kind}" if kind in REPLICATES else kind for kind in NOISES]
        persists = sizes[:, NOISES.index("persistent")].any()
        return {
            "variances": {
                species: dict(zip(names, row.tolist(), strict=True))
                for species, row in zip(self.species, sizes, strict=True)
            },
            "persistence": float(np.exp(slots[noise_end]) * data.interval) if persists else None,
        }

    @property
    def random_blocks(self) -> dict[Block, float]:
        """Each kind of random effect of the blocks, with its standard deviation."""
        parameters, penalty = self.parts[0].problem.parameters, self.parts[0].problem.penalty
        return {
            block: float(penalty[parameters.places(block.name)[0]] ** -0.5)
            for block in parameters.blocks
            if block.random and penalty is not None
        }

    def predict(self, densities: Array) -> Array:
        """For a response: the final densities after the experiment's median `dt`.

        Parameters
        ----------
        densities : array_like
            Starting densities, with species on the last axis.

        Returns
        -------
        numpy.ndarray
            Of the same shape, in an average block.
        """
        if not isinstance(self.experiment, Response):
            raise InputError("This needs a response. For a series use fit.community.simulate.")
        densities = np.asarray(densities, dtype=float)
        fitted, step = self.parameterisation, self.experiment.step
        if self.step == INTEGRATED:
            starts = densities.reshape(-1, densities.shape[-1])
            ends = np.empty(starts.shape)
            # One at a time, since a start that runs away would void the others.
            for row, start in enumerate(starts):
                slots, predictor = integration(fitted, start[None], np.array([step]))
                slots[:, : fitted.size] = self.estimates
                ends[row] = predictor.predict(slots[None], NO_SLOTS).mean
            return ends.reshape(densities.shape)
        final = np.full(densities.shape, np.nan)
        for own, working in enumerate(fitted.working(self.estimates)):
            ordered = np.moveaxis(densities, -1, 0)[own_first(own, densities.shape[-1])]
            rate = fitted.form.growth(*ordered, *working, fitted.references[own])[..., 0]
            with np.errstate(invalid="ignore"):
                final[..., own] = ordered[0] * (
                    rate if self.model.kind == "map" else 1 + step * rate
                )
        return np.where(densities == 0, 0.0, final)

    @cached_property
    def sampled(self) -> Array:
        """The densities at which growth was observed, a row each.

        In a series, fitted densities stand in for the species not counted at a census.
        """
        if isinstance(data := self.experiment, Response):
            counted = data.counted.any(axis=1)
            return data.initial if counted.all() else data.initial[counted]
        censuses = self.follower.censuses
        fitted = np.nan_to_num(self.densities(self.values[None], censuses)[0], posinf=0)
        filled = np.where(np.isnan(censuses.table), fitted, censuses.table)
        return filled[np.isfinite(censuses.table).any(axis=1)]

    def _faults(self, estimates: Array) -> list[Mask]:
        """For each species, among the densities at which it was present."""
        return [
            faults(self.parameterisation, estimates, own, self.sampled[self.sampled[:, own] > 0])
            for own in range(len(self.species))
        ]

    @cached_property
    def community(self) -> Community:
        """The fitted species, without transfers or any lag: add one with `.with_lags(fit.lag)`.

        An effect that has no value, since the two species never met, is 0 here.
        """
        if why := self.experiment.why_no_dynamics:
            raise InputError(NO_DYNAMICS.format(why))
        fitted = self.parameterisation
        equations = model_equations(self.model, len(self.species))
        scale = np.maximum(self.sampled.max(axis=0, initial=0), fitted.references)
        return Community(self.species, equations, fitted.values(self.estimates), scale)

    def ensemble_of(self, estimates: Array) -> Ensemble:
        fitted = self.parameterisation
        lags = estimates[:, -1] if fitted.lagged else None
        return Ensemble(
            self.community, fitted.values(estimates), fitted.references, lags, fitted.known,
            getattr(self.experiment, "regime", None),
            estimates[:, fitted.size :] if fitted.paused else None, not fitted.has_gaps,
        )  # fmt: skip

    @property
    def ensemble(self) -> Ensemble:
        return self.fates.ensemble

    @cached_property
    def implausible(self) -> tuple[str, ...]:
        """Why the fit makes no sense as a model of growth. Such a fit has no definite outcome."""
        found = zip(self.species, self._faults(self.estimates[None]), strict=True)
        return tuple(
            f"it gives {name} a negative number of offspring when rare"
            if negative[0]
            else f"the growth of {name} passes through infinity among the sampled densities"
            for name, (negative, pole) in found
            if negative[0] or pole[0]
        )

    @property
    def fluctuates(self) -> bool:
        """Whether the outcome holds on a cycle, or in chaos, and not at an equilibrium."""
        return self.outcome not in (None, UNDETERMINED) and bool(self.ensemble.fluctuating[0])

    def equilibria(self) -> list[Equilibrium]:
        """Every equilibrium with all species present. `stable` allows for a fitted lag.

        With transfers it is the stable one, if any, of the map from just before one to the next.
        """
        if self.experiment.why_no_dynamics or self.parameterisation.has_gaps:
            return []
        if self.ensemble.transfers:
            if np.isnan(densities := self.ensemble.equilibrium[0]).any():
                return []
            multipliers = sorted(self.ensemble.assembly.multipliers(0, densities), key=abs)[::-1]
            named = dict(zip(self.species, densities.tolist(), strict=True))
            return [Equilibrium(named, tuple(map(complex, multipliers)), True)]
        found = self.community.equilibria()
        if self.lag is None:
            return found
        limits = [self.community.critical_lag(each) for each in found]
        pairs = zip(found, limits, strict=True)
        return [replace(each, stable=each.stable and self.lag < limit) for each, limit in pairs]

    def total_error(self, observed: Observed) -> float:
        """The distance from independently measured carrying capacities and equilibrium.

        Parameters
        ----------
        observed : Observed
            The measurements, as in `Study.observed`.

        Returns
        -------
        float
            The capacities' absolute errors plus the distance between the equilibria, as in Ayala,
            Gilpin & Ehrenfeld (1973), Table X. NaN if the model lacks something that was measured.
        """
        return float(total_error(self.ensemble, observed)[0])
