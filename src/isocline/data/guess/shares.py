"""Ask whether counts that always add up to a whole are shares."""

import numpy as np

from isocline.data.experiment import Array, Experiment, Response, Series
from isocline.data.files.table import Table
from isocline.data.hints import Hint, Question
from isocline.data.layout import Layout
from isocline.data.vocabulary import is_time
from isocline.data.wording import listing, quoted

# Fewer rows than this could add up to a whole by chance.
_FEWEST = 4


def ask_about_shares(table: Table, layout: Layout, experiment: Experiment) -> None:
    rows, species, totals = _mixtures(experiment), list(experiment.species), []
    if whole := _constant_sum(rows):
        taken = {*layout.used, *layout.filters, *experiment.unused}
        totals = [name for name in table.columns if name not in taken and _may_total(table, name)]
    elif isinstance(experiment, Series) and layout.shape == "wide" and len(layout.names) > 2:
        for index in range(len(species)):  # the total may have passed for a species
            others = np.delete(rows, index, axis=1)
            if (rows[:, index] > 0).all() and (whole := _constant_sum(others, any_sum=False)):
                totals = [layout.counts[layout.names.index(species.pop(index))]]
                break
    if not whole:
        return
    remedy, hints = "Multiply each outcome by the total density of its culture", []
    if isinstance(experiment, Series):
        remedy = "Name the column of total densities with --total, or give --shares if it has none"
        hints = [Hint(f"If {quoted(one)} is the total density", total=one) for one in totals[:3]]
        hints.append(Hint("If no total was measured, to fit what shares can show", shares=True))
    raise Question(
        f"{table.name}: in the mixtures, {listing(species, 8)} sum to {whole:g}, so they seem to "
        f"be shares, which cannot show how growth slows with crowding. {remedy}.",
        *hints,
        Hint("If they really are densities", shares=False),
    )


def _may_total(table: Table, name: str) -> bool:
    numbers = table.glance(name)
    varies = np.isfinite(numbers).any() and len(table.values(name)) > 2
    return bool(varies and not is_time(name) and (np.diff(numbers) != 1).any())


def _mixtures(experiment: Experiment) -> Array:
    """A row for each complete census of a mixture. A count below its limit is next to nothing."""
    if isinstance(experiment, Response):
        present = experiment.initial > 0
        rows = np.where(present, experiment.final, 0.0)[present.sum(axis=1) > 1]
    else:
        censuses = [
            np.where(one.present if one.below is None else one.present & ~one.below, one.counts, 0)
            for one in experiment.cultures
            if one.present.sum() > 1
        ]
        rows = np.vstack([np.empty((0, len(experiment.species))), *censuses])
    return rows[rows.sum(axis=1) > 0]


def _constant_sum(rows: Array, *, any_sum: bool = True) -> float:
    """1, 100, or the depth to which reads were rarefied. 0 if the sum is not constant."""
    if len(rows) < _FEWEST or np.ptp(rows, axis=0).max() < 0.02 * rows.max():
        return 0
    sums = rows.sum(axis=1)
    for whole in (1, 100):
        if np.mean(np.abs(sums - whole) <= 0.0101 * whole) >= 0.95:
            return whole
    rarefied = any_sum and len(rows) >= 2 * _FEWEST and np.ptp(sums) == 0 and sums[0] >= 100
    return float(sums[0]) if rarefied else 0
