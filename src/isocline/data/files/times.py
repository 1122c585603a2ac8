"""A column of times: numbers, 'day 3', elapsed h:mm:ss, or dates in any order of their parts."""

import re
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from isocline.data.experiment import Array
from isocline.data.files.cells import as_text, is_number
from isocline.data.files.table import Table
from isocline.data.wording import either, quoted

_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})(?:(?:T|,? +)(\d.*))?")
_WORDED_DATE = re.compile(
    r"(?=.*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))(?=.*\d{4}|\d\d?\W\w+\W\d\d$).{6,40}",
    re.IGNORECASE,
)
_COMPACT_DATE = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)")
_DURATION = re.compile(r"(?:(\d+)\.)?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")  # [days.]h:mm:ss
_CLOCK = re.compile(r"\d+:[0-5]\d ?(?:h|[ap]m)?|\d\d?(?::\d\d:\d\d)? ?[ap]m", re.IGNORECASE)
_WITH_WORD = re.compile(r"([^\W\d_]*)[ _]?(\d+(?:\.\d{1,2})?) ?([^\W\d_]*)")
_POSITIONS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}  # of year, month and day
_EPOCH = pd.Timestamp("1970-01-01", tz="UTC")


@dataclass(frozen=True)
class Times:
    """A time for each row. For dates, `origin` is the earliest, in days since 1970."""

    values: Array
    unit: str = ""
    origin: float | None = None


def is_date(text: str) -> bool:
    return bool(_NUMERIC_DATE.fullmatch(text) or _WORDED_DATE.fullmatch(text))


def holds_dates(table: Table, column: str) -> bool:
    source = table.columns[column]
    cells = [as_text(cell) for cell in source.distinct[:50]]
    cells = [cell for cell, missing in zip(cells, source.missing, strict=False) if not missing]
    dates = sum(map(is_date, cells))
    return bool(cells) and (dates > len(cells) / 2 or all(map(_COMPACT_DATE.fullmatch, cells)))


def iso_days(text: str) -> float:
    """Days since 1970 for a date written 2024-03-01, and NaN for anything else."""
    return float(_days([text], "ymd")[0]) if re.match(r"\d{4}-", text) else np.nan


def read_times(table: Table, column: str) -> Times:
    table.check_unique(column)
    if holds_dates(table, column):
        return _dates(table, column)
    source, codes = table.columns[column], table.codes(column)
    present = np.unique(codes[~table.missing(column)])
    if all(is_number(source.distinct[code]) for code in present):
        return Times(table.numbers(column), source.unit)

    cells = [as_text(source.distinct[code]) for code in present]
    values = np.full(len(source.distinct), np.nan)
    durations = [found for cell in cells if (found := _DURATION.fullmatch(cell))]
    if len(durations) == len(cells):
        days, hours, minutes, seconds = np.array([each.groups("0") for each in durations], float).T
        values[present] = 24 * days + hours + minutes / 60 + seconds / 3600
        table.note(f"The times in {quoted(column)} were read as hours elapsed.")
        return Times(values[codes], "hour")
    table.refuse(
        np.isin(codes, present[[bool(_CLOCK.fullmatch(cell)) for cell in cells]]),
        column,
        "is a time of day, or else hours or minutes elapsed. Write the date with it "
        "(2024-03-01 09:00), or the time since the start as a number or as h:mm:ss.",
    )
    worded = [found for cell in cells if (found := _WITH_WORD.fullmatch(cell))]
    if len(worded) == len(cells):
        units = np.array([re.sub(r"(?<=.)s$", "", (w[1] + w[3]).lower()) for w in worded])
        if (units == units[0]).all():
            values[present] = [float(found[2]) for found in worded]
            return Times(values[codes])
        if units[0]:  # among plain numbers, '3x' is just a mistyped one
            table.refuse(
                np.isin(codes, present[units != units[0]]),
                column,
                f"is not in the unit of {quoted(cells[0])}. Write every time in one unit.",
            )
    return Times(table.numbers(column))


def _dates(table: Table, column: str) -> Times:
    cells = [as_text(cell) for cell in table.columns[column].distinct]
    codes = table.codes(column)
    orders = [given] if (given := table.options.get("date_order")) else _possible_orders(cells)
    readings = {order: _days(cells, order) for order in orders}
    most = max(np.isfinite(days).sum() for days in readings.values())
    best = {order: days for order, days in readings.items() if np.isfinite(days).sum() == most}
    days, *rivals = best.values()
    table.refuse(
        np.isnan(days[codes]) & ~table.missing(column),
        column,
        "is not a date like the others. Correct it, or check --date-order.",
    )
    for rival in rivals:
        table.refuse(
            np.abs(days - rival)[codes] > 0,
            column,
            "is an ambiguous date: which part is the day, and which the month? "
            f"Give {either('date-order', best)}.",
        )
    origin = float(np.nanmin(days)) if most else 0.0
    first = _EPOCH + pd.Timedelta(round(origin * 86400), "s")
    start = f"{first:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    table.note(f"The dates in {quoted(column)} were turned into days since {start}.")
    return Times(np.round(days[codes] - origin, 9), "day", origin)


def _possible_orders(cells: list[str]) -> list[str]:
    for cell in cells:
        if (parts := _NUMERIC_DATE.fullmatch(cell)) and len(parts[1]) < 4:
            if parts[2] == ".":
                return ["dmy"]  # nobody writes the month first between points
            return ["dmy", "mdy", "ymd"] if parts[2] == "-" else ["dmy", "mdy"]
    return ["ymd"]


def _days(cells: list[str], order: str) -> Array:
    texts = pd.Series([_year_first(cell, order) for cell in cells], dtype=object)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        moments = pd.to_datetime(texts, format="mixed", errors="coerce", utc=True)
    return ((moments - _EPOCH) / pd.Timedelta(days=1)).to_numpy(dtype=float, na_value=np.nan)


def _year_first(cell: str, order: str) -> str | None:
    """The date in a form that pandas cannot mistake, or None if it is none in this order."""
    if compact := _COMPACT_DATE.fullmatch(cell):
        return "-".join(compact.groups())
    found = _NUMERIC_DATE.fullmatch(cell)
    if found is None:
        return cell if _WORDED_DATE.fullmatch(cell) else None
    parts = found[1], found[3], found[4]
    year, month, day = (parts[i] for i in _POSITIONS["ymd" if len(parts[0]) == 4 else order])
    if len(year) not in (2, 4) or int(month) > 12 or len(day) > 2:
        return None
    if len(year) == 2:
        year = ("19" if int(year) >= 69 else "20") + year
    return f"{year}-{month:0>2}-{day:0>2} {found[5] or ''}".strip()
