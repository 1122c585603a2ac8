"""Compare groups of cultures that were fitted separately."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from isocline.fitting.comparison import Comparison
from isocline.fitting.diagnostics.unused_columns import blocks_within_groups
from isocline.fitting.pooling import pooled_against_separate
from isocline.fitting.result import Fit
from isocline.fitting.uncertainty.bootstrap import Bootstrap, percentile_interval

# A difference is judged only if it has a value in this share of the resamples.
ENOUGH = 0.95


def why_no_verdict(test: Mapping[str, float] | None, comparisons: Mapping[str, Any]) -> str:
    """Why a significant overall test does not show that the groups differ, or "" if it does."""
    if test is None or test["p"] >= 0.05:
        return ""
    columns = blocks_within_groups([each.best for each in comparisons.values() if each.fits])
    if not columns:
        return ""
    return (
        f"Rows with the same '{columns[0]}' are alike, and all in one group, but the test takes "
        f"them to be independent. Run it again with {shlex.join(['--block', columns[0]])}."
    )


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

    comparisons: Mapping[str, Comparison]
    resamples: int | None = None
    seed: int = 0

    @cached_property
    def fits(self) -> dict[str, Fit]:
        """Each group's fit of the model, among those that fit all, with the least total AICc."""
        fitted = {name: each for name, each in self.comparisons.items() if each.fits}
        if not fitted:
            return {}
        everywhere = set.intersection(*({fit.name for fit in each} for each in fitted.values()))

        def standing(name: str) -> tuple[bool, float, str]:
            fits = [each[name] for each in fitted.values()]
            return any(fit.implausible for fit in fits), sum(fit.aicc for fit in fits), name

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
            None if there are not two groups of the same species to pool.
        """
        return self._test and dict(self._test)

    @cached_property
    def _test(self) -> dict[str, float] | None:
        return pooled_against_separate(list(self.fits.values()))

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
                if key in drawn and np.isfinite(gaps[key]):
                    known = drawn[key].notna().sum() >= ENOUGH * len(first)
                    ends = percentile_interval(drawn[key].to_numpy()) if known else (np.nan, np.nan)
                    verdict = "differs" if ends[0] > 0 or ends[1] < 0 else "cannot tell"
                    rows.append((group, names[0], *key, gaps[key], *ends, verdict))
        columns = [
            "group",
            "against",
            "species",
            "quantity",
            "difference",
            "low",
            "high",
            "verdict",
        ]
        return pd.DataFrame(rows, columns=columns)
