"""Fit a study's layout to another table, which may have fewer columns and species."""

from dataclasses import replace
from typing import cast

import numpy as np

from isocline.data.experiment import Experiment, Response
from isocline.data.files.column import Column
from isocline.data.files.table import Table
from isocline.data.guess.columns import culture_columns
from isocline.data.layout import Layout
from isocline.data.reshape.species import unknown_species
from isocline.data.vocabulary import has_role, is_time, species_part, with_role
from isocline.data.wording import listing, match, quoted
from isocline.errors import InputError

_NO_SPECIES = ("culture", "grouping", "block", "other", "dt")


def with_spellings(table: Table, headings: tuple[str, ...]) -> Table:
    """The table with the study's spelling of each column that they share."""
    known = dict.fromkeys(headings)
    spelt = {name: match(name, known) or name for name in table.columns}
    if len(set(spelt.values())) < len(spelt):
        return table
    return replace(table, columns={spelt[name]: each for name, each in table.columns.items()})


def adapted(table: Table, layout: Layout, headings: tuple[str, ...]) -> tuple[Table, Layout]:
    """The table with a blank or zero column for each that may be missing, and its layout."""
    fitted = cast(Experiment, layout.like)
    new = [name for name, each in table.columns.items() if name not in headings and each.named]
    if layout.time and layout.time not in table.columns:
        if any(map(is_time, new)) or not next(iter(table.columns.values())).named:
            _require(table, (layout.time,))
        note = f"There is no column {quoted(layout.time)}, so every row was taken as a start."
        table.note(note, "starts-only")
    _refuse_new_species(table, layout, new)

    def there(columns: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in columns if name in table.columns)

    starts = layout.counts or layout.neighbours or layout.initial
    _require(table, (layout.species_column, layout.total, *layout.species_from))
    if layout.competitor and there(starts[-1:]):
        _require(table, (layout.competitor,))
    if layout.shape == "focal" or (layout.design != "neighbourhood" and not there(starts)):
        _require(table, starts[:1])
    fills: dict[str, float | str] = dict.fromkeys((*starts, *layout.final, layout.fitness), "")
    fills |= dict.fromkeys((*layout.neighbours, layout.time), 0.0) | {layout.competitor: ""}
    added = {
        name: Column([fill] * len(table.lines))
        for name, fill in fills.items()
        if name and name not in table.columns
    }
    if lacking := [name for name in starts if name in added]:
        table.note(f"Taken as absent, with no column: {listing(lacking, 8)}.", "absent-species")
    labels = [name for name in culture_columns(table, {}) if name in new]
    if layout.fitness or (layout.shape == "focal" and not layout.culture):
        labels = []  # replicate numbers would pair the wrong rows
    layout = replace(
        layout,
        culture=tuple(dict.fromkeys((*there(layout.culture), *labels))),
        blocks=there(layout.blocks),
        covariates=there(layout.covariates),
        stages=there(layout.stages),
        vessel=there(layout.vessel),
        se=(),
        sd=(),
        n=(),
        dt=_interval(table, layout, fitted, new),
    )
    return replace(table, columns={**table.columns, **added}), layout


def species_for(table: Table, layout: Layout, names: dict[str, str]) -> dict[str, str]:
    """The study's names for the species, which must include all that the table's cells name."""
    if layout.design != "neighbourhood":
        names = names | {name: name for name in names.values() if not match(name, names)}
    for column in filter(None, (layout.species_column, layout.competitor, *layout.species_from)):
        for label in table.values(column):
            if not match(label, names) and label.lower() != "none":
                line = table.line(int(np.argmax(table.labels(column) == label)))
                place = f"{table.name}, {line}, column {quoted(column)}"
                raise unknown_species(place, label, cast(Experiment, layout.like).species)
    return names


def _refuse_new_species(table: Table, layout: Layout, new: list[str]) -> None:
    if layout.shape not in ("wide", "columns") and not layout.culture_of_column:
        return
    for name in new:
        if name == table.origin or not table.columns[name].looks_numeric or is_time(name):
            continue
        if any(has_role(name, role) for role in _NO_SPECIES) and name.lower() != "x":
            continue
        if any(species_part(name, role) for role in ("se", "sd")) or name == "n":
            continue
        place = f"{table.name}, column {quoted(name)}"
        species = species_part(name, "initial") or species_part(name, "final") or name
        fitted = cast(Experiment, layout.like).species
        if match(species, fitted):
            raise InputError(
                f"{place}: the table that was fitted has no such column. Name the columns as "
                f"there: {layout.in_words}."
            )
        raise unknown_species(place, species, fitted)


def _require(table: Table, columns: tuple[str, ...]) -> None:
    if missing := [name for name in columns if name and name not in table.columns]:
        raise InputError(
            f"{table.name} has no column {quoted(missing[0])}. Lay it out as the table that was "
            f"fitted. Its columns are {listing(table.columns)}."
        )


def _interval(table: Table, layout: Layout, fitted: Experiment, new: list[str]) -> str | float:
    if isinstance(layout.dt, str) and layout.dt in table.columns:
        return layout.dt
    if layout.design == "response" and (own := with_role(new, "dt")):
        return own[0]
    if not isinstance(layout.dt, str) or not isinstance(fitted, Response):
        return layout.dt
    if np.ptp(fitted.dt) > 0:
        _require(table, (layout.dt,))
    return fitted.step
