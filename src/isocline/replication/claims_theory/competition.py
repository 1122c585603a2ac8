"""Wangersky on two competitors, and on more."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from isocline import theory
from isocline.dynamics import Community, Trajectory, reversals
from isocline.fitting import fit
from isocline.replication import entries
from isocline.replication.claims_theory.predators import SOURCE
from isocline.replication.entries import CONJECTURE, Entry
from isocline.replication.study import load_study
from isocline.theory.oscillation import LIMIT_CYCLE

claim = partial(entries.claim, SOURCE)
_SEED, _PAIRS = 1, 30


def claims() -> list[Entry]:
    return [*_without_lags(), *_with_lags(), _selection(), *_communities()]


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


def _without_lags() -> Iterator[Entry]:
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
    flies = fit("theta", load_study().experiment).outcome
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


def _with_lags() -> Iterator[Entry]:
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
        otherwise=entries.NOT_REPRODUCED,
    )


def _communities() -> Iterator[Entry]:
    effects = [[1, 0.2, 1.7], [1.6, 1, 0.1], [0.7, 1.1, 1]]
    found = theory.long_run(theory.competitors("ABC", K=1, alpha=effects, r=(2, 0.5, 2)))
    yield claim(
        "Multi-species models",
        "Three competitors",
        published="Gilpin found stable limit cycles in competition among three species.",
        ours=f"A ring of three, with coefficients that we searched for, gives {found}.",
        holds=found == LIMIT_CYCLE,
        otherwise=entries.NOT_REPRODUCED,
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
