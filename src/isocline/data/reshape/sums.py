"""One species counted in parts, such as sexes or stages."""

from dataclasses import replace

import numpy as np
import pandas as pd

from isocline.data.files.cells import Column
from isocline.data.files.table import Table
from isocline.data.reshape.cells import column_of
from isocline.data.reshape.measurements import densities
from isocline.data.wording import listing, match, plural, quoted
from isocline.errors import InputError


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
        total = _total(table, name, parts)
        kept = [title for title in table.columns if title not in parts[1:]]
        columns = dict((name, total) if x == parts[0] else (x, table.columns[x]) for x in kept)
        table = replace(table, columns=columns, repeated_names=table.repeated_names - set(parts))
    return table


def _total(table: Table, name: str, parts: list[str]) -> Column:
    values = np.column_stack([densities(table, part) for part in parts])
    table.note(f"{quoted(name)} is the sum of {listing(parts)}.", "summed")
    missing = np.isnan(values)
    if partial := int((missing.any(axis=1) & ~missing.all(axis=1)).sum()):
        table.note(
            f"Warning: {quoted(name)} is unknown in {plural(partial, 'row')} where only some of "
            "its parts were counted. If a blank there means none, write 0.",
            "incomplete-sum",
        )
    return column_of(table, values.sum(axis=1))


def stage_columns(table: Table) -> tuple[str, ...]:
    """The columns that the option `sum` names bare: rows that differ only there are added."""
    return tuple(
        table.find(text, "sum") for text in table.options.get("sum", ()) if "=" not in text
    )


def add_parts(table: Table, records: pd.DataFrame) -> pd.DataFrame:
    """A series' records, with those of one species, culture and time added over their `part`."""
    population = ["culture", "species"]
    highest = records.groupby([*population, "part"])["count"].transform("max")
    absent = records.groupby(population)["count"].transform("max") == 0
    records = records[(highest > 0) | absent]  # a part that is always 0 need not be recorded
    census = records.groupby([*population, "time"])["count"]
    complete = census.transform("size") == records.groupby(population)["part"].transform("nunique")
    complete |= absent[records.index]
    if not complete.all():
        table.note(
            f"Warning: left out {plural(int((~complete).sum()), 'count')} (first at "
            f"{table.line(records['row'][~complete].iloc[0])}), since another part of the same "
            "species was not counted then. If there were none of it, write 0.",
            "incomplete-sum",
        )
    summed = records.assign(count=census.transform("sum"))[complete]
    return summed.drop_duplicates([*population, "time"]).reset_index(drop=True)


def add_outcomes(table: Table, records: pd.DataFrame) -> pd.DataFrame:
    """A response's records, with a species that one row names twice made one population."""
    records = records[records["present"]]
    keys = ["row", "species"]
    twice = records.duplicated(keys, keep=False)
    if not twice.any():
        return records
    if records["se"][twice].notna().any():
        raise InputError(
            f"{table.name}, {table.line(records['row'][twice].iloc[0])}: a species is named twice, "
            "and the standard error of its total cannot be told. Give its whole density, outcome "
            "and error in one set of columns, and 0 in the other."
        )
    table.note("Where a row names one species twice, its densities were added.", "summed")
    groups = records.groupby(keys)
    counted = groups["final"].transform("count") == groups["final"].transform("size")
    return records.assign(
        initial=groups["initial"].transform("sum"),
        final=groups["final"].transform("sum").where(counted),
    ).drop_duplicates(keys)
