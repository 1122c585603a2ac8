"""Wangersky's claims on species that interact, paraphrased: his Eqs. 10 to 15, and communities.

Where he prints no parameters, ours are the defaults of chapters 6 to 8.
"""

from collections.abc import Iterator

import numpy as np

from isocline import theory
from isocline.dynamics import Community, Trajectory, reversals
from isocline.notebook import listed
from isocline.replication.entries import CONJECTURE, NOT_REPRODUCED, Entry, claim
from isocline.replication.ledger.refits import Refits
from isocline.theory import oscillation
from isocline.theory.competition import balance

HUNTING = {"r": 1.0, "a": 0.1, "b": 0.02, "D": 0.5}
_PREY = "r*(1 - prey/K) - a*predator"
_SEED, _PAIRS = 1, 30


def _hunt(predator: str = "b*lag(prey, tau)*lag(predator, tau)/predator - D") -> Community:
    values = HUNTING | {"K": np.inf, "tau": 0}
    return Community.from_formulas({"prey": _PREY, "predator": predator}, values)


def claims(refits: Refits) -> list[Entry]:
    classic = _hunt()
    predators = [*_predators(classic), *_lagged_predators(classic), _levelling_off()]
    return [
        *predators,
        *_competitors(refits),
        *_lagged_competitors(),
        _selection(),
        *_communities(),
    ]


def _predators(classic: Community) -> Iterator[Entry]:
    found = theory.long_run(classic)
    turn = 2 * np.pi / classic.dominant_root(balance(classic)).imag
    path = classic.simulate(balance(classic) * [0.99, 1], turn)
    trailing = (path.times[path["predator"].argmax()] - path.times[path["prey"].argmax()]) / turn
    yield claim(
        "Prey and predator, Eq. 10",
        "The classical cycle",
        published="The classical model cycles without damping, the predator following the prey.",
        ours=f"It gives {found}; in small ones the predator peaks {trailing:.2f} of a turn later.",
        holds=found == oscillation.NEUTRAL and 0 < trailing < 0.5,
    )
    limited = theory.long_run(classic.with_values(K=150))
    yield claim(
        "Prey and predator, Eq. 11",
        "Self-limited prey",
        published="In many cases the prey had to limit itself before solutions were stable.",
        ours=f"With our parameters, limiting the prey turns {found} into {limited}.",
        holds=limited == oscillation.SETTLES,
    )
    yield claim(
        "Prey and predator, Eq. 13",
        "Self-limited prey with no lag",
        published="This special case is the familiar Lotka–Volterra cycle.",
        ours=f"With our parameters it gives {limited}.",
        holds=limited == oscillation.NEUTRAL,
        cause="With no lag, Eq. 13 is Eq. 11. It is Eq. 12 that reduces to the classical cycle.",
    )


def _lagged_predators(classic: Community) -> Iterator[Entry]:
    lags = (0.01, 0.1, 1, 3)

    def unstable(hunt: Community) -> int:
        point = balance(hunt)
        return sum(hunt.with_values(tau=lag).dominant_root(point).real > 0 for lag in lags)

    both, prey = unstable(classic), unstable(_hunt("b*lag(prey, tau) - D"))
    predator = unstable(_hunt("b*prey*lag(predator, tau)/predator - D"))
    yield claim(
        "Prey and predator, Eq. 12",
        "A lagged predator",
        published="No solution is stable.",
        ours=f"Of {len(lags)} lags from {lags[0]} to {lags[-1]}, {both} are unstable with the lag "
        f"on both densities (our reading), {prey} with it on the prey only, and {predator} with it "
        "on the predator only.",
        holds=both == len(lags),
    )
    fast = classic.with_values(r=10, D=0.1, K=20)
    found = [theory.regime(fast.with_values(tau=lag)) for lag in (0.1, 7)]
    found.append(theory.long_run(fast.with_values(tau=15), turns=60))
    yield claim(
        "Prey and predator, Eq. 13",
        "Three classes of solution",
        published="As the lag grows: a monotonic approach, damped oscillations, then limit cycles.",
        ours=f"With r = 100 D and K = 4 D/b, lags of 0.1, 7 and 15 give {listed(found)}. Slower "
        "prey skip the first class, and a low K the last.",
        holds=found == [oscillation.SMOOTH, oscillation.DAMPED, oscillation.LIMIT_CYCLE],
    )
    strong, weak = (
        theory.lag_threshold(classic.with_values(K=150, b=b), "tau") for b in (0.02, 0.0125)
    )
    yield claim(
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
        theory.long_run(Community.from_formulas(formulas, HUNTING | {"h": limit, "tau": 1}))
        for formulas, limit in ((sated, 50), (jostling, 15))
    )
    return claim(
        "Prey and predator, after Eq. 13",
        "A hyperbolic-tangent interaction",
        published="Put into the model of one experiment, it turned expanding oscillations into "
        "limit cycles.",
        ours=f"We tried two forms. Levelling off with the predator's density gives {in_predators}, "
        f"and with the prey's, {in_prey}.",
        holds=None,
        cause="He prints neither the equation nor the data.",
    )


def _sharing_a_resource(random: np.random.Generator, alpha: float) -> Community:
    """His premise. If one y uses as much as α of x do, one x uses as much as 1/α of y."""
    capacities, rates = random.uniform(50, 150, 2), random.uniform(0.2, 0.6, 2)
    return theory.competitors("xy", K=capacities, r=rates, alpha=(alpha, 1 / alpha))


def _recovers(path: Trajectory) -> bool:
    """Whether either species rises, falls and rises again."""
    for steps in np.diff(np.log(path.densities), axis=0).T:
        turns = np.diff(np.sign(steps[np.abs(steps) > 1e-6]))
        if (turns > 0).any():
            return True
    return False


def _competitors(refits: Refits) -> Iterator[Entry]:
    random = np.random.default_rng(_SEED)
    outcomes = [_sharing_a_resource(random, 5).outcome() for _ in range(_PAIRS)]
    yield claim(
        "Competition, Eq. 14",
        "Very unequal coefficients",
        published="Of two species that compete for a common resource, x is eliminated if α is "
        "very high relative to β.",
        ours=f"With α = 5, β = 1/5 and capacities drawn from 50 to 150, x is eliminated in "
        f"{outcomes.count('y wins')} of {_PAIRS} pairs. It would survive with a capacity over "
        "five times its rival's.",
        holds=set(outcomes) == {"y wins"},
    )
    pairs = [_sharing_a_resource(random, random.uniform(0.7, 1.4)) for _ in range(_PAIRS)]
    starts = random.uniform(1, 15, (_PAIRS, 2))
    prompt, late = (
        sum(
            _recovers(pair.with_lags(lag).simulate(start, 200))
            for pair, start in zip(pairs, starts, strict=True)
        )
        for lag in (0, 2)
    )
    yield claim(
        "Competition, before Eq. 15",
        "No reversal without a lag",
        published="Populations rise while they are small. Once one has peaked and begun to "
        "decline, in a constant environment, the direction of competition cannot reverse.",
        ours=f"In {_PAIRS} random pairs that start small, a decline is reversed in "
        f"{prompt or 'none'}. With a lag of 2 it is reversed in {late}.",
        holds=prompt == 0,
    )
    flies = refits.fit(7).outcome
    yield claim(
        "Competition, before Eq. 15",
        "One form of solution",
        published="All the models that he has listed, simple and complex, end with one of the two "
        "species extinct.",
        ours=f"His list includes those of Ayala, Gilpin and Ehrenfeld, whose theta model predicts "
        f"{flies} for their flies.",
        holds=flies != "coexistence",
        cause=CONJECTURE + "he means complete competitors only, as he says of Eq. 15.",
    )


def _lagged_competitors() -> Iterator[Entry]:
    rivals = theory.competitors("xy", K=100, r=(0.3, 0.2), alpha=(1.2, 1.2))
    runs = [rivals.with_lags(lags).simulate([10, 10], 300) for lags in ((2, 5), (2, 6))]
    first, second = map(reversals, runs)
    yield claim(
        "Competition, Eq. 15",
        "Reversals with lags",
        published="Lags allow the apparent direction of competition to reverse.",
        ours=f"With our parameters and lags of 2 and 5 it reverses {first} times, and with 2 and "
        f"6, {second} times.",
        holds=min(first, second) > 1,
    )
    winners = [max(run.final, key=run.final.__getitem__) for run in runs]
    yield claim(
        "Competition, Fig. 4",
        "Lags and the winner",
        published="Lags of 2 and 5 can give one winner, and lags of 2 and 6 the other.",
        ours=f"He prints no other parameter. With ours, found by searching, the winners are "
        f"{' and '.join(winners)}.",
        holds=winners[0] != winners[1],
    )


def _selection() -> Entry:
    rivals = {
        "x": "r1*(1 - (lag(x, tau1) + alpha1*lag(y, tau1))/K1)",
        "y": "r2*(1 - (lag(y, tau2) + alpha2*lag(x, tau2))/K2)",
    }
    typical = {"r": 0.5, "K": 100, "tau": 2, "alpha": 1}
    pair = Community.from_formulas(rivals, {k + i: v for i in "12" for k, v in typical.items()})
    runs = theory.contests(pair, (50, 50), spread=0.2, redraws=0.2, seed=_SEED)
    quick = sum(run.lost_at <= 50 for run in runs)
    lasting = [run.reversals for run in runs if np.isinf(run.lost_at)]
    lively = sum(count >= 3 for count in lasting)
    return claim(
        "Competition, last paragraph",
        "Selection by redrawing coefficients",
        published="In his unpublished simulations some runs ended quickly, and occasionally both "
        "species lasted, with frequent reversals.",
        ours=f"With distributions of our choosing, {quick} of {len(runs)} runs end in the first "
        f"quarter of the time. Both species last in {len(lasting)}, and in {lively} of those the "
        "lead changes hands three times or more.",
        holds=quick > 0 and lively > 0,
        otherwise=NOT_REPRODUCED,
    )


def _communities() -> Iterator[Entry]:
    effects = [[1, 0.2, 1.7], [1.6, 1, 0.1], [0.7, 1.1, 1]]
    found = theory.long_run(theory.competitors("ABC", K=1, alpha=effects, r=(2, 0.5, 2)))
    yield claim(
        "Multi-species models",
        "Three competitors",
        published="Gilpin found stable limit cycles in competition among three species.",
        ours=f"A ring of three, with coefficients that we searched for, gives {found}.",
        holds=found == oscillation.LIMIT_CYCLE,
        otherwise=NOT_REPRODUCED,
    )
    guild = theory.random_competitors(6, 0.25, seed=_SEED)
    critical = guild.critical_lag(guild.equilibria()[0])
    fastest = np.pi / 2 / guild.growth(np.zeros(6)).max()
    yield claim(
        "Multi-species models",
        "Lags in communities",
        published="In general, four studies suggest that lags make strongly linked systems less "
        "stable.",
        ours=f"One random community of six competitors loses its stability at a lag of "
        f"{critical:.2f}. Its fastest species would do so alone at {fastest:.2f}.",
        holds=None,
        cause="He gives neither their models nor a measure of how strongly linked a system is.",
    )
