"""Which rows make one culture, and the questions to ask when that is in doubt."""

import numpy as np
import pandas as pd

from isocline.data.files.conditions import parse_conditions, rows_meeting
from isocline.data.files.table import Table
from isocline.data.hints import Hint, Question
from isocline.data.layouts.layout import Layout
from isocline.data.options.catalogue import Options
from isocline.data.vocabulary import has_role
from isocline.data.wording import listing, quoted


def culture_labels(table: Table, columns: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the number and the name of the culture that these columns identify."""
    if not columns:
        return np.zeros(len(table), dtype=np.intp), np.full(len(table), "", dtype=object)
    keys = list(zip(*(table.labels(column) for column in columns), strict=True))
    numbers: dict[tuple[str, ...], int] = {}
    codes = np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.intp)
    names = [
        ", ".join(
            f"{column} {part}" if part.isdigit() else part
            for column, part in zip(columns, key, strict=True)
            if part
        )
        for key in numbers
    ]
    return codes, np.array(names, dtype=object)[codes]


def require_culture(table: Table, layout: Layout, rows: np.ndarray) -> None:
    """Merged cells leave blanks under a label, which must not become a culture of their own."""
    for column in layout.culture + (layout.blocks if layout.like is None else ()):
        kind = "culture" if column in layout.culture else "block"
        blank = np.zeros(len(table), dtype=bool)
        blank[rows] = True
        # NA is a label here: an unreplicated treatment may have no replicate number.
        empty = np.array([cell == "" for cell in table.columns[column].distinct])
        table.refuse(
            blank & empty[table.codes(column)],
            column,
            f"does not say which {kind} this row belongs to. Fill in the label on every row.",
        )


def split_monocultures(table: Table, records: pd.DataFrame, options: Options) -> pd.DataFrame:
    """Give each species a culture of its own in the rows that `alone` names."""
    if "alone" not in options:
        return records
    rows = records["row"].to_numpy()
    heading = np.full(len(records), "", dtype=object)
    whole = table.whole()
    for condition in parse_conditions(table, options["alone"], "alone"):
        # Judged on the whole file, since `where` or `by` may have left no such row here.
        alone = rows_meeting(whole, condition, options.get("date_order"))[table.rows][rows]
        heading[alone] = table.labels(condition.column)[rows][alone] + " "
    alone = heading != ""
    label = records["label"].to_numpy(dtype=object, copy=True)
    species = records["species"].to_numpy(dtype=object)
    label[alone] = np.where(label == "", heading, label + " ")[alone] + "(" + species[alone] + ")"
    keys = pd.DataFrame({"a": records["culture"], "b": heading, "c": np.where(alone, species, "")})
    return records.assign(culture=keys.groupby(["a", "b", "c"], sort=False).ngroup(), label=label)


def refuse_split_treatments(table: Table, layout: Layout, records: pd.DataFrame) -> None:
    """A culture has one treatment. Two, with no time repeated, are two cultures run together."""
    if layout.like is not None:
        return
    present = records[records["present"]]
    for name in table.columns:
        if name in layout.used or not has_role(name, "treatment"):
            continue
        labels = pd.Series(table.labels(name)[present["row"]], index=present.index)
        varies = labels[labels != ""].groupby(present["culture"]).nunique() > 1
        if varies.any():
            values = labels[present["culture"] == varies.idxmax()].unique()
            raise Question(
                f"{table.name}: what looks like one culture has {listing(values, 5)} in the column "
                f"{quoted(name)}. Are these separate cultures? Either way, name the columns that "
                "identify a culture with --culture, or rename that column.",
                Hint("If they are separate cultures", culture=[*layout.culture, name]),
            )
