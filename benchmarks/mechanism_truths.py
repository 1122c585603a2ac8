"""Pairs that follow mechanisms which no fitted model holds. They share no code with Isocline.

Each species is grown alone and both together, from 10, in three replicates of 21 censuses. Growth
and sampling each have 5 to 10% of noise, and the counts are Poisson. The truth is whether each
species can invade the other, in the mechanism without noise.

A state holds the counted densities of A and B, a further stage or store of each, and two things in
the medium. A mechanism gives its rates of change, and parameters by (name, species).
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numba
import numpy as np
import pandas as pd
from calibration_truths import OUTCOMES, SPECIES

STEP, CENSUSES = 0.01, 21


@dataclass(frozen=True, eq=False)
class Truth:
    parameters: np.ndarray
    capacity: np.ndarray
    invasion: np.ndarray

    @property
    def outcome(self) -> str:
        return OUTCOMES[tuple((self.invasion > 0).tolist())]


@dataclass(frozen=True)
class Mechanism:
    """`ranges` are those of the parameters. A culture opens with `store` for each counted
    individual, and with the `medium`."""

    design: ClassVar[str] = "series"
    rates: Callable
    ranges: dict[str, tuple[float, float]]
    store: float = 0.0
    medium: tuple[float, float] = (0.0, 0.0)
    options: dict = field(default_factory=dict)

    def _followed(self, parameters, densities, kicks):
        state = np.r_[densities, self.store * np.array(densities), self.medium]
        return _followed(self.rates, parameters, state, kicks)

    def draw(self, random):
        parameters = np.array([random.uniform(*ends, 2) for ends in self.ranges.values()])
        capacity, invasion, calm = np.empty(2), np.empty(2), np.ones((300, 2))
        for rare in (0, 1):
            path = self._followed(parameters, np.where(np.arange(2) == rare, 1e-150, 10.0), calm)
            capacity[1 - rare] = path[200:, 1 - rare].mean()
            invasion[rare] = np.log(path[300, rare] / path[200, rare]) / 100
        return Truth(parameters, capacity, invasion)

    def simulate(self, truth, random):
        growth, sampling = random.uniform(0.05, 0.1, 2)
        rows = []
        for culture, start in enumerate(3 * [(10.0, 0.0), (0.0, 10.0), (10.0, 10.0)]):
            kicks = random.lognormal(0, growth, (CENSUSES - 1, 2))
            path = self._followed(truth.parameters, start, kicks)
            counts = random.poisson(
                path * random.lognormal(-(sampling**2) / 2, sampling, path.shape)
            )
            rows += [
                (f"c{culture + 1}", time, SPECIES[own], counts[time, own])
                for time in range(CENSUSES)
                for own in np.flatnonzero(start)
            ]
        return pd.DataFrame(rows, columns=["culture", "time", "species", "count"])


@numba.njit
def _followed(rates, parameters, state, kicks):
    """The counted densities at each whole time, by the midpoint rule. Half way between two, each
    species is multiplied by its kick."""
    path, steps = np.empty((len(kicks) + 1, 2)), round(1 / STEP)
    path[0] = state[:2]
    for time in range(len(kicks)):
        for step in range(steps):
            middle = np.maximum(state + STEP / 2 * rates(state, parameters), 0)
            state = np.maximum(state + STEP * rates(middle, parameters), 0)
            if step == steps // 2:
                state[:2] *= kicks[time]
                state[2:4] *= kicks[time]
        path[time + 1] = state[:2]
    return path


@numba.njit
def _larvae(state, parameters):
    """Adults are counted. Larvae die of crowding by the larvae of both species."""
    eggs, maturing, dying, capacity, alpha = parameters
    adults, larvae = state[:2], state[2:4]
    full, spare = capacity * dying / maturing, maturing * (eggs / dying - 1)
    crowding = spare * (larvae / full + alpha * (larvae / full)[::-1])
    change = np.zeros(6)
    change[:2] = maturing * larvae - dying * adults
    change[2:4] = eggs * adults - (maturing + crowding) * larvae
    return change


@numba.njit
def _one_resource(state, parameters):
    """Monod's chemostat."""
    fastest, half, crop, dilution = parameters[0], parameters[1], parameters[2], parameters[3, 0]
    growth = fastest * state[4] / (half + state[4])
    change = np.zeros(6)
    change[:2] = (growth - dilution) * state[:2]
    change[4] = dilution * (10 - state[4]) - np.sum(growth * state[:2] / crop)
    return change


@numba.njit
def _two_essential(state, parameters):
    """Tilman's chemostat: the scarcer resource limits growth."""
    fastest, dilution, halves, crops = (
        parameters[0],
        parameters[1, 0],
        parameters[2:4],
        parameters[4:6],
    )
    growth = fastest * np.minimum(
        state[4] / (halves[0] + state[4]), state[5] / (halves[1] + state[5])
    )
    change = np.zeros(6)
    change[:2] = (growth - dilution) * state[:2]
    for k in range(2):
        change[4 + k] = dilution * (10 - state[4 + k]) - np.sum(growth * state[:2] / crops[k])
    return change


@numba.njit
def _living_food(state, parameters):
    """Two prey that grow logistically, and consumers that can be sated."""
    fastest, dying, liking, appetite = parameters
    first, second = liking * state[4], (1 - liking) * state[5]
    feeding = state[:2] / (1 + first + second)
    change = np.zeros(6)
    change[:2] = 2 * fastest * (first + second) * feeding - dying * state[:2]
    change[4] = 3 * state[4] * (1 - state[4]) - np.sum(appetite * first * feeding)
    change[5] = 3 * state[5] * (1 - state[5]) - np.sum(appetite * second * feeding)
    return change


@numba.njit
def _stores(state, parameters):
    """Droop's chemostat: cells take up a nutrient, and grow on what they have stored."""
    fastest, half, uptake, least = parameters[0], parameters[1], parameters[2], parameters[3]
    cells, stored, dilution = state[:2], state[2:4], parameters[4, 0]
    taken = uptake * least * cells * state[4] / (half + state[4])
    change = np.zeros(6)
    change[:2] = (fastest * (1 - least * cells / (stored + 1e-300)) - dilution) * cells
    change[2:4] = taken - dilution * stored
    change[4] = dilution * (10 - state[4]) - np.sum(taken)
    return change


@numba.njit
def _wastes(state, parameters):
    """Each species fouls the medium with its own waste, which slows the births of both."""
    births, dying, capacity, alpha, decay = parameters
    felt = (births / dying - 1) * (state[4:] + alpha * state[4:][::-1])
    change = np.zeros(6)
    change[:2] = (births / (1 + felt) - dying) * state[:2]
    change[4:] = decay * (state[:2] / capacity - state[4:])
    return change


@numba.njit
def _refuge(state, parameters):
    """Each species also lives on the wall, where it is crowded differently and is not counted."""
    rate, capacity, alpha, wall, moving = parameters
    open_water, attached = state[:2], state[2:4]
    full, settled = open_water / capacity, attached / (wall * capacity)
    leaving = moving * (open_water - attached)
    change = np.zeros(6)
    change[:2] = rate * (1 - full - alpha * full[::-1]) * open_water - leaving
    change[2:4] = rate / 2 * (1 - settled - settled[::-1]) * attached + leaving
    return change


_CAPACITY, _ALPHA, _DILUTION, _CROP = (250, 400), (0.5, 1.3), (0.25, 0.4), (25, 45)

# The method was chosen on these.
DEVELOPMENT = {
    "larvae compete, adults counted": Mechanism(
        _larvae,
        {
            "eggs": (2, 4),
            "maturing": (0.3, 0.7),
            "dying": (0.25, 0.5),
            "capacity": _CAPACITY,
            "alpha": _ALPHA,
        },
    ),
    "chemostat, one resource": Mechanism(
        _one_resource,
        {"fastest": (0.9, 1.4), "half": (1, 4), "crop": _CROP, "dilution": _DILUTION},
        medium=(10, 0),
    ),
    "chemostat, two essential resources": Mechanism(
        _two_essential,
        {
            "fastest": (0.9, 1.4),
            "dilution": _DILUTION,
            "half 1": (1, 5),
            "half 2": (1, 5),
            "crop 1": (25, 60),
            "crop 2": (25, 60),
        },
        medium=(10, 10),
    ),
    "living food": Mechanism(
        _living_food,
        {
            "fastest": (0.9, 1.4),
            "dying": (0.3, 0.5),
            "liking": (0.05, 0.95),
            "appetite": (0.014, 0.022),
        },
        medium=(1, 1),
    ),
}
# These were first run when it had been chosen.
HELD_OUT = {
    "nutrient stores": Mechanism(
        _stores,
        {
            "fastest": (1.2, 1.8),
            "half": (1, 4),
            "uptake": (1.5, 3),
            "least": (0.02, 0.03),
            "dilution": _DILUTION,
        },
        store=0.05,
        medium=(10, 0),
    ),
    "wastes": Mechanism(
        _wastes,
        {
            "births": (1.0, 1.5),
            "dying": (0.3, 0.5),
            "capacity": _CAPACITY,
            "alpha": _ALPHA,
            "decay": (0.5, 1.5),
        },
    ),
    "refuge on the wall": Mechanism(
        _refuge,
        {
            "rate": (0.6, 1.0),
            "capacity": _CAPACITY,
            "alpha": (0.4, 1.4),
            "wall": (0.3, 1.0),
            "moving": (0.05, 0.2),
        },
    ),
}
MECHANISMS = DEVELOPMENT | HELD_OUT
