"""How outcomes change along a covariate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from isocline.figures import style
from isocline.figures.predictions import outcome_colours

_MOST_PAIRS = 6
# With more species, their colours and those of other outcomes could not be told apart.
_MOST_COLOURS, _PLACES = 3, ("first", "second")


def outcome_gradient(shares: pd.DataFrame, covariate: str, species: Sequence[str]) -> Figure:
    """The probability of each outcome along a covariate. Of many pairs, the six that change most.

    `shares` are from `Gradients.outcome_probabilities`.
    """
    tables = {who: rows.droplevel(0) for who, rows in shares.groupby(level=0, sort=False)}
    changes = {who: round(np.ptp(rows, axis=0).sum(), 6) for who, rows in tables.items()}
    chosen = sorted(tables, key=lambda who: -changes[who])[:_MOST_PAIRS]
    shares = shares[[who in chosen for who, _ in shares.index]]
    if len(species) > _MOST_COLOURS and len(chosen[0]) == 2:
        shares, species = _by_place(shares), _PLACES
    shares, colours = outcome_colours(shares, species)
    tables = {who: rows.droplevel(0) for who, rows in shares.groupby(level=0, sort=False)}
    figure, axes = style.panels(len(tables), height=2.6 if len(tables) < 4 else 1.9, sharey=True)
    for ax, (who, rows) in zip(axes, tables.items(), strict=True):
        values, bottom = list(rows.index), np.zeros(len(rows))
        for outcome, tint in colours.items():
            share = rows[outcome].to_numpy()
            if isinstance(values[0], str):
                ax.bar(range(len(values)), share, bottom=bottom, color=tint)
                ax.set_xticks(range(len(values)), [style.plain(each, 14) for each in values])
            else:
                ax.fill_between(values, bottom, bottom + share, color=tint, linewidth=0)
                ax.set_xlim(values[0], values[-1])
            bottom = bottom + share
        ax.set(ylim=(0, 1), xlabel=style.plain(covariate, 40))
        if len(who) == 2:
            ax.set_title(" and ".join(style.plain(name, 16) for name in who), style="italic")
    figure.supylabel("probability")
    style.legend(figure, [(Patch(color=c), style.plain(name, 36)) for name, c in colours.items()])
    return figure


def _by_place(shares: pd.DataFrame) -> pd.DataFrame:
    """With each pair's wins named for the first and the second of the two."""
    wins = {
        f"{place} wins": [row.get(f"{who[own]} wins", 0.0) for (who, _), row in shares.iterrows()]
        for own, place in enumerate(_PLACES)
    }
    return shares.loc[:, ~shares.columns.str.endswith(" wins")].assign(**wins)
