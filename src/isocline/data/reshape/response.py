"""Build a response experiment from wide, long or focal rows."""

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Response
from isocline.data.files.table import Table
from isocline.data.layout import Layout
from isocline.data.reshape.covariates import check_blocks, surroundings
from isocline.data.reshape.cultures import culture_labels, require_culture, split_monocultures
from isocline.data.reshape.measurements import densities, intervals, outcomes
from isocline.data.reshape.species import choose_species, species_in, species_of
from isocline.data.wording import listing, quoted
from isocline.errors import InputError


def response_records(table: Table, layout: Layout) -> pd.DataFrame:
    """A record for each species that a row says was present, with its culture."""
    parts = [_own_records(table, layout, index) for index in range(len(layout.final))]
    if layout.shape == "focal":
        parts.append(_rivals(table, layout, parts[0]))
    records = pd.concat(parts).sort_values("row", kind="stable", ignore_index=True)
    records = _add_outcomes(table, records) if layout.species_from else records
    records = records[records["present"]].reset_index(drop=True)
    rows = records["row"].to_numpy()
    numbers, labels = culture_labels(table, layout.identity)
    long = layout.shape == "long" and records["species"].nunique() > 1
    rows_share = bool(layout.culture) and (long or layout.shape not in ("wide", "long"))
    if long and not layout.culture and "alone" not in table.options:
        raise InputError(
            f"{table.name} has a row per species, but which rows grew together? Name the columns "
            "that identify a culture with --culture, or give --focal and --competitor if each "
            f"row names its competitor. The columns are {listing(table.columns)}."
        )
    if rows_share:
        require_culture(table, layout, rows)
        check_blocks(table, layout, records[records["own"]], ["species"])
    records = records.assign(
        culture=numbers[rows] if long or rows_share else rows,
        label=labels[rows] if rows_share or set(layout.culture) - {table.origin} else "",
        dt=intervals(table, layout, rows),
    )
    return records if layout.shape == "focal" else split_monocultures(table, records)


def build_response(table: Table, layout: Layout, records: pd.DataFrame) -> Response:
    records = _one_per_population(table, layout, records)
    records, species = choose_species(table, layout, records, layout.known)
    if layout.like is None:
        records = _drop_uncounted(table, records)
        # Those never counted go last, where the fitter expects them.
        counted = set(records["species"][records["final"].notna()].unique())
        species = tuple(sorted(species, key=lambda name: name not in counted))

    rows, _ = pd.factorize(records["culture"])
    columns = pd.Index(species).get_indexer(records["species"])
    first = records.drop_duplicates("culture")

    def block(name: str, fill: float = np.nan) -> Array:
        values = np.full((len(first), len(species)), fill)
        values[rows, columns] = records[name]
        return values

    se, n = block("se"), block("n")
    has_errors = bool(np.isfinite(se).any())
    return Response(
        species,
        initial=block("initial", 0.0),
        final=block("final"),
        dt=first["dt"].to_numpy(dtype=float, copy=True),
        labels=tuple(first["label"].where(first["label"] != "", first["row"].map(table.line))),
        se=se if has_errors else None,
        n=n if has_errors and np.isfinite(n).any() else None,
        **surroundings(table, layout, records),
    )


def _own_records(table: Table, layout: Layout, index: int) -> pd.DataFrame:
    """The records from one pair of initial and final columns."""
    initial = densities(table, layout.initial[index])
    present = initial > 0
    species = species_of(table, layout, index, present)
    measured = outcomes(table, layout, index, present)
    table.refuse(
        ~present & (measured["final"] > 0),
        layout.initial[index],
        f"says that the species was absent, but {quoted(layout.final[index])} is above zero. "
        "Correct the row, or leave it out with --where.",
    )
    start = {"row": np.arange(len(table)), "species": species, "initial": initial}
    return pd.DataFrame(start | measured | {"present": present, "own": True})


def _rivals(table: Table, layout: Layout, own: pd.DataFrame) -> pd.DataFrame:
    """The records of the competitors that focal rows mention."""
    focal = own["species"].to_numpy()
    rival = species_in(table, layout, layout.competitor)
    density = densities(table, layout.initial[1])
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
    others = own[["row"]].assign(species=rival, initial=density, present=True, own=False)
    return others[density > 0]


def _one_per_population(table: Table, layout: Layout, records: pd.DataFrame) -> pd.DataFrame:
    size = records.groupby("row")["species"].transform("size") if layout.shape == "focal" else 0
    for keys, values, what in (
        (["culture"], records["dt"], "the time between the counts"),
        (["culture", "species"], records["initial"], "an initial density"),
        (["culture"], size, "whether there was a competitor"),
    ):
        first = records.assign(value=values).groupby(keys)[["value", "row"]].transform("first")
        if (differs := first["value"] != values).any():
            index = differs.idxmax()
            raise InputError(
                f"{table.name}, {table.line(first['row'][index])} and "
                f"{table.line(records['row'][index])} are both the culture "
                f"{quoted(records['label'][index])}, but disagree on {what}. Correct one, or name "
                "every column that identifies a culture with --culture."
            )
    # A species' own record replaces the mention of it as a competitor.
    preferred = records.sort_values("own", ascending=False, kind="stable")
    return preferred.drop_duplicates(["culture", "species"]).sort_index()


def _drop_uncounted(table: Table, records: pd.DataFrame) -> pd.DataFrame:
    counted = records["final"].notna()
    if not counted.any():
        raise InputError(f"{table.name} has no final density for any species that was present.")
    informative = counted.groupby(records["culture"]).transform("any")
    elsewhere = counted.groupby(records["species"]).transform("any")
    missed = informative & elsewhere & ~counted & records["own"]
    if len(rows := records["row"][~informative].unique()):
        table.note(f"Left out with no final density: {table.some_rows(rows)}.", "uncounted")
    if len(rows := records["row"][missed].unique()):
        table.note(f"A species was there but not counted in {table.some_rows(rows)}.", "uncounted")
    return records[informative]


def _add_outcomes(table: Table, records: pd.DataFrame) -> pd.DataFrame:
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
