"""The paper weights by a "variance" that it does not define. These are the candidates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from isocline.data import Response
from isocline.fitting import fit
from isocline.models import AYALA
from isocline.models.definition import form_of
from isocline.replication import sources


def weightings() -> dict[str, Response]:
    """The 32 vectors under each weighting, held in `se`: fit them with weights="se"."""
    vectors = sources.all_vectors()
    se, n = sources.column("total_se"), sources.column("n")
    parts = sources.column("survivors_se") ** 2 + sources.column("recruits_se") ** 2
    variances = {
        "1/(n se²)": n * se**2,
        "1/se²": se**2,
        "n/se²": se**2 / n,
        "1/se": se,
        "n": 1 / n,
        "equal": np.ones_like(se),
        "1/(n se²), from the parts": n * parts,
        "1/se², from the parts": parts,
    }
    return {name: replace(vectors, se=np.sqrt(each)) for name, each in variances.items()}


def weighting_evidence() -> pd.DataFrame:
    """For each weighting, the mean gap between our R² and Table IX's over the linear models.

    Returns a row for each weighting, nearest first.
    """
    printed = sources.published("ayala1973_table9").pivot(
        index="model", columns="species", values="r2"
    )
    linear = {k: model for k, model in enumerate(AYALA, 1) if not form_of(model, 2).shapes}
    gaps = {}
    for name, vectors in weightings().items():
        data = vectors.select(sources.analysed_rows(vectors))
        ours = pd.DataFrame({k: fit(model, data, weights="se").r2 for k, model in linear.items()}).T
        gaps[name] = (ours - printed).abs().mean()[list(sources.SPECIES)]
    table = pd.DataFrame(gaps).T.rename_axis(index="weights", columns=None)
    return table.loc[table.sum(axis=1).sort_values().index]
