"""Counts that are shares of a total: made densities, or kept as shares."""

import numpy as np
import pandas as pd

from isocline.data.files.table import Table
from isocline.data.layout import Layout
from isocline.data.wording import plural, quoted
from isocline.errors import InputError

_CENSUS = ["culture", "time"]


def scaled(table: Table, layout: Layout, records: pd.DataFrame) -> pd.DataFrame:
    """The records as densities with `total`, or with `shares` as parts of 1."""
    if not layout.total and not table.options.get("shares"):
        return records
    census = records[records["present"]].assign(seen=records["count"].mask(records["stated"], 0))
    sums = census.groupby(_CENSUS)["seen"].transform("sum")
    complete = _complete(census, late="added" in table.options)
    if layout.total:
        whole = _whole(table, layout, census["seen"], sums[complete & (sums > 0)])
        total = _totals(table, layout, records)[census.index]
        factor = total / (whole or sums.where(complete & (sums > 0)))
        factor = factor.mask(total == 0, 0.0)
    elif not census.duplicated(_CENSUS).any():
        raise InputError(
            f"{table.name} has no culture of two species or more, so --shares would make every "
            "count 1. Check which columns were read, or leave out that option."
        )
    else:
        factor = 1 / sums.where(complete & (sums > 0))
    if len(lost := census[factor.isna()].drop_duplicates(_CENSUS)):
        table.note(
            f"Warning: left out {plural(len(lost), 'time')} of counting (first at "
            f"{table.line(lost['row'].iloc[0])}), for want of "
            + (f"a total in {quoted(layout.total)}, or of " if layout.total else "")
            + "a count of every species there.",
            "incomplete-census",
        )
    if factor.isna().all():
        raise InputError(f"{table.name}: no census has all that is needed to scale its shares.")
    census = census.assign(count=census["count"] * factor, limit=census["limit"] * factor)
    return pd.concat([census[factor.notna()], records[~records["present"]]]).sort_index()


def _complete(records: pd.DataFrame, *, late: bool) -> pd.Series:
    """Whether every species of the culture, or every one that has joined, is in this census."""
    size = records.groupby(_CENSUS)["species"].transform("size")
    if not late:
        return size == records.groupby("culture")["species"].transform("nunique")
    ordered = records.sort_values("time", kind="stable")
    joined = (~ordered.duplicated(["culture", "species"])).groupby(ordered["culture"]).cumsum()
    most = joined.groupby([ordered["culture"], ordered["time"]]).transform("max")
    return size == most[size.index]


def _whole(table: Table, layout: Layout, counts: pd.Series, sums: pd.Series) -> int:
    """1 or 100 if the counts are parts of that, and 0 if they are parts of their own sum."""
    tallies = bool((counts % 1 == 0).all())
    whole = next((each for each in (1, 100) if 0 < sums.max() <= 1.05 * each), 0)
    full = bool(whole) and (sums >= 0.95 * whole).mean() > 0.9
    if tallies and not full:
        whole = 0
    if not whole and layout.species_column in layout.filters:
        raise InputError(
            f"{table.name}: with --total, each count is a share of its census' sum, which needs "
            f"every row of {quoted(layout.species_column)}. Choose species with --species."
        )
    note = f"The counts were read as shares of {whole or 'their sum at each census'}, and "
    table.note(f"{note}multiplied by {quoted(layout.total)} to give densities.", "shares")
    if whole and not full:
        table.note(
            f"Warning: the shares sum to as little as {sums.min():.3g} of {whole}. The rest was "
            "taken to belong to species that are not in the table, and that no model includes.",
            "shares-remainder",
        )
    return whole


def _totals(table: Table, layout: Layout, records: pd.DataFrame) -> pd.Series:
    """A long table may give the total on every row of a census, or on one."""
    totals = records.groupby(_CENSUS)["total"]
    first = totals.transform("first")
    differs = records["total"].notna() & ~np.isclose(records["total"], first, 1e-6, 0)
    table.refuse(
        table.among(records["row"][differs]),
        layout.total,
        "is not the total that another row gives for the same culture and time. Correct one, or "
        "name the columns that identify a culture with --culture.",
    )
    return first
