"""Simulated consumers of resources. Nothing here comes from isocline.

Each species' growth is the sum of its Monod terms for two resources, or the lesser of them if both
are essential. The first species may make a toxin as it grows. The truth is who can invade whom.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import odeint

MECHANISMS = ("one resource", "substitutable", "essential", "toxin")
NAMES = ("A", "B")
EVERY, FRACTION = 24.0, 0.02
TIMES = np.arange(0, 30.1, 1.5)


@dataclass(frozen=True)
class Truth:
    """`rates`, `halves` and `yields` are (species, resource). Each resource is supplied at 1."""

    rates: np.ndarray
    halves: np.ndarray
    yields: np.ndarray
    lags: np.ndarray
    essential: bool = False
    toxicity: float = 0.0
    dilution: float = 0.0

    def flow(self, state, time):
        """Of two log densities, two resources and the toxin."""
        densities, left, toxin = np.exp(state[:2]), np.maximum(state[2:4], 0), state[4]
        terms = self.rates * left / (self.halves + left) * (time >= self.lags)[:, None]
        if self.essential:
            terms = np.repeat(terms.min(axis=1, keepdims=True), 2, axis=1)
        growth = terms[:, 0] if self.essential else terms.sum(axis=1)
        used = densities @ (terms / self.yields)
        made = growth[0] * densities[0] / self.yields[0, 0]
        deaths = self.dilution + np.array([0, self.toxicity * toxin])
        renewed = self.dilution * (1 - state[2:4])
        return np.r_[growth - deaths, renewed - used, made - self.dilution * toxin]

    def run(self, state, times):
        return odeint(self.flow, state, times, rtol=1e-6, atol=1e-9, mxstep=20000)

    def invades(self, invader):
        state = np.r_[np.log(self.yields[:, 0] / 2), 1, 1, 0]
        state[invader] = -200
        for _ in range(6):
            before = state[invader] - state[1 - invader]
            if not self.dilution:
                medium = FRACTION * state[2:] + (1 - FRACTION) * np.array([1, 1, 0])
                state = np.r_[state[:2] + np.log(FRACTION), medium]
            flow = replace(self, lags=0 * self.lags) if self.dilution else self
            state = flow.run(state, [0, EVERY])[-1]
            gain, state[invader] = state[invader] - state[1 - invader] - before, -200
        return gain > 0

    def outcome(self):
        """Under transfer, or in its chemostat."""
        return {
            (True, True): "coexistence", (True, False): "A wins",
            (False, True): "B wins", (False, False): "founder control",
        }[self.invades(0), self.invades(1)]  # fmt: skip


def drawn_truth(mechanism, chemostat, random):
    """Rates differ by about a fifth, and half-saturations about twofold. Half have lag phases."""
    rates = random.uniform(0.5, 0.9) * random.lognormal(0, 0.15, (2, 1)) * np.ones(2)
    halves = 10 ** random.uniform(-2, -0.5) * random.lognormal(0, 0.6, (2, 2))
    yields = 10 ** random.uniform(3, 4) * random.lognormal(0, 0.3, (2, 1)) * np.ones(2)
    if mechanism == "substitutable":
        shares = random.uniform(0.1, 0.9, 2)
        rates *= np.column_stack([shares, 1 - shares])
        yields /= 2
    elif mechanism == "essential":
        yields *= random.lognormal(0, 0.4, (2, 2))
    else:
        rates[:, 1] = 0
    return Truth(
        rates, halves, yields, random.uniform(0, 3, 2) * (random.random() < 0.5),
        essential=mechanism == "essential",
        toxicity=10 ** random.uniform(-2, -0.7) * (mechanism == "toxin"),
        dilution=random.uniform(0.1, 0.25) * chemostat,
    )  # fmt: skip


def experiment(truth, random, *, mixed=True, replicates=3):
    """Each alone, and both from 1:1. Populations differ by 3% in rate and 5% in yield, and each
    count is Poisson about a further error of 10%. `glucose` is 20 times the first resource."""
    tables = []
    for members in ([1, 0], [0, 1], [1, 1])[: 2 + mixed]:
        for _ in range(replicates):
            own = replace(
                truth,
                rates=truth.rates * random.lognormal(0, 0.03, (2, 1)),
                yields=truth.yields * random.lognormal(0, 0.05, (2, 1)),
            )
            starts = 0.015 * truth.yields.mean() * random.lognormal(0, 0.1, 2)
            path = own.run(np.r_[np.where(members, np.log(starts), -200), 1, 1, 0], TIMES)
            errors = random.lognormal(0, 0.1, (len(TIMES), 2))
            table = pd.DataFrame(random.poisson(np.exp(path[:, :2]) * errors), columns=NAMES)
            glucose = 20 * path[:, 2] + random.normal(0, 0.3, len(TIMES))
            tables.append(table.assign(culture=f"c{len(tables)}", hour=TIMES, glucose=glucose))
    return pd.concat(tables, ignore_index=True)


# A grows faster, but only after a lag. So it wins where a batch allows many generations.
EXAMPLE = Truth(
    rates=np.array([[0.9, 0], [0.62, 0]]),
    halves=np.full((2, 2), 0.05),
    yields=np.array([[4000.0, 4000], [3000, 3000]]),
    lags=np.array([2.0, 0.5]),
)

if __name__ == "__main__":
    table = experiment(EXAMPLE, np.random.default_rng(1))
    table = table[["culture", "hour", *NAMES, "glucose"]].round(2)
    path = Path(__file__).parents[1] / "data" / "examples" / "batch.csv"
    table.to_csv(path, index=False, lineterminator="\n")
