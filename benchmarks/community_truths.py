"""Simulated experiments on many species, with a known truth. They share no code with Isocline.

Species i grows at the rate r_i (1 - sum of alpha_ij N_j / K_i). The environment adds white noise to
log density, each culture has its own capacities, and the counts after the inoculum are lognormal.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

INOCULUM, STEP = 0.01, 0.02


@dataclass(frozen=True, eq=False)
class Truth:
    r: np.ndarray
    capacity: np.ndarray
    alpha: np.ndarray

    @classmethod
    def draw(cls, count, random):
        """The effects between species are skewed, which the shrinkage does not assume."""
        alpha = random.gamma(3, 0.5 / 3, (count, count))
        np.fill_diagonal(alpha, 1)
        return cls(random.uniform(0.4, 0.9, count), random.uniform(0.6, 1.4, count), alpha)

    @property
    def names(self):
        return [f"sp{k + 1:02}" for k in range(len(self.r))]

    def growth(self, densities, capacity=None):
        return self.r * (
            1 - densities @ self.alpha.T / (self.capacity if capacity is None else capacity)
        )

    @property
    def invasion(self):
        """(invader, resident)."""
        return self.growth(np.diag(self.capacity)).T

    def persists(self):
        """From an even start, with a trickle of immigrants."""
        start = self.capacity / len(self.r) / 2
        path = solve_ivp(
            lambda _, n: n * self.growth(n) + 1e-10, (0, 2e4), start, "LSODA", rtol=1e-8, atol=1e-13
        )
        return path.y[:, -1] > 1e-5


def mixtures(count, cultures, random, richness=(2, 6)):
    """Who is in each culture: every species alone, then random mixtures."""
    sizes = random.integers(richness[0], min(richness[1], count) + 1, cultures - count)
    ranks = random.random((len(sizes), count)).argsort(axis=1)
    return np.vstack([np.eye(count, dtype=bool), ranks < sizes[:, None]])


def simulate(truth, present, random, times=(0, 3, 6, 9, 12, 18, 24), noise=1.0, pauses=0.0):
    """A wide table. `noise` scales every kind: 5% in growth, 5% by culture and 10% in counting.

    Each species starts to grow after its entry of `pauses`.
    """
    capacity = truth.capacity * random.lognormal(0, 0.05 * noise, present.shape)
    densities, rows = INOCULUM * present, []
    for before, time in zip([0, *times], times, strict=False):
        for done in range(round((time - before) / STEP)):
            awake = np.clip(before + (done + 1) * STEP - pauses, 0, STEP)
            middle = densities * np.exp(awake / 2 * truth.growth(densities, capacity))
            luck = random.normal(0, 0.05 * noise * np.sqrt(STEP), present.shape)
            densities = densities * np.exp(awake * truth.growth(middle, capacity) + luck)
        counts = densities * random.lognormal(0, 0.1 * noise * (time > 0), present.shape)
        rows.append(pd.DataFrame(counts, columns=truth.names).assign(hour=time))
    table = pd.concat(rows).rename_axis("culture").sort_index(kind="stable").reset_index()
    return table.assign(culture=table["culture"].map("c{:03}".format))


def on_resources(count, present, random, times):
    """Another mechanism: the species share twelve resources, feed on one another's waste, and wake
    at different times. `times` has the censuses of each culture."""
    uptake = random.dirichlet(np.full(12, 0.3), count) * random.lognormal(
        np.log(6), 0.5, (count, 1)
    )
    waste = 0.3 * random.dirichlet(np.full(12, 0.3), 12)
    yields, waking = random.lognormal(0.5, 0.4, count), random.uniform(0, 5, count)

    def change(time, state, vigour):
        densities, food = state[:count], state[count:].clip(0)
        eaten = (
            uptake * vigour[:, None] * food / (1 + 5 * food) / (1 + np.exp(waking - time))[:, None]
        )
        used = densities / yields @ eaten
        return np.append(densities * (eaten.sum(axis=1) * 1.5 - 0.01), used @ waste - used)

    tables = []
    for culture, (who, censuses) in enumerate(zip(present, times, strict=True)):
        start = np.append(INOCULUM * who / who.sum(), np.full(12, 1 / 12))
        path = solve_ivp(
            change,
            (0, censuses[-1]),
            start,
            "LSODA",
            censuses,
            args=[random.lognormal(0, 0.05, count)],
            rtol=1e-6,
            atol=1e-10,
        )
        counts = path.y[:count].T * random.lognormal(
            0, 0.15 * (path.t > 0)[:, None], (len(path.t), count)
        )
        table = pd.DataFrame(counts * who, columns=[f"sp{k + 1:02}" for k in range(count)])
        tables.append(table.assign(culture=f"c{culture:03}", hour=path.t))
    return pd.concat(tables, ignore_index=True)
