"""The phase plane of a pair, and densities through time."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from isocline.data.experiment import Array, Units
from isocline.dynamics import Community, Trajectory
from isocline.errors import InputError
from isocline.figures import style

Limits = Sequence[float] | Array
STABLE: dict[str, Any] = {"marker": "o", "markersize": 6.5, "color": style.INK}
UNSTABLE: dict[str, Any] = STABLE | {"markerfacecolor": "white"}
# By the sign of each species' growth.
ZONES = {(1, 1): "#E2F1DE", (1, -1): "#D8E8F3", (-1, 1): "#F9E4D4", (-1, -1): "#EEEEEE"}


def phase_plane(
    community: Community,
    *,
    limits: Limits | None = None,
    paths: Iterable[Trajectory] = (),
    zones: bool = True,
    units: Units | None = None,
    ax: Axes | None = None,
) -> Figure:
    """A pair's isoclines and equilibria.

    `limits` are the highest density on each axis. By default, enough to show the equilibria.
    `zones` tints the zones in which each species grows.
    """
    if len(community.species) != 2:
        raise InputError("A phase plane shows a pair of species.")
    figure, ax = style.canvas(ax)
    paths = list(paths)
    limits = natural_limits(community, paths) if limits is None else limits
    x, y, points = plane(limits)
    draw_isoclines(ax, x, y, community.growth(points), zones=zones)
    for path in paths:
        draw_path(ax, path, limits)
    keys = draw_equilibria(ax, community, limits)
    frame(ax, community.species, limits, units)
    style.legend(figure, style.species_keys(community.species) + keys, community.species)
    return figure


def time_course(
    *paths: Trajectory, units: Units | None = None, log: bool = False, ax: Axes | None = None
) -> Figure:
    """Each species' density through time. Several trajectories differ in their dashes."""
    figure, ax = style.canvas(ax, height=2.8)
    for place, path in enumerate(paths):
        dashes = style.LINE_STYLES[place % len(style.LINE_STYLES)]
        for index, densities in enumerate(path.densities.T):
            ax.plot(path.times, densities, color=style.colour(index), linestyle=dashes)
    ax.set(xlabel=time_label(units), ylabel=style.plain(units.density) if units else "density")
    ax.margins(x=0)
    if log:
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
    style.legend(figure, style.species_keys(paths[0].species), paths[0].species)
    return figure


def time_label(units: Units | None, what: str = "time") -> str:
    named = units is not None and units.time != Units.time
    return f"{what} ({style.plain(units.time)}s)".replace("ss)", "s)") if units and named else what


def natural_limits(community: Community, paths: Sequence[Trajectory] = ()) -> Array:
    points = [list(each.densities.values()) for each in community.equilibria(boundary=True)]
    near = [each for each in points if (np.array(each) < 3 * community.scale).all()]
    highest = np.nanmax(np.vstack([*near, *(path.densities for path in paths)]), axis=0)
    return 1.25 * np.where(highest > 0, highest, community.scale)


def plane(limits: Limits, points: int = 200) -> tuple[Array, Array, Array]:
    """Two axes and their grid, finer toward 0, where isoclines bend most."""
    x, y = (limit * np.linspace(0.002, 1, points) ** 1.5 for limit in limits)
    return x, y, np.stack(np.meshgrid(x, y), axis=-1)


def draw_isoclines(
    ax: Axes,
    x: Array,
    y: Array,
    growth: Array,
    *,
    zones: bool = False,
    width: float = 1.9,
    **look: Any,
) -> None:
    """The zero contour of each species' growth. Nothing is drawn where it is NaN."""
    if zones:
        draw_zones(ax, x, y, growth)
    for index in range(2):
        rate, tint = np.ma.masked_invalid(growth[..., index]), style.colour(index)
        if rate.count() and rate.min() < 0 < rate.max():
            ax.contour(x, y, rate, [0], colors=tint, linewidths=width, **look)


def draw_zones(ax: Axes, x: Array, y: Array, growth: Array, declining: bool = False) -> None:
    """Tint where either species grows or both do, and if asked, where neither does."""
    for signs, tint in ZONES.items():
        inside = np.ma.masked_invalid((growth * signs).min(axis=-1))
        if (declining or max(signs) > 0) and inside.count() and inside.max() > 0:
            ax.contourf(x, y, inside, [0, inside.max()], colors=tint, zorder=0)


def draw_equilibria(
    ax: Axes, community: Community, limits: Limits, size: float = 6.5
) -> list[style.Key]:
    for each in community.equilibria(boundary=True):
        point = np.array(list(each.densities.values()))
        if (point <= limits).all() and (point.any() or each.stable):
            look: dict[str, Any] = (STABLE if each.stable else UNSTABLE) | {"markersize": size}
            ax.plot(*point, **look, clip_on=False, zorder=6)
    return [style.key("stable equilibrium", **STABLE), style.key("unstable", **UNSTABLE)]


def draw_path(ax: Axes, path: Trajectory, limits: Limits) -> None:
    """A trajectory, with an arrowhead part of the way along what is visible."""
    points = path.densities[np.isfinite(path.densities).all(axis=1)]
    points = np.minimum(points, 10 * np.asarray(limits))
    ax.plot(*points.T, color=style.INK, linewidth=0.9, zorder=4)
    ax.plot(*points[0], marker=".", color=style.INK, markersize=4, zorder=4)
    points = points[(points <= limits).all(axis=1)]
    travelled = np.cumsum(np.linalg.norm(np.diff(points / limits, axis=0), axis=1))
    if len(travelled) and travelled[-1] > 0.04:
        at = int(np.searchsorted(travelled, min(0.45 * travelled[-1], 0.3)))
        head = {"arrowstyle": "-|>", "color": style.INK, "lw": 0.9, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", points[at + 1], points[at], arrowprops=head, zorder=4)


def frame(ax: Axes, species: Sequence[str], limits: Limits, units: Units | None) -> None:
    ax.set(xlim=(0, limits[0]), ylim=(0, limits[1]))
    style.label_species(ax, species, density_unit(units))


def density_unit(units: Units | None) -> str:
    return units.density if units and units.density != Units.density else ""
