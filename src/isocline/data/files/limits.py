"""The largest input that is read. Each limit is checked before the work that it bounds."""

from dataclasses import dataclass

from isocline.errors import InputError

MEGABYTE = 1_000_000
MAX_FILE_BYTES = 50 * MEGABYTE
MAX_UNPACKED_BYTES = 100 * MEGABYTE
MAX_ROWS = 500_000
MAX_COLUMNS = 2_000
MAX_CELLS = 5_000_000
MAX_PAIRWISE_SPECIES = 30
MAX_GROUPS = 100


def too_large(name: str, limit: str) -> InputError:
    return InputError(
        f"{name} is too large: the limit is {limit}. "
        "Save the rows and columns that you need as a smaller table, in a file of its own."
    )


def check_unpacked(name: str, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise too_large(name, f"{MAX_UNPACKED_BYTES // MEGABYTE} MB when unpacked")


def check_size(name: str, *, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    if rows > MAX_ROWS + 1:  # the header is free
        raise too_large(name, f"{MAX_ROWS:,} rows")
    if columns > MAX_COLUMNS:
        raise too_large(name, f"{MAX_COLUMNS:,} columns")
    if max(cells, rows * columns) > MAX_CELLS:
        raise too_large(name, f"{MAX_CELLS:,} cells")


@dataclass
class Tally:
    """The size so far of a file that has several parts."""

    name: str
    rows: int = 0
    cells: int = 0

    def add(self, *, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
        self.rows, self.cells = self.rows + rows, self.cells + cells
        check_size(self.name, rows=self.rows, columns=columns, cells=self.cells)
