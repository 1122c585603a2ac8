"""`isocline predict`."""

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

from isocline.cli.studies import as_json, one_study
from isocline.data import describe, describe_text, read_like
from isocline.errors import InputError
from isocline.forecasting.predictions import Predictions
from isocline.json_values import standard
from isocline.output.formatting import bullets, joined, number, table_text, wrapped
from isocline.output.wording import PLAIN
from isocline.results.analysis import analyse
from isocline.results.predicting import predict

_MOST_ROWS = 200


def run(given: Namespace) -> None:
    study = one_study(given)
    until: Any = study.options.get("until")
    if given.on is None and until is None:
        raise InputError("Say what to predict: other cultures with --on, or these with --until.")
    on = None if given.on is None else read_like(given.on, study)
    cultures = study.experiment if on is None else on
    fits = analyse(study).require_fits().comparison
    found = predict(fits, on, times=given.times, until=until, **study.resampling)
    if given.plot:
        from isocline.figures import predicted_against_observed  # Matplotlib is slow to import.
        from isocline.figures.saving import save_new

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
        *_blocks(found, f"{cultures.source}, {over}"),
        wrapped(PLAIN.backtest(found.backtest, cultures.units.time)),
        bullets(f"Notes on {cultures.source}", notes),
        bullets(f"Warnings on the fit of {fits.best.name}", fits.best.warnings),
    ]
    print(describe_text(study), joined(blocks), sep="\n\n")


def _blocks(found: Predictions, what: str) -> list[str]:
    table, fates = found.table.dropna(axis=1, how="all"), found.survival.dropna(axis=1, how="all")
    heading = f"Predictions for {what}, with 95% intervals for one new count"
    if len(table) > _MOST_ROWS:
        table = table[table["time"] == table.groupby("culture")["time"].transform("max")]
        heading += ". These are of each culture's last time; --json gives all"
    blocks = [f"{wrapped(heading)}\n{table_text(table, index=False)}"]
    if "probability" in fates:
        if "observed" in fates:
            fates = fates.assign(observed=fates["observed"].map({1: "yes", 0: "no"}))
        heading = "The probability of making up over 1% of the culture at its last time"
        blocks.append(f"{heading}\n{table_text(fates.round(3), index=False)}")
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
