"""What users get from a fit by pairs."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from isocline.data.experiment import Array
from isocline.data.reshape.species import find_species
from isocline.dynamics import Community
from isocline.dynamics.annual_plants import AnnualPlants
from isocline.dynamics.equilibria import UNDETERMINED
from isocline.errors import InputError
from isocline.fitting.fitted import NO_DYNAMICS, with_conditions
from isocline.fitting.pairs import interval, pair_table
from isocline.fitting.pairwise import resampling
from isocline.fitting.pairwise.estimation import Estimates, runs_away
from isocline.fitting.pairwise.sample import POWER_LIMITS
from isocline.fitting.pairwise.scope import meetings
from isocline.fitting.pairwise.structures import compare_structures
from isocline.fitting.pairwise.warnings import pairwise_warnings
from isocline.fitting.uncertainty.bootstrap import check_resamples
from isocline.models.crowding import BEVERTON_HOLT, HASSELL
from isocline.progress import track

# Every draw refits every species, so many species get fewer.
_USUAL_DRAWS, _FEWER_DRAWS, _MANY_SPECIES = 1000, 400, 8


@dataclass(frozen=True, eq=False, repr=False)
class PairwiseFit(Estimates):
    """A map fitted to one generation, and judged pair by pair. Get one from `isocline.fit`.

    It is what neighbourhoods give, as do a seed bank, ``interactions="competitive"``,
    ``shrink="auto"``, and totals with a pair that never met or more than 12 species. It pickles.

    Attributes
    ----------
    model : Model
    species : tuple of str
        Those with outcomes.
    parameters : pandas.DataFrame
        `estimate` and `se` by species and parameter. NaN where unknown.
    meetings : pandas.DataFrame
        The outcomes of each species (rows) that had each neighbour (columns).
    objective, log_likelihood, aicc : float
        Over the species that were fitted. `unfitted` says why any other was not.
    outcome : str or None
        For two species, the long-run result. For more, see `pairs`.
    warnings : tuple of str

    Examples
    --------
    >>> import isocline
    >>> meadow = isocline.read(isocline.example("neighbourhoods.csv"))
    >>> isocline.fit("beverton-holt", meadow).pairs().shape[0]
    6
    """

    @property
    def name(self) -> str:
        return self.model.name

    @property
    def error(self) -> str:
        """The error model, bounds, shrinkage and blocks, in words."""
        return self.method.description + with_conditions(self.experiment)

    @property
    def converged(self) -> bool:
        return all(each.converged for each in self.regressions.values())

    @property
    def objective(self) -> float:
        """The sum of squares, or for counts the deviance, without any penalty."""
        return sum(each.solution.objective for each in self.regressions.values())

    @property
    def log_likelihood(self) -> float:
        return sum(each.solution.log_likelihood for each in self.regressions.values())

    @property
    def aicc(self) -> float:
        return sum(each.aicc for each in self.regressions.values())

    @property
    def meetings(self) -> pd.DataFrame:
        data = self.experiment
        return pd.DataFrame(meetings(data), index=self.species, columns=data.species)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return tuple(pairwise_warnings(self))

    def coefficient_name(self, own: int, other: int) -> str:
        """As in `parameters`: a within a species, and b or b[neighbour] between two."""
        names = self.experiment.species
        if own == other:
            return "a"
        return "b" if len(names) == 2 else f"b[{names[other]}]"

    @cached_property
    def _best(self) -> dict[int, Array]:
        return {own: each.values[None] for own, each in self.regressions.items()}

    def named(self, values: dict[int, Array], count: int) -> pd.DataFrame:
        """A row for each set of values, and a column for each species and parameter."""
        fecundity, effects, power = self.natural(values, count)
        if self.model == HASSELL:
            effects = effects / power[..., None]
        columns = {}
        for own, name in enumerate(self.species):
            columns[name, "lambda"] = fecundity[:, own]
            for other in sorted(range(effects.shape[2]), key=lambda other: other != own):
                columns[name, self.coefficient_name(own, other)] = effects[:, own, other]
            if self.model == HASSELL:
                columns[name, "c"] = power[:, own]
        return pd.DataFrame(columns).rename_axis(columns=["species", "parameter"])

    @cached_property
    def parameters(self) -> pd.DataFrame:
        estimate = self.named(self._best, 1).iloc[0]
        # The delta method, by a small step along each axis of each species' covariance.
        count, step = max(len(each.values) for each in self.regressions.values()), 1e-6
        nudged = {}
        for own, each in self.regressions.items():
            sizes, axes = np.linalg.eigh(np.nan_to_num(each.covariance))
            nudged[own] = np.tile(each.values, (count, 1))
            nudged[own][: len(sizes)] += step * (axes * np.sqrt(sizes.clip(0))).T
        changes = (self.named(nudged, count) - estimate) / step
        return pd.DataFrame({"estimate": estimate, "se": (changes**2).sum(skipna=False) ** 0.5})

    @cached_property
    def at_estimate(self) -> AnnualPlants:
        return self.plants(self._best, 1)

    @property
    def pair_places(self) -> list[tuple[int, int]]:
        if self.experiment.units.differ:
            return []
        return list(combinations(range(len(self.species)), 2))

    @property
    def outcome(self) -> str | None:
        if len(self.pair_places) != 1:
            return None
        return str(self.at_estimate.outcomes(0, 1)[0])

    @property
    def community(self) -> Community:
        """All the species with outcomes, for simulation. See `community_of`."""
        return self.community_of(*self.species)

    def community_of(self, *species: str) -> Community:
        """Some of the species at their estimates, with any seed bank.

        Parameters
        ----------
        *species : str
            Their names.

        Returns
        -------
        Community
            With a seed bank, its densities are seeds before germination.

        Raises
        ------
        InputError
            If the effect of one of them on another is unknown.
        """
        if self.experiment.units.differ:
            raise InputError(NO_DYNAMICS.format(self.experiment.why_no_dynamics))
        names = list(dict.fromkeys(find_species(n, self.species, "community_of") for n in species))
        members = [self.species.index(name) for name in names or self.species]
        if len(unknown := np.argwhere(~self.known[np.ix_(members, members)])):
            own, other = (self.species[members[place]] for place in unknown[0])
            raise InputError(
                f"The effect of {other} on {own} is unknown, so they cannot be simulated. Choose "
                "other species with community_of."
            )
        return self.at_estimate.community(members)

    def draw_count(self, resamples: int | None) -> int:
        """The number of draws that `resamples` stands for."""
        if resamples is None:
            return _FEWER_DRAWS if len(self.species) > _MANY_SPECIES else _USUAL_DRAWS
        check_resamples(resamples)
        return resamples

    @cached_property
    def _resampled(self) -> dict[tuple[int, int], tuple[dict[int, Array], AnnualPlants]]:
        return {}

    def draws(self, resamples: int | None, seed: int) -> tuple[dict[int, Array], AnnualPlants]:
        """Each regression's values in each draw, and the annual plant model in each."""
        count = self.draw_count(resamples)
        if (count, seed) not in self._resampled:
            places = [own for own in self.regressions if own not in self.adrift]
            values = {
                own: resampling.draw(
                    self.regressions[own], count, np.random.default_rng([seed, own])
                )
                for own in track(places, f"Resampling {self.name}")
            }
            self._resampled[count, seed] = values, self.plants(values, count)
        return self._resampled[count, seed]

    def drawn(self, resamples: int | None = None, *, seed: int = 0) -> AnnualPlants:
        """The annual plant model in each draw."""
        return self.draws(resamples, seed)[1]

    def intervals(
        self, resamples: int | None = None, *, seed: int = 0, level: float = 0.95
    ) -> pd.DataFrame:
        """The parameters with their intervals, from refits to simulated repeats.

        Parameters
        ----------
        resamples : int, optional
            From 40 to 100,000. The default is 1,000, or 400 with more than 8 species.
        seed : int, default 0
        level : float, default 0.95

        Returns
        -------
        pandas.DataFrame
            `estimate`, `se`, `low`, `high`, and `exists`, the share of the refits that succeeded.
            An open end is infinite.
        """
        values = self.draws(resamples, seed)[0]
        drawn = self.named(values, self.draw_count(resamples))
        for own, rows in values.items():
            # Where a limit ended the search, the data allow any greater value.
            regression, name = self.regressions[own], self.species[own]
            away = runs_away(regression, rows)
            for parameter in drawn[name]:
                column = drawn[name, parameter].to_numpy()
                if parameter == "c":
                    beyond = np.isclose(column, POWER_LIMITS[1])
                else:
                    beyond = away & (column > 0)
                drawn[name, parameter] = np.where(beyond, np.inf, column)
        ends = [interval(drawn[key].to_numpy(), level) for key in drawn]
        return self.parameters.join(pd.DataFrame(ends, index=self.parameters.index))

    def outcome_probabilities(
        self, resamples: int | None = None, *, seed: int = 0
    ) -> dict[tuple[str, str], dict[str, float]]:
        """For each pair, the share of the draws with each outcome.

        Parameters
        ----------
        resamples, seed : int, optional
            As for `intervals`.

        Returns
        -------
        dict
            By pair of names, then by outcome, likeliest first. A pair with an unknown coefficient
            is wholly "undetermined".
        """
        return self.shares_in(self.drawn(resamples, seed=seed))

    def shares_in(self, drawn: AnnualPlants) -> dict[tuple[str, str], dict[str, float]]:
        """`outcome_probabilities`, over any sets of parameters."""
        result = {}
        for first, second in self.pair_places:
            outcomes = drawn.outcomes(first, second).tolist()
            if not self.known[np.ix_([first, second], [first, second])].all():
                outcomes = [UNDETERMINED]
            result[self.species[first], self.species[second]] = {
                word: count / len(outcomes) for word, count in Counter(outcomes).most_common()
            }
        return result

    def pairs(
        self, resamples: int | None = None, *, seed: int = 0, level: float = 0.95
    ) -> pd.DataFrame:
        """What becomes of each pair, if the two are left alone together.

        Parameters
        ----------
        resamples, seed, level : optional
            As for `intervals`. With 0 resamples there are only estimates.

        Returns
        -------
        pandas.DataFrame
            By `first` and `second` species: whether all four coefficients are `known`, the
            `outcome` at the estimate, its `probability`, whether it `fluctuates`, and each
            species' invasion rate. Beverton-Holt adds Godoy and Levine's `niche overlap` and
            `fitness ratio` (first over second). Each quantity has columns that end in `low`,
            `high` and `exists`, the share of draws in which it is defined.
        """
        drawn = None if resamples == 0 else self.drawn(resamples, seed=seed)
        return pair_table(
            self.at_estimate, drawn, self.pair_places, self.model == BEVERTON_HOLT, level
        )

    def structures(self) -> pd.DataFrame:
        """Compare no competition, one coefficient for all neighbours, and one for each.

        Returns
        -------
        pandas.DataFrame
            The effective number of `parameters`, `ΔAICc`, and the `held-out error`: the
            root-mean-square residual of five-fold cross-validation, in standard deviations of
            this fit. It is over the `outcomes` that every structure could predict; beyond a pole
            one is `unpredictable`. Species with too few outcomes for the free fit are left out.
        """
        return self._structures.copy()

    @cached_property
    def _structures(self) -> pd.DataFrame:
        return compare_structures(self)

    def block_spreads(self) -> pd.DataFrame:
        """How much the blocks differ.

        Returns
        -------
        pandas.DataFrame
            For each species, the standard deviation of each kind of effect, on a log scale. It is
            empty without blocks.
        """
        found = {self.species[own]: each.block_spreads for own, each in self.regressions.items()}
        return pd.DataFrame(found).T.dropna(how="all").rename_axis("species")

    def residuals(self) -> pd.DataFrame:
        """Each outcome beside the fit.

        Returns
        -------
        pandas.DataFrame
            `culture`, `species`, `observed`, `fitted`, and `residual` in standard deviations.
        """
        tables = []
        for own, each in self.regressions.items():
            seen = each.problem.observations
            columns = {
                "culture": [self.experiment.labels[row] for row in seen.cultures],
                "species": self.species[own],
                "observed": seen.counts,
                "fitted": each.solution.fitted,
                "residual": each.solution.residuals,
            }
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)

    def __repr__(self) -> str:
        heading = f"{self.name} on {len(self.experiment)} rows ({self.error})"
        table = self.parameters.to_string(float_format="{:.4g}".format)
        return "\n".join([heading, table, *(f"Warning: {each}" for each in self.warnings)])
