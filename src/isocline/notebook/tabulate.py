"""Results arranged as the tables of the notebooks."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from isocline.data import Experiment, Observed, Response, Units
from isocline.estimators.quantities import CAPACITY, EQUILIBRIUM, INVASION, PAIR, RETURN_RATE
from isocline.inference.bootstrap import Bootstrap
from isocline.inference.draws import percentile_interval
from isocline.inference.profile import Profile
from isocline.judging.checks.general import within
from isocline.models import Model
from isocline.models.form import own_first
from isocline.models.formula import latex, symbol_latex
from isocline.notebook.narrate.phrases import interval, remark, with_interval
from isocline.notebook.text import escape, italic, number
from isocline.results.comparison import Comparison
from isocline.results.fit import Fit

__all__ = [
    "MOST_ROWS",
    "crowding",
    "equilibria",
    "estimates",
    "meanings",
    "models",
    "niches",
    "observations",
    "predictions",
    "ranking",
    "summary",
    "total_errors",
]

MOST_ROWS = 200


def observations(experiment: Experiment) -> pd.DataFrame:
    """The data as they were read, up to MOST_ROWS rows."""
    frame = experiment.to_frame()
    if isinstance(experiment, Response):
        frame.index = pd.Index(experiment.labels, name="row")
        frame.columns = [name.replace("_", " ", 1) for name in frame.columns]
    return frame.head(MOST_ROWS)


def models(listed: Iterable[Model]) -> pd.DataFrame:
    """Each model's formula and idea. Show the column "formula" as Markdown."""
    rows = {
        model.label: {
            "kind": model.kind,
            "formula": f"${latex(model.formula)}$",
            "idea": model.description or "A formula of this study's own.",
        }
        for model in listed
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    return table.drop(columns="kind") if set(table["kind"]) == {"flow"} else table


def meanings(fit: Fit) -> str:
    """The equation of a fit's model, and a glossary of its parameters, as Markdown."""
    model, size = fit.model, len(fit.experiment.species)
    fitted = {name.partition("[")[0] for name in fit.parameters.index.unique("parameter")}
    glossary = [
        f"\n- ${symbol_latex(name)}$: {escape(meaning)}"
        for name, meaning in {**model.meanings, "tau": "the lag of the whole rate"}.items()
        if name in fitted
    ]
    rivals = {1: "With one species, $M$ is 0.", 2: ""}.get(
        size, "The term in $M$ is a sum over the competitors, each with its own coefficient."
    )
    equation = f"The **{remark(model.name)}** model is\n\n$${model.latex}$$"
    return f"{equation}\n\n{rivals}\n{''.join(glossary)}\n\n{_lost_meanings(fit)}".strip()


def _lost_meanings(fit: Fit) -> str:
    """Where an estimate has a sign under which the glossary is untrue."""
    estimates, sentences = fit.parameters["estimate"], []
    for name in fit.species if fit.model.meanings else ():
        if fit.model.name == "theta" and estimates[name, "theta"] < 0:
            sentences.append(
                f"For {italic(name)}, θ is negative. Growth when rare then has no limit, and $r$ "
                "is only a coefficient, whose sign says nothing about growth."
            )
        if estimates.get((name, "K"), 0) < 0:
            sentences.append(f"For {italic(name)}, $K$ is negative, so it is not a density.")
            if len(fit.species) > 1 and estimates.get((name, "r"), 0) > 0:
                sentences.append("That also reverses its α: a positive one means help, not harm.")
    return " ".join(sentences)


def ranking(
    fits: Comparison, *, left_out: bool | Mapping[str, Mapping[str, float]] = True
) -> pd.DataFrame:
    """The comparison, with each species' error on observations left out of the fit.

    `left_out` is each fit's `prediction_error`, by its name. True computes them, and False leaves
    them out.
    """
    table = fits.table().drop(columns="outcome", errors="ignore")
    table = table.round({"ΔAICc": 1, "weight": 3, "support": 3})
    if left_out is True:
        left_out = {fit.name: fit.prediction_error() for fit in fits}
    errors = [left_out[fit.name] for fit in fits] if left_out else []
    columns = {("", "parameters"): table["parameters"]}
    columns |= {("R²", name): table[f"R² {name}"].round(3) for name in fits.best.species}
    columns |= {("support", name): table[name] for name in ("ΔAICc", "weight")}
    columns["support", "in verdict"] = table["support"]
    for name in fits.best.species if errors else ():
        columns["prediction error", name] = pd.Series([each[name] for each in errors], table.index)
    labels = [fit.label for fit in fits]
    return pd.DataFrame(columns).set_axis(pd.Index(labels, name="model"))


def estimates(
    bootstrap: Bootstrap, profiles: Mapping[tuple[str, str], Profile] | None = None
) -> pd.DataFrame:
    """Parameters, capacities and return rates, with their errors and both kinds of interval."""
    table, parameters = bootstrap.intervals(), bootstrap.fit.parameters
    wanted = [key in parameters.index or key[1] in (CAPACITY, RETURN_RATE) for key in table.index]
    table = table[wanted]
    shown = pd.DataFrame(
        {"estimate": table["estimate"], "se": parameters["se"], "t": parameters["t"]}
    )
    shown = shown.reindex(table.index)
    shown["bootstrap interval"] = [interval(row.low, row.high) for row in table.itertuples()]
    if profiles:
        shown["profile interval"] = [
            interval(profiles[key].low, profiles[key].high) if key in profiles else None
            for key in table.index
        ]
    return shown


def predictions(fits: Iterable[Fit]) -> pd.DataFrame:
    """Each fit's carrying capacities, invasion rates (for a pair) and outcome."""
    rows = {}
    for fit in fits:
        community = fit.community
        row: dict[tuple[str, str], object] = {
            (CAPACITY, name): value for name, value in community.carrying_capacities().items()
        }
        if len(fit.species) == 2:
            rates = zip(fit.species, fit.ensemble.invasion_rate[0], strict=True)
            row |= {(INVASION, name): value for name, value in rates}
        rows[fit.label] = row | {("", "outcome"): fit.outcome}
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="model")).pipe(_two_levels)


def niches(bootstraps: Iterable[Bootstrap]) -> pd.DataFrame:
    """Each fit's niche difference and fitness ratio, with intervals, where it defines them."""
    rows = {}
    for bootstrap in bootstraps:
        table = bootstrap.intervals().loc[PAIR]
        if table["estimate"].notna().all():
            rows[bootstrap.fit.label] = {
                name: with_interval(row, 2) for name, row in table.iterrows()
            } | {"share defined": round(table["exists"].iloc[0], 2)}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")


def equilibria(fits: Iterable[Fit]) -> pd.DataFrame:
    """Every equilibrium with all the species present, and a row for a model that has none."""
    rows, labels = [], []
    for fit in fits:
        found: list[dict[tuple[str, str], object]] = [
            {("density", name): value for name, value in each.densities.items()}
            | {
                ("", "stability"): "stable" if each.stable else "unstable",
                ("", "eigenvalues"): _eigenvalues(each.eigenvalues),
                ("", "within the data"): within(fit.sampled, np.array([*each.densities.values()])),
            }
            for each in fit.equilibria()
        ]
        none: dict[tuple[str, str], object] = {("density", name): np.nan for name in fit.species}
        rows += found or [none | {("", "stability"): "no equilibrium"}]
        labels += [fit.label] * max(len(found), 1)
    return pd.DataFrame(rows, pd.Index(labels, name="model")).pipe(_two_levels)


def total_errors(bootstraps: Iterable[Bootstrap], observed: Observed) -> pd.DataFrame:
    """Each fit's total error, its interval, and the share of resamples that have one."""
    rows = {}
    for bootstrap in bootstraps:
        fit, row = bootstrap.fit, bootstrap.total_error(observed)
        rows[fit.label] = {
            "total error": row["estimate"],
            "95% interval": interval(row["low"], row["high"]),
            "share defined": round(row["exists"], 2),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    return table.sort_values("total error", kind="stable")


def summary(intervals: pd.DataFrame, units: Units) -> pd.DataFrame:
    """Each species' density alone and together, and its invasion rate, with their intervals.

    `intervals` are from `Comparison.intervals` or `Bootstrap.intervals`.
    """
    density = "" if units.density == Units.density else f" ({units.density})"
    headings = {
        CAPACITY: f"carrying capacity{density}",
        EQUILIBRIUM: f"equilibrium together{density}",
        INVASION: f"invasion rate (per {units.time})",
    }
    columns = {}
    for quantity, heading in headings.items():
        rows = intervals[intervals.index.get_level_values("quantity") == quantity]
        rows = rows[rows["estimate"].notna() & (rows["exists"] >= 0.5)]
        if len(rows):
            digits = 2 if quantity == INVASION else 3
            columns[heading] = rows.droplevel("quantity").apply(
                with_interval, axis=1, digits=digits
            )
    species = intervals.index.unique("species").drop(PAIR, errors="ignore")
    return pd.DataFrame(columns, index=species)


def crowding(bootstrap: Bootstrap) -> pd.DataFrame:
    """What competitors cost each species in one step, for data that allow no long-run outcome.

    Two sampled starts are compared. They hold the same density of the species itself, and as few
    and as many competitors as it met at any one density.

    `bootstrap` is the resamples of a fit to a response experiment. Returns by species: the two
    starts, the fitted outcome at each, and the loss, with 95% intervals.
    """
    fit, data, rows = bootstrap.fit, bootstrap.fit.experiment.vectors(), {}
    fitted = fit.parameterisation
    working = fitted.working(np.vstack([fit.estimates, bootstrap.estimates]))
    for own, name in enumerate(fit.species):
        starts = data.initial[data.counted[:, own]][:, own_first(own, len(data.species))]
        rivals = pd.Series(starts[:, 1:].sum(axis=1))
        by_density = rivals.groupby(starts[:, 0])
        density = (by_density.max() - by_density.min()).idxmax()
        few, many = by_density.idxmin()[density], by_density.idxmax()[density]
        if rivals[few] == rivals[many]:
            continue
        outcomes = []
        for start in starts[[few, many]]:
            rate = fitted.form.growth(*start, *working[:, own].T, fitted.references[own])[..., 0]
            outcomes.append(density * (rate if fit.model.kind == "map" else 1 + data.step * rate))
        rows[name] = {
            "own start": density,
            "competitors": f"{number(rivals[few])} or {number(rivals[many])}",
            "outcome with few": _estimate(outcomes[0]),
            "with many": _estimate(outcomes[1]),
            "loss (%)": _estimate(100 * (1 - outcomes[1] / outcomes[0]), 2),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("species")


def _estimate(values: np.ndarray, digits: int = 3) -> str:
    """The first value is the fit's, and the rest are its resamples'."""
    return f"{number(values[0], digits)} ({interval(*percentile_interval(values[1:]), digits)})"


def _eigenvalues(values: tuple[complex, ...]) -> str:
    return ", ".join(
        number(value.real, 2) + (f" ± {number(value.imag, 2)}i" if value.imag else "")
        for value in values
        if value.imag >= 0
    )


def _two_levels(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(pd.MultiIndex.from_tuples(frame.columns), axis=1)
