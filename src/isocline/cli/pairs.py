"""Fits by pairs as text for a terminal."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from isocline.cli.formatting import bullets, joined, number, overall_test, table_text, wrapped
from isocline.cli.gradients import block_text, gradient_blocks
from isocline.data import Neighbourhoods, Study
from isocline.fitting import Comparison, Fit, PairwiseComparison, PairwiseFit, group_test
from isocline.fitting.community_pairs import has_pairs, pairs_of
from isocline.fitting.fitted import NO_DYNAMICS
from isocline.fitting.pairs import CANNOT_TELL, DEFINITIONS, OVERLAP, UNKNOWN
from isocline.fitting.pairwise.comparison import verdicts_by_group
from isocline.fitting.pairwise.resampling import METHOD
from isocline.models.crowding import CROWDING_MODELS

# With more species, a row for each coefficient would run to hundreds.
MOST_SPECIES_IN_FULL = 8
_MOST_PAIRS_LISTED = 30


def pairwise_text(comparisons: Mapping[str, PairwiseComparison], study: Study) -> str:
    if "" in comparisons:
        return joined(_blocks(comparisons[""], study))
    blocks = [overall_test(group_test(comparisons), comparisons)]
    for name, comparison in comparisons.items():
        blocks += [f"== {study.by} = {name} ==", *_blocks(comparison, study)]
    if study.analysis.resamples != 0:
        table = verdicts_by_group(comparisons, **study.resampling)
        blocks += [f"== The groups compared ==\n{table_text(table)}"] if len(table) else []
    return joined(blocks)


def niche_blocks(fit: Fit, study: Study) -> list[str]:
    """For an ordinary fit, where it has the quantities."""
    if not has_pairs(fit) or fit.model not in CROWDING_MODELS or fit.noise:
        return []
    table = pairs_of(fit, study.analysis.resamples, study.analysis.seed)[0]
    if len(table) > 1:
        return _pair_blocks(table, fit.name)
    # The probabilities of a single pair are printed anyway.
    table = table.drop(columns="probability", errors="ignore")
    return _pair_blocks(table, fit.name) if OVERLAP in table else []


def community_blocks(comparison: Comparison, study: Study) -> list[str]:
    table = comparison.persistence(**study.resampling).round(3)
    blocks = [_verdicts(comparison, study)]
    if table["persists"].any() or table["is lost"].any():
        heading = "Each species' probability of lasting, when all start together"
        blocks.append(f"{heading}\n{table_text(table.loc[:, table.any()])}")
    return blocks


def without_effects(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    notes.append("The effects between species are in the output of --json, and in the report.")
    return table[~table.index.get_level_values(1).str.endswith("]")]


def _blocks(comparison: PairwiseComparison, study: Study) -> list[str]:
    failures = bullets("Not fitted", comparison.failures.values())
    if not comparison.fits:
        return [failures]
    best, resamples, seed = comparison.best, study.analysis.resamples, study.analysis.seed
    blocks = [
        wrapped(f"Models, best first ({best.error})")
        + f"\n{table_text(comparison.table().round(3))}",
        failures,
        *_parameter_blocks(best, study),
        block_text(best),
        _structures(best),
    ]
    if best.experiment.units.differ:
        blocks.append(wrapped(NO_DYNAMICS.format(best.experiment.why_no_dynamics)))
    if best.pair_places:
        blocks += _pair_blocks(best.pairs(resamples, seed=seed), best.name)
    blocks.append(bullets("Warnings", best.warnings))
    if best.pair_places and resamples != 0:
        blocks.append(_verdicts(comparison, study))
    blocks += gradient_blocks(comparison, study)
    if len(comparison) > 1:
        blocks.append(
            wrapped(
                "For another model's estimates and warnings, add --model NAME. Niche overlap and "
                "fitness ratio are given for beverton-holt."
            )
        )
    return blocks


def _parameter_blocks(fit: PairwiseFit, study: Study) -> list[str]:
    table, notes = fit.parameters, []
    if isinstance(fit.experiment, Neighbourhoods):
        notes.append("N and M count neighbours, so lambda is the output of an individual alone.")
    if study.analysis.resamples != 0:
        table = fit.intervals(**study.resampling)
        count = fit.draw_count(study.analysis.resamples)
        notes.append(f"The 95% intervals are from {count} resamples: {METHOD}.")
        if table["exists"].between(0, 1, inclusive="neither").any():
            notes.append("exists is the share of the refits that succeeded.")
        else:
            table = table.drop(columns="exists")
    if len(fit.experiment.species) > MOST_SPECIES_IN_FULL:
        table = without_effects(table, notes)
    return [
        f"{fit.name}: output of one individual = {fit.model.formula}\n{table_text(table)}",
        bullets("Notes on the estimates", notes),
    ]


def _structures(fit: PairwiseFit) -> str:
    table = fit.structures()
    if table.empty:
        return "There are too few outcomes to compare no, one common and pairwise coefficients."
    note = (
        f"The held-out error is over {table['outcomes'].iloc[0]:,} outcomes, each predicted by a "
        "fit without it, in standard deviations. Lower is better."
    )
    table = table.drop(columns="outcomes").round({"parameters": 1, "ΔAICc": 1})
    if not table["unpredictable"].any():
        table = table.drop(columns="unpredictable")
    return f"How many coefficients do the data need?\n{table_text(table)}\n{wrapped(note)}"


def _pair_blocks(table: pd.DataFrame, model: str) -> list[str]:
    known = table[table["known"]]
    if known.empty:
        return []
    cycles = np.where(known["fluctuates"], ", fluctuating", "")
    shown = pd.DataFrame({"at the estimate": known["outcome"] + cycles})
    if "probability" in known:
        shown["probability"] = known["probability"].map("{:.0%}".format)
    for name in DEFINITIONS:
        if name in known:
            shown[name] = [_with_interval(row, name) for _, row in known.iterrows()]
    notes = [f"The {name} is {words}." for name, words in DEFINITIONS.items() if name in known]
    if OVERLAP in known:
        notes.append(
            "A pair coexists if the ratio lies between the overlap and its reciprocal. Neither is "
            "defined with facilitation. Where the data allow that, an interval reaches 0 or is "
            "open."
        )
    if len(table) > 1:
        notes.append("Each outcome is that of two species alone, not of the whole community.")
    return [f"Pairs under {model}\n{table_text(shown)}", bullets("Notes on the pairs", notes)]


def _with_interval(row: pd.Series, name: str) -> str:
    estimate, low, high = (row.get(f"{name}{end}", np.nan) for end in ("", " low", " high"))
    if np.isnan(estimate) or np.isnan(low):
        return number(estimate)
    end = "open" if np.isinf(high) else f"{high:.3g}"
    return f"{estimate:.3g} ({low:.3g} to {end})"


def _verdicts(comparison: Comparison | PairwiseComparison, study: Study) -> str:
    scope = "averaged over the models" if len(comparison) > 1 else "in the resamples"
    table = comparison.pairs(**study.resampling)
    if len(table) == 1 and isinstance(comparison, PairwiseComparison):
        (shares,) = comparison.outcome_probabilities(**study.resampling).values()
        shown = [f"{name}: {share:.1%}" for name, share in shares.items() if share >= 0.0005]
        return bullets(f"Outcomes, {scope}", shown)
    sure = table[~table["verdict"].isin([CANNOT_TELL, UNKNOWN])]
    lines = [
        f"{first} and {second}: {row['verdict']} ({row['probability']:.1%})"
        for (first, second), row in sure.iterrows()
    ]
    if len(lines) > _MOST_PAIRS_LISTED:
        kinds = sure["verdict"].where(~sure["verdict"].str.endswith(" wins"), "one winner")
        lines = [f"{kind}: {count} pairs" for kind, count in kinds.value_counts().items()]
        lines.append("Each pair is in the output of --json, and in the report.")
    rest = {
        CANNOT_TELL: "The data cannot tell",
        UNKNOWN: "Unknown, for lack of a coefficient",
    }
    for verdict, words in rest.items():
        if count := int((table["verdict"] == verdict).sum()):
            lines.append(f"{words}: {count} of the {len(table)} pairs.")
    return bullets(
        f"Pairs by themselves: outcomes with a probability of 95% or more, {scope}", lines
    )
