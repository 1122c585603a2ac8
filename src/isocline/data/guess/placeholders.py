"""Zeros that stand for "see the other row", which would pass for deaths."""

import numpy as np
import pandas as pd

from isocline.data.files.table import Table
from isocline.data.hints import Hint, Question
from isocline.data.layout import Layout
from isocline.data.reshape.cultures import culture_labels
from isocline.data.wording import listing, plural, quoted

# In fewer cultures than this, the pattern could be chance.
_FEWEST = 3


def without_placeholders(table: Table, layout: Layout, records: pd.DataFrame) -> pd.DataFrame:
    """Join the rows of a wide table that each give the outcome of one species in one culture."""
    mixed = records[records.duplicated("row", keep=False)]
    alive = mixed[mixed["final"] > 0]
    one_each = not alive["row"].duplicated().any() and alive["species"].nunique() > 1
    if not one_each or (mixed["final"] == 0).sum() < 2 * _FEWEST:
        return records
    starts = mixed.pivot(index="row", columns="species", values="initial").fillna(0)
    mixed = mixed.assign(start=mixed["row"].map(starts.groupby(list(starts)).ngroup()))

    vessels = _vessels(table, layout.identity, mixed)
    if layout.culture and _complementary(mixed, vessels):
        return _joined(table, layout, records, mixed.assign(vessel=vessels))
    for name in table.columns if layout.like is None else ():
        if name not in layout.used and _complementary(mixed, _vessels(table, (name,), mixed)):
            raise Question(
                f"{table.name}: rows with the same start and the same {quoted(name)} each give one "
                "species' outcome, and 0 for the other. Those zeros would be fitted as deaths. "
                "Name the columns that identify a culture with --culture, or leave them blank.",
                Hint("If such rows are one culture", culture=[name]),
            )
    table.note(
        "Warning: no mixture ends with more than one species above zero, and the zeros were read "
        "as deaths. If a zero only means that the species was not counted in that row, leave the "
        "cell blank.",
        "zeros-as-deaths",
    )
    return records


def _vessels(table: Table, columns: tuple[str, ...], mixed: pd.DataFrame) -> pd.Series:
    labels = culture_labels(table, columns)[0][mixed["row"]]
    return mixed.groupby([labels, "start", "dt"]).ngroup()


def _complementary(mixed: pd.DataFrame, vessels: pd.Series) -> bool:
    """No vessel has more rows than species, or two outcomes for one, and several have two rows."""
    sizes = mixed.groupby(vessels)[["row", "species"]].nunique()
    alive = (mixed["final"] > 0).groupby([vessels, mixed["species"]]).sum()
    return bool(
        (sizes["row"] <= sizes["species"]).all()
        and (alive <= 1).all()
        and (alive.groupby(level=0).sum() > 1).sum() >= _FEWEST
    )


def _joined(
    table: Table, layout: Layout, records: pd.DataFrame, mixed: pd.DataFrame
) -> pd.DataFrame:
    vessels = mixed.groupby("vessel")
    # With a row missing, a zero may be the placeholder for it.
    whole = vessels["row"].transform("nunique") == vessels["species"].transform("nunique")
    mixed = mixed.assign(
        culture=vessels["culture"].transform("min"),
        final=np.where(whole | (mixed["final"] > 0), mixed["final"], np.nan),
    )
    own = mixed.sort_values("final", ascending=False).drop_duplicates(["vessel", "species"])
    table.note(
        f"Rows with the same start and label in {listing(layout.culture)} each give one species' "
        f"outcome, and 0 for the others. {plural(mixed['row'].nunique(), 'such row')} were joined "
        f"into {plural(vessels.ngroups, 'culture')}, and those zeros were not read as deaths.",
        "placeholders",
    )
    return pd.concat([records.drop(mixed.index), own[records.columns]]).sort_index()
