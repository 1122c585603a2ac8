"""What a cell can hold, and a column of cells. Each distinct one is interpreted only once."""

import math
import re
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from isocline.cautions import Caution
from isocline.data.experiment import Array, Mask
from isocline.data.wording import fold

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
_PLAIN = re.compile(r"[0-9]{1,30}(\.[0-9]*)?")
# Only with three digits after it can a point be a thousands separator.
_MAY_BE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_STARTS_LIKE_A_NUMBER = re.compile(r"""=(?!=)|[<>≤≥~≈='"]*\s*[-+−]?[.,]?\d""")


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


@dataclass(frozen=True)
class Readings:
    """Each distinct cell as (value, error) under the two decimal marks. NaN is no reading."""

    point: Array
    comma: Array

    @cached_property
    def ambiguous(self) -> Mask:
        differs = np.abs(self.point - self.comma) > 0
        return differs[:, 0] | differs[:, 1]

    @cached_property
    def votes(self) -> dict[str, int]:
        """For each decimal mark, the number of cells that can be read with it alone."""
        point, comma = np.isfinite(self.point[:, 0]), np.isfinite(self.comma[:, 0])
        return {"point": int((point & ~comma).sum()), "comma": int((comma & ~point).sum())}


class Column:
    def __init__(self, cells: ArrayLike, *, named: bool = True, unit: str = "") -> None:
        self.codes, distinct = pd.factorize(np.array(cells, dtype=object))
        self.distinct: list[Cell] = distinct.tolist()
        self.named, self.unit = named, unit

    def take(self, rows: np.ndarray) -> "Column":
        cells = np.array(self.distinct, dtype=object)[self.codes[rows]]
        return Column(cells, named=self.named, unit=self.unit)

    @cached_property
    def numbers(self) -> Array:
        """Each distinct cell under whichever decimal mark reads it: enough to see a pattern by."""
        point, comma = self.readings.point[:, 0], self.readings.comma[:, 0]
        return np.where(np.isnan(point), comma, point)

    @cached_property
    def missing(self) -> Mask:
        return np.array([is_missing(cell) for cell in self.distinct], dtype=bool)

    @cached_property
    def labels(self) -> np.ndarray:
        """Each distinct cell as a label, in the first spelling used; empty where missing."""
        # As a label, "none" or "ND" is a treatment or a place like any other.
        texts = [
            "" if is_missing(cell) and fold(str(cell)) not in ("none", "nd") else as_text(cell)
            for cell in self.distinct
        ]
        texts = [GUARD.sub("", text) for text in texts]
        keys = [fold(text).removesuffix(".") for text in texts]
        spellings: dict[str, str] = {}
        for key, text in zip(keys, texts, strict=True):
            if key not in spellings or spellings[key] == f"{text}.":  # a stray full stop
                spellings[key] = " ".join(text.split())
        return np.array([spellings[key] for key in keys], dtype=object)

    @cached_property
    def looks_numeric(self) -> bool:
        """Lenient, so that a mistyped count is reported rather than its column passed over."""
        cells = [cell for cell in self.distinct[:300] if not is_missing(cell)]
        numbers = sum(bool(_STARTS_LIKE_A_NUMBER.match(as_text(cell))) for cell in cells)
        return numbers > 0 and numbers >= 0.4 * len(cells)

    @cached_property
    def readings(self) -> Readings:
        both = np.array([_read(cell) for cell in self.distinct], dtype=float).reshape(-1, 4)
        return Readings(both[:, :2], both[:, 2:])


def _read(cell: Cell) -> tuple[float, ...]:
    if not isinstance(cell, str):
        return cell, math.nan, cell, math.nan
    if (plain := _PLAIN.fullmatch(cell)) and not _MAY_BE_THOUSANDS.fullmatch(cell):
        number = float(cell)  # the usual case, several times quicker than the general one
        return number, math.nan, math.nan if plain[1] else number, math.nan
    value, error = split_error(cell)
    return *_pair(value, error, "point"), *_pair(value, error, "comma")


def _pair(value: str, error: str, decimal: str) -> tuple[float, float]:
    spread = to_number(error, decimal)
    if math.isnan(spread) and not is_missing(error):
        return math.nan, math.nan
    return to_number(value, decimal), spread
