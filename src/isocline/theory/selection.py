"""Wangersky's sketch of selection: a declining population draws new coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from isocline.dynamics import Community, Trajectory
from isocline.errors import InputError
from isocline.theory.stages import Stages

# A species below this share of its start is lost. A fall of less than _STILL in a time unit is
# no decline: otherwise rounding would decide what happens at an equilibrium.
_LOST, _STILL = 0.02, 1e-3


@dataclass(frozen=True, eq=False)
class Contest:
    """One simulated run. `lost_at` is when a species was lost, and infinite if neither was."""

    path: Trajectory
    lost_at: float

    @property
    def reversals(self) -> int:
        """How often the lead changed hands. A lead is a density a tenth above the rival's."""
        first, second = self.path.densities.T
        lead = (first > 1.1 * second).astype(int) - (second > 1.1 * first)
        return int(np.count_nonzero(np.diff(lead[lead != 0])))


def contests(
    pair: Community,
    start: Sequence[float],
    *,
    spread: float,
    redraws: float,
    seed: int,
    runs: int = 30,
    duration: int = 200,
) -> list[Contest]:
    """Runs in which each species draws its coefficients at random, and again while it declines.

    Draws are log-normal about each parameter's value. A declining species redraws at the rate
    `redraws` times its starting density over its present one. For one seed, the first draws of
    each run are the same whatever `redraws` is.

    `pair` is made from formulas. A parameter whose name ends in 1 or 2 belongs to that species.
    `spread` is the standard deviation of the logarithm of each draw. Each result has its `path`,
    the time `lost_at` which a species was lost, and its `reversals`.
    """
    if len(pair.species) != 2 or not pair.names or any(n[-1] not in "12" for n in pair.names):
        raise InputError("Give a pair made from formulas, with parameters that end in 1 or 2.")
    if spread < 0 or redraws < 0 or min(start) <= 0:
        raise InputError("Give positive starting densities, and no negative spread or rate.")
    owner = np.array([int(name[-1]) - 1 for name in pair.names])
    founders = np.array(start, dtype=float)

    def contest(rng: np.random.Generator) -> Contest:
        draws = pair.values * np.exp(spread * rng.standard_normal((duration + 1, len(owner))))
        values, run = draws[0], Stages(founders, duration, length=1.0, samples=10)
        for offered, luck in zip(draws[1:], rng.random((duration, 2)), strict=True):
            stage = run.advance(pair.with_values(**dict(zip(pair.names, values, strict=True))))
            before, now = stage.densities[[0, -1]]
            if (now < _LOST * founders).any():
                return Contest(run.path, float(stage.times[-1]))
            redrawn = (now < (1 - _STILL) * before) & (luck < -np.expm1(-redraws * founders / now))
            values = np.where(redrawn[owner], offered, values)
        return Contest(run.path, np.inf)

    return [contest(rng) for rng in np.random.default_rng(seed).spawn(runs)]
