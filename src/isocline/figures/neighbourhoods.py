"""Outcomes against neighbours, the matrix of coefficients, and the plane of coexistence."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from isocline.data import Neighbourhoods
from isocline.data.experiment import Array
from isocline.errors import InputError
from isocline.figures import style
from isocline.fitting import PairwiseFit
from isocline.inference.pairs import OVERLAP, RATIO
from isocline.models.crowding import log_share

_MOST_LABELS = 15
_PLAIN_NUMBERS = FuncFormatter(lambda value, _: f"{value:g}".replace("-", "−"))


def _log_ticks(ax: Axes, multiples: tuple[int, ...], narrow: bool) -> None:
    """A logarithmic y axis in plain numbers. A `narrow` one has several to each power of ten."""
    ax.set_yscale("log")
    if narrow:
        ax.yaxis.set_major_locator(LogLocator(subs=multiples))
    ax.yaxis.set_major_formatter(_PLAIN_NUMBERS)
    ax.yaxis.set_minor_formatter(NullFormatter())


def outputs_against_neighbours(groups: Mapping[str, Neighbourhoods], most: int) -> Figure:
    """A panel for each focal species of each group, with all its neighbours added up."""
    shown = [(group, own) for group, data in groups.items() for own in range(len(data.measured))]
    figure, axes = style.panels(min(len(shown), most), 4 if len(shown) > 9 else 3, height=1.9)
    if len(shown) > most:
        figure.suptitle(f"The first {most} of {len(shown)} panels")
    for ax, (group, own) in zip(axes, shown, strict=False):
        data = groups[group]
        rows = data.focal == own
        _scatter(ax, data.neighbours[rows].sum(axis=1), data.fitness[rows], own)
        ax.set_title(style.plain(f"{data.species[own]} {group}".strip(), 28), style="italic")
    figure.supxlabel("Neighbours")
    figure.supylabel("Output of the focal individual")
    return figure


def crowding_curves(fit: PairwiseFit) -> Figure:
    """Each species' output per individual against its fitted crowding, with the model's curve."""
    count = len(fit.regressions)
    figure, axes = style.panels(count, 2 if count == 4 else 4 if count > 9 else 3, height=1.9)
    for ax, (own, each) in zip(axes, fit.regressions.items(), strict=True):
        fecundity, effects, power = (part[0] for part in each.natural(each.values[None]))
        crowding = each.sample.densities @ effects
        _scatter(ax, crowding, each.sample.outputs, own)
        along = np.linspace(crowding.min(), crowding.max(), 200)
        ax.plot(along, fecundity * np.exp(log_share(along, power)), color=style.INK, linewidth=1.2)
        ax.set_title(style.plain(fit.species[own], 28), style="italic")
    figure.supxlabel("Crowding: each density times its fitted effect, summed")
    figure.supylabel("Output per individual")
    return figure


def _scatter(ax: Axes, x: Array, outputs: Array, own: int) -> None:
    ax.plot(x, outputs, "o", color=style.colour(own), markersize=2.5, alpha=0.5, markeredgewidth=0)
    if outputs.all() and outputs.max() > 30 * outputs.min():
        _log_ticks(ax, (1, 3), narrow=outputs.max() < 1000 * outputs.min())
    else:
        ax.set_ylim(bottom=0)


def coefficient_map(fit: PairwiseFit, resamples: int | None = None, *, seed: int = 0) -> Figure:
    """A heat map of the competition coefficients, which shows which are known."""
    table, names = fit.intervals(resamples, seed=seed), fit.experiment.species
    keys = [
        (name, fit.coefficient_name(own, other))
        for own, name in enumerate(fit.species)
        for other in range(len(names))
    ]
    estimate, low, high = (
        np.where(fit.known, table.loc[keys, column].to_numpy().reshape(fit.known.shape), np.nan)
        for column in ("estimate", "low", "high")
    )
    label = "Effect of one neighbour"
    if fit.model.name == "hassell":
        # A small power is made up for by huge coefficients, which do not compare between species.
        powers = table["estimate"].xs("c", level="parameter").to_numpy()[:, None]
        estimate = -np.expm1(log_share(estimate * powers, powers))
        label = "Share of output lost to one neighbour"
    sizes = np.abs(estimate[np.abs(estimate) > 0])
    top, usual = (sizes.max(), np.median(sizes)) if len(sizes) else (1.0, 1.0)
    figure, (ax,) = style.panels(height=min(2.0 + 0.3 * len(fit.species), 6.5))
    norm: Normalize = SymLogNorm(10 ** np.floor(np.log10(usual)), vmin=-top, vmax=top)
    if fit.model.name == "hassell":
        norm = Normalize(-min(top, 1), min(top, 1))
    image = ax.imshow(estimate, cmap="PuOr", norm=norm, aspect="auto")
    bar = figure.colorbar(image, ax=ax, format=_PLAIN_NUMBERS)
    bar.set_label(label)
    if (estimate < 0).any():
        bar.set_label(f"{label}\n(below 0, it helps)")
    else:
        bar.ax.set_ylim(0, top)
    hatching = {"facecolor": "white", "edgecolor": style.FAINT, "hatch": "////", "linewidth": 0}
    for own, other in np.argwhere(~fit.known):
        ax.add_patch(Rectangle((other - 0.5, own - 0.5), 1, 1, **hatching))  # type: ignore[arg-type]
    dot = {"marker": "o", "markersize": 4.5, "markeredgecolor": "white", "markeredgewidth": 0.7}
    rows, columns = np.nonzero((low > 0) | (high < 0))
    ax.plot(columns, rows, linestyle="none", color=style.INK, **dot)  # type: ignore[arg-type]
    upright = sum(len(style.plain(name, 22)) for name in names) < 50
    style.name_ticks(ax.xaxis, names, 22, style="italic", rotation=0 if upright else 90)
    style.name_ticks(ax.yaxis, names[: len(fit.species)], 22, style="italic")
    ax.set(xlabel="Neighbour", ylabel="Affected species")
    unknown = [] if fit.known.all() else [(Patch(**hatching), "Unknown")]  # type: ignore[arg-type]
    style.legend(figure, [style.key("The 95% interval leaves out 0", **dot), *unknown])
    return figure


def coexistence_plane(fit: PairwiseFit, resamples: int | None = None, *, seed: int = 0) -> Figure:
    """Each pair's niche difference and fitness ratio, over the region of coexistence.

    `fit` is of the Beverton-Holt model. A pair for which either quantity is undefined is left out.
    """
    table = fit.pairs(resamples, seed=seed)
    if OVERLAP not in table:
        raise InputError("Niche overlap and fitness ratio need beverton-holt, and two species.")
    table = table[(table[RATIO] > 0) & (table[RATIO] < np.inf)]
    reach = 3 * np.exp(np.abs(np.log(table[RATIO].to_numpy())).max(initial=0.5))
    left = min(-0.5, 0.8 - table[OVERLAP].to_numpy().max(initial=0))
    figure, (ax,) = style.panels(height=4.4)
    overlap = np.geomspace(1 / reach**2, 1 - left, 400)
    regions = {"Coexistence": (overlap <= 1, "#D5EBDD"), "Founder control": (overlap >= 1, "0.9")}
    keys = []
    for name, (where, shade) in regions.items():
        ax.fill_between(1 - overlap, overlap, 1 / overlap, where=where, color=shade, linewidth=0)
        keys.append(style.patch(name, shade))
    few = len(table) <= _MOST_LABELS
    bars = style.GREY if few else style.FAINT
    for _, row in table.iterrows():
        x, y = 1 - row[OVERLAP], row[RATIO]
        across = (1 - row[[f"{OVERLAP} low", f"{OVERLAP} high"]].to_numpy(float)).clip(left)
        up = row[[f"{RATIO} low", f"{RATIO} high"]].to_numpy(float).clip(1 / reach, reach)
        ax.plot(across, [y, y], [x, x], up, color=bars, linewidth=0.7)
        ax.plot(x, y, "o", color=style.INK, markersize=4, zorder=3, clip_on=False)
    ax.text(0.02, 0.98, "The first species wins", transform=ax.transAxes, va="top")
    ax.text(0.02, 0.02, "The second species wins", transform=ax.transAxes, va="bottom")
    _log_ticks(ax, (1, 2, 5), narrow=reach < 20)
    ax.set(xlim=(left, 1), ylim=(1 / reach, reach))
    ax.set(xlabel="Niche difference, 1 − ρ", ylabel="Fitness ratio, first species over second")
    style.legend(figure, [*keys, style.key("95% interval", color=bars, linewidth=0.7)])
    if few and len(table):
        _number_points(ax, np.column_stack([1 - table[OVERLAP], table[RATIO]]))
        names = (" / ".join(style.plain(name, 16) for name in pair) for pair in table.index)
        listed = "\n".join(f"{number}  {pair}" for number, pair in enumerate(names, start=1))
        ax.text(1.03, 1, listed, transform=ax.transAxes, va="top", style="italic", linespacing=1.6)
    return figure


def _number_points(ax: Axes, points: Array) -> None:
    """Each number goes to the corner of its point that is furthest from the others."""
    corners = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    taken = ax.transData.transform(points) * 72 / ax.figure.dpi
    for place, point in enumerate(points):
        others = np.vstack([np.delete(taken, place, axis=0), [-1e6, -1e6]])
        gaps = np.linalg.norm((taken[place] + 7 * corners)[:, None] - others, axis=2).min(axis=1)
        offset = 7 * corners[gaps.argmax()]
        taken = np.vstack([taken, taken[place] + offset])
        ax.annotate(
            str(place + 1), tuple(point), tuple(offset), textcoords="offset points",
            size=8, ha="center", va="center",
        )  # fmt: skip
