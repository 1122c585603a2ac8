"""What must be said beside a plan."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Experiment, Response
from isocline.data.wording import listing
from isocline.planning.beliefs import Belief
from isocline.planning.curves import PLANNED, Standing
from isocline.planning.guesses import DOUBT
from isocline.planning.selection import MEETING, OUTCOME
from isocline.planning.sheets import NEW_BLOCK
from isocline.results.fit import Fit


def on_prospects(
    curve: pd.DataFrame, cultures: int, goal: str, today: Standing, belief: Belief, highest: Array
) -> Iterator[str]:
    chances, fit = curve["chance"].loc[cultures], belief.fit
    if today.known < 1:
        yield (
            f"Cultures for a {MEETING} bring together pairs that never met. Nothing is known from "
            "which to simulate those, so they count as unsettled throughout."
        )
    if goal != OUTCOME or today.settled == today.known:
        return
    if chances.isna().any():
        yield (
            "No chance of a sure answer is given: under a leading model it is already clear who "
            "can invade whom, and the doubt is about what follows. Try a simpler --model."
        )
    elif chances[PLANNED] < chances.max() - 0.02:
        yield f"Here the plan is no gain: see the higher chance for '{chances.idxmax()}'."
    if isinstance(fit, Fit) and isinstance(fit.experiment, Response):
        within = fit.ensemble.carrying_capacity[0] <= 1.25 * highest[: len(fit.species)]
        if beyond := np.array(fit.species)[~within].tolist():
            yield (
                f"No start reaches the carrying capacity of {listing(beyond, quote=False)}, on "
                "which the outcome turns. If denser cultures can be grown, raise --max-density."
            )


def on_the_data(data: Experiment, guessed: bool) -> Iterator[str]:
    if guessed:
        yield (
            f"Each guess is taken to be within about {DOUBT:.0%} of the truth, and the model to be "
            "right. Plan again once the first cultures are in."
        )
    if isinstance(data, Response) and data.se is not None:
        yield (
            "A culture here is the mean of as many replicates as a row of the pilot has"
            + ("." if data.n is None else f": about {np.nanmedian(data.n[data.counted]):.0f}.")
        )
    if data.blocks:
        yield (
            "The chances leave out differences between new blocks, so they are too hopeful unless "
            f"each block holds every kind of culture. In a sheet, replace '{NEW_BLOCK}' with the "
            "block that each culture is put in."
        )
    if data.covariates:
        where = ", ".join(f"{name} = {each.at}" for name, each in data.covariates.items())
        yield f"The new cultures are all at {where}."
