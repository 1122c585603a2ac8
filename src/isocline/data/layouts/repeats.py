"""Records that repeat within what looks like one culture, and what would tell them apart."""

from itertools import combinations

import numpy as np
import pandas as pd

from isocline.data.files.table import Table
from isocline.data.hints import Evident, Hint, Question
from isocline.data.layouts.layout import Layout
from isocline.data.layouts.mixtures import monoculture_labels
from isocline.data.vocabulary import has_role, is_amount, is_time
from isocline.data.wording import flag, listing, quoted
from isocline.errors import InputError

Columns = tuple[str, ...]


def separators(table: Table, layout: Layout, records: pd.DataFrame, keys: list[str]) -> Columns:
    """The spare column, or failing that the pair, with which no record would repeat."""
    rows = records["row"].to_numpy()
    sizes = {name: len(table.values(name)) for name in table.columns if name not in layout.used}
    spare = [name for name, size in sizes.items() if 1 < size <= len(table) / 2]
    spare.sort(key=lambda name: (not has_role(name, "grouping"), sizes[name]))
    base = records.groupby(keys, sort=False).ngroup().to_numpy()
    for columns in [(name,) for name in spare[:12]] + list(combinations(spare[:5], 2)):
        key = np.column_stack([base, *(table.codes(name)[rows] for name in columns)])
        if not pd.DataFrame(key).duplicated().any():
            return columns
    return ()


def explain_repeats(
    table: Table, layout: Layout, records: pd.DataFrame, columns: Columns, problem: str
) -> InputError:
    """What to raise about records that these `separators` would tell apart."""
    culture = [*layout.culture, *columns]
    first = columns[0]
    if layout.like is not None:
        return Evident(f"Cultures were told apart by {listing(columns)}.", culture=culture)
    if stages := [name for name in columns if has_role(name, "stage")]:
        return Question(
            f"{problem} The rows differ in {quoted(stages[0])}. Sexes or stages of one population "
            "must be added: in a series with --sum COL, and otherwise in the table.",
            Hint("If the rows are parts of one population", sum=stages),
        )
    if len(columns) == 1 and _says_who_is_there(table, first, records):
        return Evident(
            f"Cultures were told apart by {quoted(first)}, as with {flag('culture', *culture)}, "
            "since its labels only say which species grew together.",
            culture=culture,
        )
    hints = []
    if len(columns) == 1:
        known = any(has_role(first, role) for role in ("grouping", "block", "culture"))
        nameless = len(layout.counts) == 1 and not layout.species_column
        words = not known and not table.columns[first].looks_numeric
        if nameless and (has_role(first, "strain") or (words and is_amount(layout.counts[0]))):
            hints += species_hints(layout, first)
        if is_time(first) and layout.time:
            hints.append(Hint(f"If {quoted(first)} is the real time", time=first))
        if has_role(first, "block"):
            hints.append(Hint("If its cultures share a tray, plot or batch", block=[first]))
        else:
            hints.append(Hint("If the conditions differed, to compare them", by=first))
            if table.columns[first].looks_numeric and not known and not is_time(first):
                hints.append(Hint("If it is a condition, to fit its effect", covariate=first))
    else:
        hints.append(
            Hint(
                f"If the conditions differed by {quoted(first)}, to compare them",
                by=first,
                culture=[*layout.culture, columns[1]],
            )
        )
    hints.append(Hint("If all grew in the same conditions, to fit them together", culture=culture))
    return Question(
        f"{problem} The rows differ in {listing(columns)}. Name the columns that identify a "
        "culture with --culture, compare groups with --by or --covariate, or keep one with "
        "--where.",
        *hints,
    )


def species_hints(layout: Layout, column: str) -> list[Hint]:
    """The two readings of a table in which this column may name the species."""
    case = f"If {quoted(column)} names the species"
    culture = [name for name in layout.culture if name != column]
    return [
        Hint(f"{case}, each grown alone", species_column=column, culture=[*culture, column]),
        Hint(f"{case}, which grew together", species_column=column),
    ]


def _says_who_is_there(table: Table, column: str, records: pd.DataFrame) -> bool:
    """Then the column is no treatment, and nothing is pooled by taking it for the culture."""
    if len(table.values(column)) == 2 and monoculture_labels(table, column):
        return True
    present = records[records["count"] > 0] if "count" in records else records
    members = present.groupby(table.labels(column)[present["row"]])["species"].agg(frozenset)
    return not members.duplicated().any() and max(map(len, members), default=0) > 1
