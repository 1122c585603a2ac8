"""Numbers that stand where densities should, but behave as something else.

Every model would fit them without complaint, and give a wrong answer.
"""

import re
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd

from isocline.data.experiment import Experiment, Neighbourhoods, Response, Series
from isocline.data.files.table import Table
from isocline.data.guess.shares import ask_about_shares
from isocline.data.guess.transfers import ask_about_transfers
from isocline.data.hints import Evident, Hint, Question
from isocline.data.layout import Layout
from isocline.data.options.catalogue import Options
from isocline.data.reshape.detection import GIVE_LIMIT
from isocline.data.wording import listing, quoted

PER_INDIVIDUAL = re.compile(
    r"(per[\W_]*|/ ?)(plant|capita|individual|ind\b|female|adult|parent|focal|founder)", re.I
)


def check_plausible(table: Table, layout: Layout, experiment: Experiment, options: Options) -> None:
    if isinstance(experiment, Neighbourhoods):
        if layout.fitness and not options.keys() & {"neighbours", "fitness"}:
            _ask_about_focal(table, layout, experiment)
        return
    if not options.keys() & {"shares", "total"}:
        ask_about_shares(table, layout, experiment)
    if isinstance(experiment, Response):
        _check_totals(table, layout, experiment)
    if isinstance(experiment, Series):
        if not options.keys() & {"counts", "replicates", "columns", "species_from", "names"}:
            _check_changing(table, layout, experiment)
        ask_about_transfers(table, experiment, options)


def _check_changing(table: Table, layout: Layout, series: Series) -> None:
    """Only once the cultures are known can a column be seen to be constant in each."""
    if layout.shape != "wide" or not layout.names:
        return
    steps = np.vstack([np.diff(each.counts, axis=0) for each in series.cultures])
    still = (np.sum(steps == 0, axis=0) >= 4) & ~(np.abs(steps) > 0).any(axis=0)
    for each in series.cultures:
        if each.below is not None:
            still &= ~each.below.any(axis=0)
    if still.any() and not still.all():
        fixed = [layout.counts[layout.names.index(one)] for one in compress(series.species, still)]
        raise Evident(
            f"Not taken for a species, since it never changes within a culture: {listing(fixed)}. "
            "To choose the species' columns, give --counts.",
            "not-a-species",
            counts=[name for name in layout.counts if name not in fixed],
        )


def _check_totals(table: Table, layout: Layout, experiment: Response) -> None:
    """A total rises with the number of founders, at least at first. An outcome per head falls."""
    trends = {
        name: trend
        for own, name in enumerate(experiment.species[:20])
        if (trend := _trend(experiment, own)) is not None
    }
    if not trends:
        return
    named = [column for column in layout.final if PER_INDIVIDUAL.search(column)]
    remedy = "For outcomes per individual, give --per-individual."
    if named and max(trends.values()) <= 0:
        raise Question(
            f"{table.name}: are the outcomes per individual? {quoted(named[0])} is named so, and "
            f"does not rise with the initial density. {remedy} If it holds totals, rename it.",
            Hint("If the outcomes are per individual", per_individual=True),
        )
    if named:
        table.note(
            f"Warning: {quoted(named[0])} was read as a total, though named as an outcome per "
            f"individual. {remedy}",
            "outcomes-per-individual",
            "doubt",
        )
    elif set(trends.values()) == {-1}:
        table.note(
            f"Warning: the more founders, the smaller the outcome of {listing(trends, 8)}, from "
            "the lowest density on. Are the outcomes per individual? They were read as totals, "
            f"and otherwise the results mean nothing. {remedy}",
            "outcomes-per-individual",
            "doubt",
        )


def _trend(experiment: Response, own: int) -> int | None:
    """Where competitors are fewest: 1 if the outcome rises, -1 if it falls from the start, or 0.

    None if the species was started at only one density there.
    """
    rows = experiment.counted[:, own]
    start, final = experiment.initial[rows, own], experiment.final[rows, own]
    rivals = experiment.initial[rows].sum(axis=1) - start
    levels = pd.Series(start).groupby(rivals).nunique()
    if not (levels > 1).any():
        return None
    chosen = rivals == levels.index[levels > 1][0]
    means = pd.Series(final[chosen]).groupby(start[chosen]).mean().to_numpy()
    if means[-1] > 1.5 * means[0]:
        return 1
    return -1 if means.argmax() == 0 and means[-1] < 0.7 * means[0] else 0


def _ask_about_focal(table: Table, layout: Layout, data: Neighbourhoods) -> None:
    """Counts that include the focal individual are never 0, and would change lambda."""
    if data.neighbours[data.counted].min() >= 1:
        raise Question(
            f"{table.name}: every individual has at least one neighbour of its own species. Is the "
            "focal individual counted among them? Then subtract 1 from those counts. Otherwise "
            "confirm the reading with --fitness.",
            Hint("If the counts leave out the focal individual", fitness=layout.fitness),
        )


def ask_about_negatives(table: Table, layout: Layout, options: Options) -> None:
    """Readings just below their blank. Codes for a missing value are whole numbers."""
    for column in layout.counts if "detection_limit" not in options else ():
        values = table.columns[column].numbers[table.codes(column)]
        faint = (values < 0) & (values % 1 != 0) & (-values < 0.05 * np.nanmax(values, initial=0))
        hint = Hint(
            "If negative readings are noise around a blank (the true limit may be higher)",
            detection_limit=float(f"{-values[faint].min(initial=0):.1g}"),
        )
        problem = f"is a reading below the limit of detection. {GIVE_LIMIT}"
        table.refuse(faint, column, problem, partial(_question, hint))


def _question(hint: Hint, message: str) -> Question:
    return Question(message, hint)
