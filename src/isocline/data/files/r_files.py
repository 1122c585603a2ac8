"""The data frames in one of R's .rds and .rda files. Nothing else in it is interpreted."""

import bz2
import gzip
import io
import lzma
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from isocline.data.files.cells import Grid, native_cell
from isocline.data.files.limits import MAX_UNPACKED_BYTES, check_size, check_unpacked
from isocline.data.files.r_objects import Reader, Vector
from isocline.data.wording import fold, listing, match, quoted
from isocline.errors import InputError

SUFFIXES = (".rds", ".rda", ".rdata")
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZ": bz2, b"\xfd7": lzma}


def r_grids(content: bytes, name: str, wanted: str | None) -> dict[str, Grid]:
    """The one data frame in the file, or those that are `wanted`."""
    if packer := _PACKERS.get(content[:2]):
        content = packer.open(io.BytesIO(content)).read(MAX_UNPACKED_BYTES + 1)
    check_unpacked(name, len(content))
    frames = _frames([("", Reader(content, name).read())])
    if not frames:
        raise InputError(f"{name} holds no data frame. In R, convert the table with as.data.frame.")
    if wanted and (title := match(wanted, frames)):
        frames = {title: frames[title]}
    elif fold(wanted) != "all" if wanted else len(frames) > 1:
        problem = f"has no data frame {quoted(wanted)}" if wanted else "has several data frames"
        raise InputError(f"{name} {problem}. Choose one of {listing(frames)} with --sheet NAME.")
    grids = {}
    for title, frame in frames.items():
        check_size(name, columns=len(frame.values))
        columns = [column for part in frame.members() for column in _columns(*part)]
        (rows,) = {len(values) for _, values, _ in columns} or {0}
        check_size(name, rows=rows, columns=len(columns))
        grids[title] = Grid(
            [" ".join(heading.split()) for heading, _, _ in columns],
            [tuple(map(native_cell, values)) for _, values, _ in columns],
            list(range(1, rows + 1)),
            units={heading: unit for heading, _, unit in columns if unit},
        )
    return grids


def _frames(objects: list[tuple[str, Vector]]) -> dict[str, Vector]:
    """The least deeply nested data frames, since a fitted model holds one too."""
    frames: dict[str, Vector] = {}
    for position, (title, each) in enumerate(objects, 1):
        if "data.frame" in each.get("class"):
            frames[title if title and title not in frames else f"{title}[{position}]"] = each
    inner = [] if frames else [member for _, each in objects for member in each.members()]
    return _frames(inner) if inner else frames


def _columns(title: str, column: Vector) -> Iterator[tuple[str, list[Any], str]]:
    """Names, values and units. A matrix or a data frame in a column gives several."""
    classes = column.get("class")
    values: Any = column.plain()
    if "data.frame" in classes:
        for name, inner in column.members():
            yield from _columns(f"{title}.{name}", inner)
        return
    if "factor" in classes:
        levels = column.get("levels")
        values = [levels[code - 1] if code else None for code in values]
    elif "POSIXlt" in classes:
        values = _clock_times({name: part.plain() for name, part in column.members()})
    elif "Date" in classes or "POSIXct" in classes:
        seconds = np.array(values, dtype=float) * (86400 if "Date" in classes else 1)
        values = pd.to_datetime(seconds, unit="s").tolist()
    elif "integer64" in classes:  # whole numbers, kept in the bits of doubles
        bits = column.values.astype(float).view("i8")
        values = [None if each == -(2**63) else each for each in bits.tolist()]
    elif "Period" in classes:  # its values are only the seconds
        for unit, seconds in {"minute": 60, "hour": 3600, "day": 86400}.items():
            values = np.array(values) + seconds * np.array(column.get(unit))
        whole = np.any([column.get("month"), column.get("year")], axis=0)
        values = np.where(whole, "months or years", pd.to_timedelta(values, "s").astype(object))
    elif column.members():
        values = [each[0] if len(each) == 1 else each or None for each in map(Vector.plain, values)]
    unit = column.get("units")[0] if "difftime" in classes else ""
    rows = (column.get("dim") or [len(values)])[0]
    width = len(values) // rows if rows else 1
    labels = [Vector(), *column.get("dimnames")][-1].plain() if width > 1 else []
    for index, label in enumerate(labels or range(1, width + 1)):
        yield f"{title}.{label}" if width > 1 else title, values[index * rows :][:rows], unit


def _clock_times(parts: dict[str, Any]) -> list[Any]:
    """From R's broken-down times. A change to or from summer time adds and loses no hour."""
    names = {"year": "year", "mon": "month", "mday": "day", "hour": "h", "min": "m", "sec": "s"}
    fields = pd.DataFrame({names[part]: parts[part] for part in names}, dtype=float)
    summer = np.greater(parts["isdst"], 0).astype(int)
    fields[["year", "month"]] += [1900, 1]
    moments = pd.to_datetime(fields, errors="coerce")
    return list(moments - pd.to_timedelta(summer - summer[0], "h"))
