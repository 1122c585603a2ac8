"""What the reader of each format hands back."""

from dataclasses import dataclass, field
from typing import Protocol


@dataclass
class Sheet:
    """`values` begin at A1. Rows and columns are counted from 0.

    An error such as #DIV/0! and a formula that was never calculated are there as text, lest they
    pass for a missed count. Each of `merged` is a first row, a last row and a column.
    """

    values: list[list[object]] = field(default_factory=list)
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)

    def put(self, row: int, column: int, value: object) -> None:
        self.values += [[] for _ in range(row + 1 - len(self.values))]
        self.values[row] += [""] * (column + 1 - len(self.values[row]))
        self.values[row][column] = value


class Book(Protocol):
    """`visible` says of each sheet, by its title, whether it is shown."""

    visible: dict[str, bool]

    def sheet(self, title: str) -> Sheet: ...
