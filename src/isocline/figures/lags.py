"""Single-species growth curves, and what lags do to them and to a pair."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from isocline.data import Units
from isocline.dynamics import Community, Trajectory
from isocline.dynamics.lag_survey import LagSurvey
from isocline.figures import phase, style
from isocline.fitting import Fit


def theta_curves(populations: Mapping[str, Community], duration: float) -> Figure:
    """Growth against density, and density against time, with the point of fastest growth.

    `populations` are single species, by label.
    """
    figure, (rates, courses) = style.panels(2, height=2.6)
    keys = []
    for (label, alone), dashes in zip(populations.items(), style.LINE_STYLES, strict=False):
        (capacity,) = alone.carrying_capacities().values()
        x = np.linspace(0, capacity, 1001)
        growth, path = (
            x * alone.growth(x[:, None])[:, 0],
            alone.simulate([capacity / 100], duration),
        )
        look, peak = {"color": style.INK, "linestyle": dashes}, int(np.nanargmax(growth))
        rates.plot(x, growth, **look)
        courses.plot(path.times, path.densities[:, 0], **look)
        when = np.interp(x[peak], path.densities[:, 0], path.times)
        rates.plot(x[peak], growth[peak], "o", color=style.INK, markersize=4.5)
        courses.plot(when, x[peak], "o", color=style.INK, markersize=4.5)
        keys.append(style.key(label, linestyle=dashes))
    rates.set(xlabel="density N / K", ylabel="growth dN/dt", xlim=(0, None), ylim=(0, None))
    courses.set(xlabel="time", ylabel="density N / K", xlim=(0, duration), ylim=(0, None))
    style.legend(figure, [*keys, style.key("fastest growth", marker="o", markersize=4.5)])
    return figure


def time_panels(
    paths: Mapping[str, Trajectory], *, units: Units | None = None, columns: int = 3
) -> Figure:
    """A titled time course for each trajectory, on common axes."""
    figure, axes = style.panels(len(paths), columns, height=2.1, sharey=True)
    for ax, (title, path) in zip(axes, paths.items(), strict=True):
        for own, densities in enumerate(path.densities.T):
            ax.plot(path.times, densities, color=style.colour(own), linewidth=1.3)
        ax.set(title=style.plain(title), xlim=(path.times[0], path.times[-1]))
    axes[0].set_ylim(bottom=0)
    figure.supxlabel(phase.time_label(units))
    figure.supylabel(style.plain(units.density) if units else "density")
    if len(path.species) > 1:
        style.legend(figure, style.species_keys(path.species), path.species)
    return figure


def lag_plane(survey: LagSurvey, units: Units) -> Figure:
    """The size of simulated cycles over both lags, under the line where a root's real part is 0."""
    figure, ax = style.canvas(None, height=4.0)
    lags, green = survey.lags, "#009E73"
    greys = ListedColormap(colormaps["Greys"](np.linspace(0, 0.75, 64)))
    shades = ax.pcolormesh(lags, lags, survey.swing.T, cmap=greys, vmin=0, vmax=1, rasterized=True)
    figure.colorbar(shades, ax=ax, pad=0.03, label="late swing: (highest − lowest) / highest")
    if survey.growth.min() < 0 < survey.growth.max():
        ax.contour(lags[1::2], lags[1::2], survey.growth.T, [0], colors=green, linewidths=2)
    ax.plot(lags, lags, color=green, linewidth=0.9, linestyle=":")
    for own, axis in enumerate((ax.xaxis, ax.yaxis)):
        what = f"lag of {style.plain(survey.species[own], 30)}"
        axis.set_label_text(phase.time_label(units, what), color=style.colour(own))
    ax.set(xlim=(0, lags[-1]), ylim=(0, lags[-1]))
    figure.set_figwidth(5.4)
    keys = [
        style.key("stability boundary", color=green, linewidth=2),
        style.key("equal lags", color=green, linewidth=0.9, linestyle=":"),
    ]
    style.legend(figure, keys)
    return figure


def lag_profile(fit: Fit) -> Figure:
    """The fit at every lag tried, with its interval and the lag at which cycles begin.

    `fit` must have a lag.
    """
    figure, ax = style.canvas(None, height=2.8)
    profile = fit.profile(fit.species[0], "tau")
    lags, rise = profile.curve["value"], profile.curve["rise"]
    ax.plot(lags, rise, color=style.INK)
    low, high = np.clip([profile.low, profile.high], lags.min(), lags.max())
    keys: list[style.Key] = [(ax.axvspan(low, high, color=style.FAINT), "95% interval")]
    point = fit.ensemble.equilibrium[0]
    if np.isfinite(point).all() and (critical := fit.community.critical_lag(point)) < lags.max():
        keys.append((ax.axvline(critical, color=style.GREY, ls="--", lw=1.2), "cycles begin"))
    ax.set(xlabel=phase.time_label(fit.experiment.units, "lag"), xlim=(0, lags.max()))
    ax.set(ylabel="worsening of the fit (1 is significant)", ylim=(0, None))
    style.legend(figure, keys)
    return figure
