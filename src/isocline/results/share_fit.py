"""What users get from shares alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Self

import numpy as np
import pandas as pd

from isocline.cautions import Caution
from isocline.data.experiment import Array, Series
from isocline.errors import InputError
from isocline.estimators.choices import chosen_method
from isocline.estimators.estimate import Estimate
from isocline.estimators.shares import RATE, REPLICATOR, SHARE, Replicator, estimate
from isocline.inference.bootstrap import PairShares
from isocline.inference.draws import Draws
from isocline.inference.resampling.linearised import bent, student_shifts
from isocline.results.comparison import Ranking
from isocline.results.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class ShareFit(Replicator, Result):
    """The replicator equation, fitted to shares of an unknown total. Get one from `fit_shares`.

    Attributes
    ----------
    species : tuple of str
    warnings : tuple of str
        What shares cannot tell, and what is assumed.
    """

    resamples: int | None = None
    seed: int = 0

    _estimate = estimate

    @classmethod
    def of(cls, estimate: Estimate) -> Self:
        return cls(**estimate.__getstate__(), seed=estimate.method.seed)

    def _draw(self, count: int, seed: int) -> Draws:
        """They allow for relative growth that is not linear in the shares."""
        random = np.random.default_rng(seed)
        values = bent(self.solution, student_shifts(self.solution, count, random))
        estimates = self.estimates_in(values, random.standard_normal((2, count, *self.known.shape)))
        return Draws("draws from the distribution of the estimates", estimates, values)

    def _checks(self) -> Iterator[Caution]:
        yield Caution(
            "Shares cannot give growth rates, carrying capacities or competition coefficients. "
            "Those need the totals: give --total.",
            "no-totals",
        )
        yield Caution(
            "The relative growth of two species is taken to depend on their shares alone, in a "
            "straight line. That nearly holds once the total has settled, and the intervals allow "
            "for a modest bend. While a culture is still filling, the faster grower gains for that "
            "reason alone, so leave out such censuses with --where.",
            "linear-in-shares",
        )
        if not self.converged:
            yield Caution("The search did not converge.", "not-converged", "withhold")

    def intervals(self, resamples: int | None = None, *, seed: int | None = None) -> pd.DataFrame:
        """Each species' invasion rate against each other, and its share where the two coexist.

        Returns
        -------
        pandas.DataFrame
            By `species`, `against` and `quantity`: `estimate`, and a 95% interval from `low` to
            `high`. The rate is per unit of time, less the resident's own. A share counts as 0 or 1
            in a draw with a winner.
        """
        keys = [(*pair, name) for pair in permutations(self.species, 2) for name in (RATE, SHARE)]
        draws = self.bootstrap(
            resamples or self.resamples, seed=self.seed if seed is None else seed
        )
        table = draws.intervals().drop(columns="exists")
        return table.set_axis(
            pd.MultiIndex.from_tuples(keys, names=["species", "against", "quantity"])
        )

    def curves(self) -> dict[str, tuple[Array, Array]]:
        """By culture: times, and the fitted shares (time, species) at them."""
        drawn = self.through_cultures(self.values[None], 60)
        return {name: (times, runs[0]) for name, (times, runs) in drawn.items()}

    def outcome_probabilities(self) -> PairShares:
        """By pair of names: the probability of each outcome, likeliest first."""
        return Ranking([self]).pair_shares(self.resamples, self.seed)

    def pairs(self) -> pd.DataFrame:
        """What becomes of each pair, as from `Comparison.pairs`."""
        return Ranking([self]).pairs(self.resamples, seed=self.seed)


def fit_shares(series: Series, resamples: int | None = None, *, seed: int = 0) -> ShareFit:
    """Fit what shares of an unknown total can identify.

    Parameters
    ----------
    series : Series
        Read with the option `shares`.
    resamples : int, optional
        The number of draws. The default is 400.
    seed : int, default 0

    Returns
    -------
    ShareFit
    """
    if not getattr(series, "shares", False):
        raise InputError("This needs the shares of two or more species over time: give --shares.")
    (fit,) = ShareFit.fitted(REPLICATOR, series, chosen_method(series, None, {"seed": seed}))
    return replace(fit, resamples=fit.draw_count(resamples or None))
