"""What an experiment counted, and what it therefore cannot tell."""

import numpy as np

from isocline.data.experiment import Culture, Mask, Response, Series, is_additive
from isocline.data.files.table import Table
from isocline.data.layout import Layout
from isocline.data.vocabulary import is_turbidity
from isocline.data.wording import flag, listing, match, quoted

# From this many censuses without a sighting, a late arrival is the likelier story.
_LONG_WAIT = 4
# No medium in a well or a cuvette reads less than this optical density.
_LEAST_BLANK = 0.03


def note_design(table: Table, experiment: Response) -> None:
    counted: Mask = experiment.counted
    for index, name in enumerate(experiment.species[:20]):
        initial = experiment.initial[counted[:, index]]
        if len(initial) == 0:
            table.note(
                f"{quoted(name)} was present but never counted, so only its effect on others is "
                "fitted. If it is no competitor, list the species with --initial and --final.",
                "competitor-only",
            )
            continue
        met = initial.max(axis=0) > 0
        others = [other for other, there in zip(experiment.species, met, strict=True) if there]
        if len(others) == 1 and len(experiment.species) > 1:
            table.note(f"Warning: {quoted(name)} never had a competitor.", "no-competitor")
        elif len(others) > 1 and not is_additive(experiment):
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
        if doubtful := wait >= _LONG_WAIT and not match(name, table.options.get("added", {})):
            note = f"Warning: {note} That is {wait} censuses unseen, which can distort the fit."
        if len({each.times[unseen] for unseen, each in found}) > 1:
            remedy = f"{flag('added', f'{name}=first')} for its first sighting in each culture,"
        else:
            remedy = flag("added", f"{name}={time}")
        note += f" If it was added later, give {remedy} or the true time."
        table.note(note, "late-start", "doubt" if doubtful else "note")


def note_blank(table: Table, layout: Layout, series: Series) -> None:
    """Growth is fastest when rare. An optical density that speeds up may hold the medium's own."""
    columns = list(filter(is_turbidity, (*layout.counts, layout.total)))
    if "blank" in table.options or not columns:
        return
    speeds_up = []
    for culture in series.cultures:
        highest = np.maximum.accumulate(np.nansum(culture.counts, axis=1))
        first, second = np.diff(np.interp(highest[0] * 1.5 ** np.arange(3), highest, culture.times))
        speeds_up.append(_LEAST_BLANK < highest[0] < highest[-1] / 1.5**2 and first > 1.3 * second)
    if np.mean(speeds_up) >= 0.5:
        table.doubt(
            f"{listing(columns, 3)} starts high and gathers speed, as when the medium's "
            "own reading is left in. Give that with --blank X, or --blank 0 if it was subtracted.",
            "blank-left-in",
        )
