"""The data frames in one of R's .rds and .rda files. Nothing else in it is interpreted.

The format is as src/main/serialize.c in R defines it. The library rdata stops at a workspace that
holds a glm, and cannot be held to a limit on size.
"""

import bz2
import codecs
import gzip
import io
import lzma
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from isocline.data.files.cells import Grid, native_cell
from isocline.data.files.limits import MAX_UNPACKED_BYTES, Tally, check_size, check_unpacked
from isocline.data.wording import fold, listing, match, quoted
from isocline.errors import InputError

# R's numbers for its types.
_SYMBOL, _ENVIRONMENT, _WORDS, _BYTECODE, _POINTER, _WEAK, _S4 = 1, 4, 16, 21, 22, 23, 25
_LOGICAL, _COMPACT, _SHARED, _SHARING, _REFERENCE = 10, 238, 243, 244, 255
_PAIRS, _PRIMITIVES, _LISTS = {2, 3, 5, 6, 17}, {7, 8}, {19, 20}
_CALLS, _MARKED_CALLS = {2, 6, 239, 240}, {239, 240}
_PACKAGES, _CONSTANTS = {247, 248, 249}, {241, 242, 250, 251, 252, 253, 254}
_NUMBERS = {10: "i4", 13: "i4", 14: "f8", 15: "c16", 24: "u1"}
_ATTRIBUTES, _TAG, _LATIN = 1 << 9, 1 << 10, 1 << 14
_PLAIN_WORD = b"\0\4\0\x09"
_NA = -(2**31)
SUFFIXES = (".rds", ".rda", ".rdata")
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZ": bz2, b"\xfd7": lzma}


@dataclass
class Vector:
    """Numbers in an array, words or other vectors in a list. What is no vector is left empty."""

    values: Any = ()
    attributes: dict[str, "Vector"] = field(default_factory=dict)

    def get(self, attribute: str) -> list[Any]:
        return self.attributes.get(attribute, Vector()).plain()

    def plain(self) -> list[Any]:
        if not isinstance(self.values, np.ndarray):
            return list(self.values)
        return [None if each == _NA else each for each in self.values.tolist()]

    def members(self) -> list[tuple[str, "Vector"]]:
        """The parts of a list or a workspace. Their names may repeat."""
        if not (len(self.values) and isinstance(self.values[0], Vector)):
            return []
        names = self.get("names") or [""] * len(self.values)
        return [(name or "", each) for name, each in zip(names, self.values, strict=True)]


class Reader:
    def __init__(self, content: bytes, name: str) -> None:
        self.stream = io.BytesIO(re.sub(rb"\ARD[XAB]\d\r?\n", b"", content))
        self.tally = Tally(name)
        self.order = {b"X": ">", b"B": "<", b"A": ""}[self.stream.readline(3).strip()]
        check_size(name, cells=content.count(_PLAIN_WORD))  # in a moment, before the slow reading
        self.seen: list[Vector] = []
        if self._numbers("i4", 3)[0] == 3:
            self._bytes(self._whole())  # the name of the writer's encoding

    def read(self, flags: int | None = None) -> Vector:
        flags = self._whole() if flags is None else flags
        kind, vector = flags & 255, Vector()
        if kind == _REFERENCE:
            return self.seen[(flags >> 8 or self._whole()) - 1]
        if kind in _PAIRS:
            return self._pairs(flags)
        if kind == _COMPACT:
            return self._expanded(self.read(), self.read(), self.read())
        if kind in {_SYMBOL, _ENVIRONMENT, _POINTER, _WEAK, *_PACKAGES}:
            self.seen.append(vector)
        if kind in _NUMBERS or kind in _LISTS or kind == _WORDS:
            vector.values = self._elements(kind, self._whole())
        elif kind == _SYMBOL:
            vector.values = self._words(1)
        else:
            self._skip(kind)
        if flags & _ATTRIBUTES and kind != _ENVIRONMENT:
            vector.attributes = dict(self.read().members())
        return vector

    def _elements(self, kind: int, length: int) -> Any:
        check_size(self.tally.name, rows=0 if kind in _NUMBERS else length)
        self.tally.add(cells=length)
        if kind == _LOGICAL:
            codes = self._numbers("i4", length)
            return np.where(codes == _NA, np.array(None), codes != 0)
        if kind in _NUMBERS:
            return self._numbers(_NUMBERS[kind], length)
        return self._words(length) if kind == _WORDS else [self.read() for _ in range(length)]

    def _pairs(self, flags: int) -> Vector:
        names, values = [], []
        while flags & 255 in _PAIRS:
            if flags & _ATTRIBUTES:
                self.read()
            tag = self.read().values if flags & _TAG else ()
            names.append(tag[0] if tag else "")
            values.append(self.read())
            flags = self._whole()
        return Vector([*values, self.read(flags)], {"names": Vector([*names, ""])})

    def _expanded(self, about: Vector, state: Vector, attributes: Vector) -> Vector:
        """1:n is stored as three numbers, and as.character(x) or sort(x) around the numbers."""
        form = about.values[0].values[0]
        if form.startswith("compact_"):
            length, start, step = state.values
            self.tally.add(cells=int(length))
            values = start + step * np.arange(length)
        elif form == "deferred_string":
            values = [None if each is None else f"{each:.15g}" for each in state.values[0].plain()]
        else:
            values = state.values[0].values if form.startswith("wrap_") else ()
        return Vector(values, dict(attributes.members()))

    def _skip(self, kind: int) -> None:
        if kind in _PRIMITIVES:
            self._bytes(self._whole())
        elif kind in _PACKAGES:
            self._words(self._numbers("i4", 2)[1])
        elif kind == _BYTECODE:
            self._whole()
            self._skip_compiled(kind)
        elif kind in (_ENVIRONMENT, _POINTER):
            self._numbers("i4", kind == _ENVIRONMENT)
            for _ in range(4 if kind == _ENVIRONMENT else 2):
                self.read()
        elif kind not in {_WEAK, _S4, *_CONSTANTS}:
            raise ValueError(f"R has no type {kind}")

    def _skip_compiled(self, kind: int) -> None:
        if kind == _SHARING:
            kind = self._numbers("i4", 2)[1]
        if kind == _SHARED:
            self._whole()
            return
        for _ in range(2 if kind in _MARKED_CALLS else 1):
            self.read()
        for _ in range(self._whole() if kind == _BYTECODE else 2 * (kind in _CALLS)):
            self._skip_compiled(self._whole())

    def _whole(self) -> int:
        return int(self._numbers("i4", 1)[0])

    def _numbers(self, kind: str, length: int) -> np.ndarray:
        if self.order:
            size = length * np.dtype(kind).itemsize
            return np.frombuffer(self.stream.read(size), self.order + kind, length)
        lines = [self.stream.readline().strip() for _ in range(length * (1 + (kind == "c16")))]
        if kind == "u1":
            return np.array([int(line, 16) for line in lines])
        missing = _NA if kind == "i4" else np.nan
        numbers = np.array([missing if line == b"NA" else float(line) for line in lines])
        return numbers.view(kind) if kind == "c16" else numbers.astype(kind)

    def _bytes(self, length: int) -> bytes:
        if self.order:
            return self.stream.read(length)
        line = self.stream.readline().rstrip(b"\r\n").replace(rb"\?", b"?")
        return codecs.decode(line, "unicode_escape").encode("latin-1")

    def _words(self, count: int) -> list[str | None]:
        words: list[str | None] = []
        read = self.stream.read if self.order else self._bytes
        unpack = struct.Struct(f"{self.order}ii").unpack
        for _ in range(count):
            flags, length = unpack(read(8)) if self.order else self._numbers("i4", 2)
            encoding = "latin-1" if flags & _LATIN else "utf-8"
            words.append(None if length < 0 else read(length).decode(encoding, "backslashreplace"))
        return words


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
