"""Some rows of a file, from which labels and numbers are taken, with messages that say where."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from isocline.cautions import Caution, Effect
from isocline.data.experiment import Array, Indices, Mask
from isocline.data.files.cells import Column, as_text
from isocline.data.options.catalogue import Options
from isocline.data.wording import match, pick, plural, quoted
from isocline.errors import InputError

Columns = tuple[str, ...]

BEYOND_LIMIT = (
    "is beyond the limit of detection. Isocline can fit such a value only if it is under it, "
    "and is one species' whole count in a series. Do not write NA, which would drop only the "
    "extreme values and bias the fit. Leave out that culture with --where; or put a number in its "
    "place, and see how much the results depend on that number."
)
_CENSORED = re.compile(r"[<>≤≥]|(?i:bdl|b?lo[dq]|tntc)$")
_FORMULA = re.compile(r'=(?!"[^"]*"$)')


class BadCell(InputError):
    """A cell cannot be what its column is taken for."""


class Gap(BadCell):
    """A cell holds no number, though its column does. That tells against no hint."""


@dataclass(frozen=True, eq=False)
class Table:
    """`rows` index the whole file, which is the evidence for its decimal mark and date order.

    A bad cell is an error only if it is in these rows and its column is asked for.
    `options` are those with which it is being read. `origin` is the column that names each row's
    sheet or file, if there are several. `headings` holds, for a column that was made from several,
    the one that each of its cells came from.
    """

    name: str
    columns: Mapping[str, Column]
    lines: Indices
    rows: Indices
    delimiter: str | None = None
    options: Options = field(default_factory=dict)
    repeated_names: frozenset[str] = frozenset()
    notes: list[str] = field(default_factory=list)
    origin: str = ""
    headings: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Mask | Indices) -> Self:
        return replace(self, rows=self.rows[rows], notes=list(self.notes))

    def among(self, rows: ArrayLike) -> Mask:
        return np.isin(np.arange(len(self)), rows)

    def whole(self) -> Self:
        return replace(self, rows=np.arange(len(self.lines)), notes=[])

    def note(self, sentence: str, code: str = "file", effect: Effect = "note") -> None:
        if sentence not in self.notes:
            self.notes.append(Caution(sentence, code, effect))

    def doubt(self, sentence: str, code: str) -> None:
        self.note(f"Warning: {sentence}", code, "doubt")

    def line(self, row: int) -> str:
        line = f"{'row' if self.delimiter is None else 'line'} {self.lines[self.rows[row]]}"
        if not self.origin:
            return line
        origin = self.columns[self.origin]
        return f"{line} of {quoted(origin.distinct[origin.codes[self.rows[row]]])}"

    def some_rows(self, rows: Indices) -> str:
        """As in '5 rows (line 2, line 7, line 8 and 2 more)'."""
        more = f" and {len(rows) - 3:,} more" * (len(rows) > 3)
        return f"{plural(len(rows), 'row')} ({', '.join(map(self.line, rows[:3]))}{more})"

    def pieces(self) -> Indices:
        """For each row, a number that rises after a blank line and with each sheet or file."""
        breaks = np.diff(self.lines, prepend=self.lines[:1]) > 1
        if len(self.rows) < len(self.lines):  # a DataFrame keeps the numbers of its blank rows
            breaks |= np.all([each.missing[each.codes] for each in self.columns.values()], axis=0)
        if self.origin:
            breaks |= np.diff(self.columns[self.origin].codes, prepend=0) != 0
        return np.cumsum(breaks.astype(np.intp))[self.rows]

    def cells(self, column: str) -> np.ndarray:
        return np.array(self.columns[column].distinct, dtype=object)[self.codes(column)]

    def cell(self, row: int, column: str) -> str:
        return as_text(self.columns[column].distinct[self.codes(column)[row]])

    def place(self, bad: Mask, column: str) -> str:
        """Where the first bad row is, and its cell."""
        row = int(bad.argmax())
        value = quoted(self.cell(row, column)) if self.cell(row, column) else "the empty cell"
        if column in self.headings:
            column = self.headings[column][self.rows[row]]
        return f"{self.name}, {self.line(row)}, column {quoted(column)}: {value}"

    def refuse(self, bad: Mask, column: str, problem: str, kind: type[Exception] = BadCell) -> None:
        """Stop at the first bad row, if there is one. `problem` continues "'12x' ..."."""
        if count := int(bad.sum()):
            others = f" ({count:,} rows have this fault.)" if count > 1 else ""
            raise kind(f"{self.place(bad, column)} {problem}{others}")

    def find(self, wanted: str, option: str) -> str:
        problem = f"{self.name} has no column {quoted(wanted)} (option {option})"
        return pick(wanted, self.columns, problem, "Its columns are")

    def named_by(self, option: str) -> str:
        """The column that an option names. Empty if the option is not given."""
        return self.find(self.options[option], option) if option in self.options else ""

    def listed_by(self, option: str) -> Columns:
        return self.find_all(self.options.get(option, ()), option)

    def find_all(self, wanted: Iterable[str], option: str) -> Columns:
        wanted = list(wanted)
        for separator in (", ", ","):
            if whole := match(separator.join(wanted), self.columns):
                return (whole,)
        parts = [[one] if match(one, self.columns) else one.split(",") for one in wanted]
        return tuple(self.find(part.strip(), option) for group in parts for part in group)

    def codes(self, column: str) -> Indices:
        """For each row, the position of its cell among the column's distinct cells."""
        return self.columns[column].codes[self.rows]

    def glance(self, column: str) -> Array:
        """The numbers as far as they can be read: enough to see a pattern by, and never refused."""
        return self.columns[column].numbers[self.codes(column)]

    def missing(self, column: str) -> Mask:
        return self.columns[column].missing[self.codes(column)]

    def labels(self, column: str) -> np.ndarray:
        return self.columns[column].labels[self.codes(column)]

    def values(self, column: str) -> list[str]:
        """The distinct labels, in order of appearance."""
        return [label for label in dict.fromkeys(self.labels(column)) if label]

    def groups(self, *columns: str) -> Indices:
        """For each row, a number for its labels in these columns, in order of appearance."""
        codes = np.zeros(len(self), dtype=np.intp)
        for column in filter(None, columns):
            own, labels = pd.factorize(self.labels(column))
            codes = pd.factorize(codes * len(labels) + own)[0]
        return codes

    def check_unique(self, column: str) -> None:
        if column in self.repeated_names:
            raise InputError(
                f"{self.name} has more than one column named {quoted(column)}. "
                "Give each a name of its own."
            )

    def matching(self, column: str, pattern: re.Pattern[str]) -> Mask:
        """The rows whose cell is text that begins with the pattern."""
        cells = self.columns[column].distinct
        found = [isinstance(cell, str) and bool(pattern.match(cell)) for cell in cells]
        return np.array(found, dtype=bool)[self.codes(column)]

    def refuse_formulas(self, column: str) -> None:
        self.refuse(
            self.matching(column, _FORMULA),
            column,
            "is a formula that was never calculated. Open the workbook in a spreadsheet program, "
            "recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it, or store the values.",
            InputError,
        )

    def numbers(self, column: str) -> Array:
        """NaN where missing."""
        values, errors = self.numbers_with_errors(column)
        if np.isfinite(errors).any():
            self.note(f"In {quoted(column)}, only the number before each ± was used.")
        return values

    def numbers_with_errors(self, column: str) -> tuple[Array, Array]:
        """The numbers, and what follows ± in their cells."""
        readings, codes = self.columns[column].readings, self.codes(column)
        unreadable = np.isnan(readings.point[codes, 0]) & np.isnan(readings.comma[codes, 0])
        unreadable &= ~self.missing(column)
        if unreadable.any():
            self.refuse_formulas(column)
            censored = unreadable & self.matching(column, _CENSORED)
            self.refuse(censored, column, BEYOND_LIMIT, InputError)
            fault = "is not a number. Correct it, or write NA if it was not measured."
            self.refuse(unreadable, column, fault, BadCell if unreadable.mean() > 0.5 else Gap)
        decimal = self.decimal_mark(column)
        values, errors = (readings.point if decimal == "point" else readings.comma)[codes].T
        reason = (
            "--decimal says" if self.options.get("decimal") else "other cells of the column have"
        )
        self.refuse(
            np.isnan(values) & ~self.missing(column),
            column,
            f"is not a number with a decimal {decimal}, as {reason}. Use one decimal mark.",
        )
        return values, errors

    def decimal_mark(self, column: str) -> str:
        """Judged from the column, or else the rest of the file, or else the delimiter."""
        readings = self.columns[column].readings
        if given := self.options.get("decimal"):
            return given
        if any(readings.votes.values()):
            return max(readings.votes, key=readings.votes.__getitem__)
        ambiguous = readings.ambiguous[self.codes(column)]
        if not ambiguous.any():
            return "point"
        example = self.cell(int(ambiguous.argmax()), column)
        others = [each.readings.votes for each in self.columns.values() if each.looks_numeric]
        marks = {mark for votes in others for mark in votes if votes[mark]}
        among_whole_numbers = (readings.point[~readings.ambiguous, 0] > 0).any()
        # 1.200 among 100 and 800 has kept zeros that a decimal would have lost.
        padded = among_whole_numbers and example.endswith("0")
        if "," not in example and self.delimiter in (",", None):
            marks = set() if padded or "comma" in marks else {"point"}
        elif self.delimiter == "," and among_whole_numbers and not marks:
            marks = {"point"}  # 856 beside "1,234", in a file whose commas separate
        elif among_whole_numbers and marks == {"comma" if "," in example else "point"}:
            marks = set()  # the file says decimal, but the column says thousands
        if len(marks) != 1:
            code = self.codes(column)[ambiguous.argmax()]
            point, comma = readings.point[code, 0], readings.comma[code, 0]
            self.refuse(
                ambiguous,
                column,
                f"is ambiguous: its mark may be a decimal or a thousands separator. Give "
                f"--decimal point to read {point:g}, or --decimal comma to read {comma:g}.",
            )
        mark = marks.pop()
        if ("," if mark == "point" else ".") in example:
            self.note(
                f"In {quoted(column)}, the mark in {quoted(example)} was read as a thousands "
                "separator. If it is a decimal mark, give --decimal."
            )
        return mark
