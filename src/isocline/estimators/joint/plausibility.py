"""Whether fitted values make sense as a model of growth, wherever they are relied on."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import sympy

from isocline.data.experiment import Array, Mask
from isocline.dynamics import Community
from isocline.dynamics.ensemble import Ensemble
from isocline.fitting.parameterisation import Parameterisation
from isocline.fitting.predictors import NO_SLOTS
from isocline.fitting.predictors.censuses import Censuses
from isocline.fitting.predictors.trajectories import Trajectories
from isocline.fitting.solution import Solution
from isocline.models.form import REFERENCE, Form, own_first
from isocline.models.numeric import Evaluator, evaluator

# The most by which a step may multiply a relative change in a starting density.
_MOST_AMPLIFIED = 30.0
_ALONG = np.append(1e-6, np.linspace(0, 1, 13)[1:])


def reasons(fitted: Parameterisation, estimates: Array, sampled: list[Array]) -> Iterator[str]:
    """`sampled` has, for each species, the densities at which its growth was observed."""
    for own, name in enumerate(fitted.species):
        negative, pole = _faults(fitted, estimates[None], own, sampled[own])
        if negative[0]:
            yield f"it gives {name} a negative number of offspring when rare"
        elif pole[0]:
            yield f"the growth of {name} passes through infinity among the sampled densities"


def senseless(fitted: Parameterisation, estimates: Array, sampled: list[Array]) -> Mask:
    """Which rows of `estimates` have a negative lambda or a pole."""
    faults = [_faults(fitted, estimates, own, each) for own, each in enumerate(sampled)]
    return np.any(faults, axis=(0, 1))


@cache
def bends_with_rival(form: Form) -> bool:
    """Whether a pair's growth, when rare, could fall with the competitor and then rise again."""
    rival = form.densities[1]
    factors = sympy.Mul.make_args(form.expression.diff(rival))
    # Powers and exponentials keep their sign, short of a pole.
    return any(f.has(rival) and not (f.is_Pow or isinstance(f, sympy.exp)) for f in factors)


def turning_back(ensemble: Ensemble, mixtures: list[Array]) -> Iterator[str]:
    """Invasion rates that rest on harm turning into help, beyond any mixture that was grown.

    `mixtures` has, for each of a pair, the densities at which its growth was observed.
    """
    community, capacities = ensemble.community, ensemble.carrying_capacity[0]
    for own, other in ((0, 1), (1, 0)):
        densities = np.zeros((101, 2))
        densities[:, other] = capacities[other] * np.linspace(0, 1, 101)
        rates = community.growth(densities)[:, own]
        if not np.isfinite(rates).all() or capacities[other] <= mixtures[own][:, other].max():
            continue
        # The turn matters if it gives back a tenth of the harm, or the right to invade.
        harm, regained = rates[0] - rates.min(), rates[-1] - rates.min()
        if harm > 0 and (regained > harm / 10 or rates.min() < 0 < rates[-1]):
            yield (
                f"the harm that {community.species[other]} does to {community.species[own]} turns "
                "back and lessens as it grows denser, and the invasion rate rests on that, beyond "
                "the sampled mixtures"
            )


def knife_edge(part: Solution) -> Iterator[str]:
    """An integrated flow can fit scatter by putting a threshold just where cultures start."""
    problem = part.problem
    assert isinstance(problem.predictor, Trajectories)
    prediction = problem.predictor.predict(
        problem.parameters.in_cultures(part.values[None]), NO_SLOTS
    )
    by_starts = np.abs(prediction.jacobian[0, :, problem.predictor.first_start :]).max(axis=1)
    if (by_starts > _MOST_AMPLIFIED * prediction.mean[0]).any():
        yield "it balances some cultures on a knife edge, where a slight change decides their end"


def off_centre(community: Community, censuses: Censuses) -> Iterator[str]:
    """Counts that cycle go round an equilibrium. A fit with none among them has bent itself round
    a few sudden jumps, and says nothing of the rest."""
    if censuses.period is None:
        return
    low, high = np.nanquantile(censuses.table, [0.1, 0.9], axis=0)
    found = community.all_equilibria
    among = ((found.densities >= low) & (found.densities <= high)) | ~found.present
    # Nothing goes round a threshold or a saddle.
    rates = found.eigenvalues - (community.kind == "map")
    central = np.where(found.present, -rates, 1).prod(axis=1).real > 0
    if not (among.all(axis=1) & found.present.any(axis=1) & central).any():
        yield "the counts cycle, but about a level toward which it would not bring them back"


def _faults(fitted: Parameterisation, estimates: Array, own: int, sampled: Array) -> Mask:
    """For each set: a negative factor when rare; a pole on the way out to the densest samples."""
    is_map, terms = fitted.model.kind == "map", _formula_and_denominators(fitted.form)
    if terms is None and not is_map:
        return np.zeros((2, len(estimates)), dtype=bool)
    shares = sampled / np.maximum(sampled.max(axis=0), 1e-300)
    corners = sampled[[*shares.argmax(axis=0), shares.sum(axis=1).argmax()]]
    points = np.moveaxis(_ALONG[:, None] * corners[:, None], 2, 0)
    densities = points[own_first(own, len(points))]
    working = fitted.working(estimates)[:, own].T[:, :, None, None]
    values = (terms or fitted.form.growth)(*densities, *working, fitted.references[own])
    factor, denominators = values[..., 0], values[..., 1:] if terms else values[..., :0]
    pole = (denominators[:, :, 1:] * denominators[:, :, :-1] < 0).any(axis=(1, 2, 3))
    if not is_map:
        return np.array([np.zeros(len(estimates), dtype=bool), pole])
    return np.array([(factor[:, :, 0] < 0).any(axis=1), pole | np.isnan(factor).any(axis=(1, 2))])


@cache
def _formula_and_denominators(form: Form) -> Evaluator | None:
    """None if no sum that holds a density is raised to a power that may be negative."""
    expression = form.working_expression
    bases = [
        power.base
        for power in sorted(expression.atoms(sympy.Pow), key=str)
        if power.base.is_Add and power.base.has(*form.densities) and not power.exp.is_positive
    ]
    if not bases:
        return None
    return evaluator((*form.densities, *form.working, REFERENCE), [expression, *bases])
