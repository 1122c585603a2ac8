"""A record for each count of a series, with its culture, time and species."""

import numpy as np
import pandas as pd

from isocline.data.experiment import Array
from isocline.data.files.table import Table
from isocline.data.files.times import Times
from isocline.data.layout import Layout
from isocline.data.options.catalogue import Options
from isocline.data.reshape.cultures import culture_labels, require_culture, split_monocultures
from isocline.data.reshape.detection import counts_and_limits
from isocline.data.reshape.measurements import densities
from isocline.data.reshape.species import species_in
from isocline.data.wording import listing, plural
from isocline.errors import InputError


def series_records(
    table: Table, layout: Layout, names: dict[str, str], times: Times, options: Options
) -> pd.DataFrame:
    """Counts to be added up differ in their `part`. A cell such as '<10' has `stated` its limit.

    In a table to be predicted, the times that are wanted have records with no count.
    """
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
        table.note(
            f"Left out {plural(int((~counted).sum()), 'row')} in which nothing was counted.",
            "uncounted",
        )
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
    records = pd.DataFrame(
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
    return split_monocultures(table, records, options)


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
