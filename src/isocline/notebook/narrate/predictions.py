"""Sentences about what a fit predicts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from isocline.data import Observed
from isocline.data.wording import plural
from isocline.dynamics import Trajectory
from isocline.dynamics.delays import CYCLES_AT, OVERSHOOTS_AT
from isocline.dynamics.lag_survey import LagSurvey
from isocline.estimators.quantities import EQUILIBRIUM, FITNESS, NICHE, PAIR, RETURN_RATE
from isocline.inference.bootstrap import Bootstrap
from isocline.judging.checks.general import within
from isocline.judging.verdict import judge
from isocline.notebook.narrate.phrases import (
    MARKDOWN,
    duration,
    each_species,
    interval,
    model_name,
    model_names,
    remark,
    with_interval,
)
from isocline.notebook.text import italic, listed, number
from isocline.output.wording import p_value, percent
from isocline.policy import SURE
from isocline.results.comparison import AVERAGE
from isocline.results.fit import Fit


def prediction(bootstrap: Bootstrap) -> str:
    """A fit's outcome, its stable equilibrium, and any species with no carrying capacity."""
    fit, table = bootstrap.fit, bootstrap.intervals()
    outcome = fit.outcome or ""
    share = bootstrap.outcome_probabilities().get(outcome, 0.0)
    text = (
        f"{model_name(fit, 'The')} predicts {MARKDOWN.outcome(outcome, fit.species)}. If it is the "
        f"right model, the probability of that is {percent(share)}."
    )
    if fit.implausible:
        return f"{model_name(fit, 'The')} predicts nothing, since {remark(fit.implausible[0])}."
    if fit.parameterisation.has_gaps:
        return "Some species never met, so nothing is predicted for the whole community."
    if fit.fluctuates:
        text += " The populations do not settle, but keep fluctuating."
    point = fit.ensemble.equilibrium[0]
    if len(fit.species) > 1 and np.isfinite(point).all():
        rows = table.xs(EQUILIBRIUM, level="quantity")
        densities = listed(
            f"{number(row.estimate)} {italic(row.Index)} "
            f"(95% interval {interval(row.low, row.high)})"
            for row in rows.itertuples()
        )
        text += f" The equilibrium is {densities}"
        text += "." if within(fit.sampled, point) else ", outside the sampled densities."
        if rows["exists"].iloc[0] < SURE:
            text += (
                f" The probability that there is one at all is {percent(rows['exists'].iloc[0])}."
            )
    grows = fit.community.alone.grows_alone()[0]
    for own, (name, capacity) in enumerate(fit.community.carrying_capacities().items()):
        if np.isnan(capacity):
            why = "shows no self-limitation in this fit" if grows[own] else "declines when alone"
            text += f" {italic(name)} {why}, so it has no carrying capacity."
    return text


def outcome_probabilities(shares: pd.DataFrame, species: tuple[str, ...]) -> str:
    """The outcomes' probabilities, averaged over the models.

    `shares` are from `Comparison.outcome_probabilities`.
    """
    average = shares.loc[AVERAGE].dropna()
    if not average.any():
        return "There are too few observations to weigh the models, so no average is given."
    over = "Averaged over the models, the" if len(shares) > 2 else "The"
    opening = (
        ""
        if judge(species, average.to_dict(), ()).standing == "sure"
        else "**The data do not settle the outcome.** "
    )
    return f"{opening}{over} {MARKDOWN.chances(average, species)}"


def niche_and_fitness(bootstrap: Bootstrap) -> str:
    """The invasion rates of a pair, and their niche and fitness differences."""
    fit, table = bootstrap.fit, bootstrap.intervals()
    rates = dict(zip(fit.species, fit.ensemble.invasion_rate[0], strict=True))
    known = {name: rate for name, rate in rates.items() if not np.isnan(rate)}
    text = f"Under {model_name(fit)} "
    if not known:
        return text + "neither species has a carrying capacity, so none of these is defined."
    text += f"the invasion rate is {each_species(known)}."
    niche, fitness = table.loc[PAIR, NICHE], table.loc[PAIR, FITNESS]
    if np.isnan(niche["estimate"]):
        return (
            f"{text} The niche difference and fitness ratio are not defined: they need two species "
            "that grow at a finite rate when rare, level off alone, and harm each other."
        )
    text += (
        f" The niche difference is {with_interval(niche, 2)}, and the fitness ratio of "
        f"{italic(fit.species[0])} to {italic(fit.species[1])} is {with_interval(fitness, 2)}."
    )
    if niche["exists"] < SURE:
        text += (
            f" In {percent(1 - niche['exists'])} of the resamples these two have no value, so the "
            "real doubt is wider than the intervals show."
        )
    return text


def destinations(paths: list[Trajectory]) -> str:
    """Where simulated populations end."""
    ended = [path for path in paths if not path.stopped]
    finals = np.array([path.densities[-1] for path in ended])
    stopped = len(paths) - len(ended)
    text = ""
    if stopped:
        text = f"In {stopped} of the {len(paths)} runs a density or a rate ran away. "
    if not ended:
        return text.strip()
    size = np.maximum(finals.max(axis=0), 0.05 * np.max([path.densities[0] for path in ended], 0))
    if (np.ptp(finals, axis=0) <= 0.05 * size).all():
        mean = np.where(finals.mean(axis=0) < 0.02 * size, 0, finals.mean(axis=0))
        place = each_species(dict(zip(ended[0].species, mean, strict=True)))
        return f"{text}{'The others' if stopped else 'All the runs'} end near {place}."
    others = "other " if stopped else ""
    return f"{text}By the end of the simulation the {others}runs have not come together."


def total_error(bootstrap: Bootstrap, observed: Observed) -> str:
    """A fit's total error, with its interval."""
    row, name = bootstrap.total_error(observed), model_name(bootstrap.fit)
    if np.isnan(row["estimate"]):
        return f"There is no total error for {name}, which lacks something that was measured."
    text = (
        f"The total error of {name} is {number(row['estimate'])} (95% interval "
        f"{interval(row['low'], row['high'])})."
    )
    if row["high"] - row["estimate"] > 2 * (row["estimate"] - row["low"]):
        text += (
            " The interval is lopsided, since a small miss has more room to grow than to shrink."
        )
    return text


def critical_lags(fit: Fit) -> str:
    """The lags at which a fitted flow's equilibria would start to cycle."""
    community, units, sentences = fit.community, fit.experiment.units, []
    together = fit.ensemble.equilibrium[0]
    if len(fit.species) > 1 and np.isfinite(together).all():
        lag = duration(community.critical_lag(together), units)
        sentences.append(f"the equilibrium would give way to cycles at a common lag of {lag}")
    rates = dict(zip(fit.species, community.alone.return_rates()[0], strict=True))
    alone = [
        f"{duration(CYCLES_AT / rate, units)} for {italic(name)}"
        for name, rate in rates.items()
        if np.isfinite(rate)
    ]
    if not sentences and not alone:
        return f"{model_name(fit, 'The')} has no stable equilibrium for a lag to upset."
    if alone:
        sentences.append(f"a species alone would start to cycle at a lag of {listed(alone)}")
    text = f"Under {model_name(fit)}, {', and '.join(sentences)}."
    lacking = [italic(name) for name, rate in rates.items() if np.isnan(rate)]
    if lacking:
        text += f" There is no carrying capacity to upset for {listed(lacking)}."
    return text


def fitted_lag(bootstrap: Bootstrap, without: Fit) -> str:
    """A fitted lag, its support against none, and the behaviour that it implies.

    `bootstrap` is the resamples of a fit with a lag. `without` is the same model with no lag.
    """
    fit, lag = bootstrap.fit, bootstrap.fit.lag or 0.0
    for failure in (each for each in fit.warnings if each.effect == "withhold"):
        return f"**The data cannot tell whether there is a lag.** {remark(failure)}"
    profile, p = fit.profile(fit.species[0], "tau"), fit.against_no_lag()["p"]
    length = f"{duration(lag, fit.experiment.units)} ({interval(profile.low, profile.high)})"
    if not p < 0.05:
        return (
            f"**The data show no clear lag.** Under {model_name(without)} the best one is "
            f"{length}, but it fits no better than noise in growth that persists ({p_value(p)})."
        )
    text = (
        f"**Crowding acts late.** Under {model_name(without)} the lag is {length}, and it fits "
        f"better than noise in growth that persists ({p_value(p)}). With it the model predicts "
        f"{MARKDOWN.outcome(fit.outcome or '', fit.species)}."
    )
    estimates = bootstrap.intervals()["estimate"]
    for name in fit.species:
        product = lag * estimates[name, RETURN_RATE]
        if np.isfinite(product):
            place = (
                "above π/2, so alone it would cycle"
                if product > CYCLES_AT
                else "between 1/e and π/2, so alone it would overshoot and settle"
                if product > OVERSHOOTS_AT
                else "below 1/e, so alone it would settle smoothly"
            )
            text += (
                f" For {italic(name)}, the return rate times the lag is {number(product)}. "
                f"That is {place}."
            )
    return text


def equilibria(fits: Sequence[Fit]) -> str:
    """How many models have a stable equilibrium among the sampled densities."""
    if all(fit.parameterisation.has_gaps for fit in fits):
        return "Some species never met, so whether all could settle together is unknown."
    kinds: dict[str, list[Fit]] = {"inside": [], "outside": [], "none": []}
    for fit in fits:
        stable = [np.array([*each.densities.values()]) for each in fit.equilibria() if each.stable]
        inside = any(within(fit.sampled, point) for point in stable)
        kinds["inside" if inside else "outside" if stable else "none"].append(fit)
    if len(kinds["none"]) == len(fits):
        return "No model has a stable equilibrium with every species present."
    who = f"Of {plural(len(fits), 'model')}, {len(kinds['inside']) or 'none'} put"
    if len(kinds["inside"]) == len(fits):
        who = "Every model puts" if len(fits) > 1 else "The model puts"
    text = f"{who} a stable equilibrium among the sampled densities."
    for kind, words in (("outside", "It lies beyond them"), ("none", "There is no stable one")):
        if kinds[kind]:
            text += f" {words} in {model_names(kinds[kind])}."
    return text


def lag_survey(survey: LagSurvey) -> str:
    """Whether simulation and the characteristic equation agree."""
    cycling, unstable = survey.swing[1::2, 1::2] > 0.01, survey.growth > 0
    safe = []
    for own, name in enumerate(survey.species):
        rows = np.flatnonzero(unstable.any(axis=1 - own))
        if len(rows) and rows[0] > 0:
            safe.append(
                f"{italic(name)} lags by {number(survey.lags[1::2][rows[0] - 1], 2)} or less"
            )
    text = (
        "The simulations and the boundary agree on whether the pair cycles at "
        f"{(cycling == unstable).mean():.0%} of the points. They can differ where a swing dies "
        "slowly, or where the nudge reaches another state."
    )
    if safe:
        text = f"If {listed(safe, 'or')}, no lag of the other shown here upsets the pair. {text}"
    return text
