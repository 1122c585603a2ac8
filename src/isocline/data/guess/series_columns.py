"""Recognise the columns of a series."""

from dataclasses import replace

import numpy as np
import pandas as pd

from isocline.data.files.conditions import parse_conditions
from isocline.data.files.table import Table
from isocline.data.files.times import holds_dates
from isocline.data.guess.chronology import ONE_TIME_COLUMN
from isocline.data.guess.columns import (
    culture_columns,
    free_columns,
    only_one,
    species_column,
    species_names,
)
from isocline.data.guess.count_columns import count_columns, is_fixed
from isocline.data.guess.culture_columns import alone_and_mixed
from isocline.data.hints import Question
from isocline.data.layout import UNNAMED, Layout, given_names
from isocline.data.options.catalogue import Options
from isocline.data.vocabulary import is_time, time_unit
from isocline.data.wording import flag, listing, match, quoted
from isocline.errors import InputError


def series_layout(table: Table, options: Options) -> Layout | None:
    """None if there is no column of times, or none of counts."""
    free = free_columns(table, options)
    time = _time_column(table, options, free)
    if not time:
        return None
    culture = culture_columns(table, options)
    vessel = _seen_once(table, culture, time) if options.get("harvested") else ()
    culture = tuple(name for name in culture if name not in vessel)
    layout = Layout("series", "wide", culture=culture, vessel=vessel, time=time)
    if "total" in options:
        layout = replace(layout, total=table.find(options["total"], "total"))
    if "columns" in options:
        return _column_per_culture(table, options, layout)
    if "replicates" in options:
        return _column_per_replicate(table, options, layout)

    conditions = [one for key in ("alone", "together", "where") for one in options.get(key, ())]
    filters = parse_conditions(table, conditions, "where")
    taken = {*layout.used, *(one.column for one in filters if one.sign == "=")}
    counts = table.find_all(options.get("counts", ()), "counts")
    spare = [name for name in free if name not in taken]
    groups = culture + table.find_all(options.get("block", ()), "block")
    covariates = table.find_all(options.get("covariate", ()), "covariate")
    groups += tuple(name for name in covariates if name != time)
    if "by" in options:
        groups += (table.find(options["by"], "by"),)
    if long := _side_by_side(table, options, layout, spare, groups):
        return long
    species = species_column(table, options) if len(counts) < 2 else ""
    if len(counts) > 1 and "species_column" in options:
        raise InputError(
            "With --species-column, --counts takes one column. For columns that are each a culture "
            "of the row's species, give --replicates."
        )
    if not counts:
        candidates = [name for name in spare if name != species]
        counts = count_columns(table, candidates, groups, time, long=bool(species))
    if not counts:
        return None
    if species:
        return replace(layout, shape="long", species_column=species, counts=counts)
    names = () if "species_from" in options else species_names(options, counts, "count")
    return replace(layout, names=names, counts=counts)


def _seen_once(table: Table, columns: tuple[str, ...], time: str) -> tuple[str, ...]:
    """The columns whose every label belongs to one time."""
    times = pd.Series(table.labels(time))
    return tuple(name for name in columns if times.groupby(table.labels(name)).nunique().max() == 1)


def _side_by_side(
    table: Table, options: Options, layout: Layout, spare: list[str], groups: tuple[str, ...]
) -> Layout | None:
    """A row per species, with its count alone beside its count in the mixture."""
    counts = table.find_all(options.get("counts", ()), "counts")
    numeric = [name for name in (*counts, *spare) if table.columns[name].looks_numeric]
    alone, mixed = alone_and_mixed(table, numeric)
    chosen = counts or (alone, mixed)
    if not alone or alone not in chosen or not set(chosen) <= {alone, mixed}:
        return None
    species = species_column(table, options)
    if not species or "together" in options or is_fixed(table, mixed, groups, layout.time):
        return None
    table.note(
        f"Going by their names, {quoted(alone)} holds each species grown alone, and "
        f"{quoted(mixed)} the species grown together.",
        "culture-columns",
    )
    return replace(
        layout,
        shape="long",
        species_column=species,
        counts=chosen,
        culture_of_column=tuple("alone" if name == alone else "mixture" for name in chosen),
        apart=(alone,),
    )


def _time_column(table: Table, options: Options, free: list[str]) -> str:
    if "time" in options:
        return table.find(options["time"], "time")
    candidates = [name for name in free if is_time(name) or holds_dates(table, name)]
    ages = filter(is_time, table.find_all(options.get("covariate", ()), "covariate"))
    candidates = candidates or list(ages)
    varying = [name for name in candidates if len(table.values(name)) > 1]
    if len({time_unit(name) for name in varying} - {""}) > 1:
        raise Question(
            f"{table.name}: which column holds the time? If {listing(varying)} give it only "
            f"together, {ONE_TIME_COLUMN}. If one is enough, give "
            + " or ".join(flag("time", name) for name in varying[:4])
            + "."
        )
    return only_one(table, varying or candidates, "the time", "time") or _unnamed_time(table)


def _unnamed_time(table: Table) -> str:
    """A nameless first column numbers the rows, unless it starts again after each blank row."""
    name, column = next(iter(table.columns.items()))
    if column.named:
        return ""
    values = table.glance(name)
    steps = np.diff(values)
    starts, rises = np.flatnonzero(np.r_[True, steps <= 0]), steps[steps > 0].round(6)
    regular = np.isfinite(values).all() and len(set(rises)) <= max(1, len(rises) / 2)
    runs = (np.diff(starts, append=len(values)) > 1).all() and (values[starts] == values[0]).all()
    if not (regular and runs and len(starts) > 1 and np.diff(table.pieces())[steps <= 0].all()):
        return ""
    table.note(
        "The nameless first column was read as the time, since it starts again with each run.",
        "unnamed-time",
    )
    return name


def _column_per_replicate(table: Table, options: Options, layout: Layout) -> Layout:
    counts = table.find_all(options["replicates"], "replicates")
    layout = replace(layout, counts=counts, culture_of_column=counts)
    if species := species_column(table, options):
        # Well A of one species' sheet is not well A of another's.
        apart = counts if species == table.origin else ()
        return replace(layout, shape="long", species_column=species, apart=apart)
    name = counts[0] if counts[0] in table.repeated_names else UNNAMED
    names = given_names(options, [name]) if "names" in options else (name,)
    return replace(layout, shape="columns", names=names * len(counts))


def _column_per_culture(table: Table, options: Options, layout: Layout) -> Layout:
    cultures: list[str] = []
    names: list[str] = []
    counts: list[str] = []
    for label, members in options["columns"].items():
        for species, column in members.items():
            cultures.append(label)
            names.append(match(species, dict.fromkeys(names)) or species)
            counts.append(table.find(column, "columns"))
    return replace(
        layout,
        shape="columns",
        names=tuple(names),
        counts=tuple(counts),
        culture_of_column=tuple(cultures),
    )
