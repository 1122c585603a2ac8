"""What users get from a fit by pairs."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd

from isocline.cautions import Caution
from isocline.data.experiment import Experiment
from isocline.data.reshape.species import find_species
from isocline.dynamics import Community
from isocline.dynamics.annual_plants import AnnualPlants
from isocline.errors import InputError
from isocline.estimators.by_pairs.estimate import Regressions, estimate
from isocline.estimators.by_pairs.sample import meetings
from isocline.estimators.estimate import NO_DYNAMICS
from isocline.forecasting.forecaster import Forecaster
from isocline.forecasting.responses import Pairwise
from isocline.inference.bootstrap import Bootstrap, PairShares
from isocline.inference.nesting import by_pairs_test, pooled_with_label
from isocline.inference.pairs import pair_table
from isocline.inference.posterior import Posterior
from isocline.inference.posteriors import regression_posterior
from isocline.inference.resampling.by_pairs import draw
from isocline.inference.structures import compare_structures
from isocline.judging.checks.by_pairs import pairwise_warnings
from isocline.judging.checks.general import beside_the_fit, resting_on_priors
from isocline.quiet import quietly
from isocline.results.result import Result

# Every draw refits every species, so many species get fewer.
_USUAL_DRAWS, _FEWER_DRAWS, _MANY_SPECIES = 1000, 400, 8
_draw_under_priors = partial(draw, priors=True)


@dataclass(frozen=True, eq=False, repr=False)
class PairwiseFit(Regressions, Result):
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

    _estimate = estimate
    _draw = draw
    _checks = pairwise_warnings
    covariate_test = by_pairs_test
    pooled_test = staticmethod(pooled_with_label)

    def posterior(self, resamples: int | None = None, *, seed: int = 0) -> Bootstrap[Self]:
        if not self._posteriors:
            return self.bootstrap(resamples, seed=seed)
        return self._drawn(_draw_under_priors, resamples, seed)

    @cached_property
    @quietly()
    def _posteriors(self) -> list[Posterior]:
        found = (regression_posterior(self, each) for each in self.sound.values())
        return [each for each in found if each and each.modes]

    def reliance(self) -> Iterator[Caution]:
        return resting_on_priors(self._posteriors, overturned=False)

    @property
    def _usual_draws(self) -> int:
        return _FEWER_DRAWS if len(self.species) > _MANY_SPECIES else _USUAL_DRAWS

    def forecaster(self, cultures: Experiment) -> Forecaster:
        return Pairwise(self, cultures.vectors())

    @property
    def meetings(self) -> pd.DataFrame:
        data = self.experiment
        return pd.DataFrame(meetings(data), index=self.species, columns=data.species)

    @property
    def at_estimate(self) -> AnnualPlants:
        return self.closed_form(self.estimates[None])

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

    def drawn(self, resamples: int | None = None, *, seed: int = 0) -> AnnualPlants:
        """The annual plant model in each draw."""
        return self.closed_form(self.bootstrap(resamples, seed=seed).resamples.estimates)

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
        ends = self.bootstrap(resamples, seed=seed).intervals(level=level).drop(columns="estimate")
        return self.parameters.join(ends.set_axis(self.parameters.index))

    def outcome_probabilities(self, resamples: int | None = None, *, seed: int = 0) -> PairShares:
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
        return dict(self.bootstrap(resamples, seed=seed).pair_shares)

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
        return pair_table(
            self, None if resamples == 0 else self.bootstrap(resamples, seed=seed), level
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
        tables = [beside_the_fit(self, each, 1.0) for each in self.solutions]
        return pd.concat(tables, ignore_index=True)
