"""What the reader of each format hands back, and its rows of cells."""

import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from isocline.cautions import Caution
from isocline.data.files.cells import Cell, Row, is_number, is_word, native_cell
from isocline.data.wording import listing, plural

_NO_DATE = re.compile(r"(?=.*[hs])[^dy]*", re.IGNORECASE)
_CLOCK = re.compile(r"(?!\[)[^s]*|.*[ap]m.*", re.IGNORECASE)
_LITERAL = re.compile(r'"[^"]*"|\\.|\[(?![hms]+\])[^]]*\]', re.IGNORECASE)
# A time that is further than this from a spreadsheet's day 0 has a date, though it is not shown.
_MOST_DAYS = 3650

# The rows that hold anything, and notes about them.
Rows = tuple[list[Row], list[Caution]]


def time_format(code: str) -> str:
    """A number format without its literal text, if it shows a time and no date."""
    code = _LITERAL.sub("", code)
    return code if _NO_DATE.fullmatch(code) else ""


@dataclass
class Sheet:
    """`values` begin at A1. Rows and columns are counted from 0.

    An error such as #DIV/0! and a formula that was never calculated are there as text, lest they
    pass for a missed count. Each of `merged` is a first row, a last row and a column.
    """

    values: list[list[Any]] = field(default_factory=list)
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    notes: list[Caution] = field(default_factory=list)
    clocks: dict[int, dict[int, float]] = field(default_factory=dict)

    def put(self, row: int, column: int, value: object) -> None:
        self.values += [[] for _ in range(row + 1 - len(self.values))]
        self.values[row] += [""] * (column + 1 - len(self.values[row]))
        self.values[row][column] = value

    def put_time(self, row: int, column: int, days: float, shown: str) -> None:
        """`shown` is the cell's `time_format`."""
        if 0 <= days < _MOST_DAYS:
            self.put(row, column, timedelta(milliseconds=round(days * 86_400_000)))
            if _CLOCK.fullmatch(shown):
                self.clocks.setdefault(column, {})[row] = days


def rows_of(sheet: Sheet) -> Rows:
    # 09:00 is text, as in a CSV file, unless its column starts at 0 or passes a day.
    for column, times in sheet.clocks.items():
        if all(0 < days < 1 for days in times.values()):
            for row, days in times.items():
                sheet.put(row, column, f"{datetime.min + timedelta(days, 0.5):%H:%M}")
    rows = [
        (line, cells)
        for line, values in enumerate(sheet.values, 1)
        if values.count("") < len(values)
        and (cells := [native_cell(value) for value in values]).count("") < len(cells)
    ]
    notes = sheet.notes + _hidden(rows, sheet)
    if _fill_merged(rows, sheet.merged):
        note = "The value of each merged cell was given to all the rows that it covers."
        notes.append(Caution(note, "file"))
    return rows, notes


def _hidden(rows: list[Row], sheet: Sheet) -> list[Caution]:
    """People hide what they have rejected as well as what is merely in the way."""
    lines: list[Cell] = [f"row {line}" for line, _ in rows if line - 1 in sheet.hidden_rows]
    headings = []
    for column in sorted(sheet.hidden_columns):
        cells = [row[column] for _, row in rows[:200] if column < len(row) and row[column] != ""]
        headings += [cell for cell in cells if is_word(cell)][:1] or cells[:1]
    note = "Warning: {} read like the rest ({}). To leave one out, delete it."
    return [
        Caution(note.format(plural(len(found), kind), listing(found, 5, quote=quote)), "file")
        for kind, found, quote in (("hidden row", lines, False), ("hidden column", headings, True))
        if found
    ]


def _fill_merged(rows: list[Row], ranges: list[tuple[int, int, int]]) -> bool:
    """Fill downwards, and only rows of data: a merged title or heading is to be read once."""
    starts: dict[int, list[tuple[int, int]]] = {}
    for top, bottom, column in ranges:
        starts.setdefault(top + 1, []).append((bottom + 1, column))
    covering: dict[int, tuple[int, Cell]] = {}
    changed = False
    for line, cells in rows:
        covering = {column: cover for column, cover in covering.items() if cover[0] >= line}
        if covering and any(map(is_number, cells)):
            cells += [""] * (max(covering) + 1 - len(cells))
            for column, (_, value) in covering.items():
                cells[column], changed = value, True
        for bottom, column in starts.get(line, ()):
            if column < len(cells) and cells[column] != "":
                covering[column] = bottom, cells[column]
    return changed


def holds_numbers(rows: list[Row]) -> bool:
    filled = ([cell for cell in row if cell != ""] for _, row in rows[:200])
    return sum(len(row) > 1 and any(map(is_number, row)) for row in filled) >= 2
