"""Build a response experiment from wide, long or focal rows."""

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Response
from isocline.data.files.table import Table
from isocline.data.layouts.blocks import block_labels, check_blocks, unused_labels
from isocline.data.layouts.covariates import read_covariates
from isocline.data.layouts.coverage import counted_first, drop_uncounted, note_design
from isocline.data.layouts.cultures import (
    culture_labels,
    refuse_split_treatments,
    require_culture,
    split_monocultures,
)
from isocline.data.layouts.layout import Layout
from isocline.data.layouts.measurements import densities, intervals, outcomes
from isocline.data.layouts.mixtures import check_mixtures
from isocline.data.layouts.placeholders import without_placeholders
from isocline.data.layouts.repeats import explain_repeats, separators
from isocline.data.layouts.species import choose_species, species_in
from isocline.data.layouts.sums import add_outcomes
from isocline.data.options.catalogue import Options
from isocline.data.wording import listing, quoted
from isocline.errors import InputError


def build_response(
    table: Table, layout: Layout, names: dict[str, str], options: Options
) -> Response:
    if layout.shape == "focal":
        records = _focal_records(table, layout, names, options)
    else:
        records = _species_records(table, layout, names, options)
    records = _assign_cultures(table, layout, records, options)
    records, species = choose_species(table, layout, records, list(names.values()), options)
    if layout.like is None:
        records = drop_uncounted(table, records)
        species = counted_first(records, species)

    rows, _ = pd.factorize(records["culture"])
    columns = pd.Index(species).get_indexer(records["species"])
    first = records.drop_duplicates("culture")

    def block(name: str, fill: float = np.nan) -> Array:
        values = np.full((len(first), len(species)), fill)
        values[rows, columns] = records[name]
        return values

    se, n = block("se"), block("n")
    has_errors = bool(np.isfinite(se).any())
    experiment = Response(
        species,
        initial=block("initial", 0.0),
        final=block("final"),
        dt=first["dt"].to_numpy(dtype=float, copy=True),
        labels=tuple(
            label or table.line(row)
            for label, row in zip(first["label"], first["row"], strict=True)
        ),
        se=se if has_errors else None,
        n=n if has_errors and np.isfinite(n).any() else None,
        blocks=block_labels(table, layout, records),
        unused=unused_labels(table, layout, records),
        covariates=read_covariates(table, layout, records),
    )
    if layout.like is None:
        note_design(table, experiment)
    return experiment


def _own_records(
    table: Table, layout: Layout, index: int, species: object, options: Options
) -> pd.DataFrame:
    """The records from one pair of initial and final columns."""
    initial = densities(table, layout.initial[index])
    present = initial > 0
    measured = outcomes(table, layout, index, present, options)
    table.refuse(
        ~present & (measured["final"] > 0),
        layout.initial[index],
        f"says that the species was absent, but {quoted(layout.final[index])} is above zero. "
        "Correct the row, or leave it out with --where.",
    )
    start = {"row": np.arange(len(table)), "species": species, "initial": initial}
    return pd.DataFrame(start | measured | {"present": present, "own": True})


def _named_species(table: Table, layout: Layout, names: dict[str, str]) -> np.ndarray:
    return species_in(table, layout.species_column, names, densities(table, layout.initial[0]) > 0)


def _species_records(
    table: Table, layout: Layout, names: dict[str, str], options: Options
) -> pd.DataFrame:
    if layout.shape == "long":
        return _own_records(table, layout, 0, _named_species(table, layout, names), options)
    species = layout.names or [
        species_in(table, source, names, densities(table, initial) > 0)
        for source, initial in zip(layout.species_from, layout.initial, strict=True)
    ]
    parts = [_own_records(table, layout, i, name, options) for i, name in enumerate(species)]
    records = pd.concat(parts).sort_values("row", kind="stable", ignore_index=True)
    return add_outcomes(table, records) if layout.species_from else records


def _focal_records(
    table: Table, layout: Layout, names: dict[str, str], options: Options
) -> pd.DataFrame:
    focal = _named_species(table, layout, names)
    own = _own_records(table, layout, 0, focal, options)
    rival, density = (
        species_in(table, layout.competitor, names),
        densities(table, layout.initial[1]),
    )
    unnamed = (rival == "") | table.missing(layout.competitor)
    table.refuse(
        unnamed & (density > 0), layout.competitor, "names no competitor, but one has a density."
    )
    rivals_counted = np.isin(rival, list(set(rival[density > 0]) | set(focal)))
    table.refuse(
        ~unnamed & rivals_counted & (rival != focal) & np.isnan(density),
        layout.initial[1],
        "gives no density for the competitor named in this row. Write 0 if it was absent.",
    )
    table.refuse(
        (rival == focal) & (density > 0),
        layout.competitor,
        "is the focal species itself. Write such a monoculture with its whole density in "
        f"{quoted(layout.initial[0])}, its whole outcome in {quoted(layout.final[0])}, and 0 in "
        f"{quoted(layout.initial[1])}. The outcome of one focal individual is not the whole.",
    )
    others = pd.DataFrame(
        {"row": own["row"], "species": rival, "initial": density, "present": True, "own": False}
    )
    both = pd.concat([own, others[density > 0]])
    return both.sort_values("row", kind="stable", ignore_index=True)


def _assign_cultures(
    table: Table, layout: Layout, records: pd.DataFrame, options: Options
) -> pd.DataFrame:
    records = records[records["present"]].reset_index(drop=True)
    rows = records["row"].to_numpy()
    numbers, labels = culture_labels(table, layout.identity)
    rows_share = layout.shape != "wide" and bool(layout.culture)
    if layout.shape == "long" and records["species"].nunique() == 1:
        rows_share = False
    elif layout.shape == "long" and not layout.culture and "alone" not in options:
        raise InputError(
            f"{table.name} has a row per species, but which rows grew together? Name the columns "
            "that identify a culture with --culture, or give --focal and --competitor if each "
            f"row names its competitor. The columns are {listing(table.columns)}."
        )
    if rows_share:
        require_culture(table, layout, rows)
        check_blocks(table, layout, records[records["own"]], ["species"])
    unpaired = layout.shape != "long" or records["species"].nunique() == 1
    records = records.assign(
        culture=rows if unpaired and not rows_share else numbers[rows],
        label=labels[rows] if rows_share or set(layout.culture) - {table.origin} else "",
        dt=intervals(table, layout, rows),
    )
    if layout.shape != "focal":
        records = split_monocultures(table, records, options)
        check_mixtures(table, layout, records, options)
    if layout.shape == "wide" and "alone" not in options:
        return without_placeholders(table, layout, records)
    if unpaired and not rows_share:
        return records
    _refuse_repeats(table, layout, records[records["own"]])
    if layout.shape == "long" and "culture" not in options:
        refuse_split_treatments(table, layout, records)
    _refuse_disagreement(table, records, ["culture"], "dt", "the time between the counts")
    _refuse_disagreement(table, records, ["culture", "species"], "initial", "an initial density")
    if layout.shape == "focal":
        sizes = records.assign(size=records.groupby("row")["species"].transform("size"))
        _refuse_disagreement(table, sizes, ["culture"], "size", "whether there was a competitor")
    # A species' own record replaces the mention of it as a competitor.
    preferred = records.sort_values("own", ascending=False, kind="stable")
    return preferred.drop_duplicates(["culture", "species"]).sort_index()


def _refuse_repeats(table: Table, layout: Layout, records: pd.DataFrame) -> None:
    keys = ["culture", "species"]
    repeats = records[records.duplicated(keys)]
    if len(repeats):
        second = repeats.iloc[0]
        first = records[(records[keys] == second[keys]).all(axis=1)].iloc[0]
        problem = (
            f"{table.name}, {table.line(first['row'])} and {table.line(second['row'])}: "
            f"{quoted(second['species'])} is there twice in the culture {quoted(second['label'])}."
        )
        if columns := separators(table, layout, records, keys):
            raise explain_repeats(table, layout, records, columns, problem)
        raise InputError(
            f"{problem} Are these different cultures? Then name the columns that identify one "
            "with --culture, adding such a column if there is none."
        )


def _refuse_disagreement(
    table: Table, records: pd.DataFrame, keys: list[str], column: str, what: str
) -> None:
    first = records.groupby(keys)[[column, "row"]].transform("first")
    differs = records[column] != first[column]
    if differs.any():
        index = differs.idxmax()
        raise InputError(
            f"{table.name}, {table.line(first['row'][index])} and "
            f"{table.line(records['row'][index])} are both the culture "
            f"{quoted(records['label'][index])}, but disagree on {what}. Correct one, or name "
            "every column that identifies a culture with --culture."
        )
