"""Columns that are turned into rows: one for each census, or for each replicate in a sheet."""

import re
from dataclasses import replace

import numpy as np

from isocline.data.files.cells import Column
from isocline.data.files.table import Table
from isocline.data.files.times import is_date
from isocline.data.guess.series_columns import may_be_counts
from isocline.data.options.catalogue import RESPONSE_OPTIONS
from isocline.data.reshape.cells import cells_of, melted, with_rows
from isocline.data.vocabulary import (
    ROLES,
    has_role,
    is_time,
    mentions_role,
    species_part,
    time_unit,
    with_role,
    words,
)
from isocline.data.wording import listing, match, quoted

_NUMBERED = re.compile(r"(\D*)(\d+(?:[.,]\d+)?(?:[eE][+-]\d+)?)(\D*)")
_FEWEST = 3


def with_row_per_census(table: Table, fewest: int = _FEWEST) -> Table:
    """The same table unless its headings are times, and no column is."""
    if table.options.keys() & {"time", "counts", "columns", "replicates", *RESPONSE_OPTIONS}:
        return table
    unit, times = _headings(table, fewest)
    rest = {name: column for name, column in table.columns.items() if name not in times}
    if not times or any(_is_time_or_start(table, name) for name in rest):
        return table
    # In a table turned on its side, the corner names the headings, and the rows are species.
    corner = next((name for name in rest if is_time(name) and not with_role(rest, "species")), "")
    columns = {"species" if name == corner else name: each for name, each in table.columns.items()}
    taken = [name for name in rest if name != corner]
    time, count = (_free_name(x, taken) for x in (unit or time_unit(corner) or "time", "count"))
    turned = melted(replace(table, columns=columns), times, time, count)
    turned.note(
        f"The columns {listing(times, 6)} were read as censuses: their names became the column "
        f"{quoted(time)}, and their cells the column {quoted(count)}.",
        "census-columns",
    )
    if strays := _strays(table, list(times)):
        turned.doubt(
            f"the numbers in {listing(strays, 6)} stand with the censuses, but were not "
            "read as one. If they are, name the column as the others are named.",
            "stray-census",
        )
    return turned


def _strays(table: Table, censuses: list[str]) -> list[str]:
    """Columns of numbers among or beside the censuses, whose names explain nothing."""
    names = list(table.columns)
    return [
        name
        for name in names[max(names.index(censuses[0]) - 1, 0) : names.index(censuses[-1]) + 2]
        if name not in censuses and table.columns[name].looks_numeric and not has_role(name, *ROLES)
    ]


def _headings(table: Table, fewest: int) -> tuple[str, dict[str, str]]:
    """The unit, and each census column's time as text. Empty if there are none."""
    dates = {name: name for name in table.columns if is_date(name)}
    if len(dates) >= fewest:
        return "", dates
    by_stem: dict[str, dict[str, str]] = {}
    for name, column in table.columns.items():
        if column.named and (found := _NUMBERED.fullmatch(name)):
            stem = f"{found[1]} {found[3]}".strip(" _")
            by_stem.setdefault(stem, {})[name] = found[2]
    numbered = [(stem, times) for stem, times in by_stem.items() if len(times) >= fewest]
    if len(numbered) != 1:
        return "", {}
    stem, times = numbered[0]
    stem = species_part(stem, "count") or stem
    letters = "".join(words(stem))
    if len(letters) > 1:
        timed = is_time(stem) or (bool(time_unit(stem)) and len(words(stem)) == 1)
    else:  # T1, T2, T3 are as often tanks or treatments
        labels = list(times.values()) == [str(n + 1) for n in range(len(times))]
        timed = letters in ("", "x", "t", "d", "h") and not labels
    return (time_unit(stem), times) if timed else ("", {})


def _is_time_or_start(table: Table, name: str) -> bool:
    """Beside a column of starting densities, the numbered ones are not all the censuses."""
    named = is_time(name) or mentions_role(name, "initial")
    return named and table.columns[name].looks_numeric


def _free_name(name: str, taken: list[str]) -> str:
    while match(name, taken):
        name += " (census)"
    return name


def with_monocultures_stacked(table: Table) -> Table:
    """The table with each such replicate as rows of its own, in its species' column."""
    if not table.origin or table.options.keys() & {"replicates", "columns", "species_column"}:
        return table
    origins = table.labels(table.origin)
    filled = {
        name: set(origins[~table.missing(name)])
        for name, column in table.columns.items()
        if column.named and column.looks_numeric and name != table.origin
        if may_be_counts(table, name) and not is_time(name)
    }
    # With several workbooks, a sheet's label begins with its file's.
    titles = {label: label.rpartition(", ")[2] for label in table.values(table.origin)}
    named = {label: name for label, title in titles.items() if (name := match(title, filled))}
    mixed = set().union(*(filled[name] for name in named.values()))
    if not named or mixed & set(named):
        return table
    wells = [name for name in filled if filled[name] & set(named) and not filled[name] & mixed]
    if not wells or any(match(name, table.options.get("counts", ())) for name in wells):
        return table
    alone = {label for name in wells for label in filled[name]}
    species = {label: named.get(label, titles[label]) for label in titles if label in alone}
    if any(name in table.columns and name not in named.values() for name in species.values()):
        return table
    stacked = _stacked(table, species, wells)
    stacked.note(
        f"In the sheets or files named after {listing(species.values(), 8)}, the columns "
        f"{listing(wells, 8)} were read as replicate cultures of that species alone.",
        "replicate-columns",
    )
    return stacked


def _stacked(table: Table, species: dict[str, str], wells: list[str]) -> Table:
    origins = table.labels(table.origin)
    parts = [
        (label, well, rows)
        for label in table.values(table.origin)
        for rows in [np.flatnonzero(origins == label)]
        for well in (wells if label in species else [""])
    ]
    order = np.concatenate([rows for _, _, rows in parts])
    moved = {name: cells_of(table, name)[order] for name in table.columns if name not in wells}
    start, counts = 0, {well: cells_of(table, well) for well in wells}
    for label, well, rows in parts:
        own = slice(start, start := start + len(rows))
        if well:
            column = moved.setdefault(species[label], np.full(len(order), "", dtype=object))
            column[own] = counts[well][rows]
            moved[table.origin][own] = f"{label}, {well}"
    unnamed = {name for name, column in table.columns.items() if not column.named}
    columns = {name: Column(moved[name], named=name not in unnamed) for name in moved}
    return with_rows(table, order, columns)
