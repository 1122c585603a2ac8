"""The fits that the ledger's rows draw on, each made once."""

from functools import cache, partial

import numpy as np
import pandas as pd

from isocline.data.experiment import Array
from isocline.errors import CannotFit
from isocline.fitting import Fit, fit
from isocline.inference.nesting import nested_rows
from isocline.models import AYALA, Model
from isocline.replication import recomputed, sources
from isocline.replication.regressions import errors_as_in_1973
from isocline.replication.study import load_study


class Refits:
    """Models are known by their numbers in Table II, and datasets by their 19 or 32 points."""

    def __init__(self) -> None:
        self.data = {19: load_study().experiment.vectors(), 32: sources.all_vectors()}
        self.observed = sources.observed()
        self.measured = np.array(list(self.observed.equilibrium.values()))
        self._fit = cache(lambda model, points, **choices: fit(model, self.data[points], **choices))
        self._statistics = cache(partial(recomputed.statistics, roundings=recomputed.ROUNDINGS))
        self._errors = cache(errors_as_in_1973)

    def fit(self, model: int | str | Model, points: int = 19, **choices: str) -> Fit:
        """By default in the difference form and with our reading of the weights, as in 1973."""
        return self._fit(AYALA[model - 1] if isinstance(model, int) else model, points, **choices)

    def fitted(self, model: int, points: int) -> bool:
        try:
            self.fit(model, points)
        except CannotFit:
            return False
        return True

    def statistics(self, model: int, points: int = 19) -> dict[recomputed.Key, Array]:
        return self._statistics(self.fit(model, points), dynamics=points == 19)

    def errors_then(self, model: int, points: int = 19) -> pd.DataFrame:
        return self._errors(self.fit(model, points))

    def both(self, model: int, statistic: str, points: int = 19) -> Array:
        """Our value of a statistic for each species."""
        found = self.statistics(model, points)
        return np.array([found[name, statistic][0] for name in sources.SPECIES])

    def mean_r2(self, model: int) -> float:
        return float(self.both(model, "r2").mean())

    def total_error(self, model: int) -> float:
        return float(self.statistics(model)["", "total error"][0])

    def p_values(self, simpler: int, fuller: int) -> Array:
        tests = nested_rows(self.fit(simpler), self.fit(fuller))
        return np.array([each["p"] for each in tests])
