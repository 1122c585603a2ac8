"""What describes whole cultures: their blocks, their conditions, and the columns with no role."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from isocline.data.experiment import Course, Covariate, Indices, Labels, Mask, Series
from isocline.data.files.table import Table
from isocline.data.layout import Layout
from isocline.data.vocabulary import mentions_role
from isocline.data.wording import flag, listing, match, pick, quoted
from isocline.errors import InputError

# An array of text is as wide as its longest entry, which in a column of remarks may be a page.
_LONGEST_LABEL = 100
MOST_LEVELS = 12


def check_blocks(table: Table, layout: Layout, records: pd.DataFrame, keys: list[str]) -> None:
    """Refuse a culture that moves from block to block, or has two values of a covariate at once.

    A name that is used again in another block comes with the same `keys` again, such as a time and
    a species. Where none repeats, the rows read as one culture whose label changes.
    """
    rows = records["row"].to_numpy()
    for column in layout.blocks + layout.covariates:
        if column in layout.culture + layout.changing:
            continue
        others = tuple(name for name in layout.identity if name != column)
        parts = records[keys].assign(
            name=table.groups(*others)[rows], block=table.labels(column)[rows]
        )
        moves = parts.groupby("name")["block"].transform("nunique") > 1
        shared = parts.groupby(["name", *keys])["block"].transform("nunique") > 1
        stray = moves & ~shared.groupby([parts["name"], parts["block"]]).transform("any")
        if not stray.any():
            continue
        own = parts[parts["name"] == parts["name"][stray].iloc[0]].drop_duplicates("block")
        first, second = records["row"][own.index[:2]]
        kind = "block" if column in layout.blocks else "covariate"
        raise InputError(
            f"{table.name}, {table.line(first)} and {table.line(second)}: the {kind} in "
            f"{quoted(column)} changes from {quoted(own['block'].iloc[0])} to "
            f"{quoted(own['block'].iloc[1])} within what looks like one culture. Correct the "
            f"cell, or give {flag('culture', *layout.culture, column)} if these are different "
            "cultures."
        )


def surroundings(table: Table, layout: Layout, records: pd.DataFrame) -> dict[str, Any]:
    """The fields of an experiment that describe its cultures, in the order of the records."""
    in_use = table.among(records["row"])
    first = records.drop_duplicates("culture")["row"].to_numpy()
    blocks = {column: table.labels(column)[first].astype(str) for column in layout.blocks}
    for column, labels in blocks.items() if layout.like is None else ():
        blank = in_use & (table.labels(column) == "")
        table.refuse(blank, column, "puts this row in no block. Fill in the label on every row.")
        if len(set(labels)) < 2:
            raise InputError(
                f"{table.name}: every culture has {quoted(labels[0])} in {quoted(column)}, "
                "but --block needs at least 2 blocks. Leave that column out of the option."
            )
    found = {}
    for place, column in enumerate(layout.like.covariates if layout.like else layout.covariates):
        values, changes = covariate_values(table, layout, column, in_use), column in layout.changing
        if layout.like is not None:
            covariate = layout.like.covariates[column]
        else:
            seen = values[in_use if changes else first]
            covariate = _covariate(table, column, seen, layout.at[place])
            covariate = replace(covariate, changes=changes, fitted=covariate.values)
        own = np.full(len(first), covariate.at) if changes else values[first]
        found[column] = replace(covariate, values=own.astype(str if covariate.levels else float))
    unused = _unused_labels(table, layout, records, first)
    return {"blocks": blocks, "unused": unused, "covariates": found}


def _unused_labels(table: Table, layout: Layout, records: pd.DataFrame, first: Indices) -> Labels:
    """In each culture's `first` row, the columns with no role that differ between cultures only."""
    rows = records["row"].to_numpy()
    cultures, _ = pd.factorize(records["culture"])
    taken = {name for role, names in layout.roles.items() if role != "culture" for name in names}
    unused = {}
    for name, column in table.columns.items():
        # A final total that was passed over follows the outcomes, and explains nothing about them.
        if name in taken | layout.filters or mentions_role(name, "final"):
            continue
        codes, labels = pd.factorize(column.labels)
        codes = codes[table.codes(name)]
        constant = (codes[rows] == codes[first][cultures]).all()
        if constant and (labels[np.unique(codes[first])] != "").sum() > 1:
            unused[name] = np.array([label[:_LONGEST_LABEL] for label in labels])[codes[first]]
    return unused


def chosen_conditions(table: Table, layout: Layout) -> dict[str, float | str]:
    """`at`, completed by each number's mean and each category's first level, over all groups.

    For one that changes it is the median or the commonest level, which a pulse does not move.
    """
    given = {
        table.find(column, "at"): value for column, value in table.options.get("at", {}).items()
    }
    if strays := [column for column in given if column not in layout.covariates]:
        raise InputError(
            f"The option at sets {quoted(strays[0])}, which is not a covariate. Give "
            f"{flag('covariate', strays[0])} too."
        )
    chosen: dict[str, float | str] = {}
    for column in layout.covariates:
        values = pd.Series(_values(table, column)).replace("", np.nan).dropna()
        if values.nunique() < 2:
            raise _constant(table, column)
        changes = column in layout.changing
        if not _is_number(table, column):
            usual = values.value_counts().idxmax() if changes else values.iloc[0]
            chosen[column] = _level(column, given.get(column, usual), values.unique())
            continue
        mean = float(values.median() if changes else values.mean())
        mean = round(mean, 2 - int(np.log10(np.ptp(values)) // 1))
        chosen[column] = float(pd.to_numeric(given.get(column, mean), errors="coerce"))
        if not np.isfinite(chosen[column]):
            raise InputError(
                f"The covariate {quoted(column)} is a number, but --at gives it "
                f"{quoted(given[column])}. Write a number, with a decimal point."
            )
    return chosen


def covariate_values(table: Table, layout: Layout, column: str, in_use: Mask) -> np.ndarray:
    """In each row of the table."""
    fitted = layout.like.covariates[column] if layout.like is not None else None
    if fitted and column not in table.columns:
        table.note(f"With no column {quoted(column)}, it was taken to be {fitted.at}.", "covariate")
        return np.full(len(table), fitted.at)
    # As a level, "none" is a treatment like any other.
    blank = table.missing(column) if _is_number(table, column) else table.labels(column) == ""
    remedy = f"Fill it in, or give {flag('where', f'{column}!=NA')}."
    table.refuse(in_use & blank, column, f"gives no value of a covariate. {remedy}")
    if fitted is None:
        return _values(table, column)
    if fitted.levels:
        known = {label: match(label, fitted.levels) for label in table.values(column)}
        values = np.array([known.get(label) or "" for label in table.labels(column)])
        problem = f"is not among the levels that were fitted, {listing(fitted.levels)}."
        table.refuse(in_use & (values == ""), column, f"{problem} Correct it, or take it out.")
        return values
    values = table.numbers(column)
    table.refuse(in_use & np.isnan(values), column, "gives no value of a covariate.")
    _note_range(table, column, fitted, values[in_use])
    return values


def _covariate(table: Table, column: str, values: np.ndarray, at: float | str) -> Covariate:
    if len(levels := pd.unique(values).tolist()) < 2:
        raise _constant(table, column)
    if not isinstance(at, str):
        covariate = Covariate(values, at, scale=2 * float(values.std()))
        kind = f"is a number, from {values.min():g} to {values.max():g}"
        _note_range(table, column, covariate, np.array([at]))
    elif len(levels) > MOST_LEVELS:
        raise InputError(
            f"{table.name}: the covariate {quoted(column)} has {len(levels):,} levels, and the "
            f"limit is {MOST_LEVELS}. If they are trays or plots, give {flag('block', column)}."
        )
    else:
        covariate = Covariate(values.astype(str), _level(column, at, levels), tuple(levels))
        kind = f"has the levels {listing(levels)}"
    where = f"for {quoted(at)}" if isinstance(at, str) else f"at {at:g}"
    results = f"Parameters and outcomes are given {where}; --at chooses another."
    table.note(f"The covariate {quoted(column)} {kind}. {results}", "covariate")
    return covariate


def _note_range(table: Table, column: str, fitted: Covariate, wanted: np.ndarray) -> None:
    low, high = fitted.seen.min(), fitted.seen.max()
    if len(beyond := wanted[(wanted < low) | (wanted > high)]):
        table.doubt(
            f"{beyond[0]:g} is outside the range of {quoted(column)} that was fitted, "
            f"{low:g} to {high:g}, so the results there are extrapolated.",
            "extrapolated",
        )


def _values(table: Table, column: str) -> np.ndarray:
    return table.numbers(column) if _is_number(table, column) else table.labels(column)


def _is_number(table: Table, column: str) -> bool:
    """'20 °C' and '25 °C' are levels, but '2O' among numbers is a slip."""
    source = table.columns[column]
    return source.looks_numeric and bool(np.isfinite(source.numbers).any())


def _level(column: str, wanted: object, levels: list[str]) -> str:
    problem = f"The covariate {quoted(column)} has no level {quoted(wanted)}"
    return pick(str(wanted), levels, problem, "Give --at one of", MOST_LEVELS)


def _constant(table: Table, column: str) -> InputError:
    return InputError(
        f"{table.name}: {quoted(column)} is the same in every culture, so its effect cannot be "
        "measured. Leave it out of --covariate."
    )


def changing_covariates(table: Table, layout: Layout) -> tuple[str, ...]:
    """Those with several values in one culture, but never two at one time.

    Two values at one time belong to two cultures that share a name.
    """
    if layout.design != "series":
        return ()
    groups = tuple(sorted(layout.filters - {layout.time, *layout.covariates}))

    def distinct(layout: Layout, *further: str) -> int:
        return table.groups(*layout.identity, *groups, *further).max()

    censuses = distinct(layout, layout.time)
    for column in layout.covariates:
        without = replace(layout, changing=(*layout.changing, column))
        if distinct(without, layout.time) == censuses:
            layout = without
    return tuple(name for name in layout.changing if distinct(layout, name) > distinct(layout))


def with_courses(
    table: Table, layout: Layout, series: Series, records: pd.DataFrame, numbers: list[int]
) -> Series:
    """`numbers` are those of the series' cultures in the records, which include uncounted rows."""
    courses: dict[int, dict[str, Course]] = {number: {} for number in numbers}
    records = records[records["culture"].isin(numbers)]
    in_use = table.among(records["row"])
    for column in (name for name in layout.changing + layout.resources if name in table.columns):
        if column in layout.resources:
            values = table.numbers(column)
        else:
            values = covariate_values(table, layout, column, in_use)
        given = records.assign(value=values[records["row"]]).dropna(subset="value")
        for number, rows in given.groupby("culture"):
            course = rows.groupby("time")["value"].first()
            courses[number][column] = Course(course.index.to_numpy(float), course.to_numpy())
    pairs = zip(series.cultures, courses.values(), strict=True)
    cultures = tuple(replace(culture, courses=own) for culture, own in pairs)
    return replace(series, cultures=cultures, resources=layout.resources)
