"""Columns of counts that are different cultures, which would pass for species in one."""

import re
from collections import Counter

import numpy as np

from isocline.data.files.table import Table
from isocline.data.hints import Evident, Hint, Question
from isocline.data.vocabulary import (
    FEWEST_WELLS,
    WELL,
    company,
    has_role,
    names_a_culture,
    without_shared_unit,
)
from isocline.data.wording import fold, listing, match, quoted

# By culture, then by species: the column. This is the option `columns`.
Cultures = dict[str, dict[str, str]]

_COPY = re.compile(r" \(column \d+\)$")
# Columns whose counts typically differ by less than this share of their mean look like replicates.
_ALIKE = 0.15


def alone_and_mixed(table: Table, columns: list[str]) -> tuple[str, str]:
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


def check_one_culture(table: Table, counts: list[str], time: str) -> None:
    """Stop unless these columns, which no option chose, can be species that grew together."""
    if len(counts) < 2:
        return
    if any(name in table.repeated_names for name in counts):
        raise _repeated(table, counts)
    if cultures := _side_by_side(counts):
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


def _side_by_side(counts: list[str]) -> Cultures:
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
