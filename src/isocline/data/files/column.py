"""One column of the whole file. Each distinct cell is interpreted once, and only when needed."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Mask
from isocline.data.files.cells import GUARD, Cell, as_text, is_missing, split_error, to_number
from isocline.data.wording import fold

_PLAIN = re.compile(r"[0-9]{1,30}(\.[0-9]*)?")
# Only with three digits after it can a point be a thousands separator.
_MAY_BE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_STARTS_LIKE_A_NUMBER = re.compile(r"""=(?!=)|[<>≤≥~≈='"]*\s*[-+−]?[.,]?\d""")


@dataclass(frozen=True)
class Readings:
    """Each distinct cell as (value, error) under the two decimal marks. NaN is no reading."""

    point: Array
    comma: Array

    @cached_property
    def ambiguous(self) -> Mask:
        differs = np.abs(self.point - self.comma) > 0
        return differs[:, 0] | differs[:, 1]

    @cached_property
    def votes(self) -> dict[str, int]:
        """For each decimal mark, the number of cells that can be read with it alone."""
        point, comma = np.isfinite(self.point[:, 0]), np.isfinite(self.comma[:, 0])
        return {"point": int((point & ~comma).sum()), "comma": int((comma & ~point).sum())}


class Column:
    def __init__(self, cells: Sequence[Cell], *, named: bool = True, unit: str = "") -> None:
        self.codes, distinct = pd.factorize(np.array(cells, dtype=object))
        self.distinct: list[Cell] = distinct.tolist()
        self.named, self.unit = named, unit

    def take(self, rows: np.ndarray) -> "Column":
        cells = np.array(self.distinct, dtype=object)[self.codes[rows]].tolist()
        return Column(cells, named=self.named, unit=self.unit)

    @cached_property
    def numbers(self) -> Array:
        """Each distinct cell under whichever decimal mark reads it: enough to see a pattern by."""
        point, comma = self.readings.point[:, 0], self.readings.comma[:, 0]
        return np.where(np.isnan(point), comma, point)

    @cached_property
    def missing(self) -> Mask:
        return np.array([is_missing(cell) for cell in self.distinct], dtype=bool)

    @cached_property
    def labels(self) -> np.ndarray:
        """Each distinct cell as a label, in the first spelling used; empty where missing."""
        # As a label, "none" or "ND" is a treatment or a place like any other.
        texts = [
            "" if is_missing(cell) and fold(str(cell)) not in ("none", "nd") else as_text(cell)
            for cell in self.distinct
        ]
        texts = [GUARD.sub("", text) for text in texts]
        keys = [fold(text).removesuffix(".") for text in texts]
        spellings: dict[str, str] = {}
        for key, text in zip(keys, texts, strict=True):
            if key not in spellings or spellings[key] == f"{text}.":  # a stray full stop
                spellings[key] = " ".join(text.split())
        return np.array([spellings[key] for key in keys], dtype=object)

    @cached_property
    def looks_numeric(self) -> bool:
        """Lenient, so that a mistyped count is reported rather than its column passed over."""
        cells = [cell for cell in self.distinct[:300] if not is_missing(cell)]
        numbers = sum(bool(_STARTS_LIKE_A_NUMBER.match(as_text(cell))) for cell in cells)
        return numbers > 0 and numbers >= 0.4 * len(cells)

    @cached_property
    def readings(self) -> Readings:
        both = np.array([_read(cell) for cell in self.distinct], dtype=float).reshape(-1, 4)
        return Readings(both[:, :2], both[:, 2:])


def _read(cell: Cell) -> tuple[float, ...]:
    if not isinstance(cell, str):
        return cell, math.nan, cell, math.nan
    if (plain := _PLAIN.fullmatch(cell)) and not _MAY_BE_THOUSANDS.fullmatch(cell):
        number = float(cell)  # the usual case, several times quicker than the general one
        return number, math.nan, math.nan if plain[1] else number, math.nan
    value, error = split_error(cell)
    return *_pair(value, error, "point"), *_pair(value, error, "comma")


def _pair(value: str, error: str, decimal: str) -> tuple[float, float]:
    spread = to_number(error, decimal)
    if math.isnan(spread) and not is_missing(error):
        return math.nan, math.nan
    return to_number(value, decimal), spread
