"""Whether covariates matter, and how estimates and outcomes change along them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from isocline.data.experiment import Covariate
from isocline.errors import InputError
from isocline.fitting.designs.covariates import COMPETITION, GROWTH
from isocline.inference.averaging import outcome_shares, outcome_table, pair_shares
from isocline.inference.bootstrap import Bootstrap
from isocline.progress import track
from isocline.results.comparison import Ranking

EITHER = "growth or competition"
_ROLES = {EITHER: (GROWTH, COMPETITION), GROWTH: (GROWTH,), COMPETITION: (COMPETITION,)}
_POINTS = 7


@dataclass(frozen=True, eq=False)
class Gradients:
    """What the covariates of an experiment do.

    Parameters
    ----------
    comparison : Comparison or PairwiseComparison
        Of an experiment that was read with the option `covariate`.
    resamples, seed : int, optional
        As for `Fit.bootstrap`.

    Examples
    --------
    >>> import isocline
    >>> pots = isocline.read(isocline.example("gradient.toml"))
    >>> tests = Gradients(isocline.compare("beverton-holt", pots)).tests()
    >>> bool(tests.loc[("salinity", "growth"), "p"] < 0.05)
    True
    """

    comparison: Ranking
    resamples: int | None = None
    seed: int = 0

    @property
    def covariates(self) -> dict[str, Covariate]:
        return dict(self.comparison.best.experiment.covariates)

    def tests(self) -> pd.DataFrame:
        """Test each covariate under the best model, with every other effect left in.

        Returns
        -------
        pandas.DataFrame
            By `covariate`, and what it acts `on`: the likelihood ratio as an `F`, its `df` and
            `residual df`, and `p`. With blocks, the residual df may count blocks and not cultures.
        """
        return self._tests.copy()

    @cached_property
    def _tests(self) -> pd.DataFrame:
        best, rows = self.comparison.best, {}
        for column in track(list(self.covariates), "Testing covariates"):
            for name, roles in _ROLES.items():
                rows[column, name] = best.covariate_test(column, roles)
        index = pd.MultiIndex.from_tuples(list(rows), names=["covariate", "on"])
        return pd.DataFrame(list(rows.values()), index, ["F", "df", "residual df", "p"])

    def estimates(self, covariate: str) -> pd.DataFrame:
        """The best model's parameters at each level, or at the two ends of a number's range.

        Parameters
        ----------
        covariate : str
            Its column. Any other is held where results are `at`.

        Returns
        -------
        pandas.DataFrame
            By species, parameter and value: `estimate`, and a 95% interval from `low` to `high`.
        """
        best, tables = self.comparison.best, {}
        for value in self._values(covariate, 2):
            draws = best.bootstrap(self.resamples, seed=self.seed)
            moved = _moved(draws, self._conditions(covariate, value))
            tables[value] = moved.intervals().loc[best.parameters.index]
        table = pd.concat(tables)[["estimate", "low", "high"]].reorder_levels([1, 2, 0])
        order = np.arange(len(table)).reshape(len(tables), -1).T.ravel()
        return table.iloc[order].rename_axis(["species", "parameter", "value"])

    def outcome_probabilities(self, covariate: str) -> pd.DataFrame:
        """The probability of each outcome along a covariate, averaged over the models.

        Parameters
        ----------
        covariate : str
            Its column. Any other is held where results are `at`.

        Returns
        -------
        pandas.DataFrame
            A column per outcome. The rows are by the `species` concerned, which are a pair or the
            whole community, and by `value`: each level, or seven points over a number's range. It
            is empty if the data allow no dynamics.
        """
        best, draws = self.comparison.best, self.comparison.weighed(self.resamples, self.seed)
        rows: dict[tuple[tuple[str, ...], float | str], dict[str, float]] = {}
        for value in track(self._values(covariate, _POINTS), f"Following {covariate}"):
            moved = [(weight, _moved(d, self._conditions(covariate, value))) for weight, d in draws]
            if best.by_invasion:
                rows |= {(pair, value): shares for pair, shares in pair_shares(moved).items()}
            elif best.outcome:
                rows[best.species, value] = outcome_shares(moved)
        pairs = list(dict.fromkeys(pair for pair, _ in rows))
        keys = sorted(rows, key=lambda key: pairs.index(key[0]))
        return outcome_table({key: rows[key] for key in keys}, ["species", "value"])

    def _values(self, column: str, count: int) -> list[float | str]:
        if column not in self.covariates:
            known = ", ".join(self.covariates) or "none; read the data with the option covariate"
            raise InputError(f"{column!r} is not among the covariates, which are: {known}.")
        covariate = self.covariates[column]
        if covariate.levels:
            return list(covariate.levels)
        low, high = covariate.seen.min(), covariate.seen.max()
        return np.linspace(low, high, count).round(3 - int(np.log10(high - low) // 1)).tolist()

    def _conditions(self, column: str, value: float | str) -> dict[str, Covariate]:
        return {
            name: replace(each, values=np.array([value if name == column else each.at]))
            for name, each in self.covariates.items()
        }


def _moved(draws: Bootstrap, conditions: dict[str, Covariate]) -> Bootstrap:
    """The same fit and draws, with the model's values as they are under other conditions."""
    moved = draws.fit.moved(np.vstack([draws.fit.values, draws.resamples.values]), conditions)
    return Bootstrap(
        draws.fit.with_estimates(moved[0]), replace(draws.resamples, estimates=moved[1:])
    )
