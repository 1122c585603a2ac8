"""What was done to a series, as its counts show it: serial transfer, and starts that were set."""

import numpy as np
import pandas as pd

from isocline.data.checks.sawtooth import UNSTATED, estimated_transfers, falls_in_words
from isocline.data.experiment import Array, Culture, Series, Transfers
from isocline.data.files.table import Table
from isocline.data.hints import Hint, Question
from isocline.data.reshape.transfers import at_transfer, counted_twice
from isocline.data.wording import listing

# Few instruments measure a density more closely than this share of it.
_PRECISION = 0.03
_CHANCE = 1e-3
_SAMPLE = 500


def transfer_hints(records: pd.DataFrame) -> list[Hint]:
    """For times that repeat at a regular interval, each time with a like fall in the counts."""
    after, ratios = counted_twice(records, by_size=True)
    times = np.unique(records["time"][after])
    if not len(times) or times[0] <= records["time"].min() or not ratios.quantile(0.9) < 0.7:
        return []
    every, fraction = float(np.diff(times, prepend=0).min()), float(f"{ratios.median():.2g}")
    if not (every > 0 and fraction > 0 and at_transfer(times, every).all()):
        return []
    case = "If these are counts before and after a transfer (correct the fraction, an estimate)"
    return [Hint(case, transfer_every=float(f"{every:.10g}"), transfer_fraction=fraction)]


def _ask_about_first_transfer(
    table: Table, cultures: tuple[Culture, ...], transfers: Transfers
) -> None:
    """A culture that starts as dense as it ends each cycle was probably counted undiluted."""
    ratios = []
    for culture in cultures:
        totals = np.nansum(culture.counts, axis=1)
        ends = totals[at_transfer(culture.times, transfers.every) & (totals > 0)]
        if culture.times[0] == 0 and len(ends):
            ratios.append(totals[0] / ends.max())
    if ratios and transfers.fraction <= 0.2 and np.median(ratios) > 0.5:
        raise Question(
            f"{table.name}: the cultures are about as dense at time 0 as just before each "
            "transfer. Were they diluted at time 0 too, after that count? Answer with "
            "--transfer-at-start or --no-transfer-at-start.",
            Hint("If the count at time 0 comes before a transfer", transfer_at_start=True),
            Hint("If they really started so dense", transfer_at_start=False),
        )


def ask_about_transfers(table: Table, series: Series) -> None:
    options = table.options
    if options.get("transfers") is False or series.shares:
        return
    if series.transfers:
        if "transfer_at_start" not in options:
            _ask_about_first_transfer(table, series.cultures, series.transfers)
    elif not options.keys() & {"dilution", "removal"} and (regular := estimated_transfers(series)):
        raise Question(
            f"{table.name}: {falls_in_words(series)} {UNSTATED}",
            Hint(
                "If they were transferred (correct the fraction, which is a rough estimate)",
                transfer_every=regular.every,
                transfer_fraction=regular.fraction,
            ),
            Hint("If they fell by themselves", transfers=False),
        )


def known_starts(table: Table, cultures: list[Culture]) -> bool:
    """The option `inoculum`, or without it, whether the starts repeat as no measurement would.

    Either way, a population with no first count above zero has a start that must be fitted.
    """
    if table.options.get("inoculum") is False:
        return False
    if "inoculum" not in table.options:
        if len(cultures) < 2 or not _set_by_design(cultures[:_SAMPLE]):
            return False
        table.note(
            "The first counts repeat exactly, while later ones do not, so they were taken as known "
            "starts, as with --inoculum. If they were measured like the rest, give --no-inoculum.",
            "inoculum",
        )
    first = min(culture.times[0] for culture in cultures)
    if late := [culture.name for culture in cultures if culture.times[0] > first]:
        table.doubt(
            f"{listing(late, 4)} began after time {first:g}. If the row of its start is "
            "missing, a measurement was taken for the known start: add that row.",
            "missing-start",
        )
    return True


def _set_by_design(cultures: list[Culture]) -> bool:
    populations = [
        culture.counts[culture.counted[:, own], own]
        for culture in cultures
        for own in np.flatnonzero(culture.present)
        if (culture.counts[culture.times == culture.added[own], own] > 0).any()
    ]
    total = sum(culture.present.sum() for culture in cultures)
    seconds = np.array([counts[1] for counts in populations if len(counts) > 1 and counts[1] > 0])
    if not len(seconds):
        return False
    values, sizes = np.unique([counts[0] for counts in populations], return_counts=True)
    if len(np.unique(seconds)) / len(seconds) <= len(values) / sizes.sum():
        return False
    # The chance that one more measurement of a start would hit a value that is already there.
    later = np.concatenate([counts[1:] for counts in populations])
    step = _resolution(values, later[later > 0])
    variance = 2 * np.where(step == 1, values, (_PRECISION * values) ** 2)
    nearness = np.exp(-((values - values[:, None]) ** 2) / (2 * variance[:, None])).sum(axis=1)
    chance = np.maximum(nearness * step / np.sqrt(2 * np.pi * variance), 0.01)
    telling = (sizes > 1) & (chance < 0.5)
    together = np.sum((sizes - 1) * np.log(chance), where=telling)
    return bool(sizes[telling].sum() >= 0.75 * total and together < np.log(_CHANCE))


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
