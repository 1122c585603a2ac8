"""Wangersky's claims on one species, paraphrased: theta, lags, a changing K, and regression.

Where he prints no parameters, ours are the defaults of chapters 6 to 8.
"""

from collections.abc import Iterator

import numpy as np

from isocline import theory
from isocline.dynamics import Community
from isocline.dynamics.thresholds import CYCLES, OVERSHOOT, lag_thresholds
from isocline.replication.entries import CONJECTURE, Entry, claim, pair, value
from isocline.theory.competition import fastest_growth

_SEED, _SWING, _NOISE = 1, 0.1, 0.1
_PLACE = "Single species, after Eq. 8"


def claims() -> list[Entry]:
    formula = {"N": "r*(1 - lag(N, tau)/(K*(1 + s*sin(w*t))))"}
    alone = Community.from_formulas(formula, {"r": 1, "K": 1, "tau": 0, "s": 0, "w": 1})
    damped, cycling = (alone.with_values(tau=lag) for lag in (1.3, 1.8))
    changing = [*_periodic(alone, cycling), *_random(damped, cycling), _regression(cycling)]
    return [*_of_the_lag(), *_of_theta(), *changing]


def _alone(r: float = 1, theta: float = 1) -> Community:
    return Community.of("theta", {"x": {"r": r, "K": 1, "theta": theta}})


def _of_the_lag() -> Iterator[Entry]:
    place, found = "Single species, Eq. 7", lag_thresholds(_alone())["characteristic equation"]
    hedge = "He allows that other forms of the equation give slightly different values."
    yield value(
        place,
        "rτ at which overshoot begins",
        "0.7",
        found[OVERSHOOT],
        cause=f"It is 1/e. {hedge} {CONJECTURE}his was read from curves, on which a slight "
        "overshoot cannot be seen.",
    )
    item = "rτ at which cycles persist"
    yield value(place, item, "1.8", found[CYCLES], cause=f"It is π/2. {hedge}")
    times = np.linspace(0, 300, 3001)
    runs = [_alone().with_lags(lag).simulate([0.1], times)["x"] for lag in (0.3, 1, 2)]
    peaks, swings = [run.max() for run in runs], [np.ptp(run[-300:]) for run in runs]
    yield claim(
        place,
        "Longer lags",
        published="They give first smooth growth, then damped swings, and may give a limit cycle.",
        ours=f"At rτ = 0.3, 1 and 2 the peaks are {peaks[0]:.2f}, {pair(peaks[1:], '.2f')} of K. "
        f"The swings that remain in the end are {swings[0]:.2f}, {pair(swings[1:], '.2f')} of K.",
        holds=bool(peaks[0] < 1 + 1e-6 < peaks[1] and swings[1] < 1e-6 < 1 < swings[2]),
    )
    products = [r * _alone(r).critical_lag([1]) for r in (0.5, 2)]
    yield claim(
        place,
        "The product rτ",
        published="It decides where the form of growth changes.",
        ours=f"For r = 0.5 and 2, cycles begin at rτ = {pair(products)}.",
        holds=np.isclose(products[0], products[1]),
    )


def _of_theta() -> Iterator[Entry]:
    where, heights = np.transpose([fastest_growth("theta", r=1, K=1, theta=k) for k in (1, 4)])
    yield claim(
        "Single species, Eq. 6",
        "A higher θ",
        published="It steepens the growth curve, and raises its point of inflection.",
        ours=f"For θ = 1 and 4, growth is fastest at {pair(where, '.2f')} of K, at rates of "
        f"{pair(heights, '.2f')}.",
        holds=where[1] > where[0] and heights[1] > heights[0],
    )
    lags = [_alone(1, 4).critical_lag([1]), _alone(4, 1).critical_lag([1])]
    yield claim(
        "Single species, Eq. 8",
        "θ and r with a lag",
        published="For practical purposes, a higher θ acts as a higher r.",
        ours=f"Making either four times as large starts cycles at lags of {pair(lags)}.",
        holds=np.isclose(lags[0], lags[1]),
    )
    shares, times = [], np.linspace(0, 2000, 40001)
    for theta in (1, 4):
        late = _alone(1, theta).with_lags(1.7).simulate([0.5], times)["x"][10000:]
        shares.append(np.mean(late > late.max() / 2))
    yield claim(
        "Single species, Eq. 8",
        "The shape of cycles",
        published="A high θ gives limit cycles with very sharp peaks.",
        ours=f"At rτ = 1.7, with θ = 1 and 4, a population spends {pair(shares, '.0%')} of the "
        "time above half its peak.",
        holds=shares[1] < shares[0] / 2,
    )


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
        holds=near[change.argmax()],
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
