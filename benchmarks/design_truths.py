"""Pilots with a known truth, and the further cultures of each, for `design_check.py`.

The simulators are those of the calibration, neighbourhood and community studies.
"""

from dataclasses import dataclass, field, replace
from itertools import product

import community_truths
import numpy as np
import pandas as pd
from calibration_truths import SPECIES, Censuses, LongStep, Pots, Scenario

CULTURES, HIGHEST = 30, 400


def stream(seed):
    """Try out a change of method on another stream, so that these pilots stay a fair test."""
    return np.random.default_rng([seed, 1976])


@dataclass(frozen=True)
class Pair:
    """`models` and `method` are for `compare`, and `reading` for the filled-in table."""

    scenario: Scenario
    models: list[str] | None
    method: dict = field(default_factory=dict)
    reading: dict = field(default_factory=dict)
    highest: float = HIGHEST
    guessed: bool = False

    def draw(self, random):
        return self.scenario.draw(random)

    def pilot(self, truth, random):
        return self.scenario.simulate(truth, random)

    def grid(self):
        """Six levels of each species. Five of the 35 starts are left out, evenly."""
        return np.delete(
            self.mixtures(np.linspace(0, self.highest, 6)), np.arange(3, 35, 7), axis=0
        )

    def mixtures(self, levels):
        return np.array([each for each in product(levels, repeat=2) if any(each)], dtype=float)

    def grown(self, truth, starts, random):
        scenario = replace(self.scenario, starts=tuple(map(tuple, starts)), replicates=1)
        return scenario.simulate(truth, random)


@dataclass(frozen=True, kw_only=True)
class UnequalPots(Pots):
    """Pairs whose invasion rates are as far from a tie as in the most unequal real community."""

    def draw(self, random):
        return replace(super().draw(random), alpha=random.lognormal(0, 1.3, 2))


@dataclass(frozen=True, kw_only=True)
class UnequalStep(LongStep):
    """The same, for a flow."""

    def draw(self, random):
        return replace(super().draw(random), alpha=random.uniform(0.1, 2, 2))


class Potted(Pair):
    """With the closed forms that `design_bound.py` needs."""

    parameters = ("r", "capacity", "alpha")

    @property
    def size(self):
        return self.scenario.size

    def first(self):
        return self.mixtures(self.scenario.levels).repeat(self.scenario.replicates, axis=0)

    def mean(self, truth, starts):
        crowding = (starts + truth.alpha * starts[:, ::-1]) / truth.capacity
        return starts * np.exp(truth.r) / (1 + np.expm1(truth.r) * crowding)


@dataclass(frozen=True)
class Annuals:
    fecundity: np.ndarray
    effects: np.ndarray

    @property
    def invasion(self):
        residents = (self.fecundity - 1) / np.diag(self.effects)
        return np.log(self.fecundity / (1 + self.effects[[0, 1], [1, 0]] * residents[::-1]))


class Neighbours(Pair):
    """A start is the focal species and its neighbours of each. The pilot has 24 individuals."""

    parameters, size = ("fecundity", "effects"), 5

    def draw(self, random):
        effects = random.lognormal(np.log(0.15), 0.6, (2, 2)) * (1 + np.eye(2))
        return Annuals(random.lognormal(np.log(150), 0.4, 2), effects)

    def first(self):
        around = [(0, 0), (0, 0), *(n * own for n in (1, 2, 4, 8, 16) for own in np.eye(2))]
        return np.array([(focal, *each) for focal in (0, 1) for each in around])

    def pilot(self, truth, random):
        return self.grown(truth, self.first(), random)

    def grid(self):
        """Four levels of each neighbour, around each species. The fullest mixture is left out."""
        return np.delete(self.mixtures(np.linspace(0, self.highest, 4).round()), [15, 31], axis=0)

    def mixtures(self, levels):
        return np.array(list(product((0, 1), levels, levels)))

    def mean(self, truth, starts):
        focal = starts[:, 0].astype(int)
        crowding = np.sum(truth.effects[focal] * starts[:, 1:], axis=1)
        return (truth.fecundity[focal] / (1 + crowding))[:, None]

    def grown(self, truth, starts, random):
        starts, mean = starts.astype(int), self.mean(truth, starts)[:, 0]
        return pd.DataFrame(starts[:, 1:], columns=SPECIES).assign(
            focal=np.array(SPECIES)[starts[:, 0]],
            seeds=random.negative_binomial(self.size, self.size / (self.size + mean)),
        )


class Community(Pair):
    """Four species, alone and in eight mixtures. The grid is every mixture of two or more."""

    def draw(self, random):
        truth = community_truths.Truth.draw(4, random)
        # Stronger competition than usual, so that many pairs are in doubt.
        return replace(truth, alpha=np.where(np.eye(4), 1, 1.8 * truth.alpha))

    def pilot(self, truth, random):
        present = community_truths.mixtures(4, 12, random, (3, 4))
        return self.grown(truth, community_truths.INOCULUM * present, random)

    def grid(self):
        present = np.array([each for each in product([0, 1], repeat=4) if sum(each) > 1])
        levels = np.geomspace(community_truths.INOCULUM, self.highest, 3)
        return np.vstack([level * present for level in levels])[:CULTURES]

    def grown(self, truth, starts, random):
        shares = starts / community_truths.INOCULUM
        return community_truths.simulate(truth, shares, random, (0, 6, 12, 24), noise=2)


INTEGRATED = {"step": "integrated", "weights": "fitted"}
RESPONSE = LongStep(r_dt=1, levels=(0, 90, 360), replicates=2)
DESIGNS = {
    "response": Pair(RESPONSE, ["lotka-volterra"], INTEGRATED),
    "pots": Potted(
        Pots(levels=(0, 20, 360), replicates=3, size=30),
        ["beverton-holt"],
        {"error": "negative-binomial"},
    ),
    "few pots": Potted(
        Pots(levels=(0, 20, 360), replicates=1), ["beverton-holt"], {"error": "negative-binomial"}
    ),
    "unequal pairs": Pair(
        UnequalStep(r_dt=1, levels=RESPONSE.levels, replicates=2), ["lotka-volterra"], INTEGRATED
    ),
    "few pots, unequal": Potted(
        UnequalPots(levels=(0, 20, 360), replicates=1),
        ["beverton-holt"],
        {"error": "negative-binomial"},
    ),
    "neighbourhoods": Neighbours(None, ["beverton-holt"], highest=32),
    # As many neighbours as in Van Dyke's plots.
    "dense neighbourhoods": Neighbours(None, ["beverton-holt"], highest=200),
    "series": Pair(
        Censuses(white_sd=0.15, counting="poisson", replicates=2, duration=8),
        ["lotka-volterra"],
        reading={"inoculum": False},
    ),
    "four species": Community(None, ["lotka-volterra"], reading={"inoculum": True}, highest=1),
    "default models": Pair(RESPONSE, None),
    "guess": Pair(RESPONSE, ["lotka-volterra"], INTEGRATED, guessed=True),
    "wrong model": Pair(replace(RESPONSE, theta=0.4), ["lotka-volterra"], INTEGRATED),
}
