"""A fit or a prediction beside its data, and the uncertainty of parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from isocline.data import Series, Units
from isocline.estimators.quantities import CAPACITY, RETURN_RATE
from isocline.figures import observations, phase, style
from isocline.figures.names import symbol
from isocline.fitting import Bootstrap, Fit, Predictions, Profile, ShareFit

_MARKERS = "os^Dvx"
_MOST_PANELS, _MOST_POINTS = 30, 300
# A species whose counts span more than this ratio gets logarithmic axes.
_WIDEST_RATIO = 100


def fitted(fit: Fit, resamples: int | None = None, seed: int = 0) -> Figure:
    """For a series, counts with curves and 95% bands. For a response, outcomes and their fit."""
    if isinstance(fit.experiment, Series):
        return _fitted_series(fit, fit.experiment, resamples, seed)
    return _fitted_response(fit)


def _fitted_series(fit: Any, series: Series, resamples: int | None, seed: int) -> Figure:
    curves = {name: (each.times, each.densities) for name, each in fit.curves().items()}
    figure, axes = observations.culture_panels(series, curves)
    bands = fit.bands(resamples, seed=seed, cultures=[each.name for each in axes])
    for culture, ax in axes.items():
        for own in np.flatnonzero(culture.present).tolist() if culture.name in curves else ():
            low, high = (each[:, own] for each in bands[culture.name])
            times, tint = curves[culture.name][0], style.colour(own)
            ax.fill_between(times, low, high, color=tint, alpha=0.2, lw=0)
    band = style.patch("95% band", style.FAINT)
    style.legend(figure, [*style.species_keys(series.species), band], series.species)
    return figure


def _fitted_response(fit: Fit) -> Figure:
    data, table = fit.experiment.vectors(), fit.residuals()
    figure, axes = style.panels(len(fit.species), 2, height=2.9)
    for name, ax in zip(fit.species, axes, strict=True):
        own = data.species.index(name)
        shown, rivals = observations.shown_rows(data, own)
        predicted = table.loc[table["species"] == name, "fitted"].to_numpy()
        predicted, final = predicted[observations.thinned(len(predicted))], shown.final[:, own]
        ax.axline((0, 0), slope=1, color=style.FAINT, linewidth=1, zorder=0)
        observations.shaded_points(ax, predicted, final, rivals, data, own)
        unit = _outcome_unit(data.units)
        ends = min(0, predicted.min()), 1.06 * max(predicted.max(), final.max())
        ax.set(xlim=ends, ylim=ends, xlabel=f"fitted outcome{unit}", ylabel=f"observed{unit}")
        ax.set_title(style.plain(name, 36), style="italic", color=style.colour(own))
    return figure


def fitted_shares(fit: ShareFit) -> Figure:
    """The shares in up to twelve cultures, with the fitted curves."""
    return observations.culture_panels(fit.experiment, fit.curves())[0]


def predicted_against_observed(predictions: Predictions, units: Units | None = None) -> Figure:
    """A panel for each species. Without counts, it shows the predictions themselves."""
    units, table = units or Units(), predictions.table
    table = table[np.isfinite(table["predicted"])]
    scored = bool(table["observed"].notna().any())
    groups = list(table.groupby("species", sort=True))[:_MOST_PANELS]
    columns = 2 if len(groups) in (1, 2, 4) else 3 if len(groups) < 10 else 5
    figure, axes = style.panels(
        len(groups) or 1, columns, height={2: 2.9, 3: 2.1, 5: 1.45}[columns]
    )
    marks = dict(zip(table["culture"].unique(), _MARKERS, strict=False))
    if scored or not 1 < table["culture"].nunique() <= len(_MARKERS):
        marks = {}
    for ax, (name, rows) in zip(axes, groups, strict=False):
        own = predictions.species.index(name)
        if scored:
            rows = rows.dropna(subset="observed")
            _against(ax, rows.iloc[:: 1 + len(rows) // _MOST_POINTS], style.colour(own))
        else:
            _through_time(ax, rows, style.colour(own), marks)
        ax.set_title(style.plain(name, 90 // columns), style="italic", color=style.colour(own))
    if marks:
        style.legend(figure, [style.key(style.plain(c, 28), marker=m) for c, m in marks.items()])
    unit = _outcome_unit(units)
    figure.supxlabel(f"observed{unit}" if scored else phase.time_label(units))
    figure.supylabel(f"predicted, with 95% intervals{unit}")
    return figure


def _against(ax: Axes, rows: pd.DataFrame, tint: str) -> None:
    values = rows[["observed", "predicted"]].to_numpy().ravel()
    if not (values > 0).any():
        return
    top, small = 1.15 * values.max(), np.quantile(values[values > 0], 0.15)
    ax.vlines(
        rows["observed"], rows["low"], rows["high"].clip(upper=top), color=tint, alpha=0.25, lw=0.8
    )
    ax.plot(rows["observed"], rows["predicted"], ".", color=tint, ms=4, clip_on=False)
    ax.plot([0, top], [0, top], color=style.GREY, linewidth=0.8, zorder=0)
    if top > _WIDEST_RATIO * small:
        # Linear near 0, so that a count of 0 can be shown.
        look = {"linthresh": 10 ** np.floor(np.log10(max(small, top / 1e3))), "linscale": 0.5}
        ax.set_xscale("symlog", **look)
        ax.set_yscale("symlog", **look)
    ax.set(xlim=(0, top), ylim=(0, top))


def _through_time(ax: Axes, rows: pd.DataFrame, tint: str, marks: dict[str, str]) -> None:
    for name, culture in rows.groupby("culture", sort=False):
        ax.vlines(culture["time"], culture["low"], culture["high"], color=tint, alpha=0.3, lw=1)
        ax.plot(
            culture["time"],
            culture["predicted"],
            marker=marks.get(name, "."),
            color=tint,
            linewidth=0.8,
            ms=4,
        )
    ax.set_ylim(bottom=0)


def _outcome_unit(units: Units) -> str:
    return style.bracketed(units.final or phase.density_unit(units))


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
