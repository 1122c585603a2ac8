"""Times that are out of order: merely shuffled, or read off a calendar that starts again."""

import numpy as np
import pandas as pd

from isocline.data.experiment import Array
from isocline.data.files.table import Table
from isocline.data.files.times import Times
from isocline.data.hints import Question
from isocline.data.layout import Layout
from isocline.data.reshape.cultures import some_rows
from isocline.data.vocabulary import is_time, time_unit
from isocline.data.wording import flag, quoted

ONE_TIME_COLUMN = (
    "add a column of full dates (2024-03-01) or of the time since the start, and name it with "
    "--time"
)
_RISING_UNITS = ["", "second", "minute", "hour", "day", "week", "month", "year"]
_PERIODS = {"hour": (24,), "day": (31, 366), "week": (53,), "month": (12,), "": (12, 24, 53, 366)}


def refuse_split_times(table: Table, layout: Layout, records: pd.DataFrame, times: Times) -> None:
    """A month is no time by itself if the year beside it changes."""
    unit = times.unit or time_unit(layout.time)
    if times.origin is not None or unit not in _RISING_UNITS:
        return
    coarser = _RISING_UNITS[_RISING_UNITS.index(unit) + 1 :] if unit else ["year"]
    for name, column in table.columns.items():
        if name in layout.used or not is_time(name) or time_unit(name) not in coarser:
            continue
        outer = column.readings.point[table.codes(name)[records["row"]], 0]
        spans = records.groupby(["culture", outer])["time"].agg(["min", "max"])
        back = spans["min"] <= spans.groupby(level=0)["max"].shift()
        if back.any():
            culture, value = back.idxmax()
            row = records["row"][(records["culture"] == culture) & (outer == value)].iloc[0]
            raise Question(
                f"{table.name}, {table.line(row)}: {quoted(layout.time)} starts again where "
                f"{quoted(name)} changes. If the two together give the time, {ONE_TIME_COLUMN}. "
                f"If each {quoted(name)} is a culture of its own, give "
                f"{flag('culture', *layout.culture, name)}."
            )


def check_order(table: Table, layout: Layout, records: pd.DataFrame, times: Times) -> None:
    """Ask where sorting would put January before the November that it followed; else note it."""
    keys = ["culture", "species"]
    falls = records.groupby(keys)["time"].diff() < 0
    if not falls.any():
        return
    unit = times.unit or time_unit(layout.time)
    if times.origin is None and unit in _PERIODS:
        once = falls.groupby([records[key] for key in keys]).transform("sum") == 1
        for _, run in records[once].groupby(keys):
            if _wraps(run["time"].to_numpy(), _PERIODS[unit]):
                row = run["row"][falls[run.index]].iloc[0]
                raise Question(
                    f"{table.name}, {table.line(row)}, column {quoted(layout.time)}: the time "
                    f"falls from {run['time'].max():g} to {run['time'].min():g}. Does a calendar "
                    f"or clock start again here? Then {ONE_TIME_COLUMN}. If the rows are only out "
                    "of order, sort them by time."
                )
    rows = some_rows(table, records["row"][falls].unique())
    table.note(f"Times were out of order in {rows}, so the rows were sorted.", "times-sorted")


def _wraps(times: Array, periods: tuple[int, ...]) -> bool:
    """Times with one fall, which would be an ordinary step on a dial of one of these sizes."""
    if len(times) < 3 or times[-1] >= times[0] or times.min() < 0:
        return False
    steps = np.diff(times)
    return any(
        times.max() <= period and 0 < period + steps.min() <= 2 * steps.max()
        for period in periods
        if times.min() > 0 or period == 24  # only a clock has a zero
    )
