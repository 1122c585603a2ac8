"""Notes on how the columns were understood, and on those that were passed over."""

import re

import numpy as np
import pandas as pd

from isocline.data.checks.durations import note_durations
from isocline.data.experiment import Experiment, Response
from isocline.data.files.table import Table
from isocline.data.layout import Layout
from isocline.data.options.catalogue import Options
from isocline.data.vocabulary import (
    ORGANS,
    bracketed,
    has_role,
    is_condition,
    is_time,
    is_weight,
    species_part,
    words,
)
from isocline.data.wording import as_covariate, flag, listing, quoted

SHAPES = {
    "wide": "a column per species",
    "long": "a row per species",
    "focal": "a row per focal species",
    "columns": "a column per culture and species",
}
# A column of numbers with more values than this is a measurement, and not a treatment.
_MOST_LEVELS = 12
_STATISTIC = re.compile(
    r"\bn ?= ?\d+|\b(means?|average|avg|median|total|sd|sem?|observed)\b( of \d+)?|±|\+/-",
    re.IGNORECASE,
)


def note_layout(table: Table, layout: Layout, options: Options) -> None:
    design = "a series" if layout.design == "series" else "a response experiment"
    shape = "focal individuals" if layout.fitness else f"{design} with {SHAPES[layout.shape]}"
    table.note(f"Read as {shape}: {layout.in_words}.", "layout")
    unused = [name for name in table.columns if name not in layout.used | layout.filters]
    if unused:
        table.note(f"Columns not used: {listing(unused, 20)}.", "unused-columns")
    if layout.design == "response":
        _note_response(table, layout, options, unused)
    for name in (layout.fitness, *layout.final):
        borne = [word for word in words(name) if re.fullmatch(ORGANS, word)]
        if borne and not options.keys() & {"offspring_per", "final_unit"}:
            table.note(
                f"Warning: each of the {borne[0]} in {quoted(name)} was taken for one new plant, "
                "and who wins depends on that. Give the seeds in one with --offspring-per.",
                "not-offspring",
                "withhold",
            )


def note_pooled(table: Table, layout: Layout, experiment: Experiment) -> None:
    """Name each column that sorts the cultures into groups, which the analysis takes as one."""
    if isinstance(experiment, Response):
        starts = np.hstack([experiment.initial, experiment.counted])
        present, most = starts > 0, len(experiment) / 2
    else:
        present = np.array([culture.present for culture in experiment.cultures])
        starts, most = present.astype(float), max(4, len(experiment) / 2)
    for name, labels in experiment.unused.items():
        if name in layout.culture or has_role(name, "culture") or is_time(name):
            continue
        values = [value for value in dict.fromkeys(labels.tolist()) if value]
        measured = table.columns[name].looks_numeric and not has_role(name, "grouping")
        if len(values) > (min(most, _MOST_LEVELS) if measured else most):
            if measured and is_condition(name):
                table.note(
                    f"{quoted(name)} differs between the cultures. {as_covariate(name)}", "pooled"
                )
            continue
        # A label that follows from what was put in and counted only describes the design.
        design = pd.DataFrame(starts if measured else present)
        if len(design.drop_duplicates()) < len(design.assign(label=labels).drop_duplicates()):
            table.note(
                f"Cultures with {listing(values, 6)} in {quoted(name)} were pooled. To compare "
                f"them, give {flag('by', name)}; to fit its effect, {flag('covariate', name)}; if "
                f"they are trays, plots or batches, {flag('block', name)}.",
                "pooled",
            )
    if table.origin in layout.culture:
        table.note(
            f"Each {table.origin} holds cultures of its own, and all are fitted together. If their "
            f"conditions differed, give {flag('by', table.origin)}.",
            "pooled",
        )


def _note_response(table: Table, layout: Layout, options: Options, unused: list[str]) -> None:
    if not isinstance(layout.dt, str):
        note_durations(table, unused, options)
    for name in unused:
        if species_part(name, "se") or has_role(name, "se"):
            table.note(
                f"If {quoted(name)} holds standard errors, give --se, species by species.",
                "standard-errors",
            )
    initial, final = next(one for one in zip(layout.initial, layout.final, strict=False) if one[1])
    weighed = is_weight(final) and not is_weight(initial)
    unit = _unit(final) or "mass" * weighed
    if unit not in ("", _unit(initial), options.get("density_unit")) and not options.keys() & {
        "final_unit",
        "offspring_per",
    }:
        table.note(
            f"Warning: {quoted(final)} was taken to be in the unit of {quoted(initial)}. If it is "
            f"not, give {flag('final-unit', unit)}. If it is, give {flag('density-unit', unit)}.",
            "units-differ",
            "withhold" if weighed or _unit(initial) else "doubt",
        )


def _unit(column: str) -> str:
    """What the brackets hold besides the name of a statistic: 'g' in 'mass (mean, g)'."""
    return _STATISTIC.sub("", bracketed(column)).strip(" ,;")
