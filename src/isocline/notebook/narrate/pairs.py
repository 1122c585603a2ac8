"""Sentences about fits by pairs."""

import pandas as pd

from isocline.estimators.by_pairs.sample import COMMON, NONE, PAIRWISE, SHRUNK
from isocline.judging.verdict import CANNOT_TELL, UNKNOWN
from isocline.notebook.narrate.phrases import MARKDOWN
from isocline.notebook.text import escape, italic, listed, number
from isocline.output.wording import percent
from isocline.results.pairwise_fit import PairwiseFit

_NO_SUPPORT = 10
_STRUCTURES = {
    NONE: "no competition at all",
    COMMON: "one coefficient for all of a species' neighbours",
    PAIRWISE: "a free coefficient for each pair",
    SHRUNK: "a coefficient for each pair, shrunk toward a common value",
}


def pair_verdicts(pairs: pd.DataFrame) -> str:
    """What the data say of the pairs.

    `pairs` are from `PairwiseComparison.pairs`.
    """
    if pairs.empty:
        return (
            "No long-run outcome is given. That needs two species whose outcomes were measured, "
            "in the unit of their densities."
        )
    if len(pairs) == 1:
        return _one_pair(pairs.index[0], pairs.iloc[0])
    return MARKDOWN.pairs(pairs["verdict"].tolist())


def _one_pair(pair: tuple[str, str], row: pd.Series) -> str:
    both = listed(map(italic, pair))
    if row["verdict"] == UNKNOWN:
        return f"The outcome for {both} is unknown, because one of their coefficients is."
    if pd.isna(row["probability"]):
        return f"The data cannot tell what becomes of {both}."
    result = f"“{escape(row['likeliest'])}”, with a probability of {percent(row['probability'])}"
    if row["verdict"] == CANNOT_TELL:
        return f"The data cannot tell what becomes of {both}. The likeliest result is {result}."
    return f"For {both} the long-run result is {result}."


def best_structure(fit: PairwiseFit) -> str:
    """Which set of coefficients predicts held-out outcomes best."""
    errors = fit.structures()["held-out error"].sort_values()
    if errors.empty:
        return "There are too few outcomes to compare no, one common and pairwise coefficients."
    (best, least), (second, next_least) = list(errors.items())[:2]
    text = (
        f"Outcomes that were left out of the fit are predicted best with {_STRUCTURES[best]}: the "
        f"error is {number(least)} standard deviations."
    )
    if next_least < 1.02 * least:
        return f"{text} It is almost as small with {_STRUCTURES[second]}."
    text += f" With {_STRUCTURES[second]}, it is {number(next_least)}."
    if (gaps := fit.structures()["ΔAICc"])[best] > _NO_SUPPORT:
        text += (
            f" AICc disagrees, and favours {_STRUCTURES[gaps.idxmin()]} by {gaps[best]:.0f} units. "
            "So some coefficients fit their own outcomes and mispredict others, and single ones "
            "should not be relied on."
        )
    return text
