"""Build a series from wide rows, long rows, or a column per culture and species."""

from dataclasses import replace

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Culture, Series, Transfers
from isocline.data.files.table import Columns, Table
from isocline.data.files.times import Times
from isocline.data.layout import Layout
from isocline.data.reshape.covariates import surroundings
from isocline.data.reshape.cultures import culture_labels, require_culture, split_monocultures
from isocline.data.reshape.measurements import censored, counts_and_limits, densities
from isocline.data.reshape.regimes import from_first_transfer, removal_of, transfers_of
from isocline.data.reshape.species import species_of
from isocline.data.wording import listing, plural, quoted
from isocline.errors import InputError

_CENSUS = ["culture", "time"]


def series_records(table: Table, layout: Layout, times: Times) -> pd.DataFrame:
    """Counts to be added up differ in their `part`. A cell such as '<10' has `stated` its limit.

    In a table to be predicted, the times that are wanted have records with no count.
    """
    columns_read = (counts_and_limits(table, column) for column in layout.counts)
    counts, limits = map(np.column_stack, zip(*columns_read, strict=True))
    counted = np.isfinite(counts).any(axis=1)
    table.refuse(
        counted & np.isnan(times.values), layout.time, "gives no time for the counts in this row."
    )
    if not counted.any():
        raise InputError(f"{table.name} has no count in {listing(layout.counts, 8)} in these rows.")
    kept = np.isfinite(counts)
    if layout.like is not None or layout.changing or layout.resources:
        kept |= (~counted & np.isfinite(times.values))[:, None]
    elif not counted.all():
        table.note(
            f"Left out {plural(int((~counted).sum()), 'row')} in which nothing was counted.",
            "uncounted",
        )
    rows, columns = np.nonzero(kept)
    require_culture(table, layout, rows)
    needed = counts > 0 if layout.species_from else np.broadcast_to(counted[:, None], counts.shape)
    named = [species_of(table, layout, *each) for each in enumerate(needed.T)]
    species = np.column_stack(named)[rows, columns]

    culture, label = (values[rows] for values in culture_labels(table, layout.identity))
    if layout.culture_of_column:
        numbers, headings = pd.factorize(np.array(layout.culture_of_column, dtype=object))
        heading = headings[numbers[columns]]
        apart = np.isin(layout.counts, layout.apart)[columns]
        heading[apart] = species[apart] + " " + heading[apart]
        member = np.where(apart, pd.factorize(species)[0], -1)
        keys = pd.DataFrame({"row": culture, "column": numbers[columns], "species": member})
        culture = keys.groupby(list(keys)).ngroup().to_numpy()
        label = heading + (", " + label if layout.identity else "")
    if layout.total and layout.culture_of_column:
        raise InputError(
            f"{table.name} has several cultures in a row, and --total gives only one total. Give "
            "each culture rows of its own."
        )
    stage = table.groups(*layout.stages)[rows]
    records = pd.DataFrame(
        {
            "row": rows,
            "species": species,
            "culture": culture,
            "label": label,
            "time": times.values[rows],
            "count": counts[rows, columns],
            "stated": limits[rows, columns] > 0,
            "limit": np.maximum(limits[rows, columns], table.options.get("detection_limit", 0.0)),
            "total": densities(table, layout.total)[rows] if layout.total else np.nan,
            "stage": stage,
            "part": stage * len(layout.counts) + columns,
        }
    )
    return split_monocultures(table, records)


def populations(table: Table, layout: Layout, records: pd.DataFrame) -> pd.DataFrame:
    """A record for each count of a whole population, and whether that was ever put in."""
    records = records[records["count"].notna()]
    if layout.stages or layout.species_from:
        records = _add_parts(table, records, layout.counts)
    # Zeros throughout a culture mean that the species was never put in.
    highest = records.groupby(["culture", "species"])["count"].transform("max")
    records = records.assign(present=highest > 0)
    if empty := records["culture"].nunique() - records["culture"][records["present"]].nunique():
        table.note(f"Left out {plural(empty, 'culture')} with no count above zero.", "uncounted")
    return records


def sightings(records: pd.DataFrame, species: tuple[str, ...]) -> list[Culture]:
    """What is below its limit has not been seen, until all that depends on sightings is settled."""
    return _cultures(records.assign(count=records["count"].mask(records["stated"], 0)), species)


def followed(table: Table, records: pd.DataFrame, cultures: list[Culture]) -> dict[int, Culture]:
    """By their numbers in the records, the cultures that were counted more than once."""
    if short := [culture.name for culture in cultures if len(culture.times) <= 1]:
        table.note(
            f"Left out {plural(len(short), 'culture')} counted once: {listing(short, 5)}.",
            "counted-once",
        )
    numbers = np.unique(records["culture"]).tolist()
    return {key: each for key, each in zip(numbers, cultures, strict=True) if len(each.times) > 1}


def build_series(
    table: Table,
    layout: Layout,
    records: pd.DataFrame,
    species: tuple[str, ...],
    seen: dict[int, Culture],
    *,
    inoculum: bool,
) -> Series:
    """`seen` are the `sightings` of the cultures to keep, by their numbers in the records."""
    options = table.options
    records = records[records["culture"].isin(seen)].sort_values("culture", kind="stable")
    cultures = list(seen.values())
    if records["limit"].any():
        limits = _cultures(records.assign(count=records["limit"]), species)
        pairs = zip(limits, cultures, strict=True)
        bounds = [each.counts[np.isin(each.times, kept.times)] for each, kept in pairs]
        exact = inoculum or layout.like is not None
        cultures = censored(table, cultures, bounds, species, inoculum=exact)
    if options.get("shares"):
        # Again, since counts below their limit have changed.
        shares = (each.counts / np.nansum(each.counts, axis=1)[:, None] for each in cultures)
        cultures = [replace(each, counts=own) for each, own in zip(cultures, shares, strict=True)]
    return Series(
        species,
        tuple(from_first_transfer(table, cultures)),
        removal_of(table),
        inoculum=inoculum,
        transfers=transfers_of(options),
        shares=bool(options.get("shares")),
        under_transfer=Transfers(*regime) if (regime := options.get("under_transfer")) else None,
        **surroundings(table, layout, records),
    )


def with_times(culture: Culture, wanted: Array) -> Culture:
    """With a row of no counts for each later time that it lacks."""
    times = np.union1d(culture.times, wanted[wanted > culture.times[0]])
    rows = np.searchsorted(times, culture.times)
    counts = np.full((len(times), len(culture.added)), np.nan)
    counts[rows] = culture.counts
    below = None
    if culture.below is not None:
        below = np.zeros(counts.shape, dtype=bool)
        below[rows] = culture.below
    return replace(culture, times=times, counts=counts, below=below)


def _cultures(records: pd.DataFrame, species: tuple[str, ...]) -> list[Culture]:
    records = records.sort_values(["culture", "time"])
    starts_census = ~records.duplicated(["culture", "time"]).to_numpy()
    censuses = records[starts_census]
    counts = np.full((len(censuses), len(species)), np.nan)
    columns = pd.Index(species).get_indexer(records["species"])
    counts[np.cumsum(starts_census) - 1, columns] = records["count"]

    times = censuses["time"].to_numpy(dtype=float, copy=True)
    starts = np.flatnonzero(~censuses.duplicated("culture"))
    present = np.logical_or.reduceat(np.isfinite(counts), starts)
    added = np.where(present, times[starts, None], np.inf)
    labels = censuses["label"].to_numpy(dtype=object)[starts]
    ends = [*starts[1:], len(times)]
    return [
        Culture(label or "culture", times[start:end], counts[start:end], arrival)
        for label, start, end, arrival in zip(labels, starts, ends, added, strict=True)
    ]


def _add_parts(table: Table, records: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    """A series' records, with those of one species, culture and time added over their `part`."""
    population = ["culture", "species"]
    parts = records[records.duplicated([*population, "time"], keep=False) & records["stated"]]
    if len(parts):
        table.refuse(
            table.among(parts["row"].iloc[0]),
            columns[parts["part"].iloc[0] % len(columns)],
            "is below a limit, so it cannot be added to the other parts of its population. Add "
            "them in the table, and write the sum as a number or as <limit.",
        )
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
