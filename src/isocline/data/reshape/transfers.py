"""Serial transfer and steady losses, as the options state them."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Culture, Mask, Transfers
from isocline.data.files.table import Table
from isocline.data.options.catalogue import Options
from isocline.data.wording import plural

OPTIONS_IN_WORDS = "--transfer-every TIME --transfer-fraction F"
# From this fraction on, the densities just before a dilution are far from those of a steady loss.
_AT_A_STROKE = 0.5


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


def before_transfers(
    table: Table, records: pd.DataFrame, transfers: Transfers, *, shares: bool
) -> pd.DataFrame:
    """The records without the second count of a culture that was counted around a transfer."""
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


def from_first_transfer(
    table: Table, cultures: list[Culture], transfers: Transfers | None
) -> list[Culture]:
    """With `transfer_at_start`, the counts at time 0 become what was carried over from them."""
    options = table.options
    if transfers is None or options.get("shares") or not options.get("transfer_at_start"):
        return cultures
    kept = transfers.fraction
    table.note(f"The starts are the counts at time 0, multiplied by {kept:g}.", "transfers")
    return [
        replace(each, counts=each.counts * np.where(each.times == 0, kept, 1)[:, None])
        for each in cultures
    ]
