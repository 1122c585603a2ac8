"""The profile of a lag, over all the lags searched.

The noise is refitted at every lag, since noise that persists can stand in for a lag.
"""

import numpy as np
import pandas as pd
from scipy.special import fdtri

from isocline.data.experiment import Array
from isocline.fitting.parameters import LAG
from isocline.fitting.solution import Solution
from isocline.inference.draws import check_level
from isocline.inference.profile import Profile


def lag_profile(part: Solution, grid: Array, level: float) -> Profile:
    """The span of all lags that fit within the threshold. An end at the longest lag is open."""
    check_level(level)
    problem, held = part.problem, part.problem.parameters.places(LAG)
    place, allowed = held[0], fdtri(1, part.residual_df, level)
    longest = part.bounds[1][place]

    def at_their_lags(starts: Array) -> tuple[Array, Array]:
        return problem.improve(starts, held=held, iterations=12, tolerance=0.03)[:2]

    error = np.nan_to_num(np.sqrt(part.covariance[place, place]), nan=longest)
    nearby = np.tile(part.likeliest, (6, 1))
    nearby[:, place] += error * np.outer([-1, 1], [1, 2, 3.5]).ravel()
    nearby = nearby[(nearby[:, place] > 0) & (nearby[:, place] < longest)]
    searched = np.tile(part.values, (len(grid), 1))
    searched[:, : grid.shape[1]] = grid
    points, totals = at_their_lags(np.vstack([part.likeliest, searched, nearby]))
    least = totals[0]
    for _ in range(3):
        order = np.argsort(points[:, place], kind="stable")
        points, totals = points[order], totals[order]
        inside = np.flatnonzero(totals <= least + allowed)
        edges = [(inside[0], inside[0] - 1), (inside[-1], inside[-1] + 1)]
        edges = [(near, far) for near, far in edges if 0 <= far < len(points)]
        if not edges:
            break
        near, far = np.array(edges).T
        # The lag just outside is tried again from inside, in case it had only been fitted badly.
        starts, outer = np.vstack([points[near], points[near]]), points[far, place]
        starts[:, place] = np.append(outer, (points[near, place] + outer) / 2)
        values, new = at_their_lags(starts)
        better = np.flatnonzero(new[: len(far)] < totals[far])
        points[far[better]], totals[far[better]] = values[better], new[better]
        points, totals = np.vstack([points, values[len(far) :]]), np.append(totals, new[len(far) :])
    order = np.argsort(points[:, place], kind="stable")
    lags, rise = points[order, place], np.minimum((totals[order] - least) / allowed, 1e6)
    first, last = np.flatnonzero(rise <= 1)[[0, -1]]
    low = 0.0 if first == 0 else _crossing(lags, rise, first, first - 1)
    high = np.inf if last == len(lags) - 1 else _crossing(lags, rise, last, last + 1)
    curve = pd.DataFrame({"value": lags, "rise": rise}).drop_duplicates("value", ignore_index=True)
    return Profile(float(part.values[place]), low, high, curve)


def _crossing(lags: Array, rise: Array, inside: int, outside: int) -> float:
    share = (1 - rise[inside]) / (rise[outside] - rise[inside])
    return float(lags[inside] + share * (lags[outside] - lags[inside]))
