"""The properties (Table III) and the four criteria by which the authors chose a model."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from isocline.fitting import Fit
from isocline.models import AYALA
from isocline.models.definition import contains, form_of
from isocline.replication import sources
from isocline.replication.recomputed import model_number, statistics

SIGNIFICANT = 2.0


def properties() -> pd.DataFrame:
    """Table III. Two columns are derived from the formulas; meaning is the authors' judgement."""
    judged = sources.published("ayala1973_table3")["biological_meaning"] == "yes"
    columns = {
        "parameters": [len(model.parameters) for model in AYALA],
        "contains Lotka–Volterra": [m == AYALA[0] or contains(m, AYALA[0]) for m in AYALA],
        "linear regression suffices": [not form_of(model, 2).shapes for model in AYALA],
        "every term has a meaning": judged.tolist(),
    }
    return pd.DataFrame(columns, pd.Index([model.label for model in AYALA], name="model"))


def criteria(fits: Iterable[Fit]) -> pd.DataFrame:
    """Simplicity, reality, generality and accuracy, with our numbers in the authors' rules."""
    known, rows = properties(), {}
    for fit in sorted(fits, key=model_number):
        found, states = statistics(fit), fit.community.all_equilibria
        regrows = ((states.present.sum(axis=1) == 1) & (states.response > 0)).any()
        weakest = min(found[name, "lowest t"][0] for name in fit.species)
        rows[fit.label] = {
            "simple": bool(weakest >= SIGNIFICANT),
            "real": bool(known.loc[fit.label, "every term has a meaning"] and not regrows),
            "general": bool(known.loc[fit.label, "contains Lotka–Volterra"]),
            "mean R²": round(float(np.mean(list(fit.r2.values()))), 3),
            "total error": found["", "total error"][0],
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
