"""Columns such as 'CFU_1' and 'CFU_2', whose species change from row to row."""

import re
from dataclasses import replace

import numpy as np

from isocline.data.files.table import Table
from isocline.data.hints import Evident
from isocline.data.layout import Layout
from isocline.data.options.catalogue import Options
from isocline.data.vocabulary import has_role, words
from isocline.data.wording import flag, fold, listing, quoted
from isocline.errors import InputError

Columns = tuple[str, ...]


def with_species_cells(table: Table, layout: Layout, options: Options) -> Layout:
    """The layout, with the columns that name the species of its listed columns, if any do."""
    listed = layout.counts or layout.initial
    if "species_from" in options:
        sources = table.find_all(options["species_from"], "species_from")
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
        plain = has_role(stem, "species") or has_role(stem, "strain")
        if max(map(len, labels)) < 2:
            if all(labels) and (plain or not stem) and "names" not in options:
                proposal = flag("names", *(table.values(source)[0] for source in sources))
                table.note(f"To name the species, give {proposal}.", "species-names")
        elif plain or (_differ(table, sources) and (not stem or labels[0] & labels[1])):
            if "names" not in options:
                return replace(layout, species_from=sources, names=())
            table.note(
                f"Warning: each of {listing(listed)} was read as one species, though the names in "
                f"{listing(sources)} change. If those are the species, leave out --names.",
                "species-pooled",
                "doubt",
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
