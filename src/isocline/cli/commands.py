"""What each command does."""

import shlex
import sys
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

from isocline.cli.studies import advice, as_json, one_study, options_of, save_new
from isocline.data import describe, describe_text, read_like
from isocline.data.prepared import NOTEBOOK
from isocline.errors import InputError
from isocline.forecasting.predictions import Predictions
from isocline.inference.resampling.joint import MOST_ROWS_REFITTED
from isocline.json_values import standard
from isocline.models.catalogue import BUILT_IN
from isocline.output.answer import answer_text
from isocline.output.details import details_text
from isocline.output.formatting import bullets, joined, number, titled, wrapped
from isocline.output.records import results_record
from isocline.output.wording import PLAIN
from isocline.processes import forking
from isocline.replication import load_study
from isocline.results import predicting
from isocline.results.analysis import analyse, models_for

_MOST_ROWS = 200


def report(given: Namespace) -> int:
    from isocline.report import ReportFailed, build_report  # Jupyter is slow to import.

    if given.owns_process:
        # jsonschema would take seconds to build this parser, for a format that no notebook has.
        sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    try:
        print(build_report(given.data, given.out, options_of(given), notebooks=given.notebooks))
    except ReportFailed as failure:
        print(f"isocline: {failure}", file=sys.stderr)
        return 1
    return 0


def new(given: Namespace) -> None:
    from isocline.report import new_project

    study_file = new_project(given.directory, given.data, options_of(given), prepare=given.prepare)
    folder, out = study_file.parent, study_file.with_name("report")
    opening = f"Wrote the notebooks and {study_file}. Next:"
    if (notebook := study_file.with_name(NOTEBOOK)).exists():
        opening = (
            f"Start with {notebook}, which reshapes the table and then writes the chapters. Open "
            "it with the first command. Once it has run, the second makes the report:"
        )
    print(opening)
    print(" ", shlex.join(["jupyter", "lab", str(folder)]))
    print(" ", shlex.join(["isocline", "report", str(study_file), "--out", str(out)]))


def check(given: Namespace) -> None:
    study = load_study(given.data, **options_of(given))
    models_for(study)
    if given.plot:
        from isocline.figures.reading import as_read  # Matplotlib is slow to import.

        save_new(as_read(study), Path(given.plot).expanduser())
    print(as_json(describe(study)) if given.json else describe_text(study) + advice(study))


def fit(given: Namespace) -> None:
    study = load_study(given.data, **options_of(given))
    # A long table keeps the cores busy by itself, and two processes would double its memory.
    with forking(given.owns_process and len(study.experiment) <= MOST_ROWS_REFITTED):
        results = analyse(study).require_fits()
        if given.json:
            print(as_json(results_record(results)))
        elif study.options.get("details"):
            print(answer_text(results, closing_line=""), details_text(results), sep="\n\n")
        else:
            print(answer_text(results))


def predict(given: Namespace) -> None:
    study = one_study(given)
    until: Any = study.options.get("until")
    if given.on is None and until is None:
        raise InputError("Say what to predict: other cultures with --on, or these with --until.")
    on = None if given.on is None else read_like(given.on, study)
    cultures = study.experiment if on is None else on
    fits = analyse(study).require_fits().comparison
    found = predicting.predict(fits, on, times=given.times, until=until, **study.resampling)
    if given.plot:
        from isocline.figures import predicted_against_observed  # Matplotlib is slow to import.

        save_new(predicted_against_observed(found, cultures.units), Path(given.plot).expanduser())
    notes = [*(on.notes if on else ()), *found.notes]
    if given.json:
        record: dict[str, Any] = {
            "models": fits.support,
            "predictions": found.table.to_dict("records"),
            "survival": found.survival.to_dict("records"),
            "score": found.score() or None,
            "backtest": found.backtest and asdict(found.backtest),
            "prediction_notes": notes,
            "warnings": fits.best.warnings,
        }
        print(as_json(describe(study) | standard(record)))
        return
    over = f"under {fits.best.name}" if len(fits) == 1 else "averaged over the models"
    blocks = [
        *_prediction_blocks(found, f"{cultures.source}, {over}"),
        wrapped(PLAIN.backtest(found.backtest, cultures.units.time)),
        bullets(f"Notes on {cultures.source}", notes),
        bullets(f"Warnings on the fit of {fits.best.name}", fits.best.warnings),
    ]
    print(describe_text(study), joined(blocks), sep="\n\n")


def _prediction_blocks(found: Predictions, what: str) -> list[str]:
    table, fates = found.table.dropna(axis=1, how="all"), found.survival.dropna(axis=1, how="all")
    heading = f"Predictions for {what}, with 95% intervals for one new count"
    if len(table) > _MOST_ROWS:
        table = table[table["time"] == table.groupby("culture")["time"].transform("max")]
        heading += ". These are of each culture's last time; --json gives all"
    blocks = [titled(heading, table, index=False)]
    if "probability" in fates:
        if "observed" in fates:
            fates = fates.assign(observed=fates["observed"].map({1: "yes", 0: "no"}))
        heading = "The probability of making up over 1% of the culture at its last time"
        blocks.append(titled(heading, fates.round(3), index=False))
    if score := found.score():
        naive = score["baseline"]
        lines = [
            f"correlation {number(round(score['correlation'], 3))}, where each species' mean gets "
            f"{number(round(naive['correlation'], 3))}",
            f"root-mean-square error {number(score['rmse'])}, against {number(naive['rmse'])}",
            f"within the intervals: {score['coverage']:.1%}",
        ]
        if score["survival"] >= 0:
            always = found.survival.dropna()["observed"].mean()
            lines.append(
                f"survival called rightly: {score['survival']:.1%}, where 'all survive' would get "
                f"{always:.1%}"
            )
        blocks.append(bullets(f"Against the {score['counts']:,} later counts", lines))
    return blocks


def models(given: Namespace) -> None:
    if given.json:
        fields = ("name", "aliases", "kind", "formula", "parameters", "description", "meanings")
        listed = [{field: getattr(model, field) for field in fields} for model in BUILT_IN]
        print(as_json({"format": 1, "models": listed}))
        return
    print("N is a species' own density and M its competitor's. A flow gives dN/dt / N.")
    print("A map gives the factor by which one generation multiplies N.")
    for model in BUILT_IN:
        names = ", ".join([model.name, *model.aliases])
        print(f"\n{names} ({model.kind})\n  {model.formula}\n  {model.description}")
