"""Recognise the columns of a response experiment, and pair them by species."""

import difflib
import math
import re
from dataclasses import replace

from isocline.data.files.cells import to_number
from isocline.data.files.table import Columns, Table
from isocline.data.files.times import holds_dates
from isocline.data.guess.columns import (
    culture_columns,
    free_columns,
    only_one,
    species_column,
    species_names,
    species_only,
)
from isocline.data.hints import Question
from isocline.data.layout import UNNAMED, Layout
from isocline.data.vocabulary import (
    has_role,
    is_error,
    is_time,
    species_part,
    species_parts,
    with_role,
    words,
)
from isocline.data.wording import flag, fold, listing, match, plural, quoted
from isocline.errors import InputError


def response_layout(table: Table) -> Layout | None:
    """None if nothing suggests initial and final densities."""
    free = free_columns(table)
    initial, final = (
        table.listed_by(role) or _suggested(table, free, role) for role in ("initial", "final")
    )
    if "focal" in table.options or "competitor" in table.options:
        layout = _focal(table, initial, final)
    elif not initial or not final:
        return None
    elif len(initial) == len(final) == 1 and (column := species_column(table)):
        layout = Layout("response", "long", species_column=column, initial=initial, final=final)
    else:
        layout = _wide(table, initial, final)

    cultures = culture_columns(table)
    if layout.shape == "focal" and "culture" not in table.options:
        # Replicate numbers recur from one treatment to the next, and would pair the wrong rows.
        pairing = tuple(column for column in cultures if fold(column) == "culture")
        cultures = pairing and tuple(name for name in cultures if name in (table.origin, *pairing))
    free = [column for column in free if column not in layout.used]
    if len(layout.names) == 1 and not table.options.keys() & {"names", "species_from"}:
        _refuse_hidden_species(table, layout, [name for name in free if name not in cultures])
    se = _per_species(table, layout, free, "se")
    return replace(
        layout,
        culture=cultures,
        se=se,
        sd=() if se else _per_species(table, layout, free, "sd"),
        n=_constant_n(table) or _per_species(table, layout, free, "n"),
        dt=_interval(table, free),
    )


def _suggested(table: Table, free: list[str], role: str) -> Columns:
    def says_so(name: str) -> bool:
        part = species_part(name, role)
        # 'start_day' is a time, but 'start_T' a species.
        timed = part and len(part) > 1 and is_time(re.sub(r"(?i)[ _](to|until|at)$", "", part))
        return has_role(name, role) or bool(part and not timed and not is_error(name))

    return tuple(name for name in free if says_so(name) and not holds_dates(table, name))


def _refuse_hidden_species(table: Table, layout: Layout, spare: list[str]) -> None:
    """A long table whose species column has an unusual name would pass for one species."""
    for name in spare:
        known = has_role(name, "grouping", "other")
        recurs = 1 < len(table.values(name)) < len(table)
        suspect = not known if layout.names == (UNNAMED,) else re.search("(?i)focal|target", name)
        if recurs and suspect and not table.columns[name].looks_numeric:
            raise Question(
                f"{table.name}: {listing(layout.initial + layout.final)} were guessed to be of "
                f"one species. If {quoted(name)} names several, give {flag('species-column', name)}"
                ", or --focal and --competitor. If there is only one, name it with --names."
            )


def _focal(table: Table, initial: Columns, final: Columns) -> Layout:
    if not table.options.keys() >= {"focal", "competitor"} or (len(initial), len(final)) != (2, 1):
        raise InputError(
            "A row per focal species needs all of --focal COL --competitor COL --initial "
            f"OWN,OTHER --final COL. The columns of {table.name} are {listing(table.columns)}."
        )
    focal, rival = (table.named_by(role) for role in ("focal", "competitor"))
    return Layout("response", "focal", (), focal, rival, initial=initial, final=final)


def _wide(table: Table, initial: Columns, final: Columns) -> Layout:
    options = table.options
    if "species_column" in options:
        raise InputError("With --species-column, --initial and --final each take one column.")
    initial, final = pair_columns(table, initial, final)
    names = species_names({} if "species_from" in options else options, initial, "initial")
    if "names" not in options and len(initial) == 1 and has_role(initial[0], "initial"):
        names = (UNNAMED,)
    own, theirs = (
        [fold(name) for name in species_names({}, columns, role)]
        for columns, role in ((initial, "initial"), (final, "final"))
    )
    if own != theirs and sorted(own) == sorted(theirs):
        raise InputError(
            f"The initial columns {listing(initial)} and the final columns {listing(final)} "
            "name the species in different orders. Give both in the same order."
        )
    return Layout("response", "wide", names=names, initial=initial, final=final)


def _per_species(table: Table, layout: Layout, free: list[str], role: str) -> Columns:
    """A column of `se`, `sd` or `n` for each final column."""
    count, counted = len(layout.final), [column for column in layout.final if column]
    if role in table.options:
        columns = table.listed_by(role)
        if len(columns) == len(counted) < count:
            given = dict(zip(counted, columns, strict=True))
            return tuple(given.get(column, "") for column in layout.final)
        if len(columns) != count and (role, len(columns)) != ("n", 1):
            raise InputError(
                f"The option {role} names {listing(columns)}, but it needs a column for each of "
                f"{listing(counted)}."
            )
        return columns * (count // len(columns))
    parts = {name: part for name in free if (part := species_part(name, role))}
    # 'final_se' is the error of the final column, not of a species named "final".
    bare = [name for name in free if has_role(name, role) or has_role(parts.get(name, ""), "final")]
    # The error of a total, or of anything else passed over, goes with it.
    passed = {fold(species_part(name, "final") or "") for name in free if not is_error(name)}
    marked = tuple(name for name in parts if name not in bare and fold(parts[name]) not in passed)
    if layout.shape == "wide" and marked:
        suffixes = species_parts(marked, role)
        for species in (species_names({}, layout.initial, "initial"), layout.names):
            if any(match(suffix, species) for suffix in suffixes):
                return by_species(species, marked, role, table, layout.initial)
    if bare and (len(counted) == 1 or role == "n"):
        shared = only_one(table, bare, quoted(role), "n" if role == "n" else "se")
        return tuple(shared if column else "" for column in layout.final)
    return ()


def _constant_n(table: Table) -> float:
    given = table.options.get("n", ())
    if len(given) != 1 or match(given[0], table.columns):
        return 0.0
    number = to_number(given[0], "point")
    if number < 1:
        raise InputError(f"The option n is {given[0]}, but a mean needs at least 1 replicate.")
    return 0.0 if math.isnan(number) else number


def _interval(table: Table, free: list[str]) -> str | float:
    if "dt" not in table.options:
        return only_one(table, with_role(free, "dt"), "the time between the counts", "dt") or 1.0
    return table.named_by("dt") if isinstance(table.options["dt"], str) else table.options["dt"]


def pair_columns(table: Table, initial: Columns, final: Columns) -> tuple[Columns, Columns]:
    """The initial columns, and for each its final column or an empty name."""
    too_many = len(final) > len(initial) and "final" in table.options
    if too_many or (len(final) < len(initial) and _has_focal_rows(table)):
        raise Question(
            f"{table.name}: {plural(len(initial), 'initial column')} ({listing(initial)}) but "
            f"{plural(len(final), 'final column')} ({listing(final)}). Give one of each per "
            "species, or --focal and --competitor if each row is about one species."
        )
    if "final" in table.options:
        return initial, _padded(table, initial, final) if len(final) < len(initial) else final
    if len(initial) > 1 or len(final) > 1:
        initial, final = _without_bookkeeping(table, initial, final)
    if len(initial) == len(final) == 1:
        return initial, final
    species = species_names({}, initial, "initial")
    ordered = by_species(species, final, "final", table, initial)
    for name, column, partner in zip(species, initial, ordered, strict=True):
        if not partner and (near := _near_misses(table, name, initial + final)):
            raise _unpaired(table, [column, *near], initial + final + near, "final")
    pairs = {
        column: partner
        for column, partner in zip(initial, ordered, strict=True)
        if partner or "initial" in table.options or table.columns[column].looks_numeric
    }
    return tuple(pairs), tuple(pairs.values())


def by_species(
    species: Columns, columns: Columns, role: str, table: Table, initial: Columns
) -> Columns:
    """The columns in the order of the species. Each must find its species."""
    partners = dict(zip(species_parts(columns, role), columns, strict=True))
    ordered = tuple(partners.get(match(name, partners) or "", "") for name in species)
    lonely = [column for column in columns if column not in ordered]
    if lonely and role == "final":
        lonely += [column for column, other in zip(initial, ordered, strict=True) if not other]
    if lonely and role != "n":
        raise _unpaired(table, lonely, initial + columns, role)
    return ordered if any(ordered) else ()


def _without_bookkeeping(table: Table, initial: Columns, final: Columns) -> tuple[Columns, Columns]:
    columns: dict[str, list[str]] = {}
    for role, names in (("initial", initial), ("final", final)):
        for part, name in zip(species_parts(names, role), names, strict=True):
            columns.setdefault(fold(part), []).append(name)
    chosen = set(initial) if "initial" in table.options else set()
    doubtful = {part: own for part, own in columns.items() if chosen.isdisjoint(own)}
    if chosen:  # what the user did not list is no species, so it may all be bookkeeping
        doubtful |= {"": list(initial)}
    kept = species_only(table, doubtful)
    keep = chosen.union(*(doubtful[part] for part in kept))
    first, last = (tuple(name for name in names if name in keep) for names in (initial, final))
    return (first, last) if first and last else (initial, final)


def _near_misses(table: Table, species: str, taken: Columns) -> Columns:
    """Spare columns that may be this species' final density, misspelt or otherwise worded."""
    spellings = [fold(f"final {species}"), fold(f"{species} final")]
    return tuple(
        name
        for name in free_columns(table)
        if name not in taken and table.columns[name].looks_numeric
        if not is_error(name) and not species_part(name, "n")
        if _mentions(name, species)
        or difflib.get_close_matches(" ".join(words(name)), spellings, cutoff=0.8)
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


def _has_focal_rows(table: Table) -> bool:
    """Two initial columns and one final are also how rows about different species look."""
    return any(
        len({fold(value) for value in table.values(name)} - {"none"}) > 1
        for name in free_columns(table)
        if has_role(name, "species") or re.search("(?i)focal|target|competitor|neighbo", name)
        if not table.columns[name].looks_numeric
    )


def _unpaired(table: Table, lonely: list[str], among: Columns, role: str) -> InputError:
    options = "--initial A,B --final C,D" if role == "final" else "--se E,F"
    return Question(
        f"{table.name}: {listing(lonely)} cannot be paired by species among the columns "
        f"{listing(among)}. Spell each species one way, or give {options}, "
        "species by species (with --focal and --competitor if each row is about one species). "
        "Add the columns of a species that was counted in parts with --sum NAME=A+B."
    )
