"""Series with known truth, made without Isocline's own integrator."""

from functools import cache

import numpy as np
from scipy.integrate import solve_ivp

from isocline.data.experiment import Culture, Series

RATES, CAPACITIES, ALPHAS = np.array([0.9, 0.7]), np.array([500.0, 300.0]), np.array([0.8, 0.3])
PAIR_TIMES = np.arange(0.0, 20.0)
PAIR_STARTS = ((10.0, 0.0), (0.0, 10.0), (10.0, 10.0))

# How a count scatters about the true density.
NOISES = {
    "lognormal, 15%": lambda true, random: true * random.lognormal(0, 0.15, true.shape),
    "Poisson": lambda true, random: random.poisson(true).astype(float),
    "negative binomial, size 20": lambda true, random: random.poisson(
        true * random.gamma(20, 1 / 20, true.shape)
    ).astype(float),
    "additive, SD 15": lambda true, random: (true + random.normal(0, 15, true.shape)).clip(0),
}


def series_of(times, runs, species=None, **options) -> Series:
    """A culture for each table (time, species) in `runs`. A species never above 0 is absent."""
    cultures = []
    for number, counts in enumerate(runs):
        present = (counts > 0).any(axis=0)
        added = np.where(present, times[0], np.inf)
        cultures.append(Culture(f"c{number}", times, np.where(present, counts, np.nan), added))
    return Series(tuple(species or "abcdefgh"[: runs[0].shape[1]]), tuple(cultures), **options)


def solved(growth, start, times):
    """Densities (time, species) under a per-capita growth function."""
    span = (times[0], times[-1])
    run = solve_ivp(
        lambda _, n: n * growth(n), span, start, "DOP853", times, rtol=1e-11, atol=1e-30
    )
    return run.y.T


def pair_growth(densities):
    return RATES * (1 - (densities + ALPHAS * densities[..., ::-1]) / CAPACITIES)


@cache
def true_pair():
    return np.array([solved(pair_growth, start, PAIR_TIMES) for start in PAIR_STARTS])


def pair(noise: str, random: np.random.Generator, replicates: int = 1) -> Series:
    """Two Lotka-Volterra competitors, each alone and both together, counted daily for 20 days."""
    true = np.tile(true_pair(), (replicates, 1, 1))
    return series_of(PAIR_TIMES, np.where(true > 0, NOISES[noise](true, random), 0))


def community(size: int, random: np.random.Generator, mixtures: int = 6):
    """Competitors, each alone and in mixtures of all. Returns the series, r, K and alpha."""
    rates, capacities = random.uniform(0.5, 1.0, size), random.uniform(300, 600, size)
    alphas = np.where(np.eye(size, dtype=bool), 1.0, random.uniform(0.02, 0.3, (size, size)))
    starts = [*(10 * np.eye(size)), *(3 * 100 ** random.random((mixtures, size)))]
    true = np.array(
        [solved(lambda n: rates * (1 - alphas @ n / capacities), x, PAIR_TIMES) for x in starts]
    )
    series = series_of(PAIR_TIMES, true * random.lognormal(0, 0.05, true.shape))
    return series, rates, capacities, alphas


def delayed_logistic(rate, lag, weather, runs, random, *, censuses=120, warm_up=0, capacity=1000.0):
    """True densities (run, census), one time unit apart, from a tenth of the capacity.

    `weather` is the standard deviation that noise in growth adds to log density per time unit.
    """
    steps = 50
    back, total = round(lag * steps), (censuses + warm_up) * steps
    logs = np.full((total + 1, runs), np.log(0.1))
    for now in range(total):
        earlier = (logs[max(now - back, 0)] + logs[min(max(now + 1 - back, 0), now)]) / 2
        shock = weather / steps**0.5 * random.standard_normal(runs)
        logs[now + 1] = logs[now] + rate * (1 - np.exp(earlier)) / steps + shock
    return capacity * np.exp(logs[warm_up * steps : total : steps].T)


def single(counts) -> Series:
    return series_of(np.arange(float(len(counts))), [counts[:, None]])
