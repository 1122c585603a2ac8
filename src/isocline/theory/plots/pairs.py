"""Phase planes of a competing pair, with and without chance."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from isocline.data.experiment import Array
from isocline.dynamics import Community, equilibria
from isocline.figures import phase, style
from isocline.theory.pairs import separatrix

_BORDER: dict[str, Any] = {"color": style.INK, "linestyle": "--", "linewidth": 1.3}
_STARTS = np.array([(0.03, 0.12), (0.12, 0.03), (0.55, 0.95), (0.95, 0.55)])


def outcome_planes(pairs: Sequence[Community], *, tolerance: float = equilibria.NEUTRAL) -> Figure:
    """A phase plane for each pair, with four trajectories, under the name of its outcome.

    `tolerance` is how near to neutral counts as neutral.
    """
    figure, axes = style.panels(len(pairs), height=2.45 if len(pairs) > 1 else 4.2)
    for pair, ax in zip(pairs, axes, strict=True):
        _plane(ax, pair, tolerance)
    _legend(figure, pairs, tolerance)
    return figure


def win_map(pair: Community, shares: pd.DataFrame) -> Figure:
    """A pair's phase plane, beside the shares of cultures won that `win_shares` gives."""
    figure, (whole, corner) = style.panels(2, height=3.2)
    _plane(whole, pair, equilibria.NEUTRAL)
    whole.set_title("without chance")
    colours = LinearSegmentedColormap.from_list("", [style.colour(1), "white", style.colour(0)])
    cells = corner.pcolormesh(
        shares.index, shares.columns, shares.to_numpy().T, cmap=colours, vmin=0, vmax=1
    )
    limits = {"xlim": corner.get_xlim(), "ylim": corner.get_ylim()}
    if pair.outcome() == equilibria.FOUNDER_CONTROL:
        corner.plot(*separatrix(pair).T, **_BORDER)
    corner.set(title="with chance, by founders", **limits)
    style.label_species(corner, pair.species)
    name = style.plain(pair.species[0]).replace(" ", r"\ ")
    figure.colorbar(cells, ax=corner, label=rf"share won by $\it{{{name}}}$")
    _legend(figure, [pair], equilibria.NEUTRAL)
    return figure


def _plane(ax: Axes, pair: Community, tolerance: float) -> None:
    outcome, limits = pair.outcome(tolerance=tolerance), _limits(pair)
    x, y, points = phase.plane(limits, 80)
    growth = pair.growth(points)
    phase.draw_isoclines(ax, x, y, growth, zones=True)
    # Early times are close together, since a crowded start falls fast.
    times = np.linspace(0, 1, 400) ** 3 * 100 / np.abs(pair.growth([0, 0])).max(initial=0.1)
    paths = [pair.simulate(start, times) for start in _STARTS * limits]
    for path in paths:
        phase.draw_path(ax, path, limits)
    if outcome == equilibria.NEUTRALITY:
        # The second isocline hides the first, and every point on them is an equilibrium.
        first = np.stack([growth[..., 0], np.full(growth.shape[:2], np.nan)], axis=-1)
        phase.draw_isoclines(ax, x, y, first, linestyles="dashed")
    else:
        phase.draw_equilibria(ax, pair, limits)
    if outcome == equilibria.FOUNDER_CONTROL:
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


def _legend(figure: Figure, pairs: Sequence[Community], tolerance: float) -> None:
    keys = style.species_keys(pairs[0].species)
    keys += [style.key("stable", **phase.STABLE), style.key("unstable", **phase.UNSTABLE)]
    if any(pair.outcome(tolerance=tolerance) == equilibria.FOUNDER_CONTROL for pair in pairs):
        keys.append(style.key("separatrix", **_BORDER))
    style.legend(figure, keys, pairs[0].species)
