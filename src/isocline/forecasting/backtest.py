"""The later part of a series, forecast from its earlier part, beside two naive forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from isocline.data.experiment import Array, Series
from isocline.estimators.joint.estimate import FittedModel
from isocline.forecasting.onward import Onward, at_like_phase, before
from isocline.inference.draws import Draws
from isocline.inference.posteriors import refitted

# The share of the censuses that the forecast starts from, and the fewest that it needs.
_EARLIER, _FEWEST = 0.6, 4
# Errors are of log(count + this share of the species' highest), where a trace counts as none.
_TRACE = 0.02


@dataclass(frozen=True)
class Backtest:
    """Root-mean-square errors of the log `counts` after the time `since`, in the mixtures if there
    are any: of the refitted `model`, of `no_change`, and of each count's own `trend`."""

    since: float
    counts: int
    model: float
    no_change: float
    trend: float

    def until(self, time_unit: str) -> str:
        """Such as "day 16", or "time 16" where the unit has no name."""
        return f"{time_unit.removesuffix(' unit')} {self.since:g}"


def backtest(fits: Sequence[tuple[float, FittedModel]]) -> Backtest | None:
    """For fits and their weights. None if the record is too short.

    The models' values are refitted. The weights and the sizes of noise are the whole record's.
    """
    data = fits[0][1].experiment
    if not isinstance(data, Series):
        return None
    mixed = any(each.present.sum() > 1 for each in data.cultures)
    chosen = [each.present.sum() > mixed for each in data.cultures]
    times = np.unique(
        np.concatenate([c.times for c, used in zip(data.cultures, chosen, strict=True) if used])
    )
    times = times[at_like_phase(times, data)]
    since = float(times[min(max(int(_EARLIER * len(times)), _FEWEST - 1), len(times) - 1)])
    early, later = before(data, since), []
    for whole, part, used in zip(data.cultures, early.cultures, chosen, strict=True):
        known = part.counted.sum(axis=0)[whole.present].min() >= _FEWEST
        later.append(
            whole.times[(whole.times > since) & np.isin(whole.times, times) & known & used]
        )
    if not any(map(len, later)):
        return None
    rows, random = Onward(early, later), np.random.default_rng(0)
    observed = np.array(
        [
            data.cultures[culture].counts[data.cultures[culture].times == time, own][0]
            for culture, own, time in zip(rows.cultures, rows.species, rows.times, strict=True)
        ]
    )
    if not (seen := np.isfinite(observed)).any():
        return None
    highest = fits[0][1].follower.censuses.highest[rows.species]

    def logs(counts: Array) -> Array:
        return np.log(np.nan_to_num(counts, nan=np.inf).clip(0, 100 * highest) + _TRACE * highest)

    def error(forecast: Array) -> float:
        return float(np.sqrt(np.mean((forecast - logs(observed))[seen] ** 2)))

    forecast = np.zeros(len(observed))
    for weight, fit in fits:
        values = refitted(fit, since)[None]
        draws = Draws("", values[:, : len(fit.estimates)], values)
        forecast += weight * logs(rows.by_model(fit, draws, random)[0][0])
    naive = (logs(rows.unchanged()), logs(rows.by_trend(1, random)[0][0]))
    return Backtest(since, int(seen.sum()), error(forecast), *map(error, naive))
