"""Recomputed numbers as multiples of the published ones."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from isocline.figures import style
from isocline.replication.entries import CLOSE_SHARE
from isocline.replication.ledger.numbers import ERRORS

_FARTHEST = 20


def ledger_figure(rows: pd.DataFrame) -> Figure:
    """Draw each of our numbers as a multiple of the printed one.

    `rows` are from `ledger`.
    """
    figure, ax = style.canvas(None, height=3.0)
    ax.axvspan(1 - CLOSE_SHARE, 1 + CLOSE_SHARE, color=style.SHADE)
    look: dict[str, Any] = {"color": style.INK, "markersize": 3.5, "alpha": 0.6, "mew": 0}
    errors, lowest_t = rows["quantity"] == ERRORS, rows["item"].str.endswith("lowest t")
    strips = {
        "R²": (rows["quantity"] == "R²", "our_number"),
        "parameters": (rows["quantity"] == "parameter", "our_number"),
        "densities and total errors": (rows["quantity"] == "density", "our_number"),
        "t-values, as computed today": (lowest_t, "our_number"),
        "t-values, by the inferred procedure": (lowest_t, "number_as_in_1973"),
        "errors, as computed today": (errors & ~lowest_t, "our_number"),
        "errors, by the inferred procedure": (errors & ~lowest_t, "number_as_in_1973"),
    }
    for place, (chosen, column) in enumerate(strips.values()):
        some = rows[chosen]
        ratios = (some[column] / some["published_number"]).dropna()
        heights = place + np.random.default_rng(0).uniform(-0.3, 0.3, len(ratios))
        ax.plot(ratios.clip(1 / _FARTHEST, _FARTHEST), heights, "o", **look, clip_on=False)
    ax.set(xscale="log", xlim=(1 / _FARTHEST, _FARTHEST), xlabel="ours ÷ printed")
    ax.set_xticks(2.0 ** np.arange(-3, 4), ["1/8", "1/4", "1/2", "1", "2", "4", "8"])
    ax.minorticks_off()
    ax.set_yticks(range(len(strips)), list(strips))
    ax.invert_yaxis()
    style.legend(figure, [(Patch(color=style.SHADE), f"within {CLOSE_SHARE:.0%} of print")])
    return figure
