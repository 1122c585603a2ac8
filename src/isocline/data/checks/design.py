"""What an experiment counted, and what it therefore cannot tell."""

import numpy as np

from isocline.data.experiment import Culture, Mask, Response
from isocline.data.files.table import Table
from isocline.data.wording import flag, listing, quoted

# From this many censuses without a sighting, a late arrival is the likelier story.
_LONG_WAIT = 4


def note_design(table: Table, experiment: Response) -> None:
    counted: Mask = experiment.counted
    for index, name in enumerate(experiment.species[:20]):
        initial = experiment.initial[counted[:, index]]
        if len(initial) == 0:
            table.note(
                f"{quoted(name)} was present but never counted, so it was read as a competitor "
                "only: its effect can be estimated, but not its own growth.",
                "competitor-only",
            )
            continue
        met = initial.max(axis=0) > 0
        others = [other for other, there in zip(experiment.species, met, strict=True) if there]
        if len(others) == 1 and len(experiment.species) > 1:
            table.note(
                f"Warning: {quoted(name)} was never counted with a competitor.", "no-competitor"
            )
        elif len(others) > 1:
            scaled = initial[:, met] / initial[:, met].max(axis=0)
            spread = np.linalg.svd(scaled - scaled.mean(axis=0), compute_uv=False)
            if (spread > 1e-6).sum() < len(others):
                table.note(
                    f"Warning: where {quoted(name)} was counted, the initial densities of "
                    f"{listing(others, 8)} never vary independently (a fixed total, ratio or "
                    "density), so their effects cannot be told apart.",
                    "confounded-densities",
                )


def note_late_starts(table: Table, cultures: list[Culture], species: tuple[str, ...]) -> None:
    waits: dict[int, list[tuple[int, Culture]]] = {}
    for culture in cultures:
        if (culture.counts[0] > 0).all():
            continue
        seen = (culture.counts > 0).argmax(axis=0)
        for column in np.flatnonzero((seen > 0) & (culture.added == culture.times[0])).tolist():
            waits.setdefault(column, []).append((int(seen[column]), culture))
    for column, found in sorted(waits.items()):
        wait, culture = max(found, key=lambda pair: pair[0])
        name, time = species[column], f"{culture.times[wait]:.10g}"
        place = f" in {quoted(culture.name)}" if len(cultures) > 1 else ""
        place += f" (and late in {len(found) - 1:,} more)" if len(found) > 1 else ""
        note = (
            f"{quoted(name)} is zero or uncounted until time {time}{place}, and was taken to be "
            "present from the first census."
        )
        if wait >= _LONG_WAIT:
            note = f"Warning: {note} That is {wait} censuses unseen, which can distort the fit."
        if len({each.times[unseen] for unseen, each in found}) > 1:
            remedy = f"{flag('added', f'{name}=first')} for its first sighting in each culture,"
        else:
            remedy = flag("added", f"{name}={time}")
        table.note(f"{note} If it was added later, give {remedy} or the true time.", "late-start")
