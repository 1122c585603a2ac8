"""The claims of Gilpin & Ayala 1976, paraphrased. Its fit of Schoener's model was unweighted.

The note has no sections, so a claim is placed by the equation nearest to it.
"""

from collections.abc import Iterator

import numpy as np

from isocline.data.experiment import Array
from isocline.fitting import Fit, fit, share
from isocline.models import Model, model
from isocline.notebook import listed
from isocline.notebook.narrate.phrases import p_value
from isocline.replication import sources
from isocline.replication.entries import CLOSE_R2, CLOSE_SHARE, NOT_REPRODUCED, Entry, claim, pair
from isocline.replication.ledger.refits import Refits
from isocline.replication.recomputed import weightings
from isocline.theory.competition import SHARES, fastest_growth


def claims(refits: Refits) -> list[Entry]:
    plain, reduced = (refits.fit(name, weights="none") for name in ("schoener", "schoener-reduced"))
    return [
        *_of_the_formula(refits, plain, reduced),
        *_of_the_parameters(plain),
        *_of_the_fit(refits),
    ]


def _both(fitted: Fit, parameter: str, column: str = "estimate") -> Array:
    return np.array(fitted.parameters.xs(parameter, level="parameter")[column])


def _gap(fitted: Fit) -> float:
    """How far apart the two estimates of I are, as a share of the larger."""
    inputs = _both(fitted, "I")
    return float(np.ptp(inputs) / np.abs(inputs).max())


def _as_described(fitted: Fit) -> bool:
    opposite = _gap(fitted) < 0.04 and _both(fitted, "C").prod() < 0
    return bool(opposite and np.abs(_both(fitted, "C", "t")).max() < 1)


def _of_the_formula(refits: Refits, plain: Fit, reduced: Fit) -> Iterator[Entry]:
    excess = refits.fit(Model("with r", "r*(I/N - C - b*N - d*M)"), weights="none")
    yield claim(
        "After Eq. 2",
        "The parameter r",
        published="It is one too many, and can be absorbed into the others.",
        ours=f"R² is {pair(excess.r2.values(), '.4f')} with it, and "
        f"{pair(plain.r2.values(), '.4f')} without.",
        holds=np.isclose(excess.objective, plain.objective),
        mathematical=True,
    )
    density, peaks = np.arange(0.01, 1500), {}
    for fitted in (reduced, plain):
        growth = [
            density * fitted.community.growth(np.outer(density, alone))[:, own]
            for own, alone in enumerate(np.eye(2))
        ]
        peaks[fitted.name] = density[np.argmax(growth, axis=1)]
    yield claim(
        "Before Eq. 5",
        "Growth when rare",
        published="In Schoener's model a population grows fastest at a density of zero.",
        ours="With C at 0, as they propose, the fitted curves are highest at a density of "
        f"{peaks[reduced.name].max():.0f}. A negative C, which is no longer a cost, moves the "
        f"peak: ours put it at {pair(peaks[plain.name], '.0f')} flies.",
        holds=(peaks[reduced.name] == density[0]).all(),
        mathematical=True,
    )
    costs = (0.01, 1, 100)
    fixed = [fastest_growth("schoener", I=1, C=C, b=b)[0] for C in costs for b in costs]
    moved = [fastest_growth("theta", r=1, K=1, theta=theta)[0] for theta in (0.01, 20)]
    yield claim(
        "Before and after Eq. 5",
        "The point of inflection",
        published="It is fixed in Schoener's model, while θ moves it to either side of K/2. So "
        "the theta model is the more general.",
        ours=f"Over {len(fixed)} budgets with positive costs, growth is fastest at zero in "
        f"{fixed.count(SHARES[0])}. For θ = 0.01 and 20 it is fastest at "
        f"{pair(moved, '.2f')}. So neither model contains the other.",
        holds=max(fixed) == SHARES[0] and moved[0] < 0.5 < moved[1],
        mathematical=True,
    )


def _of_the_parameters(plain: Fit) -> Iterator[Entry]:
    # In case the note used other points or weights than it says. None of these sets the verdict.
    others = [
        fit("schoener", vectors.select(rows), weights="se")
        for vectors in weightings().values()
        for rows in (
            sources.analysed_rows(vectors),
            vectors.initial.min(axis=1) > 0,
            vectors.dt > 0,
        )
    ]
    yield claim(
        "After Eq. 3",
        "The estimates of I and C",
        published="The two estimates of I differ by under 4%. C is near zero, with t-values "
        "around 0.5, and has opposite signs in the two species.",
        ours=f"Without weights, I is {pair(_both(plain, 'I'), '.0f')}, {_gap(plain):.0%} apart. C "
        f"is {pair(_both(plain, 'C'))}, with t-values of "
        f"{pair(np.abs(_both(plain, 'C', 't')), '.2f')}.",
        holds=_as_described(plain),
        otherwise=NOT_REPRODUCED,
        cause=f"Their fit is not printed. Of {len(others)} choices of points and weights, "
        f"{sum(map(_as_described, others)) or 'none'} fit the whole description.",
    )
    shared = share(plain, "I")
    yield claim(
        "After Eq. 3",
        "Fitting a shared I",
        published="Holding I equal in both species made least squares insuperably difficult.",
        ours=f"Today it is one linear regression, and gives {shared.estimate:.0f} ± "
        f"{shared.se:.0f}.",
        holds=None,
        cause="A report of their own programs, which we do not have.",
    )
    # To pass a test of no difference is not to agree: the difference must be shown to be small.
    alike = np.abs(shared.difference).max() < CLOSE_SHARE * abs(shared.estimate)
    yield claim(
        "Last paragraph",
        "One food supply",
        published="The data agree with Schoener's prediction that I is the same for both species.",
        ours=f"A test of one value against two gives {p_value(shared.p)}. The "
        f"first less the second could lie between {pair(shared.difference, '.0f')}.",
        holds=alike if alike or shared.p < 0.05 else None,
        cause="These data can neither show the two to be alike nor tell them apart.",
    )


def _of_the_fit(refits: Refits) -> Iterator[Entry]:
    def r2(which: int | str | Model, **choices: str) -> Array:
        return np.array(list(refits.fit(which, 19, **choices).r2.values()))

    family = np.array([r2(model("schoener-power").fix(F=f)) for f in (0.3, 0.5, 0.7)])
    yield claim(
        "After Eq. 3",
        "The power F",
        published="R² falls as F goes from 0.3 to 0.5 to 0.7.",
        ours=f"It is {pair(family[0])}, then {pair(family[1])}, then {pair(family[2])}.",
        holds=(np.diff(family, axis=0) < 0).all(),
    )
    linear, theta = r2(1), r2(7)
    yield claim(
        "After Eq. 3",
        "The power models and the others",
        published="They fit better than Lotka–Volterra, and less well than other models.",
        ours=f"R² is {pair(linear)} for Lotka–Volterra, and {pair(theta)} for the theta model.",
        holds=((family > linear) & (family < theta)).all(),
    )
    full, reduced = r2("schoener", weights="none"), r2("schoener-reduced", weights="none")
    plain = r2(1, weights="none")
    yield claim(
        "Before Eq. 5",
        "The model without C",
        published="It fits almost as well as with C, and better than Lotka–Volterra.",
        ours=f"Without weights its R² is {pair(reduced)}, against {pair(full)} with C and "
        f"{pair(plain)} for Lotka–Volterra.",
        holds=(full - reduced).max() < CLOSE_R2 and (reduced > plain).all(),
    )
    weighted = r2("schoener-reduced")
    reverses = (weighted > linear) != (reduced > plain)
    yield claim(
        "After Eq. 3",
        "Leaving out the weights",
        published="This is of no great importance.",
        ours=f"With our reading of their weights, the model without C has an R² of "
        f"{pair(weighted)}, against {pair(linear)} for Lotka–Volterra. That reverses their order "
        f"for {listed(np.array(sources.SPECIES)[reverses]) or 'neither species'}.",
        holds=not reverses.any(),
        otherwise=NOT_REPRODUCED,
        cause="Their weights are not defined, and we could not reproduce their unweighted fit.",
    )
    best = r2(7, weights="none")
    yield claim(
        "Last paragraph",
        "Schoener's model and the theta model",
        published="Schoener's explains less of the variance.",
        ours=f"Without weights, R² is {pair(full)} against {pair(best)}.",
        holds=(full < best).all(),
    )
