"""Recognise the columns of a series."""

import re
from collections import Counter

import pandas as pd

from isocline.data.layouts.bookkeeping import species_only
from isocline.data.layouts.chronology import ONE_TIME_COLUMN
from isocline.data.layouts.cultures import culture_labels
from isocline.data.layouts.layout import (
    Layout,
    culture_columns,
    free_columns,
    only_one,
    species_column,
    species_names,
)
from isocline.data.layouts.vocabulary import (
    has_role,
    is_time,
    names_a_culture,
    species_part,
    time_unit,
    with_role,
)
from isocline.data.options.catalogue import Options
from isocline.data.tables.conditions import parse_conditions
from isocline.data.tables.table import Table
from isocline.data.tables.times import holds_dates
from isocline.data.wording import flag, listing, match, quoted
from isocline.errors import InputError


def series_layout(table: Table, options: Options) -> Layout | None:
    """None if there is no column of times, or none of counts."""
    free = free_columns(table, options)
    time = _time_column(table, options, free)
    if not time:
        return None
    culture = culture_columns(table, options)
    if "columns" in options:
        return _column_per_culture(table, options, time, culture)

    conditions = [one for key in ("alone", "together", "where") for one in options.get(key, ())]
    filters = parse_conditions(table, conditions, "where")
    taken = {time, *culture, *(one.column for one in filters if one.sign == "=")}
    counts = table.find_all(options.get("counts", ()), "counts")
    species = species_column(table, options) if len(counts) < 2 else ""
    if len(counts) > 1 and "species_column" in options:
        raise InputError("With --species-column, --counts takes one column.")
    if not counts:
        candidates = [name for name in free if name not in taken and name != species]
        groups = culture + table.find_all(options.get("block", ()), "block")
        if "by" in options:
            groups += (table.find(options["by"], "by"),)
        counts = _count_columns(table, candidates, groups, long=bool(species))
    if not counts:
        return None
    if species:
        return Layout(
            "series", "long", species_column=species, culture=culture, time=time, counts=counts
        )
    names = species_names(options, counts, "count")
    return Layout("series", "wide", names=names, culture=culture, time=time, counts=counts)


def _time_column(table: Table, options: Options, free: list[str]) -> str:
    if "time" in options:
        return table.find(options["time"], "time")
    candidates = [name for name in free if is_time(name) or holds_dates(table, name)]
    varying = [name for name in candidates if len(table.values(name)) > 1]
    if len({time_unit(name) for name in varying} - {""}) > 1:
        raise InputError(
            f"{table.name}: which column holds the time? If {listing(varying)} give it only "
            f"together, {ONE_TIME_COLUMN}. If one is enough, give "
            + " or ".join(flag("time", name) for name in varying[:4])
            + "."
        )
    return only_one(table, varying or candidates, "the time", "time")


def _count_columns(
    table: Table, candidates: list[str], groups: tuple[str, ...], *, long: bool
) -> tuple[str, ...]:
    numeric = [
        name
        for name in candidates
        if table.columns[name].looks_numeric and not is_time(name) and not holds_dates(table, name)
    ]
    plausible = [name for name in numeric if _may_be_counts(table, name)]
    bare = with_role(numeric, "count")
    if not (long and bare):
        plausible = species_only(table, {name: (name,) for name in plausible}, "--counts")
    if long:
        plausible = [name for name in plausible if not _is_fixed(table, name, groups)]
        named = bare or [name for name in numeric if name.lower() in ("n", "value")] or plausible
        return (only_one(table, named, "the counts", "counts"),) if named else ()
    if fixed := [name for name in plausible if _is_fixed(table, name, groups)]:
        plausible = [name for name in plausible if name not in fixed]
        table.note(
            f"Not taken for a species, since it never changes within a culture: {listing(fixed)}. "
            "To choose the species' columns, give --counts."
        )
    marked = [name for name in plausible if species_part(name, "count") and name not in bare]
    if bare or marked:
        chosen = marked or [only_one(table, bare, "the counts", "counts")]
        if doubtful := [name for name in plausible if name not in chosen + bare]:
            raise InputError(
                f"{table.name}: {listing(chosen)} must be counts, but what about "
                f"{listing(doubtful)}? Give {flag('counts', *chosen)} to leave it out, or "
                f"{flag('counts', *chosen, *doubtful)} if each is a species."
            )
        plausible = chosen
    _refuse_nameless(table)
    _refuse_cultures_as_species(table, plausible)
    return tuple(plausible)


def _may_be_counts(table: Table, name: str) -> bool:
    if any(has_role(name, role) for role in ("grouping", "culture", "se", "sd", "dt")):
        return False
    if species_part(name, "se") or species_part(name, "sd"):
        return False
    if name.lower() == "x":  # a species, unless it is the row number that R adds
        return table.values(name) != [str(row + 1) for row in table.rows]
    return not has_role(name, "other")


def _is_fixed(table: Table, name: str, groups: tuple[str, ...]) -> bool:
    """One value throughout each culture is a condition, such as its food, and not a count."""
    cultures, _ = culture_labels(table, groups)
    pairs = pd.DataFrame({"culture": cultures, "value": table.codes(name)})[~table.missing(name)]
    count = pairs["culture"].nunique()
    absent = set(table.values(name)) <= {"0", "0.0", "0,0"}
    return not absent and len(pairs) >= 3 * count and len(pairs.drop_duplicates()) == count


def _refuse_nameless(table: Table) -> None:
    """Only a first column is nameless by custom: it numbers the rows."""
    for name, column in list(table.columns.items())[1:]:
        if not column.named and column.looks_numeric:
            raise InputError(
                f"{table.name}: {quoted(name)} holds numbers but has no name. Name it if it is a "
                "species, or list the species' columns with --counts."
            )


def _refuse_cultures_as_species(table: Table, counts: list[str]) -> None:
    """'A alone, A mixed' or 'A_1, A_2, B_1, B_2' would pass for one culture of many species."""
    stems = Counter(found[1] for name in counts if (found := re.fullmatch(r"(.*\D)\d+", name)))
    numbered = sum(count > 1 for count in stems.values()) > 1
    if len(counts) > 1 and (numbered or any(map(names_a_culture, counts))):
        raise InputError(
            f"{table.name}: are {listing(counts, 12)} all species in one culture? Their names "
            "suggest a column per culture and species. If so, say which is which in a study.toml, "
            "with a table for each culture:\n"
            f'  data = "{table.name}"\n'
            "  [columns.first]\n"
            f'  "species name" = "{counts[0]}"\n'
            f"If they did all grow together, give {flag('counts', *counts[:12])}."
        )


def _column_per_culture(
    table: Table, options: Options, time: str, culture: tuple[str, ...]
) -> Layout:
    for other in ("counts", "species_column", "names"):
        if other in options:
            raise InputError(f"The option columns names each species' column: leave out {other}.")
    cultures: list[str] = []
    names: list[str] = []
    counts: list[str] = []
    for label, members in options["columns"].items():
        for species, column in members.items():
            cultures.append(label)
            names.append(match(species, dict.fromkeys(names)) or species)
            counts.append(table.find(column, "columns"))
    return Layout(
        "series",
        "columns",
        names=tuple(names),
        culture=culture,
        time=time,
        counts=tuple(counts),
        culture_of_column=tuple(cultures),
    )
