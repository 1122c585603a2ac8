"""Counts that are shares of a total: made densities, kept as shares, or asked about."""

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Experiment, Response, Series
from isocline.data.files.table import Table
from isocline.data.hints import Hint, Question
from isocline.data.layouts.layout import Layout
from isocline.data.options.catalogue import Options
from isocline.data.vocabulary import has_role, is_time
from isocline.data.wording import listing, plural, quoted
from isocline.errors import InputError

_CENSUS = ["culture", "time"]
# Fewer rows than this could add up to a whole by chance.
_FEWEST = 4


def scaled(table: Table, layout: Layout, records: pd.DataFrame, options: Options) -> pd.DataFrame:
    """The records as densities with `total`, or with `shares` as parts of 1."""
    if not layout.total and not options.get("shares"):
        return records
    census = records[records["present"]].assign(seen=records["count"].mask(records["stated"], 0))
    sums = census.groupby(_CENSUS)["seen"].transform("sum")
    complete = _complete(census, late="added" in options)
    if layout.total:
        whole = _whole(table, layout, census["seen"], sums[complete & (sums > 0)])
        total = _totals(table, layout, records)[census.index]
        factor = total / (whole or sums.where(complete & (sums > 0)))
        factor = factor.mask(total == 0, 0.0)
    elif not census.duplicated(_CENSUS).any():
        raise InputError(
            f"{table.name} has no culture of two species or more, so --shares would make every "
            "count 1. Check which columns were read, or leave out that option."
        )
    else:
        factor = 1 / sums.where(complete & (sums > 0))
        table.note(
            "The counts were read as shares of a total that was not measured, and each census was "
            "made to sum to 1. Shares cannot show how a culture as a whole grows."
        )
    if len(lost := census[factor.isna()].drop_duplicates(_CENSUS)):
        table.note(
            f"Warning: left out {plural(len(lost), 'time')} of counting (first at "
            f"{table.line(lost['row'].iloc[0])}), for want of "
            + (f"a total in {quoted(layout.total)}, or of " if layout.total else "")
            + "a count of every species there."
        )
    if factor.isna().all():
        raise InputError(f"{table.name}: no census has all that is needed to scale its shares.")
    census = census.assign(count=census["count"] * factor, limit=census["limit"] * factor)
    return pd.concat([census[factor.notna()], records[~records["present"]]]).sort_index()


def _complete(records: pd.DataFrame, *, late: bool) -> pd.Series:
    """Whether every species of the culture, or every one that has joined, is in this census."""
    size = records.groupby(_CENSUS)["species"].transform("size")
    if not late:
        return size == records.groupby("culture")["species"].transform("nunique")
    ordered = records.sort_values("time", kind="stable")
    joined = (~ordered.duplicated(["culture", "species"])).groupby(ordered["culture"]).cumsum()
    return (
        size == joined.groupby([ordered["culture"], ordered["time"]]).transform("max")[size.index]
    )


def _whole(table: Table, layout: Layout, counts: pd.Series, sums: pd.Series) -> int:
    """1 or 100 if the counts are parts of that, and 0 if they are parts of their own sum."""
    tallies = bool((counts % 1 == 0).all())
    whole = next((each for each in (1, 100) if 0 < sums.max() <= 1.05 * each), 0)
    full = bool(whole) and (sums >= 0.95 * whole).mean() > 0.9
    if tallies and not full:
        whole = 0
    if not whole and layout.species_column in layout.filters:
        raise InputError(
            f"{table.name}: with --total, each count is a share of its census' sum, which needs "
            f"every row of {quoted(layout.species_column)}. Choose species with --species."
        )
    table.note(
        "The counts were read as shares of "
        + (f"{whole}" if whole else "their sum at each census")
        + f", and multiplied by {quoted(layout.total)} to give densities."
    )
    if whole and not full:
        table.note(
            f"Warning: the shares sum to as little as {sums.min():.3g} of {whole}. The rest was "
            "taken to belong to species that are not in the table, and that no model includes."
        )
    return whole


def _totals(table: Table, layout: Layout, records: pd.DataFrame) -> pd.Series:
    """A long table may give the total on every row of a census, or on one."""
    totals = records.groupby(_CENSUS)["total"]
    first = totals.transform("first")
    differs = records["total"].notna() & ~np.isclose(records["total"], first, 1e-6, 0)
    table.refuse(
        np.isin(np.arange(len(table)), records["row"][differs]),
        layout.total,
        "is not the total that another row gives for the same culture and time. Correct one, or "
        "name the columns that identify a culture with --culture.",
    )
    return first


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


_ANSWERS = (
    "Name the column of total densities with --total, give --shares if there is none, or give "
    "--no-shares if they are densities."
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
    numbers = {name: table.columns[name].numbers[table.codes(name)] for name in spare}
    spare = [name for name in spare if not (np.diff(numbers[name]) == 1).all()]
    return sorted(spare, key=lambda name: "total" not in name.lower())
