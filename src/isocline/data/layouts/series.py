"""Build a series from wide rows, long rows, or a column per culture and species."""

from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Culture, Series, Units
from isocline.data.files.table import Table
from isocline.data.files.times import Times, read_times
from isocline.data.hints import Hint, Question
from isocline.data.layouts.arrivals import joining_when_first_seen, note_late_starts, with_additions
from isocline.data.layouts.blocks import block_labels, unused_labels
from isocline.data.layouts.chronology import check_order
from isocline.data.layouts.covariates import read_covariates
from isocline.data.layouts.cultures import (
    refuse_split_treatments,
)
from isocline.data.layouts.detection import censored, refuse_censored_parts
from isocline.data.layouts.inocula import known_starts
from isocline.data.layouts.layout import Layout
from isocline.data.layouts.mixtures import check_mixtures
from isocline.data.layouts.series_records import series_records
from isocline.data.layouts.shares import scaled
from isocline.data.layouts.species import choose_species
from isocline.data.layouts.sums import add_parts
from isocline.data.layouts.transfers import (
    from_first_transfer,
    removal_of,
    transfers_of,
)
from isocline.data.options.catalogue import Options
from isocline.data.wording import listing, plural
from isocline.errors import InputError


def build_series(table: Table, layout: Layout, names: dict[str, str], options: Options) -> Series:
    times = read_times(table, layout.time, options.get("date_order"))
    transfers = transfers_of(table, options)
    if layout.total and options.get("shares"):
        raise InputError("Give --total, or --shares if no total was measured, but not both.")
    wanted = series_records(table, layout, names, times, transfers, options)
    records, species = _populations(table, layout, wanted, names, times, options)

    # What is below its limit has not been seen, until all that depends on sightings is settled.
    cultures = _cultures(records.assign(count=records["count"].mask(records["stated"], 0)), species)
    limits = _cultures(records.assign(count=records["limit"]), species)
    numbers = np.unique(records["culture"])
    if isinstance(layout.like, Series):
        cultures = joining_when_first_seen(table, cultures, species, options)
        inoculum = layout.like.inoculum
    else:
        known = list(names.values())
        cultures = with_additions(table, cultures, species, known, options, times.origin)
        followed = [len(each.times) > 1 for each in cultures]
        numbers, limits = numbers[followed], list(compress(limits, followed))
        cultures = _long_enough(table, layout, cultures)
        inoculum = known_starts(table, cultures, species, options)
    note_late_starts(table, cultures, species)
    if records["limit"].any():
        pairs = zip(limits, cultures, strict=True)
        bounds = [each.counts[np.isin(each.times, kept.times)] for each, kept in pairs]
        exact = inoculum or layout.like is not None
        cultures = censored(table, cultures, bounds, species, inoculum=exact)
    if options.get("shares"):
        cultures = [_summing_to_one(each) for each in cultures]
    cultures = from_first_transfer(table, cultures, transfers, options)
    if layout.like is not None:
        asked = wanted.groupby("culture")["time"].unique()[numbers]
        cultures = list(map(_with_times, cultures, asked))
    records = records[records["culture"].isin(numbers)].sort_values("culture", kind="stable")
    return Series(
        species,
        tuple(cultures),
        removal_of(table, options),
        Units(time=times.unit),
        blocks=block_labels(table, layout, records),
        unused=unused_labels(table, layout, records),
        covariates=read_covariates(table, layout, records),
        inoculum=inoculum,
        transfers=transfers,
        shares=bool(options.get("shares")),
    )


def _populations(
    table: Table,
    layout: Layout,
    records: pd.DataFrame,
    names: dict[str, str],
    times: Times,
    options: Options,
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The species, and a record for each count of one that was there."""
    records = records[records["count"].notna()]
    if layout.stages or layout.species_from:
        refuse_censored_parts(table, records, layout.counts)
        records = add_parts(table, records)
    # Zeros throughout a culture mean that the species was never put in.
    highest = records.groupby(["culture", "species"])["count"].transform("max")
    records = records.assign(present=highest > 0)
    check_mixtures(table, layout, records, options)
    if "culture" not in options:
        refuse_split_treatments(table, layout, records)
    if layout.like is None:
        check_order(table, layout, records, times)
    if empty := records["culture"].nunique() - records["culture"][records["present"]].nunique():
        table.note(f"Left out {plural(empty, 'culture')} with no count above zero.")
    records = scaled(table, layout, records, options)
    return choose_species(table, layout, records, list(names.values()), options)


def _summing_to_one(culture: Culture) -> Culture:
    """Again, since counts below their limit have changed."""
    return replace(culture, counts=culture.counts / np.nansum(culture.counts, axis=1)[:, None])


def _with_times(culture: Culture, wanted: Array) -> Culture:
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


def _long_enough(table: Table, layout: Layout, cultures: list[Culture]) -> list[Culture]:
    kept = [culture for culture in cultures if len(culture.times) > 1]
    if not kept:
        identified, hints = "", []
        if layout.culture:
            identified = f" Cultures were told apart by {listing(layout.culture)}."
            hints = [Hint("If each is a replicate, harvested at its time", harvested=True)]
        raise Question(
            f"{table.name}: no culture was counted at two times or more, so there is no change "
            f"to fit.{identified} Check --time and --culture.",
            *hints,
        )
    if short := [culture.name for culture in cultures if len(culture.times) <= 1]:
        table.note(f"Left out {plural(len(short), 'culture')} counted once: {listing(short, 5)}.")
    return kept
