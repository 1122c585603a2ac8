"""A fit beside its data, and the uncertainty of its parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from isocline.data import Series
from isocline.estimators.quantities import CAPACITY, RETURN_RATE
from isocline.figures import observations, phase, style
from isocline.figures.names import symbol
from isocline.fitting import Bootstrap, Fit, Profile


def fitted(fit: Fit, resamples: int | None = None, seed: int = 0) -> Figure:
    """For a series, counts with curves and 95% bands. For a response, outcomes and their fit."""
    if isinstance(fit.experiment, Series):
        return _fitted_series(fit, fit.experiment, resamples, seed)
    return _fitted_response(fit)


def _fitted_series(fit: Any, series: Series, resamples: int | None, seed: int) -> Figure:
    figure, axes = observations.culture_panels(series)
    shown, curves = observations.shown_cultures(series), fit.curves()
    bands = fit.bands(resamples, seed=seed, cultures=[each.name for each in shown])
    for ax, culture in zip(axes, shown, strict=True):
        if culture.name not in curves:
            continue
        curve, (low, high) = curves[culture.name], bands[culture.name]
        for own in np.flatnonzero(culture.present).tolist():
            tint = style.colour(own)
            ax.fill_between(curve.times, low[:, own], high[:, own], color=tint, alpha=0.2, lw=0)
            ax.plot(curve.times, curve.densities[:, own], color=tint, linewidth=1.2)
    band = (Patch(color=style.FAINT), "95% band")
    style.legend(figure, [*style.species_keys(series.species), band], series.species)
    return figure


def _fitted_response(fit: Fit) -> Figure:
    data, table = fit.experiment.vectors(), fit.residuals()
    figure, axes = style.panels(len(fit.species), 2, height=2.9)
    for name, ax in zip(fit.species, axes, strict=True):
        own = data.species.index(name)
        rows = np.flatnonzero(data.counted[:, own])
        shown = observations.thinned(len(rows))
        predicted = table.loc[table["species"] == name, "fitted"].to_numpy()[shown]
        starts, final = data.initial[rows[shown]], data.final[rows[shown], own]
        ax.axline((0, 0), slope=1, color=style.FAINT, linewidth=1, zorder=0)
        rivals = starts.sum(axis=1) - starts[:, own]
        observations.shaded_points(ax, predicted, final, rivals, data, own)
        unit = data.units.final or phase.density_unit(data.units)
        unit = f" ({style.plain(unit, 20)})" if unit else ""
        ends = min(0, predicted.min()), 1.06 * max(predicted.max(), final.max())
        ax.set(xlim=ends, ylim=ends, xlabel=f"fitted outcome{unit}", ylabel=f"observed{unit}")
        ax.set_title(style.plain(name, 36), style="italic", color=style.colour(own))
    return figure


def residuals(*fits: Fit) -> Figure:
    """Residuals against own density (for a series, time), with a column for each fit."""
    species = fits[0].species[:4]
    figure, axes = style.panels(
        len(fits) * len(species), len(fits) if len(fits) > 1 else 2, height=1.9, sharey=True
    )
    for column, fit in enumerate(fits):
        table = fit.residuals()
        for own, name in enumerate(species):
            ax, rows = axes[own * len(fits) + column], table[table["species"] == name]
            rows = rows.iloc[observations.thinned(len(rows))]
            ax.axhline(0, color=style.FAINT, linewidth=1)
            if "time" in rows:
                ax.plot(rows["time"], rows["residual"], ".", color=style.colour(own))
                ax.set_xlabel(phase.time_label(fit.experiment.units))
            else:
                ax.plot(rows["own density"], rows["residual"], "o", color=style.colour(own), ms=4)
                style.label_axis(ax.xaxis, name, own, phase.density_unit(fit.experiment.units))
            ax.set_title(style.model_text(fit.name, 40) if own == 0 or len(fits) == 1 else "")
    figure.supylabel("residual (standard deviations)")
    if "time" in table:
        style.legend(figure, style.species_keys(species, marker=".", linestyle="none"), species)
    return figure


def profiles(found: Mapping[tuple[str, str], Profile]) -> Figure:
    """How the fit worsens as each parameter is moved. Below the line is its interval."""
    species = list(dict.fromkeys(name for name, _ in found))
    columns = -(-len(found) // len(species))
    figure, axes = style.panels(len(found), min(max(columns, 2), 4), height=1.7, sharey=True)
    for ax, ((name, parameter), profile) in zip(axes, found.items(), strict=True):
        curve, tint = profile.curve, style.colour(species.index(name))
        ends = [end for end in (profile.low, profile.high) if np.isfinite(end)]
        points = sorted([*curve.to_numpy().tolist(), *([end, 1.0] for end in ends)])
        ax.axhline(1, color=style.GREY, linewidth=0.8, linestyle="--")
        ax.plot(*np.transpose(points), color=tint)
        ax.plot(profile.estimate, 0, "o", color=tint, markersize=4, clip_on=False)
        values = np.array(points)[:, 0]
        reach = min((abs(end - profile.estimate) for end in ends), default=abs(profile.estimate))
        if values[0] > 0 and values[-1] > 10 * profile.estimate:
            ax.set_xscale("log")
            ax.minorticks_off()
        else:
            ax.locator_params(axis="x", nbins=3)
            if reach > 0 and parameter != "tau":
                # An open end is followed a long way, and would squash the rest.
                shown = np.clip(
                    values[[0, -1]], *(profile.estimate + 8 * reach * np.array([-1, 1]))
                )
                ax.set_xlim(min(*shown, *ends) - 0.2 * reach, max(*shown, *ends) + 0.2 * reach)
        ax.set(xlabel=style.plain(symbol(parameter), 24), ylim=(0, 1.15), yticks=[0, 1])
    figure.supylabel("worsening of the fit (1 is significant)")
    style.legend(
        figure,
        [*style.species_keys(species), style.key("95% limit", ls="--", color=style.GREY, lw=0.8)],
        species,
    )
    return figure


def ridge(bootstrap: Bootstrap) -> Figure:
    """The theta model's resamples: r against theta, and return rate against carrying capacity."""
    figure, (loose, firm) = style.panels(2, height=3.0)
    samples, estimates = bootstrap.samples(), bootstrap.fit.parameters["estimate"]
    for own, name in enumerate(bootstrap.fit.species):
        drawn = samples[name]
        look: dict[str, Any] = {"color": style.colour(own), "s": 4, "alpha": 0.35, "lw": 0}
        loose.scatter(drawn["theta"], drawn["r"], **look)
        firm.scatter(drawn[CAPACITY], drawn[RETURN_RATE], **look)
        r, theta = estimates[name, "r"], estimates[name, "theta"]
        mark: dict[str, Any] = {"marker": "X", "color": style.INK, "mec": "white", "ms": 9}
        loose.plot(theta, r, **mark)
        firm.plot(estimates[name, "K"], r * theta, **mark)
    units = bootstrap.fit.experiment.units
    per_time = f"(per {style.plain(units.time, 16)})"
    loose.set(xlabel="θ", ylabel=f"r {per_time}", yscale="log", title="Poorly determined")
    loose.set_xlim(left=0)
    firm.set(xlabel=f"K ({style.plain(units.density, 16)})", ylabel=f"rθ {per_time}")
    firm.set(title="Well determined", xlim=(0, None), ylim=(0, None))
    keys = style.species_keys(bootstrap.fit.species, marker="o", linestyle="none", markersize=4)
    style.legend(figure, [*keys, style.key("estimate", **mark)], bootstrap.fit.species)
    return figure
