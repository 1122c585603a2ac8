"""The tables of the Drosophila papers: their data, and apart from those, their results."""

from pathlib import Path

import numpy as np
import pandas as pd

from isocline.data import Observed, Response, Units

SPECIES = ("willistoni", "pseudoobscura")
CITATION = "Ayala, Gilpin & Ehrenfeld (1973)"


def data_folder() -> Path:
    """Inside the package when it is installed from a wheel; otherwise in the checkout."""
    packaged = Path(__file__).parent / "tables"
    return packaged if packaged.is_dir() else Path(__file__).parents[3] / "data"


def data_table(number: int) -> pd.DataFrame:
    """Table 1, 4, 5, 6 or 7 of Ayala, Gilpin & Ehrenfeld (1973), as printed.

    Examples
    --------
    >>> len(data_table(7))
    42
    """
    return pd.read_csv(data_folder() / f"ayala1973_table{number}.csv")


def published(name: str, *, as_text: bool = False) -> pd.DataFrame:
    """A table of published results.

    `name` is a file of data/published, without its suffix. `as_text` keeps the digits that were
    printed.
    """
    path = data_folder() / "published" / f"{name}.csv"
    return pd.read_csv(path, dtype=str, keep_default_na=False) if as_text else pd.read_csv(path)


def both_sets() -> pd.DataFrame:
    """Tables VI and VII, with a row per starting point, and in each column the two species."""
    rows = pd.concat({"VI": data_table(6), "VII": data_table(7)}, names=["table"]).reset_index()
    wide = rows.pivot(index=["table", "point"], columns="species")
    return wide.reindex(columns=list(SPECIES), level="species").astype(float)


def all_vectors() -> Response:
    """The 32 starting points of Tables VI and VII."""
    both = both_sets()
    labels = tuple(
        f"Table {table} ({x:g}, {y:g})" for (table, _), x, y in both["initial"].itertuples()
    )
    return Response(
        SPECIES,
        initial=np.array(both["initial"]),
        final=np.array(both["total"]),
        dt=np.ones(len(labels)),
        labels=labels,
        se=np.array(both["total_se"]),
        n=np.array(both["n"]),
        units=Units(time="week", density="flies"),
        source=f"Tables VI and VII of {CITATION}",
    )


def analysed_rows(vectors: Response) -> np.ndarray:
    """The authors' choice: the later set of experiments, with both species present."""
    later = np.array([label.startswith("Table VII") for label in vectors.labels])
    return later & (vectors.initial > 0).all(axis=1)


def observed() -> Observed:
    """The means of the year-long populations in Tables IV and V."""

    def means(number: int) -> dict[str, float]:
        rows = data_table(number).query("population == 'mean'").set_index("species")
        return {name: float(rows.loc[name, "total"]) for name in SPECIES}

    return Observed(carrying_capacity=means(5), equilibrium=means(4))
