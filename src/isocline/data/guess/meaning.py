"""Numbers that stand where densities should, but behave as something else.

Every model would fit them without complaint, and give a wrong answer.
"""

import re

import numpy as np
import pandas as pd

from isocline.data.experiment import (
    Array,
    Experiment,
    Neighbourhoods,
    Response,
    Series,
    is_additive,
)
from isocline.data.files.table import Table
from isocline.data.guess.shares import ask_about_shares
from isocline.data.guess.transfers import ask_about_transfers
from isocline.data.hints import Evident, Hint, Question
from isocline.data.layout import Layout
from isocline.data.options.catalogue import Options
from isocline.data.wording import listing, quoted

PER_INDIVIDUAL = re.compile(
    r"(per[\W_]*|/ ?)(plant|capita|individual|ind\b|female|adult|parent|focal|founder)", re.I
)
# Fewer outcomes than this could all be losses by chance.
_FEWEST = 8


def check_plausible(table: Table, layout: Layout, experiment: Experiment, options: Options) -> None:
    if isinstance(experiment, Neighbourhoods):
        return
    if not options.keys() & {"shares", "total"}:
        ask_about_shares(table, layout, experiment)
    if isinstance(experiment, Response):
        _check_totals(table, layout, experiment)
    if isinstance(experiment, Series):
        ask_about_transfers(table, experiment, options)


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


def ask_about_outcomes(
    table: Table, layout: Layout, groups: list[Experiment], options: Options
) -> None:
    """Judged on all the groups, since one alone may look so by chance or by its treatment."""
    responses = [each for each in groups if isinstance(each, Response)]
    if layout.fitness and "focal_counted" not in options:
        own = np.concatenate([each.initial[each.counted] for each in responses]) - 1
        _ask_about_focal(table, own)
    answered = options.keys() & {"offspring_per", "final_unit"}
    if not responses or responses[0].units.differ or is_additive(responses[0]) or answered:
        return
    gains = np.concatenate([(each.final - each.initial)[each.counted] for each in responses])
    if len(gains) >= _FEWEST and (gains <= 0).all():
        outcomes = listing(filter(None, (layout.fitness, *layout.final)), 4)
        raise Evident(
            f"Warning: no culture grew. Are the outcomes in {outcomes} survivors? They "
            "were read so, which gives no carrying capacity and no winner. For those, give the "
            "offspring of each with --offspring-per; 1 says that they are the next generation.",
            "no-growth",
            "withhold",
            final_unit="survivors",
        )


def _ask_about_focal(table: Table, own: Array) -> None:
    """Counts that include the focal individual stop at 1, but for a slip. They change lambda."""
    zeros, ones = np.sum(own == 0), np.sum(own == 1)
    if (own % 1 == 0).all() and zeros <= min(ones / 8, len(own) / 20):
        raise Question(
            f"{table.name}: {'almost ' * bool(zeros)}every individual has at least one neighbour "
            "of its own species. Is the focal individual counted among them?",
            Hint("If the counts include the focal individual", focal_counted=True),
            Hint("If they leave it out", focal_counted=False),
        )
