"""Starts that were set by the experimenter, and not measured."""

import numpy as np

from isocline.data.experiment import Array, Culture
from isocline.data.files.table import Table
from isocline.data.options.catalogue import Options
from isocline.data.wording import listing, quoted
from isocline.errors import InputError

# Few instruments measure a density more closely than this share of it.
_PRECISION = 0.03
_CHANCE = 1e-3
_SAMPLE = 500


def known_starts(
    table: Table, cultures: list[Culture], species: tuple[str, ...], options: Options
) -> bool:
    """The option `inoculum`, or without it, whether the starts repeat as no measurement would."""
    if options.get("inoculum") is False:
        return False
    for culture in cultures:
        starts = np.where(culture.times[:, None] == culture.added, culture.counts, 0).sum(axis=0)
        unknown = np.flatnonzero(culture.present & ~(starts > 0))
        if len(unknown) and "inoculum" in options:
            raise InputError(
                f"{table.name}: with --inoculum each population's first count is its known start, "
                f"but {quoted(species[unknown[0]])} has no number above zero at time "
                f"{culture.added[unknown[0]]:g} in {quoted(culture.name)}. Write the amount that "
                "was put in, give --added if it joined later, or leave out --inoculum."
            )
        if len(unknown):
            return False
    if "inoculum" not in options:
        if len(cultures) < 2 or not _set_by_design(cultures[:_SAMPLE]):
            return False
        table.note(
            "The first counts repeat exactly, while later ones do not, so they were taken as known "
            "starts, as with --inoculum. If they were measured like the rest, give --no-inoculum.",
            "inoculum",
        )
    first = min(culture.times[0] for culture in cultures)
    if late := [culture.name for culture in cultures if culture.times[0] > first]:
        table.note(
            f"Warning: {listing(late, 4)} began after time {first:g}. If the row of its start is "
            "missing, a measurement was taken for the known start: add that row.",
            "missing-start",
            "doubt",
        )
    return True


def _set_by_design(cultures: list[Culture]) -> bool:
    populations = [
        culture.counts[culture.counted[:, own], own]
        for culture in cultures
        for own in np.flatnonzero(culture.present)
    ]
    later = np.concatenate([counts[1:] for counts in populations])
    seconds = np.array([counts[1] for counts in populations if len(counts) > 1 and counts[1] > 0])
    if not len(seconds):
        return False
    values, sizes = np.unique([counts[0] for counts in populations], return_counts=True)
    if len(np.unique(seconds)) / len(seconds) <= len(values) / sizes.sum():
        return False
    # The chance that one more measurement of a start would hit a value that is already there.
    step = _resolution(values, later[later > 0])
    variance = 2 * np.where(step == 1, values, (_PRECISION * values) ** 2)
    nearness = np.exp(-((values - values[:, None]) ** 2) / (2 * variance[:, None])).sum(axis=1)
    chance = np.maximum(nearness * step / np.sqrt(2 * np.pi * variance), 0.01)
    telling = (sizes > 1) & (chance < 0.5)
    together = np.sum((sizes - 1) * np.log(chance), where=telling)
    return bool(sizes[telling].sum() >= 0.75 * sizes.sum() and together < np.log(_CHANCE))


def _resolution(values: Array, measured: Array) -> Array:
    """The last digit of these values, if they had been written down as the measurements were."""

    def digits(numbers: Array) -> int:
        shifted = (numbers * 10.0**places for places in range(9))
        whole = (np.isclose(each, each.round(), 1e-12, 0).mean() > 0.9 for each in shifted)
        return next((places for places, enough in enumerate(whole) if enough), 9)

    def magnitude(numbers: Array) -> Array:
        return 10.0 ** np.floor(np.log10(numbers))

    significant = magnitude(values) / 10.0 ** digits(measured / magnitude(measured))
    # Tiny numbers in scientific notation have no last decimal place in common.
    places = digits(measured)
    return np.maximum(significant, 10.0**-places if places < 9 else 0)
