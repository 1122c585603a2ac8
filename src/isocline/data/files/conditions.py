"""Choose rows by conditions such as food=low or day<=60."""

import math
import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from isocline.data.experiment import Mask
from isocline.data.files.cells import GUARD, is_missing, to_number
from isocline.data.files.table import Table
from isocline.data.files.times import iso_days, read_times
from isocline.data.options.values import as_list
from isocline.data.wording import did_you_mean, fold, listing, match, quoted
from isocline.errors import InputError

_SIGNS = re.compile(r"<=|>=|!=|==|=|<|>")
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Condition:
    column: str
    sign: str
    value: str


def conditions_in(table: Table, *options: str) -> list[Condition]:
    """`blank` is one condition or else a reading, and the other options are lists of them."""
    given = ((name, text) for name in options for text in as_list(table.options.get(name, ())))
    return [parse_condition(table, text, name) for name, text in given if isinstance(text, str)]


def rows_meeting_all(table: Table, conditions: list[Condition]) -> Mask:
    """Several values for one column are alternatives, since no row could have them all."""
    keep = np.ones(len(table), dtype=bool)
    alternatives: dict[str, Mask] = {}
    # Ranges come last, so that a row already left out need not hold a number.
    for condition in conditions:
        if condition.sign == "=":
            rows = rows_meeting(table, condition)
            alternatives[condition.column] = alternatives.get(condition.column, rows) | rows
        elif condition.sign == "!=":
            keep &= rows_meeting(table, condition)
    for rows in alternatives.values():
        keep &= rows
    for condition in conditions:
        if condition.sign in _COMPARISONS:
            keep[keep] = rows_meeting(table.take(keep), condition)
    return keep


def kept_rows(table: Table, keep: Mask, texts: Iterable[str]) -> Table:
    table = table.take(keep)
    table.note(f"Kept {len(table):,} of {len(keep):,} rows: {listing(texts)}.", "rows-chosen")
    return table


def rows_named(table: Table, option: str) -> Mask:
    """Those that meet any. Judged on the whole file, since `where` may leave no such row."""
    found = np.zeros(len(table), dtype=bool)
    for condition in conditions_in(table, option):
        found |= rows_meeting(table.whole(), condition)[table.rows]
    return found


def rows_meeting(table: Table, condition: Condition) -> Mask:
    table.check_unique(condition.column)
    if condition.sign in _COMPARISONS:
        times = read_times(table, condition.column)
        bound = to_number(condition.value, "point")
        if math.isnan(bound) and times.origin is not None:
            bound = iso_days(condition.value) - times.origin
        if math.isnan(bound):
            raise InputError(
                f"{quoted(condition.value)} cannot be compared with the column "
                f"{quoted(condition.column)}. Give a number, or for dates one like 2024-03-01."
            )
        return _COMPARISONS[condition.sign](times.values, bound)
    equal = _equal(table, condition.column, condition.value)
    if not equal.any():
        parts = [_equal(table, condition.column, part) for part in condition.value.split(",")]
        if not all(part.any() for part in parts):
            values = table.values(condition.column)
            raise InputError(
                f"{table.name}: no row has {quoted(condition.value)} in the column "
                f"{quoted(condition.column)}.{did_you_mean(condition.value, values[:1000])} "
                f"Its values are {listing(values, 12)}."
            )
        equal = np.any(parts, axis=0)
    return equal if condition.sign == "=" else ~equal


def parse_condition(table: Table, text: str, option: str) -> Condition:
    # A column's name may itself hold a sign, so each one is tried.
    signs = [sign for sign in _SIGNS.finditer(text) if sign.start() > 0]
    if not signs:
        raise InputError(f"The option {option} takes COLUMN=VALUE, not {quoted(text)}.")
    fitting = (sign for sign in signs if match(text[: sign.start()].strip(), table.columns))
    sign = next(fitting, signs[0])
    column = table.find(text[: sign.start()].strip(), option)
    return Condition(column, sign[0].replace("==", "="), text[sign.end() :].strip())


def _equal(table: Table, name: str, value: str) -> Mask:
    column, codes, wanted = table.columns[name], table.codes(name), fold(GUARD.sub("", value))
    equal = np.array(
        [fold(label).rstrip(".") == wanted.rstrip(".") for label in column.labels], dtype=bool
    )
    if not equal.any() and is_missing(wanted):
        return column.missing[codes]
    number = to_number(wanted, "point")
    if not math.isnan(number):  # 25 is also 25.0 and 25,0
        readings = column.readings
        same = (readings.point[:, 0] == number) | (readings.comma[:, 0] == number)
        equal |= same & ~readings.ambiguous if equal.any() else same
    return equal[codes]
