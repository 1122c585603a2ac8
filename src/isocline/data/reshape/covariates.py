"""The conditions in each culture, constant or changing, and those at which results are wanted."""

from dataclasses import replace

import numpy as np
import pandas as pd

from isocline.data.experiment import Course, Covariate, Mask, Series
from isocline.data.files.table import Table
from isocline.data.layout import Layout
from isocline.data.reshape.cultures import culture_labels
from isocline.data.wording import did_you_mean, flag, listing, match, quoted
from isocline.errors import InputError

MOST_LEVELS = 12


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


def read_covariates(table: Table, layout: Layout, records: pd.DataFrame) -> dict[str, Covariate]:
    """Each covariate in each culture, in the order of the records."""
    in_use = table.among(records["row"])
    first = records.drop_duplicates("culture")["row"].to_numpy()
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
    return found


def covariate_values(table: Table, layout: Layout, column: str, in_use: Mask) -> np.ndarray:
    """In each row of the table."""
    if column in table.columns:
        # As a level, "none" is a treatment like any other.
        blank = table.missing(column) if _is_number(table, column) else table.labels(column) == ""
        remedy = f"Fill it in, or give {flag('where', f'{column}!=NA')}."
        table.refuse(in_use & blank, column, f"gives no value of a covariate. {remedy}")
    if layout.like is None:
        return _values(table, column)
    return _new_values(table, column, layout.like.covariates[column], in_use)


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
        table.note(
            f"Warning: {beyond[0]:g} is outside the range of {quoted(column)} that was fitted, "
            f"{low:g} to {high:g}, so the results there are extrapolated.",
            "extrapolated",
            "doubt",
        )


def _new_values(table: Table, column: str, fitted: Covariate, in_use: Mask) -> np.ndarray:
    """In each row of a table that is to be predicted."""
    if column not in table.columns:
        table.note(f"With no column {quoted(column)}, it was taken to be {fitted.at}.", "covariate")
        return np.full(len(table), fitted.at)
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


def _values(table: Table, column: str) -> np.ndarray:
    return table.numbers(column) if _is_number(table, column) else table.labels(column)


def _is_number(table: Table, column: str) -> bool:
    """'20 °C' and '25 °C' are levels, but '2O' among numbers is a slip."""
    source = table.columns[column]
    return source.looks_numeric and bool(np.isfinite(source.numbers).any())


def _level(column: str, wanted: object, levels: list[str]) -> str:
    if found := match(str(wanted), levels):
        return found
    raise InputError(
        f"The covariate {quoted(column)} has no level {quoted(wanted)}."
        f"{did_you_mean(str(wanted), levels)} Give --at one of {listing(levels, MOST_LEVELS)}."
    )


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
        return culture_labels(table, (*layout.identity, *groups, *further))[0].max()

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
