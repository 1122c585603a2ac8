"""Results arranged as the tables of the notebooks."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from isocline.data import Experiment, Observed, Response
from isocline.fitting import Bootstrap, Comparison, Fit, Profile
from isocline.fitting.diagnostics import within
from isocline.fitting.quantities import CAPACITY, INVASION, PAIR, RETURN_RATE
from isocline.models import Model
from isocline.models.typeset import latex, symbol_latex
from isocline.notebook.narrate.phrases import interval
from isocline.notebook.text import escape, number

__all__ = [
    "MOST_ROWS",
    "equilibria",
    "estimates",
    "meanings",
    "models",
    "niches",
    "observations",
    "predictions",
    "ranking",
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
            "idea": model.description or "A formula from the study file.",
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
    remark = {1: "With one species, $M$ is 0.", 2: ""}.get(
        size, "The term in $M$ is a sum over the competitors, each with its own coefficient."
    )
    heading = f"The **{escape(model.name)}** model is"
    return f"{heading}\n\n$${model.latex}$$\n\n{remark}\n{''.join(glossary)}"


def ranking(fits: Comparison, *, left_out: bool = True) -> pd.DataFrame:
    """The comparison, with each species' error on observations left out of the fit."""
    table = fits.table().drop(columns="outcome", errors="ignore")
    table = table.round({"ΔAICc": 1, "weight": 3})
    errors = [fit.prediction_error() for fit in fits] if left_out else []
    columns = {("", "parameters"): table["parameters"]}
    columns |= {("R²", name): table[f"R² {name}"].round(3) for name in fits.best.species}
    columns |= {("support", name): table[name] for name in ("ΔAICc", "weight")}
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
            row |= {(INVASION, name): value for name, value in community.invasion_rates().items()}
        rows[fit.label] = row | {("", "outcome"): fit.outcome}
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="model")).pipe(_two_levels)


def niches(bootstraps: Iterable[Bootstrap]) -> pd.DataFrame:
    """Each fit's niche difference and fitness ratio, with intervals, where it defines them."""
    rows = {}
    for bootstrap in bootstraps:
        table = bootstrap.intervals().loc[PAIR]
        if table["estimate"].notna().all():
            rows[bootstrap.fit.label] = {
                name: f"{number(row['estimate'], 2)} ({interval(row['low'], row['high'], 2)})"
                for name, row in table.iterrows()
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


def _eigenvalues(values: tuple[complex, ...]) -> str:
    return ", ".join(
        number(value.real, 2) + (f" ± {number(value.imag, 2)}i" if value.imag else "")
        for value in values
        if value.imag >= 0
    )


def _two_levels(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(pd.MultiIndex.from_tuples(frame.columns), axis=1)
