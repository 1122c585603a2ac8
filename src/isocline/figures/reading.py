"""A table as it was understood, so that a misreading is seen at a glance."""

from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from isocline.data import Culture, Experiment, Neighbourhoods, Response, Series, Study
from isocline.data.wording import plural
from isocline.figures import phase, style
from isocline.figures.neighbourhoods import outputs_against_neighbours
from isocline.figures.observations import shown_rows

MOST_PANELS = 48
# The colours come round again after eight species.
_MARKERS = "osD^v"
_MOST_TRANSFERS = 200
_START: dict[str, Any] = {"marker": "s", "ms": 6, "markerfacecolor": "none", "linestyle": "none"}
_BELOW: dict[str, Any] = {"marker": "v", "ms": 6, "markerfacecolor": "white", "linestyle": "none"}
_TRANSFER: dict[str, Any] = {"color": "0.7", "linestyle": "--", "linewidth": 0.6, "zorder": 0}


def as_read(study: Study) -> Figure:
    """A panel for each culture of a series, or the design and outcomes of a response experiment."""
    groups = dict(study.groups) or {"": study.experiment}
    if plants := {name: each for name, each in groups.items() if isinstance(each, Neighbourhoods)}:
        return outputs_against_neighbours(plants, MOST_PANELS)
    species = list(dict.fromkeys(name for each in groups.values() for name in each.species))
    series = {name: each for name, each in groups.items() if isinstance(each, Series)}
    responses = {name: each for name, each in groups.items() if isinstance(each, Response)}
    return _cultures(series, species) if series else _responses(responses, species)


def _cultures(groups: dict[str, Series], species: list[str]) -> Figure:
    cultures = [(name, each, one) for name, each in groups.items() for one in each.cultures]
    shown = _spread(len(cultures))
    columns, height = (4, 1.6) if len(shown) > 9 else (3, 2.2)
    figure, axes = style.panels(len(shown), columns, height=height)
    for ax, index in zip(axes, shown, strict=True):
        group, series, culture = cultures[index]
        _draw_culture(ax, series, culture, species)
        _title(ax, group, culture.name, width=24)
    first = cultures[0][1]
    units = first.units
    figure.supxlabel(phase.time_label(units) + _sample(len(shown), len(cultures)))
    figure.supylabel("share" if first.shares else style.plain(units.density))
    keys = [
        style.key(style.plain(name), color=style.colour(index), marker=_marker(index), ms=4)
        for index, name in enumerate(species)
    ]
    if any((one.added[one.present] > one.times[0]).any() for _, _, one in cultures):
        keys.append(style.key("added", linestyle=":", linewidth=1))
    if any(series.inoculum for series in groups.values()):
        keys.append(style.key("known start", **_START))
    if any(one.below is not None for _, _, one in cultures):
        keys.append(style.key("below this limit", **_BELOW))
    if first.transfers:
        keys.append(style.key(f"transfer of {first.transfers.fraction:.3g}", **_TRANSFER))
    style.legend(figure, keys, species)
    return figure


def _draw_culture(ax: Axes, series: Series, culture: Culture, species: list[str]) -> None:
    for own in np.flatnonzero(culture.present):
        index, rows = species.index(series.species[own]), culture.counted[:, own]
        times, counts = culture.times[rows], culture.counts[rows, own]
        colour = style.colour(index)
        below = np.zeros(len(times), bool) if culture.below is None else culture.below[rows, own]
        counts = np.where(below, 2 * counts, counts)
        ax.plot(times, counts, color=colour, marker=_marker(index), ms=2.5, lw=0.7, clip_on=False)
        if below.any():
            ax.plot(times[below], counts[below], color=colour, clip_on=False, **_BELOW)
        if series.inoculum and counts[0] > 0 and not below[0]:
            ax.plot(times[0], counts[0], color=colour, clip_on=False, **_START)
        if culture.added[own] > culture.times[0]:
            ax.axvline(culture.added[own], color=colour, linestyle=":", linewidth=1)
    if series.transfers:
        moments = series.transfers.times(culture.times[0], culture.times[-1])
        ax.vlines(moments[:_MOST_TRANSFERS], 0, 1, transform=ax.get_xaxis_transform(), **_TRANSFER)
    ax.set_ylim(bottom=0)


def _responses(groups: dict[str, Response], species: list[str]) -> Figure:
    """For each species: where it was started, and what came of each start."""
    pairs = [(name, each, one) for name, each in groups.items() for one in each.measured]
    shown = _spread(len(pairs), MOST_PANELS // 4)
    figure, axes = style.panels(2 * len(shown), 2, height=2.4)
    for design, outcome, index in zip(axes[::2], axes[1::2], shown, strict=True):
        group, experiment, name = pairs[index]
        _draw_species(design, outcome, experiment, name, species.index(name))
        count = int(experiment.counted[:, experiment.species.index(name)].sum())
        _title(design, group, f"starts of {plural(count, 'culture')}", width=48)
        _title(outcome, group, "their outcomes", width=48)
    if len(shown) < len(pairs):
        figure.supxlabel(_sample(len(shown), len(pairs)).lstrip("; "))
    keys = [
        style.key("alone", marker="o", markerfacecolor="none", ms=5),
        style.key("with competitors", marker="x", ms=5),
    ]
    style.legend(figure, keys)
    return figure


def _draw_species(design: Axes, outcome: Axes, data: Response, name: str, index: int) -> None:
    own = data.species.index(name)
    shown, rivals = shown_rows(data, own)
    start, final = shown.initial[:, own], shown.final[:, own]
    for ax, values in ((design, rivals), (outcome, final)):
        for chosen, marker in ((rivals == 0, "o"), (rivals > 0, "x")):
            # An empty line that is not clipped would stretch the layout to the figure's corner.
            ax.plot(
                start[chosen], values[chosen], marker, color=style.colour(index), ms=4, mfc="none",
                mew=0.8, clip_on=not chosen.any(),
            )  # fmt: skip
        ax.set_xlim(left=0)
        ax.set_ylim(bottom=0)
        style.label_axis(ax.xaxis, name, index, _stage("initial", data))
    design.set_ylabel(f"competitors ({style.plain(_stage('initial', data), 24)})")
    style.label_axis(outcome.yaxis, name, index, _stage("final", data))


def _stage(when: str, experiment: Experiment) -> str:
    units = experiment.units
    return f"{when} {units.final if when == 'final' and units.differ else units.density}"


def _spread(count: int, most: int = MOST_PANELS) -> list[int]:
    """All of them, or a sample from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _sample(shown: int, count: int) -> str:
    return f"; a sample of {shown} in {count:,} is shown" if shown < count else ""


def _title(ax: Axes, group: str, text: str, width: int) -> None:
    ax.set_title(fill(style.plain(f"{group}: {text}" if group else text, 60), width), fontsize=8)


def _marker(index: int) -> str:
    return _MARKERS[index // len(style.SPECIES_COLOURS) % len(_MARKERS)]
