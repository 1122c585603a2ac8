"""Changes to the cells of a table: other names, a blank subtracted, columns added or turned."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Indices
from isocline.data.files.cells import Column
from isocline.data.files.conditions import rows_named
from isocline.data.files.limits import check_size
from isocline.data.files.table import Table
from isocline.data.layout import Layout
from isocline.data.reshape.measurements import densities
from isocline.data.vocabulary import has_role, species_part
from isocline.data.wording import did_you_mean, fold, listing, match, plural, quoted
from isocline.errors import InputError


def _column_of(table: Table, values: Array) -> Column:
    """These numbers in the table's rows, and blanks in the rest of its file."""
    cells = np.full(len(table.lines), "", dtype=object)
    cells[table.rows[np.isfinite(values)]] = values[np.isfinite(values)]
    return Column(cells)


def with_rows(table: Table, rows: Indices, columns: Mapping[str, Column]) -> Table:
    """A table of these columns, whose rows come from these `rows` of the old one."""
    check_size(table.name, rows=len(rows))
    lines = table.lines[table.rows[rows]]
    return replace(table, columns=columns, lines=lines, rows=np.arange(len(rows)))


def melted(table: Table, labels: Mapping[str, str], label: str, value: str) -> Table:
    """A row for each cell of the columns in `labels`, with two new columns in place of those."""
    for name in labels:
        table.check_unique(name)
    rows = np.repeat(np.arange(len(table)), len(labels))
    columns = {
        name: column.take(table.rows[rows])
        for name, column in table.columns.items()
        if name not in labels
    }
    columns[label] = Column(list(labels.values()) * len(table))
    cells = np.column_stack([table.cells(name) for name in labels])
    columns[value] = Column(cells.ravel())
    headings = {value: np.array(list(labels) * len(table), dtype=object)}
    return replace(with_rows(table, rows, columns), headings=headings)


def renamed(table: Table, *, strict: bool = True) -> Table:
    """With the option `rename` applied to the columns, their species, and the cells' labels."""
    for old, new in table.options.get("rename", {}).items():
        whole, found = table.whole(), False
        columns: dict[str, Column] = {}
        for name, column in table.columns.items():
            holds_labels = not column.looks_numeric or has_role(name, "species")
            if holds_labels and (label := match(old, whole.values(name))):
                cells = np.where(whole.labels(name) == label, new, whole.cells(name))
                column, found = Column(cells, named=column.named), True
            title = _retitled(name, old, new)
            if title != name:
                column, found = copy(column), True
                column.named = True
            columns[title] = (
                _joined(table, title, columns[title], column) if title in columns else column
            )
        if strict and not found:
            raise InputError(
                f"{table.name} has no column or label {quoted(old)} (option rename)."
                f"{did_you_mean(old, table.columns)} Its columns are {listing(table.columns)}."
            )
        origin, repeated = _retitled(table.origin, old, new), table.repeated_names & set(columns)
        table = replace(table, columns=columns, origin=origin, repeated_names=repeated)
    return table


def _retitled(name: str, old: str, new: str) -> str:
    if fold(name) == fold(old):
        return new
    for role in ("initial", "final", "se", "sd", "n", "count"):
        if (part := species_part(name, role)) and fold(part) == fold(old):
            at = 0 if name.startswith(part) else name.rindex(part)
            return name[:at] + new + name[at + len(part) :]
    return name


def _joined(table: Table, title: str, first: Column, second: Column) -> Column:
    """Two files may each have their own name for one column."""
    both = replace(table.whole(), columns={"first": first, "second": second})
    if not (both.missing("first") | both.missing("second")).all():
        raise InputError(
            f"{table.name}: --rename gives two columns the name {quoted(title)}. Choose another, "
            "or add them with --sum NAME=A+B."
        )
    cells = np.where(both.missing("first"), both.cells("second"), both.cells("first"))
    return Column(cells)


def without_blank(table: Table, layout: Layout) -> Table:
    """The table with the option `blank` subtracted from what was measured."""
    if not table.options.get("blank"):
        return table
    whole, blanks, columns = table.whole(), rows_named(table.whole(), "blank"), dict(table.columns)
    # A plate or a medium that was chosen has its own blanks, if it has any.
    for name in sorted(layout.filters):
        own = blanks & np.isin(whole.labels(name), table.values(name))
        blanks = own if own.any() else blanks
    for name in (layout.total,) if layout.total else layout.counts:
        readings = whole.take(blanks).numbers(name) if blanks.any() else [table.options["blank"]]
        level, values = pd.Series(readings).mean(), table.numbers(name)
        # An exact 0 is no reading: it says that the species was absent.
        table.refuse(
            (values != 0) & np.isfinite(values) & ~(values > level / 2),
            name,
            f"is far below the blank, {level:.4g}. Check --blank: was it subtracted already?",
        )
        columns[name] = _column_of(table, np.where(values == 0, 0, values - level).round(12))
        table.note(f"A blank of {level:.4g} was subtracted from {quoted(name)}.", "blank")
        if abs(level - pd.Series(readings).median()) > 0.1 * level:
            table.doubt(
                f"the blanks in {quoted(name)} read up to {np.nanmax(readings):.3g}. Did "
                "something grow in one? Give the medium's true reading with --blank X.",
                "uneven-blanks",
            )
    return replace(table, columns=columns)


def with_summed_columns(table: Table) -> Table:
    """The table with a column NAME in place of A and B, for each NAME=A+B in the option `sum`."""
    for text in table.options.get("sum", ()):
        if "=" not in text:
            continue
        name, terms = (side.strip() for side in text.split("=", 1))
        parts = [table.find(term.strip(), "sum") for term in terms.split("+")]
        others = [column for column in table.columns if column not in parts]
        if len(set(parts)) < max(2, len(parts)) or match(name, others):
            raise InputError(
                f"{table.name}: the option sum is {quoted(text)}, but it needs a name that no "
                "other column has, and two or more different columns to add."
            )
        values = np.column_stack([densities(table, part) for part in parts])
        table.note(f"{quoted(name)} is the sum of {listing(parts)}.", "summed")
        missing, total = np.isnan(values), _column_of(table, values.sum(axis=1))
        if partial := int((missing.any(axis=1) & ~missing.all(axis=1)).sum()):
            table.note(
                f"Warning: {quoted(name)} is unknown in {plural(partial, 'row')} where only some "
                "of its parts were counted. If a blank there means none, write 0.",
                "incomplete-sum",
            )
        kept = [title for title in table.columns if title not in parts[1:]]
        columns = dict((name, total) if x == parts[0] else (x, table.columns[x]) for x in kept)
        table = replace(table, columns=columns, repeated_names=table.repeated_names - set(parts))
    return table


def stage_columns(table: Table) -> tuple[str, ...]:
    """The columns that the option `sum` names bare: rows that differ only there are added."""
    return tuple(
        table.find(text, "sum") for text in table.options.get("sum", ()) if "=" not in text
    )
