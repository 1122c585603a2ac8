"""The columns that describe whole cultures: the blocks that the user named, and the rest."""

from typing import Any

import numpy as np
import pandas as pd

from isocline.data.experiment import Labels
from isocline.data.files.table import Table
from isocline.data.layout import Layout
from isocline.data.reshape.covariates import read_covariates
from isocline.data.reshape.cultures import culture_labels
from isocline.data.vocabulary import has_role, species_part
from isocline.data.wording import flag, quoted
from isocline.errors import InputError

# An array of text is as wide as its longest entry, which in a column of remarks may be a page.
_LONGEST_LABEL = 100


def check_blocks(table: Table, layout: Layout, records: pd.DataFrame, keys: list[str]) -> None:
    """Refuse a culture that moves from block to block, or has two values of a covariate at once.

    A name that is used again in another block comes with the same `keys` again, such as a time and
    a species. Where none repeats, the rows read as one culture whose label changes.
    """
    rows = records["row"].to_numpy()
    for column in layout.blocks + layout.covariates:
        if column in layout.culture + layout.changing:
            continue
        others = tuple(name for name in layout.identity if name != column)
        parts = records[keys].assign(
            name=culture_labels(table, others)[0][rows], block=table.labels(column)[rows]
        )
        moves = parts.groupby("name")["block"].transform("nunique") > 1
        shared = parts.groupby(["name", *keys])["block"].transform("nunique") > 1
        stray = moves & ~shared.groupby([parts["name"], parts["block"]]).transform("any")
        if not stray.any():
            continue
        own = parts[parts["name"] == parts["name"][stray].iloc[0]].drop_duplicates("block")
        first, second = records["row"][own.index[:2]]
        kind = "block" if column in layout.blocks else "covariate"
        raise InputError(
            f"{table.name}, {table.line(first)} and {table.line(second)}: the {kind} in "
            f"{quoted(column)} changes from {quoted(own['block'].iloc[0])} to "
            f"{quoted(own['block'].iloc[1])} within what looks like one culture. Correct the "
            f"cell, or give {flag('culture', *layout.culture, column)} if these are different "
            "cultures."
        )


def _block_labels(table: Table, layout: Layout, records: pd.DataFrame) -> Labels:
    """Each block column's label in each culture, in the order of the records."""
    first = records.drop_duplicates("culture")["row"].to_numpy()
    blocks = {column: table.labels(column)[first].astype(str) for column in layout.blocks}
    for column, labels in blocks.items() if layout.like is None else ():
        blank = table.among(records["row"]) & (table.labels(column) == "")
        table.refuse(blank, column, "puts this row in no block. Fill in the label on every row.")
        if len(set(labels)) < 2:
            raise InputError(
                f"{table.name}: every culture has {quoted(labels[0])} in {quoted(column)}, "
                "but --block needs at least 2 blocks. Leave that column out of the option."
            )
    return blocks


def _unused_labels(table: Table, layout: Layout, records: pd.DataFrame) -> Labels:
    """The same for the columns with no role that differ between cultures only."""
    rows = records["row"].to_numpy()
    cultures, _ = pd.factorize(records["culture"])
    first = records.drop_duplicates("culture")["row"].to_numpy()
    taken = {name for role, names in layout.roles.items() if role != "culture" for name in names}
    unused = {}
    for name, column in table.columns.items():
        # A final total that was passed over follows the outcomes, and explains nothing about them.
        if name in taken | layout.filters or has_role(name, "final") or species_part(name, "final"):
            continue
        codes, labels = pd.factorize(column.labels)
        codes = codes[table.codes(name)]
        constant = (codes[rows] == codes[first][cultures]).all()
        if constant and (labels[np.unique(codes[first])] != "").sum() > 1:
            unused[name] = np.array([label[:_LONGEST_LABEL] for label in labels])[codes[first]]
    return unused


def surroundings(table: Table, layout: Layout, records: pd.DataFrame) -> dict[str, Any]:
    """The fields of an experiment that describe its cultures, in the order of the records."""
    return {
        "blocks": _block_labels(table, layout, records),
        "unused": _unused_labels(table, layout, records),
        "covariates": read_covariates(table, layout, records),
    }
