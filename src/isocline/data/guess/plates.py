"""A plate's export and its key, and any table that has a sample in each column."""

import re
from dataclasses import replace
from itertools import pairwise, zip_longest

import numpy as np
import pandas as pd

from isocline.cautions import Caution
from isocline.data.files.cells import Cell, Grid, Row, as_text, is_number, is_word
from isocline.data.files.header import find_table
from isocline.data.files.table import Table
from isocline.data.files.times import is_date
from isocline.data.hints import Evident
from isocline.data.reshape.cells import melted, with_rows
from isocline.data.vocabulary import FEWEST_WELLS, READING, WELL, is_time
from isocline.data.wording import flag, listing, quoted
from isocline.errors import InputError

# An instrument's preamble, or the labels of the samples, end within this many rows.
_WITHIN = 100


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
    return (
        Grid(["well", "content"], [wells, contents], list(lines))
        if any(map(is_word, contents))
        else None
    )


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
