"""One population: its answer to the environment, and its growth against its density."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from isocline.dynamics import Trajectory
from isocline.figures import style
from isocline.theory.environment import explained, growth_and_density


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
