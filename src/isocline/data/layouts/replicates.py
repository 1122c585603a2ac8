"""Cultures of a series that no label tells apart: runs between blank rows, and harvests."""

import numpy as np
import pandas as pd

from isocline.data.files.table import Table
from isocline.data.hints import Hint
from isocline.data.layouts.cultures import culture_labels
from isocline.data.layouts.layout import Layout
from isocline.data.layouts.repeats import explain_repeats
from isocline.data.wording import plural
from isocline.errors import InputError

# Replicates that typically differ by more than this factor are more likely something else.
_ALIKE = 3


def split_runs(table: Table, layout: Layout, records: pd.DataFrame) -> pd.DataFrame | None:
    """A culture for each run of rows, if time starts again after blank rows. Otherwise None."""
    piece = table.pieces()[records["row"]]
    pieces = records.groupby(["culture", piece])
    if (
        layout.species_column
        and records["species"].nunique() > pieces["species"].nunique().max() == 1
    ):
        return None  # the blank rows part the species, and say nothing of which grew together
    spans = pieces["time"].agg(["min", "max"])
    restarts = spans["min"] <= spans["max"].groupby(level=0).shift()
    run = restarts.groupby(level=0).cumsum().to_numpy()[pieces.ngroup()]
    runs = _numbered(records, run, "run")
    fewest = 2 if layout.like is None else 1
    if not restarts.any() or runs.groupby("culture")["time"].nunique().min() < fewest:
        return None
    return runs


def chain_harvests(table: Table, layout: Layout, records: pd.DataFrame) -> pd.DataFrame:
    """A culture of the first replicate harvested at each time, one of the second, and so on."""
    if layout.like is None and (treatments := _treatments(table, layout, records)):
        problem = f"{table.name}: the harvests of one time are not all replicates."
        raise explain_repeats(table, layout, records, (treatments[0],), problem)
    census = ["culture", "time"]
    if layout.vessel:
        vessel = culture_labels(table, layout.vessel)[0][records["row"]]
    elif layout.species_column or layout.stages:
        vessel = records.groupby([*census, "species", "part"]).cumcount().to_numpy()
    else:
        vessel = records["row"].to_numpy()
    order = records.assign(vessel=vessel).groupby(census)["vessel"].rank(method="dense")
    chained = _numbered(records, order.to_numpy(dtype=int) - 1, "replicate")

    first = records["time"] == records.groupby("culture")["time"].transform("min")
    founders = first & (records["count"] > 0)
    members = records[founders].groupby(["culture", order[founders]])["species"].agg(frozenset)
    if layout.like is None and (members.groupby(level=0).nunique() > 1).any():
        raise InputError(
            f"{table.name}: the first harvests do not all hold the same species, so they are not "
            "replicates. Name the column that tells the treatments apart with --culture."
        )
    table.note(
        "Replicates harvested at each time were strung together in the order of their rows, into "
        f"{plural(chained['culture'].nunique(), 'culture')}. No such culture was really followed, "
        "so its departures from the model do not carry over from one census to the next."
    )
    return chained


def harvest_hints(table: Table, layout: Layout, records: pd.DataFrame) -> list[Hint]:
    """Harvests repeat at most times, with like counts. A slip of the pen repeats once."""
    treatment = culture_labels(table, tuple(_treatments(table, layout, records)))[0][records["row"]]
    census = records.groupby(["culture", treatment, "time", "species"])["count"]
    repeated = census.size() > 1
    if repeated.mean() <= 0.5:
        return []
    lowest, highest = census.min()[repeated], census.max()[repeated]
    if (highest > _ALIKE * lowest).mean() > 0.5:
        return []
    return [Hint("If each row is a replicate that was harvested, and so seen once", harvested=True)]


def _treatments(table: Table, layout: Layout, records: pd.DataFrame) -> list[str]:
    """The spare columns that divide the harvests of most times in the same way."""
    found = []
    for name in table.columns:
        if name in layout.used:
            continue
        labels = pd.Series(table.labels(name)[records["row"]], index=records.index)
        shown = labels.groupby([records["culture"], records["time"]]).nunique()
        if labels.nunique() > 1 and (shown == labels.nunique()).mean() > 0.5:
            found.append(name)
    return found


def _numbered(records: pd.DataFrame, number: np.ndarray, word: str) -> pd.DataFrame:
    label = records["label"].to_numpy(dtype=object)
    suffix = np.array([f"{word} {n + 1}" for n in range(number.max() + 1)], dtype=object)[number]
    return records.assign(
        culture=records.groupby(["culture", number]).ngroup(),
        label=np.where(label == "", suffix, label + ", " + suffix),
    )
