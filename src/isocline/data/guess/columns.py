"""The columns that options have left open, and those that name the species and the cultures."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from isocline.data.files.table import Columns, Table
from isocline.data.hints import Evident, Question
from isocline.data.layout import Layout, given_names
from isocline.data.options.catalogue import Options
from isocline.data.reshape.sums import stage_columns
from isocline.data.vocabulary import has_role, species_part, with_role, without_shared_unit, words
from isocline.data.wording import either, flag, fold, listing, quoted
from isocline.errors import InputError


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
        parts = without_shared_unit([species_part(name, role) or name for name in columns])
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
