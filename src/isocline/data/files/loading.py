"""Files, their sheets or a DataFrame to one table."""

import hashlib
import io
import zipfile
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from isocline.cautions import Caution
from isocline.data.files.cells import GUARD, Cell, Column, Grid, Row, as_text, native_cell
from isocline.data.files.header import find_table
from isocline.data.files.limits import check_size, check_unpacked
from isocline.data.files.opening import decode, read_bytes, readable, split_rows
from isocline.data.files.r_files import SUFFIXES, r_grids
from isocline.data.files.table import Table
from isocline.data.files.workbooks.sheet import Rows, holds_numbers, rows_of
from isocline.data.hints import Hint, Question
from isocline.data.options.catalogue import Options
from isocline.data.vocabulary import time_unit
from isocline.data.wording import fold, listing, match, pick, printable, quoted
from isocline.errors import InputError

# Finds the table among some rows, given their place and their delimiter.
Finder = Callable[[list[Row], str, str | None], Grid]
_WORKBOOKS = _ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def load_files(
    paths: Sequence[Path], options: Options, find: Finder = find_table
) -> tuple[Table, str]:
    """The table, and the SHA-256 of its file or, for several, of their hashes."""
    names = [printable(path.name) for path in paths]
    labels = [printable(path.stem) for path in paths]
    if len(set(map(fold, labels))) < len(labels):
        labels = [printable(str(path)) for path in paths]
    grids: dict[str, Grid] = {}
    hashes: dict[str, str] = {}
    notes, delimiters = [], set()
    for path, name, label in zip(paths, names, labels, strict=True):
        content = read_bytes(path)
        if (digest := hashlib.sha256(content).hexdigest()) in hashes:
            raise InputError(f"{hashes[digest]} and {name} hold the same data. Give only one.")
        hashes[digest] = name
        sheets, delimiter, remarks = _grids(content, name, options, find)
        delimiters.add(delimiter)
        if len(paths) == 1:
            grids, notes = sheets, remarks
            continue
        notes += [remark.reworded(f"{name}: {remark}") for remark in remarks]
        for title, grid in sheets.items():
            grids[f"{label}, {title}" if len(sheets) > 1 else label] = grid
        check_size(listing(names, 3), rows=sum(len(grid.lines) for grid in grids.values()))

    name = listing(names, 3, quote=False)
    # Of files in several styles, assume as little about the decimal mark as of one with semicolons.
    delimiter = delimiters.pop() if len(delimiters) == 1 else ";"
    if len(grids) == 1:
        table = _table(next(iter(grids.values())), name, delimiter, options)
    else:
        grid = stack(grids, "sheet" if len(paths) == 1 else "file", name)
        table = replace(_table(grid, name, delimiter, options), origin=grid.names[-1])
    table.notes[:0] = notes
    whole = hashlib.sha256("".join(hashes).encode()).hexdigest()
    return table, digest if len(paths) == 1 else whole


def load_frame(frame: pd.DataFrame, options: Options) -> tuple[Table, str]:
    """The table and a SHA-256 of its names and cells. Rows are counted from 0, as by `iloc`."""
    name = "the DataFrame"
    check_size(name, rows=len(frame), columns=frame.shape[1])
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
        repeats = all(level in frame.columns for level in frame.index.names)
        frame = frame.reset_index(drop=repeats, allow_duplicates=True)
    names = [
        " ".join(as_text(native_cell(level)) for level in levels).strip()
        for levels in (key if isinstance(key, tuple) else (key,) for key in frame.columns)
    ]
    columns = [tuple(map(native_cell, column.tolist())) for _, column in frame.items()]
    table = _table(Grid(names, columns, list(range(len(frame)))), name, None, options)
    filled = np.any([~table.missing(column) for column in table.columns], axis=0)
    return table.take(filled), hashlib.sha256(repr((names, columns)).encode()).hexdigest()


def _grids(
    content: bytes, name: str, options: Options, find: Finder
) -> tuple[dict[str, Grid], str | None, list[Caution]]:
    """A file's tables by sheet, its delimiter and notes. Only R's are known by their suffix."""
    if name.lower().endswith(SUFFIXES):
        with readable(name, "R data file", "In R, save the table alone, with write.csv"):
            return r_grids(content, name, options.get("sheet")), None, []
    if not content.startswith(_WORKBOOKS):
        text, notes = decode(content, name, options.get("encoding"))
        rows, delimiter = split_rows(text, name)
        if "sheet" in options:
            unused = "The option sheet was not used, since the file is not a workbook."
            notes.append(Caution(unused, "no-sheets"))
        return {"": find(rows, name, delimiter)}, delimiter, notes
    kind = ".xlsx, .xls or .ods workbook, or has a password"
    with readable(name, kind, "Save the table again as .xlsx or CSV"):
        sheets, notes = _chosen_sheets(content, name, options.get("sheet"))
    grids = {}
    for title, (rows, remarks) in sheets.items():
        place = f"{name}, sheet {quoted(title)}," if len(sheets) > 1 else name
        grids[title] = find(rows, place, None)
        grids[title].notes[:0] = remarks
    return grids, None, notes


def _table(grid: Grid, name: str, delimiter: str | None, options: Options) -> Table:
    columns: dict[str, Column] = {}
    names = [GUARD.sub("", title) for title in grid.names]
    for position, (title, cells) in enumerate(zip(names, grid.columns, strict=True), 1):
        named = bool(title) and not title.startswith("Unnamed: ")
        column = Column(cells, named=named, unit=time_unit(grid.units.get(title, "")))
        if column.named or not column.missing.all():
            title = title or f"column {position}"
            columns[f"{title} (column {position})" if title in columns else title] = column
    if not columns or not grid.lines:
        raise InputError(f"There are no data in {name}.")
    return Table(
        name,
        columns,
        lines=np.array(grid.lines, dtype=np.intp),
        rows=np.arange(len(grid.lines)),
        delimiter=delimiter,
        options=options,
        repeated_names=frozenset(title for title, n in Counter(names).items() if n > 1),
        notes=list(grid.notes),
    )


def stack(grids: Mapping[str, Grid], kind: str, name: str) -> Grid:
    """Columns are matched by name. A last column, named after `kind`, holds each grid's label."""
    keyed = {label: _keyed(grid) for label, grid in grids.items()}
    names: dict[tuple[str, int], str] = {}
    units: dict[str, str] = {}
    for label, grid in grids.items():
        for key, title in zip(keyed[label], grid.names, strict=True):
            first, unit = names.setdefault(key, title), grid.units.get(title)
            if unit and units.setdefault(first, unit) != unit:
                raise InputError(
                    f"{name}: {quoted(title)} is in {unit} in {quoted(label)}, but in "
                    f"{units[first]} before that. Save every {kind} with one unit."
                )
    lines = [line for grid in grids.values() for line in grid.lines]
    check_size(name, rows=len(lines), columns=len(names))

    blanks = {label: ("",) * len(grid.lines) for label, grid in grids.items()}
    columns = [
        tuple(cell for label in grids for cell in keyed[label].get(key, blanks[label]))
        for key in names
    ]
    columns.append(tuple(label for label, grid in grids.items() for _ in grid.lines))
    heading = kind
    while (heading, 1) in names:
        heading = f"source {heading}"

    joined = f"The {kind}s {listing(grids, 6)} were read as one table, with a column "
    notes = [Caution(f"{joined}{quoted(heading)} that names them.", "stacked")]
    partial = [names[key] for key in names if not all(key in each for each in keyed.values())]
    if partial := [title for title in partial if title]:
        blank = f"Taken as blank where a {kind} has no such column: {listing(partial, 8)}."
        notes.append(Caution(blank, "stacked"))
    for label, grid in grids.items():
        notes += [note.reworded(f"{note[:-1]} (in {quoted(label)}).") for note in grid.notes]
    return Grid([*names.values(), heading], columns, lines, notes, units)


def _keyed(grid: Grid) -> dict[tuple[str, int], tuple[Cell, ...]]:
    """Columns with one name, or with none, are told apart by their order."""
    seen: Counter[str] = Counter()
    columns = {}
    for title, cells in zip(map(fold, grid.names), grid.columns, strict=True):
        seen[title] += 1
        columns[title, seen[title]] = cells
    return columns


def _chosen_sheets(
    content: bytes, name: str, wanted: str | None
) -> tuple[dict[str, Rows], list[Caution]]:
    """The sheets to read, and a note of them if there was a choice."""
    book = _open(content, name)
    titles = list(book.visible)
    chosen = [title for title in titles if book.visible[title]] or titles[:1]
    if wanted and (fold(wanted) != "all" or match(wanted, titles)):
        chosen = [pick(wanted, titles, f"{name} has no sheet {quoted(wanted)}", "Its sheets are")]
    read = dict(zip(chosen, map(rows_of, book.sheets(chosen)), strict=True))
    tables = [title for title in chosen if holds_numbers(read[title][0])] or chosen[:1]
    sheets = {title: read[title] for title in tables}
    if len(sheets) > 1 and wanted is None:
        raise Question(
            f"{name} has tables on the sheets {listing(sheets, 12)}. Which one? Give --sheet NAME, "
            "or --sheet all.",
            Hint("If the sheets are cultures of one experiment", sheet="all"),
        )
    passed = [title for title in titles if title not in sheets]
    note = f"Left out as hidden or holding no table: the sheets {listing(passed, 8)}."
    if len(sheets) == 1:
        note = f"The sheet {listing(sheets)} was read."
    return sheets, [Caution(note, "file")] if passed else []


def _open(content: bytes, name: str) -> Any:
    """A reader: its sheets' titles, each `visible` or not, and the `sheets` that are asked for."""
    from isocline.data.files.workbooks import ods, xls, xlsx  # a CSV file pays for none

    if content.startswith(_COMPOUND):
        return xls.Xls(content, name)
    archive = zipfile.ZipFile(io.BytesIO(content))
    # zipfile stops at a member's declared size, so the declared sizes can be trusted.
    check_unpacked(name, sum(member.file_size for member in archive.infolist()))
    return (ods.Ods if "content.xml" in archive.namelist() else xlsx.Xlsx)(content, name)
