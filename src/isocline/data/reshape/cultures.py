"""Which rows make one culture."""

import numpy as np
import pandas as pd

from isocline.data.files.conditions import conditions_in, rows_meeting
from isocline.data.files.table import Columns, Table
from isocline.data.layout import Layout
from isocline.data.wording import plural
from isocline.errors import InputError


def culture_labels(table: Table, columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the number and the name of the culture that these columns identify."""
    codes, labels = table.groups(*columns), {column: table.labels(column) for column in columns}
    names = []
    for row in np.unique(codes, return_index=True)[1]:
        parts = ((column, own[row]) for column, own in labels.items() if own[row])
        names.append(", ".join(f"{name} {x}" if x.isdigit() else x for name, x in parts))
    return codes, np.array(names, dtype=object)[codes]


def require_culture(table: Table, layout: Layout, rows: np.ndarray) -> None:
    """Merged cells leave blanks under a label, which must not become a culture of their own."""
    for column in layout.culture + (layout.blocks if layout.like is None else ()):
        kind = "culture" if column in layout.culture else "block"
        # NA is a label here: an unreplicated treatment may have no replicate number.
        empty = np.array([cell == "" for cell in table.columns[column].distinct])
        problem = f"does not say which {kind} this row belongs to. Fill in the label on every row."
        table.refuse(table.among(rows) & empty[table.codes(column)], column, problem)


def split_monocultures(table: Table, records: pd.DataFrame) -> pd.DataFrame:
    """Give each species a culture of its own in the rows that `alone` names."""
    if "alone" not in table.options:
        return records
    rows = records["row"].to_numpy()
    heading = np.full(len(records), "", dtype=object)
    for condition in conditions_in(table, "alone"):
        # Judged on the whole file, since `where` or `by` may have left no such row here.
        alone = rows_meeting(table.whole(), condition)[table.rows][rows]
        heading[alone] = table.labels(condition.column)[rows][alone] + " "
    alone = heading != ""
    label = records["label"].to_numpy(dtype=object, copy=True)
    species = records["species"].to_numpy(dtype=object)
    label[alone] = np.where(label == "", heading, label + " ")[alone] + "(" + species[alone] + ")"
    keys = pd.DataFrame({"a": records["culture"], "b": heading, "c": np.where(alone, species, "")})
    return records.assign(culture=keys.groupby(["a", "b", "c"], sort=False).ngroup(), label=label)


def chain_harvests(table: Table, layout: Layout, records: pd.DataFrame) -> pd.DataFrame:
    """A culture of the first replicate harvested at each time, one of the second, and so on."""
    census = ["culture", "time"]
    if layout.vessel:
        vessel = table.groups(*layout.vessel)[records["row"]]
    elif layout.species_column or layout.stages:
        vessel = records.groupby([*census, "species", "part"]).cumcount().to_numpy()
    else:
        vessel = records["row"].to_numpy()
    order = records.assign(vessel=vessel).groupby(census)["vessel"].rank(method="dense")
    chained = numbered(records, order.to_numpy(dtype=int) - 1, "replicate")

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
        "so its departures from the model do not carry over from one census to the next.",
        "harvested",
    )
    return chained


def numbered(records: pd.DataFrame, number: np.ndarray, word: str) -> pd.DataFrame:
    label = records["label"].to_numpy(dtype=object)
    suffix = np.array([f"{word} {n + 1}" for n in range(number.max() + 1)], dtype=object)[number]
    return records.assign(
        culture=records.groupby(["culture", number]).ngroup(),
        label=np.where(label == "", suffix, label + ", " + suffix),
    )
