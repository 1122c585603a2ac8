"""What only one estimator has to show, as text and as JSON. An estimator needs no entry here."""

from collections.abc import Iterator
from dataclasses import replace
from functools import singledispatch
from typing import Any

from isocline.data import Neighbourhoods, Study
from isocline.output.formatting import bullets, titled, wrapped
from isocline.results.fit import Fit
from isocline.results.pairwise_fit import PairwiseFit
from isocline.results.result import Result
from isocline.results.share_fit import ShareFit

Record = dict[str, Any]


@singledispatch
def further_text(fit: Result) -> Iterator[str]:
    """Blocks that follow the estimates in `--details`."""
    return iter(())


@singledispatch
def extend_fit(fit: Result, record: Record, study: Study) -> None:
    """Add to the JSON of a fit."""


@singledispatch
def extend_comparison(best: Result, record: Record, study: Study) -> None:
    """Add to the JSON of the comparison that it leads."""


@further_text.register
def _(fit: Fit) -> Iterator[str]:
    yield wrapped(f"R² is {fit.r2_meaning}.")
    equilibria = [
        ", ".join(f"{name} {density:.4g}" for name, density in each.densities.items())
        + (" (stable)" if each.stable else " (unstable)")
        for each in fit.equilibria()
    ]
    yield bullets("Equilibria", equilibria)
    if fit.outcome and fit.ensemble.transfers:
        yield wrapped(
            "The carrying capacity is that of a batch left alone. The equilibrium is just before a "
            "transfer, and invasion rates are net of the dilution."
        )
    yield f"Under {fit.name} the populations fluctuate, and never settle." * fit.fluctuates


@extend_fit.register
def _(fit: Fit, record: Record, study: Study) -> None:
    for key in ("step", "noise", "r2", "r2_meaning", "fluctuates", "implausible"):
        record[key] = getattr(fit, key)
    record["equilibria"] = [
        {
            "densities": each.densities,
            "stable": each.stable,
            "eigenvalues": [[value.real, value.imag] for value in each.eigenvalues],
        }
        for each in fit.equilibria()
    ]
    record["objective_by_species"] = {", ".join(part.species): part.objective for part in fit.parts}
    record["details"] = fit.details()
    if fit.outcome and (study.observed.carrying_capacity or study.observed.equilibrium):
        record["total_error"] = fit.total_error(study.observed)


@further_text.register
def _(fit: PairwiseFit) -> Iterator[str]:
    if isinstance(fit.experiment, Neighbourhoods):
        yield "N and M count neighbours, so lambda is the output of an individual alone."
    if (table := fit.structures()).empty:
        yield "There are too few outcomes to compare no, one common and pairwise coefficients."
        return
    heading = (
        f"How many coefficients do the data need? The held-out error is over "
        f"{table['outcomes'].iloc[0]:,} outcomes, each predicted by a fit without it, in standard "
        "deviations. Lower is better"
    )
    hidden = ["outcomes"] + ["unpredictable"] * (not table["unpredictable"].any())
    yield titled(heading, table.drop(columns=hidden).round({"parameters": 1, "ΔAICc": 1}))


@extend_fit.register
def _(fit: PairwiseFit, record: Record, study: Study) -> None:
    for own, name in enumerate(fit.species):
        for other, count in enumerate(fit.meetings.iloc[own]):
            entry = record["parameters"][name][fit.coefficient_name(own, other)]
            entry |= {"known": fit.known[own, other], "meetings": count}
    named = {fit.species[own]: each for own, each in fit.regressions.items()}
    record["objective_by_species"] = {name: each.solution.objective for name, each in named.items()}
    record["details"] = {
        "not_fitted": fit.unfitted,
        "blocks": {name: each.block_spreads for name, each in named.items()},
        "log_likelihood": {name: each.solution.log_likelihood for name, each in named.items()},
    }
    if len(record.setdefault("pairs", [])) == 1:
        record["fluctuates"] = record["pairs"][0]["fluctuates"]


@extend_comparison.register
def _(best: PairwiseFit, record: Record, study: Study) -> None:
    names = {"ΔAICc": "delta_aicc", "held-out error": "held_out_error"}
    record["structures"] = best.structures().rename(columns=names).reset_index().to_dict("records")
    if study.analysis.resamples != 0:
        record.setdefault("pairs", [])


@extend_comparison.register
def _(best: ShareFit, record: Record, study: Study) -> None:
    """No model of densities was fitted, so none stands among the fits."""
    rates = replace(best, **study.resampling).intervals().reset_index().to_dict("records")
    record |= {"fits": [], "from_shares": rates, "warnings": best.warnings}
