"""What was done to a series, as the options state it: late arrivals, transfers and steady losses.

Only the user can tell a late arrival from a rare species.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Culture, Mask, Transfers
from isocline.data.files.table import Table
from isocline.data.files.times import iso_days
from isocline.data.options.catalogue import Options
from isocline.data.reshape.species import find_species
from isocline.data.wording import did_you_mean, fold, listing, plural, quoted
from isocline.errors import InputError

_FIRST = "first"
OPTIONS_IN_WORDS = "--transfer-every TIME --transfer-fraction F"
# From this fraction on, the densities just before a dilution are far from those of a steady loss.
_AT_A_STROKE = 0.5


def with_additions(
    table: Table,
    cultures: list[Culture],
    species: tuple[str, ...],
    known: list[str],
    origin: float | None,
) -> list[Culture]:
    """The cultures with the option `added` applied. `origin` is day 0, if the times are dates.

    The option may name a `known` species, or a culture, that other options have left out.
    """
    filtered = any(name in table.options for name in ("where", "by", "species"))
    cultures = list(cultures)
    for wanted, when in table.options.get("added", {}).items():
        name = find_species(wanted, known, f"{table.name}, option added")
        if name not in species:
            continue
        column = species.index(name)
        if isinstance(when, list) or when == _FIRST:
            times = [] if when == _FIRST else [_time(each, origin) for each in when]
            cultures = _staggered(table, cultures, name, column, times)
            continue
        if by_culture := isinstance(when, Mapping):
            moments = {
                index: _time(time, origin)
                for key, time in when.items()
                if (index := _find(table, cultures, key, filtered=filtered)) is not None
            }
        else:
            holders = (i for i, culture in enumerate(cultures) if culture.present[column])
            moments = dict.fromkeys(holders, _time(when, origin))
        earlier = [i for i, time in moments.items() if _first_seen(cultures[i], column) < time]
        if earlier and (by_culture or len(earlier) == len(moments)):
            culture = cultures[earlier[0]]
            raise InputError(
                f"{table.name}: {quoted(name)} is said to be added at {moments[earlier[0]]:g}, but "
                f"was counted at {_first_seen(culture, column):g} in {quoted(culture.name)}."
            )
        for index in moments.keys() - earlier:
            cultures[index] = _added(cultures[index], column, moments[index])
        if earlier:
            table.note(
                f"{quoted(name)} was counted before the time given for its addition in "
                f"{listing((cultures[i].name for i in earlier), 5)}, so is there from the start.",
                "added-early",
            )
    return cultures


def _staggered(
    table: Table, cultures: list[Culture], name: str, column: int, times: list[float]
) -> list[Culture]:
    """In each culture the species joined at its first sighting, or the last of `times` up to it."""
    result: list[Culture] = []
    joined: dict[float, list[str]] = {}
    for culture in cultures:
        if np.isfinite(seen := _first_seen(culture, column)):
            possible = [time for time in times if time <= seen] if times else [seen]
            # Where its rows only begin later, the zeros in them show that it was there by then.
            recorded = culture.times[np.isfinite(culture.counts[:, column])][0]
            if recorded > culture.times[0]:
                possible = [time for time in possible if time <= recorded] or possible
            time = max(possible, default=culture.times[0])
            culture = _added(culture, column, time)
            joined.setdefault(time, []).append(culture.name)
        result.append(culture)
    arrivals = (f"at {time:g} in {listing(joined[time], 3)}" for time in sorted(joined))
    if joined:
        note = f"{quoted(name)} was taken to join {listing(arrivals, 8, quote=False)}."
        table.note(note, "arrivals")
    return result


def _time(when: float | str, origin: float | None) -> float:
    if not isinstance(when, str):
        return when
    time = math.nan if origin is None else iso_days(when) - origin
    if math.isnan(time):
        raise InputError(
            f"The option added has the time {quoted(when)}. Give a number, first, or a date like "
            "2024-03-01 if the table has dates."
        )
    return time


def _find(table: Table, cultures: list[Culture], wanted: str, *, filtered: bool) -> int | None:
    names = [culture.name for culture in cultures]
    # A numbered culture is named after its column: 2 is "flask 2".
    for spell in (fold, lambda name: name.rpartition(" ")[2]):
        found = [index for index, name in enumerate(names) if spell(name) == fold(wanted)]
        if len(found) == 1:
            return found[0]
    if filtered:
        table.note(f"Warning: no culture here is {quoted(wanted)} (--added).", "unknown-culture")
        return None
    raise InputError(
        f"{table.name}, option added: there is no culture {quoted(wanted)}."
        f"{did_you_mean(wanted, names[:1000])} The cultures are {listing(names, 12)}."
    )


def _first_seen(culture: Culture, column: int) -> float:
    return float(culture.times[culture.counts[:, column] > 0].min(initial=np.inf))


def _added(culture: Culture, column: int, time: float) -> Culture:
    if not culture.present[column]:
        return culture
    counts, added = culture.counts.copy(), culture.added.copy()
    counts[culture.times < time, column] = np.nan
    added[column] = time
    counted = np.isfinite(counts).any(axis=1)
    times = culture.times[counted]
    return Culture(culture.name, times, counts[counted], np.maximum(added, times[0]))


def transfers_of(options: Options) -> Transfers | None:
    every, fraction = options.get("transfer_every"), options.get("transfer_fraction", 1.0)
    return Transfers(every, fraction) if every else None


def removal_of(table: Table) -> float:
    if (removed := table.options.get("dilution")) is None:
        return table.options.get("removal", 0.0)
    doubtful = removed >= _AT_A_STROKE and table.options.get("transfers") is not False
    table.note(
        f"{'Warning: ' * doubtful}--dilution was taken as a steady loss, as in a chemostat. If "
        f"{removed:g} went at a stroke, that is a serial transfer: give --transfer-every TIME "
        f"--transfer-fraction {1 - removed:.6g} instead. If not, give --no-transfers.",
        "dilution",
        "doubt" if doubtful else "note",
    )
    return -math.log1p(-removed)


def at_transfer(times: Array, every: float) -> Mask:
    cycles = times / every
    return (np.abs(cycles - cycles.round()) < 1e-6) & (cycles > 0.5)


def before_transfers(table: Table, records: pd.DataFrame) -> pd.DataFrame:
    """The records without the second count of a culture that was counted around a transfer."""
    transfers, shares = transfers_of(table.options), table.options.get("shares")
    if transfers is None:
        return records
    after, ratios = counted_twice(records, by_size=not shares)
    if not after.any() or not at_transfer(records["time"][after].to_numpy(), transfers.every).all():
        return records
    # Two counts that are alike are two cultures.
    if not shares and not ratios.median() < math.sqrt(transfers.fraction):
        return records
    note = f"At {plural(len(ratios), 'transfer')} a culture was counted twice. Only the "
    table.note(f"{note}{'first' if shares else 'larger'} count was kept.", "counted-twice")
    return records[~after]


def counted_twice(records: pd.DataFrame, *, by_size: bool) -> tuple[pd.Series, pd.Series]:
    """The records of the lesser of two censuses at one time, and its size over the greater's."""
    turn = records.groupby(["culture", "time", "species", "part"]).cumcount()
    census = [records["culture"], records["time"]]
    if turn.max() != 1:
        return turn < 0, pd.Series(dtype=float)
    size = records["total"].fillna(records["count"])
    first, second = (size.where(turn == n, 0).groupby(census).transform("sum") for n in (0, 1))
    twice = turn.groupby(census).transform("max") == 1
    after = twice & (turn == np.where(by_size & (second > first), 0, 1))
    ratios = (np.minimum(first, second) / np.maximum(first, second))[after]
    return after, ratios.groupby([key[after] for key in census]).first()


def from_first_transfer(table: Table, cultures: list[Culture]) -> list[Culture]:
    """With `transfer_at_start`, the counts at time 0 become what was carried over from them."""
    kept = table.options.get("transfer_fraction")
    if not kept or table.options.get("shares") or not table.options.get("transfer_at_start"):
        return cultures
    table.note(f"The starts are the counts at time 0, multiplied by {kept:g}.", "transfers")
    return [
        replace(each, counts=each.counts * np.where(each.times == 0, kept, 1)[:, None])
        for each in cultures
    ]
