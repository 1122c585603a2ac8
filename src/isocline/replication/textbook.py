"""The classic experiments, with the parameters that two textbooks print for them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from isocline.dynamics import Community
from isocline.errors import InputError
from isocline.replication.sources import data_folder
from isocline.theory import competitors

__all__ = ["pair", "printed"]


def printed(name: str, *, as_text: bool = False) -> pd.DataFrame:
    """A table of data/textbook, indexed by its first column.

    `name` is a file of data/textbook, without its suffix. `as_text` keeps the digits that were
    printed.

    Examples
    --------
    >>> float(printed("pairs").loc["Paramecium", "alpha"])
    1.64
    """
    path = data_folder() / "textbook" / f"{name}.csv"
    return pd.read_csv(path, index_col=0, dtype=str if as_text else None)


def pair(
    case: str,
    *,
    alpha: Sequence[float] | None = None,
    r: Sequence[float] | None = None,
    removal: float = 0.0,
) -> Community:
    """One of the classic pairs, with its printed parameters.

    Where no r is printed it is 1. Without removal, r has no say in which outcome is predicted.

    Parameters
    ----------
    case : str
        The name of a row of the table "pairs".
    alpha : pair of float, optional
        In place of the printed coefficients.
    r : pair of float, optional
        In place of the printed rates.
    removal : float, default 0.0
        A per-capita rate of loss that falls on all alike.

    Examples
    --------
    >>> pair("Grain beetles").outcome()
    'coexistence'
    """
    cases = printed("pairs")
    if case not in cases.index:
        raise InputError(f"There is no case {case!r}. Choose from: {'; '.join(cases.index)}.")
    row = cases.loc[case]
    return competitors(
        [row.species_1, row.species_2],
        K=(row.K_1, row.K_2),
        alpha=(row.alpha, row.beta) if alpha is None else alpha,
        r=np.nan_to_num([row.r_1, row.r_2], nan=1.0) if r is None else r,
        removal=removal,
    )
