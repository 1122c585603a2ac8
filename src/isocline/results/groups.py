"""Compare groups of cultures that were fitted separately."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from isocline.cautions import Caution
from isocline.inference.bootstrap import Bootstrap
from isocline.inference.draws import percentile_interval
from isocline.judging.checks.unused_columns import blocks_within_groups
from isocline.judging.verdict import CANNOT_TELL, UNKNOWN
from isocline.policy import SIGNIFICANT, SURE
from isocline.quiet import quietly
from isocline.results.comparison import Ranking

_DIFFERENCES = ["group", "against", "species", "quantity", "difference", "low", "high", "verdict"]


@dataclass(frozen=True, eq=False)
class Groups:
    """Groups of cultures that were fitted separately, compared.

    Parameters
    ----------
    comparisons : mapping of str to Comparison
        The models in each group. Groups in which no model fits are passed over.
    resamples, seed : int, optional
        As for `Fit.bootstrap`.
    """

    comparisons: Mapping[str, Ranking]
    resamples: int | None = None
    seed: int = 0

    @cached_property
    def fits(self) -> dict[str, Any]:
        """Each group's fit of the model, among those that fit all, with the least total AICc."""
        fitted = {name: each for name, each in self.comparisons.items() if each.fits}
        if not fitted:
            return {}
        everywhere = set.intersection(*({fit.name for fit in each} for each in fitted.values()))

        def standing(name: str) -> tuple[bool, float, str]:
            senseless = any(each[name].implausible for each in fitted.values())
            return senseless, sum(each.aicc[name] for each in fitted.values()), name

        ranked = sorted(everywhere, key=standing)
        return {group: each[ranked[0]] for group, each in fitted.items()} if ranked else {}

    @cached_property
    def bootstraps(self) -> dict[str, Bootstrap]:
        """Each with its own seed: the same random numbers would make the groups' errors cancel."""
        return {
            group: fit.bootstrap(self.resamples, seed=self.seed + place)
            for place, (group, fit) in enumerate(self.fits.items())
        }

    def test(self) -> dict[str, float] | None:
        """One test of whether the groups differ at all, under the common model.

        Returns
        -------
        dict or None
            The likelihood-ratio `statistic` of separate against pooled groups, its `df` and `p`.
            That is NaN if `cautions` withhold it. None if there are not two groups of the same
            species to pool.
        """
        return self._test and self._test | ({"p": np.nan} if self.cautions else {})

    @cached_property
    def cautions(self) -> tuple[Caution, ...]:
        """Why a significant test would not show that the groups differ."""
        if self._test is None or self._test["p"] >= SIGNIFICANT:
            return ()
        return tuple(
            blocks_within_groups([each.best for each in self.comparisons.values() if each.fits])
        )

    @cached_property
    @quietly()
    def _test(self) -> dict[str, float] | None:
        fits = list(self.fits.values())
        alike = len({(fit.species, fit.experiment.species) for fit in fits}) == 1
        return fits[0].pooled_test(fits) if alike and len(fits) > 1 else None

    def overview(self) -> pd.DataFrame:
        """Each group's best model and its outcome."""
        rows = {
            group: {
                "cultures": len(each.best.experiment),
                "best model": each.best.name,
                "weight": each.weights[each.best.name],
                "outcome": each.best.outcome,
            }
            if each.fits
            else {"best model": "none could be fitted"}
            for group, each in self.comparisons.items()
        }
        return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="group"))

    def intervals(self) -> pd.DataFrame:
        """The common model's estimates and 95% intervals in every group."""
        tables = {group: each.intervals() for group, each in self.bootstraps.items()}
        return pd.concat(tables, names=["group"]) if tables else pd.DataFrame()

    def differences(self) -> pd.DataFrame:
        """Each later group less the first, with 95% intervals not adjusted for their number."""
        rows = []
        estimates = {name: each.intervals()["estimate"] for name, each in self.bootstraps.items()}
        names = list(estimates)
        for group in names[1:]:
            first, other = self.bootstraps[names[0]], self.bootstraps[group]
            gaps = estimates[group] - estimates[names[0]]
            drawn = other.samples() - first.samples()
            for key in estimates[names[0]].index:
                borrowed = key in first.fit.borrowed or key in other.fit.borrowed
                if key in drawn and np.isfinite(gaps[key]) and not borrowed:
                    known = drawn[key].notna().sum() >= SURE * len(first)
                    ends = percentile_interval(drawn[key].to_numpy()) if known else (np.nan, np.nan)
                    differs = (ends[0] > 0 or ends[1] < 0) and not self.cautions
                    verdict = "differs" if differs else CANNOT_TELL
                    rows.append((group, names[0], *key, gaps[key], *ends, verdict))
        return pd.DataFrame(rows, columns=_DIFFERENCES)

    def pairs(self) -> pd.DataFrame:
        """Each pair's verdict (rows) in each group: "unknown" where a group lacks the pair."""
        rows: dict[tuple[str, ...], dict[str, str]] = {}
        for group, comparison in self.comparisons.items():
            for pair, found in comparison.verdict(self.resamples, seed=self.seed).pairs.items():
                rows.setdefault(pair[::-1] if pair[::-1] in rows else pair, {})[group] = found.word
        index = pd.MultiIndex.from_tuples(list(rows), names=["first", "second"])
        return pd.DataFrame(list(rows.values()), index, list(self.comparisons)).fillna(UNKNOWN)


def group_test(comparisons: Mapping[str, Ranking]) -> dict[str, float] | None:
    """`Groups.test`, for comparisons by group."""
    return Groups(comparisons).test()


def verdicts_by_group(
    comparisons: Mapping[str, Ranking], resamples: int | None = None, *, seed: int = 0
) -> pd.DataFrame:
    """`Groups.pairs`, for comparisons by group."""
    return Groups(comparisons, resamples, seed).pairs()


def differences_by_group(
    comparisons: Mapping[str, Ranking], resamples: int | None = None, *, seed: int = 0
) -> pd.DataFrame:
    """`Groups.differences`, with a column for the `model`."""
    groups = Groups(comparisons, resamples, seed)
    table = groups.differences()
    table.insert(2, "model", next((fit.name for fit in groups.fits.values()), ""))
    return table
