"""The probabilities of outcomes: by model, species, pair, covariate and serial transfer."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from isocline.figures import style
from isocline.inference.bootstrap import FAILED
from isocline.judging.verdict import CANNOT_TELL, UNKNOWN

_LASTS = "#8FCB9B"
_FATES = {"persists": _LASTS, "undetermined": style.FAINT, "is lost": "#555555"}
_VERDICTS = {
    "coexistence": _LASTS,
    "row wins": "#F0E442",
    "column wins": "#333333",
    "founder control": "#CC79A7",
    "extinction": "#6B4C9A",
    CANNOT_TELL: style.FAINT,
    UNKNOWN: "white",
}
_OTHER_OUTCOMES = ("#F0E442", "#CC79A7", "#BBBBBB", "#666666", "#56B4E9", "#E69F00", "#222222")
_MOST_PAIRS = 6
# With more species, their colours and those of other outcomes could not be told apart.
_MOST_COLOURS, _PLACES = 3, ("first", "second")


def _coloured(shares: pd.DataFrame, species: Sequence[str]) -> tuple[pd.DataFrame, dict[str, str]]:
    """The outcomes worth drawing, the rarer ones joined, and a colour for each."""
    # A refit that failed has no outcome, so its share stays empty.
    shares = shares.loc[:, shares.max() >= 0.005].drop(columns=FAILED, errors="ignore")
    colours = {f"{name} wins": style.colour(own) for own, name in enumerate(species)}
    colours |= dict.fromkeys(["coexistence", "persistence"], _LASTS)
    if len(plain := [each for each in shares if each not in colours]) > len(_OTHER_OUTCOMES):
        rare = plain[len(_OTHER_OUTCOMES) - 1 :]
        shares = shares.drop(columns=rare).assign(other=shares[rare].sum(axis=1))
    others = iter(_OTHER_OUTCOMES)
    return shares, {outcome: colours.get(outcome) or next(others) for outcome in shares}


def outcome_bars(shares: pd.DataFrame, species: Sequence[str]) -> Figure:
    """A bar per model, divided among the outcomes. A win has the winner's colour.

    `shares` are from `Comparison.outcome_probabilities`.
    """
    shares, colours = _coloured(shares, species)
    places = np.arange(len(shares)) + 0.5 * (np.arange(len(shares)) == len(shares) - 1)
    figure, ax = _stacked_bars(shares.fillna(0), colours, places, 0.75 + 0.23 * len(shares))
    ax.set_yticks(places, [style.model_text(name, 48) for name in shares.index])
    ax.invert_yaxis()
    return figure


def persistence_bars(fates: pd.DataFrame) -> Figure:
    """A bar for each species: the probability that it persists, or is lost.

    `fates` are from `Comparison.persistence`.
    """
    fates = fates.sort_values(["persists", "is lost"], ascending=[False, True], kind="stable")
    figure, ax = _stacked_bars(fates, _FATES, np.arange(len(fates)), 0.6 + 0.2 * len(fates))
    style.name_ticks(ax.yaxis, fates.index, 30, style="italic")
    ax.set_ylim(len(fates) - 0.4, -0.6)
    return figure


def _stacked_bars(
    shares: pd.DataFrame, colours: Mapping[str, str], places: np.ndarray, height: float
) -> tuple[Figure, Axes]:
    """A bar for each row, divided among the columns that have a share."""
    figure, ax = style.canvas(None, height)
    left = np.zeros(len(shares))
    for name, tint in colours.items():
        ax.barh(places, shares[name], left=left, color=tint, height=0.75)
        left += shares[name].to_numpy()
    ax.set(xlim=(0, 1), xlabel="probability")
    style.legend(figure, [style.patch(*each) for each in colours.items() if shares[each[0]].any()])
    return figure, ax


def pair_grid(pairs: pd.DataFrame, species: Sequence[str]) -> Figure:
    """Each pair's verdict, in a grid of species against species.

    `pairs` are from `Comparison.pairs`.
    """
    count, seen = len(species), set()
    figure, (ax,) = style.panels(height=min(1.6 + 0.25 * count, 6.5))
    for (first, second), verdict in pairs["verdict"].items():
        for row, column in ((first, second), (second, first)):
            wins = {f"{row} wins": "row wins", f"{column} wins": "column wins"}
            word = wins.get(verdict, verdict)
            corner = species.index(column) - 0.45, species.index(row) - 0.45
            ax.add_patch(Rectangle(corner, 0.9, 0.9, **_cell(word)))
            seen.add(word)
    style.name_ticks(ax.xaxis, species, 24, style="italic", **style.SLANTED)
    style.name_ticks(ax.yaxis, species, 24, style="italic")
    ax.set(xlim=(-0.5, count - 0.5), ylim=(count - 0.5, -0.5), aspect="equal")
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    style.legend(figure, [(Patch(**_cell(word)), word) for word in _VERDICTS if word in seen])
    return figure


def _cell(verdict: str) -> dict:
    tint, hatch = _VERDICTS.get(verdict, style.FAINT), "////" if verdict == UNKNOWN else None
    return {"facecolor": tint, "edgecolor": style.GREY, "linewidth": 0, "hatch": hatch}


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
    shares, colours = _coloured(shares, species)
    tables = {who: rows.droplevel(0) for who, rows in shares.groupby(level=0, sort=False)}
    figure, axes = style.panels(len(tables), height=2.6 if len(tables) < 4 else 1.9, sharey=True)
    for ax, (who, rows) in zip(axes, tables.items(), strict=True):
        values, bottom = list(rows.index), np.zeros(len(rows))
        for outcome, tint in colours.items():
            share = rows[outcome].to_numpy()
            if isinstance(values[0], str):
                ax.bar(range(len(values)), share, bottom=bottom, color=tint)
                style.name_ticks(ax.xaxis, values, 14)
            else:
                ax.fill_between(values, bottom, bottom + share, color=tint, linewidth=0)
                ax.set_xlim(values[0], values[-1])
            bottom = bottom + share
        ax.set(ylim=(0, 1), xlabel=style.plain(covariate, 40))
        if len(who) == 2:
            ax.set_title(" and ".join(style.plain(name, 16) for name in who), style="italic")
    figure.supylabel("probability")
    style.legend(figure, [style.patch(name, tint) for name, tint in colours.items()])
    return figure


def _by_place(shares: pd.DataFrame) -> pd.DataFrame:
    """With each pair's wins named for the first and the second of the two."""
    wins = {
        f"{place} wins": [row.get(f"{who[own]} wins", 0.0) for (who, _), row in shares.iterrows()]
        for own, place in enumerate(_PLACES)
    }
    return shares.loc[:, ~shares.columns.str.endswith(" wins")].assign(**wins)


def transfer_map(shares: pd.DataFrame, species: Sequence[str], time_unit: str = "") -> Figure:
    """The likeliest outcome and its probability, over periods and fractions. Pale is less sure.

    `shares` are from `isocline.fitting.outcomes_under_transfer`.
    """
    shares, colours = _coloured(shares, species)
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
    ax.set(
        xlabel=f"time between transfers{style.bracketed(time_unit)}", ylabel="fraction carried over"
    )
    shown = [name for name in colours if name in likeliest.to_numpy()]
    style.legend(figure, [style.patch(name, colours[name], alpha=0.7) for name in shown])
    return figure
