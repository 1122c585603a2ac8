"""The answer with which a report opens."""

import re
from collections.abc import Sequence

import pandas as pd

from isocline.fitting import Comparison, Fit
from isocline.fitting.comparison import AVERAGE
from isocline.fitting.diagnostics.series import STARTS_LATE
from isocline.fitting.quantities import CAPACITY, EQUILIBRIUM
from isocline.fitting.uncertainty.bootstrap import FAILED
from isocline.notebook.narrate.gradients import conditions
from isocline.notebook.narrate.phrases import bullets, model_name, remark
from isocline.notebook.narrate.predictions import chances, is_settled, why_untrusted
from isocline.notebook.text import escape, italic, listed, number

LIKELY = 0.8
_MOST_DOUBTS = 3
# A density whose interval spans more than this factor is not given as "about" anything.
_LOOSEST = 10
# Single parameters can be loose while the predictions are firm, and an unstable equilibrium far
# from the data changes none of them. Chapter 3 has those warnings.
_BESIDE_THE_POINT = re.compile(
    "ridge|not identifiable|no real value|bound of the search|unstable equilibrium at"
)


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
    if failure := why_untrusted(fits.best):
        text = (
            f"**These models cannot tell what happens in the end.** {failure} Do not rely on the "
            "probabilities and densities in this report."
        )
    elif outcomes.empty or not outcomes.max() > 0:
        text = "**The data cannot tell what happens in the end.** No model could be given weight."
    else:
        outcome = outcomes.idxmax()
        over = "Averaged over the models"
        if len(fits) == 1:
            over = f"Under {model_name(fits.best)}"
        elif len({fit.model for fit in fits}) == 1:
            over = f"Averaged over the forms of the {remark(fits.best.model.name)} model"
        text = f"{_headline(outcome, average, species)} {over}, the {chances(average, species)}"
        if outcomes.max() >= LIKELY:
            if fits.best.fluctuates and fits.best.outcome == outcome != "limit cycle":
                text += " The populations keep fluctuating, and do not settle at any density."
            else:
                text += _densities(outcome, intervals, species)
    if getattr(fits.best.experiment, "transfers", None):
        text += " This is under serial transfer, and densities are those just before a transfer."
    text = f"{text} {conditions(fits.best.experiment)}".rstrip()
    return f"{text}\n\nWhat could make this wrong:\n{bullets(_doubts(fits, doubts))}"


def _headline(outcome: str, average: pd.Series, species: Sequence[str]) -> str:
    if outcome == "undetermined" or average[outcome] < LIKELY:
        question = "whether it persists" if len(species) == 1 else "which species persist"
        if len(species) > 3:
            question = "exactly which set of species persists"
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
    if outcome == "coexistence":
        quantity, lasting, where = EQUILIBRIUM, list(species), "Together they settle"
    elif outcome == "founder control":
        quantity, lasting, where = CAPACITY, list(species), "The winner would settle"
    else:
        lasting = [name for name in species if outcome in ("persistence", f"{name} wins")]
        quantity, where = CAPACITY, f"On its own, {listed(map(italic, lasting))} settles"
    if not 0 < len(lasting) < 4:
        return ""
    rows = intervals.reindex([(name, quantity) for name in lasting])
    if not (rows["high"] < _LOOSEST * rows["low"]).all():
        return " The data say little about the densities."
    rounded = [number(float(f"{estimate:.3g}")) for estimate in rows["estimate"]]
    if len(lasting) == 1:
        return f" {where} at a density of about {rounded[0]}."
    each = (f"{density} for {italic(name)}" for density, name in zip(rounded, lasting, strict=True))
    return f" {where} at densities of about {listed(each)}."


def _far_future(fit: Fit) -> list[str]:
    if fit.experiment.design != "series" or len(fit.species) < 3 or fit.ensemble.transfers:
        return []
    return [
        "The long run may lie far beyond the last census, and in a batch whose food runs out it "
        "never comes. [Chapter 15](15_unseen_cultures.ipynb) shows how well each species is "
        "predicted even within the experiment."
    ]


def _doubts(fits: Comparison, given: Sequence[str]) -> list[str]:
    best, doubts = fits.best, list(map(remark, given))
    warnings = [each for each in best.warnings if not _BESIDE_THE_POINT.search(each)]
    choices = [each for each in warnings if each.startswith(STARTS_LATE)]
    warnings = [each for each in warnings if each not in choices]
    # A wrong option explains the other warnings.
    warnings.sort(key=lambda each: "--transfer-fraction" not in each)
    # The same warning for each species would crowd out the others, so these are said once.
    lacking = [each for each in warnings if each.startswith("Lack of fit for ")]
    weaknesses = [remark(each) for each in warnings if each not in lacking]
    if lacking:
        weaknesses.insert(0, "It misses the data by more than replicates differ from one another.")
    shown = weaknesses[: max(_MOST_DOUBTS - len(given), 1)]
    if len(shown) < len(weaknesses):
        shown.append("[Chapter 3](03_model_fitting.ipynb) lists more.")
    if shown:
        opening = f"Take care with the best fit, that of {model_name(best)}."
        doubts.append(" ".join([opening, *shown]))
    return [
        *doubts,
        *map(remark, choices),
        *_far_future(best),
        "The probabilities assume that one of the models is about right, and that conditions stay "
        "as they were in the experiment.",
    ]
