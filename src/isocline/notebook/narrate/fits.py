"""Sentences about fits and their ranking."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from isocline.data.wording import plural
from isocline.figures.names import symbol
from isocline.inference.bootstrap import Bootstrap
from isocline.inference.sharing import Shared
from isocline.notebook.narrate.phrases import (
    bullets,
    clauses,
    each_species,
    error_model,
    interval,
    model_name,
    model_names,
    origin,
    remark,
    with_interval,
)
from isocline.notebook.text import escape, italic, listed, number
from isocline.output.wording import p_value, percent
from isocline.policy import CONTENDER
from isocline.results.comparison import Comparison
from isocline.results.fit import Fit

INFLUENTIAL = 0.5
# A model predicts clearly worse than another if its misses are this many times as large.
CLEARLY_WORSE = 2.0


def method(fits: Comparison) -> str:
    """How the models were fitted, and which could not be."""
    reasons = bullets(map(remark, fits.reasons))
    if not fits.fits:
        return f"No model could be fitted to these data.\n{reasons}"
    text = (
        f"We made {plural(len(fits), 'fit')}, assuming {error_model(fits.best)}. "
        f"R² here is {fits.best.r2_meaning}."
    )
    if fits.failures:
        text += f" We could not fit {len(fits.failures)} more:\n{reasons}"
    return text


def ranking(fits: Comparison, errors: Mapping[str, Mapping[str, float]] | None = None) -> str:
    """The best model, and whether the data can tell it from the others.

    Given each fit's `prediction_error` by its name, it says if those `errors` contradict AICc.
    """
    if not fits.fits:
        return "**No model could be fitted.** " + " ".join(map(remark, fits.reasons[:2]))
    best = fits.best
    if len(fits) == 1:
        return f"Only {model_name(best)} was fitted. Its R² is {each_species(best.r2)}."
    if not np.isfinite(best.aicc):
        return "**There are too few observations to rank the models.**"
    if best.implausible:
        why = remark(best.implausible[0])
        return f"**No fit makes sense.** The best is {model_name(best)}, but {why}."
    best, *others = sorted(fits, key=lambda fit: -fits.weights[fit.name])
    name, idea = model_name(best), best.model.description
    if idea:
        name += f", in which {idea[0].lower()}{idea[1:-1]}"
    rivals = _rivals(best, [fit for fit in others if fits.weights[fit.name] > 0])
    sentences = [f"Of {len(fits)} fits, AICc favours {name}. {rivals}"]
    if doubt := _predicts_worse(fits, best, errors or {}):
        sentences = ["**The two checks disagree on which model is best.**", *sentences, doubt]
    return " ".join(sentences)


def support(fits: Comparison) -> str:
    """Which models the verdict chiefly rests on."""
    if len(fits) < 2 or not np.isfinite(fits.best.aicc):
        return ""
    leading = sorted(fits, key=lambda fit: -fits.support[fit.name])[:3]
    shares = listed(
        f"{model_name(fit)} ({percent(fits.support[fit.name])})"
        for fit in leading
        if fit is leading[0] or fits.support[fit.name] >= 0.1
    )
    text = f"In the verdict, the most support goes to {shares}."
    if fits.weights[fits.best.name] < max(fits.weights.values()):
        text += f" Of those with a fair share, AICc puts {model_name(fits.best)} first."
    return text


def _rivals(best: Fit, others: list[Fit]) -> str:
    if close := [fit for fit in others if fit.aicc - best.aicc < CONTENDER]:
        return f"But the data cannot tell it from {model_names(close, 'or')}."
    if not others:
        return "No other is in the running."
    gap = number(others[0].aicc - best.aicc, 2)
    return f"Its nearest rival, {model_name(others[0])}, scores {gap} worse."


def _predicts_worse(fits: Comparison, best: Fit, errors: Mapping[str, Mapping[str, float]]) -> str:
    if not errors:
        return ""
    table = pd.DataFrame(errors).T.drop([fit.name for fit in fits if fit.implausible])
    ratios = (table.loc[best.name] / table.min()).dropna()
    if not ratios.max() > CLEARLY_WORSE:
        return ""
    species = ratios.idxmax()
    return (
        f"Yet on observations of {italic(species)} that were left out, its misses are "
        f"{number(ratios.max(), 2)} times those of {model_name(fits[table[species].idxmin()])}. "
        "Its lead may rest on a few points."
    )


def prediction_errors(table: pd.DataFrame) -> str:
    """Whether leaving observations out bears out AICc.

    `table` is from `tabulate.ranking`.
    """
    if len(table) == 1:
        return "With one model there is nothing to rank."
    errors = table["prediction error"]
    leading = (table["support", "ΔAICc"] < CONTENDER) & (table["support", "weight"] > 0)
    ratios = (errors / errors.min())[leading].stack()
    poor = ratios[ratios > CLEARLY_WORSE]
    if poor.empty:
        return "The leading models all predict left-out observations about as well as any does."
    model, species = poor.idxmax()
    name = remark(model.lstrip("0123456789 "))
    return (
        f"The {name} model scores well on AICc, but it predicts left-out observations of "
        f"{italic(species)} {number(poor.max(), 2)} times worse than the best predictor does. "
        "It leans on a few observations, and AICc flatters it."
    )


def extensions(
    fits: Comparison, simpler: str = "lotka-volterra", *, tests: pd.DataFrame | None = None
) -> str:
    """Which models improve significantly on a special case of theirs.

    `tests` are from `fits.nested_tests`, which is called if they are not given.
    """
    tests = fits.nested_tests() if tests is None else tests
    # Of its forms, the one that fits best is the fair yardstick.
    forms = [fit for fit in fits if simpler in (fit.name, fit.model.name) and fit.lag is None]
    simpler = forms[0].name if forms else simpler
    tests = tests[tests["simpler"] == simpler]
    if tests.empty:
        return f"No fitted model extends the {remark(simpler)} model." if forms else ""
    improved: dict[tuple[str, ...], list[Fit]] = {}
    for name, rows in tests.groupby("fuller", sort=False):
        if species := tuple(rows.loc[rows["p"] < 0.05, "species"]):
            improved.setdefault(species, []).append(fits[name])
    if not improved:
        return f"No extension of {model_name(fits[simpler])} fits significantly better than it."
    sentences = []
    for species, fuller in sorted(improved.items(), key=lambda item: -len(item[0])):
        whose = f" for {listed(map(italic, species))}" if len(fits[simpler].parts) > 1 else ""
        if len(species) < len(fits[simpler].parts):
            whose += " only"
        sentences.append(f"It is significantly improved on{whose} by {model_names(fuller)}.")
    sentences[0] = sentences[0].replace("It", model_name(fits[simpler], "The"), 1)
    return " ".join([*sentences, "Each test is at 5%, with no allowance for their number."])


def weaknesses(fit: Fit) -> str:
    """A fit's warnings, as a list."""
    if not fit.warnings:
        return f"The fit of {model_name(fit)} raises no warning."
    heading = f"The fit of {model_name(fit)} comes with {plural(len(fit.warnings), 'warning')}:"
    return heading + "\n" + bullets(map(remark, fit.warnings))


def resampling(bootstrap: Bootstrap) -> str:
    """How the resamples were made, and what became of them."""
    text = (
        f"The intervals rest on {len(bootstrap):,} resamples. They come from {origin(bootstrap)}."
    )
    return " ".join([text, *map(remark, bootstrap.notes)])


def adequacy(
    fit: Fit, *, residuals: pd.DataFrame | None = None, lack_of_fit: pd.DataFrame | None = None
) -> str:
    """Lack of fit against replicate error, and the rows that move the estimates most.

    `residuals` and `lack_of_fit` are by default from the fit's methods of those names.
    """
    rows = fit.residuals() if residuals is None else residuals
    if fit.experiment.design == "series":
        worst = rows.loc[rows["residual"].abs().idxmax()]
        place = f" in “{escape(worst['culture'])}”" if len(fit.experiment) > 1 else ""
        return (
            f"The worst miss is of {italic(worst['species'])} at time {number(worst['time'])}"
            f"{place}, by {number(abs(worst['residual']), 2)} standard deviations."
        )
    tests = fit.lack_of_fit() if lack_of_fit is None else lack_of_fit
    tested = tests["p"].dropna()
    named = pd.Series({name: f"{italic(name)} ({p_value(p)})" for name, p in tested.items()})
    sentences = []
    for chosen, verdict in ((tested < 0.05, "more"), (tested >= 0.05, "no more")):
        if chosen.any():
            sentences.append(
                f"For {listed(named[chosen])}, {model_name(fit)} misses by {verdict} than "
                "replicates differ."
            )
    if untested := [italic(name) for name in tests.index if name not in tested]:
        alike = fit.experiment.blocks or fit.experiment.covariates
        where = " within a block or condition" if alike else ""
        sentences.append(
            f"There are no replicates of {listed(untested)}{where} to test the fit against."
        )
    strong = rows[rows["influence"] > INFLUENTIAL].sort_values("influence", ascending=False)
    if strong.empty:
        return " ".join([*sentences, "No single row moves the estimates much."])
    first = strong.iloc[0]
    sentences.append(
        f"The estimates lean heavily on {plural(len(strong), 'row')}, with a Cook's distance "
        f"above {INFLUENTIAL}. The highest, {number(first['influence'], 2)}, is that of "
        f"{italic(first['species'])} in {escape(first['culture'])}."
    )
    return " ".join(sentences)


def standing(fits: Comparison, name: str) -> str:
    """Where one model stands among the others, by AICc."""
    # Of a model fitted in several forms, the best fit stands for it.
    best = {fit.model.name: fit for fit in reversed(fits.fits)}
    if name not in best:
        return f"The {remark(name)} model could not be fitted."
    own = best[name]
    if not np.isfinite(own.aicc):
        return f"There are too few observations to rank {model_name(own)}."
    verdicts = []
    for rival in (best[each] for each in ("lotka-volterra", "theta") if each in best):
        gap = own.aicc - rival.aicc
        if abs(gap) < CONTENDER:
            verdicts.append(("about as well as", model_name(rival)))
        else:
            margin = f"{model_name(rival)} (by {number(abs(gap), 2)} in AICc)"
            verdicts.append(("better than" if gap < 0 else "worse than", margin))
    if not verdicts:
        return f"{model_name(own, 'The')} has no rival here."
    return f"{model_name(own, 'The')} fits {clauses(verdicts)}."


def estimates(bootstrap: Bootstrap) -> str:
    """A fit's parameters with their intervals, species by species."""
    fit, table = bootstrap.fit, bootstrap.intervals()
    if len(fit.parameters) > 12:
        return (
            f"{model_name(fit, 'The')} has {len(fit.parameters)} estimates, too many to list here."
        )
    lines = [
        f"{italic(name)}: "
        + ", ".join(
            f"{escape(symbol(parameter))} = {with_interval(table.loc[name, parameter])}"
            for parameter in fit.parameters.loc[name].index
        )
        for name in fit.species
    ]
    return f"The estimates of {model_name(fit)}, with 95% intervals:\n{bullets(lines)}"


def sharing(shared: Shared, species: tuple[str, ...]) -> str:
    """Whether two species can have the same value of a parameter."""
    apart = each_species(dict(zip(species, shared.separate, strict=True)))
    common = f"{number(shared.estimate)} ± {number(shared.se, 2)}"
    verdict = "significantly worse" if shared.p < 0.05 else "about as well"
    text = (
        f"Fitted apart, *{shared.parameter}* is {apart}. One value for both, {common}, fits "
        f"{verdict} ({p_value(shared.p)})."
    )
    widest = max(map(abs, shared.difference))
    if shared.p >= 0.05 and widest > abs(shared.estimate) / 2:
        text += (
            " That does not show them to be equal: their difference could be anywhere from "
            f"{interval(*shared.difference, 2)}."
        )
    return text


def fitted_caption(fit: Fit) -> str:
    """The caption of `figures.fitted`, which depends on the design."""
    if meaning := getattr(fit, "curves_meaning", ""):
        which = f" in 12 of the {len(fit.experiment)} cultures" if len(fit.experiment) > 12 else ""
        return (
            f"The counts{which}, and the fit of {model_name(fit)}. Each line is {meaning}. "
            "Its 95% band shows doubt about the line, not the scatter of counts."
        )
    text = (
        f"Each outcome against the value that {model_name(fit)} gives for it. The line is equality."
    )
    if len(fit.experiment.species) == 1:
        return text
    return f"{text} Darker points had more competitors."


def signs(bootstrap: Bootstrap) -> str:
    """Which of a fit's parameters are clearly negative."""
    table = bootstrap.intervals().loc[bootstrap.fit.parameters.index]
    negative = [
        f"*{escape(parameter)}* of {italic(name)}"
        for name, parameter in table.index[table["high"] < 0]
        if parameter != "tau"
    ]
    if not negative:
        return "No estimate is clearly negative, so the budget is at least possible."
    verb = "is" if len(negative) == 1 else "are"
    return (
        f"Here {listed(negative)} {verb} clearly negative, so the fit cannot be read literally as "
        "an energy budget."
    )
