"""Any table that opens to a DataFrame, with no thought of what it means, and back to a file."""

import re
from collections.abc import Collection, Sequence
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from isocline.cautions import Caution
from isocline.data.files.cells import Grid, Row, as_text
from isocline.data.files.header import find_table
from isocline.data.files.loading import load_files, load_frame
from isocline.data.files.table import Table
from isocline.data.options.catalogue import Options
from isocline.data.wording import listing, quoted
from isocline.errors import InputError
from isocline.notebook.tables import to_csv

Header = int | Literal["find"] | None


def open_table(paths: Sequence[Path], options: Options, header: Header = "find") -> Table:
    """With every sheet that holds a table, unless one is named."""
    table = load_files(paths, {"sheet": "all", **options}, partial(_grid, header=header))[0]
    table.notes[:] = [note for note in table.notes if getattr(note, "code", "") != "no-sheets"]
    return table


def _grid(rows: list[Row], name: str, delimiter: str | None, header: Header) -> Grid:
    notes = []
    if header == "find":
        try:
            return find_table(rows, name, delimiter)
        except InputError as error:
            if len(rows) < 2:
                raise
            notes.append(Caution(f"Every row was loaded as it stands, because {error}", "file"))
    names: list[str] = []
    if isinstance(header, int):
        if header not in dict(rows):
            raise InputError(f"{name} has no column names in line {header}. The first line is 1.")
        names = [as_text(cell) for cell in dict(rows)[header]]
        rows = [row for row in rows if row[0] > header]
    columns = [cells[1:] for cells in zip_longest(names, *(row for _, row in rows), fillvalue="")]
    names += [""] * (len(columns) - len(names))
    return Grid(names, columns, [line for line, _ in rows], notes)


def as_frame(table: Table, text: Collection[str] = ()) -> pd.DataFrame:
    """Numbers become numbers and missing cells NaN. The rest stays text. Adds to the notes."""
    kept = table.find_all(text, "text") if text else ()
    return pd.DataFrame({name: _values(table, name, name in kept) for name in table.columns})


def _values(table: Table, name: str, as_labels: bool) -> pd.Series:
    column = table.columns[name]
    values = np.where(column.labels == "", np.array(np.nan, dtype=object), column.labels)
    if not as_labels and np.isfinite(column.numbers).any():
        numbers, errors = getattr(column.readings, table.decimal_mark(name)).T
        plain = np.isfinite(numbers) & np.isnan(errors)
        _note_doubts(table, name, numbers, plain)
        values[plain] = [_whole(number) for number in numbers[plain].tolist()]
    if column.unit:
        table.note(f"{quoted(name)} is in {column.unit}s.")
    return pd.Series(values[column.codes], dtype=object).infer_objects()


def _note_doubts(table: Table, name: str, numbers: np.ndarray, plain: np.ndarray) -> None:
    labels = table.columns[name].labels
    words = labels[~plain & (labels != "")]
    if table.columns[name].named and 0 < len(words) <= plain.sum():
        table.note(f"{quoted(name)} has text among its numbers: {listing(words, 4)}.")
    spellings: dict[float, str] = {}
    for number, label in zip(numbers[plain], labels[plain], strict=True):
        short = re.sub(r"[.,]0*$", "", label)
        if (first := spellings.setdefault(number, short)) != short:
            table.note(
                f"In {quoted(name)}, {quoted(first)} and {quoted(label)} became one number. If "
                f"they are different labels, load with text=[{name!r}]."
            )
            return


def _whole(value: object) -> object:
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return int(value) if is_whole else value  # type: ignore[call-overload]


def as_csv(frame: pd.DataFrame) -> bytes:
    """What the reader would refuse in the user's file must still be plain to it in this one."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"The table is a {type(frame).__name__}, not a DataFrame. "
            "Does tidy end with 'return table'?"
        )
    table = load_frame(frame, {})[0]
    columns = {}
    for name, column in table.columns.items():
        table.refuse_formulas(name)
        cells = np.array([_whole(cell) for cell in column.distinct], dtype=object)
        columns[name] = cells[table.codes(name)]
    # A name that was missing or repeated was given the column's place, and loses it again.
    names = [re.sub(rf"^column {n}$| \(column {n}\)$", "", x) for n, x in enumerate(columns, 1)]
    return to_csv(pd.DataFrame(columns, dtype=object).set_axis(names, axis=1)).encode("utf-8-sig")
