"""What fitted models predict: isoclines, growth and paths, and their uncertainty."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse
from matplotlib.ticker import NullFormatter

from isocline.data import Observed
from isocline.data.experiment import Array
from isocline.dynamics import Trajectory
from isocline.figures import observations, phase, style
from isocline.figures.names import symbol
from isocline.fitting import Bootstrap, Fit, Groups

_MOST_DRAWS = 1000


def view_of(fit: Fit, observed: Observed | None = None) -> Array:
    """The sampled densities, widened to show capacities and equilibria that lie not far beyond."""
    data = fit.experiment.vectors()
    limits = observations.sampled_limits(data, observed)
    # Populations that multiply within one step reach densities far above any start.
    reach = 2 * np.maximum(fit.community.scale, np.nan_to_num(data.final).max(axis=0, initial=0))
    for each in fit.community.equilibria(boundary=True):
        point = 1.15 * np.array(list(each.densities.values()))
        if (point < reach).all() and (each.stable or not point.all()):
            limits = np.maximum(limits, point)
    return np.maximum(limits, 0.5 * fit.community.scale)


def isocline_gallery(fits: Iterable[Fit], observed: Observed | None = None) -> Figure:
    """The isoclines and equilibria of each fit of a pair, over the same densities."""
    fits = list(fits)
    figure, axes = style.panels(
        len(fits),
        4 if len(fits) > 12 else 3,
        height=1.9 if len(fits) > 3 else 2.6,
        sharex=True,
        sharey=True,
    )
    limits = np.median([view_of(fit, observed) for fit in fits], axis=0)
    capacities = np.array([fit.ensemble.carrying_capacity[0] for fit in fits])
    limits = np.minimum(limits, 1.7 * np.median(np.nan_to_num(capacities, nan=np.inf), axis=0))
    x, y, points = phase.plane(limits, 120)
    species, units = fits[0].species, fits[0].experiment.units
    for ax, fit in zip(axes, fits, strict=True):
        phase.draw_isoclines(ax, x, y, fit.community.growth(points), zones=True, width=1.4)
        keys = phase.draw_equilibria(ax, fit.community, limits, size=3.5)
        # Beneath the isoclines, so that a capacity near the measured one can still be seen.
        keys += observations.draw_observed(ax, species, observed, size=6.5, zorder=1)
        ax.set(xlim=(0, limits[0]), ylim=(0, limits[1]))
        title = f"{fit.label}: set aside" if fit.implausible else fit.label
        ax.set_title(style.model_text(title, 26), fontsize=8.5)
        ax.locator_params(nbins=3)
    for own, put in enumerate((figure.supxlabel, figure.supylabel)):
        text = style.axis_text(species[own], phase.density_unit(units))
        put(text, style="italic", color=style.colour(own))
    style.legend(figure, style.species_keys(species) + keys, species)
    return figure


def isocline_bands(bootstrap: Bootstrap, observed: Observed | None = None) -> Figure:
    """Isoclines with pointwise 95% bands, and a 95% region for the stable equilibrium.

    The region is the ellipse of the resamples' covariance that holds 95% of their equilibria.
    """
    fit, (figure, ax) = bootstrap.fit, style.canvas(None, height=3.6)
    limits, community = view_of(fit, observed), fit.community
    x, y, _ = phase.plane(limits, 70)
    values = bootstrap.ensemble.values[:_MOST_DRAWS, None]
    for own in range(2 if len(values) else 0):
        rates = (community.equations.growth_of(own, [x, height], values) for height in y)
        share = np.array([(each > 0).mean(axis=0) for each in rates])
        ax.contourf(x, y, share, [0.025, 0.975], colors=style.colour(own), alpha=0.17)
    x, y, points = phase.plane(limits)
    phase.draw_isoclines(ax, x, y, community.growth(points))
    sampled = fit.sampled[observations.thinned(len(fit.sampled), 300)]
    ax.plot(*sampled.T, linestyle="none", **observations.SAMPLED)
    keys = [style.patch("95% band", style.FAINT), *phase.draw_equilibria(ax, community, limits)]
    if len(values) and _draw_region(ax, bootstrap.ensemble.equilibrium):
        keys.append(style.key("95% region", linestyle="--", linewidth=1))
    keys += observations.draw_observed(ax, fit.species, observed)
    keys.append(style.key("sampled", **observations.SAMPLED))
    phase.frame(ax, fit.species, limits, fit.experiment.units)
    style.legend(figure, style.species_keys(fit.species) + keys, fit.species)
    return figure


def _draw_region(ax: Axes, drawn: Array) -> bool:
    points = drawn[np.isfinite(drawn).all(axis=1)]
    if len(points) < max(len(drawn) / 2, 20):
        return False
    centre = np.median(points, axis=0)
    # The shape comes from the central points, since a few resamples land very far away.
    distance = np.abs(
        (points - centre) / np.maximum(np.median(abs(points - centre), axis=0), 1e-300)
    )
    central = points[distance.max(axis=1) <= np.quantile(distance.max(axis=1), 0.95)]
    variances, directions = np.linalg.eigh(np.cov(central.T))
    if variances.min() <= 0:
        return False
    radius = np.quantile(
        np.linalg.norm((points - centre) @ directions / variances**0.5, axis=1), 0.95
    )
    width, height = 2 * radius * variances**0.5
    angle = np.degrees(np.arctan2(directions[1, 0], directions[0, 0]))
    ax.add_patch(
        Ellipse(
            (centre[0], centre[1]), width, height, angle=angle, fill=False, ls="--", lw=1, zorder=5
        )
    )
    return True


def growth_curves(*fits: Fit, reach: float = 1.0, per_capita: bool = False) -> Figure:
    """Each species' growth when alone, under several fits.

    `reach` is how far to draw, as a multiple of the highest density sampled. `per_capita` draws
    growth per individual, on a logarithmic density axis.
    """
    first, dashed = fits[0], list(zip(fits, style.LINE_STYLES, strict=False))
    figure, axes = style.panels(len(first.species), 2, height=2.7)
    units = first.experiment.units
    for own, ax in enumerate(axes):
        highest, sampled = first.community.scale[own], first.sampled[:, own]
        lowest = sampled[sampled > 0].min(initial=highest)
        x = np.geomspace(lowest / 3 if per_capita else highest / 1000, reach * highest, 600)
        ax.axvspan(lowest, highest, color=style.SHADE, zorder=0)
        ax.axhline(0, color=style.FAINT, linewidth=1)
        curves = []
        for fit, dashes in dashed:
            rate = fit.community.growth(np.outer(x, np.eye(len(first.species))[own]))[:, own]
            rate = np.expm1(rate) if fit.model.kind == "map" else rate
            curves.append(np.nan_to_num(rate if per_capita else rate * x))
            ax.plot(x, curves[-1], color=style.colour(own), linestyle=dashes)
        # Neither a curve that runs away, nor all of them beyond the data, may flatten the rest.
        seen = np.array(curves)[:, x <= highest]
        bound = min(8 * np.abs(seen).max(axis=1).min(), 1.5 * np.abs(seen).max()) or np.inf
        ax.set_ylim(*np.clip(ax.get_ylim(), -bound, bound))
        style.label_axis(ax.xaxis, first.species[own], own, phase.density_unit(units))
        what = "per-capita growth" if per_capita else "growth"
        if per_capita:
            ax.set_xscale("log")
            ax.xaxis.set_minor_formatter(NullFormatter())
        ax.set(xlim=(x[0], x[-1]), ylabel=f"{what} per {style.plain(units.time, 16)}")
    keys = [style.key(style.model_text(fit.name), linestyle=dashes) for fit, dashes in dashed]
    style.legend(figure, [*keys, style.patch("sampled densities", style.SHADE)])
    return figure


def runs(fit: Fit, paths: Sequence[Trajectory], observed: Observed | None = None) -> Figure:
    """Simulated paths of a fitted pair, in the phase plane and through time."""
    figure, (plane, course) = style.panels(2, height=3.0)
    units, limits = fit.experiment.units, view_of(fit, observed)
    reached = np.nanmax([np.nanmax(path.densities, axis=0) for path in paths], axis=0)
    capacities = np.nan_to_num(fit.ensemble.carrying_capacity[0])
    limits = np.minimum(1.15 * np.maximum(reached, np.minimum(capacities, limits)), 3 * limits)
    unequal = reached.max() > observations.WIDEST_RATIO * reached.min()
    phase.time_course(*paths, units=units, log=unequal, ax=course)
    top = min(course.get_ylim()[1], limits.max())
    course.set(
        xlim=(0, _eventful(paths, reached)), ylim=(reached.min() / 100 if unequal else 0, top)
    )
    phase.phase_plane(fit.community, limits=limits, paths=paths, units=units, ax=plane)
    keys = phase.draw_equilibria(plane, fit.community, limits)
    keys += observations.draw_observed(plane, fit.species, observed)
    style.legend(figure, style.species_keys(fit.species) + keys, fit.species)
    return figure


def _eventful(paths: Sequence[Trajectory], scale: Array) -> float:
    """A little longer than the runs take to come to rest, or else their whole length."""
    times, last = paths[0].times, 1
    for path in paths:
        resting = (np.abs(path.densities - path.densities[-1]) <= 0.01 * scale).all(axis=1)
        last = max(last, np.flatnonzero(~resting).max(initial=0))
    return float(min(1.5 * times[last], times[-1]))


def group_intervals(compared: Groups, quantities: Sequence[str] = ()) -> Figure:
    """Estimates and intervals in every group. An open end runs off the panel.

    `quantities` are those to draw, such as "carrying capacity". If none of them has a value, the
    model's first twelve parameters are drawn.
    """
    intervals, first = compared.intervals(), next(iter(compared.fits.values()))
    known = intervals[intervals["estimate"].notna()].index.unique("quantity")
    wanted = [each for each in quantities if each in known]
    wanted = wanted or list(first.parameters.index.unique("parameter")[:12])
    intervals = intervals[intervals.index.isin(wanted, level="quantity")]
    species = list(intervals.index.unique("species"))
    groups = list(intervals.index.unique("group"))
    height = 0.8 + 0.13 * len(groups) * len(species)
    figure, axes = style.panels(
        len(wanted), 3 if len(wanted) != 4 else 2, height=height, sharey=True
    )
    for ax, quantity in zip(axes, wanted, strict=True):
        rows = intervals.xs(quantity, level="quantity")
        finite = rows[["estimate", "low", "high"]].to_numpy()
        finite = finite[np.isfinite(finite)]
        margin = 0.15 * (np.ptp(finite) if len(finite) else 0) or 1.0
        left, right = (finite.min() - margin, finite.max() + margin) if len(finite) else (0, 1)
        for (group, name), row in rows.iterrows():
            own = species.index(name)
            y = groups.index(group) + 0.6 * (own - (len(species) - 1) / 2) / len(species)
            ax.plot(
                np.clip([row["low"], row["high"]], left, right), [y, y], color=style.colour(own)
            )
            ax.plot(row["estimate"], y, "o", color=style.colour(own), markersize=4)
        ax.set(
            xlabel=style.plain(symbol(quantity)), xlim=(left, right), ylim=(len(groups) - 0.5, -0.5)
        )
        style.name_ticks(ax.yaxis, groups, 20)
        ax.locator_params(axis="x", nbins=4)
    style.legend(figure, style.species_keys(species), species)
    return figure
