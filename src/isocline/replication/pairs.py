"""Table I: eight pairs that coexist, seven of them where Lotka-Volterra says that they cannot."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from isocline.figures import observations, style
from isocline.replication.sources import data_table, published


def pair_coefficients() -> pd.DataFrame:
    """The competition coefficients that each pair's capacities and equilibrium imply.

    The product's standard error is by the delta method, with the four means taken as independent.
    """
    rows = {}
    for pair, both in data_table(1).groupby("pair"):
        alone, together = both["alone"].to_numpy(), both["together"].to_numpy()
        alpha = (alone - together) / together[::-1]
        slopes = [
            both["alone_se"] / (alone - together),
            both["together_se"] * alone / (together * (alone - together)),
        ]
        rows[pair] = {
            "species 1": _name(both.iloc[0]),
            "species 2": _name(both.iloc[1]),
            "α₁₂": alpha[0],
            "α₂₁": alpha[1],
            "product": alpha.prod(),
            "se": alpha.prod() * np.linalg.norm(slopes),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("pair")
    return table.assign(
        printed=published("ayala1973_table1_products", as_text=True)["product"].to_numpy()
    )


def pairs_figure() -> Figure:
    """Each pair's equilibrium as shares of its carrying capacities, with two standard errors."""
    figure, ax = style.canvas(None, height=3.9)
    figure.set_figwidth(5.2)
    ax.fill_between([0, 1], [1, 0], color=style.SHADE, linewidth=0)
    ax.plot([0, 1], [1, 0], color=style.GREY, linewidth=1)
    look: dict[str, Any] = observations.OBSERVED | {"markersize": 5}
    for pair, both in data_table(1).groupby("pair"):
        shares = both["together"] / both["alone"]
        relative = np.hypot(
            both["together_se"] / both["together"], both["alone_se"] / both["alone"]
        )
        (y, x), (y_error, x_error) = shares, 2 * shares * relative
        ax.errorbar(x, y, y_error, x_error, elinewidth=0.9, **look)
        # Pairs 1 and 3 almost coincide.
        offset = (-11, -12) if pair == 1 else (5, 5)
        ax.annotate(str(pair), (x, y), offset, textcoords="offset points")
    ax.text(0.97, 0.97, "conditional competition:\nLotka–Volterra allows it", ha="right", va="top")
    ax.text(0.02, 0.02, "unconditional competition: Lotka–Volterra forbids it", va="bottom")
    ax.set(xlim=(0, 1), xlabel="species 2, as a share of its carrying capacity")
    ax.set(ylim=(0, 1), ylabel="species 1, as a share of its carrying capacity")
    return figure


def _name(row: pd.Series) -> str:
    return " ".join(row[["species", "strain"]].dropna())
