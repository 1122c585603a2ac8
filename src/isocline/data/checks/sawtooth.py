"""The sudden, regular falls by which serial transfer shows in the counts."""

import numpy as np
from scipy.special import expit, logit

from isocline.data.experiment import Array, Culture, Series, Transfers
from isocline.data.files.table import Table
from isocline.data.reshape.regimes import OPTIONS_IN_WORDS

# A pattern that a whole experiment shares shows in this many of its cultures.
_SAMPLE = 200
# Fewer falls than this, over all cultures, could be accidents.
_FEWEST = 3
# The regrowth after a fall gives the fraction carried over to within this factor.
_ROUGH = 3
UNSTATED = (
    "Were the cultures transferred or diluted then? Fitted as undisturbed growth, they would "
    f"give wrong rates and capacities. Give {OPTIONS_IN_WORDS}, or --no-transfers."
)


def check_transfers(table: Table, series: Series) -> None:
    if table.options.get("transfers") is False or series.shares or not (found := _teeth(series)):
        return
    falls, seen = np.vstack(found), falls_in_words(series)
    if not series.transfers:
        table.doubt(
            f"{seen} {UNSTATED} If the transfers were irregular, make each period between "
            "them a culture of its own.",
            "unstated-transfers",
        )
        return
    every, fraction = series.transfers.every, series.transfers.fraction
    explained = _explained(falls, every)
    if explained.mean() < 0.5:
        table.note(
            f"Warning: {seen} Those are not the times of the transfers, so the results will be "
            "wrong. Check --transfer-every, count time from a transfer, and give a count made "
            "just after a transfer a slightly later time.",
            "transfer-times",
            "withhold",
        )
        return
    # What is left after some regrowth is the most that can have been carried over.
    most, rough = np.median(falls[explained, 2]), _fraction(falls[explained], every)
    if fraction > 1.5 * most or fraction < rough / _ROUGH:
        table.note(
            f"Warning: the falls in the counts show that about {rough:.1g} of a culture was "
            f"carried over, not {fraction:g}. Check --transfer-fraction, which is the part kept.",
            "transfer-fraction",
            "withhold",
        )


def falls_in_words(series: Series) -> str:
    times = ", ".join(f"{time:g}" for time in max(_teeth(series), key=len)[:4, 0])
    return f"the counts fall at a stroke after the times {times}, and then grow again."


def estimated_transfers(series: Series) -> Transfers | None:
    """The regular transfers that would explain the falls, if any would."""
    found = _teeth(series)
    if sum(map(len, found)) < _FEWEST:
        return None
    falls, longest = np.vstack(found), max(found, key=len)
    gap = np.diff(longest[:, 0]).mean() if len(longest) > 1 else longest[0, 0]
    span = max(each.times[-1] for each in series.cultures)
    for every in (float(f"{gap:.{digits}g}") for digits in (6, 3, 2)):
        # Most of the transfers must show, and every fall must be one.
        if every > 0 and _explained(falls, every).all() and 1.5 * len(longest) >= span / every - 1:
            return Transfers(every, max(float(f"{_fraction(falls, every):.1g}"), 1e-9))
    return None


def _fraction(falls: Array, every: float) -> float:
    """The regrowth after each fall, followed back to the transfer."""
    before, after, ratios, fastest, logistic = falls.T
    delay = after - every * np.ceil(before / every - 1e-6)
    # Growth has already slowed by the first census, so the exponential is only a fallback.
    fractions = expit(logit(ratios) - logistic * delay)
    if np.isnan(fractions).all():
        fractions = ratios * np.exp(-fastest * delay)
    return float(np.nanmedian(fractions))


def _explained(falls: Array, every: float) -> np.ndarray:
    return every * np.maximum(np.ceil(falls[:, 0] / every - 1e-6), 1) < falls[:, 1] - 1e-6 * every


def _teeth(series: Series) -> list[Array]:
    """The falls of each culture with a sawtooth, if at least half of the cultures have one."""
    sample = [each for each in series.cultures[:_SAMPLE] if len(each.times) > 4]
    teeth = [falls for each in sample if len(falls := _falls(each))]
    together = len(teeth) > 2 and all(np.array_equal(one[:, 0], teeth[0][:, 0]) for one in teeth)
    found = teeth if together else [each for each in teeth if _evenly_spaced(each[:, 0])]
    return found if 2 * len(found) >= len(sample) else []


def _evenly_spaced(times: Array) -> bool:
    gaps = np.diff(times)
    return len(gaps) > 0 and bool(np.ptp(gaps) < 0.1 * gaps.mean())


def _falls(culture: Culture) -> Array:
    """If the total only grows, but for sudden falls, a row for each fall.

    It holds the times before and after, the ratio of the totals, the culture's fastest growth, and
    the logistic rate of its regrowth toward the total before the fall, where that can be seen.
    """
    totals = culture.counts[:, culture.present].sum(axis=1)
    times, totals = culture.times[totals > 0], totals[totals > 0]
    ratios = totals[1:] / totals[:-1]
    falls = np.flatnonzero(ratios < 0.6)
    # Populations that overshoot fall every other census, or over several.
    spaced = (np.diff(falls, prepend=-1) > 2).all()
    regrows = (ratios[falls[falls + 1 < len(ratios)] + 1] > 1.1).all()
    steady = (np.delete(ratios, falls) > 0.8).all()
    if not (len(falls) and spaced and regrows and steady):
        return np.empty((0, 5))
    fastest = np.full(len(falls), np.max(np.log(ratios) / np.diff(times)))
    later = np.minimum(falls + 2, len(totals) - 1)
    regrown = np.where(later > falls + 1, totals[later] / totals[falls], np.nan)
    gained = logit(np.where(regrown < 0.9, regrown, np.nan)) - logit(ratios[falls])
    logistic = gained / (times[later] - times[falls + 1])
    return np.column_stack([times[falls], times[falls + 1], ratios[falls], fastest, logistic])
