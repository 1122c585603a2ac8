"""What a plan, and what it is held against, would bring at each size."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from isocline.planning.beliefs import Belief, Truth, under_extreme_priors
from isocline.planning.candidates import Candidates
from isocline.planning.chances import chances, share_with_sure_signs
from isocline.planning.selection import MODELS
from isocline.results.fit import Fit

PLANNED, REPEATED, EVEN = "as planned", "repeating the pilot", "on an even grid"
_FACTORS = np.array([0.25, 0.5, 1, 2, 4])


class Standing(NamedTuple):
    """The shares of the pairs that have a verdict today, and that have met."""

    settled: float
    known: float


def curve(
    beliefs: list[Belief],
    truths: list[Truth],
    plans: dict[str, Candidates],
    goal: str,
    today: Standing,
    random: np.random.Generator,
) -> tuple[pd.DataFrame, tuple[float, float] | None]:
    """A plan's `curve` and `chance_range`."""
    cultures = len(plans[PLANNED])
    counts = np.append(0, np.unique(np.maximum(np.round(_FACTORS * cultures), 1))).astype(int)
    sure, errors = {}, {}
    for name, each in plans.items():
        kinds, replicates = each.distinct()
        scaled = replicates * cultures / len(each)
        sure[name], errors[name] = chances(
            beliefs, truths, kinds, scaled, counts / cultures, goal, random
        )
    columns = {("chance", name): each.mean(axis=0) for name, each in sure.items()}
    columns |= {("error", name): each for name, each in errors.items()}
    table = pd.DataFrame(columns, pd.Index(counts, name="cultures"))
    if goal == MODELS or not beliefs[0].has_outcome:
        return table, None
    if len(beliefs[0].fit.species) > 2:
        # The linearised fits misjudge which pairs are settled already.
        found = table["chance"].to_numpy()
        gained = (found - found[0]) / np.maximum(today.known - found[0], 1e-9)
        table["chance"] = today.settled + (today.known - today.settled) * gained.clip(0, 1)
        return table, None
    beyond_signs = not today.settled and (
        share_with_sure_signs(beliefs) or any(map(_open_despite_signs, beliefs))
    )
    if today.known < 1 or beyond_signs:
        # What keeps the outcome open is not the invasion rates, which are all that is simulated.
        table["chance"] = np.nan
        return table, None
    table.loc[0, "chance"] = today.settled
    as_planned = sure[PLANNED][:, counts == cultures][:, 0]
    ends = [*under_extreme_priors(truths, as_planned), as_planned.mean()]
    return table, (float(min(ends)), float(max(ends)))


def _open_despite_signs(belief: Belief) -> bool:
    """Whether a model that counts is sure who invades whom, and far from sure what follows."""
    fit = belief.fit
    if belief.weight < 0.2 or not isinstance(fit, Fit) or not share_with_sure_signs([belief]):
        return False
    outcomes = fit.ensemble_of(belief.draws[:200]).outcomes
    return max(Counter(outcomes).values()) < 0.85 * len(outcomes)
