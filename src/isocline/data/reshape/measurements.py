"""Columns of densities, errors and intervals, held to what each can be and can detect."""

import re
from dataclasses import replace

import numpy as np

from isocline.data.experiment import Array, Culture, Indices, Mask
from isocline.data.files.cells import Column
from isocline.data.files.table import BEYOND_LIMIT, Table
from isocline.data.files.times import holds_dates
from isocline.data.layout import Layout
from isocline.data.wording import listing, plural, quoted
from isocline.errors import InputError

_NEGATIVE = "is negative, which a count cannot be. If it stands for a missing value, write NA."
_UNDETECTED = re.compile(r"(?i)n\.?d\.?$")
_UNWEIGHTED = "or give --weights none to weight all cultures equally."
_BELOW = re.compile(r"(?:<=?|≤)\s*(?=[.,]?\d)")
_BELOW_IN_WORDS = re.compile(r"(?i)(?:<\s*(?:[lm]?dl|l?lo[dq])|bdl|b?lo[dq])$")
GIVE_LIMIT = (
    "Give --detection-limit X, where X is the least value that can be told from none. Do not write "
    "NA, which would drop only the low values and bias the fit."
)


def densities(table: Table, column: str, values: Array | None = None) -> Array:
    """The column's numbers, or those `values` already read from it, if they can be densities."""
    values = table.numbers(column) if values is None else values
    table.refuse((values < 0) & ~are_faint(values), column, _NEGATIVE)
    table.refuse(values < 0, column, BEYOND_LIMIT)
    if np.isnan(values).any() and table.matching(column, _UNDETECTED).any():
        table.doubt(
            f"ND in {quoted(column)} was read as not counted. If it means not detected, "
            "leaving out only the low counts biases the fit: write 0 for none, or in a series "
            "the limit, as in <10.",
            "not-detected",
        )
    return values


def are_faint(values: Array) -> Mask:
    """Readings just below their blank. Codes for a missing value are whole numbers."""
    return (values < 0) & (values % 1 != 0) & (-values < 0.05 * np.nanmax(values, initial=0))


def intervals(table: Table, layout: Layout, rows: Indices) -> Array:
    if not isinstance(layout.dt, str):
        return np.full(len(rows), layout.dt)
    if holds_dates(table, layout.dt):
        raise InputError(
            f"{table.name}: {quoted(layout.dt)} holds dates, but --dt takes the time between the "
            "two counts. Add a column of the end date minus the start date, and name that."
        )
    used, values = table.take(rows), table.take(rows).numbers(layout.dt)
    used.refuse(~(values > 0), layout.dt, "is not a time above zero between the two counts.")
    return values


def outcomes(table: Table, layout: Layout, index: int, present: Mask) -> dict[str, Array]:
    """`final`, `se` and `n` from one final column and its companions."""
    column, unknown = layout.final[index], np.full(len(table), np.nan)
    if not column:
        return {"final": unknown, "se": unknown, "n": unknown}
    final, spread = table.numbers_with_errors(column)
    densities(table, column, final)
    counted = present & np.isfinite(final)

    source, deviations = column, bool(re.search(r"(?i)\bs\.?d\b", column))
    if given := (layout.se or layout.sd or ("",) * len(layout.final))[index]:
        source, deviations, spread = given, bool(layout.sd), table.numbers(given)
    errors = np.isfinite(spread[counted]).any() or _errors_elsewhere(table, layout)
    weighted = table.options.get("weights") not in ("none", "fitted")
    if not counted.any() or not errors or (deviations and not layout.n and not weighted):
        return {"final": final, "se": unknown, "n": unknown}

    table.refuse(counted & (spread < 0), source, "has a negative standard error.")
    for bad, problem in (
        (spread == 0, "a standard error of zero, which has infinite weight. Give a realistic one"),
        (np.isnan(spread), "no standard error, though other means have one. Supply it"),
    ):
        table.refuse(counted & bad & weighted, source, f"gives {problem}, {_UNWEIGHTED}")
    n = _replicates(table, layout, index, counted & np.isfinite(spread))
    if deviations and not layout.n:
        raise InputError(
            f"{table.name}: {quoted(source)} holds standard deviations, which need the number "
            f"of replicates to become standard errors. Give --n, {_UNWEIGHTED}"
        )
    spread = spread / np.sqrt(np.where(n >= 1, n, np.nan)) if deviations else spread
    kind = "deviations, and divided by √n" if deviations else "errors"
    place = f"{'after ± ' * (source == column)}in {quoted(source)}"
    table.note(f"The numbers {place} were read as standard {kind}.", "standard-errors")
    se, n = np.where(counted, [spread, n], np.nan)
    return {"final": final, "se": se, "n": n}


def _errors_elsewhere(table: Table, layout: Layout) -> bool:
    return any(
        not table.missing(column).all() for column in layout.se + layout.sd if column
    ) or any(np.isfinite(table.numbers_with_errors(one)[1]).any() for one in layout.final if one)


def _replicates(table: Table, layout: Layout, index: int, needed: Mask) -> Array:
    if not layout.n or not isinstance(layout.n, tuple):
        return np.full(len(table), layout.n or np.nan)
    if not layout.n[index]:
        raise InputError(
            f"{table.name} gives the number of replicates for some species, but not for "
            f"{quoted(layout.final[index])}. Name a column for each with --n."
        )
    n = table.numbers(layout.n[index])
    table.refuse(needed & ~(n >= 1), layout.n[index], "is not a number of replicates (1 or more).")
    return n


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
