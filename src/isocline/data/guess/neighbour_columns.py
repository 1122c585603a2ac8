"""Recognise a row per focal individual, with counts of its neighbours."""

import re

import numpy as np
import pandas as pd

from isocline.data.files.table import Columns, Table
from isocline.data.guess.columns import free_columns, only_one
from isocline.data.hints import Evident, Hint, Question
from isocline.data.layout import UNNAMED, Layout
from isocline.data.options.catalogue import RESPONSE_OPTIONS, SERIES_OPTIONS
from isocline.data.reshape.species import species_labels
from isocline.data.vocabulary import (
    NEIGHBOURHOOD_ROLES,
    has_role,
    is_time,
    mentions_role,
    neighbour_species,
    reads_as,
)
from isocline.data.wording import listing, match, quoted
from isocline.errors import InputError

_SHARED = ("focal", "competitor", "final_unit", "offspring_per")
_OTHER_LAYOUTS = (
    *(name for name in RESPONSE_OPTIONS if name not in _SHARED),
    *SERIES_OPTIONS,
    *("species_column", "species_from", "alone", "together"),
)
_INDIVIDUAL = re.compile(r"(.* )?(id|plant|individual|ind|tag|pot|plot|quadrat|obs|no|number)")


def neighbourhood_layout(table: Table) -> Layout | None:
    """None if neither the options nor the names of the columns suggest this design."""
    asked = [name for name in ("fitness", "neighbours") if name in table.options]
    foreign = [name for name in _OTHER_LAYOUTS if table.options.get(name)]
    if "culture" in table.options and not asked and any(map(is_time, table.columns)):
        return None
    if asked and foreign:
        raise InputError(
            f"The option {asked[0]} is for a row per focal individual, and {foreign[0]} is for "
            "another layout. Give one kind only."
        )
    found = {} if foreign else {role: _candidates(table, role) for role in NEIGHBOURHOOD_ROLES}
    if foreign or not (asked or _suggests_neighbourhoods(table, found)):
        return None
    roles = ("focal", "fitness", "competitor")
    focal, fitness, competitor = (only_one(table, found[x], f"the {x}", x) for x in roles)
    neighbours = table.listed_by("neighbours")
    if len(neighbours) > 1 and "competitor" not in table.options:
        competitor = ""
    if not neighbours and competitor and found["neighbours"]:
        neighbours = (only_one(table, found["neighbours"], "the neighbours", "neighbours"),)
    if focal and not competitor and not neighbours:
        neighbours = _species_columns(table, focal, fitness)
    layout = Layout(
        "neighbourhood",
        "long" if competitor else "wide",
        species_column=focal,
        competitor=competitor,
        culture=table.listed_by("culture"),
        fitness=fitness,
        neighbours=neighbours,
    )
    if fitness and competitor and not layout.culture:
        _find_individuals(table, layout)
    # With a row for each neighbour of an individual, no column need count them.
    counted = neighbours or (competitor and layout.culture)
    if not counted and not asked:
        return None
    if not fitness or not counted or (competitor and len(neighbours) > 1):
        raise Question(
            f"{table.name}: a row per focal individual needs --fitness COL, and either "
            "--neighbours COL --competitor COL, or --neighbours A,B with a column per species. "
            f"The columns are {listing(table.columns, 40)}."
        )
    return layout


def _find_individuals(table: Table, layout: Layout) -> None:
    """A row for each neighbour of one individual would count that individual several times."""
    fitness = table.glance(layout.fitness)
    if len(np.unique(fitness[fitness > 0])) <= 5:
        return
    focal = table.groups(layout.species_column)
    rivals = table.labels(layout.competitor)
    rows = pd.DataFrame({"fitness": fitness, "rival": rivals})
    for name in table.columns:
        if name in layout.used or not reads_as(name, _INDIVIDUAL):
            continue
        kinds = rows.groupby([focal, table.labels(name)]).nunique()
        if kinds["fitness"].max() == 1 and (kinds["rival"] > 1).mean() > 0.4:
            note = f"Rows with one {quoted(name)} were read as one focal individual."
            raise Evident(note, "individuals", culture=[name], fitness=layout.fitness)
    repeats = (np.diff(focal) == 0) & (rivals[1:] != rivals[:-1]) & (np.diff(fitness) == 0)
    if (repeats := repeats & (fitness[1:] > 0)).sum() > 0.4 * np.count_nonzero(fitness > 0):
        raise Question(
            f"{table.name}, {table.line(int(repeats.argmax()) + 1)}: {quoted(layout.fitness)} "
            "repeats from row to row as the neighbour changes, so one individual seems to have "
            "several rows. Name the columns that identify an individual with --culture."
        )


def _candidates(table: Table, role: str) -> list[str]:
    if role in table.options and role != "neighbours":
        return [table.named_by(role)]
    numeric = role in ("fitness", "neighbours")
    named = [name for name in free_columns(table) if reads_as(name, NEIGHBOURHOOD_ROLES[role])]
    return [one for one in named if role == "focal" or table.columns[one].looks_numeric == numeric]


def _suggests_neighbourhoods(table: Table, found: dict[str, list[str]]) -> bool:
    starts = any(mentions_role(name, "initial") for name in table.columns)
    if starts or not found["focal"] or not found["fitness"]:
        return False
    if found["competitor"]:
        return bool(found["neighbours"]) or not any(map(is_time, table.columns))
    species = table.whole().values(found["focal"][0])
    return any(neighbour_species(name, species) in species for name in table.columns)


def _species_columns(table: Table, focal: str, fitness: str) -> Columns:
    """The columns named after focal species. Any other that looks like them raises a question."""
    species = table.whole().values(focal)
    free = [name for name in free_columns(table) if name not in (focal, fitness)]
    named = [name for name in free if neighbour_species(name, species) in species]
    doubtful = [name for name in free if name not in named and _could_be_counts(table, name)]
    if named and any((table.columns[name].numbers > 0).any() for name in doubtful):
        raise Question(
            f"{table.name}: does {listing(doubtful, 12)} count neighbours of a species that is "
            "never focal? List the columns of neighbours with --neighbours.",
            Hint("If those count too", neighbours=[x for x in free if x in named + doubtful]),
            Hint("If only the focal species count", neighbours=named),
        )
    return tuple(named)


def _could_be_counts(table: Table, name: str) -> bool:
    column = table.columns[name]
    other_role = has_role(name, "culture", "grouping", "block", "other") or is_time(name)
    if other_role or not column.looks_numeric or reads_as(name, "(.* )?id|tag|plant (no|number)"):
        return False
    numbers = column.numbers[~column.missing]
    return bool(((numbers >= 0) & (numbers % 1 == 0)).all())


def neighbourhood_species(table: Table, layout: Layout) -> dict[str, str]:
    """As `species_labels`, with the species that have a column of counts."""
    if layout.species_column and layout.competitor:
        return species_labels(table, layout)
    if layout.species_column and "names" in table.options:
        raise Question(f"{table.name} names its species itself. Give --rename, and not --names.")
    others = table.values(layout.competitor) if layout.competitor else list(layout.neighbours)
    one_column = len(others) == 1 and not layout.competitor
    if layout.species_column:
        focal = list(species_labels(table, layout))
    elif len(names := table.options.get("names", ())) == 1:
        focal = [match(names[0], others) or names[0]]
    elif one_column:
        focal = [UNNAMED if reads_as(others[0], NEIGHBOURHOOD_ROLES["neighbours"]) else others[0]]
    else:
        raise Question(
            f"{table.name}: which species is focal? Give --focal COL, or --names NAME if it is the "
            f"same in every row. The neighbours are {listing(others)}."
        )
    if one_column and focal == [UNNAMED]:
        return {UNNAMED: UNNAMED}
    if one_column and neighbour_species(others[0], focal) not in focal:
        raise Question(
            f"{table.name}: of which species are the neighbours in {quoted(others[0])}? Name "
            "the column that says so with --competitor, or give --neighbours a column for each."
        )
    if not layout.competitor:
        others = [neighbour_species(column, focal) for column in others]
    return {name: name for name in focal + others}
