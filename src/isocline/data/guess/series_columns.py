"""Recognise the columns of a series: its time, and those that hold counts.

Columns of counts that are different cultures would pass for species in one.
"""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from isocline.data.experiment import Array
from isocline.data.files.conditions import conditions_in
from isocline.data.files.table import Columns, Table
from isocline.data.files.times import holds_dates
from isocline.data.guess.columns import (
    culture_columns,
    free_columns,
    note_not_species,
    only_one,
    species_column,
    species_names,
    species_only,
)
from isocline.data.guess.repeats import ONE_TIME_COLUMN
from isocline.data.hints import Evident, Hint, Question
from isocline.data.layout import UNNAMED, Layout, given_names
from isocline.data.vocabulary import (
    FEWEST_WELLS,
    WELL,
    company,
    has_role,
    is_error,
    is_substance,
    is_time,
    is_turbidity,
    names_a_culture,
    species_part,
    time_unit,
    with_role,
    without_shared_unit,
)
from isocline.data.wording import either, fold, listing, match, quoted
from isocline.errors import InputError

# By culture, then by species: the column. This is the option `columns`.
Cultures = dict[str, dict[str, str]]

_COPY = re.compile(r" \(column \d+\)$")
# Columns whose counts typically differ by less than this share of their mean look like replicates.
_ALIKE = 0.15


def series_layout(table: Table) -> Layout | None:
    """None if there is no column of times, or none of counts."""
    options = table.options
    free = free_columns(table)
    time = _time_column(table, free)
    if not time:
        return None
    culture = culture_columns(table)
    vessel = _seen_once(table, culture, time) if options.get("harvested") else ()
    culture = tuple(name for name in culture if name not in vessel)
    total = table.named_by("total")
    layout = Layout("series", "wide", culture=culture, vessel=vessel, time=time, total=total)
    if "columns" in options:
        return _column_per_culture(table, layout)
    if "replicates" in options:
        return _column_per_replicate(table, layout)

    filters = conditions_in(table, "alone", "together", "where")
    taken = {*layout.used, *(one.column for one in filters if one.sign == "=")}
    counts = table.listed_by("counts")
    spare = [name for name in free if name not in taken]
    covariates = [name for name in table.listed_by("covariate") if name != time]
    groups = (*culture, *table.listed_by("block"), *covariates, table.named_by("by"))
    if long := _side_by_side(table, layout, spare, groups):
        return long
    species = species_column(table) if len(counts) < 2 else ""
    if len(counts) > 1 and "species_column" in options:
        raise InputError(
            "With --species-column, --counts takes one column. For columns that are each a culture "
            "of the row's species, give --replicates."
        )
    if not counts:
        candidates = [name for name in spare if name != species]
        counts = _count_columns(table, candidates, groups, time, long=bool(species))
    if not counts:
        return None
    if species:
        return replace(layout, shape="long", species_column=species, counts=counts)
    names = () if "species_from" in options else species_names(options, counts, "count")
    return replace(layout, names=names, counts=counts)


def _seen_once(table: Table, columns: Columns, time: str) -> Columns:
    """The columns whose every label belongs to one time."""
    times = pd.Series(table.labels(time))
    return tuple(name for name in columns if times.groupby(table.labels(name)).nunique().max() == 1)


def _side_by_side(table: Table, layout: Layout, spare: list[str], groups: Columns) -> Layout | None:
    """A row per species, with its count alone beside its count in the mixture."""
    counts = table.listed_by("counts")
    numeric = [name for name in (*counts, *spare) if table.columns[name].looks_numeric]
    alone, mixed = _alone_and_mixed(table, numeric)
    chosen = counts or (alone, mixed)
    if not alone or alone not in chosen or not set(chosen) <= {alone, mixed}:
        return None
    species = species_column(table)
    if not species or "together" in table.options or _is_fixed(table, mixed, groups, layout.time):
        return None
    table.note(
        f"Going by their names, {quoted(alone)} holds each species grown alone, and "
        f"{quoted(mixed)} the species grown together.",
        "culture-columns",
    )
    cultures = tuple("alone" if name == alone else "mixture" for name in chosen)
    layout = replace(layout, shape="long", species_column=species, counts=chosen)
    return replace(layout, culture_of_column=cultures, apart=(alone,))


def _time_column(table: Table, free: list[str]) -> str:
    if "time" in table.options:
        return table.named_by("time")
    candidates = [name for name in free if is_time(name) or holds_dates(table, name)]
    ages = filter(is_time, table.listed_by("covariate"))
    candidates = candidates or list(ages)
    varying = [name for name in candidates if len(table.values(name)) > 1]
    if len({time_unit(name) for name in varying} - {""}) > 1:
        raise Question(
            f"{table.name}: which column holds the time? If {listing(varying)} give it only "
            f"together, {ONE_TIME_COLUMN}. If one is enough, give {either('time', varying)}."
        )
    usable = varying or [name for name in candidates if not holds_dates(table, name)]
    return only_one(table, usable, "the time", "time") or _unnamed_time(table)


def _unnamed_time(table: Table) -> str:
    """A nameless first column numbers the rows, unless it starts again after each blank row."""
    name, column = next(iter(table.columns.items()))
    if column.named:
        return ""
    values = table.glance(name)
    steps = np.diff(values)
    starts, rises = np.flatnonzero(np.r_[True, steps <= 0]), steps[steps > 0].round(6)
    regular = np.isfinite(values).all() and len(set(rises)) <= max(1, len(rises) / 2)
    runs = (np.diff(starts, append=len(values)) > 1).all() and (values[starts] == values[0]).all()
    if not (regular and runs and len(starts) > 1 and np.diff(table.pieces())[steps <= 0].all()):
        return ""
    table.note("The nameless first column was read as the time of each run.", "unnamed-time")
    return name


def _column_per_replicate(table: Table, layout: Layout) -> Layout:
    counts = table.listed_by("replicates")
    layout = replace(layout, counts=counts, culture_of_column=counts)
    if species := species_column(table):
        # Well A of one species' sheet is not well A of another's.
        apart = counts if species == table.origin else ()
        return replace(layout, shape="long", species_column=species, apart=apart)
    name = counts[0] if counts[0] in table.repeated_names else UNNAMED
    names = given_names(table.options, [name]) if "names" in table.options else (name,)
    return replace(layout, shape="columns", names=names * len(counts))


def _column_per_culture(table: Table, layout: Layout) -> Layout:
    spellings: list[str] = []
    placed = []
    for culture, members in table.options["columns"].items():
        for species, column in members.items():
            spellings.append(match(species, dict.fromkeys(spellings)) or species)
            placed.append((culture, spellings[-1], table.find(column, "columns")))
    cultures, names, counts = zip(*placed, strict=True)
    return replace(layout, shape="columns", names=names, counts=counts, culture_of_column=cultures)


def _count_columns(
    table: Table, candidates: list[str], groups: Columns, time: str, *, long: bool
) -> Columns:
    numeric = [name for name in candidates if table.columns[name].looks_numeric]
    numeric = [name for name in numeric if not is_time(name) and not holds_dates(table, name)]
    plausible = [name for name in numeric if may_be_counts(table, name)]
    bare = with_role(numeric, "count")
    if not (long and bare):
        plausible = species_only(table, {name: (name,) for name in plausible})
    if long:
        plausible = [name for name in plausible if not _is_fixed(table, name, groups, time)]
        named = bare or [name for name in numeric if name.lower() in ("n", "value")] or plausible
        return (only_one(table, named, "the counts", "counts"),) if named else ()
    plausible = _without_conditions(table, plausible, groups, time)
    bare = [name for name in bare if name in plausible or not plausible]
    marked = [name for name in plausible if species_part(name, "count") and name not in bare]
    if bare or marked:
        chosen = marked or [only_one(table, bare, "the counts", "counts")]
        if doubtful := [name for name in plausible if name not in chosen + bare]:
            raise Question(
                f"{table.name}: going by the name, {listing(chosen)} must be counts, but what "
                f"about {listing(doubtful, 12)}? List the species' columns with --counts.",
                Hint(f"If only {listing(chosen, 3)} holds counts", counts=chosen),
                Hint("If only the others do", counts=doubtful),
                Hint("If each is a species", counts=chosen + doubtful),
            )
        plausible = chosen
    _refuse_nameless(table)
    _ask_about_substances(table, plausible)
    _check_one_culture(table, plausible, time)
    return tuple(plausible)


def may_be_counts(table: Table, name: str) -> bool:
    if name.lower() == "x":  # a species, unless it is the row number that R adds
        return table.values(name) != [str(row + 1) for row in table.rows]
    return not (has_role(name, "grouping", "culture", "se", "sd", "dt", "other") or is_error(name))


def _without_conditions(table: Table, names: list[str], groups: Columns, time: str) -> list[str]:
    if fixed := [name for name in names if _is_fixed(table, name, groups, time)]:
        note_not_species(table, "it never changes within a culture", fixed)
    values = {name: table.glance(name) for name in names if name not in fixed}
    shared = [name for name in values if _same_in_every_culture(table, values[name], groups, time)]
    if shared := shared if len(shared) < len(values) else []:
        note_not_species(table, "at each time it is the same in every culture", shared)
    marks = [name for name in values if set(values[name]) == {0, 1}]
    measured = [(values[name] % 1 > 0).any() for name in values if name not in marks]
    if marks := marks if measured and all(measured) else []:
        why = "its 0 and 1 seem to mark an event, which the models then leave out"
        note_not_species(table, why, marks, effect="doubt")
    return [name for name in values if name not in shared + marks]


def _is_fixed(table: Table, name: str, groups: Columns, time: str) -> bool:
    """One value throughout each culture, or each run of times, is a condition or a label."""
    if all(value in ("0", "0.0", "0,0") or value[0] in "<≤" for value in table.values(name)):
        return False
    filled, runs = ~table.missing(name), np.cumsum(table.codes(time) == table.codes(time)[0])
    for cultures in (table.groups(*groups), runs):
        values = pd.Series(table.codes(name)[filled]).groupby(cultures[filled]).nunique()
        if values.max() == 1 and filled.sum() - len(values) >= min(2 * len(values), 4):
            return True
    return False


def _same_in_every_culture(table: Table, values: Array, groups: Columns, time: str) -> bool:
    """What all cultures share, while their counts differ, belongs to the room they stood in."""
    rows = pd.DataFrame({"value": values, "culture": table.groups(*groups)})
    censuses = rows.groupby(table.codes(time)).nunique()
    compared = censuses["value"][censuses["culture"] > 1]
    # A species that is not in every culture has zeros or blanks.
    return bool(len(compared) >= 5 and (compared == 1).all() and (values > 0).all())


def _ask_about_substances(table: Table, counts: list[str]) -> None:
    """A food or a product rises and falls as a species does, so only its name can tell."""
    turbid = list(filter(is_turbidity, counts))
    odd = [
        name for name in counts if is_substance(name) or (len(turbid) > 1 and name not in turbid)
    ]
    if odd and (species := [name for name in counts if name not in odd]):
        raise Question(
            f"{table.name}: is {listing(odd, 8)} a species, or a substance that the cultures eat "
            "or make? List the species' columns with --counts.",
            Hint("If it is a resource or a product, to model it", resource=odd[0], counts=species),
            Hint("If it is no species, to leave it out", counts=species),
            Hint("If it is a species", counts=counts),
        )


def _refuse_nameless(table: Table) -> None:
    """Only a first column is nameless by custom: it numbers the rows."""
    for name, column in list(table.columns.items())[1:]:
        if not column.named and column.looks_numeric:
            raise Question(
                f"{table.name}: {quoted(name)} holds numbers but has no name. Name it if it is a "
                "species, or list the species' columns with --counts."
            )


def _alone_and_mixed(table: Table, columns: list[str]) -> tuple[str, str]:
    """Among a long table's columns: the counts of each row's species alone, and in the mixture."""
    # A column that numbers the mixtures, or marks them, has few values.
    varied = [name for name in columns if len(table.values(name)) > max(2, len(table) / 20)]
    alone = [name for name in varied if company(name)[1] == "alone"]
    mixed = [name for name in varied if company(name)[1] == "mixed"]
    if len(mixed) == 1 and not alone:
        stem = fold(company(mixed[0])[0])
        alone = [name for name in columns if fold(name) == stem]
        alone = alone or [name for name in columns if has_role(name, "count")]
    return (alone[0], mixed[0]) if len(alone) == len(mixed) == 1 else ("", "")


def _check_one_culture(table: Table, counts: list[str], time: str) -> None:
    """Stop unless these columns, which no option chose, can be species that grew together."""
    if len(counts) < 2:
        return
    if any(name in table.repeated_names for name in counts):
        raise _repeated(table, counts)
    if cultures := _named_cultures(counts):
        raise Evident(
            "Going by their names, the columns were read as these cultures: "
            + "; ".join(f"{name} from {listing(own.values())}" for name, own in cultures.items())
            + ". If all grew together, list them with --counts.",
            "culture-columns",
            columns=cultures,
        )
    if len(wells := list(filter(WELL.fullmatch, table.columns))) >= FEWEST_WELLS:
        raise Question(
            f"{table.name}: the columns {listing(wells, 3)} are the wells of a plate. Give its "
            "key as a second file: isocline check PLATE KEY. A key has a row for each well and "
            "what it holds (B2,wild type), or is a map with rows A, B... and columns 1, 2...",
            Hint("If every well holds the same species", replicates=wells),
        )
    hints = []
    stems = Counter(found[1] for name in counts if (found := re.fullmatch(r"(.*\D)\d+", name)))
    if sum(count > 1 for count in stems.values()) > 1:
        hints += _numbered_hints([(re.sub(r"[\W_]*\d+$", "", name), name) for name in counts])
    elif not any(map(names_a_culture, counts)):
        _check_replicates(table, counts, time)
        return
    elif all(has_role(re.sub(r"\d+$", "", name), "culture") for name in counts):
        hints.append(Hint("If they are replicates of one species", replicates=counts))
    raise Question(
        f"{table.name}: are {listing(counts, 12)} all species in one culture? Then list them with "
        "--counts. If not, say which is which under [columns] in a study.toml; or name them as in "
        "'A alone' and 'A mixed', mending any misspelling with --rename OLD=NEW.",
        *hints,
    )


def _named_cultures(counts: list[str]) -> Cultures:
    """'A, B, A mixed, B mixed' as two monocultures and a mixture. Empty if it is not that."""
    parsed = [company(name) for name in counts]
    names = without_shared_unit([species for species, _ in parsed])
    columns = list(zip(names, (kept for _, kept in parsed), counts, strict=True))
    mixture = {species: name for species, kept, name in columns if kept == "mixed"}
    cultures = {
        f"{known} alone": {known: name}
        for species, kept, name in columns
        if kept != "mixed" and (known := match(species, mixture))
    }
    placed = len(cultures) + len(mixture) == len(counts)
    return cultures | {"mixture": mixture} if placed and cultures and len(mixture) > 1 else {}


def _repeated(table: Table, counts: list[str]) -> Evident | Question:
    species = [_COPY.sub("", name) for name in counts]
    if len(set(species)) == 1:
        note = f"The columns named {quoted(species[0])} were read as replicate cultures. If they "
        note += "are parts of one population, add them with --sum."
        return Evident(note, "replicate-columns", replicates=counts)
    repeated = next(name for name in counts if name in table.repeated_names)
    return Question(
        f"{table.name} has more than one column named {quoted(repeated)}. Which columns grew "
        "together? Say so under [columns] in a study.toml, or give each a name of its own.",
        *_numbered_hints(list(zip(species, counts, strict=True))),
    )


def _numbered_hints(columns: list[tuple[str, str]]) -> list[Hint]:
    """The readings of several columns for each species, given as (species, column)."""
    names = [species for species, _ in columns]
    alone = [names[max(at - 1, 0) : at + 2].count(name) > 1 for at, name in enumerate(names)]
    case = "If like columns side by side are monocultures, and unlike ones a mixture"
    if all(alone) or not any(alone):
        case = "If the species' first columns are one mixture, their second another, and so on"
        alone = [False] * len(names)

    def cultures(apart: list[bool]) -> Cultures:
        seen: Counter[tuple[str, bool]] = Counter()
        found: Cultures = {}
        for (species, column), single in zip(columns, apart, strict=True):
            seen[species, single] += 1
            name = f"{species if single else 'replicate'} {seen[species, single]}"
            found.setdefault(name, {})[species] = column
        return found

    hints = [Hint(case, columns=cultures(alone))] * (len(set(Counter(names).values())) == 1)
    separate = cultures([True] * len(names))
    return [*hints, Hint("If every column is a culture of its own", columns=separate)]


def _check_replicates(table: Table, counts: list[str], time: str) -> None:
    """Wells A to H of one species have names like any other, but move as one."""
    if len(counts) < 3:
        return
    values = np.column_stack([table.glance(name) for name in counts])
    values = values[(values > 0).all(axis=1)]
    alike = len(values) >= 4 and np.median(values.std(axis=1) / values.mean(axis=1)) < _ALIKE
    lettered = len(counts) >= 4 and "".join(counts).upper() in "ABCDEFGHIJKLMNOP"
    doubt = f"are {listing(counts, 12)} species in one culture, or replicates of one species?"
    # Under a bare grid's headings, wells are as likely as species.
    if (alike or lettered) and (table.origin or not table.columns[time].named):
        hints = [Hint("If they are replicates of one species", replicates=counts)]
        if table.origin:
            case = f"If each {table.origin} is a species, and the columns are its replicates"
            hints.insert(0, Hint(case, replicates=counts, species_column=table.origin))
        if not alike:
            hints.append(Hint("If they are species that grew together", counts=counts))
        raise Question(f"{table.name}: {doubt} Give --counts or --replicates.", *hints)
    if alike:
        note = f"Warning: the counts are much alike, so {doubt} For replicates, give --replicates."
        table.note(note, "species-alike", "doubt")
