"""Results as text for a terminal."""

import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path

from isocline.cli.formatting import bullets, joined, overall_test, table_text, wrapped
from isocline.cli.gradients import block_text, gradient_blocks
from isocline.cli.pairs import MOST_SPECIES_IN_FULL, community_blocks, niche_blocks, without_effects
from isocline.data import Study
from isocline.fitting import Comparison, Fit
from isocline.fitting.averaging import outcome_shares, weighed
from isocline.fitting.fitted import NO_DYNAMICS
from isocline.fitting.groups import Groups
from isocline.fitting.quantities import CAPACITY, CARROLL, NICHE, PAIR
from isocline.models import Model
from isocline.progress import track

_MOST_OUTCOMES = 8
_LEFT_SIDES = {"flow": "dN/dt / N", "map": "next N / N"}


def catalogue_text(models: Iterable[Model]) -> str:
    lines = [
        "N is a species' own density and M its competitor's. A flow gives dN/dt / N.",
        "A map gives the factor by which one generation multiplies N.",
    ]
    for model in models:
        names = ", ".join([model.name, *model.aliases])
        lines += ["", f"{names} ({model.kind})", f"  {model.formula}", f"  {model.description}"]
    return "\n".join(lines)


def comparison_text(comparison: Comparison, study: Study) -> str:
    blocks = [bullets("Not fitted", comparison.reasons)]
    if comparison.fits:
        best = comparison.best
        ranking = comparison.table().round(3)
        if len(best.species) > MOST_SPECIES_IN_FULL:
            ranking = ranking.drop(columns=ranking.filter(like="R² ").columns)
        ranking["warnings"] = [len(fit.warnings) for fit in track(comparison.fits, "Checking")]
        blocks.insert(0, f"Models, best first ({best.error})\n{table_text(ranking)}")
        blocks.insert(1, wrapped(f"R² is {best.r2_meaning}."))
        blocks += _fit_blocks(best, study, comparison.weights[best.name])
        if not best.outcome:
            blocks.append(wrapped(NO_DYNAMICS.format(best.experiment.why_no_dynamics)))
        elif study.analysis.resamples != 0:
            blocks += _averages(comparison, study)
            blocks += community_blocks(comparison, study) if len(best.species) > 2 else []
        if best.fluctuates:
            blocks.append(f"Under {best.name} the populations fluctuate, and never settle.")
        notes = comparison.notes(study.analysis.resamples, seed=study.analysis.seed)
        blocks.append(bullets("Notes on the ranking", notes))
        blocks += gradient_blocks(comparison, study)
        if len(comparison) > 1:
            blocks.append("For another model's estimates and warnings, add --model NAME.")
    return joined(blocks)


def _averages(comparison: Comparison, study: Study) -> list[str]:
    shares = outcome_shares(weighed(comparison.fits, **study.resampling))
    if len(comparison) == 1:
        return [_shares("Outcomes, in the resamples", shares)]
    table = comparison.intervals(**study.resampling).dropna(subset="estimate")
    heading = "Averaged over the models, with 95% intervals that allow for doubt about the model"
    heading += ".\nWhere the simplest model is the true one, they are a little wider than need be"
    return [
        f"{heading}.\n{table_text(table.round({'exists': 2}))}" if len(table) else "",
        _shares("Outcomes, averaged over the models", shares),
    ]


def groups_text(groups: Groups, study: Study) -> str:
    model = next((fit.name for fit in groups.fits.values()), "")
    blocks = [overall_test(groups.test(), groups.comparisons, model)] + [
        f"== {study.by} = {name} ==\n{comparison_text(comparison, study)}"
        for name, comparison in groups.comparisons.items()
    ]
    blocks.append(f"== The groups compared ==\n{table_text(groups.overview())}")
    if len(groups.fits) > 1 and study.analysis.resamples != 0:
        heading = f"Differences under {model}, with 95% intervals not adjusted for their number"
        blocks.append(f"{heading}\n{table_text(groups.differences(), index=False)}")
    return joined(blocks)


def next_steps(study_file: Path) -> str:
    folder, study = shlex.quote(str(study_file.parent)), shlex.quote(str(study_file))
    out = shlex.quote(str(study_file.parent / "report"))
    return "\n".join(
        [
            f"Wrote the notebooks and {study_file}. Next:",
            f"  jupyter lab {folder}",
            f"  isocline report {study} --out {out}",
        ]
    )


def _fit_blocks(fit: Fit, study: Study, weight: float) -> list[str]:
    table, notes = fit.parameters[["estimate", "se"]], []
    if study.analysis.resamples != 0:
        bootstrap = fit.bootstrap(**study.resampling)
        table = bootstrap.intervals()
        table.insert(1, "se", fit.parameters["se"].reindex(table.index))
        notes = [f"{len(bootstrap)} resamples: {bootstrap.method}.", *bootstrap.notes]
        if weight < 0.95:
            notes.append(
                f"They take this model to be right, but it has only {weight:.0%} of the weight, so "
                "they are too narrow. Cite the average over the models where there is one."
            )
        if (table["exists"] < 1).any():
            notes.append("exists is the share of resamples in which the quantity has a value.")
        else:
            table = table.drop(columns="exists")
        if (PAIR, NICHE) in table.index:
            notes += [f"The {name} above is {words}." for name, words in CARROLL.items()]
    if len(fit.species) > MOST_SPECIES_IN_FULL:
        table = without_effects(table, notes)
    if fit.model.meanings.get("K", CAPACITY) != CAPACITY:
        notes.append(f"In this model K is the {fit.model.meanings['K']}.")
    if fit.ensemble.transfers if fit.outcome else False:
        notes.append(
            "The carrying capacity is that of a batch left alone. The equilibrium is just before a "
            "transfer, and invasion rates are net of the dilution."
        )
    equilibria = [
        ", ".join(f"{name} {density:.4g}" for name, density in each.densities.items())
        + (" (stable)" if each.stable else " (unstable)")
        for each in fit.equilibria()
    ]
    return [
        f"{fit.name}: {_LEFT_SIDES[fit.model.kind]} = {fit.model.formula}\n{table_text(table)}",
        bullets("95% intervals", notes),
        block_text(fit),
        bullets("Equilibria", equilibria),
        *niche_blocks(fit, study),
        bullets("Warnings", fit.warnings),
    ]


def _shares(heading: str, shares: Mapping[str, float]) -> str:
    shown = [f"{name}: {share:.1%}" for name, share in shares.items() if share >= 0.0005]
    if len(rest := list(shares.values())[_MOST_OUTCOMES:]) > 1:
        shown[_MOST_OUTCOMES:] = [f"{len(rest)} others: {sum(rest):.1%}"]
    return bullets(heading, shown)
