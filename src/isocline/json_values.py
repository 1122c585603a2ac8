"""Numbers and containers in the types that standard JSON can hold."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def standard(value: Any) -> Any:
    """Plain Python values, with None for every number that is not finite."""
    if isinstance(value, Mapping):
        return {str(key): standard(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [standard(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def interval_record(row: Mapping[str, float] | None) -> dict[str, Any]:
    """JSON has no infinity, so an open end is null and is named in `open`."""
    if row is None:
        return {}
    ends = {end: row[end] for end in ("low", "high")}
    opened = [end for end, value in ends.items() if math.isinf(value)]
    return {"interval": ends | {"open": opened, "exists": row["exists"]}}
