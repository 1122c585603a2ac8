"""A record for each count of a series, with its culture, time and species."""

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Transfers
from isocline.data.files.table import Table
from isocline.data.files.times import Times
from isocline.data.hints import Question
from isocline.data.layouts.blocks import check_blocks
from isocline.data.layouts.chronology import refuse_split_times
from isocline.data.layouts.cultures import (
    culture_labels,
    require_culture,
    split_monocultures,
)
from isocline.data.layouts.detection import counts_and_limits
from isocline.data.layouts.layout import Layout
from isocline.data.layouts.measurements import densities
from isocline.data.layouts.repeats import explain_repeats, separators
from isocline.data.layouts.replicates import chain_harvests, harvest_hints, split_runs
from isocline.data.layouts.species import species_in
from isocline.data.layouts.transfers import (
    OPTIONS_IN_WORDS,
    before_transfers,
    transfer_hints,
)
from isocline.data.options.catalogue import Options
from isocline.data.wording import listing, plural, quoted
from isocline.errors import InputError


def series_records(
    table: Table,
    layout: Layout,
    names: dict[str, str],
    times: Times,
    transfers: Transfers | None,
    options: Options,
) -> pd.DataFrame:
    """No culture, time and species repeats, but in the parts of a population that are to be added.

    In a table to be predicted, the times that are wanted have records with no count.
    """
    records = split_monocultures(table, _records(table, layout, names, times, options), options)
    check_blocks(table, layout, records, ["time"])
    if layout.like is None:
        refuse_split_times(table, layout, records, times)
    elif layout.shape == "wide" and records["time"].nunique() == 1:
        return _a_culture_per_row(table, records)
    if options.get("harvested"):
        records = chain_harvests(table, layout, records)
    if transfers:
        records = before_transfers(table, records, transfers, shares=bool(options.get("shares")))
    return _without_repeats(table, layout, records, options)


def _a_culture_per_row(table: Table, records: pd.DataFrame) -> pd.DataFrame:
    """A list of starts needs no labels."""
    lines = np.array([table.line(row) for row in range(len(table))], dtype=object)
    return records.assign(
        culture=records.groupby(["row", "culture"]).ngroup(),
        label=np.where(records["label"] == "", lines[records["row"]], records["label"]),
    )


def _records(
    table: Table, layout: Layout, names: dict[str, str], times: Times, options: Options
) -> pd.DataFrame:
    """Counts to be added up differ in their `part`. A cell such as '<10' has `stated` its limit."""
    columns_read = (counts_and_limits(table, column, options) for column in layout.counts)
    counts, limits = map(np.column_stack, zip(*columns_read, strict=True))
    counted = np.isfinite(counts).any(axis=1)
    table.refuse(
        counted & np.isnan(times.values), layout.time, "gives no time for the counts in this row."
    )
    if not counted.any():
        raise InputError(f"{table.name} has no count in {listing(layout.counts, 8)} in these rows.")
    kept = np.isfinite(counts)
    if layout.like is not None:
        kept |= (~counted & np.isfinite(times.values))[:, None]
    elif not counted.all():
        table.note(f"Left out {plural(int((~counted).sum()), 'row')} in which nothing was counted.")
    rows, columns = np.nonzero(kept)
    require_culture(table, layout, rows)
    species = _species(table, layout, names, counts)[rows, columns]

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
    stage = culture_labels(table, layout.stages)[0][rows]
    return pd.DataFrame(
        {
            "row": rows,
            "species": species,
            "culture": culture,
            "label": label,
            "time": times.values[rows],
            "count": counts[rows, columns],
            "stated": limits[rows, columns] > 0,
            "limit": np.maximum(limits[rows, columns], options.get("detection_limit", 0.0)),
            "total": densities(table, layout.total)[rows] if layout.total else np.nan,
            "stage": stage,
            "part": stage * len(layout.counts) + columns,
        }
    )


def _species(table: Table, layout: Layout, names: dict[str, str], counts: Array) -> np.ndarray:
    """The species of each of these counts."""
    if layout.species_from:
        sources = zip(layout.species_from, counts.T, strict=True)
        return np.column_stack([species_in(table, name, names, own > 0) for name, own in sources])
    if layout.species_column:
        counted = np.isfinite(counts).sum(axis=1) > 0
        species = species_in(table, layout.species_column, names, counted)[:, None]
    else:
        species = np.array(layout.names, dtype=object)
    return np.broadcast_to(species, counts.shape)


def _repeats(layout: Layout, records: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The records and keys among which nothing may repeat."""
    if layout.shape == "wide":
        # Two rows at one time are two cultures, even if each leaves the other's species blank.
        return records.drop_duplicates(["row", "culture"]), ["culture", "time", "stage"]
    return records, ["culture", "time", "stage", "species"]


def _without_repeats(
    table: Table, layout: Layout, records: pd.DataFrame, options: Options
) -> pd.DataFrame:
    """The records, parted into runs if that is what their repeated times mean."""
    censuses, keys = _repeats(layout, records)
    repeated = censuses.duplicated(keys)
    if not repeated.any():
        return records
    second = censuses[repeated].iloc[0]
    first = censuses[(censuses[keys] == second[keys]).all(axis=1)].iloc[0]
    culture = f"the culture {quoted(second['label'])}" if second["label"] else "one culture"
    problem = (
        f"{table.name}, {table.line(first['row'])} and {table.line(second['row'])}: the time "
        f"{quoted(table.cell(second['row'], layout.time))} in {quoted(layout.time)} repeats "
        f"within what looks like {culture}."
    )
    answered = options.keys() & {"transfer_every", "transfers"} or layout.like is not None
    transferred = [] if answered else transfer_hints(records)
    if not transferred and (columns := separators(table, layout, censuses, keys)):
        raise explain_repeats(table, layout, records, columns, problem)
    runs = split_runs(table, layout, records)
    if (
        runs is not None
        and not transferred
        and not _repeats(layout, runs)[0].duplicated(keys).any()
    ):
        table.note(
            "Where time starts again after a gap in the rows, a new culture begins. All are fitted "
            "together: if their conditions differed, add a column that says so, and give --by."
        )
        return runs
    raise Question(
        f"{problem} Are these different cultures? Then name the columns that identify one with "
        "--culture, adding such a column if there is none. If one culture was counted before and "
        f"after a transfer at this time, give {OPTIONS_IN_WORDS}.",
        *transferred,
        *harvest_hints(table, layout, records),
    )
