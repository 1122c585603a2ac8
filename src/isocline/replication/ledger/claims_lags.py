"""Wangersky's claims on theta and on lags in one species, paraphrased."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from isocline.dynamics import Community
from isocline.dynamics.thresholds import CYCLES, OVERSHOOT, lag_thresholds
from isocline.replication import entries
from isocline.replication.entries import CONJECTURE, Entry
from isocline.replication.ledger.refits import REVIEW, pair

claim, value = partial(entries.claim, REVIEW), partial(entries.value, REVIEW)


def lag_claims() -> Iterator[Entry]:
    yield from _of_the_lag()
    yield from _of_theta()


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
        holds=bool(np.isclose(products[0], products[1])),
    )


def _of_theta() -> Iterator[Entry]:
    x = np.linspace(0.001, 1, 1000)
    curves = [x * _alone(1, theta).growth(x[:, None])[:, 0] for theta in (1, 4)]
    where, heights = [x[curve.argmax()] for curve in curves], [curve.max() for curve in curves]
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
        holds=bool(np.isclose(lags[0], lags[1])),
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
