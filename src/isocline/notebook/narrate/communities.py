"""Sentences about pairs, whole communities, predictions and plans."""

import numpy as np
import pandas as pd

from isocline.data.wording import plural
from isocline.estimators.by_pairs.sample import COMMON, NONE, PAIRWISE, SHRUNK
from isocline.forecasting.predictions import Predictions
from isocline.judging.verdict import CANNOT_TELL, UNKNOWN
from isocline.notebook.narrate.phrases import MARKDOWN, remark
from isocline.notebook.text import escape, italic, listed, number
from isocline.output.wording import percent
from isocline.planning.curves import PLANNED
from isocline.planning.plans import Plan
from isocline.planning.selection import MODELS, PARAMETERS
from isocline.policy import SURE
from isocline.results.pairwise_fit import PairwiseFit

_FEWEST_TO_JUDGE = 5
_NO_SUPPORT = 10
_STRUCTURES = {
    NONE: "no competition at all",
    COMMON: "one coefficient for all of a species' neighbours",
    PAIRWISE: "a free coefficient for each pair",
    SHRUNK: "a coefficient for each pair, shrunk toward a common value",
}

persistence = MARKDOWN.persistence


def pair_verdicts(pairs: pd.DataFrame) -> str:
    """What the data say of the pairs.

    `pairs` are from `PairwiseComparison.pairs`.
    """
    if pairs.empty:
        return (
            "No long-run outcome is given. That needs two species whose outcomes were measured, "
            "in the unit of their densities."
        )
    if len(pairs) > 1:
        return MARKDOWN.pairs(pairs["verdict"].tolist())
    both, row = listed(map(italic, pairs.index[0])), pairs.iloc[0]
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


def held_out(predictions: Predictions) -> str:
    """How well cultures were predicted that had been left out of the fit."""
    notes = list(map(remark, predictions.notes))
    if not (score := predictions.score()):
        return " ".join(["No culture could be predicted from the others.", *notes])
    rows = predictions.table.replace(np.inf, np.nan).dropna(subset=["predicted", "observed"])
    coverage, cultures = score["coverage"], rows["culture"].nunique()
    verdict = "about as many as they should"
    if cultures < _FEWEST_TO_JUDGE:
        verdict = "but so few cultures cannot show whether that is right"
    elif not 0.9 <= coverage <= 0.99:
        verdict = f"so they are too {'narrow' if coverage < 0.9 else 'wide'}"
    text = (
        f"We predicted {plural(cultures, 'culture')} from the start alone, each by a fit that had "
        f"not seen it. The predictions correlate at {number(score['correlation'])} with the "
        f"{score['counts']:,} counts, and typically miss by {number(score['rmse'], 2)}. Their 95% "
        f"intervals hold {coverage:.0%} of the counts, {verdict}."
    )
    if np.isfinite(naive := score["baseline"]["rmse"]):
        text += (
            " With no model, each species' mean at that time in the other cultures would miss by "
            f"{number(naive, 2)}."
        )
    own = {
        name: each["predicted"].corr(each["observed"])
        for name, each in rows.groupby("species")
        if min(each["predicted"].nunique(), each["observed"].nunique()) > 2
    }
    if len(own) > 1:
        worst, best = min(own, key=own.__getitem__), max(own, key=own.__getitem__)
        low, high = number(own[worst], 2), number(own[best], 2)
        span = f"runs from {low} for {italic(worst)} to {high} for {italic(best)}"
        text += f" Species by species, the correlation {span if low != high else f'is {low}'}."
    return " ".join([text, *notes])


def prospect(plan: Plan) -> str:
    """What the planned cultures are likely to bring."""
    count = len(plan.cultures)
    row, more = plan.curve.loc[count], f"{count} more {_units(plan)}"
    other = next(name for name in row["chance"].index if name != PLANNED)
    chance, instead = (_roughly(np.nan_to_num(row["chance", name])) for name in (PLANNED, other))
    if plan.goal == MODELS:
        models = listed((f"the {remark(name)} model" for name in plan.models), "or")
        return (
            f"If either {models} is true, {more} as planned would single it out in {chance} of "
            f"experiments, against {instead} by {other}."
        )
    settled = "error" in row and plan.goal != PARAMETERS and plan.curve["chance"].iloc[0, 0] >= SURE
    if settled or ("error" in row and (plan.goal == PARAMETERS or np.isnan(plan.chance))):
        opening = "The outcome is already settled. " if settled else ""
        alike = row["error", PLANNED] > 0.95 * row["error", other]
        return (
            f"{opening}With {more} as planned, the parameters' errors would fall to about "
            f"{row['error', PLANNED]:.0%} of today's, against {row['error', other]:.0%} by {other}."
            + (" So new starts would bring little." if alike else "")
        )
    result = f"the chance of a sure outcome is {chance}"
    if len(plan.cultures.species) > 2:
        result = f"{chance} of the pairs would be settled"
    rival = "as it would be" if chance == instead else f"against {instead}"
    sentence = f"With {more} as planned, {result}, {rival} by {other}."
    if not plan.chance_range or np.abs(np.subtract(plan.chance_range, plan.chance)).max() < 0.1:
        return sentence
    low, high = map(_roughly, plan.chance_range)
    return (
        f"With {more} as planned, the chance of a sure outcome is between {low} and {high}: the "
        f"data cannot yet tell how near a tie the pair is. On average it is {chance}, {rival} by "
        f"{other}."
    )


def _units(plan: Plan) -> str:
    replicates = getattr(plan.pilot, "n", None)
    if replicates is not None and getattr(plan.pilot, "se", None) is not None:
        return f"batches of about {np.nanmedian(replicates):.0f} cultures"
    return "individuals" if "focal" in plan.proposed else "cultures"


def _roughly(chance: float) -> str:
    """The simulation's own error is a few points."""
    if not 0.05 <= chance <= 0.95:
        return "under 5%" if chance < 0.05 else "over 95%"
    return f"about {5 * round(20 * chance)}%"
