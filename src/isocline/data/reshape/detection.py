"""The low end of a reading: the medium's own, and the limit of detection."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Culture
from isocline.data.files.cells import Column
from isocline.data.files.conditions import rows_named
from isocline.data.files.table import Table
from isocline.data.layout import Layout
from isocline.data.reshape.cells import column_of
from isocline.data.reshape.measurements import densities
from isocline.data.wording import listing, plural, quoted

_BELOW = re.compile(r"(?:<=?|≤)\s*(?=[.,]?\d)")
_BELOW_IN_WORDS = re.compile(r"(?i)(?:<\s*(?:[lm]?dl|l?lo[dq])|bdl|b?lo[dq])$")
GIVE_LIMIT = (
    "Give --detection-limit X, where X is the least value that can be told from none. Do not write "
    "NA, which would drop only the low values and bias the fit."
)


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
        columns[name] = column_of(table, np.where(values == 0, 0, values - level).round(12))
        table.note(f"A blank of {level:.4g} was subtracted from {quoted(name)}.", "blank")
        if abs(level - pd.Series(readings).median()) > 0.1 * level:
            table.doubt(
                f"the blanks in {quoted(name)} read up to {np.nanmax(readings):.3g}. Did "
                "something grow in one? Give the medium's true reading with --blank X.",
                "uneven-blanks",
            )
    return replace(table, columns=columns)


def counts_and_limits(table: Table, column: str) -> tuple[Array, Array]:
    """The counts, and the limit that each cell states: '<10' is 5 and 10, and '12' is 12 and 0."""
    limit = table.options.get("detection_limit")
    stated, worded = table.matching(column, _BELOW), table.matching(column, _BELOW_IN_WORDS)
    if limit is None:
        table.refuse(worded, column, f"is below a limit that it does not state. {GIVE_LIMIT}")
    if stated.any() or worded.any():
        source = table.columns[column]
        cells = np.array([_bare(cell) for cell in source.distinct], dtype=object)[source.codes]
        table = replace(table, columns={**table.columns, column: Column(cells)})
    values = table.numbers(column)
    table.refuse(stated & ~(values > 0), column, "follows '<', but is no limit above zero.")
    # A reading strays only a little below its blank, and a whole number such as -999 is a code.
    faint = (values < 0) & (-values <= np.where(values % 1 != 0, 10, 1) * (limit or 0))
    values[~faint] = densities(replace(table, rows=table.rows[~faint]), column)
    limits = np.where(stated, values, np.where(worded, limit or 0.0, 0.0))
    return np.where(limits > 0, limits / 2, np.where(faint, 0.0, values)), limits


def _bare(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    if _BELOW_IN_WORDS.match(cell):
        return ""
    return cell[found.end() :] if (found := _BELOW.match(cell)) else cell


def refuse_censored_parts(table: Table, records: pd.DataFrame, columns: tuple[str, ...]) -> None:
    parts = records[records.duplicated(["culture", "species", "time"], keep=False)]
    if len(parts := parts[parts["stated"]]):
        table.refuse(
            np.arange(len(table)) == parts["row"].iloc[0],
            columns[parts["part"].iloc[0] % len(columns)],
            "is below a limit, so it cannot be added to the other parts of its population. Add "
            "them in the table, and write the sum as a number or as <limit.",
        )


def censored(
    table: Table,
    cultures: list[Culture],
    limits: list[Array],
    species: tuple[str, ...],
    *,
    inoculum: bool,
) -> list[Culture]:
    """The cultures with half its limit in place of each count that is below it."""
    result, unseen, number = [], [], 0
    for culture, limit in zip(cultures, limits, strict=True):
        below = culture.counted & (culture.counts < limit)
        if inoculum:
            below &= (culture.times[:, None] > culture.added) | (culture.counts == 0)
        if not below.any():
            result.append(culture)
            continue
        number += int(below.sum())
        hidden = culture.present & (below == culture.counted).all(axis=0)
        unseen += [f"{quoted(species[i])} in {quoted(culture.name)}" for i in hidden.nonzero()[0]]
        counts = np.where(below, limit / 2, culture.counts)
        result.append(replace(culture, counts=counts, below=below))
    if number:
        table.note(f"Below the limit of detection: {plural(number, 'count')}.", "below-limit")
    if unseen:
        table.note(
            f"Warning: never detected, but taken to be present: {listing(unseen, 4, quote=False)}. "
            "Where a species was not put in, write 0 throughout or leave its cells blank.",
            "never-detected",
        )
    return result
