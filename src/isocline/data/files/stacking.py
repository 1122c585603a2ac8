"""Sheets or files, one below the other, as one table."""

from collections import Counter
from collections.abc import Mapping

from isocline.cautions import Caution
from isocline.data.files.cells import Cell, Grid
from isocline.data.files.limits import check_size
from isocline.data.wording import fold, listing, quoted
from isocline.errors import InputError


def stack(grids: Mapping[str, Grid], kind: str, name: str) -> Grid:
    """Columns are matched by name. A last column, named after `kind`, holds each grid's label."""
    keyed = {label: _keyed(grid) for label, grid in grids.items()}
    names: dict[tuple[str, int], str] = {}
    units: dict[str, str] = {}
    for label, grid in grids.items():
        for key, title in zip(keyed[label], grid.names, strict=True):
            first, unit = names.setdefault(key, title), grid.units.get(title)
            if unit and units.setdefault(first, unit) != unit:
                raise InputError(
                    f"{name}: {quoted(title)} is in {unit} in {quoted(label)}, but in "
                    f"{units[first]} before that. Save every {kind} with one unit."
                )
    lines = [line for grid in grids.values() for line in grid.lines]
    check_size(name, rows=len(lines), columns=len(names))

    blanks = {label: ("",) * len(grid.lines) for label, grid in grids.items()}
    columns = [
        tuple(cell for label in grids for cell in keyed[label].get(key, blanks[label]))
        for key in names
    ]
    columns.append(tuple(label for label, grid in grids.items() for _ in grid.lines))
    heading = kind
    while (heading, 1) in names:
        heading = f"source {heading}"

    joined = f"The {kind}s {listing(grids, 6)} were read as one table, with a column "
    notes = [Caution(f"{joined}{quoted(heading)} that names them.", "stacked")]
    partial = [names[key] for key in names if not all(key in each for each in keyed.values())]
    if partial := [title for title in partial if title]:
        blank = f"Taken as blank where a {kind} has no such column: {listing(partial, 8)}."
        notes.append(Caution(blank, "stacked"))
    for label, grid in grids.items():
        notes += [note.reworded(f"{note[:-1]} (in {quoted(label)}).") for note in grid.notes]
    return Grid([*names.values(), heading], columns, lines, notes, units)


def _keyed(grid: Grid) -> dict[tuple[str, int], tuple[Cell, ...]]:
    """Columns with one name, or with none, are told apart by their order."""
    seen: Counter[str] = Counter()
    columns = {}
    for title, cells in zip(map(fold, grid.names), grid.columns, strict=True):
        seen[title] += 1
        columns[title, seen[title]] = cells
    return columns
