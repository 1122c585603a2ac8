"""What `isocline fit --details` prints after the answer."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from isocline.data import Study, describe_text
from isocline.estimators.quantities import CAPACITY, CARROLL, NICHE, PAIR
from isocline.inference.pairs import DEFINITIONS, OVERLAP, pair_table
from isocline.judging.verdict import verdict_table
from isocline.output.answer import with_interval
from isocline.output.formatting import bullets, joined, table_text, titled, wrapped
from isocline.output.particulars import further_text
from isocline.policy import SURE
from isocline.progress import track
from isocline.results.analysis import Results
from isocline.results.comparison import Ranking
from isocline.results.gradients import Gradients
from isocline.results.groups import Groups
from isocline.results.result import Result

# With more species, a row for each coefficient would run to hundreds.
_MOST_SPECIES, _MOST_OUTCOMES = 8, 8


def details_text(results: Results) -> str:
    study, blocks = results.study, []
    for name, comparison in results.comparisons.items():
        blocks.append(f"== {study.by} = {name} ==" if results.groups else "")
        blocks.append(bullets("Not fitted", comparison.reasons))
        blocks += _comparison(comparison, study) if comparison.fits else []
        blocks += _gradients(results.gradients[name], study) if name in results.gradients else []
    blocks += _groups(results.groups, study) if results.groups else []
    return "\n\n".join([describe_text(study), joined(blocks)])


def _comparison(comparison: Ranking, study: Study) -> Iterator[str]:
    best, ranking = comparison.best, comparison.table().round(3)
    resamples, seed = study.analysis.resamples, study.analysis.seed
    if len(best.species) > _MOST_SPECIES:
        ranking = ranking.drop(columns=ranking.filter(like="R² ").columns)
    ranking["warnings"] = [len(fit.warnings) for fit in track(comparison.fits, "Checking")]
    yield titled(f"Models, best first ({best.error})", ranking)
    yield from _fit(best, study, comparison.support[best.name])
    verdict = comparison.verdict(resamples, seed=seed)
    if verdict.outcome and len(comparison) > 1:
        heading = (
            "Averaged over the models, with 95% intervals that allow for doubt about the model. "
            "Where the simplest model is the true one, they are a little wider than need be"
        )
        averaged = comparison.intervals(resamples, seed=seed).dropna(subset="estimate")
        yield titled(heading, averaged.round({"exists": 2}))
    if verdict.outcome:
        shares = verdict.outcome_probabilities
        shown = [f"{name}: {share:.1%}" for name, share in shares.items() if share >= 0.0005]
        if len(rest := list(shares.values())[_MOST_OUTCOMES:]) > 1:
            shown[_MOST_OUTCOMES:] = [f"{len(rest)} others: {sum(rest):.1%}"]
        yield bullets(
            "Outcomes, "
            + ("averaged over the models" if len(comparison) > 1 else "under weak priors"),
            shown,
        )
    if len(verdict.pairs) > 1:
        yield titled("Pairs by themselves", verdict_table(verdict.pairs).round(3))
    if len(best.species) > 2 and verdict.outcome:
        fates = comparison.persistence(resamples, seed=seed).round(3)
        yield titled(
            "Each species' probability of lasting, when all start together",
            fates.loc[:, fates.any()],
        )
    yield bullets("Notes on the ranking", comparison.notes(resamples, seed=seed))
    yield "For another model's estimates and warnings, add --model NAME." * (len(comparison) > 1)


def _fit(fit: Result, study: Study, weight: float) -> Iterator[str]:
    table, notes, draws = fit.parameters.drop(columns="t", errors="ignore"), [], None
    if study.analysis.resamples != 0:
        draws = fit.bootstrap(**study.resampling)
        table = draws.intervals().assign(se=table.get("se"))[
            ["estimate", "se", "low", "high", "exists"]
        ]
        notes = [
            f"The 95% intervals are from {len(draws)} resamples: {draws.method}.",
            *draws.notes,
        ]
        if weight < SURE:
            notes.append(
                f"They take this model to be right, but it has only {weight:.0%} of the support, "
                "so they are too narrow. Cite the average over the models where there is one."
            )
        if (table["exists"] < 1).any():
            notes.append("exists is the share of resamples in which the quantity has a value.")
        else:
            table = table.drop(columns="exists")
        if (PAIR, NICHE) in table.index:
            notes += [f"The {name} above is {words}." for name, words in CARROLL.items()]
    if len(fit.experiment.species) > _MOST_SPECIES:
        notes.append("The effects between species are in the output of --json, and in the report.")
        table = table[~table.index.get_level_values(1).str.endswith("]")]
    if fit.model.meanings.get("K", CAPACITY) != CAPACITY:
        notes.append(f"In this model K is the {fit.model.meanings['K']}.")
    left = "dN/dt / N" if fit.model.kind == "flow" else "output of one individual"
    yield titled(f"{fit.name}: {left} = {fit.model.formula}", table.dropna(axis=1, how="all"))
    yield bullets("Notes on the estimates", notes)
    yield titled(
        "How much the blocks differ: SDs on a log scale, where 0.1 is about 10%",
        fit.block_spreads().round(2),
    )
    yield from further_text(fit)
    if fit.pair_places and not fit.implausible and fit.fates.closed_form:
        yield from _pairs(pair_table(fit, draws), fit.name)
    yield bullets("Warnings", fit.warnings)


def _pairs(table: pd.DataFrame, model: str) -> Iterator[str]:
    known, defined = table[table["known"]], [name for name in DEFINITIONS if name in table]
    shown = pd.DataFrame(
        {"at the estimate": known["outcome"] + np.where(known["fluctuates"], ", fluctuating", "")}
    )
    if "probability" in known:
        shown["probability"] = known["probability"].map("{:.0%}".format)
    for name in defined:
        ends = known.rename(
            columns={name: "estimate", f"{name} low": "low", f"{name} high": "high"}
        )
        shown[name] = [with_interval(row) for _, row in ends.iterrows()]
    notes = [f"The {name} is {DEFINITIONS[name]}." for name in defined]
    if OVERLAP in defined:
        notes.append(
            "A pair coexists if the ratio lies between the overlap and its reciprocal. Neither is "
            "defined with facilitation. Where the data allow that, an interval reaches 0 or is "
            "open."
        )
    yield titled(f"Pairs under {model}, each by itself", shown)
    yield bullets("Notes on the pairs", notes if len(shown) else [])


def _gradients(gradients: Gradients, study: Study) -> Iterator[str]:
    tests = gradients.tests().round({"df": 1, "residual df": 1})
    yield titled(f"Do the covariates matter, under {gradients.comparison.best.name}?", tests)
    for name in gradients.covariates if study.analysis.resamples != 0 else ():
        shares = gradients.outcome_probabilities(name)
        shares = shares.loc[:, shares.max() >= 0.005].round(2).rename(", ".join, level="species")
        yield titled(f"Estimates along {name}, with 95% intervals", gradients.estimates(name))
        yield titled(f"The probability of each outcome along {name}", shares)


def _groups(groups: Groups, study: Study) -> Iterator[str]:
    model = next((fit.name for fit in groups.fits.values()), "")
    yield titled("== The groups compared ==", groups.overview())
    if (test := groups.test()) and not groups.cautions:
        yield wrapped(
            f"Under {model}, the likelihood ratio of separate against pooled groups is "
            f"{test['statistic']:.1f} on {test['df']:.3g} df, p = {test['p']:.2g}."
        )
    if len(groups.fits) > 1 and study.analysis.resamples != 0:
        yield titled("Each pair's verdict", groups.pairs())
        heading = f"Differences under {model}, with 95% intervals not adjusted for their number"
        yield f"{heading}\n{table_text(groups.differences(), index=False)}"
