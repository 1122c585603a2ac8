"""Ask about a serial transfer that the counts show and the options do not state."""

import numpy as np
import pandas as pd

from isocline.data.checks.sawtooth import UNSTATED, estimated_transfers, falls_in_words
from isocline.data.experiment import Culture, Series, Transfers
from isocline.data.files.table import Table
from isocline.data.hints import Hint, Question
from isocline.data.options.catalogue import Options
from isocline.data.reshape.transfers import at_transfer, counted_twice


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


def ask_about_transfers(table: Table, series: Series, options: Options) -> None:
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
