"""Say when a response table's spare columns show how long its cultures lasted."""

import re

import numpy as np

from isocline.data.files.table import Table
from isocline.data.files.times import holds_dates, read_times
from isocline.data.options.catalogue import Options
from isocline.data.vocabulary import bracketed, is_time, time_unit, words
from isocline.data.wording import flag, listing, quoted
from isocline.errors import InputError

_START = re.compile(r"start(ed|ing)?|begin|initial|init|first|sown|sowing|setup|planted|planting")
_END = re.compile(r"end(ed|ing)?|final|last|stop|finish(ed)?|harvest(ed)?")
_SPAN = re.compile(r"duration|incubation|incubated|elapsed|period|interval|exposure")
_RELATIVE = {"since", "after", "to", "until", "from"}
_CALENDAR = {"date", "year", "month", "doy", "julian", "timestamp", "datetime"}
_ADD_DT = "Add a column 'dt' that holds each culture's duration."


def note_durations(table: Table, unused: list[str], options: Options) -> None:
    """For a table read without `dt`."""
    kinds = {name: kind for name in unused if (kind := _kind(table, name))}
    spans, starts, ends = (
        [name for name in kinds if kinds[name] == kind] for kind in ("span", "start", "end")
    )
    same = "every culture was taken to last " + (
        "equally long" if "dt" in options else "one time unit"
    )
    for name in spans:
        advice = f"If {quoted(name)} holds the durations, give {flag('dt', name)}."
        if len(values := table.values(name)) > 1:
            table.note(
                f"Warning: {same}, but {quoted(name)} has {listing(values, 4)}. {advice}",
                "unequal-durations",
                "doubt",
            )
        elif "dt" not in options:
            table.note(f"{same.capitalize()}. {advice}", "duration")
    lengths = _lengths(table, starts[0], ends[0], options) if starts and ends else []
    varying = [name for name in kinds if len(table.values(name)) > 1]
    if len(lengths) > 1:
        table.note(
            f"Warning: {same}, but from {quoted(starts[0])} to {quoted(ends[0])} is anything "
            f"from {lengths[0]:g} to {lengths[-1]:g}. {_ADD_DT}",
            "unequal-durations",
            "doubt",
        )
    elif lengths and "dt" not in options:
        table.note(
            f"{same.capitalize()}. From {quoted(starts[0])} to {quoted(ends[0])} is always "
            f"{lengths[0]:g}: for rates on that scale, give --dt {lengths[0]:g}.",
            "duration",
        )
    elif varying and not lengths and not spans:
        table.note(
            f"Warning: {same}, but the times in {listing(varying)} vary. "
            f"Do the durations differ too? {_ADD_DT}",
            "unequal-durations",
            "doubt",
        )


def _kind(table: Table, name: str) -> str:
    """A length of time is a "span"; a point in it a "start", an "end" or a "moment"."""
    parts, dates = words(name), holds_dates(table, name)
    timed = is_time(name) or any(len(word) > 1 and is_time(word) for word in parts)
    spanning = any(map(_SPAN.fullmatch, parts)) and not bracketed(name)
    if not (dates or timed or spanning or time_unit(f"({bracketed(name)})")):
        return ""
    if dates or not _RELATIVE & set(parts):  # 'days to harvest' is a length of time
        for kind, pattern in (("start", _START), ("end", _END)):
            if any(map(pattern.fullmatch, parts)):
                return kind
    if dates or _CALENDAR & set(parts):
        return "moment"
    column = table.columns[name]
    if (column.numbers[table.codes(name)] > 0).all():
        return "span"
    return "moment" if column.looks_numeric else ""  # --dt would refuse it


def _lengths(table: Table, start: str, end: str, options: Options) -> list[float]:
    """The distinct differences, or none if they cannot be told."""
    scratch = table.take(np.arange(len(table)))  # its notes are not about a column in use
    try:
        first, last = (read_times(scratch, one, options.get("date_order")) for one in (start, end))
    except InputError:
        return []
    lengths = (last.values + (last.origin or 0)) - (first.values + (first.origin or 0))
    lengths = np.unique(np.round(lengths[np.isfinite(lengths)], 6))
    return lengths.tolist() if (lengths > 0).all() else []
