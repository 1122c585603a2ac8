"""The fits that the ledger's rows draw on, each made once."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from isocline.data.experiment import Array
from isocline.fitting import Comparison, Fit, compare, fit
from isocline.models import AYALA
from isocline.notebook.narrate.phrases import p_value
from isocline.replication import recomputed, sources
from isocline.replication.study import load_study

PAPER = "Ayala, Gilpin & Ehrenfeld 1973"
GLOBAL_MODELS = "Gilpin & Ayala 1973"
NOTE = "Gilpin & Ayala 1976"
REVIEW = "Wangersky 1978"

Statistics = dict[tuple[str, str], Array]


class Refits:
    """Models are known by their numbers in Table II, and datasets by their 19 or 32 points."""

    def __init__(self) -> None:
        self.data = {19: load_study().experiment.vectors(), 32: sources.all_vectors()}
        self.observed = sources.observed()
        self._statistics: dict[tuple[int, int], Statistics] = {}

    @cached_property
    def fits(self) -> dict[int, Comparison]:
        return {points: compare(AYALA, data) for points, data in self.data.items()}

    def fit(self, model: int, points: int = 19) -> Fit:
        return self.fits[points][AYALA[model - 1].name]

    @cached_property
    def integrated(self) -> dict[int, Fit]:
        """Models 1 and 7 with growth integrated over the week, which the authors did not do."""
        return {k: fit(AYALA[k - 1], self.data[19], step="integrated") for k in (1, 7)}

    def fitted(self, model: int, points: int) -> bool:
        return AYALA[model - 1].name not in self.fits[points].failures

    def statistics(self, model: int, points: int = 19) -> Statistics:
        if (model, points) not in self._statistics:
            self._statistics[model, points] = recomputed.statistics(
                self.fit(model, points), recomputed.ROUNDINGS, dynamics=points == 19
            )
        return self._statistics[model, points]

    def both(self, model: int, statistic: str, points: int = 19) -> Array:
        """Our value of a statistic for each species."""
        found = self.statistics(model, points)
        return np.array([found[name, statistic][0] for name in sources.SPECIES])

    def mean_r2(self, model: int) -> float:
        return float(self.both(model, "r2").mean())

    def total_error(self, model: int) -> float:
        return float(self.statistics(model)["", "total error"][0])

    def p_values(self, simpler: int, fuller: int) -> Array:
        tests = self._tests.set_index(["simpler", "fuller"]).sort_index()
        return np.array(tests.loc[(AYALA[simpler - 1].name, AYALA[fuller - 1].name), "p"])

    @cached_property
    def _tests(self) -> pd.DataFrame:
        return self.fits[19].nested_tests()


def spread(values: Array) -> float:
    """How far 95% of the re-rounded values (all but the first) lie from ours (the first)."""
    gaps = np.abs(values[1:] - values[0])
    return float(np.quantile(gaps[np.isfinite(gaps)], 0.95)) if np.isfinite(gaps).any() else 0.0


def pair(values: Iterable[float], form: str = ".3f") -> str:
    """Two numbers, willistoni's first."""
    return " and ".join(format(value, form) for value in values).replace("-", "−")


def p_pair(values: Iterable[float]) -> str:
    return " and ".join(map(p_value, values))
