"""Numbers that stand where densities should, but behave as something else.

Every model would fit them without complaint, and give a wrong answer.
"""

import re

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Culture, Experiment, Response, Series
from isocline.data.hints import Hint, Question, Unsupported
from isocline.data.layouts.layout import Layout
from isocline.data.tables.table import Table
from isocline.data.wording import listing, quoted

PER_INDIVIDUAL = re.compile(
    r"(per[\W_]*|/ ?)(plant|capita|individual|ind\b|female|adult|parent|focal|founder)", re.I
)
# Fewer rows than this could add up to a whole by chance.
_FEWEST_SHARES = 4
# A pattern that a whole experiment shares shows in this many of its cultures.
_SAMPLE = 200


def check_plausible(table: Table, layout: Layout, experiment: Experiment) -> None:
    _refuse_shares(table, experiment)
    if isinstance(experiment, Response):
        _check_totals(table, layout, experiment)
    else:
        _note_transfers(table, experiment)


def _refuse_shares(table: Table, experiment: Experiment) -> None:
    if isinstance(experiment, Response):
        present = experiment.initial > 0
        rows = np.where(present, experiment.final, 0.0)[present.sum(axis=1) > 1]
    else:
        mixtures = (each for each in experiment.cultures if each.present.sum() > 1)
        censuses = [np.where(each.present, each.counts, 0.0) for each in mixtures]
        rows = np.vstack([np.empty((0, len(experiment.species))), *censuses])
    rows = rows[rows.sum(axis=1) > 0]  # which also drops the incomplete ones
    if len(rows) < _FEWEST_SHARES or np.ptp(rows, axis=0).max() < 0.02 * rows.max():
        return
    for whole in (1, 100):
        if np.mean(np.abs(rows.sum(axis=1) - whole) <= 0.0101 * whole) >= 0.95:
            raise Unsupported(
                f"{table.name}: in the mixtures, {listing(experiment.species, 8)} sum to {whole}, "
                "so they are shares and not densities. Shares alone cannot show how growth slows "
                "with crowding. Multiply each by the total density of its culture at that time."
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
            f"individual. {remedy}"
        )
    elif set(trends.values()) == {-1}:
        table.note(
            f"Warning: the more founders, the smaller the outcome of {listing(trends, 8)}, from "
            "the lowest density on. Are the outcomes per individual? They were read as totals, "
            f"and otherwise the results mean nothing. {remedy}"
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


def _note_transfers(table: Table, series: Series) -> None:
    sample = [each for each in series.cultures[:_SAMPLE] if len(each.times) > 4]
    teeth = [peaks for each in sample if len(peaks := _peaks_before_falls(each))]
    regular = list(filter(_evenly_spaced, teeth))
    together = len(teeth) > 2 and all(np.array_equal(each, teeth[0]) for each in teeth)
    found = teeth if together else regular
    if found and 2 * len(found) >= len(sample):
        times = ", ".join(f"{time:g}" for time in found[0][:4])
        table.note(
            f"Warning: the counts fall at a stroke after the times {times}, and then grow again. "
            "Were the cultures transferred or diluted then? No model here includes that, so the "
            "rates and capacities would be wrong. Make each period between transfers a culture of "
            "its own, or keep the first with --where."
        )


def _evenly_spaced(times: Array) -> bool:
    gaps = np.diff(times)
    return len(gaps) > 0 and bool(np.ptp(gaps) < 0.1 * gaps.mean())


def _peaks_before_falls(culture: Culture) -> Array:
    """The times of the teeth, if the total is a sawtooth: it only grows, but for sudden falls."""
    totals = culture.counts[:, culture.present].sum(axis=1)
    times, totals = culture.times[totals > 0], totals[totals > 0]
    ratios = totals[1:] / totals[:-1]
    falls = np.flatnonzero(ratios < 0.6)
    # Populations that overshoot fall every other census, or over several.
    spaced = (np.diff(falls, prepend=-1) > 2).all()
    regrows = (ratios[falls[falls + 1 < len(ratios)] + 1] > 1.1).all()
    steady = (np.delete(ratios, falls) > 0.8).all()
    return times[falls] if spaced and regrows and steady else np.empty(0)
