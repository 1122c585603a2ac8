"""Tables whose columns are turned into rows: a plate's wells, samples, censuses or replicates."""

import re
from dataclasses import replace
from itertools import pairwise, zip_longest

import numpy as np
import pandas as pd

from isocline.cautions import Caution
from isocline.data.files.cells import Cell, Column, Grid, Row, as_text, is_number, is_word
from isocline.data.files.header import find_table
from isocline.data.files.table import Table
from isocline.data.files.times import is_date
from isocline.data.guess.series_columns import may_be_counts
from isocline.data.hints import Evident
from isocline.data.options.catalogue import RESPONSE_OPTIONS
from isocline.data.reshape.cells import melted, with_rows
from isocline.data.vocabulary import (
    FEWEST_WELLS,
    READING,
    ROLES,
    WELL,
    has_role,
    is_time,
    mentions_role,
    species_part,
    time_unit,
    with_role,
    words,
)
from isocline.data.wording import flag, listing, match, quoted
from isocline.errors import InputError

# An instrument's preamble, or the labels of the samples, end within this many rows.
_WITHIN = 100
_NUMBERED = re.compile(r"(\D*)(\d+(?:[.,]\d+)?(?:[eE][+-]\d+)?)(\D*)")
_FEWEST = 3


def find_grid(rows: list[Row], name: str, delimiter: str | None) -> Grid:
    if key := _key(rows):
        return key
    notes = []
    if block := _on_its_side(rows):
        columns = enumerate(zip_longest(*(cells for _, cells in block), fillvalue=""), 1)
        turned = [(place, list(cells)) for place, cells in columns if cells.count("") < len(cells)]
        grid = find_table(turned, name, None)
        notes.append("Each column was read as a sample, so 'line 5' means the fifth column.")
    else:
        block = _plate(rows) or rows
        grid = find_table(block, name, delimiter)
    if len(block) < len(rows):
        notes.append(f"Only the lines {block[0][0]} to {block[-1][0]} were read, as the table.")
    grid.notes.extend(Caution(note, "file") for note in notes)
    return grid


def _is_time_cell(cell: Cell) -> bool:
    return is_number(cell) or is_date(str(cell)) or bool(re.fullmatch(r"[\d.]+(:\d\d)+", str(cell)))


def _on_its_side(rows: list[Row]) -> list[Row]:
    """The rows of a table with a sample in each column: one of them holds the samples' times."""
    for place, (_, (title, *cells)) in enumerate(rows[:_WITHIN]):
        times = [cell for cell in cells if cell != ""]
        if len(times) < 3 or not is_time(str(title)) or not all(map(_is_time_cell, times)):
            continue
        wide = (at for at, (_, row) in enumerate(rows) if len(row) - row.count("") > len(times) / 2)
        last = max(at for at, (_, row) in enumerate(rows) if any(map(_is_time_cell, row[1:])))
        block = rows[(first := next(wide)) : last + 1]
        titles = [row[0] for _, row in block]
        # Times that head the table, each once, are a column per census.
        censuses = first == place and len(set(times)) == len(times)
        named = len(set(titles)) == len(titles) and all(map(is_word, titles[1:]))
        return block if named and last > place and not censuses else []
    return []


def _plate(rows: list[Row]) -> list[Row]:
    """From the names of the wells to the last reading: no preamble, and no trailer."""
    for first, (_, header) in enumerate(rows[:_WITHIN]):
        clocks = [at for at, cell in enumerate(header) if is_time(str(cell))]
        if clocks and sum(bool(WELL.fullmatch(str(cell))) for cell in header) >= FEWEST_WELLS:
            for last, ((before, _), (line, cells)) in enumerate(pairwise(rows[first:]), first + 1):
                timed = any(map(_is_time_cell, cells[clocks[0] :][:1]))
                if line > before + 1 and last > first + 2 and not timed and cells != header:
                    return rows[first:last]
            return rows[first:]
    return []


def _key(rows: list[Row]) -> Grid | None:
    """What each well holds, as a list with no column names or as a map of the plate."""
    entries = [(line, cells[0], cells[1]) for line, cells in rows if len(cells) > 1]
    numbers = [as_text(cell) for cell in rows[0][1][1:] if cell != ""] if rows else []
    if len(numbers) > 2 and numbers == [str(place + 1) for place in range(len(numbers))]:
        entries = [
            (line, f"{cells[0]}{number}", cell)
            for line, cells in rows[1:]
            for number, cell in zip(numbers, cells[1:], strict=False)
        ]
    elif len(entries) < len(rows) or any(cell != "" for _, cells in rows for cell in cells[2:]):
        return None
    if not entries or not all(WELL.fullmatch(str(well)) for _, well, _ in entries):
        return None
    lines, wells, contents = zip(*entries, strict=True)
    key = Grid(["well", "content"], [wells, contents], list(lines))
    return key if any(map(is_word, contents)) else None


def with_key(table: Table) -> Table:
    """The same table, unless one of its files or sheets has wells and no times: that is a key."""
    clocks = [name for name in table.columns if is_time(name) or name == table.options.get("time")]
    well = next((name for name in table.columns if _holds_wells(table, name)), "")
    if not (table.origin and clocks and well):
        return table
    origins = table.labels(table.origin)
    in_key = ~np.isin(origins, origins[~np.all([table.missing(one) for one in clocks], axis=0)])
    if not in_key.any() or table.missing(well)[in_key].any():
        return table
    key, readings = table.take(in_key), table.take(~in_key)
    labels = [name for name in table.columns if readings.missing(name).all() and key.values(name)]
    labels = [name for name in labels if name != well]
    wells = pd.Index(map(_standard, key.labels(well)))
    key.refuse(wells.duplicated(), well, "is in the key twice. Give one plate and its key.")
    columns = {name: name for name in table.columns if WELL.fullmatch(name)}
    if well_columns := bool(columns) and not readings.values(well):
        kept = {name: table.columns[name] for name in (table.origin, *clocks, *columns)}
        readings = melted(replace(readings, columns=kept), columns, well, READING)
    places = wells.get_indexer(list(map(_standard, readings.labels(well))))
    filled = np.any([~key.missing(name) for name in labels], axis=0) if labels else wells == ""
    rows = np.flatnonzero((places >= 0) & filled[places])
    if not len(rows):
        raise InputError(f"{table.name}: the key does not say what any well that was read holds.")
    joined = {name: column.take(readings.rows[rows]) for name, column in readings.columns.items()}
    joined |= {name: key.columns[name].take(key.rows[places[rows]]) for name in labels}
    plate = replace(with_rows(readings, rows, joined), headings={})
    if len(readings.values(table.origin)) == 1:
        del joined[table.origin]
        plate = replace(plate, origin="")
    plate.notes[:] = [note for note in plate.notes if getattr(note, "code", "") != "stacked"]
    unused = len(readings.values(well)) - len(plate.values(well))
    plate.note(
        f"{listing(key.values(table.origin))} was read as the key to the wells. It leaves "
        f"{unused:,} of them empty, and those were left out.",
        "plate-key",
    )
    chosen = table.options.keys() & {"by", "covariate", "block", "culture", "species_column"}
    if well_columns and len(labels) == 1 and not chosen and len(plate.values(labels[0])) > 1:
        note = f"The wells were grouped by {quoted(labels[0])}, as with {flag('by', labels[0])}."
        raise Evident(note, "plate-key", by=labels[0])
    return plate


def _holds_wells(table: Table, name: str) -> bool:
    labels = table.columns[name].labels
    return any(labels) and all(WELL.fullmatch(label) for label in labels if label)


def _standard(well: str) -> str:
    """'b02' is B2."""
    return WELL.sub(r"\1\2", well).upper()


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
    cells = pd.DataFrame({name: table.cells(name) for name in table.columns}, dtype=object)
    cells = cells.reindex(columns=list(dict.fromkeys([*cells, *species.values()])), fill_value="")
    parts = []
    for label, rows in cells.groupby(table.labels(table.origin), sort=False):
        for well in wells if label in species else [""]:
            parts.append(part := rows.drop(columns=wells))
            if well:
                part[species[label]], part[table.origin] = rows[well], f"{label}, {well}"
    moved = pd.concat(parts)
    unnamed = {name for name, column in table.columns.items() if not column.named}
    columns = {name: Column(moved[name], named=name not in unnamed) for name in moved}
    return with_rows(table, moved.index.to_numpy(), columns)
