"""The figures of the theory chapters, and a phase plane with sliders for JupyterLab."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter, ScalarFormatter

from isocline.data.experiment import Array
from isocline.dynamics import Community, Trajectory
from isocline.dynamics.equilibria import (
    COEXISTENCE,
    EXTINCTION,
    FOUNDER_CONTROL,
    NEUTRAL,
    NEUTRALITY,
)
from isocline.figures import phase, style
from isocline.theory.changes import Contest, explained, growth_and_density
from isocline.theory.competition import balance, competitors, separatrix
from isocline.theory.oscillation import DAMPED, GROWING, SMOOTH, regime_borders
from isocline.theory.resources import SPECIES, Resources

__all__ = [
    "community_stability",
    "contest_histories",
    "growth_against_density",
    "orbits",
    "outcome_planes",
    "regime_map",
    "resonance",
    "supply_maps",
    "time_courses",
    "win_map",
]
_BORDER: dict[str, Any] = {"color": style.INK, "linestyle": "--", "linewidth": 1.3}
_STARTS = np.array([(0.03, 0.12), (0.12, 0.03), (0.55, 0.95), (0.95, 0.55)])
_MARKS: dict[str, dict] = {
    "A wins": {"marker": "^", "color": style.colour(0)},
    "B wins": {"marker": "v", "color": style.colour(1)},
    COEXISTENCE: {"marker": "P", "color": style.INK},
    FOUNDER_CONTROL: {"marker": "x", "color": style.INK},
    EXTINCTION: {"marker": ".", "color": style.GREY},
}
_SHADES = {SMOOTH: "#FFFFFF", DAMPED: "#E8E8E8", GROWING: "#BDBDBD"}
# The explorer's sliders: start, lowest, highest and step.
_SLIDERS = {
    "K1": (100, 20, 200, 5),
    "K2": (100, 20, 200, 5),
    "alpha": (0.6, 0, 2.5, 0.05),
    "beta": (0.6, 0, 2.5, 0.05),
    "r1": (1.0, 0.2, 2, 0.05),
    "r2": (0.7, 0.2, 2, 0.05),
    "removal": (0.0, 0, 0.5, 0.01),
}


def outcome_planes(pairs: Sequence[Community], *, tolerance: float = NEUTRAL) -> Figure:
    """A phase plane for each pair, with four trajectories, under the name of its outcome.

    `tolerance` is how near to neutral counts as neutral.
    """
    figure, axes = style.panels(len(pairs), height=2.45 if len(pairs) > 1 else 4.2)
    _planes(figure, axes, pairs, tolerance)
    return figure


def win_map(pair: Community, shares: pd.DataFrame) -> Figure:
    """A pair's phase plane, beside the shares of cultures won that `win_shares` gives."""
    figure, (whole, corner) = style.panels(2, height=3.2)
    _planes(figure, [whole], [pair], NEUTRAL)
    whole.set_title("without chance")
    colours = LinearSegmentedColormap.from_list("", [style.colour(1), "white", style.colour(0)])
    cells = corner.pcolormesh(
        shares.index, shares.columns, shares.to_numpy().T, cmap=colours, vmin=0, vmax=1
    )
    limits = {"xlim": corner.get_xlim(), "ylim": corner.get_ylim()}
    if pair.outcome() == FOUNDER_CONTROL:
        corner.plot(*separatrix(pair).T, **_BORDER)
    corner.set(title="with chance, by founders", **limits)
    style.label_species(corner, pair.species)
    name = style.plain(pair.species[0]).replace(" ", r"\ ")
    figure.colorbar(cells, ax=corner, label=rf"share won by $\it{{{name}}}$")
    return figure


def _planes(figure: Figure, axes: list[Axes], pairs: Sequence[Community], tolerance: float) -> None:
    outcomes = [pair.outcome(tolerance=tolerance) for pair in pairs]
    for ax, pair, outcome in zip(axes, pairs, outcomes, strict=True):
        _plane(ax, pair, outcome)
    keys = style.species_keys(pairs[0].species)
    keys += [style.key("stable", **phase.STABLE), style.key("unstable", **phase.UNSTABLE)]
    if FOUNDER_CONTROL in outcomes:
        keys.append(style.key("separatrix", **_BORDER))
    style.legend(figure, keys, pairs[0].species)


def _plane(ax: Axes, pair: Community, outcome: str) -> None:
    limits = _limits(pair)
    x, y, points = phase.plane(limits, 80)
    growth = pair.growth(points)
    phase.draw_isoclines(ax, x, y, growth, zones=True)
    # Early times are close together, since a crowded start falls fast.
    times = np.linspace(0, 1, 400) ** 3 * 100 / np.abs(pair.growth([0, 0])).max(initial=0.1)
    for start in _STARTS * limits:
        phase.draw_path(ax, pair.simulate(start, times), limits)
    if outcome == NEUTRALITY:
        # The second isocline hides the first, and every point on them is an equilibrium.
        first = np.stack([growth[..., 0], np.full(growth.shape[:2], np.nan)], axis=-1)
        phase.draw_isoclines(ax, x, y, first, linestyles="dashed")
    else:
        phase.draw_equilibria(ax, pair, limits)
    if outcome == FOUNDER_CONTROL:
        ax.plot(*separatrix(pair).T, **_BORDER)
    phase.frame(ax, pair.species, limits, None)
    ax.set_title(outcome)


def _limits(pair: Community) -> Array:
    """Far enough to show where the isoclines meet the axes, unless that is very far."""
    reach = np.linspace(0, 2.5, 251)[:, None] * pair.scale
    limits = pair.scale.copy()
    for axis in (0, 1):
        growing = (pair.growth(reach * np.eye(2)[axis]) > 0).any(axis=1)
        limits[axis] = reach[growing, axis].max(initial=limits[axis])
    return 1.12 * limits


def supply_maps(simulated: Mapping[Resources, Mapping[tuple[float, float], str]]) -> Figure:
    """Regions by the graphical rule, marked with the outcome simulated at each supply point."""
    figure, axes = style.panels(len(simulated), height=3.5)
    for (model, outcomes), ax in zip(simulated.items(), axes, strict=True):
        _regions(ax, model)
        for supply, outcome in outcomes.items():
            ax.plot(*supply, markersize=4.5, **_MARKS.get(outcome, {"marker": "$?$"}))
        ax.set(xlim=(0, model.extent), ylim=(0, model.extent), aspect="equal")
        ax.set(xlabel="resource 1", ylabel="resource 2")
    keys = style.species_keys(SPECIES)
    keys += [style.key(outcome, **mark) for outcome, mark in _MARKS.items()]
    style.legend(figure, keys, SPECIES)
    return figure


def _regions(ax: Axes, model: Resources) -> None:
    far, crossing = model.extent, model.crossing
    axis = np.linspace(0, far, 400)
    _, invades = model.invaders(np.stack(np.meshgrid(axis, axis), axis=-1))
    for index, (x, y) in enumerate(model.needs):
        tint = style.colour(index)
        wins = invades[..., index] & ~invades[..., 1 - index]
        ax.contourf(axis, axis, wins.astype(float), [0.5, 1.5], colors=tint, alpha=0.13)
        ax.plot([x, x, far], [far, y, y], color=tint, linewidth=1.9)
        if crossing is not None:
            direction = np.array(model.uses[index]) / np.linalg.norm(model.uses[index])
            ax.plot(*np.transpose([crossing, crossing + 2 * far * direction]), ":", color=tint)
            arrow = {"arrowstyle": "-|>", "color": tint, "shrinkA": 0, "shrinkB": 0}
            tip = crossing - 0.14 * far * direction
            ax.annotate("", tuple(tip), tuple(crossing), arrowprops=arrow)
    if crossing is None:
        ax.set_title("isoclines that do not cross")
        return
    stable = model.outcome(crossing + np.sum(model.uses, axis=0)) == COEXISTENCE
    ax.plot(*crossing, **(phase.STABLE if stable else phase.UNSTABLE), zorder=6)
    ax.set_title("a stable crossing" if stable else "an unstable crossing")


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


def resonance(variation: Mapping[float, pd.Series], noisy: Mapping[float, Trajectory]) -> Figure:
    """For each lag, variation by the period of K, above the end of a run under a random K.

    `variation` is from `theory.forced_variation`, by lag. `noisy` is from `theory.random_capacity`,
    by lag.
    """
    figure, axes = style.panels(2 * len(variation), len(variation), height=2.1, sharey="row")
    for lag, above, below in zip(variation, axes, axes[len(variation) :], strict=False):
        above.plot(variation[lag].index, variation[lag], color=style.colour(0))
        above.set(xscale="log", xlabel="period of K", title=f"lag {lag:g}, periodic K")
        above.xaxis.set(
            major_locator=LogLocator(subs=(1, 2, 5)),
            major_formatter=FormatStrFormatter("%g"),
            minor_formatter=NullFormatter(),
        )
        late = noisy[lag].times >= noisy[lag].times[-1] - 60
        below.plot(noisy[lag].times[late], noisy[lag].densities[late], color=style.colour(0))
        below.set(xlabel="time", title=f"lag {lag:g}, random K")
        below.margins(x=0)
    axes[0].set(ylabel="s.d. of density / K", ylim=(0, None))
    axes[len(variation)].set(ylabel="density", ylim=(0, None))
    return figure


def growth_against_density(path: Trajectory, lag: float) -> Figure:
    """Per-capita growth against present density and that of `lag` ago, with fitted lines.

    `path` is a run of one species, at even intervals. `lag` is how long before each census to take
    the earlier density.
    """
    figure, axes = style.panels(2, height=2.6, sharey=True)
    for ax, earlier, label in zip(axes, (0, lag), ("now", "one lag earlier"), strict=True):
        density, growth = growth_and_density(path, earlier)
        ax.plot(density, growth, ".", color=style.colour(0), markersize=3)
        ax.set(xlabel=f"density {label}", title="no variation to explain")
        if np.isfinite(share := explained(path, earlier)):
            ends = np.array([density.min(), density.max()])
            ax.plot(ends, np.polyval(np.polyfit(density, growth, 1), ends), color=style.INK, lw=1)
            ax.set_title(f"R² = {share:.2f}")
    axes[0].set_ylabel("per-capita growth")
    return figure


def contest_histories(sets: Mapping[str, Sequence[Contest]]) -> Figure:
    """The first set's run with most reversals, and how long both species last in each set.

    `sets` are results of `theory.contests`, by label.
    """
    figure, (example, lasting) = style.panels(2, height=2.6)
    liveliest = max(next(iter(sets.values())), key=lambda run: run.reversals)
    phase.time_course(liveliest.path, ax=example)
    example.set_title("the run with most changes of lead")
    times = np.arange(max(run.path.times[-1] for runs in sets.values() for run in runs) + 1)
    keys = style.species_keys(liveliest.path.species)
    for (name, runs), dashes in zip(sets.items(), style.LINE_STYLES, strict=False):
        both = np.mean([times < run.lost_at for run in runs], axis=0)
        lasting.step(times, both, where="post", color=style.INK, linestyle=dashes)
        keys.append(style.key(name, linestyle=dashes))
    lasting.set(xlabel="time", ylabel="share with both species", ylim=(0, 1.03), title="all runs")
    lasting.margins(x=0)
    style.legend(figure, keys, liveliest.path.species)
    return figure


def community_stability(shares: pd.DataFrame, community: Community, beyond: float = 1.1) -> Figure:
    """Feasible shares, one community's eigenvalues, and its run at `beyond` its critical lag.

    `shares` are from `theory.feasible_shares`.
    """
    figure, (feasible, spectrum, course, spare) = style.panels(4, 2, height=2.5)
    course.set_subplotspec(course.get_gridspec()[1, :])  # type: ignore[index]
    spare.remove()
    point = balance(community)
    lag = community.critical_lag(point)
    _spectrum(spectrum, np.array(community.equilibria()[0].eigenvalues), lag)
    path = community.with_lags(beyond * lag).simulate(0.95 * point, np.linspace(0, 50 * lag, 1500))
    phase.time_course(path, ax=course)
    course.set_title(f"(c) a colour for each species, at {beyond:g} times the critical lag")

    keys = []
    for (strength, column), dashes in zip(shares.items(), style.LINE_STYLES, strict=False):
        feasible.plot(column.index, column, color=style.INK, linestyle=dashes)
        keys.append(style.key(f"mean α = {strength:g}", linestyle=dashes))
    feasible.set(xlabel="number of species", ylabel="share feasible", ylim=(0, 1.03))
    feasible.locator_params(axis="x", integer=True)
    feasible.set_title("(a) random communities")
    style.legend(figure, keys)
    return figure


def _spectrum(ax: Axes, eigenvalues: np.ndarray, lag: float) -> None:
    """The eigenvalues, in the region that is stable at this common lag."""
    angles = np.linspace(np.pi / 2, 3 * np.pi / 2, 201)
    edge = (np.pi / 2 - np.abs(angles - np.pi)) / lag * np.exp(1j * angles)
    ax.fill(edge.real, edge.imag, facecolor="#E8E8E8", edgecolor=style.GREY, linewidth=0.6)
    ax.plot(eigenvalues.real, eigenvalues.imag, "o", color=style.INK, markersize=4)
    ax.set(xlabel="real part", ylabel="imaginary part", title="(b) eigenvalues of one community")


def draw(
    K1: float, K2: float, alpha: float, beta: float, r1: float, r2: float, removal: float
) -> Figure:
    """The phase plane for one setting of the sliders, titled with its outcome."""
    names = ["species 1", "species 2"]
    pair = competitors(names, K=(K1, K2), alpha=(alpha, beta), r=(r1, r2), removal=removal)
    return outcome_planes([pair])


def explorer() -> Any:
    """A widget that redraws a Lotka-Volterra phase plane as its parameters are moved."""
    # Imported here so that nothing but the widget depends on them.
    import ipywidgets
    from IPython.display import display

    def redraw(**values: float) -> None:
        figure = draw(**values)
        pyplot.close(figure)
        display(figure)

    sliders = {
        name: ipywidgets.FloatSlider(start, min=low, max=high, step=step, continuous_update=False)
        for name, (start, low, high, step) in _SLIDERS.items()
    }
    return ipywidgets.interactive(redraw, **sliders)
