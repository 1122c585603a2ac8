"""Warnings in words that apply to a fit of any design."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from sympy import Expr, Symbol

from isocline.cautions import Caution
from isocline.data.experiment import Array, Series
from isocline.data.wording import flag, listing
from isocline.estimators.estimate import Estimate
from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.solution import Solution
from isocline.forecasting.cultures import culture_names
from isocline.inference.posterior import Posterior
from isocline.models.catalogue import BUILT_IN
from isocline.models.form import OWN, RIVAL
from isocline.policy import UNINFORMED

RIDGE = 0.99
MARGIN = 1.1


def general_warnings(fit: FittedModel) -> Iterator[Caution]:
    for reason in fit.implausible:
        yield Caution(
            f"The estimates make no sense as a model of growth, and have no outcome: {reason}.",
            "senseless",
            "doubt",
        )
    yield from _of_the_search(fit)
    yield from _of_the_parameters(fit)
    yield from _of_the_formula(fit)
    if not fit.experiment.why_no_dynamics and not fit.implausible:
        yield from _of_each_species(fit)
        yield from _of_the_equilibria(fit)


def worse_than_none(r2: Mapping[str, float]) -> Iterator[Caution]:
    for name in (name for name, explained in r2.items() if explained < 0):
        text = f"For {name} the fit is worse than no model at all (R² is below 0)."
        yield Caution(text, "worse-than-no-model", "withhold", [name])


def beside_the_fit(fit: Estimate, part: Solution, variance: float) -> pd.DataFrame:
    """A row for each observation of `part`, whose residuals have this variance."""
    seen = part.problem.observations
    columns = {
        "culture": np.array(culture_names(fit.experiment))[seen.cultures],
        "species": np.array(fit.species)[seen.species],
        "observed": seen.counts,
        "fitted": part.fitted,
        "residual": part.residuals / np.sqrt(variance),
    }
    return pd.DataFrame(columns)


def _of_the_formula(fit: FittedModel) -> Iterator[Caution]:
    """The slips that are easy to make in writing a model."""
    if (model := fit.model) in BUILT_IN:
        return
    if len(fit.experiment.species) > 1 and RIVAL not in model.expression.free_symbols:
        yield Caution(
            "The formula holds no M, the competitor's density, so the species do not interact.",
            "no-competitor-term",
        )
    if model.expression.subs(OWN, 0) == 0:
        yield Caution(
            "The formula is 0 when N is 0, as a whole population's growth would be. It is read "
            "as growth per individual: if you wrote dN/dt or the next N, divide by N.",
            "whole-population",
        )
    if model.kind == "flow" and model.expression.xreplace(_positive(model.expression)).is_positive:
        yield Caution(
            "The formula is read as a growth rate, but it never falls to 0. If it is the factor "
            'by which a generation multiplies N, give it the kind "map".',
            "never-falls",
        )


def _positive(expression: Expr) -> dict[Symbol, Symbol]:
    return {each: Symbol(each.name, positive=True) for each in expression.free_symbols}


def _of_the_search(fit: FittedModel) -> Iterator[Caution]:
    for part in fit.parts:
        who = ", ".join(part.species)
        if not part.converged:
            yield Caution(
                f"The search for {who} did not converge, so the estimates may not be the best. "
                "Cite only what stays the same under another --seed.",
                "not-converged",
                "withhold",
                part.species,
            )
        if part.residual_df < 4:
            yield Caution(
                f"{who}: {part.observations} observations for {part.fixed_values} estimates leave "
                "little to judge the model by.",
                "few-observations",
            )
    low, high = fit.bounds
    stuck = (fit.estimates <= low) | (fit.estimates >= high)
    stuck &= low < high
    parameterisation = fit.parameterisation
    for own, place in np.argwhere(parameterisation.working(stuck)):
        symbol = parameterisation.form.working[place]
        name = (
            symbol.name.partition("__")[0] if symbol in parameterisation.form.shapes else "A rate"
        )
        yield Caution(
            f"{name} of {fit.species[own]} is at a bound of the search: the best fit lies further "
            "out, so its value and standard error mean little.",
            "at-bound",
        )
    if parameterisation.lagged and stuck[-1]:
        yield Caution(
            "The lag is at a bound of the search, so its standard error means little.", "at-bound"
        )


def _of_the_parameters(fit: FittedModel) -> Iterator[Caution]:
    table, covariance = fit.parameters, fit.covariance
    for name in fit.species:
        own = table.loc[name]
        exists = own["estimate"].notna().to_numpy()
        if (unreal := ~exists & ~fit.parameterisation.unknown[fit.species.index(name)]).any():
            missing = ", ".join(own.index[unreal])
            yield Caution(
                f"For {name} the fitted curve corresponds to no real value of {missing}.",
                "no-real-value",
            )
        rows = table.index.get_level_values("species") == name
        with np.errstate(all="ignore"):
            errors = own["se"].to_numpy()
            correlation = covariance.to_numpy()[np.ix_(rows, rows)] / np.outer(errors, errors)
        tied = np.abs(correlation - np.eye(len(own))) > RIDGE
        # A loose estimate near 0 is only insignificant. One tied to another has no meaning alone.
        lost = exists & (np.isnan(errors) | (tied.any(axis=1) & (own["t"].abs() < 1).to_numpy()))
        if lost.any():
            yield Caution(
                f"For {name}, {', '.join(own.index[lost])} {'is' if lost.sum() == 1 else 'are'} "
                "not identifiable: very different values fit about as well.",
                "not-identifiable",
            )
        elif tied.any():
            first, second = np.unravel_index(
                np.argmax(np.where(tied, abs(correlation), 0)), tied.shape
            )
            yield Caution(
                f"For {name}, {own.index[first]} and {own.index[second]} lie on a ridge "
                f"(correlation {correlation[first, second]:.3f}): read them together.",
                "ridge",
            )


def _of_each_species(fit: FittedModel) -> Iterator[Caution]:
    community = fit.community
    grows, states = community.alone.grows_alone()[0], community.alone
    alone = states.present.sum(axis=1) == 1
    if community.equations.absent:
        yield Caution(
            "The model is undefined without the competitor, so absent means one individual.",
            "undefined-alone",
        )
    for own, (name, capacity) in enumerate(community.carrying_capacities().items()):
        highest = fit.sampled[:, own].max(initial=fit.parameterisation.references[own])
        turning = states.densities[alone & (states.response > 0), own]
        if np.isnan(capacity) and grows[own]:
            yield Caution(
                f"{name} shows no self-limitation in this fit: its growth never falls to zero as "
                "its own density rises, so it has no carrying capacity." + _alone_advice(fit, name),
                "no-self-limitation",
            )
        elif np.isnan(capacity):
            yield Caution(
                f"{name} declines even when alone and rare, so it has no carrying capacity.",
                "declines-alone",
            )
        elif capacity > MARGIN * highest:
            yield Caution(
                f"The carrying capacity of {name}, {rounded(capacity)}, is an extrapolation: "
                f"growth was observed only up to {rounded(highest)}.",
                "extrapolated-capacity",
            )
        if (turning > capacity).any():
            threshold = turning[turning > capacity].min()
            yield Caution(
                f"Above {rounded(threshold)}, {name} would grow again, which is not credible.",
                "regrowth",
            )


def _of_the_equilibria(fit: FittedModel) -> Iterator[Caution]:
    for each in fit.equilibria() if len(fit.species) > 1 else ():
        point = np.array(list(each.densities.values()))
        if not within(fit.sampled, point):
            yield Caution(
                f"The {'stable' if each.stable else 'unstable'} equilibrium at "
                f"({', '.join(map(rounded, point))}) is outside the sampled densities.",
                "extrapolated-equilibrium" if each.stable else "far-unstable-equilibrium",
            )


def within(sampled: Array, point: Array) -> bool:
    """Whether a point is inside the samples' hull (beyond two species, box), widened by MARGIN."""
    if not len(sampled):
        return False
    centre = sampled.mean(axis=0)
    offsets = centre + MARGIN * (sampled - centre) - point
    if len(point) != 2 or not np.ptp(sampled, axis=0).all():
        return bool(((offsets.min(axis=0) <= 0) & (offsets.max(axis=0) >= 0)).all())
    angles = np.sort(np.arctan2(offsets[:, 1], offsets[:, 0]))
    return bool(np.diff(angles, append=angles[0] + 2 * np.pi).max() <= np.pi)


def rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"


def _alone_advice(fit: FittedModel, name: str) -> str:
    data, own = fit.experiment, fit.species.index(name)
    if not isinstance(data, Series) or len(fit.species) < 2:
        return ""
    if not any(each.present[own] and each.present.sum() == 1 for each in data.cultures):
        return ""
    return (
        " If its monocultures level off, the model cannot describe both them and the mixtures: "
        f"{flag('species', name)} fits them by themselves."
    )


def resting_on_priors(posteriors: Sequence[Posterior], overturned: bool) -> Iterator[Caution]:
    """`overturned` says that the prior moves the fit far from its optimum, to another outcome."""
    found = [each for each in posteriors if each.modes]
    vague = [
        meaning
        for each in found
        for prior, spreads in zip(each.priors, each.trait_spreads, strict=True)
        for meaning, spread in zip(prior.meanings, spreads, strict=False)
        if spread > UNINFORMED
    ]
    if overturned:
        yield Caution(
            "The leading model fits best with values that are seldom seen in cultures, and that "
            "have another outcome. The verdict rests on a prior that holds it back from them.",
            "rests-on-prior",
            "doubt",
        )
    elif vague:
        yield Caution(
            f"The data say little about {listing(vague, 3, quote=False)}, so there the verdict "
            "rests on a prior.",
            "rests-on-prior",
        )
