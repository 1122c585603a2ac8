"""Say how a file was understood, as JSON and as text."""

import textwrap
from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np

from isocline.cautions import as_cautions
from isocline.data.experiment import Culture, Experiment, Neighbourhoods, Response
from isocline.data.study import Study
from isocline.data.wording import listing, plural, printable

_CULTURES_SHOWN = 12


def describe(study: Study) -> dict[str, Any]:
    """What `isocline check --json` prints. Every value is standard JSON."""
    experiment, units = study.experiment, study.experiment.units
    return {
        "format": 1,
        **_summary(experiment),
        "layout": study.layout,
        "source": experiment.source,
        "sha256": study.sha256,
        "title": study.title,
        "units": asdict(units) | {"final": units.final or units.density, "differ": units.differ},
        "options": dict(study.options),
        "by": study.by,
        "group": next((name for name, one in study.groups.items() if one is experiment), None),
        "groups": {name: _summary(group) for name, group in study.groups.items()},
    }


def describe_text(study: Study) -> str:
    """What `isocline check` prints."""
    lines = [study.title] if study.title else []
    if not study.groups:
        lines += _lines(study.experiment.source, study.experiment)
    for name, group in study.groups.items():
        lines += _lines(f"{group.source}, {study.by} = {name}", group)
    experiments = list(study.groups.values()) or [study.experiment]
    shared = [note for note in experiments[0].notes if all(note in e.notes for e in experiments)]
    notes = list(shared)
    for name, group in study.groups.items():
        # The group's heading has already said which it is.
        own = (one for one in as_cautions(group.notes) if one not in shared and one.code != "group")
        notes += [f"{name}: {note}" for note in own]
    if assumed := dict.fromkeys(one for each in experiments for one in each.assumptions):
        lines += ["", "Assumed", *(f"  - {sentence}" for sentence in assumed)]
    lines += ["", "Notes"] if notes else []
    for note in notes:
        lines += textwrap.wrap(
            note, 100, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
        )
    return "\n".join(map(printable, lines))


def _summary(experiment: Experiment) -> dict[str, Any]:
    if isinstance(experiment, Response):
        counts, present = experiment.counted.sum(axis=0), experiment.initial > 0
        details: dict[str, Any] = {
            "dt": [float(experiment.dt.min()), float(experiment.dt.max())],
            "standard_errors": experiment.se is not None,
        }
        if bank := experiment.seed_bank:
            details |= {k.replace("surv", "seed_surv"): dict(by) for k, by in vars(bank).items()}
    else:
        counts = np.sum([culture.counted.sum(axis=0) for culture in experiment.cultures], axis=0)
        present = np.array([culture.present for culture in experiment.cultures])
        masks = (each.below for each in experiment.cultures if each.below is not None)
        below = sum((mask.sum(axis=0) for mask in masks), np.zeros(len(experiment.species)))
        details = {
            "removal": experiment.removal,
            "inoculum": experiment.inoculum,
            "transfers": asdict(experiment.transfers) if experiment.transfers else None,
            "under_transfer": experiment.under_transfer and asdict(experiment.under_transfer),
            "resources": list(experiment.resources),
            "shares": experiment.shares,
            "below_limit": dict(zip(experiment.species, map(int, below), strict=True)),
            "series": [_course(culture, experiment.species) for culture in experiment.cultures],
        }
    return {
        "design": experiment.design,
        "species": list(experiment.species),
        "cultures": len(experiment),
        "monocultures": int((present.sum(axis=1) == 1).sum()),
        "observations": dict(zip(experiment.species, map(int, counts), strict=True)),
        **details,
        "blocks": {name: dict(Counter(each.tolist())) for name, each in experiment.blocks.items()},
        "at": {column: each.at for column, each in experiment.covariates.items()},
        "notes": list(experiment.notes),
        "assumptions": list(experiment.assumptions),
    }


def _course(culture: Culture, species: tuple[str, ...]) -> dict[str, Any]:
    times, arrivals = culture.times[[0, -1]].tolist(), zip(species, culture.added, strict=True)
    added = {name: float(time) for name, time in arrivals if np.isfinite(time)}
    return {"name": culture.name, "censuses": len(culture.times), "times": times, "added": added}


def _neighbourhood_lines(heading: str, data: Neighbourhoods) -> list[str]:
    sizes = data.counted.sum(axis=0)
    focal = ", ".join(f"{name} {size:,}" for name, size in zip(data.measured, sizes, strict=False))
    lines = [
        f"{heading}: neighbourhoods of {plural(len(data), 'focal individual')}",
        *textwrap.wrap(f"Focal: {focal}", 100, initial_indent="  ", subsequent_indent="    "),
        f"  With no neighbour: {np.sum(~data.neighbours.any(axis=1)):,}; "
        f"with an outcome of 0: {np.sum(data.fitness == 0):,}",
    ]
    if others := data.species[len(data.measured) :]:
        lines.append(f"  Only as neighbours: {', '.join(others)}")
    return lines


def _regime(summary: dict[str, Any]) -> list[str]:
    """What is known of a series besides its counts."""
    lines = ["  Starts: known, not measured"] if summary["inoculum"] else []
    if transfers := summary["transfers"]:
        lines.append("  Transfers: every {every:g}, carrying over {fraction:g}".format(**transfers))
    if summary["shares"]:
        lines.append("  Counts are shares, with no total")
    if below := [f"{name} {size:,}" for name, size in summary["below_limit"].items() if size]:
        lines.append(f"  Below the detection limit: {', '.join(below)}")
    return lines


def _lines(heading: str, experiment: Experiment) -> list[str]:
    if isinstance(experiment, Neighbourhoods):
        return _neighbourhood_lines(heading, experiment)
    summary, units = _summary(experiment), experiment.units
    design = "a response experiment" if isinstance(experiment, Response) else "a series"
    counts = ", ".join(f"{name} {count:,}" for name, count in summary["observations"].items())
    outcome = f"; outcome: {units.final}" if units.differ else ""
    lines = [
        f"{heading}: {design}, {plural(len(experiment), 'culture')} of "
        + ", ".join(experiment.species),
        f"  Monocultures: {summary['monocultures']:,}; "
        f"mixtures: {len(experiment) - summary['monocultures']:,}",
        f"  Counts used: {counts}",
        f"  Unit of time: {units.time}; of density: {units.density}{outcome}",
    ]
    for column, sizes in summary["blocks"].items():
        shown = (f"{label} ({plural(size, 'culture')})" for label, size in sizes.items())
        lines.append(f"  Blocks in {column}: {listing(shown, 6, quote=False)}")
    if isinstance(experiment, Response):
        span = " to ".join(f"{dt:g}" for dt in dict.fromkeys(summary["dt"]))
        errors = "given" if summary["standard_errors"] else "not given"
        return [*lines, f"  Time between counts: {span}; standard errors: {errors}"]
    lines += _regime(summary)
    for culture in summary["series"][:_CULTURES_SHOWN]:
        start, end = culture["times"]
        members = ", ".join(
            name + (f" (from {time:g})" if time > start else "")
            for name, time in culture["added"].items()
        )
        lines.append(
            f"  {culture['name']}: {culture['censuses']:,} censuses from {start:g} to {end:g} "
            f"of {members}"
        )
    if len(experiment) > _CULTURES_SHOWN:
        lines.append(f"  and {len(experiment) - _CULTURES_SHOWN:,} more")
    return lines
