"""The answer with which a report opens."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from isocline.estimators.quantities import CAPACITY, EQUILIBRIUM
from isocline.judging.verdict import Verdict, judge
from isocline.notebook.narrate.gradients import conditions
from isocline.notebook.narrate.groups import group_differences
from isocline.notebook.narrate.phrases import MARKDOWN, bullets, each_species, model_name, remark
from isocline.notebook.text import escape, italic, listed, number
from isocline.output import wording
from isocline.results.analysis import Results
from isocline.results.comparison import AVERAGE, Ranking

_MOST_NOTES = 3
# A density whose interval spans more than this factor is not given as "about" anything.
_LOOSEST = 10


def verdict(results: Results) -> str:
    """A study's verdict in any design: who persists, how surely, and what could make that wrong.

    `results` is from `isocline.analyse`. With groups it gives their test, and each one's verdict.
    """
    if results.groups:
        return f"{group_differences(results.groups)}\n\n{_by_group(results)}"
    fits, found = results.comparison, results.verdict
    intervals = fits.intervals(**results.study.resampling) if found.outcome else pd.DataFrame()
    return _in_full(fits, found, intervals)


def answer(
    fits: Ranking, shares: pd.DataFrame, intervals: pd.DataFrame, doubts: Sequence[str] = ()
) -> str:
    """`verdict`, from a comparison's `outcome_probabilities`, `intervals` and further `doubts`."""
    average = shares.loc[AVERAGE].dropna().to_dict()
    found = judge(fits.best.species, average, [*doubts, *fits.cautions(None)])
    return _in_full(fits, replace(found, assumptions=fits.best.experiment.assumptions), intervals)


def _by_group(results: Results) -> str:
    lines = []
    doubted: dict[str, list[str]] = {}
    for name, found in results.verdicts.items():
        lines.append(f"{escape(name)}: {MARKDOWN.brief(found)}")
        for doubt in wording.doubts(found):
            doubted.setdefault(doubt, []).append(f"“{escape(name)}”")
    risks = [
        f"In {listed(names)}: " * (len(names) < len(lines)) + remark(doubt)
        for doubt, names in doubted.items()
    ]
    text = f"By {escape(results.study.by)}:\n{bullets(lines)}{_assumed(results.verdict)}"
    return text + _headed("What could make this wrong", risks)


def _assumed(found: Verdict) -> str:
    return _headed("What the data were taken to mean", list(map(escape, found.assumptions)))


def _headed(heading: str, items: Sequence[str]) -> str:
    return f"\n\n{heading}:\n{bullets(items)}" if items else ""


def _in_full(fits: Ranking, found: Verdict, intervals: pd.DataFrame) -> str:
    if not fits.fits:
        return MARKDOWN.brief(found)
    best, over = fits.best, "Averaged over the models"
    if len(fits) == 1:
        over = f"Under {model_name(best)}"
    elif len({fit.model for fit in fits}) == 1:
        over = f"Averaged over the forms of the {remark(best.model.name)} model"
    text = MARKDOWN.brief(found, over)
    if found.outcome and found.standing != "open" and len(intervals) and not best.by_invasion:
        if best.fluctuates and best.outcome == found.outcome != "limit cycle":
            text += " The populations keep fluctuating, and do not settle at any density."
        else:
            text += _densities(found.outcome, intervals, found.species)
    if getattr(best.experiment, "regime", None) and not best.by_invasion:
        text += " This is under serial transfer, and densities are those just before a transfer."
    text = f"{text} {conditions(best.experiment)}".rstrip()
    if check := MARKDOWN.backtest(found.backtest, best.experiment.units.time):
        text += f"\n\n{check}"
    text += _assumed(found)
    # The reading's own notes are in the first chapter.
    notes = [each for each in found.notes if each not in best.experiment.notes]
    risks = list(map(remark, [*wording.doubts(found), *notes[:_MOST_NOTES]]))
    risks += ["The chapter on the fit lists more."] * (len(notes) > _MOST_NOTES)
    risks += [
        "The probabilities assume that one of the models is about right, and that conditions stay "
        "as they were in the experiment."
    ] * bool(found.outcome)
    return text + _headed("What could make this wrong", risks)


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
    rounded = {name: float(f"{x:.3g}") for (name, _), x in rows["estimate"].items()}
    if len(lasting) == 1:
        return f" {where} at a density of about {number(rounded[lasting[0]])}."
    return f" {where} at densities of about {each_species(rounded)}."
