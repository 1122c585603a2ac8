"""Tilman's map of supply points."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from isocline.dynamics.equilibria import COEXISTENCE, EXTINCTION, FOUNDER_CONTROL
from isocline.figures import phase, style
from isocline.theory.resources import SPECIES, Resources

_MARKS: dict[str, dict] = {
    "A wins": {"marker": "^", "color": style.colour(0)},
    "B wins": {"marker": "v", "color": style.colour(1)},
    COEXISTENCE: {"marker": "P", "color": style.INK},
    FOUNDER_CONTROL: {"marker": "x", "color": style.INK},
    EXTINCTION: {"marker": ".", "color": style.GREY},
}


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
