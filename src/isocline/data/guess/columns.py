"""The columns that options have left open, and those that name the species and the cultures.

Row numbers, totals and conditions stand among the counts, but are not species.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from isocline.cautions import Effect
from isocline.data.experiment import Array
from isocline.data.files.table import Columns, Table
from isocline.data.hints import Evident, Hint, Question
from isocline.data.layout import Layout, given_names
from isocline.data.options.catalogue import Options
from isocline.data.reshape.cells import stage_columns
from isocline.data.vocabulary import (
    has_role,
    is_condition,
    is_substance,
    reads_as,
    species_parts,
    why_a_total,
    why_no_species,
    with_role,
    words,
)
from isocline.data.wording import either, flag, fold, listing, match, plural, quoted
from isocline.errors import InputError

_TURBIDITY = re.compile(r"od ?\d{3}|optical density")
# Fewer rows than these could rise by one, or add up, by chance.
_COUNTER_ROWS, _SUM_ROWS = 6, 4


def free_columns(table: Table) -> list[str]:
    """The columns that no option has claimed, and whose names may therefore be interpreted."""
    lists = "initial final se counts replicates species_from culture block covariate resource"
    claimed = {column for option in lists.split() for column in table.listed_by(option)}
    single = ("time", "focal", "competitor", "species_column", "by", "total")
    claimed.update([*map(table.named_by, single), *stage_columns(table)])
    return [name for name, column in table.columns.items() if column.named and name not in claimed]


def only_one(table: Table, candidates: Sequence[str], what: str, option: str) -> str:
    """The candidate, if there is one; a question, if there are several."""
    if len(candidates) > 1:
        raise Question(
            f"{table.name}: which column holds {what}? It could be {listing(candidates)}. "
            f"Give {either(option, candidates)}."
        )
    return candidates[0] if candidates else ""


def species_column(table: Table) -> str:
    if "species_column" in table.options:
        return table.named_by("species_column")
    candidates = with_role(free_columns(table), "species")
    # 'species number' may be a label, but 'species biomass' is an amount.
    candidates = [name for name in candidates if not (table.columns[name].numbers % 1 > 0).any()]
    return only_one(table, candidates, "the species", "species-column")


def culture_columns(table: Table) -> Columns:
    if "culture" in table.options:
        return table.listed_by("culture")
    others = {key: table.options[key] for key in table.options if key not in ("block", "covariate")}
    free = free_columns(replace(table, options=others))
    candidates = [name for name in free if name == table.origin] + with_role(free, "culture")
    return tuple(column for column in candidates if table.values(column))


def species_names(options: Options, columns: Sequence[str], role: str) -> Columns:
    """The option `names`, or else the columns' own names without their role."""
    if "names" not in options:
        parts = species_parts(columns, role)
        return tuple(parts if len(set(parts)) == len(parts) else columns)
    return given_names(options, columns)


def with_species_cells(table: Table, layout: Layout) -> Layout:
    """The layout, with the columns that name the species of its listed columns, if any do."""
    listed = layout.counts or layout.initial
    if "species_from" in table.options:
        sources = table.listed_by("species_from")
        if layout.shape != "wide" or len(set(sources)) != len(listed):
            raise InputError(
                f"{table.name}: the option species_from names {listing(sources)}, but it needs a "
                f"column for each of {listing(listed)}."
            )
        return replace(layout, species_from=sources, names=())
    if layout.shape != "wide" or len(listed) < 2:
        return layout
    for stem, sources in _companions(table, layout, listed).items():
        for spare in _fill_the_gaps(table, stem, sources[0], listed[0]):
            note = f"The columns {quoted(spare)} and {quoted(sources[0])} were read as one."
            raise Evident(note, "renamed", rename={spare: sources[0]})
        labels = [set(map(fold, table.values(source))) - {"none"} for source in sources]
        plain = has_role(stem, "species", "strain")
        if max(map(len, labels)) < 2:
            if all(labels) and (plain or not stem) and "names" not in table.options:
                proposal = flag("names", *(table.values(source)[0] for source in sources))
                table.note(f"To name the species, give {proposal}.", "species-names")
        elif plain or (_differ(table, sources) and (not stem or labels[0] & labels[1])):
            if "names" not in table.options:
                return replace(layout, species_from=sources, names=())
            table.doubt(
                f"each of {listing(listed)} was read as one species, though the names in "
                f"{listing(sources)} change. If those are the species, leave out --names.",
                "species-pooled",
            )
    return layout


def _companions(table: Table, layout: Layout, listed: Columns) -> dict[str, Columns]:
    """Sets of columns of labels that are marked as the listed ones are, by the rest of their names.

    For 'N_1, N_2' the set 'Sp1, Sp2' has the rest "sp". For 'N prey, N predator' the set
    'prey, predator' has none.
    """
    shared = set.intersection(*(set(_tokens(name)) for name in listed))
    found: dict[str, dict[str, str]] = {}
    for name in listed:
        mark = set(_tokens(name)) - shared
        for other, column in table.columns.items():
            if not mark or not mark <= set(_tokens(other)) or other in listed + layout.final:
                continue
            stem = " ".join(token for token in _tokens(other) if token not in mark)
            if not column.looks_numeric or has_role(stem, "strain"):  # strains may have numbers
                found.setdefault(stem, {})[name] = other
    return {
        stem: tuple(sources.values())
        for stem, sources in found.items()
        if len(set(sources.values())) == len(listed)
    }


def _tokens(name: str) -> list[str]:
    return [token for word in words(name) for token in re.findall(r"\d+|\D+", word)]


def _differ(table: Table, sources: Columns) -> bool:
    """Species seldom meet themselves, while remarks are mostly blank or the same for both."""
    first, second = (table.labels(source) for source in sources[:2])
    filled = (first != "") & (second != "")
    return bool(filled.mean() > 0.5 and np.mean(first[filled] != second[filled]) > 0.7)


def _fill_the_gaps(table: Table, stem: str, source: str, counts: str) -> list[str]:
    """A file of monocultures has 'Strain' where that of the mixtures has 'Strain 1'."""
    gaps = table.missing(source) & ~table.missing(counts)
    alike = (name for name in table.columns if " ".join(_tokens(name)) == stem and gaps.any())
    return [name for name in alike if (~table.missing(name) == gaps).all()]


def species_only(table: Table, columns: Mapping[str, Sequence[str]]) -> list[str]:
    """Those of the would-be species, each given with its columns, that are not bookkeeping."""
    reasons = {
        name: why_no_species(name) or _as_counter(table, own) or _as_condition(table, name, own)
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
    odd = list(filter(is_substance, labels))
    if 0 < len(odd) < len(labels) and "species" not in table.options:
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
            reasons = {label: why_no_species(label) for label in labels if not match(label, wanted)}
        else:
            # 'All species' is the sum of the species, but among cultures it is the richest.
            totals = (one for one in labels if re.match(r"(?i)(?!all|both)[a-z]", one))
            reasons = {label: why_a_total(label) for label in totals}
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
    censuses = table.groups(*layout.identity, layout.time)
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
