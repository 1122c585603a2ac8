"""The answer with which a report opens."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from isocline.fitting import Comparison
from isocline.fitting.comparison import AVERAGE
from isocline.fitting.quantities import CAPACITY, EQUILIBRIUM
from isocline.fitting.uncertainty.bootstrap import FAILED
from isocline.notebook.narrate.phrases import bullets, model_name, remark
from isocline.notebook.narrate.predictions import chances, is_settled
from isocline.notebook.text import escape, italic, listed, number

LIKELY = 0.8
_MOST_DOUBTS = 4
# These warnings concern single parameters, which can be loose while the predictions are firm.
_OF_PARAMETERS = re.compile("ridge|not identifiable|no real value|bound of the search")


def answer(
    fits: Comparison, shares: pd.DataFrame, intervals: pd.DataFrame, doubts: Sequence[str] = ()
) -> str:
    """Who persists, how sure that is, at what densities, and what could make it wrong.

    Parameters
    ----------
    fits : Comparison
        The ranked fits.
    shares : pandas.DataFrame
        From `Comparison.outcome_probabilities`.
    intervals : pandas.DataFrame
        From `Comparison.intervals` or `Bootstrap.intervals`.
    doubts : sequence of str, default ()
        Plain sentences that must stand beside the answer, as from `Comparison.notes`.

    Returns
    -------
    str
        Markdown.
    """
    species, average = fits.best.species, shares.loc[AVERAGE].dropna()
    outcomes = average.drop(FAILED, errors="ignore")
    if outcomes.empty or not outcomes.max() > 0:
        text = "**The data cannot tell what happens in the end.** No model could be given weight."
    else:
        outcome = outcomes.idxmax()
        over = f"Averaged over {len(fits)} models"
        if len(fits) == 1:
            over = f"Under {model_name(fits.best)}"
        text = f"{_headline(outcome, average, species)} {over}, the {chances(average, species)}"
        if outcomes.max() >= LIKELY:
            text += _densities(outcome, intervals, species)
    return f"{text}\n\nWhat could make this wrong:\n{bullets(_doubts(fits, doubts))}"


def _headline(outcome: str, average: pd.Series, species: Sequence[str]) -> str:
    if outcome == "undetermined" or average[outcome] < LIKELY:
        question = "whether it persists" if len(species) == 1 else "which species persist"
        return f"**The data cannot tell {question}.**"
    statement = _statement(outcome, species)
    if is_settled(average):
        return f"**In the long run, {statement}.**"
    return f"**Most likely {statement}, but the data do not settle it.**"


def _statement(outcome: str, species: Sequence[str]) -> str:
    everyone = listed(map(italic, species)) if len(species) < 4 else f"all {len(species)} species"
    for name in species:
        if outcome == f"{name} wins":
            others = [italic(other) for other in species if other != name]
            return f"{italic(name)} drives out {others[0] if len(others) == 1 else 'the others'}"
    return {
        "coexistence": f"{everyone} coexist",
        "persistence": f"{everyone} persists",
        "extinction": f"{everyone} {'dies' if len(species) == 1 else 'die'} out",
        "founder control": "whichever species gets ahead drives out the rest",
        "depends on the start": "the starting densities decide which species persist",
        "neutral": "no species gains on another",
        "limit cycle": f"{everyone} {'keeps' if len(species) == 1 else 'keep'} cycling",
        "no stable equilibrium": "the populations never settle",
    }.get(outcome, f"only {escape(outcome)}")


def _densities(outcome: str, intervals: pd.DataFrame, species: Sequence[str]) -> str:
    def about(quantity: str, name: str) -> str:
        estimate = intervals["estimate"].get((name, quantity), np.nan)
        return number(float(f"{estimate:.3g}")) if np.isfinite(estimate) else ""

    if outcome == "coexistence" and len(species) < 4:
        known = [(about(EQUILIBRIUM, name), name) for name in species]
        if all(density for density, _ in known):
            each = listed(f"{density} for {italic(name)}" for density, name in known)
            return f" Together, their densities settle at about {each}."
    sentences = []
    for name in species if len(species) < 4 else ():
        lasts = outcome in ("persistence", "founder control", f"{name} wins")
        if lasts and (density := about(CAPACITY, name)):
            sentences.append(f" Alone, {italic(name)} settles at about {density}.")
    return "".join(sentences)


def _doubts(fits: Comparison, given: Sequence[str]) -> list[str]:
    warnings = [each for each in fits.best.warnings if not _OF_PARAMETERS.search(each)]
    shown = warnings[: max(_MOST_DOUBTS - len(given), 2)]
    doubts = list(map(remark, given))
    if shown:
        more = len(warnings) - len(shown)
        rest = f" [Chapter 3](03_model_fitting.ipynb) lists {more} more." if more else ""
        doubts.append(f"The best fit has weaknesses. {' '.join(map(remark, shown))}{rest}")
    return [
        *doubts,
        "The probabilities assume that one of the models is about right, and that conditions stay "
        "as they were in the experiment.",
    ]
