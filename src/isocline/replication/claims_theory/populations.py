"""Wangersky on one species in a changing environment, and on what regression can find."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from isocline import theory
from isocline.dynamics import Community
from isocline.replication import entries
from isocline.replication.claims_theory.predators import SOURCE
from isocline.replication.entries import Entry

claim = partial(entries.claim, SOURCE)
_SEED, _SWING, _NOISE = 1, 0.1, 0.1
_PLACE = "Single species, after Eq. 8"


def claims() -> list[Entry]:
    formula = {"N": "r*(1 - lag(N, tau)/(K*(1 + s*sin(w*t))))"}
    alone = Community.from_formulas(formula, {"r": 1, "K": 1, "tau": 0, "s": 0, "w": 1})
    damped, cycling = (alone.with_values(tau=lag) for lag in (1.3, 1.8))
    return [*_periodic(alone, cycling), *_random(damped, cycling), _regression(cycling)]


def _periodic(logistic: Community, cycling: Community) -> Iterator[Entry]:
    period, _ = theory.rhythm(logistic.with_values(s=_SWING, w=2 * np.pi / 10).simulate([1], 200))
    yield claim(
        _PLACE,
        "A periodic K and a logistic population",
        published="The environment can force the population to oscillate.",
        ours=f"When K has a period of 10, the population has one of {period:.0f}.",
        holds=abs(period - 10) < 0.5,
    )
    own, _ = theory.rhythm(cycling.simulate([0.9], np.arange(0, 400, 0.05)))
    multiples = np.geomspace(1 / 8, 8, 61)
    forced = theory.forced_variation(cycling.with_values(s=_SWING), own * multiples).to_numpy()
    change = np.abs(forced / theory.forced_variation(cycling, [own]).iloc[0] - 1)
    octaves = np.log2(multiples)
    near, half = np.abs(octaves) < 0.45, np.abs(octaves + 1) < 0.25
    yield claim(
        _PLACE,
        "A periodic K and a cycling population",
        published="Only frequencies close to the population's own have much effect.",
        ours="At rτ = 1.8, a 10% swing in K changes the size of the cycle by up to about "
        f"{change[near].max():.0%} near its own period, {change[half].max():.0%} near half of it, "
        f"and {change[~near & ~half].max():.0%} elsewhere.",
        holds=bool(near[change.argmax()]),
    )


def _random(damped: Community, cycling: Community) -> Iterator[Entry]:
    stable, unstable = (
        theory.rhythm(theory.random_capacity(each, noise=_NOISE, seed=_SEED))[1]
        for each in (damped, cycling)
    )
    yield claim(
        _PLACE,
        "A random K and the form of growth",
        published="In a random environment the normal form of growth may be hard to tell.",
        ours="With 10% noise in K, a population that would otherwise settle (rτ = 1.3) has an "
        f"autocorrelation of {stable:.2f} one turn later, as if it cycled.",
        holds=stable > 0.3,
    )
    yield claim(
        _PLACE,
        "A random K and tests for periodicity",
        published="Even a little noise may make the usual tests useless.",
        ours="With 10% noise in K, a limit cycle (rτ = 1.8) keeps an autocorrelation of "
        f"{unstable:.2f} one turn later.",
        holds=None,
        cause="He names neither the tests nor the noise.",
    )


def _regression(cycling: Community) -> Entry:
    close, sparse = (cycling.simulate([0.5], np.arange(0, 400, step)) for step in (0.25, 2))
    now, earlier = theory.explained(close), theory.explained(close, earlier=1.8)
    return claim(
        "Single species, after Eq. 9",
        "Regression and density dependence",
        published="In a population that oscillates, correlating successive censuses will not "
        "show how far it depends on density.",
        ours=f"At rτ = 1.8, with a census every 0.25/r, present density explains {now:.0%} of the "
        f"variation in growth, and density a lag earlier {earlier:.0%}. With a census every 2/r, "
        f"present density explains {theory.explained(sparse):.0%}.",
        holds=now < 0.1 and earlier > 0.9,
    )
