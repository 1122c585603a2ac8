"""Sentences about fits by pairs."""

import pandas as pd

from isocline.data import Neighbourhoods, Study
from isocline.data.study import compares_groups
from isocline.data.wording import plural
from isocline.fitting import PairwiseComparison, PairwiseFit
from isocline.fitting.pairs import CANNOT_TELL, UNKNOWN
from isocline.fitting.pairwise.resampling import METHOD
from isocline.fitting.pairwise.sample import COMMON, NONE, PAIRWISE, SHRUNK
from isocline.notebook.narrate.bibliography import Bibliography
from isocline.notebook.narrate.gradients import covariate_methods
from isocline.notebook.narrate.phrases import remark
from isocline.notebook.text import escape, italic, listed, number

_NO_SUPPORT = 10
_STRUCTURES = {
    NONE: "no competition at all",
    COMMON: "one coefficient for all of a species' neighbours",
    PAIRWISE: "a free coefficient for each pair",
    SHRUNK: "a coefficient for each pair, shrunk toward a common value",
}


def pair_verdicts(pairs: pd.DataFrame) -> str:
    """What the data say of the pairs.

    Parameters
    ----------
    pairs : pandas.DataFrame
        From `PairwiseComparison.pairs`.

    Returns
    -------
    str
        Markdown.
    """
    if pairs.empty:
        return (
            "No long-run outcome is given. That needs two species whose outcomes were measured, "
            "in the unit of their densities."
        )
    if len(pairs) == 1:
        return _one_pair(pairs.index[0], pairs.iloc[0])
    verdicts = pairs["verdict"]
    open_, unknown = int((verdicts == CANNOT_TELL).sum()), int((verdicts == UNKNOWN).sum())
    sure = verdicts[~verdicts.isin([CANNOT_TELL, UNKNOWN])]
    kinds = sure.where(~sure.str.endswith(" wins"), "a win").value_counts()
    opening = f"Of the {len(pairs)} pairs of species, "
    if len(sure):
        each = listed(f"{kind} for {plural(count, 'pair')}" for kind, count in kinds.items())
        subject = f"{len(sure)} {'has' if len(sure) == 1 else 'have'}"
        sentences = [f"{opening}{subject} an outcome with a probability of 95% or more: {each}."]
        if open_:
            sentences.append(f"The data cannot tell for {plural(open_, 'pair')}.")
    else:
        sentences = [f"{opening}none has an outcome with a probability of 95% or more."]
    if unknown:
        sentences.append(f"For {plural(unknown, 'pair')} a coefficient is unknown.")
    return " ".join(sentences)


def _one_pair(pair: tuple[str, str], row: pd.Series) -> str:
    both = listed(map(italic, pair))
    if row["verdict"] == UNKNOWN:
        return f"The outcome for {both} is unknown, because one of their coefficients is."
    share = "over 99%" if row["probability"] > 0.99 else f"{row['probability']:.0%}"
    result = f"“{escape(row['likeliest'])}”, with a probability of {share}"
    if row["verdict"] == CANNOT_TELL:
        return f"The data cannot tell what becomes of {both}. The likeliest result is {result}."
    return f"For {both} the long-run result is {result}."


def best_structure(fit: PairwiseFit) -> str:
    """Which set of coefficients predicts held-out outcomes best.

    Parameters
    ----------
    fit : PairwiseFit

    Returns
    -------
    str
        Markdown.
    """
    errors = fit.structures()["held-out error"].sort_values()
    if errors.empty:
        return "There are too few outcomes to compare no, one common and pairwise coefficients."
    (best, least), (second, next_least) = list(errors.items())[:2]
    close = " That is almost as good." if next_least < 1.02 * least else ""
    if (gaps := fit.structures()["ΔAICc"])[best] > _NO_SUPPORT and not close:
        close = (
            f" AICc disagrees, and favours {_STRUCTURES[gaps.idxmin()]} by {gaps[best]:.0f} units. "
            "So some coefficients fit their own outcomes and mispredict others, and single ones "
            "should not be relied on."
        )
    return (
        f"Held-out outcomes are predicted best with {_STRUCTURES[best]}: the error is "
        f"{number(least)} standard deviations. With {_STRUCTURES[second]}, it is "
        f"{number(next_least)}.{close}"
    )


def pairwise_methods(study: Study, fits: PairwiseComparison) -> tuple[str, str]:
    """What was done, in the words of a manuscript, and the works that it cites.

    Parameters
    ----------
    study : Study
    fits : PairwiseComparison

    Returns
    -------
    paragraph : str
        Markdown.
    bibtex : str
    """
    works, best = Bibliography(), fits.best
    what = "each species' total after one generation, from the initial densities"
    if isinstance(best.experiment, Neighbourhoods):
        what = "the output of each focal individual, from the numbers of its neighbours"
    names = listed(sorted(remark(fit.name) for fit in fits))
    sentences = [
        f"We fitted {plural(len(fits), 'model')} ({names}) to {what}, with {escape(best.error)}."
    ]
    if best.experiment.covariates:
        sentences.append(covariate_methods(best.experiment))
    if study.by:
        sentences.append(f"Each level of {escape(study.by)} was fitted separately.")
        if compares_groups(study):
            sentences.append(
                "Differences between them were tested by a likelihood ratio in the pooled data, "
                "under the model with the lowest total AICc."
            )
    if len(fits) > 1:
        sentences.append(
            f"Fits were ranked by AICc ({works.cite('hurvich1989')}), and probabilities averaged "
            f"by Akaike weight ({works.cite('burnham2002')})."
        )
    count = best.draw_count(study.resampling["resamples"])
    sentences.append(f"The 95% intervals are percentiles of {count:,} {METHOD}.")
    if best.pair_places:
        sentences.append(
            "The probability of a pair's outcome is the share of the refits in which the two "
            "species' invasion rates imply it."
        )
    if best.experiment.seed_bank:
        sentences.append("Germination and seed survival were taken as known without error.")
    sentences.append(works.software(study.analysis.seed))
    return " ".join(sentences), works.bibtex()
