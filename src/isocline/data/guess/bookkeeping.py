"""Row numbers, totals and conditions, which stand among the counts but are not species."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from isocline.cautions import Effect
from isocline.data.experiment import Array
from isocline.data.files.table import Table
from isocline.data.hints import Hint, Question
from isocline.data.layout import Layout
from isocline.data.reshape.cultures import culture_labels
from isocline.data.vocabulary import CONDITION, bracketed, is_condition, is_substance, reads_as
from isocline.data.wording import listing, match, plural, quoted
from isocline.errors import InputError

_TOTAL = re.compile(
    r"((grand|sub) ?)?(totals?|sum|mean|average|(all|both) (species|spp))"
    r"( (n|counts?|density|abundance|number|biomass|cells|individuals))?"
)
_TURBIDITY = re.compile(r"od ?\d{3}|optical density")
_NUMBERING = re.compile(r"(#|№|nr|line|record|entry|serial|s/n|(sample|row|obs) ?#)\.?", re.I)
# Fewer rows than these could rise by one, or add up, by chance.
_COUNTER_ROWS, _SUM_ROWS = 6, 4


def species_only(table: Table, columns: Mapping[str, Sequence[str]]) -> list[str]:
    """Those of the would-be species, each given with its columns, that are not bookkeeping."""
    reasons = {
        name: _by_name(name) or _as_counter(table, own) or _as_condition(table, name, own)
        for name, own in columns.items()
    }
    kept = [name for name in columns if not reasons[name]]
    if not kept:
        return list(columns)
    # Beside counts, an optical density is of all species at once. By itself it is the data.
    turbid = [name for name in kept if reads_as(name, _TURBIDITY)]
    if len(turbid) < len(kept):
        reasons |= dict.fromkeys(turbid, "it measures the whole culture")
        kept = [name for name in kept if name not in turbid]
    if total := _summing_column(table, {name: columns[name] for name in kept}):
        reasons[total] = "it equals the sum of the others"
    for name, reason in reasons.items():
        if reason:
            note_not_species(table, reason, columns[name])
    return [name for name in columns if not reasons[name]]


def without_summary_rows(table: Table, layout: Layout) -> Table:
    """The table less the rows whose species or culture is a total, unless `species` names it."""
    table = without_named_totals(table, layout, table.options.get("species", ()))
    labels = table.values(layout.species_column) if layout.shape == "long" else []
    if (
        0 < len(odd := list(filter(is_substance, labels))) < len(labels)
        and "species" not in table.options
    ):
        raise Question(
            f"{table.name}: is {listing(odd, 8)} a species, or a substance that they eat or make?",
            Hint("If it is no species", where=[f"{layout.species_column}!={one}" for one in odd]),
            Hint("If it is a species", species=labels),
        )
    if labels and not layout.culture_of_column:
        total = _summing_species(table, layout)
        if total and not match(total, table.options.get("species", ())):
            table = _without(table, layout.species_column, total, "it equals the sum of the others")
    return table


def without_named_totals(table: Table, layout: Layout, wanted: Sequence[str]) -> Table:
    for column in filter(None, (layout.species_column, *layout.culture, *layout.stages)):
        labels = table.values(column)
        if column == layout.species_column:
            reasons = {label: _by_name(label) for label in labels if not match(label, wanted)}
        else:
            # 'All species' is the sum of the species, but among cultures it is the richest.
            totals = (one for one in labels if re.match(r"(?i)(?!all|both)[a-z]", one))
            reasons = {label: _as_total(label) for label in totals}
        reasons = {label: reason for label, reason in reasons.items() if reason}
        if len(reasons) < len(labels):
            for label, reason in reasons.items():
                table = _without(table, column, label, reason)
    return table


def _without(table: Table, column: str, label: str, reason: str) -> Table:
    rows = table.labels(column) == label
    kept = table.take(~rows)
    which = f"{plural(int(rows.sum()), 'row')} with {quoted(label)} in {quoted(column)}"
    kept.note(f"Left out {which}, since {reason}.", "totals-left-out")
    return kept


def _as_total(name: str) -> str:
    return "the name is that of a total or mean" if reads_as(name, _TOTAL) else ""


def _by_name(name: str) -> str:
    if _NUMBERING.fullmatch(name):
        return "the name is that of a row number"
    if reads_as(name, CONDITION) or "°" in bracketed(name):
        return "the name is that of a condition of the culture"
    return _as_total(name)


def _values(table: Table, column: str) -> Array:
    """A faulty column shows no pattern here. It is reported if it comes to be used."""
    try:
        return table.take(np.arange(len(table))).numbers(column)
    except InputError:
        return np.full(len(table), np.nan)


def _as_counter(table: Table, columns: Sequence[str]) -> str:
    """1, 2, 3, ... down the file, or afresh in each culture."""
    values = _values(table.whole(), columns[0])
    if len(columns) > 1 or len(values) < _COUNTER_ROWS or values[0] % 1 != 0:
        return ""
    restarts = (values == values[0]) & (values[0] in (0, 1))
    rises = np.diff(values) == 1
    counts = (rises | restarts[1:]).all() and len(values) >= _COUNTER_ROWS * restarts.sum()
    return "it numbers the rows" if counts else ""


def _as_condition(table: Table, name: str, columns: Sequence[str]) -> str:
    """'IncubTemp' is a condition and 'Rana temp' a frog, which only their numbers can tell."""
    if not is_condition(name):
        return ""
    values = np.concatenate([_values(table, column) for column in columns])
    values = values[np.isfinite(values)]
    steady = len(values) and 0 < values.max() < 2 * values.min()
    return "it is named as a condition of the culture, and hardly changes" if steady else ""


def _summing_column(table: Table, columns: Mapping[str, Sequence[str]]) -> str:
    if len(columns) < 3:
        return ""
    # A total is one in the initial columns and in the final ones, where all have both.
    blocks = [
        np.column_stack([_values(table, column) for column in block])
        for block in zip(*columns.values(), strict=False)
    ]
    return _sum_among(np.vstack(blocks), list(columns))


def _summing_species(table: Table, layout: Layout) -> str:
    codes, names = pd.factorize(table.labels(layout.species_column))
    if not 3 <= len(names) <= 30:
        return ""
    censuses, _ = culture_labels(table, (*layout.identity, layout.time))
    blocks = []
    for column in layout.counts + layout.initial + layout.final:
        block = np.zeros((censuses.max() + 1, len(names)))
        np.add.at(block, (censuses, codes), np.nan_to_num(_values(table, column)))
        blocks.append(block)
    return _sum_among(np.vstack(blocks), list(names))


def _sum_among(values: Array, names: list[str]) -> str:
    """The name of the column that is the sum of the rest, to within rounding."""
    values = np.nan_to_num(values)
    index = int(values.sum(axis=0).argmax())
    given = values[:, index] > 0
    total, parts = values[given, index], np.delete(values[given], index, axis=1)
    if len(total) < _SUM_ROWS:
        return ""
    slack = 0.005 * total + 0.001 * total.max()
    # Two species that merely keep level, beside a rare third, are not a part and its whole.
    shared = (np.sort(parts, axis=1)[:, -2] > 5 * slack).any()
    return names[index] if shared and (np.abs(parts.sum(axis=1) - total) <= slack).all() else ""


def note_not_species(table: Table, why: str, names: Sequence[str], effect: Effect = "note") -> None:
    note = f"Not taken for a species, since {why}: {listing(names)}. To choose the species' "
    table.note(f"{note}columns, give --counts, or --initial and --final.", "not-a-species", effect)
