"""Which column holds what."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from isocline.data.experiment import Experiment
from isocline.data.options.catalogue import Options
from isocline.data.wording import listing, plural
from isocline.errors import InputError

# The name of a species that the table does not name.
UNNAMED = "population"
_ROLES = """culture blocks covariates species stages vessel competitor fitness neighbours time
    counts total resources initial final se sd n dt"""


@dataclass(frozen=True)
class Layout:
    """`shape` is "wide", "long", "focal" or "columns" (a column per culture and species).

    In the wide and "columns" shapes, `names` holds the species of each column of `initial`,
    `final` or `counts`. An empty name in `final`, `se`, `sd` or `n` is a species with no such
    column. Where the species change from row to row, `species_from` holds the columns that name
    them instead. `culture_of_column` tells apart the cultures that share a row, and in the columns
    that are `apart` each species grew alone. Rows that differ only in `stages` are added up, and
    `vessel` names a replicate that was harvested. `filters` chose or grouped the rows. `at` has,
    for each of `covariates`, the value at which results are given; some may be `changing` within a
    culture. `spellings` has each species as the table spells it, with the name to give it. A table
    that is to be predicted is read `like` the experiment fitted: then nothing is guessed or asked.
    """

    design: str
    shape: str
    names: tuple[str, ...] = ()
    species_column: str = ""
    competitor: str = ""
    culture: tuple[str, ...] = ()
    initial: tuple[str, ...] = ()
    final: tuple[str, ...] = ()
    se: tuple[str, ...] = ()
    sd: tuple[str, ...] = ()
    n: tuple[str, ...] | float = ()
    dt: str | float = 1.0
    time: str = ""
    counts: tuple[str, ...] = ()
    total: str = ""
    culture_of_column: tuple[str, ...] = ()
    apart: tuple[str, ...] = ()
    species_from: tuple[str, ...] = ()
    stages: tuple[str, ...] = ()
    vessel: tuple[str, ...] = ()
    blocks: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    at: tuple[float | str, ...] = ()
    changing: tuple[str, ...] = ()
    resources: tuple[str, ...] = ()
    fitness: str = ""
    neighbours: tuple[str, ...] = ()
    filters: frozenset[str] = frozenset()
    spellings: dict[str, str] = field(default_factory=dict)
    like: Experiment | None = None

    @property
    def known(self) -> list[str]:
        """All the species of the table, including those that the analysis leaves out."""
        return list(self.spellings.values())

    @property
    def identity(self) -> tuple[str, ...]:
        """The columns that tell cultures apart: a name may recur in another block or pair."""
        constant = tuple(name for name in self.covariates if name not in self.changing)
        return tuple(dict.fromkeys(self.species_from + self.culture + self.blocks + constant))

    @property
    def roles(self) -> dict[str, list[str]]:
        """The columns in use, by role."""
        species = "focal species" if self.shape == "focal" or self.fitness else "species"
        roles: dict[str, Any] = {role: getattr(self, role, ()) for role in _ROLES.split()}
        roles["species"] = (self.species_column, *self.species_from)
        titles = {"species": species, "stages": "parts to add", "vessel": "harvested replicate"}
        named = {role: x if isinstance(x, tuple) else (x,) for role, x in roles.items()}
        return {
            titles.get(role, role): [name for name in dict.fromkeys(names) if name]
            for role, names in named.items()
            if any(name and isinstance(name, str) for name in names)
        }

    @property
    def in_words(self) -> str:
        return "; ".join(f"{role} from {listing(names, 8)}" for role, names in self.roles.items())

    @property
    def used(self) -> set[str]:
        return {column for columns in self.roles.values() for column in columns}


def given_names(options: Options, replaced: Sequence[str]) -> tuple[str, ...]:
    names = options["names"]
    if len(names) != len(replaced):
        names = [part.strip() for name in names for part in name.split(",")]
    if len(names) != len(replaced) or len(set(names)) < len(names):
        raise InputError(
            f"The option names gives {listing(names)}, but it needs "
            f"{plural(len(replaced), 'different name')}: one for each of {listing(replaced)}."
        )
    return tuple(names)
