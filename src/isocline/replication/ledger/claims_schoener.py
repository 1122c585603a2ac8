"""The claims of Gilpin & Ayala 1976, paraphrased. Its fit of Schoener's model was unweighted.

The note has no sections, so a claim is placed by the equation nearest to it.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from isocline.data import Response
from isocline.data.experiment import Array
from isocline.fitting import Fit, fit, share
from isocline.models import Model, model
from isocline.notebook.narrate.phrases import p_value
from isocline.replication import entries, sources
from isocline.replication.entries import CLOSE_R2, NOT_REPRODUCED, Entry
from isocline.replication.ledger.refits import NOTE, pair
from isocline.replication.study import load_study
from isocline.replication.weightings import weightings

claim = partial(entries.claim, NOTE)


def schoener_claims() -> Iterator[Entry]:
    data = load_study().experiment.vectors()
    yield from _of_the_formula(data)
    yield from _of_the_parameters(data)
    yield from _of_the_fit(data)


def _both(fitted: Fit, parameter: str, column: str = "estimate") -> Array:
    return np.array(fitted.parameters.xs(parameter, level="parameter")[column])


def _gap(fitted: Fit) -> float:
    """How far apart the two estimates of I are, as a share of the larger."""
    inputs = _both(fitted, "I")
    return float(np.ptp(inputs) / np.abs(inputs).max())


def _as_described(fitted: Fit) -> bool:
    small = np.abs(_both(fitted, "C", "t")).max() < 1
    return bool(_gap(fitted) < 0.04 and _both(fitted, "C").prod() < 0 and small)


def _of_the_formula(data: Response) -> Iterator[Entry]:
    plain = fit("schoener", data, weights="none")
    excess = fit(Model("with r", "r*(I/N - C - b*N - d*M)"), data, weights="none")
    yield claim(
        "After Eq. 2",
        "The parameter r",
        published="It is one too many, and can be absorbed into the others.",
        ours=f"R² is {pair(excess.r2.values(), '.4f')} with it, and "
        f"{pair(plain.r2.values(), '.4f')} without.",
        holds=bool(np.isclose(excess.objective, plain.objective)),
    )
    reduced, density = fit("schoener-reduced", data, weights="none"), np.arange(0.01, 1500)
    peaks = {}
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
    )


def _of_the_parameters(data: Response) -> Iterator[Entry]:
    plain = fit("schoener", data, weights="none")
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
    yield claim(
        "Last paragraph",
        "One food supply",
        published="The data agree with Schoener's prediction that I is the same for both species.",
        ours=f"A test of one value against two gives {p_value(shared.p)}. It is a weak test: the "
        f"first less the second could lie between {pair(shared.difference, '.0f')}.",
        holds=shared.p > 0.05,
    )


def _of_the_fit(data: Response) -> Iterator[Entry]:
    def r2(name: str | Model, weights: str) -> Array:
        return np.array(list(fit(name, data, weights=weights).r2.values()))

    family = np.array([r2(model("schoener-power").fix(F=f), "variance") for f in (0.3, 0.5, 0.7)])
    yield claim(
        "After Eq. 3",
        "The power F",
        published="R² falls as F goes from 0.3 to 0.5 to 0.7.",
        ours=f"It is {pair(family[0])}, then {pair(family[1])}, then {pair(family[2])}.",
        holds=(np.diff(family, axis=0) < 0).all(),
    )
    linear, theta = r2("lotka-volterra", "variance"), r2("theta", "variance")
    yield claim(
        "After Eq. 3",
        "The power models and the others",
        published="They fit better than Lotka–Volterra, and less well than other models.",
        ours=f"R² is {pair(linear)} for Lotka–Volterra, and {pair(theta)} for the theta model.",
        holds=((family > linear) & (family < theta)).all(),
    )
    full, reduced = r2("schoener", "none"), r2("schoener-reduced", "none")
    plain = r2("lotka-volterra", "none")
    yield claim(
        "Before Eq. 5",
        "The model without C",
        published="It fits almost as well as with C, and better than Lotka–Volterra.",
        ours=f"Without weights its R² is {pair(reduced)}, against {pair(full)} with C and "
        f"{pair(plain)} for Lotka–Volterra.",
        holds=(full - reduced).max() < CLOSE_R2 and (reduced > plain).all(),
    )
    weighted = r2("schoener-reduced", "variance")
    yield claim(
        "After Eq. 3",
        "Leaving out the weights",
        published="This is of no great importance.",
        ours=f"With the weights of 1973, the model without C has an R² of {pair(weighted)}, "
        f"against {pair(linear)} for Lotka–Volterra.",
        holds=((weighted > linear) == (reduced > plain)).all(),
        cause="The weights reverse the note's own conclusion on which of the two fits better.",
    )
    best = r2("theta", "none")
    yield claim(
        "Last paragraph",
        "Schoener's model and the theta model",
        published="Schoener's explains less of the variance.",
        ours=f"Without weights, R² is {pair(full)} against {pair(best)}.",
        holds=(full < best).all(),
    )
