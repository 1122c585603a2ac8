"""Wangersky on predators and prey: his Eqs. 10 to 13."""

from collections.abc import Iterator

import numpy as np

from isocline.dynamics import Community
from isocline.notebook import listed
from isocline.replication.entries import Entry, claim
from isocline.theory import lag_threshold, long_run, oscillation, regime
from isocline.theory.pairs import balance

SOURCE = "Wangersky 1978"
HUNTING = {"r": 1.0, "a": 0.1, "b": 0.02, "D": 0.5}
_PREY = "r*(1 - prey/K) - a*predator"


def _hunt(predator: str = "b*lag(prey, tau)*lag(predator, tau)/predator - D") -> Community:
    values = HUNTING | {"K": np.inf, "tau": 0}
    return Community.from_formulas({"prey": _PREY, "predator": predator}, values)


def claims() -> list[Entry]:
    classic = _hunt()
    return [*_without_lag(classic), *_with_lag(classic), _levelling_off()]


def _without_lag(classic: Community) -> Iterator[Entry]:
    found = long_run(classic)
    turn = 2 * np.pi / classic.dominant_root(balance(classic)).imag
    path = classic.simulate(balance(classic) * [0.99, 1], turn)
    trailing = (path.times[path["predator"].argmax()] - path.times[path["prey"].argmax()]) / turn
    yield claim(
        SOURCE,
        "Prey and predator, Eq. 10",
        "The classical cycle",
        published="The classical model cycles without damping, the predator following the prey.",
        ours=f"It gives {found}; in small ones the predator peaks {trailing:.2f} of a turn later.",
        holds=bool(found == oscillation.NEUTRAL and 0 < trailing < 0.5),
    )
    limited = long_run(classic.with_values(K=150))
    yield claim(
        SOURCE,
        "Prey and predator, Eq. 11",
        "Self-limited prey",
        published="In many cases the prey had to limit itself before solutions were stable.",
        ours=f"With our parameters, limiting the prey turns {found} into {limited}.",
        holds=limited == oscillation.SETTLES,
    )
    yield claim(
        SOURCE,
        "Prey and predator, Eq. 13",
        "Self-limited prey with no lag",
        published="This special case is the familiar Lotka–Volterra cycle.",
        ours=f"With our parameters it gives {limited}.",
        holds=limited == oscillation.NEUTRAL,
        cause="With no lag, Eq. 13 is Eq. 11. It is Eq. 12 that reduces to the classical cycle.",
    )


def _with_lag(classic: Community) -> Iterator[Entry]:
    lags = (0.01, 0.1, 1, 3)

    def unstable(hunt: Community) -> int:
        point = balance(hunt)
        return sum(hunt.with_values(tau=lag).dominant_root(point).real > 0 for lag in lags)

    both, prey = unstable(classic), unstable(_hunt("b*lag(prey, tau) - D"))
    predator = unstable(_hunt("b*prey*lag(predator, tau)/predator - D"))
    yield claim(
        SOURCE,
        "Prey and predator, Eq. 12",
        "A lagged predator",
        published="No solution is stable.",
        ours=f"Of {len(lags)} lags from {lags[0]} to {lags[-1]}, {both} are unstable with the lag "
        f"on both densities (our reading), {prey} with it on the prey only, and {predator} with it "
        "on the predator only.",
        holds=both == len(lags),
    )
    fast = classic.with_values(r=10, D=0.1, K=20)
    found = [regime(fast.with_values(tau=lag)) for lag in (0.1, 7)]
    found.append(long_run(fast.with_values(tau=15), turns=60))
    yield claim(
        SOURCE,
        "Prey and predator, Eq. 13",
        "Three classes of solution",
        published="As the lag grows: a monotonic approach, damped oscillations, then limit cycles.",
        ours=f"With r = 100 D and K = 4 D/b, lags of 0.1, 7 and 15 give {listed(found)}. Slower "
        "prey skip the first class, and a low K the last.",
        holds=found == [oscillation.SMOOTH, oscillation.DAMPED, oscillation.LIMIT_CYCLE],
    )
    strong, weak = (lag_threshold(classic.with_values(K=150, b=b), "tau") for b in (0.02, 0.0125))
    yield claim(
        SOURCE,
        "Prey and predator, Eq. 13",
        "Strength of coupling",
        published="The kind of solution depends on the coupling as well as on the lag.",
        ours=f"Lowering b from 0.02 to 0.0125 moves the critical lag from {strong:.2f} to "
        f"{weak:.2f}.",
        holds=not np.isclose(strong, weak, rtol=0.01),
    )


def _levelling_off() -> Entry:
    sated = {
        "prey": "r - a*h*tanh(prey/h)*predator/prey",
        "predator": "b*h*tanh(lag(prey, tau)/h)*lag(predator, tau)/predator - D",
    }
    jostling = {
        "prey": "r - a*h*tanh(predator/h)",
        "predator": "b*lag(prey, tau)*h*tanh(lag(predator, tau)/h)/predator - D",
    }
    in_prey, in_predators = (
        long_run(Community.from_formulas(formulas, HUNTING | {"h": limit, "tau": 1}))
        for formulas, limit in ((sated, 50), (jostling, 15))
    )
    return claim(
        SOURCE,
        "Prey and predator, after Eq. 13",
        "A hyperbolic-tangent interaction",
        published="Put into the model of one experiment, it turned expanding oscillations into "
        "limit cycles.",
        ours=f"We tried two forms. Levelling off with the predator's density gives {in_predators}, "
        f"and with the prey's, {in_prey}.",
        holds=None,
        cause="He prints neither the equation nor the data.",
    )
