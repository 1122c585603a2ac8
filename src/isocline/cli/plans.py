"""`isocline design`."""

import re
import shlex
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from isocline.cli.studies import as_json, one_study, options_of, save_new, write_new
from isocline.data import analysis_from, describe, describe_text, study_template
from isocline.errors import InputError
from isocline.json_values import standard
from isocline.output.formatting import bullets, joined, titled
from isocline.planning.guesses import Guess
from isocline.planning.plans import Plan, design
from isocline.results.analysis import analyse

SHEET, STUDY = "sheet.csv", "study.toml"
_PICTURES = ("chance.png", "worth.png")
_GOALS = {
    "outcome": "to settle the outcome",
    "parameters": "to pin down the parameters",
    "models": "to tell two models apart",
}
# Of a study's options, those that still apply to the sheet.
_KEPT = (
    "title", "time_unit", "density_unit", "models", "formula", "weights", "error", "noise", "step",
    "interactions", "shrink", "lag", "lag_phase", "resamples", "seed",
)  # fmt: skip


def run(given: Namespace) -> None:
    folder = Path(given.out).expanduser() if given.out else None
    for path in [folder / name for name in (SHEET, STUDY, *_PICTURES)] if folder else ():
        if path.exists():
            raise InputError(f"{path} exists, and is never overwritten. Choose another --out.")
    limits = {"goal": given.goal, "max_density": given.max_density}
    record: dict[str, Any] = {"format": 1}
    if given.guess:
        options, opening = options_of(given), ""
        plan = design(_guess(given), given.cultures, seed=analysis_from(options).seed, **limits)
    else:
        if given.times or given.scatter:
            raise InputError("--times and --scatter go with --guess. A pilot has its own.")
        study = one_study(given)
        options, opening, record = dict(study.options), describe_text(study), describe(study)
        plan = design(
            analyse(study).require_fits().comparison, given.cultures, **limits, **study.resampling
        )
        if study.by:
            note = f"The plan, and any sheet, hold only the chosen level of {study.by}."
            plan = replace(plan, notes=(*plan.notes, note))
    if folder:
        _write(plan, folder, {name: options[name] for name in _KEPT if name in options})
    if given.json:
        print(as_json(record | standard(_record(plan))))
    else:
        print("\n\n".join(filter(None, [opening, joined(_blocks(plan, folder))])))


def _guess(given: Namespace) -> Guess:
    if given.data:
        raise InputError("Give a pilot's data or --guess, not both.")
    models = analysis_from(options_of(given)).models or ("lotka-volterra",)
    if len(models) > 1:
        raise InputError("A guess is of one model. Give --model once.")
    parameters = {}
    for text in given.guess:
        species, _, settings = text.rpartition(":")
        try:
            pairs = [each.rsplit("=", 1) for each in re.split(r",(?![^\[]*\])", settings)]
            parameters[species.strip()] = {name.strip(): float(value) for name, value in pairs}
        except ValueError:
            species = ""
        if not species.strip():
            raise InputError(f"--guess is {text!r}. Write it as in A:r=0.5,K=300,alpha=0.8.")
    choices = {name: getattr(given, name) for name in ("times", "scatter", "per_individual")}
    return Guess(models[0], parameters, **{k: v for k, v in choices.items() if v is not None})


def _write(plan: Plan, folder: Path, options: dict[str, Any]) -> None:
    from isocline import figures  # Matplotlib is slow to import.
    from isocline.notebook.tables import to_csv

    folder.mkdir(parents=True, exist_ok=True)
    write_new(to_csv(plan.sheet()).encode("utf-8-sig"), folder / SHEET)
    write_new(study_template(SHEET, options | plan.options).encode(), folder / STUDY)
    for name, draw in zip(_PICTURES, (figures.chance_curve, figures.worth_map), strict=True):
        save_new(draw(plan), folder / name)


def _record(plan: Plan) -> dict[str, Any]:
    proposed = [
        {"initial": row["initial"].to_dict()}
        | {name: row[name, ""] for name in ("focal", "replicates", "purpose") if name in row}
        for _, row in plan.proposed.iterrows()
    ]
    curve = [
        {"cultures": count} | {name: row[name].to_dict() for name in row.index.unique(0)}
        for count, row in plan.curve.iterrows()
    ]
    return {
        "goal": plan.goal,
        "models": plan.models,
        "proposed": proposed,
        "chance": plan.chance,
        "chance_range": plan.chance_range,
        "curve": curve,
        "plan_notes": plan.notes,
    }


def _blocks(plan: Plan, folder: Path | None) -> list[str]:
    table = plan.proposed.set_axis([name or kind for kind, name in plan.proposed], axis=1)
    if len(plan.cultures.species) > 4:
        starts = plan.proposed["initial"].apply(
            lambda row: ", ".join(f"{name} {x:g}" for name, x in row[row > 0].items()), axis=1
        )
        table = (
            plan.proposed.drop(columns="initial", level=0).droplevel(1, axis=1).assign(start=starts)
        )
    heading = (
        f"The starts of {len(plan.cultures)} further cultures, {_GOALS[plan.goal]} "
        f"({', '.join(plan.models)})"
    )
    curve = plan.curve.dropna(axis=1).round(2)
    notes = ["Those for spread go far from the others, so that a wrong model would show."]
    if "focal" in plan.proposed:
        notes.insert(
            0, "A culture is one focal individual, and its start the neighbours around it."
        )
    highest = plan.worth["initial"].max(axis=None)
    notes.append(f"Starts up to {highest:g} were considered. --max-density sets another limit.")
    if "chance" in curve and plan.goal != "models" and len(plan.cultures.species) > 2:
        notes.append("chance is the share of pairs whose outcome has a probability of 95% or more.")
    elif "chance" in curve:
        sure = "the true model gets" if plan.goal == "models" else "an outcome of a pair gets"
        notes.append(f"chance is how often {sure} a probability of 95% or more.")
    if plan.chance_range and round(plan.chance_range[0], 2) < round(plan.chance_range[1], 2):
        notes.append(
            "It depends on how near a tie the pair is. With {} cultures as planned it is {:.2f} "
            "among closely matched pairs, and {:.2f} among unequal ones.".format(
                len(plan.cultures), *plan.chance_range
            )
        )
    if "error" in curve:
        notes.append("error is that of the parameters, as a share of today's.")
    closing = "For a data sheet and figures, add --out DIR."
    if folder:
        closing = (
            f"Fill in {folder / SHEET}, then run: isocline fit {shlex.quote(str(folder / STUDY))}"
        )
    return [
        titled(heading, table, index=False),
        titled("What more cultures would bring", curve),
        bullets("Notes on the plan", [*notes, *plan.notes]),
        closing,
    ]
