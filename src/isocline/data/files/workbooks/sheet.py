"""What the reader of each format hands back."""

import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from isocline.cautions import Caution

_NO_DATE = re.compile(r"(?=.*[hs])[^dy]*", re.IGNORECASE)
_CLOCK = re.compile(r"(?!\[)[^s]*|.*[ap]m.*", re.IGNORECASE)
_LITERAL = re.compile(r'"[^"]*"|\\.|\[(?![hms]+\])[^]]*\]', re.IGNORECASE)
# A time that is further than this from a spreadsheet's day 0 has a date, though it is not shown.
_MOST_DAYS = 3650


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

    def restore_clocks(self) -> None:
        """09:00 is text, as in a CSV file, unless its column starts at 0 or passes a day."""
        for column, times in self.clocks.items():
            if all(0 < days < 1 for days in times.values()):
                for row, days in times.items():
                    self.put(row, column, f"{datetime.min + timedelta(days, 0.5):%H:%M}")
