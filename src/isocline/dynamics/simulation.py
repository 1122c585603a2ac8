"""Follow densities through time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from isocline.data.experiment import Array
from isocline.dynamics.equations import Equations
from isocline.errors import InputError

TOLERANCE = 1e-9
MOST_STEPS = 2_000_000
_MOST_GENERATIONS = 1_000_000


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Densities through time. ``path[name]`` gives those of one species.

    Attributes
    ----------
    species : tuple of str
        The names of the columns.
    times : ndarray
        The time of each row.
    densities : ndarray
        They are NaN from the moment that the run broke down.
    stopped : str
        Why it broke down, or "" if it did not.
    """

    species: tuple[str, ...]
    times: Array
    densities: Array
    stopped: str = ""

    def __getitem__(self, species: str) -> Array:
        return self.densities[:, self.species.index(species)]

    @property
    def final(self) -> dict[str, float]:
        """Each species' density at the last time."""
        return dict(zip(self.species, self.densities[-1].tolist(), strict=True))

    def to_frame(self) -> pd.DataFrame:
        """The densities as a table.

        Returns
        -------
        pandas.DataFrame
            Indexed by time, with a column for each species.
        """
        index = pd.Index(self.times, name="time")
        return pd.DataFrame(self.densities, index=index, columns=list(self.species))


def checked_times(times: ArrayLike, kind: str) -> Array:
    """The times as an array. One number is a duration from 0."""
    given = np.array(times, dtype=float)
    if given.ndim == 0 and 0 < given < np.inf:
        if kind == "map" and given > _MOST_GENERATIONS:
            raise InputError(f"Simulate at most {_MOST_GENERATIONS} generations.")
        return np.linspace(0, given, 501) if kind == "flow" else np.arange(np.floor(given) + 1)
    if given.ndim != 1 or not (len(given) and np.isfinite(given).all()) or any(np.diff(given) < 0):
        raise InputError("Give the times as a positive duration, or as a rising sequence.")
    if kind == "map" and not np.allclose(np.round(given - given[0]), given - given[0]):
        raise InputError("A map moves in whole generations. Give times a whole number apart.")
    return given


def simulate(
    equations: Equations,
    values: Array,
    starts: Array,
    times: Array,
    history: Trajectory | None = None,
    tolerance: float = TOLERANCE,
    most_steps: int = MOST_STEPS,
) -> tuple[Array, list[str]]:
    """Densities (run, time, species) for each row of `values` and `starts`, and why a run stopped.

    Before the first time, lags read `history`, or else the starting densities.
    """
    if equations.absent and (starts == 0).any():
        raise InputError("This model is undefined when a species is absent. Start both above 0.")
    if equations.kind == "map":
        return _iterate(equations, values, starts, times)
    from isocline.dynamics import integrator  # Numba is slow to load; maps do without.

    reasons = {
        integrator.FINISHED: "",
        integrator.BLEW_UP: "a density or a rate became infinite",
        integrator.TOO_MANY_STEPS: "too many steps were needed",
    }
    with np.errstate(divide="ignore"):
        states = np.log(starts)
        past = None if history is None else (np.array(history.times), np.log(history.densities))
    logs, status = integrate_logs(
        equations, values, states, times, past=past, tolerance=tolerance, most_steps=most_steps
    )
    with np.errstate(over="ignore"):
        return np.exp(logs, out=logs), [reasons[each] for each in status.tolist()]


def integrate_logs(
    equations: Equations,
    values: Array,
    states: Array,
    times: Array,
    *,
    tolerance: float,
    most_steps: int,
    past: tuple[Array, Array] | None = None,
    controlled: int | None = None,
) -> tuple[Array, NDArray[np.int64]]:
    """A flow's log densities (run, time, species), and the integrator's status for each run.

    `times` may have a row for each run. With `controlled`, only that many of the states are
    populations, and the rest add up their rates without limit.
    """
    from isocline.dynamics.integrator import integrate
    from isocline.dynamics.kernels import kernel

    address, size = kernel(equations), controlled or equations.size
    lagged = np.array([species for species, _ in equations.delays], dtype=np.int64)
    lags = np.ascontiguousarray(values[:, [index for _, index in equations.delays]])
    if (lags < 0).any():
        raise InputError("A lag cannot be negative.")
    values = np.array(values, dtype=float, order="C")
    logs = np.full((len(values), times.shape[-1], equations.size), np.nan)
    status = np.empty(len(values), dtype=np.int64)
    for run, state in enumerate(states):
        own_times = times[run] if times.ndim == 2 else times
        before = past or (own_times[:1], states[run : run + 1])
        status[run] = integrate(
            address, size, state, values[run], lagged, lags[run], *before,
            own_times, tolerance, most_steps, logs[run],
        )  # fmt: skip
    return logs, status


def _iterate(
    equations: Equations, values: Array, starts: Array, times: Array
) -> tuple[Array, list[str]]:
    generations = np.round(times - times[0]).astype(int)
    out = np.empty((len(values), len(times), equations.size))
    densities = np.array(starts, dtype=float)
    with np.errstate(all="ignore"):
        for generation in range(generations[-1] + 1):
            out[:, generations == generation] = densities[:, None]
            factor = np.exp(equations.growth(densities, values))
            densities = np.where(densities == 0, 0.0, densities * factor)
            densities[~np.isfinite(densities).all(axis=1)] = np.nan
    reason = "a density became negative or infinite"
    return out, [reason if np.isnan(last).any() else "" for last in out[:, -1]]
