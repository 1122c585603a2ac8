"""Who wins under each serial transfer."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from isocline.figures import style
from isocline.figures.predictions import outcome_colours


def transfer_map(shares: pd.DataFrame, species: Sequence[str], time_unit: str = "") -> Figure:
    """The likeliest outcome and its probability, over periods and fractions. Pale is less sure.

    `shares` are from `isocline.fitting.outcomes_under_transfer`.
    """
    shares, colours = outcome_colours(shares, species)
    likeliest, chances = shares.idxmax(axis=1).unstack(0), shares.max(axis=1).unstack(0)
    figure, (ax,) = style.panels(height=3.4)
    cells = np.empty((*likeliest.shape, 4))
    for (row, column), outcome in np.ndenumerate(likeliest.to_numpy()):
        chance = chances.iloc[row, column]
        cells[row, column] = to_rgba(colours[outcome], 0.1 + 0.6 * chance**2)
        text = ">99%" if chance > 0.99 else f"{chance:.0%}"
        ax.text(column, row, text, ha="center", va="center", color=style.INK)
    ax.imshow(cells, origin="lower", aspect="auto", interpolation="nearest")
    ax.set_xticks(range(likeliest.shape[1]), map("{:g}".format, likeliest.columns))
    ax.set_yticks(range(likeliest.shape[0]), map("{:g}".format, likeliest.index))
    unit = f" ({style.plain(time_unit, 20)})" if time_unit else ""
    ax.set(xlabel=f"time between transfers{unit}", ylabel="fraction carried over")
    shown = [name for name in colours if name in likeliest.to_numpy()]
    keys = [(Patch(color=colours[name], alpha=0.7), style.plain(name, 36)) for name in shown]
    style.legend(figure, keys)
    return figure
