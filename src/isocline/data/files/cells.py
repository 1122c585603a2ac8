"""What one cell can hold: nothing, a number in either convention, or text."""

import math
import re
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from numbers import Real

import pandas as pd

from isocline.cautions import Caution

# A float comes from a workbook or a DataFrame, and so is free of doubt about its decimal mark.
Cell = str | float
# A row with its line number in the file.
Row = tuple[int, list[Cell]]

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "#n/a", "#na", "<na>", "null", "none", "missing", "\\n"}
    | {"nd", "n.d.", "-", "--", "---", "–", "—", "−", ".", "?"}
)
_PLUS_MINUS = re.compile(r"±|\+/-|\+-")
_TYPOGRAPHY = str.maketrans("−–’\xa0\u202f\u2009０１２３４５６７８９．，－", "--'   0123456789.,-")
# Isocline's own CSV files put an apostrophe before text that a spreadsheet would run.
GUARD = re.compile(r"^'(?=\s*[=+@-])(?!.*'$)")


@dataclass(frozen=True)
class Grid:
    """Column names, the cells under each, and the line of the file that each row came from."""

    names: list[str]
    columns: list[tuple[Cell, ...]]
    lines: list[int]
    notes: list[Caution] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)


def _number_pattern(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{thousands} '])\d{{3}}(?:\1\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    return re.compile(
        rf"[+-]?(?:(?:\d+|{grouped}|{lakhs})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )


_PATTERNS = {"point": _number_pattern(".", ","), "comma": _number_pattern(",", ".")}
_TO_PYTHON = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def to_number(text: str, decimal: str) -> float:
    """The value under one convention, "point" or "comma"; NaN if it is not a number there."""
    if not _PATTERNS[decimal].fullmatch(text):
        return math.nan
    value = float(text.translate(_TO_PYTHON[decimal]))
    return value if math.isfinite(value) else math.nan


def split_error(text: str) -> tuple[str, str]:
    """The two halves of '287 ± 21', in plain characters. The second may be empty."""
    # Spreadsheets mark a number kept as text with a leading apostrophe, or as ="12".
    text = text.translate(_TYPOGRAPHY).removeprefix("'")
    if text.startswith('="'):
        text = text[1:].strip('"')
    value, *error = _PLUS_MINUS.split(text, maxsplit=1)
    return value.strip(), error[0].strip() if error else ""


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    value, _ = split_error(cell)
    return any(pattern.fullmatch(value) for pattern in _PATTERNS.values())


def is_word(cell: Cell) -> bool:
    return not is_missing(cell) and not is_number(cell) and any(map(str.isalpha, str(cell)))


def native_cell(value: object) -> Cell:
    """A value from a workbook or a DataFrame, as a cell."""
    if isinstance(value, str):
        return " ".join(value.split())
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | int | Decimal | Real) and not isinstance(value, bool):
        number = float(value)
        return number if math.isfinite(number) else "" if math.isnan(number) else str(number)
    if isinstance(value, datetime) and value.time() == time() and value.tzinfo is None:
        return value.date().isoformat()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value)
