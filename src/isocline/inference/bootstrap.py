"""What draws of the parameters say about a fit's uncertainty."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from isocline.data.experiment import Array
from isocline.data.study import Observed
from isocline.dynamics.ensemble import Ensemble
from isocline.dynamics.equilibria import UNDETERMINED
from isocline.estimators.estimate import Estimate, Fates
from isocline.estimators.quantities import CAPACITY, total_error
from isocline.fitting.plain_data import PlainData
from isocline.inference.draws import Draws, percentile_interval
from isocline.policy import FEWEST_DRAWS
from isocline.quiet import quietly

FAILED = "refit failed"
# By outcome, likeliest first; and the same for each pair of species.
Shares = dict[str, float]
PairShares = dict[tuple[str, str], Shares]

Fitted = TypeVar("Fitted", bound=Estimate)


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(PlainData, Generic[Fitted]):
    """Draws of a fit's parameters, and what follows from them. Get one from `Fit.bootstrap`.

    Attributes
    ----------
    fit : Fit
        The fit whose uncertainty this is.
    method : str
        What the draws were made from, in words.
    notes : tuple of str
        What happened to draws that were not ordinary.

    Examples
    --------
    >>> import isocline
    >>> resampled = isocline.fit("theta", isocline.load_study().experiment).bootstrap()
    >>> round(resampled.outcome_probabilities()["coexistence"], 2)
    0.99
    """

    fit: Fitted
    resamples: Draws

    def __len__(self) -> int:
        return len(self.resamples.estimates)

    def __repr__(self) -> str:
        return " ".join([f"{len(self)} resamples of {self.fit.name}: {self.method}.", *self.notes])

    @property
    def method(self) -> str:
        return self.resamples.method

    @cached_property
    def estimates(self) -> Array:
        """The working parameters of the refits that succeeded."""
        return self.resamples.estimates[np.isfinite(self.resamples.estimates).all(axis=1)]

    @property
    def failed(self) -> int:
        return len(self) - len(self.estimates)

    @property
    def enough(self) -> bool:
        return len(self.estimates) >= FEWEST_DRAWS * len(self)

    @cached_property
    def fates(self) -> Fates:
        return self.fit.fates_of(self.estimates)

    @property
    def ensemble(self) -> Ensemble:
        return self.fates.ensemble

    @property
    def crossed_zero(self) -> dict[tuple[str, str], int]:
        return self.fit.crossings(self.estimates)

    @property
    def notes(self) -> tuple[str, ...]:
        """What happened to resamples that were not ordinary."""
        rest = "intervals are of the rest" if self.enough else "that is too many for any interval"
        counts = {
            f"could not be refitted; {rest}": self.failed,
            "ended at a limit of the search, and are kept": int(np.sum(self.resamples.at_bound)),
        } | {
            f"put {parameter} of {name} on the other side of 0, and are kept": count
            for (name, parameter), count in self.crossed_zero.items()
        }
        return tuple(f"{n:,} of {len(self):,} resamples {what}." for what, n in counts.items() if n)

    def samples(self) -> pd.DataFrame:
        """Every parameter and derived quantity in each successful draw.

        Returns
        -------
        pandas.DataFrame
            A row per draw, and a column per species and quantity.
        """
        return self._samples.copy()

    @cached_property
    @quietly()
    def _samples(self) -> pd.DataFrame:
        columns = self.fit.samples_in(self.estimates)
        if len(self.estimates) and (derived := self.fates.derived):
            columns |= derived
            grows = self.ensemble.alone.grows_alone()
            for own, name in enumerate(self.fit.species):
                # With no capacity a species either grows without limit or cannot live alone.
                limit, values = np.where(grows[:, own], np.inf, 0.0), columns[name, CAPACITY]
                columns[name, CAPACITY] = np.where(np.isnan(values), limit, values)
        return pd.DataFrame(columns).rename_axis(columns=["species", "quantity"])

    def intervals(self, *, level: float = 0.95) -> pd.DataFrame:
        """Percentile intervals of the parameters, and of what follows from them.

        Parameters
        ----------
        level : float, default 0.95
            The share of the draws inside each interval.

        Returns
        -------
        pandas.DataFrame
            By species and quantity: `estimate`, `low`, `high` and `exists`. An open end is
            infinite. `exists` is the share of all draws in which the quantity has a value. The
            interval is of those alone, so read the two together. A missing capacity counts as
            infinite, or as 0.
        """
        found = self.fit.parameters_in(self.fit.estimates[None]) | self.fit.derived
        estimate = {key: values[0] for key, values in found.items()}
        drawn = self._samples.reindex(columns=list(estimate)).to_numpy()
        rows = [
            self._summary(value, column, level)
            for value, column in zip(estimate.values(), drawn.T, strict=True)
        ]
        index = pd.MultiIndex.from_tuples(list(estimate), names=["species", "quantity"])
        order = {name: place for place, name in enumerate(index.unique("species"))}
        for key, row, values in zip(estimate, rows, drawn.T, strict=True):
            if key[1] == CAPACITY:
                row["exists"] = np.sum((values > 0) & (values < np.inf)) / len(self)
        table = pd.DataFrame(rows, index=index)
        return table.iloc[np.argsort([order[name] for name, _ in estimate], kind="stable")]

    def total_error(self, observed: Observed, *, level: float = 0.95) -> dict[str, float]:
        """`Fit.total_error` with its interval.

        Parameters
        ----------
        observed : Observed
            Independent measurements, which are taken as exact.
        level : float, default 0.95
            The share of the draws inside the interval.

        Returns
        -------
        dict
            `estimate`, `low`, `high` and `exists`, as in `intervals`.
        """
        drawn = total_error(self.ensemble, observed) if len(self.estimates) else np.empty(0)
        return self._summary(total_error(self.fit.fates.ensemble, observed)[0], drawn, level)

    def outcome_probabilities(self) -> dict[str, float]:
        """The share of the draws with each outcome.

        Returns
        -------
        dict of str to float
            Largest first. Failed refits count as an outcome, and draws that make no sense as a
            model of growth are "undetermined".
        """
        return self._shares(self.outcomes)

    @property
    def outcomes(self) -> list[str]:
        """Of each of `estimates`."""
        return self.fates.outcomes if len(self.estimates) else []

    @cached_property
    def pair_shares(self) -> PairShares:
        """`outcome_probabilities` for each pair by itself."""
        species, usable = self.fit.species, len(self.estimates)
        return {
            (species[a], species[b]): self._shares(self.fates.outcomes_of((a, b)) if usable else [])
            if self.fit.knows((a, b))
            else {UNDETERMINED: 1.0}
            for a, b in self.fit.pair_places
        }

    def _shares(self, outcomes: list[str]) -> Shares:
        counts = Counter(outcomes) + Counter({FAILED: self.failed})
        return {outcome: count / len(self) for outcome, count in counts.most_common()}

    def _summary(self, estimate: float, drawn: Array, level: float) -> dict[str, float]:
        low, high = percentile_interval(drawn, level)
        if np.isnan(estimate) or not self.enough:
            low = high = np.nan
        exists = float((~np.isnan(drawn)).sum() / len(self))
        return {"estimate": float(estimate), "low": low, "high": high, "exists": exists}
