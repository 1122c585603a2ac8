"""Pair the columns of a wide response table by species. One never counted has no final column."""

import difflib
import re

from isocline.data.files.table import Table
from isocline.data.guess.bookkeeping import species_only
from isocline.data.guess.columns import free_columns, species_names
from isocline.data.hints import Question
from isocline.data.options.catalogue import Options
from isocline.data.vocabulary import has_role, species_part, without_shared_unit, words
from isocline.data.wording import fold, listing, match, plural
from isocline.errors import InputError

Columns = tuple[str, ...]


def pair_columns(
    table: Table, options: Options, initial: Columns, final: Columns
) -> tuple[Columns, Columns]:
    """The initial columns, and for each its final column or an empty name."""
    if len(final) < len(initial):
        _refuse_focal_rows(table, options, initial, final)
    if "final" in options:
        if len(final) > len(initial):
            raise _unequal(table, initial, final)
        return initial, _padded(table, initial, final) if len(final) < len(initial) else final
    if len(initial) > 1 or len(final) > 1:
        initial, final = _without_bookkeeping(table, options, initial, final)
    if len(initial) == len(final) == 1:
        return initial, final
    species = species_names({}, initial, "initial")
    ordered = by_species(species, final, "final", table, initial)
    for name, column, partner in zip(species, initial, ordered, strict=True):
        if not partner and (near := _near_misses(table, options, name, initial + final)):
            raise _unpaired(table, [column, *near], initial + final + near, "final")
    pairs = {
        column: partner
        for column, partner in zip(initial, ordered, strict=True)
        if partner or "initial" in options or table.columns[column].looks_numeric
    }
    return tuple(pairs), tuple(pairs.values())


def by_species(
    species: Columns, columns: Columns, role: str, table: Table, initial: Columns
) -> Columns:
    """The columns in the order of the species. Each must find its species."""
    partners = dict(zip(_parts(columns, role), columns, strict=True))
    ordered = tuple(partners.get(match(name, partners) or "", "") for name in species)
    lonely = [column for column in columns if column not in ordered]
    if lonely and role == "final":
        lonely += [column for column, other in zip(initial, ordered, strict=True) if not other]
    if lonely and role != "n":
        raise _unpaired(table, lonely, initial + columns, role)
    return ordered if any(ordered) else ()


def _parts(columns: Columns, role: str) -> list[str]:
    return without_shared_unit([species_part(column, role) or column for column in columns])


def _without_bookkeeping(
    table: Table, options: Options, initial: Columns, final: Columns
) -> tuple[Columns, Columns]:
    columns: dict[str, list[str]] = {}
    for role, names in (("initial", initial), ("final", final)):
        for part, name in zip(_parts(names, role), names, strict=True):
            columns.setdefault(fold(part), []).append(name)
    chosen = set(initial) if "initial" in options else set()
    doubtful = {part: own for part, own in columns.items() if chosen.isdisjoint(own)}
    if chosen:  # what the user did not list is no species, so it may all be bookkeeping
        doubtful |= {"": list(initial)}
    kept = species_only(table, doubtful)
    keep = chosen.union(*(doubtful[part] for part in kept))
    first, last = (tuple(name for name in names if name in keep) for names in (initial, final))
    return (first, last) if first and last else (initial, final)


def _near_misses(table: Table, options: Options, species: str, taken: Columns) -> Columns:
    """Spare columns that may be this species' final density, misspelt or otherwise worded."""
    spellings = [fold(f"final {species}"), fold(f"{species} final")]
    return tuple(
        name
        for name in free_columns(table, options)
        if name not in taken
        and table.columns[name].looks_numeric
        and not any(species_part(name, role) for role in ("se", "sd", "n"))
        and (
            _mentions(name, species)
            or difflib.get_close_matches(" ".join(words(name)), spellings, cutoff=0.8)
        )
    )


def _mentions(column: str, species: str) -> bool:
    return bool(words(species)) and set(words(species)) <= set(words(column))


def _padded(table: Table, initial: Columns, final: Columns) -> Columns:
    """Fewer final columns were listed than initial: pair them by name, or else in order."""
    species = species_names({}, initial, "initial")
    shared = set.intersection(*(set(words(name)) for name in species))
    marks = [" ".join(word for word in words(name) if word not in shared) for name in species]
    owners = [[i for i, mark in enumerate(marks) if _mentions(column, mark)] for column in final]
    by_name = {own[0]: column for own, column in zip(owners, final, strict=True) if len(own) == 1}
    if len(by_name) == len(final):
        return tuple(by_name.get(index, "") for index in range(len(initial)))
    note = f"Warning: {listing(final)} was taken as the outcome of {listing(initial[: len(final)])}"
    table.note(f"{note}, which come first in --initial.", "paired-in-order", "doubt")
    return final + ("",) * (len(initial) - len(final))


def _refuse_focal_rows(table: Table, options: Options, initial: Columns, final: Columns) -> None:
    """Two initial columns and one final are also how rows about different species look."""
    for name in free_columns(table, options):
        says_species = has_role(name, "species") or re.search(
            "focal|target|competitor|neighbo", name, re.IGNORECASE
        )
        if not says_species or table.columns[name].looks_numeric:
            continue
        if len({fold(value) for value in table.values(name)} - {"none"}) > 1:
            raise _unequal(table, initial, final)


def _unequal(table: Table, initial: Columns, final: Columns) -> InputError:
    return Question(
        f"{table.name}: {plural(len(initial), 'initial column')} ({listing(initial)}) but "
        f"{plural(len(final), 'final column')} ({listing(final)}). Give one of each per "
        "species, or --focal and --competitor if each row is about one species."
    )


def _unpaired(table: Table, lonely: list[str], among: Columns, role: str) -> InputError:
    options = "--initial A,B --final C,D" if role == "final" else "--se E,F"
    return Question(
        f"{table.name}: {listing(lonely)} cannot be paired by species among the columns "
        f"{listing(among)}. Spell each species one way, or give {options}, "
        "species by species (with --focal and --competitor if each row is about one species). "
        "Add the columns of a species that was counted in parts with --sum NAME=A+B."
    )
