"""Build a series from wide rows, long rows, or a column per culture and species."""

import math

import numpy as np
import pandas as pd

from isocline.data.experiment import Culture, Series, Units
from isocline.data.layouts.arrivals import note_late_starts, with_additions
from isocline.data.layouts.blocks import block_labels, check_blocks, unused_labels
from isocline.data.layouts.chronology import check_order, refuse_split_times
from isocline.data.layouts.cultures import (
    culture_labels,
    refuse_split_treatments,
    require_culture,
    separating_options,
    split_monocultures,
)
from isocline.data.layouts.layout import Layout
from isocline.data.layouts.measurements import densities
from isocline.data.layouts.mixtures import check_mixtures
from isocline.data.layouts.species import choose_species, species_in
from isocline.data.options.catalogue import Options
from isocline.data.tables.table import Table
from isocline.data.tables.times import Times, read_times
from isocline.data.wording import listing, plural, quoted
from isocline.errors import InputError


def build_series(table: Table, layout: Layout, names: dict[str, str], options: Options) -> Series:
    times = read_times(table, layout.time, options.get("date_order"))
    records = split_monocultures(table, _records(table, layout, names, times), options)
    # Zeros throughout a culture mean that the species was never put in.
    highest = records.groupby(["culture", "species"])["count"].transform("max")
    records = records.assign(present=highest > 0)
    check_blocks(table, layout, records, ["time"])
    refuse_split_times(table, layout, records, times)
    _refuse_repeats(table, layout, records)
    check_mixtures(table, layout, records, options)
    if "culture" not in options:
        refuse_split_treatments(table, layout, records)
    check_order(table, layout, records, times)
    if empty := records["culture"].nunique() - records["culture"][records["present"]].nunique():
        table.note(f"Left out {plural(empty, 'culture')} with no count above zero.")
    records, species = choose_species(table, records, list(names.values()), options)

    cultures = _cultures(records, species)
    cultures = with_additions(table, cultures, species, list(names.values()), options, times.origin)
    numbers = np.unique(records["culture"])[[len(each.times) > 1 for each in cultures]]
    records = records[records["culture"].isin(numbers)].sort_values("culture", kind="stable")
    cultures = _long_enough(table, layout, cultures)
    note_late_starts(table, cultures, species)
    return Series(
        species,
        tuple(cultures),
        _removal(table, options),
        Units(time=times.unit),
        blocks=block_labels(table, layout, records),
        unused=unused_labels(table, layout, records),
    )


def _records(table: Table, layout: Layout, names: dict[str, str], times: Times) -> pd.DataFrame:
    """A record for each count that was made."""
    counts = np.column_stack([densities(table, column) for column in layout.counts])
    counted = np.isfinite(counts).any(axis=1)
    table.refuse(
        counted & np.isnan(times.values), layout.time, "gives no time for the counts in this row."
    )
    if not counted.all():
        table.note(f"Left out {plural(int((~counted).sum()), 'row')} in which nothing was counted.")
    rows, columns = np.nonzero(np.isfinite(counts))
    require_culture(table, layout, rows)
    if layout.shape == "long":
        species = species_in(table, layout.species_column, names)
        table.refuse(
            counted & (species == ""),
            layout.species_column,
            "names no species. Fill in the species on every row.",
        )
        species = species[rows]
    else:
        species = np.array(layout.names, dtype=object)[columns]

    culture, label = (values[rows] for values in culture_labels(table, layout.identity))
    if layout.shape == "columns":
        numbers, headings = pd.factorize(np.array(layout.culture_of_column, dtype=object))
        culture = culture * len(headings) + numbers[columns]
        label = headings[numbers[columns]] + (", " + label if layout.identity else "")
    return pd.DataFrame(
        {
            "row": rows,
            "species": species,
            "culture": culture,
            "label": label,
            "time": times.values[rows],
            "count": counts[rows, columns],
        }
    )


def _refuse_repeats(table: Table, layout: Layout, records: pd.DataFrame) -> None:
    keys = ["culture", "time", "species"]
    repeated = records.duplicated(keys)
    if layout.shape == "wide" and not repeated.any():
        # Two rows at one time are two cultures, even if each leaves the other's species blank.
        keys, records = keys[:2], records.drop_duplicates(["row", "culture"])
        repeated = records.duplicated(keys)
    if repeated.any():
        second = records[repeated].iloc[0]
        first = records[(records[keys] == second[keys]).all(axis=1)].iloc[0]
        culture = f"the culture {quoted(second['label'])}" if second["label"] else "one culture"
        raise InputError(
            f"{table.name}, {table.line(first['row'])} and {table.line(second['row'])}: the time "
            f"{quoted(table.cell(second['row'], layout.time))} in {quoted(layout.time)} repeats "
            f"within what looks like {culture}. " + separating_options(table, layout, records, keys)
        )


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
        identified = f" Cultures were told apart by {listing(layout.culture)}." * bool(
            layout.culture
        )
        raise InputError(
            f"{table.name}: no culture was counted at two times or more, so there is no change "
            f"to fit.{identified} Check --time and --culture."
        )
    if short := [culture.name for culture in cultures if len(culture.times) <= 1]:
        table.note(f"Left out {plural(len(short), 'culture')} counted once: {listing(short, 5)}.")
    return kept


def _removal(table: Table, options: Options) -> float:
    if "dilution" not in options:
        return options.get("removal", 0.0)
    rate = -math.log1p(-options["dilution"])
    table.note(
        f"Removing a fraction {options['dilution']:g} per time unit was taken as a steady loss "
        f"at the rate {rate:.4g}."
    )
    return rate
