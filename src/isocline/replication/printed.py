"""The paper's data, set out for reading."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from isocline.data.experiment import Mask
from isocline.figures import observations, phase, style
from isocline.replication import sources


def printed_table(number: int) -> pd.DataFrame:
    """Table 4, 5, 6 or 7, with each mean beside its standard error."""
    table = sources.data_table(number).dropna(subset="total")
    for name in ("survivors", "recruits", "total"):
        errors = table.pop(f"{name}_se")
        table[name] = [f"{mean:g} ± {se:g}" for mean, se in zip(table[name], errors, strict=True)]
    return table.reset_index(drop=True)


def points_figure() -> Figure:
    """The 32 starting points, marked by whether the authors analysed them."""
    figure, ax = style.canvas(None, height=3.3)
    vectors = sources.all_vectors()
    used, alone = sources.analysed_rows(vectors), (vectors.initial == 0).any(axis=1)
    kinds: dict[str, tuple[Mask, dict[str, Any]]] = {
        "analysed": (used, observations.SAMPLED | {"color": style.INK, "markersize": 7}),
        "one species alone": (alone, {"marker": "s", "color": style.GREY, "markersize": 4}),
        "earlier mixtures": (~used & ~alone, {"marker": "^", "color": style.GREY}),
    }
    keys = []
    for label, (rows, look) in kinds.items():
        ax.plot(*vectors.initial[rows].T, linestyle="none", clip_on=False, zorder=4, **look)
        keys.append(style.key(f"{label} ({np.sum(rows)})", **look))
    phase.frame(ax, vectors.species, 1.07 * vectors.initial.max(axis=0), vectors.units)
    style.legend(figure, keys)
    return figure
