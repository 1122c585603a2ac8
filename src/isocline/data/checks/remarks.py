"""Notes on how the columns were understood, and on what the design cannot tell."""

import re

import numpy as np
import pandas as pd

from isocline.data.experiment import Culture, Experiment, Mask, Response, Series, is_additive
from isocline.data.files.table import Table
from isocline.data.files.times import holds_dates
from isocline.data.layout import Layout
from isocline.data.vocabulary import (
    ORGANS,
    has_role,
    is_condition,
    is_time,
    is_turbidity,
    is_weight,
    mentions_role,
    suggests_time,
    unit_of,
    words,
)
from isocline.data.wording import as_covariate, flag, listing, match, quoted

SHAPES = {
    "wide": "a column per species",
    "long": "a row per species",
    "focal": "a row per focal species",
    "columns": "a column per culture and species",
}
# A column of numbers with more values than this is a measurement, and not a treatment.
_MOST_LEVELS = 12
# From this many censuses without a sighting, a late arrival is the likelier story.
_LONG_WAIT = 4
# No medium in a well or a cuvette reads less than this optical density.
_LEAST_BLANK = 0.03


def note_layout(table: Table, layout: Layout) -> None:
    design = "a series" if layout.design == "series" else "a response experiment"
    shape = "focal individuals" if layout.fitness else f"{design} with {SHAPES[layout.shape]}"
    table.note(f"Read as {shape}: {layout.in_words}.", "layout")
    unused = [name for name in table.columns if name not in layout.used | layout.filters]
    if unused:
        table.note(f"Columns not used: {listing(unused, 20)}.", "unused-columns")
    if layout.design != "series":
        _note_outcomes(table, layout, unused)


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
                table.note(f"{quoted(name)} varies by culture. {as_covariate(name)}", "pooled")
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
        note = f"Each {table.origin} holds cultures of its own, and all are fitted together."
        table.note(f"{note} To compare them, give {flag('by', table.origin)}.", "pooled")


def _note_outcomes(table: Table, layout: Layout, unused: list[str]) -> None:
    if not table.options.keys() & {"final_unit", "offspring_per"}:
        _note_units(table, layout, table.options.get("density_unit"))
    if layout.fitness:
        return
    if errors := [name for name in unused if mentions_role(name, "se")]:
        table.note(f"If {listing(errors)} holds standard errors, give --se.", "standard-errors")
    timed = (name for name in unused if suggests_time(name) or holds_dates(table, name))
    varying = [name for name in timed if len(table.values(name)) > 1]
    if varying and "dt" not in table.options and not isinstance(layout.dt, str):
        table.doubt(
            f"every culture was taken to last equally long, but {listing(varying)} "
            f"varies. If that is the duration, give {flag('dt', varying[0])}. Otherwise give --dt "
            "a column of the durations, or their one length.",
            "unequal-durations",
        )


def _note_units(table: Table, layout: Layout, density_unit: str | None) -> None:
    pairs = zip(layout.initial, layout.final, strict=False)
    initial, final = next((pair for pair in pairs if pair[1]), ("", layout.fitness))
    weighed = is_weight(final) and not is_weight(initial)
    unit = unit_of(final) or "mass" * weighed
    if borne := [word for word in words(final) if re.fullmatch(ORGANS, word)]:
        table.note(
            f"Warning: each of the {borne[0]} in {quoted(final)} was taken for one new plant, "
            "and who wins depends on that. Give the seeds in one with --offspring-per.",
            "not-offspring",
            "withhold",
        )
    elif initial and unit not in ("", unit_of(initial), density_unit):
        table.note(
            f"Warning: {quoted(final)} was taken to be in the unit of {quoted(initial)}. If it is "
            f"not, give {flag('final-unit', unit)}. If it is, give {flag('density-unit', unit)}.",
            "units-differ",
            "withhold" if weighed or unit_of(initial) else "doubt",
        )


def note_design(table: Table, experiment: Response) -> None:
    counted: Mask = experiment.counted
    for index, name in enumerate(experiment.species[:20]):
        initial = experiment.initial[counted[:, index]]
        if len(initial) == 0:
            table.note(
                f"{quoted(name)} was present but never counted, so only its effect on others is "
                "fitted. If it is no competitor, list the species with --initial and --final.",
                "competitor-only",
            )
            continue
        met = initial.max(axis=0) > 0
        others = [other for other, there in zip(experiment.species, met, strict=True) if there]
        if len(others) == 1 and len(experiment.species) > 1:
            table.note(f"Warning: {quoted(name)} never had a competitor.", "no-competitor")
        elif len(others) > 1 and not is_additive(experiment):
            scaled = initial[:, met] / initial[:, met].max(axis=0)
            spread = np.linalg.svd(scaled - scaled.mean(axis=0), compute_uv=False)
            if (spread > 1e-6).sum() < len(others):
                table.note(
                    f"Warning: where {quoted(name)} was counted, the initial densities of "
                    f"{listing(others, 8)} never vary independently (a fixed total, ratio or "
                    "density), so their effects cannot be told apart.",
                    "confounded-densities",
                )


def note_late_starts(table: Table, cultures: list[Culture], species: tuple[str, ...]) -> None:
    waits: dict[int, list[tuple[int, Culture]]] = {}
    for culture in cultures:
        if (culture.counts[0] > 0).all():
            continue
        seen = (culture.counts > 0).argmax(axis=0)
        for column in np.flatnonzero((seen > 0) & (culture.added == culture.times[0])).tolist():
            waits.setdefault(column, []).append((int(seen[column]), culture))
    for column, found in sorted(waits.items()):
        wait, culture = max(found, key=lambda pair: pair[0])
        name, time = species[column], f"{culture.times[wait]:.10g}"
        place = f" in {quoted(culture.name)}" if len(cultures) > 1 else ""
        place += f" (and late in {len(found) - 1:,} more)" if len(found) > 1 else ""
        note = (
            f"{quoted(name)} is zero or uncounted until time {time}{place}, and was taken to be "
            "present from the first census."
        )
        if doubtful := wait >= _LONG_WAIT and not match(name, table.options.get("added", {})):
            note = f"Warning: {note} That is {wait} censuses unseen, which can distort the fit."
        if len({each.times[unseen] for unseen, each in found}) > 1:
            remedy = f"{flag('added', f'{name}=first')} for its first sighting in each culture,"
        else:
            remedy = flag("added", f"{name}={time}")
        note += f" If it was added later, give {remedy} or the true time."
        table.note(note, "late-start", "doubt" if doubtful else "note")


def note_blank(table: Table, layout: Layout, series: Series) -> None:
    """Growth is fastest when rare. An optical density that speeds up may hold the medium's own."""
    columns = list(filter(is_turbidity, (*layout.counts, layout.total)))
    if "blank" in table.options or not columns:
        return
    speeds_up = []
    for culture in series.cultures:
        highest = np.maximum.accumulate(np.nansum(culture.counts, axis=1))
        first, second = np.diff(np.interp(highest[0] * 1.5 ** np.arange(3), highest, culture.times))
        speeds_up.append(_LEAST_BLANK < highest[0] < highest[-1] / 1.5**2 and first > 1.3 * second)
    if np.mean(speeds_up) >= 0.5:
        table.doubt(
            f"{listing(columns, 3)} starts high and gathers speed, as when the medium's "
            "own reading is left in. Give that with --blank X, or --blank 0 if it was subtracted.",
            "blank-left-in",
        )
