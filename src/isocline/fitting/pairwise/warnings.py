"""The weaknesses of a fit by pairs, in words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from isocline.data import Neighbourhoods
from isocline.data.experiment import Mask
from isocline.data.wording import listing
from isocline.dynamics.roots import COMMONEST
from isocline.fitting.diagnostics.unused_columns import column_warnings
from isocline.fitting.pairwise.estimation import Estimates
from isocline.fitting.pairwise.regression import Regression
from isocline.fitting.pairwise.sample import POWER_LIMITS
from isocline.fitting.pairwise.scope import meetings
from isocline.models.crowding import HASSELL

_FAR = 100
_FEW_MEETINGS = 3
_NEAR_POLE = 0.75


def pairwise_warnings(fit: Estimates) -> Iterator[str]:
    yield from (f"{name} was not fitted: {reason}." for name, reason in fit.unfitted.items())
    if fit.adrift:
        yield (
            f"For {_names(fit, fit.adrift)}, lambda cannot be told apart from competition, so "
            "neither is given. Add individuals with no neighbours, or few."
        )
    if stuck := [own for own, each in fit.regressions.items() if not each.converged]:
        yield f"The search did not converge for {_names(fit, stuck)}."
    yield from _coefficients(fit)
    if near := [own for own, each in fit.regressions.items() if _toward_pole(each) > _NEAR_POLE]:
        yield (
            f"Help from neighbours takes the fitted output of {_names(fit, near)} most of the way "
            "to infinity. A few large outcomes can do that, so do not trust the negative "
            "coefficients or their intervals. Compare with --interactions competitive."
        )
    yield from _scatter(fit)


def _toward_pole(regression: Regression) -> float:
    """In the most helped row: 0 without help, and 1 where the output would be infinite."""
    sample, values = regression.sample, regression.values[None]
    fecundity, _, power = regression.natural(values)
    logs = sample.conditions.logs(values[:, regression.core :])
    logs[0] = 0
    gain = np.nanmax(regression.outputs(values, sample.densities, logs), initial=fecundity[0])
    return float(1 - (gain / fecundity[0]) ** (-1 / power[0]))


def _coefficients(fit: Estimates) -> Iterator[str]:
    met = meetings(fit.experiment)
    sound = np.isin(np.arange(len(met)), list(fit.regressions.keys() - set(fit.adrift)))[:, None]
    if (unmet := sound & (met == 0)).any():
        borrowed = (unmet & fit.estimated).any()
        yield (
            f"Unknown, because they never met: the effect of {_effects(fit, unmet)}. No outcome "
            "rests on these." + (" A value shown for one is borrowed." if borrowed else "")
        )
    if (lost := sound & (met > 0) & ~fit.known).any():
        yield (
            f"Unknown, because those neighbours never varied by themselves or always left an "
            f"outcome of 0: the effect of {_effects(fit, lost)}."
        )
    if (few := fit.known & (met <= _FEW_MEETINGS)).any():
        yield f"Resting on {_FEW_MEETINGS} outcomes or fewer: the effect of {_effects(fit, few)}."
    values = {own: each.values[None] for own, each in fit.regressions.items()}
    _, effects, power = (each[0] for each in fit.natural(values, 1))
    if (held := fit.known & (effects == 0)).any():
        yield f"At the bound of 0: the effect of {_effects(fit, held)}."
    if len(unlimited := np.flatnonzero(np.diag(effects) <= 0)):
        yield (
            f"No self-limitation was found in {_names(fit, unlimited.tolist())}, so there is no "
            "carrying capacity to invade, and the outcomes at the estimate are undetermined."
        )
    plants = fit.plants(values, 1)
    grown = replace(plants, most=np.inf).carrying_capacity[0] * plants.germination
    densest = fit.experiment.initial.max()
    if len(far := np.flatnonzero(grown > plants.most)):
        yield (
            f"Crowding levels off so much for {_names(fit, far.tolist())} that the carrying "
            f"capacity is over {COMMONEST:,.0f} times the highest density sampled. Outcomes that "
            "rest on it are undetermined."
        )
    if len(far := np.flatnonzero((grown > _FAR * densest) & (grown <= plants.most))):
        yield (
            f"The carrying capacity of {_names(fit, far.tolist())} is over {_FAR} times the "
            "highest density sampled, so outcomes rest on the model's shape beyond the data."
        )
    limited = np.flatnonzero(np.isclose(power[:, None], POWER_LIMITS).any(axis=1))
    if fit.model == HASSELL and len(limited):
        yield f"The power c is at a limit of the search for {_names(fit, limited.tolist())}."


def _scatter(fit: Estimates) -> Iterator[str]:
    data, error = fit.experiment, fit.method.scatter.error
    if error in ("log", "sqrt") and not data.units.differ:
        yield (
            f"With {error} errors lambda is a typical output, which is below the mean output that "
            "a population grows by. --error negative-binomial fits the mean."
        )
    if data.unused:
        parts = [each.solution for each in fit.regressions.values()]
        seen = [each.problem.observations for each in parts]
        yield from column_warnings(
            data.unused,
            np.concatenate([each.residuals for each in parts]),
            np.repeat(np.arange(len(parts)), list(map(len, seen))),
            np.concatenate([each.cultures for each in seen]),
        )
    if isinstance(data, Neighbourhoods) and not data.seed_bank and not data.units.differ:
        yield (
            "No seed bank was given, so every offspring is taken to be an adult in the next "
            "generation. For plants, --germination and --seed-survival can change who wins."
        )


def _names(fit: Estimates, places: list[int]) -> str:
    return listing((fit.species[own] for own in places), quote=False)


def _effects(fit: Estimates, chosen: Mask) -> str:
    names = fit.experiment.species
    pairs = (f"{names[other]} on {names[own]}" for own, other in np.argwhere(chosen))
    return listing(pairs, 6, quote=False)
