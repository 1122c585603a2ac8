"""Sheets or files, one below the other, as one table."""

from collections import Counter
from collections.abc import Mapping

from isocline.data.files.cells import Cell
from isocline.data.files.header import Grid
from isocline.data.files.limits import check_size
from isocline.data.wording import fold, listing, quoted


def stack(grids: Mapping[str, Grid], kind: str, name: str) -> Grid:
    """Columns are matched by name. A last column, named after `kind`, holds each grid's label."""
    keyed = {label: _keyed(grid) for label, grid in grids.items()}
    names: dict[tuple[str, int], str] = {}
    for label, grid in grids.items():
        for key, title in zip(keyed[label], grid.names, strict=True):
            names.setdefault(key, title)
    lines = [line for grid in grids.values() for line in grid.lines]
    check_size(name, rows=len(lines), columns=len(names))

    columns = []
    for key in names:
        cells: list[Cell] = []
        for label, grid in grids.items():
            cells += keyed[label].get(key, ("",) * len(grid.lines))
        columns.append(tuple(cells))
    columns.append(tuple(label for label, grid in grids.items() for _ in grid.lines))
    heading = kind
    while (heading, 1) in names:
        heading = f"source {heading}"

    notes = [
        f"The {kind}s {listing(grids, 6)} were read as one table, with a column {quoted(heading)} "
        "that names them."
    ]
    partial = [names[key] for key in names if not all(key in each for each in keyed.values())]
    if partial := [title for title in partial if title]:
        notes.append(f"Taken as blank where a {kind} has no such column: {listing(partial, 8)}.")
    notes += [
        f"{note[:-1]} (in {quoted(label)})." for label in grids for note in grids[label].notes
    ]
    return Grid([*names.values(), heading], columns, lines, notes)


def _keyed(grid: Grid) -> dict[tuple[str, int], tuple[Cell, ...]]:
    """Columns with one name, or with none, are told apart by their order."""
    seen: Counter[str] = Counter()
    columns = {}
    for title, cells in zip(map(fold, grid.names), grid.columns, strict=True):
        seen[title] += 1
        columns[title, seen[title]] = cells
    return columns
