"""Ask whether counts that always add up to a whole are shares."""

import numpy as np

from isocline.data.experiment import Array, Experiment, Response, Series
from isocline.data.files.table import Table
from isocline.data.hints import Hint, Question
from isocline.data.layout import Layout
from isocline.data.vocabulary import has_role, is_time
from isocline.data.wording import listing, quoted

# Fewer rows than this could add up to a whole by chance.
_FEWEST = 4
_ANSWERS = (
    "Name the column of total densities with --total, give --shares if there is none, or give "
    "--no-shares if they are densities."
)


def ask_about_shares(table: Table, layout: Layout, experiment: Experiment) -> None:
    rows = _mixtures(experiment)
    densities = Hint("If they really are densities", shares=False)
    if whole := _constant_sum(rows):
        problem = _problem(table, experiment.species, whole)
        if isinstance(experiment, Response):
            raise Question(
                f"{problem} Multiply each outcome by the total density of its culture: a response "
                "experiment cannot be fitted to shares. If they are densities, give --no-shares.",
                densities,
            )
        raise Question(
            f"{problem} {_ANSWERS}",
            *(_total_hint(name) for name in _possible_totals(table, layout, experiment)[:3]),
            Hint("If no total was measured, to fit what shares alone can show", shares=True),
            densities,
        )
    if not isinstance(experiment, Series) or layout.shape != "wide" or len(layout.names) < 3:
        return
    # The total itself may have passed for a species.
    for index, name in enumerate(experiment.species):
        others = np.delete(rows, index, axis=1)
        if (rows[:, index] > 0).all() and (whole := _constant_sum(others, any_sum=False)):
            rest = [other for other in experiment.species if other != name]
            column = layout.counts[layout.names.index(name)]
            raise Question(
                f"{_problem(table, rest, whole)} {_ANSWERS}", _total_hint(column), densities
            )


def _problem(table: Table, species: tuple[str, ...] | list[str], whole: float) -> str:
    return (
        f"{table.name}: in the mixtures, {listing(species, 8)} sum to {whole:g}, so they seem to "
        "be shares and not densities. Shares alone cannot show how growth slows with crowding."
    )


def _total_hint(column: str) -> Hint:
    return Hint(f"If {quoted(column)} is the total density", total=column)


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


def _possible_totals(table: Table, layout: Layout, series: Series) -> list[str]:
    """The spare columns of numbers that change within a culture, as a growing total does."""
    spare = [
        name
        for name, column in table.columns.items()
        if name not in layout.used | layout.filters and name not in series.unused
        if column.named and column.looks_numeric and len(table.values(name)) > 2
        if not is_time(name) and not has_role(name, "culture")
    ]
    numbers = {name: table.glance(name) for name in spare}
    spare = [name for name in spare if not (np.diff(numbers[name]) == 1).all()]
    return sorted(spare, key=lambda name: "total" not in name.lower())
