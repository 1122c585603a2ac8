"""More than two species: their effects, pairs and fates; and predictions of unseen cultures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from isocline.data import Units
from isocline.figures import observations, phase, style
from isocline.fitting import Predictions, ShareFit
from isocline.judging.verdict import CANNOT_TELL, UNKNOWN

_LASTS = "#8FCB9B"
_MARKERS = "os^Dvx"
_VERDICTS = {
    "coexistence": _LASTS,
    "row wins": "#F0E442",
    "column wins": "#333333",
    "founder control": "#CC79A7",
    "extinction": "#6B4C9A",
    CANNOT_TELL: style.FAINT,
    UNKNOWN: "white",
}
_MOST_PANELS, _MOST_POINTS = 30, 300
# A species whose counts span more than this ratio gets logarithmic axes.
_WIDEST_RATIO = 100


def persistence_bars(fates: pd.DataFrame) -> Figure:
    """A bar for each species: the probability that it persists, or is lost.

    `fates` are from `Comparison.persistence`.
    """
    fates = fates.sort_values(["persists", "is lost"], ascending=[False, True], kind="stable")
    figure, (ax,) = style.panels(height=0.6 + 0.2 * len(fates))
    left, keys = np.zeros(len(fates)), []
    for fate, tint in {
        "persists": _LASTS,
        "undetermined": style.FAINT,
        "is lost": "#555555",
    }.items():
        ax.barh(range(len(fates)), fates[fate], left=left, color=tint, height=0.75)
        left += fates[fate].to_numpy()
        keys += [(Patch(color=tint), fate)] * bool(fates[fate].any())
    ax.set_yticks(
        range(len(fates)), [style.plain(name, 30) for name in fates.index], style="italic"
    )
    ax.set(xlim=(0, 1), ylim=(len(fates) - 0.4, -0.6), xlabel="probability")
    style.legend(figure, keys)
    return figure


def fitted_shares(fit: ShareFit) -> Figure:
    """The shares in up to twelve cultures, with the fitted curves."""
    (figure, axes), curves = observations.culture_panels(fit.experiment), fit.curves()
    for ax, culture in zip(axes, observations.shown_cultures(fit.experiment), strict=True):
        times, shares = curves[culture.name]
        for own in np.flatnonzero(culture.present).tolist():
            ax.plot(times, shares[:, own], color=style.colour(own), linewidth=1.2)
    return figure


def pair_grid(pairs: pd.DataFrame, species: Sequence[str]) -> Figure:
    """Each pair's verdict, in a grid of species against species.

    `pairs` are from `Comparison.pairs`.
    """
    count, seen = len(species), set()
    figure, (ax,) = style.panels(height=min(1.6 + 0.25 * count, 6.5))
    for (first, second), verdict in pairs["verdict"].items():
        for row, column in ((first, second), (second, first)):
            word = {f"{row} wins": "row wins", f"{column} wins": "column wins"}.get(
                verdict, verdict
            )
            corner = species.index(column) - 0.45, species.index(row) - 0.45
            ax.add_patch(Rectangle(corner, 0.9, 0.9, **_cell(word)))
            seen.add(word)
    names = [style.plain(name, 24) for name in species]
    ax.set_xticks(
        range(count), names, style="italic", rotation=45, ha="right", rotation_mode="anchor"
    )
    ax.set_yticks(range(count), names, style="italic")
    ax.set(xlim=(-0.5, count - 0.5), ylim=(count - 0.5, -0.5), aspect="equal")
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    style.legend(figure, [(Patch(**_cell(word)), word) for word in _VERDICTS if word in seen])
    return figure


def _cell(verdict: str) -> dict:
    look = {
        "facecolor": _VERDICTS.get(verdict, style.FAINT),
        "edgecolor": style.GREY,
        "linewidth": 0,
    }
    return look | ({"hatch": "////"} if verdict == UNKNOWN else {})


def predicted_against_observed(predictions: Predictions, units: Units | None = None) -> Figure:
    """A panel for each species. Without counts, it shows the predictions themselves."""
    units, table = units or Units(), predictions.table
    table = table[np.isfinite(table["predicted"])]
    scored = bool(table["observed"].notna().any())
    groups = list(table.groupby("species", sort=True))[:_MOST_PANELS]
    columns = 2 if len(groups) in (1, 2, 4) else 3 if len(groups) < 10 else 5
    figure, axes = style.panels(
        len(groups) or 1, columns, height={2: 2.9, 3: 2.1, 5: 1.45}[columns]
    )
    marks = dict(zip(table["culture"].unique(), _MARKERS, strict=False))
    if scored or not 1 < table["culture"].nunique() <= len(_MARKERS):
        marks = {}
    for ax, (name, rows) in zip(axes, groups, strict=False):
        own = predictions.species.index(name)
        if scored:
            rows = rows.dropna(subset="observed")
            _against(ax, rows.iloc[:: 1 + len(rows) // _MOST_POINTS], style.colour(own))
        else:
            _through_time(ax, rows, style.colour(own), marks)
        ax.set_title(style.plain(name, 90 // columns), style="italic", color=style.colour(own))
    if marks:
        style.legend(figure, [style.key(style.plain(c, 28), marker=m) for c, m in marks.items()])
    unit = units.final or phase.density_unit(units)
    unit = f" ({style.plain(unit, 20)})" if unit else ""
    figure.supxlabel(f"observed{unit}" if scored else phase.time_label(units))
    figure.supylabel(f"predicted, with 95% intervals{unit}")
    return figure


def _against(ax: Axes, rows: pd.DataFrame, tint: str) -> None:
    values = rows[["observed", "predicted"]].to_numpy().ravel()
    if not (values > 0).any():
        return
    top, small = 1.15 * values.max(), np.quantile(values[values > 0], 0.15)
    ax.vlines(
        rows["observed"], rows["low"], rows["high"].clip(upper=top), color=tint, alpha=0.25, lw=0.8
    )
    ax.plot(rows["observed"], rows["predicted"], ".", color=tint, ms=4, clip_on=False)
    ax.plot([0, top], [0, top], color=style.GREY, linewidth=0.8, zorder=0)
    if top > _WIDEST_RATIO * small:
        # Linear near 0, so that a count of 0 can be shown.
        look = {"linthresh": 10 ** np.floor(np.log10(max(small, top / 1e3))), "linscale": 0.5}
        ax.set_xscale("symlog", **look)
        ax.set_yscale("symlog", **look)
    ax.set(xlim=(0, top), ylim=(0, top))


def _through_time(ax: Axes, rows: pd.DataFrame, tint: str, marks: dict[str, str]) -> None:
    for name, culture in rows.groupby("culture", sort=False):
        ax.vlines(culture["time"], culture["low"], culture["high"], color=tint, alpha=0.3, lw=1)
        ax.plot(
            culture["time"],
            culture["predicted"],
            marker=marks.get(name, "."),
            color=tint,
            linewidth=0.8,
            ms=4,
        )
    ax.set_ylim(bottom=0)
