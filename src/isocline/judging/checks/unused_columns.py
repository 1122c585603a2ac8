"""Whether a column that the analysis ignores predicts the residuals."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from isocline.cautions import Caution
from isocline.data.experiment import Array, Indices, Labels
from isocline.data.reshape.covariates import MOST_LEVELS
from isocline.data.wording import flag
from isocline.estimators.estimate import Estimate
from isocline.fitting.designs.weights import among_alike
from isocline.policy import PREDICTIVE_COLUMN

# A measure in whole numbers would repeat itself in more rows than this.
_MANY_ROWS = 50


def predictive_columns(fit: Estimate) -> dict[str, Caution]:
    data = fit.experiment
    columns = {name: labels for name, labels in data.unused.items() if name not in data.blocks}
    if not columns or fit.implausible:
        return {}
    departures, cultures = zip(*fit.departures(), strict=True)
    species = np.repeat(np.arange(len(cultures)), list(map(len, cultures)))
    return column_warnings(columns, np.concatenate(departures), species, np.concatenate(cultures))


def blocks_within_groups(fits: Sequence[Estimate]) -> Iterator[Caution]:
    """Ignored columns that matter, and whose levels each lie in one group. Any test of the groups
    then takes the differences between those levels for the treatment's."""
    for name in dict.fromkeys(name for fit in fits for name in predictive_columns(fit)):
        labels = [fit.experiment.unused.get(name, ()) for fit in fits]
        levels = [set(each) - {""} for each in labels]
        nested = sum(map(len, levels)) == len(set().union(*levels))
        if nested and 2 * sum(map(len, levels)) <= sum(map(len, labels)):
            yield Caution(
                f"Rows with the same '{name}' are alike, and all in one group, but the test takes "
                f"them to be independent. Run it again with {flag('block', name)}.",
                "blocks-within-groups",
                "withhold",
            )


def column_warnings(
    columns: Labels, departures: Array, species: Indices, cultures: Indices
) -> dict[str, Caution]:
    found = {}
    for name, labels in columns.items():
        p, remedy = _column_test(name, labels, departures, species, cultures)
        if p * len(columns) < PREDICTIVE_COLUMN:
            found[name] = Caution(
                f"The column '{name}' is not in the analysis, but it predicts the residuals "
                f"({'p < 0.001' if p < 0.001 else f'p = {p:.3f}'}), so the intervals may be too "
                f"narrow. {remedy}",
                "predictive-column",
            )
    return found


def _column_test(
    name: str, labels: np.ndarray, departures: Array, species: Indices, cultures: Indices
) -> tuple[float, str]:
    """The p-value, or NaN where there is no test, and what to do if it is small."""
    # Those left blank, as in the new rows of a data sheet, are not a level.
    filled = np.char.strip(labels.astype(str)) != ""
    if not (rows := filled[cultures]).any():
        return np.nan, ""
    labels, departures = labels[filled], departures[rows]
    species = np.unique(species[rows], return_inverse=True)[1]
    cultures = (np.cumsum(filled) - 1)[cultures[rows]]
    levels = np.unique(labels, return_inverse=True)[1]
    numbers = pd.to_numeric(pd.Series(labels), errors="coerce").to_numpy(dtype=float)
    block, covariate = flag("block", name), flag("covariate", name)
    if 2 * (levels.max() + 1) <= len(labels):
        p = _by_level(departures, species, levels[cultures])
        treatment = f"{flag('by', name)} or {covariate} if it is a treatment"
        remedy = f"Give {block} if it names trays or batches, or {treatment}."
        if levels.max() >= MOST_LEVELS:
            other = f", or {covariate} if it is a measure" if np.isfinite(numbers).all() else ""
            remedy = f"Give {block} if it names plots, trays or dates{other}."
    elif np.isfinite(numbers).all():
        p = _by_trend(departures, species, numbers[cultures])
        remedy = f"If it is a condition of the cultures, give {covariate}."
        serial = levels.max() + 1 == len(labels) > _MANY_ROWS or (np.diff(numbers) > 0).all()
        if serial and (numbers % 1 == 0).all():
            remedy = "It seems to number the rows, so look for what changes along it."
    else:
        return np.nan, ""
    return p, remedy


def _by_level(departures: Array, species: Indices, levels: Indices) -> float:
    cells = np.unique(levels * (species.max() + 1) + species, return_inverse=True)[1]
    null, full = (np.sum(_centred(departures, each) ** 2) for each in (species, cells))
    return _f_test(null, full, cells.max() - species.max(), len(cells) - cells.max() - 1)


def _by_trend(departures: Array, species: Indices, numbers: Array) -> float:
    x, y, count = _centred(numbers, species), _centred(departures, species), species.max() + 1
    explained = np.bincount(species, x * y) ** 2 / np.maximum(np.bincount(species, x * x), 1e-300)
    return _f_test(np.sum(y**2), np.sum(y**2) - explained.sum(), count, len(y) - 2 * count)


def _centred(values: Array, groups: Indices) -> Array:
    return values - among_alike(values, groups)[0]


def _f_test(null: float, full: float, extra: int, df: int) -> float:
    # Residuals far below their standard deviation are the rounding of an exact fit.
    if extra < 1 or df < 1 or not full > 1e-6:
        return np.nan
    return float(fdtrc(extra, df, (null - full) / extra / (full / df)))
