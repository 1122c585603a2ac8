"""A pair's stability over both of its lags, by simulation and by the characteristic equation."""

from dataclasses import dataclass

import numpy as np

from isocline.data.experiment import Array
from isocline.dynamics.community import Community
from isocline.dynamics.lag_map import lag_map
from isocline.progress import track

_REACH = 2.5
_DURATION = 100


@dataclass(frozen=True, eq=False)
class LagSurvey:
    """Both arrays are indexed by the first species' lag, then the second's.

    `swing` is the wider species' (highest - lowest) / highest late in a run, and 1 if the run broke
    down. `growth` is the real part of the dominant root, at every second lag.
    """

    species: tuple[str, ...]
    lags: Array
    swing: Array
    growth: Array


def lag_survey(pair: Community, *, points: int = 50) -> LagSurvey | None:
    """A pair's stability at lags up to 2.5 times the critical common lag.

    Parameters
    ----------
    pair : Community
        Two species in continuous time, without lags.
    points : int, default 50
        How many lags to try for each species.

    Returns
    -------
    LagSurvey or None
        None if no equilibrium is stable, or it is so slow to recover that no run would show it.
    """
    equilibrium = pair.all_equilibria.coexisting(pair.scale / 3)[0]
    if not np.isfinite(equilibrium).all():
        return None
    lags = np.linspace(0, _REACH * pair.critical_lag(equilibrium), points)
    duration = max(_DURATION * lags[-1], -4 / pair.dominant_root(equilibrium).real)
    if duration > 5 * _DURATION * lags[-1]:
        return None
    # Wild swings can make a model so stiff that a run takes millions of steps to say no more.
    most_steps = int(5000 + 1.5 * duration / lags[1])
    runs = lag_map(
        pair, lags, lags, 1.05 * equilibrium, duration, tolerance=1e-5, most_steps=most_steps
    )
    with np.errstate(invalid="ignore"):
        swing = np.nan_to_num(1 - runs.lowest / runs.highest, nan=1.0).max(axis=-1)
    growth = [
        [pair.with_lags([first, second]).dominant_root(equilibrium).real for second in lags[1::2]]
        for first in track(lags[1::2], "Finding stability with lags")
    ]
    return LagSurvey(pair.species, lags, swing, np.array(growth))
