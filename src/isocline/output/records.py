"""Results as standard JSON, format 1. Keys may be added, but none is removed or changed."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd

from isocline.data import Study, describe
from isocline.estimators.quantities import CARROLL, PAIR
from isocline.inference.bootstrap import Bootstrap
from isocline.inference.pairs import DEFINITIONS, INVASIONS, pair_table
from isocline.json_values import interval_record, standard
from isocline.judging.verdict import Verdict
from isocline.output.particulars import Record, extend_comparison, extend_fit
from isocline.policy import NEGLIGIBLE
from isocline.processes import shared_out
from isocline.results.analysis import Results
from isocline.results.comparison import Ranking
from isocline.results.gradients import Gradients
from isocline.results.groups import Groups
from isocline.results.result import Result

_AS_THEY_ARE = (
    "name",
    "error",
    "converged",
    "objective",
    "log_likelihood",
    "aicc",
    "outcome",
    "warnings",
)


def results_record(results: Results) -> Record:
    """What `isocline fit --json` prints."""
    study, record = results.study, describe(results.study)
    for name, comparison in results.comparisons.items():
        own = record["groups"][name] if results.groups else record
        own |= _comparison(comparison, study)
        if name in results.gradients:
            own["covariates"] = _covariates(results.gradients[name], study)
    if results.groups:
        # No fit is of all the rows, so none stands where it could be taken for one.
        record |= verdict_record(results.verdict)
        record |= {"fits": [], "comparison": _groups(results.groups, study)}
    return standard(record)


def verdict_record(verdict: Verdict) -> Record:
    record: Record = {
        "verdict": {key: getattr(verdict, key) for key in ("outcome", "probability", "standing")},
        "cautions": [
            {"code": c.code, "text": str(c), "effect": c.effect} for c in verdict.cautions
        ],
        "assumptions": verdict.assumptions,
    }
    if verdict.outcome_probabilities:
        record["outcome_probabilities"] = verdict.outcome_probabilities
    if verdict.pairs:
        record["pairs"] = [
            {
                "species": pair,
                "verdict": each.word,
                "outcome_probabilities": each.outcome_probabilities,
            }
            for pair, each in verdict.pairs.items()
        ]
    if verdict.observed:
        record["observed"] = list(map(asdict, verdict.observed))
        record["backtest"] = verdict.backtest and asdict(verdict.backtest)
    if verdict.persistence is not None:
        record["persistence"] = verdict.persistence.rename(columns={"is lost": "lost"}).to_dict(
            "index"
        )
    return record


def _comparison(comparison: Ranking, study: Study) -> Record:
    resamples, seed = study.analysis.resamples, study.analysis.seed
    tasks: list[Callable[[], Any]] = [partial(comparison.verdict, resamples, seed=seed)]
    tasks += [partial(_fit, fit, comparison, study) for fit in comparison.fits]
    verdict, *fits = shared_out(tasks, "Resampling and checking models")
    for fit, own in zip(comparison.fits, fits, strict=True):
        if "outcome_probabilities" in own and comparison.support[fit.name] >= NEGLIGIBLE:
            drawn = comparison.draws(fit, **study.resampling)
            shares = drawn.outcome_probabilities()
            own["posterior"] = {"method": drawn.method, "outcome_probabilities": shares}
    record: Record = {
        **verdict_record(verdict),
        "fits": fits,
        "not_fitted": comparison.failures,
        "ranking_notes": comparison.notes(resamples, seed=seed),
    }
    if verdict.outcome_probabilities:
        # An outcome that only a model without weight predicts is listed too.
        others = (each.get("outcome_probabilities", ()) for each in record["fits"])
        absent = {
            key: 0.0 for each in others for key in each if key not in verdict.outcome_probabilities
        }
        record["outcome_probabilities"] = verdict.outcome_probabilities | absent
        record["averaged"] = {}
        for (name, quantity), row in comparison.intervals(**study.resampling).iterrows():
            entry = {"estimate": row["estimate"], **interval_record(row)}
            record["averaged"].setdefault(quantity.replace(" ", "_"), {})[name] = entry
    if comparison.fits:
        extend_comparison(comparison.best, record, study)
    return record


def _covariates(gradients: Gradients, study: Study) -> Record:
    record: Record = {}
    for name, covariate in gradients.covariates.items():
        tests = gradients.tests().loc[name].rename(columns={"residual df": "residual_df"})
        record[name] = {"at": covariate.at, "tests": tests.reset_index().to_dict("records")}
        if study.analysis.resamples != 0:
            record[name]["estimates"] = gradients.estimates(name).reset_index().to_dict("records")
            record[name]["gradient"] = [
                {"species": who, "value": value, "outcome_probabilities": row[row > 0].to_dict()}
                for (who, value), row in gradients.outcome_probabilities(name).iterrows()
            ]
    return record


def _groups(groups: Groups, study: Study) -> Record:
    return {
        "model": next((fit.name for fit in groups.fits.values()), None),
        "test": groups.test(),
        "differences": []
        if study.analysis.resamples == 0
        else groups.differences().to_dict("records"),
    }


def _fit(fit: Result, comparison: Ranking, study: Study) -> Record:
    count = comparison.resamples_for(fit, study.analysis.resamples)
    draws = None if count == 0 else fit.bootstrap(count, seed=study.analysis.seed)
    intervals = draws.intervals().to_dict("index") if draws else {}
    record: Record = {"model": fit.model.name}
    record |= {key: getattr(fit.model, key) for key in ("aliases", "formula", "kind")}
    record |= {key: getattr(fit, key) for key in _AS_THEY_ARE}
    record |= {"parameters": {name: {} for name in fit.species}, "derived": {}}
    for key, row in fit.parameters.iterrows():
        entry = {"estimate": row["estimate"], "se": row.get("se")}
        record["parameters"][key[0]][key[1]] = entry | interval_record(intervals.get(key))
    for (name, quantity), values in fit.derived.items():
        entry = {"estimate": values[0], **interval_record(intervals.get((name, quantity)))}
        place = record["derived"].setdefault(quantity.replace(" ", "_"), {})
        place.update(entry | {"definition": CARROLL[quantity]} if name == PAIR else {name: entry})
    if fit.pair_places and not fit.implausible and (len(fit.species) == 2 or fit.lag is None):
        record["pairs"] = [
            _pair(pair, row, draws) for pair, row in pair_table(fit, draws).iterrows()
        ]
    if draws:
        record["bootstrap"] = {
            "resamples": len(draws),
            "method": draws.method,
            "failed": draws.failed,
            "notes": draws.notes,
        }
        if fit.outcome:
            record["outcome_probabilities"] = draws.outcome_probabilities()
    extend_fit(fit, record, study)
    return record | {
        "weight": comparison.weights[fit.name],
        "support": comparison.support[fit.name],
    }


def _pair(pair: tuple[str, str], row: pd.Series, draws: Bootstrap | None) -> Record:
    record = {"species": pair, **{key: row[key] for key in ("known", "outcome", "fluctuates")}}
    if draws and draws.enough:
        record["outcome_probabilities"] = draws.pair_shares[pair]
    record["invasion_rate"] = {
        name: _quantity(row, column) for name, column in zip(pair, INVASIONS, strict=True)
    }
    for name in (name for name in DEFINITIONS if name in row):
        record[name.replace(" ", "_")] = _quantity(row, name) | {"definition": DEFINITIONS[name]}
    return record


def _quantity(row: pd.Series, name: str) -> Record:
    ends = {
        end: row[f"{name} {end}"] for end in ("low", "high", "exists") if f"{name} {end}" in row
    }
    return {"estimate": row[name], **interval_record(ends or None)}
