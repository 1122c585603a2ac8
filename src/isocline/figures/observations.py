"""The data, before any model."""

from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from isocline.data import Experiment, Observed, Response, Series
from isocline.data.experiment import Array, Culture
from isocline.estimators.smoother import Smoothed
from isocline.figures import phase, style

MOST_PANELS = 12
MOST_ARROWS = 250
MOST_POINTS = 3000
# Larger than a model's equilibrium, which often lies on top of it.
OBSERVED: dict[str, Any] = {
    "marker": "D",
    "markersize": 9,
    "color": style.INK,
    "markerfacecolor": "#F0E442",
    "markeredgewidth": 0.7,
}
SAMPLED: dict[str, Any] = {"marker": "+", "color": style.GREY, "markersize": 5}
# Species further apart in abundance than this cannot share a linear axis.
WIDEST_RATIO = 10


def thinned(count: int, most: int = MOST_POINTS) -> np.ndarray:
    """All the rows, or a fixed random sample of them when there are too many to see."""
    rows = np.arange(count)
    return rows if count <= most else np.sort(np.random.default_rng(0).permutation(rows)[:most])


def shown_rows(data: Response, own: int) -> tuple[Response, Array]:
    """The rows to draw of those that count a species, and its competitors' density in each."""
    rows = np.flatnonzero(data.counted[:, own])
    shown = data.select(rows[thinned(len(rows))])
    return shown, np.delete(shown.initial, own, axis=1).sum(axis=1)


def censuses(series: Series) -> Figure:
    """The counts of each culture through time, for up to twelve cultures."""
    return culture_panels(series, joined=True)[0]


def _shown_cultures(series: Series) -> list[Culture]:
    """As many kinds as there is room for: the monocultures, and mixtures from poor to rich."""
    if len(series) <= MOST_PANELS:
        return list(series.cultures)
    kinds: dict[tuple[bool, ...], list[Culture]] = {}
    for culture in sorted(series.cultures, key=lambda each: each.present.sum()):
        kinds.setdefault(tuple(culture.present), []).append(culture)
    if len(kinds) <= MOST_PANELS:
        in_turns = [
            each for turn in zip_longest(*kinds.values()) for each in turn if each is not None
        ]
        return in_turns[:MOST_PANELS]
    alone = [each[0] for present, each in kinds.items() if sum(present) == 1]
    mixed = [each[0] for present, each in kinds.items() if sum(present) != 1]
    alone = alone[: MOST_PANELS - min(len(mixed), MOST_PANELS // 3)]
    places = np.linspace(0, len(mixed) - 1, MOST_PANELS - len(alone)).round().astype(int)
    return alone + [mixed[place] for place in places]


def culture_panels(
    series: Series, curves: Mapping[str, tuple[Array, Array]] | None = None, joined: bool = False
) -> tuple[Figure, dict[Culture, Axes]]:
    """A panel for each culture shown, with its counts as points, which lines join if `joined`.

    `curves` are fitted times and densities, by the culture's name.
    """
    shown = _shown_cultures(series)
    counts = np.vstack([culture.counts for culture in shown])
    peaks = [np.nanmax(column) for column in counts.T if np.nansum(column) > 0]
    figure, axes = style.panels(len(shown), height=2.2 if len(shown) > 3 else 2.7, sharey=True)
    for ax, culture in zip(axes, shown, strict=True):
        for look in [{"marker": ".", "ls": "none"}] + [{"lw": 0.7}] * joined:
            for own, rows in enumerate(culture.counted.T):
                ax.plot(culture.times[rows], culture.counts[rows, own], c=style.colour(own), **look)
        if curves and culture.name in curves:
            times, densities = curves[culture.name]
            for own in np.flatnonzero(culture.present).tolist():
                ax.plot(times, densities[:, own], color=style.colour(own), linewidth=1.2)
        title = style.plain(culture.name, 28 if len(shown) > 2 else 44)
        ax.set_title(title if len(series) > 1 else "", fontsize=8.5)
    floor, wide = min(peaks) / 10, max(peaks) > WIDEST_RATIO * min(peaks)
    if len(series.species) > 3 or series.transfers:
        # A species that is rare in some cultures, or after each transfer, would be a flat line.
        floor = max(min(floor, np.quantile(counts[counts > 0], 0.05)), min(peaks) / 1e4)
        wide |= max(peaks) > WIDEST_RATIO * floor
    if wide:
        # Linear near 0, so that a count of 0 can be shown.
        axes[0].set_yscale("symlog", linthresh=10 ** np.floor(np.log10(floor)), linscale=0.4)
    axes[0].set_ylim(-0.02 * floor, 1.15 * max(peaks))
    figure.supxlabel(phase.time_label(series.units))
    figure.supylabel("share" if series.shares else style.plain(series.units.density))
    style.legend(figure, style.species_keys(series.species, marker="."), series.species)
    return figure, dict(zip(shown, axes, strict=True))


def growth_against_density(experiment: Experiment) -> Figure:
    """Each species' per-capita result against its own density, shaded by its competitors'."""
    data, units = experiment.vectors(), experiment.units
    measured = [data.species.index(name) for name in data.measured] or [0]
    figure, axes = style.panels(len(measured), 2, height=2.8)
    what = "growth rate" if isinstance(experiment, Series) else "per-capita change"
    for own, ax in zip(measured, axes, strict=True):
        shown, rivals = shown_rows(data, own)
        start, final = shown.initial[:, own], shown.final[:, own]
        rate = final / start if units.differ else (final - start) / (start * shown.dt)
        if isinstance(experiment, Series):
            # Growth compounds between censuses. A fall to 0 has no rate.
            rate = np.log(np.where(final > 0, final, np.nan) / start) / shown.dt
        if not units.differ:
            ax.axhline(0, color=style.FAINT, linewidth=1, zorder=0)
        shaded_points(ax, start, rate, rivals, data, own)
        style.label_axis(ax.xaxis, data.species[own], own, phase.density_unit(units))
        ax.set_xlim(left=0)
        ax.set_ylabel(
            f"{style.plain(units.final, 20)} per individual"
            if units.differ
            else f"{what} per {style.plain(units.time, 16)}"
        )
    return figure


def shaded_points(ax: Axes, x: Array, y: Array, rivals: Array, data: Response, own: int) -> None:
    """Points of one species that darken with the density of the others."""
    tint = style.colour(own)
    shades = LinearSegmentedColormap.from_list("", [(0, "white"), (0.6, tint), (1, style.INK)])
    depth, most = (rivals, rivals.max()) if rivals.any() else (np.full(len(x), 0.6), 1.0)
    drawn = ax.scatter(x, y, 24, depth, cmap=shades, vmin=0, vmax=most, ec=tint, lw=0.6)
    if len(data.species) > 1 and rivals.any():
        pair = len(data.species) == 2
        bar = ax.figure.colorbar(drawn, ax=ax, aspect=25, pad=0.02)
        name = style.plain(data.species[1 - own], 30) if pair else "all competitors"
        bar.set_label(name, style="italic" if pair else "normal")
        ax.figure.get_layout_engine().set(wspace=0.1)  # type: ignore[union-attr,call-arg]


def vectors(experiment: Experiment, *, ax: Axes | None = None) -> Figure:
    """An arrow from each start of a pair to where it ended. Like starts are averaged."""
    figure, ax = style.canvas(ax, height=4.0)
    data = experiment.vectors()
    ends = draw_vectors(ax, data, 1.0, style.INK)
    limits = 1.06 * np.vstack([data.initial, ends, np.full((1, 2), 1e-9)]).max(axis=0)
    phase.frame(ax, data.species, limits, data.units)
    return figure


def _mean_vectors(data: Response) -> tuple[Array, Array]:
    """Distinct starts, and the mean change from each; NaN for a species that was not counted."""
    starts, group = np.unique(data.initial, axis=0, return_inverse=True)
    change = np.where(data.counted, data.final - data.initial, 0.0)
    known = data.counted | (data.initial == 0)
    with np.errstate(invalid="ignore"):
        means = [
            np.bincount(group.ravel(), each, len(starts))
            / np.bincount(group.ravel(), count, len(starts))
            for each, count in zip(change.T, known.T, strict=True)
        ]
    return starts, np.column_stack(means)


def draw_vectors(ax: Axes, data: Response, share: float, colour: str) -> Array:
    starts, change = _mean_vectors(data)
    rows = thinned(len(starts), MOST_ARROWS)
    starts, change = starts[rows], share * np.nan_to_num(change[rows])
    ax.plot(*starts.T, "o", color=colour, markersize=2.5, clip_on=False, zorder=3)
    if len(starts):
        ax.quiver(
            *starts.T, *change.T, angles="xy", scale_units="xy", scale=1, color=colour,
            width=0.0026, headwidth=4.5, zorder=3, clip_on=False, in_layout=False,
        )  # fmt: skip
    return starts + change


def smoothed_isoclines(
    smoothed: Smoothed, experiment: Experiment, observed: Observed | None = None
) -> Figure:
    """The smoother's zero lines and growth zones, with the vectors at a third of their length."""
    figure, ax = style.canvas(None, height=4.2)
    data, growth = experiment.vectors(), smoothed.growth
    phase.draw_zones(ax, smoothed.x, smoothed.y, growth, declining=True)
    phase.draw_isoclines(ax, smoothed.x, smoothed.y, growth)
    ends = draw_vectors(ax, data, 1 / 3, style.GREY)
    limits = np.maximum(sampled_limits(data, observed), 1.03 * ends.max(axis=0, initial=0))
    keys = draw_observed(ax, data.species, observed)
    phase.frame(ax, data.species, limits, data.units)
    first, second = (style.plain(name, 20) for name in data.species)
    labels = ["both grow", f"only {first} grows", f"only {second} grows", "both decline"]
    patches = list(map(style.patch, labels, phase.ZONES.values()))
    style.legend(figure, style.species_keys(data.species) + patches + keys, data.species)
    return figure


def sampled_limits(data: Response, observed: Observed | None = None) -> Array:
    limits = data.initial.max(axis=0, initial=1e-9)
    for known in (observed.carrying_capacity, observed.equilibrium) if observed else ():
        limits = np.maximum(limits, [known.get(name, 0) for name in data.species])
    return 1.08 * limits


def draw_observed(
    ax: Axes,
    species: tuple[str, ...],
    observed: Observed | None,
    size: float = 9,
    zorder: float = 5,
) -> list[style.Key]:
    if observed is None:
        return []
    points = [
        np.eye(2)[own] * observed.carrying_capacity[name]
        for own, name in enumerate(species)
        if name in observed.carrying_capacity
    ]
    if set(observed.equilibrium) == set(species):
        points.append(np.array([observed.equilibrium[name] for name in species]))
    look: dict[str, Any] = OBSERVED | {"markersize": size}
    for point in points:
        ax.plot(*point, **look, clip_on=False, zorder=zorder)
    return [style.key("measured independently", **look)] if points else []
