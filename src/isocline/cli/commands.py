"""What each command does."""

import shlex
import sys
from argparse import Namespace
from pathlib import Path

from isocline.cli.studies import as_json, options_of
from isocline.data import describe, describe_text
from isocline.data.prepared import NOTEBOOK
from isocline.models.catalogue import BUILT_IN
from isocline.output.answer import answer_text
from isocline.output.details import details_text
from isocline.output.records import results_record
from isocline.replication import load_study
from isocline.results.analysis import analyse, models_for


def report(given: Namespace) -> int:
    from isocline.report import ReportFailed, build_report  # Jupyter is slow to import.

    try:
        print(build_report(given.data, given.out, options_of(given), notebooks=given.notebooks))
    except ReportFailed as failure:
        print(f"isocline: {failure}", file=sys.stderr)
        return 1
    return 0


def new(given: Namespace) -> None:
    from isocline.report import new_project

    study_file = new_project(given.directory, given.data, options_of(given), prepare=given.prepare)
    if (notebook := study_file.with_name(NOTEBOOK)).exists():
        print(f"Start with {notebook}, which reshapes the table and then writes the chapters.")
    print(_next_steps(study_file))


def check(given: Namespace) -> None:
    study = load_study(given.data, **options_of(given))
    models_for(study)
    if given.plot:
        from isocline.figures.reading import as_read  # Matplotlib is slow to import.
        from isocline.figures.saving import save_new

        save_new(as_read(study), Path(given.plot).expanduser())
    print(as_json(describe(study)) if given.json else describe_text(study))


def fit(given: Namespace) -> None:
    results = analyse(load_study(given.data, **options_of(given))).require_fits()
    if given.json:
        print(as_json(results_record(results)))
    elif results.study.options.get("details"):
        print(answer_text(results, closing_line=""), details_text(results), sep="\n\n")
    else:
        print(answer_text(results))


def models(given: Namespace) -> None:
    if not given.json:
        print(_catalogue_text())
        return
    fields = ("name", "aliases", "kind", "formula", "parameters", "description", "meanings")
    listed = [{field: getattr(model, field) for field in fields} for model in BUILT_IN]
    print(as_json({"format": 1, "models": listed}))


def _catalogue_text() -> str:
    lines = [
        "N is a species' own density and M its competitor's. A flow gives dN/dt / N.",
        "A map gives the factor by which one generation multiplies N.",
    ]
    for model in BUILT_IN:
        names = ", ".join([model.name, *model.aliases])
        lines += ["", f"{names} ({model.kind})", f"  {model.formula}", f"  {model.description}"]
    return "\n".join(lines)


def _next_steps(study_file: Path) -> str:
    folder, study = shlex.quote(str(study_file.parent)), shlex.quote(str(study_file))
    out = shlex.quote(str(study_file.parent / "report"))
    return "\n".join(
        [
            f"Wrote the notebooks and {study_file}. Next:",
            f"  jupyter lab {folder}",
            f"  isocline report {study} --out {out}",
        ]
    )
