"""Sentences about covariates."""

import pandas as pd

from isocline.data.experiment import Experiment
from isocline.fitting.designs.covariates import COMPETITION, GROWTH
from isocline.notebook.text import escape, italic, listed, number
from isocline.output.wording import p_value
from isocline.policy import SURE
from isocline.results.gradients import EITHER

_MOST_PAIRS_NAMED = 4


def conditions(experiment: Experiment) -> str:
    """The conditions at which results are given, as a sentence.

    Returns Markdown, which is empty without covariates.
    """
    settings = [f"{escape(name)} is {_value(x.at)}" for name, x in experiment.covariates.items()]
    return f"These results hold where {listed(settings)}." if settings else ""


def covariate_effect(covariate: str, tests: pd.DataFrame, shares: pd.DataFrame) -> str:
    """Whether a covariate matters, to what, and whether it changes an outcome.

    `tests` are from `Gradients.tests`. `shares` are from `Gradients.outcome_probabilities`.
    """
    p, name = tests.loc[covariate, "p"], escape(covariate)
    if pd.isna(p[EITHER]) and (clear := [role for role in p.index if p[role] < 0.05 / 2]):
        return (
            f"**The effect of {name} on {clear[0]} is clear** ({p_value(p[clear[0]])}). Its other "
            "effects could not be tested."
        )
    if pd.isna(p[EITHER]):
        return f"**The data cannot tell whether {name} matters.** The design does not separate it."
    if p[EITHER] >= 0.05:
        return (
            f"**The data show no clear effect of {name}** ({p_value(p[EITHER])}). That does not "
            "prove that it has none."
        )
    clear = [f"{role} ({p_value(p[role])})" for role in (GROWTH, COMPETITION) if p[role] < 0.05]
    acts = f"It changes {listed(clear)}."
    if not clear:
        acts = "The data cannot tell whether it acts on growth or on competition."
    return f"**The effect of {name} is clear** ({p_value(p[EITHER])}). {acts}{_changes(shares)}"


def _changes(shares: pd.DataFrame) -> str:
    if shares.empty:
        return ""
    changes, settled = [], True
    for who, rows in shares.groupby(level=0, sort=False):
        sure = rows.droplevel(0)[rows.max(axis=1).to_numpy() >= SURE].idxmax(axis=1)
        sure = sure[sure != "undetermined"]
        settled &= len(sure) == len(rows)
        if sure.nunique() > 1:
            steps = (f"“{escape(o)}” at {_value(at)}" for at, o in sure.drop_duplicates().items())
            subject = f"For {listed(map(italic, who))} the" if len(who) == 2 else "The"
            changes.append(f" {subject} outcome is {listed(steps)}.")
    if len(changes) > _MOST_PAIRS_NAMED:
        return f" It changes the outcome of {len(changes)} pairs."
    if changes or settled:
        return "".join(changes) or " No outcome changes along it."
    return " The data do not settle whether that changes an outcome."


def _value(value: float | str) -> str:
    return f"“{escape(value)}”" if isinstance(value, str) else number(value, 4)
