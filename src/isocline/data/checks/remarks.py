"""Notes on how the columns were understood, and on those that were passed over."""

import numpy as np
import pandas as pd

from isocline.data.checks.outcomes import note_outcomes
from isocline.data.experiment import Experiment, Response
from isocline.data.files.table import Table
from isocline.data.layout import Layout
from isocline.data.options.catalogue import Options
from isocline.data.vocabulary import has_role, is_condition, is_time
from isocline.data.wording import as_covariate, flag, listing, quoted

SHAPES = {
    "wide": "a column per species",
    "long": "a row per species",
    "focal": "a row per focal species",
    "columns": "a column per culture and species",
}
# A column of numbers with more values than this is a measurement, and not a treatment.
_MOST_LEVELS = 12


def note_layout(table: Table, layout: Layout, options: Options) -> None:
    design = "a series" if layout.design == "series" else "a response experiment"
    shape = "focal individuals" if layout.fitness else f"{design} with {SHAPES[layout.shape]}"
    table.note(f"Read as {shape}: {layout.in_words}.", "layout")
    unused = [name for name in table.columns if name not in layout.used | layout.filters]
    if unused:
        table.note(f"Columns not used: {listing(unused, 20)}.", "unused-columns")
    if layout.design != "series":
        note_outcomes(table, layout, unused, options)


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
