"""The figures of the Drosophila study, and of the ledger."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from isocline.data.experiment import Mask
from isocline.figures import observations, phase, style
from isocline.fitting import Comparison, Profile
from isocline.replication import sources
from isocline.replication.entries import CLOSE_SHARE, ERRORS

_READINGS = {"": "Difference form", " (integrated)": "Integrated"}
_MODELS = {"theta": "solid", "lotka-volterra": "dashed"}
_LIMITS = (1700, 1300)
_FARTHEST = 20


def curvature_figure(fits: Comparison, profiles: Mapping[tuple[str, str], Profile]) -> Figure:
    """Straight and curved isoclines under each reading, and the exponent θ.

    `fits` are of the flies, with Lotka-Volterra and the theta model in both forms. `profiles` are
    those of θ, by the name of the fit and the species.
    """
    figure, (*planes, exponents) = style.panels(3, height=2.8, width_ratios=[5, 5, 3])
    x, y, points = phase.plane(_LIMITS)
    for place, (ax, (suffix, title)) in enumerate(zip(planes, _READINGS.items(), strict=True)):
        for name, dashes in _MODELS.items():
            growth = fits[name + suffix].community.growth(points)
            phase.draw_isoclines(ax, x, y, growth, width=1.4, linestyles=dashes)
        measured = observations.draw_observed(ax, sources.SPECIES, sources.observed(), size=6)
        phase.frame(ax, sources.SPECIES, _LIMITS, fits.best.experiment.units)
        ax.set_title(title)
        for own, species in enumerate(sources.SPECIES):
            profile, at = profiles["theta" + suffix, species], place + 0.3 * own - 0.15
            exponents.vlines(at, profile.low, profile.high, color=style.colour(own))
            exponents.plot(at, profile.estimate, "o", color=style.colour(own), markersize=4)
    planes[1].set(ylabel="", yticklabels=[])
    exponents.axhline(1, color=style.INK, linestyle="dashed", linewidth=1)
    exponents.set(title="θ", xlim=(-0.5, 1.5))
    exponents.set_xticks([0, 1], ["difference", "integrated"], fontsize=8)
    models = [style.key(style.model_text(name), linestyle=line) for name, line in _MODELS.items()]
    style.legend(figure, style.species_keys(sources.SPECIES) + models + measured, sources.SPECIES)
    return figure


def points_figure() -> Figure:
    """The 32 starting points, marked by whether the authors analysed them."""
    figure, ax = style.canvas(None, height=3.3)
    vectors = sources.all_vectors()
    used, alone = sources.analysed_rows(vectors), (vectors.initial == 0).any(axis=1)
    kinds: dict[str, tuple[Mask, dict[str, Any]]] = {
        "analysed": (used, observations.SAMPLED | {"color": style.INK, "markersize": 7}),
        "one species alone": (alone, {"marker": "s", "color": style.GREY, "markersize": 4}),
        "earlier mixtures": (~used & ~alone, {"marker": "^", "color": style.GREY}),
    }
    keys = []
    for label, (rows, look) in kinds.items():
        ax.plot(*vectors.initial[rows].T, linestyle="none", clip_on=False, zorder=4, **look)
        keys.append(style.key(f"{label} ({np.sum(rows)})", **look))
    phase.frame(ax, vectors.species, 1.07 * vectors.initial.max(axis=0), vectors.units)
    style.legend(figure, keys)
    return figure


def pairs_figure() -> Figure:
    """Table I's equilibria as shares of the carrying capacities, with two standard errors."""
    figure, ax = style.canvas(None, height=3.9)
    figure.set_figwidth(5.2)
    ax.fill_between([0, 1], [1, 0], color=style.SHADE, linewidth=0)
    ax.plot([0, 1], [1, 0], color=style.GREY, linewidth=1)
    look: dict[str, Any] = observations.OBSERVED | {"markersize": 5}
    for pair, both in sources.data_table(1).groupby("pair"):
        shares = both["together"] / both["alone"]
        relative = np.hypot(
            both["together_se"] / both["together"], both["alone_se"] / both["alone"]
        )
        (y, x), (y_error, x_error) = shares, 2 * shares * relative
        ax.errorbar(x, y, y_error, x_error, elinewidth=0.9, **look)
        # Pairs 1 and 3 almost coincide.
        offset = (-11, -12) if pair == 1 else (5, 5)
        ax.annotate(str(pair), (x, y), offset, textcoords="offset points")
    ax.text(0.97, 0.97, "conditional competition:\nLotka–Volterra allows it", ha="right", va="top")
    ax.text(0.02, 0.02, "unconditional competition: Lotka–Volterra forbids it", va="bottom")
    ax.set(xlim=(0, 1), xlabel="species 2, as a share of its carrying capacity")
    ax.set(ylim=(0, 1), ylabel="species 1, as a share of its carrying capacity")
    return figure


def ledger_figure(rows: pd.DataFrame) -> Figure:
    """Draw each of our numbers as a multiple of the printed one.

    `rows` are from `ledger`.
    """
    figure, ax = style.canvas(None, height=3.0)
    ax.axvspan(1 - CLOSE_SHARE, 1 + CLOSE_SHARE, color=style.SHADE)
    look: dict[str, Any] = {"color": style.INK, "markersize": 3.5, "alpha": 0.6, "mew": 0}
    errors, lowest_t = rows["quantity"] == ERRORS, rows["item"].str.endswith("lowest t")
    strips = {
        "R²": (rows["quantity"] == "R²", "our_number"),
        "parameters": (rows["quantity"] == "parameter", "our_number"),
        "densities and total errors": (rows["quantity"] == "density", "our_number"),
        "t-values, as computed today": (lowest_t, "our_number"),
        "t-values, by the inferred procedure": (lowest_t, "number_as_in_1973"),
        "errors, as computed today": (errors & ~lowest_t, "our_number"),
        "errors, by the inferred procedure": (errors & ~lowest_t, "number_as_in_1973"),
    }
    for place, (chosen, column) in enumerate(strips.values()):
        some = rows[chosen]
        ratios = (some[column] / some["published_number"]).dropna()
        heights = place + np.random.default_rng(0).uniform(-0.3, 0.3, len(ratios))
        ax.plot(ratios.clip(1 / _FARTHEST, _FARTHEST), heights, "o", **look, clip_on=False)
    ax.set(xscale="log", xlim=(1 / _FARTHEST, _FARTHEST), xlabel="ours ÷ printed")
    ax.set_xticks(2.0 ** np.arange(-3, 4), ["1/8", "1/4", "1/2", "1", "2", "4", "8"])
    ax.minorticks_off()
    ax.set_yticks(range(len(strips)), list(strips))
    ax.invert_yaxis()
    style.legend(figure, [(Patch(color=style.SHADE), f"within {CLOSE_SHARE:.0%} of print")])
    return figure
