"""Where a culture is worth most, and what more cultures would bring."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from isocline.figures import phase, style
from isocline.fitting import Plan
from isocline.planning.candidates import grown

_SHADES: dict[str, Any] = {"cmap": "Greys", "vmin": 0, "vmax": 1.5}
_PLANNED = "#009E73"


def worth_map(plan: Plan) -> Figure:
    """What one more culture would be worth at each start, with the proposed ones ringed.

    For more than two species, and for neighbourhoods, it shows the best culture for each pair.
    """
    count, paired = len(plan.cultures.species), "focal" in plan.worth
    figure, (ax,) = style.panels(height=2.6 if count == 1 else min(4 + 0.1 * count, 6.5))
    keys = [style.key("proposed, with replicates", marker="o", color=_PLANNED, mfc="none", ms=10)]
    if count > 2 or paired:
        shading = _by_pair(ax, plan)
    else:
        shading = _by_start(ax, plan)
        keys += [style.key("pilot", marker="+")] * (plan.pilot is not None)
    bar = figure.colorbar(shading, label="worth of one culture, beside the best", shrink=0.8)
    bar.ax.set_ylim(0, 1)
    style.legend(figure, keys)
    return figure


def _by_start(ax: Axes, plan: Plan) -> ScalarMappable:
    species, unit = plan.cultures.species, phase.density_unit(plan.cultures.units)
    starts, worth = plan.worth["initial"].to_numpy(), plan.worth["worth"].to_numpy()
    levels = [np.unique(np.append(0, column)) for column in starts.T] + [np.zeros(1)]

    def place(densities: np.ndarray) -> list[np.ndarray]:
        columns = [*densities.T, np.zeros(len(densities))]
        return [
            np.interp(x, at, np.arange(len(at))) for x, at in zip(columns, levels[:2], strict=False)
        ]

    grid = np.full((len(levels[1]), len(levels[0])), np.nan)
    grid[tuple(np.round(place(starts)[::-1]).astype(int))] = worth
    shading = ax.pcolormesh(
        *(np.arange(len(each) + 1) - 0.5 for each in levels[:2]), grid, **_SHADES
    )
    if plan.pilot is not None:
        seen = grown(plan.pilot).distinct()[0].initial
        ax.plot(
            *place(seen[(seen <= 1.05 * starts.max(axis=0)).all(axis=1)][:200]),
            "+",
            color=style.INK,
            ms=5,
        )
    x, y = place(plan.proposed["initial"].to_numpy())
    _ring(ax, x, y, plan.proposed["replicates"].to_numpy())
    ax.set_yticks([])
    for own, (axis, name) in enumerate(zip((ax.xaxis, ax.yaxis), species, strict=False)):
        axis.set_ticks(range(len(levels[own])), [f"{each:g}" for each in levels[own]])
        style.label_axis(axis, name, own, unit)
    return shading


def _by_pair(ax: Axes, plan: Plan) -> ScalarMappable:
    species = plan.cultures.species

    def cells(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        starts = table["initial"].to_numpy()
        shares = starts / np.maximum(plan.worth["initial"].to_numpy().max(axis=0), 1e-300)
        rows, columns = np.where(starts > 0, shares, np.inf).argmin(axis=1), shares.argmax(axis=1)
        if "focal" in table:
            rows = np.array([species.index(name) for name in table["focal"]])
            return rows, np.where(starts.any(axis=1), columns, len(species))
        # Two that start equally rare have one cell between them.
        last = len(species) - 1 - (starts > 0)[:, ::-1].argmax(axis=1)
        columns = np.where(rows == columns, last, columns)
        everyone = (starts > 0).sum(axis=1) > 2
        return np.where(everyone, len(species), rows), np.where(everyone, len(species), columns)

    grid, counts = np.full((2, len(species) + 1, len(species) + 1), np.nan)
    np.fmax.at(grid, cells(plan.worth), plan.worth["worth"].to_numpy())
    counts[:] = 0
    np.add.at(counts, cells(plan.proposed), plan.proposed["replicates"].to_numpy())
    used = 1 + np.flatnonzero((np.isfinite(grid) | (counts > 0)).any(axis=1))[-1]
    shading = ax.imshow(grid[:used], **_SHADES)
    rows, columns = np.nonzero(counts)
    _ring(ax, columns, rows, counts[rows, columns], min(16, 260 / len(species)))
    focal = "focal" in plan.worth
    labels = [*species, "no neighbour" if focal else "all"]
    for axis, names, look in ((ax.xaxis, labels, style.SLANTED), (ax.yaxis, labels[:used], {})):
        style.name_ticks(axis, names, 24, style="italic", **look)
        for label in axis.get_ticklabels()[len(species) :]:
            label.set_fontstyle("normal")
    ax.set(
        xlabel="neighbour" if focal else "the commoner at the start",
        ylabel="focal species" if focal else "the rarer at the start",
    )
    return shading


def _ring(ax: Axes, x: np.ndarray, y: np.ndarray, counts: np.ndarray, size: float = 16) -> None:
    ax.plot(x, y, "o", color=_PLANNED, mfc="white", ms=size, mew=1.5)
    for point, count in zip(zip(x, y, strict=True), counts, strict=True):
        ax.text(*point, f"{count:g}", ha="center", va="center_baseline", fontsize=size / 2)


def chance_curve(plan: Plan) -> Figure:
    """The chance of a sure answer against the number of further cultures.

    Where there is no outcome to be sure of, it shows how the parameters' errors would shrink.
    """
    figure, (ax,) = style.panels(height=2.6)
    by_chance = plan.curve["chance"].notna().all(axis=None) or "error" not in plan.curve
    curves, keys = plan.curve["chance" if by_chance else "error"], []
    for name, dashes in zip(curves, style.LINE_STYLES, strict=False):
        ax.plot(
            curves.index, curves[name], color=style.INK, linestyle=dashes, marker=".", clip_on=False
        )
        keys.append(style.key(name, linestyle=dashes))
    label = "chance of a sure answer" if by_chance else "errors, as a share of today's"
    if by_chance and plan.goal != "models" and len(plan.cultures.species) > 2:
        label = "share of pairs settled"
    ax.set(xlim=(0, None), ylim=(0, 1), xlabel="further cultures", ylabel=label)
    ax.set_xticks(curves.index)
    style.legend(figure, keys)
    return figure
