"""Sheets of one species in replicate columns, beside sheets with a column per species."""

import numpy as np

from isocline.data.files.column import Column
from isocline.data.files.table import Table
from isocline.data.guess.count_columns import may_be_counts
from isocline.data.options.catalogue import Options
from isocline.data.reshape.cells import cells_of, with_rows
from isocline.data.vocabulary import is_time
from isocline.data.wording import listing, match


def with_monocultures_stacked(table: Table, options: Options) -> Table:
    """The table with each such replicate as rows of its own, in its species' column."""
    if not table.origin or options.keys() & {"replicates", "columns", "species_column"}:
        return table
    origins = table.labels(table.origin)
    filled = {
        name: set(origins[~table.missing(name)])
        for name, column in table.columns.items()
        if column.named and column.looks_numeric and name != table.origin
        if may_be_counts(table, name) and not is_time(name)
    }
    # With several workbooks, a sheet's label begins with its file's.
    titles = {label: label.rpartition(", ")[2] for label in table.values(table.origin)}
    named = {label: name for label, title in titles.items() if (name := match(title, filled))}
    mixed = set().union(*(filled[name] for name in named.values()))
    if not named or mixed & set(named):
        return table
    wells = [name for name in filled if filled[name] & set(named) and not filled[name] & mixed]
    if not wells or any(match(name, options.get("counts", ())) for name in wells):
        return table
    alone = {label for name in wells for label in filled[name]}
    species = {label: named.get(label, titles[label]) for label in titles if label in alone}
    if any(name in table.columns and name not in named.values() for name in species.values()):
        return table
    stacked = _stacked(table, species, wells)
    stacked.note(
        f"In the sheets or files named after {listing(species.values(), 8)}, the columns "
        f"{listing(wells, 8)} were read as replicate cultures of that species alone.",
        "replicate-columns",
    )
    return stacked


def _stacked(table: Table, species: dict[str, str], wells: list[str]) -> Table:
    origins = table.labels(table.origin)
    parts = [
        (label, well, rows)
        for label in table.values(table.origin)
        for rows in [np.flatnonzero(origins == label)]
        for well in (wells if label in species else [""])
    ]
    order = np.concatenate([rows for _, _, rows in parts])
    moved = {name: cells_of(table, name)[order] for name in table.columns if name not in wells}
    start, counts = 0, {well: cells_of(table, well) for well in wells}
    for label, well, rows in parts:
        own = slice(start, start := start + len(rows))
        if well:
            column = moved.setdefault(species[label], np.full(len(order), "", dtype=object))
            column[own] = counts[well][rows]
            moved[table.origin][own] = f"{label}, {well}"
    unnamed = {name for name, column in table.columns.items() if not column.named}
    columns = {name: Column(moved[name].tolist(), named=name not in unnamed) for name in moved}
    return with_rows(table, order, columns)
