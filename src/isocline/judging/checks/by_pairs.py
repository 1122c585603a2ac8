"""The weaknesses of a fit by pairs, in words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from isocline.cautions import Caution
from isocline.data import Neighbourhoods
from isocline.data.experiment import Mask
from isocline.data.wording import listing
from isocline.dynamics.equilibria import COMMONEST
from isocline.estimators.by_pairs.estimate import Regressions
from isocline.estimators.by_pairs.regression import Regression
from isocline.estimators.by_pairs.sample import POWER_LIMITS, meetings
from isocline.models.crowding import HASSELL

_FAR = 100
_FEW_MEETINGS = 3
_NEAR_POLE = 0.75


def pairwise_warnings(fit: Regressions) -> Iterator[Caution]:
    for name, reason in fit.unfitted.items():
        yield Caution(f"{name} was not fitted: {reason}.", "species-not-fitted")
    if fit.adrift:
        yield Caution(
            f"For {_names(fit, fit.adrift)}, lambda cannot be told apart from competition, so "
            "neither is given. Add individuals with no neighbours, or few.",
            "lambda-unknown",
        )
    if stuck := [own for own, each in fit.regressions.items() if not each.converged]:
        yield Caution(
            f"The search did not converge for {_names(fit, stuck)}.",
            "not-converged",
            "withhold",
            [fit.species[own] for own in stuck],
        )
    yield from _coefficients(fit)
    if near := [own for own, each in fit.regressions.items() if _toward_pole(each) > _NEAR_POLE]:
        yield Caution(
            f"Help from neighbours takes the fitted output of {_names(fit, near)} most of the way "
            "to infinity. A few large outcomes can do that, so do not trust the negative "
            "coefficients or their intervals. Compare with --interactions competitive.",
            "near-pole",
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


def _coefficients(fit: Regressions) -> Iterator[Caution]:
    met = meetings(fit.experiment)
    sound = np.isin(np.arange(len(met)), list(fit.sound))[:, None]
    if (unmet := sound & (met == 0)).any():
        borrowed = (unmet & fit.estimated).any()
        yield Caution(
            f"Unknown, because they never met: the effect of {_effects(fit, unmet)}. No outcome "
            "rests on these." + (" A value shown for one is borrowed." if borrowed else ""),
            "unknown-effects",
        )
    if (lost := sound & (met > 0) & ~fit.known).any():
        yield Caution(
            f"Unknown, because those neighbours never varied by themselves or always left an "
            f"outcome of 0: the effect of {_effects(fit, lost)}.",
            "unknown-effects",
        )
    if (few := fit.known & (met <= _FEW_MEETINGS)).any():
        yield Caution(
            f"Resting on {_FEW_MEETINGS} outcomes or fewer: the effect of {_effects(fit, few)}.",
            "few-meetings",
        )
    _, effects, power = (each[0] for each in fit.natural(fit.estimates[None]))
    if (held := fit.known & (effects == 0)).any():
        yield Caution(f"At the bound of 0: the effect of {_effects(fit, held)}.", "at-bound")
    if len(unlimited := np.flatnonzero(np.diag(effects) <= 0)):
        yield Caution(
            f"No self-limitation was found in {_names(fit, unlimited.tolist())}, so there is no "
            "carrying capacity to invade, and the outcomes at the estimate are undetermined.",
            "no-self-limitation",
        )
    plants = fit.closed_form(fit.estimates[None])
    grown = replace(plants, most=np.inf).carrying_capacity[0] * plants.germination
    densest = fit.experiment.initial.max()
    if len(far := np.flatnonzero(grown > plants.most)):
        yield Caution(
            f"Crowding levels off so much for {_names(fit, far.tolist())} that the carrying "
            f"capacity is over {COMMONEST:,.0f} times the highest density sampled. Outcomes that "
            "rest on it are undetermined.",
            "no-self-limitation",
        )
    if len(far := np.flatnonzero((grown > _FAR * densest) & (grown <= plants.most))):
        yield Caution(
            f"The carrying capacity of {_names(fit, far.tolist())} is over {_FAR} times the "
            "highest density sampled, so outcomes rest on the model's shape beyond the data.",
            "extrapolated-capacity",
        )
    limited = np.flatnonzero(np.isclose(power[:, None], POWER_LIMITS).any(axis=1))
    if fit.model == HASSELL and len(limited):
        yield Caution(
            f"The power c is at a limit of the search for {_names(fit, limited.tolist())}.",
            "at-bound",
        )


def _scatter(fit: Regressions) -> Iterator[Caution]:
    data, error = fit.experiment, fit.method.error
    if error in ("log", "sqrt") and not data.units.differ:
        yield Caution(
            f"With {error} errors lambda is a typical output, which is below the mean output that "
            "a population grows by. --error negative-binomial fits the mean.",
            "typical-output",
        )
    if isinstance(data, Neighbourhoods) and not data.seed_bank and not data.units.differ:
        yield Caution(
            "No seed bank was given, so every offspring is taken to be an adult in the next "
            "generation. For plants, --germination and --seed-survival can change who wins.",
            "no-seed-bank",
        )


def _names(fit: Regressions, places: list[int]) -> str:
    return listing((fit.species[own] for own in places), quote=False)


def _effects(fit: Regressions, chosen: Mask) -> str:
    names = fit.experiment.species
    pairs = (f"{names[other]} on {names[own]}" for own, other in np.argwhere(chosen))
    return listing(pairs, 6, quote=False)
