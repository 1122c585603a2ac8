"""Predators and their prey: orbits, time courses and the map of regimes."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from isocline.dynamics import Community, Trajectory
from isocline.figures import phase, style
from isocline.theory.oscillation import DAMPED, GROWING, SMOOTH, regime_borders
from isocline.theory.pairs import balance

_SHADES = {SMOOTH: "#FFFFFF", DAMPED: "#E8E8E8", GROWING: "#BDBDBD"}


def orbits(runs: Mapping[str, tuple[Community, Sequence[Trajectory]]]) -> Figure:
    """A titled phase plane for each community and its trajectories, all on one scale."""
    figure, axes = style.panels(len(runs), height=2.5, sharey=True)
    finite = [np.nanmax(path.densities, axis=0) for _, paths in runs.values() for path in paths]
    farthest = 8 * np.max([balance(community) for community, _ in runs.values()], axis=0)
    limits = np.minimum(1.08 * np.max(finite, axis=0), farthest)
    for (title, (community, paths)), ax in zip(runs.items(), axes, strict=True):
        x, y, points = phase.plane(limits, 60)
        phase.draw_isoclines(ax, x, y, community.growth(points))
        for path in paths:
            phase.draw_path(ax, path, limits)
        phase.frame(ax, community.species, limits, None)
        ax.set_title(title)
        ax.label_outer()
    style.legend(figure, style.species_keys(community.species), community.species)
    return figure


def time_courses(paths: Mapping[str, Trajectory], *, columns: int = 3) -> Figure:
    """A titled panel of densities through time for each trajectory."""
    figure, axes = style.panels(len(paths), columns, height=2.3 if columns > 1 else 1.7)
    for (title, path), ax in zip(paths.items(), axes, strict=True):
        phase.time_course(path, ax=ax)
        ax.set_title(title)
    return figure


def regime_map(
    hunt: Community, capacities: float | Sequence[float], lag: float | Sequence[float]
) -> Figure:
    """The regimes of Eq. 13 over lag and K, above a run at each of several lags or capacities.

    Parameters
    ----------
    hunt : Community
        Eq. 13, with the parameters r, K, a, b, D and tau.
    capacities : float or sequence of float
        The prey's K in each run.
    lag : float or sequence of float
        The lag in each run.
    """
    values, marked = dict(zip(hunt.names, hunt.values, strict=True)), np.broadcast(capacities, lag)
    poorest, richest = values["D"] / values["b"], 2.0 * np.max(capacities)
    longest = (3 if np.ndim(lag) == 0 else 1.6) * np.max(lag)
    lags = np.linspace(0, 1, 16) ** 1.5 * max(longest, 1 / values["D"])
    borders = regime_borders(hunt, lags, richest)

    figure, axes = style.panels(2 * marked.size, marked.size, height=2.4)
    top, below = axes[: marked.size], axes[marked.size :]
    chart = figure.add_subplot(top[0].get_gridspec()[0, :])  # type: ignore[index]
    for ax in top:
        ax.remove()
    edges = [np.full(len(lags), poorest), *borders.T, np.full(len(lags), richest)]
    for (name, shade), low, high in zip(_SHADES.items(), edges, edges[1:], strict=False):
        chart.fill_between(lags, low, high, facecolor=shade, edgecolor=style.GREY, linewidth=0.6)
        if high[-3] > 1.05 * low[-3]:
            chart.text(lags[-3], np.sqrt(low[-3] * high[-3]), name, ha="center", va="center")
    chart.set(xlabel="lag τ", ylabel="prey's capacity K", yscale="log")
    chart.set(xlim=(0, lags[-1]), ylim=(poorest, richest))
    chart.set_yticks([poorest, *np.unique(capacities), richest])
    chart.yaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())

    for letter, (capacity, tau), ax in zip("abcdefgh", marked, below, strict=False):
        chart.plot(tau, capacity, "x", color=style.INK, markersize=5, clip_on=False)
        chart.annotate(letter, (tau, capacity), (5, -3), textcoords="offset points")
        chosen = hunt.with_values(K=capacity, tau=tau)
        start = balance(chosen) * [1, 0.5]
        duration = 50 / values["D"] if np.ndim(lag) == 0 else 12 * tau + 6 / values["D"]
        phase.time_course(chosen.simulate(start, duration), ax=ax)
        ax.set_title(f"({letter}) K = {capacity:g}, τ = {tau:g}")
    return figure
