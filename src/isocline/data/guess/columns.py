"""The columns that options have left open, and the roles that every layout has."""

from collections.abc import Sequence

from isocline.data.files.table import Table
from isocline.data.hints import Question
from isocline.data.layout import given_names
from isocline.data.options.catalogue import Options
from isocline.data.vocabulary import species_part, with_role, without_shared_unit
from isocline.data.wording import flag, listing


def free_columns(table: Table, options: Options) -> list[str]:
    """The columns that no option has claimed, and whose names may therefore be interpreted."""
    claimed: set[str] = set()
    for option in (
        "initial",
        "final",
        "se",
        "counts",
        "replicates",
        "species_from",
        "culture",
        "block",
        "covariate",
        "resource",
    ):
        claimed.update(table.find_all(options.get(option, ()), option))
    for option in ("time", "focal", "competitor", "species_column", "by", "total"):
        if option in options:
            claimed.add(table.find(options[option], option))
    claimed.update(table.find(text, "sum") for text in options.get("sum", ()) if "=" not in text)
    return [name for name, column in table.columns.items() if column.named and name not in claimed]


def only_one(table: Table, candidates: Sequence[str], what: str, option: str) -> str:
    """The candidate, if there is one; a question, if there are several."""
    if len(candidates) > 1:
        raise Question(
            f"{table.name}: which column holds {what}? It could be {listing(candidates)}. Give "
            + " or ".join(flag(option, column) for column in candidates[:4])
            + "."
        )
    return candidates[0] if candidates else ""


def species_column(table: Table, options: Options) -> str:
    if "species_column" in options:
        return table.find(options["species_column"], "species_column")
    candidates = with_role(free_columns(table, options), "species")
    # 'species number' may be a label, but 'species biomass' is an amount.
    candidates = [name for name in candidates if not (table.columns[name].numbers % 1 > 0).any()]
    return only_one(table, candidates, "the species", "species-column")


def culture_columns(table: Table, options: Options) -> tuple[str, ...]:
    if "culture" in options:
        return table.find_all(options["culture"], "culture")
    others = {key: options[key] for key in options if key not in ("block", "covariate")}
    free = free_columns(table, others)
    candidates = [name for name in free if name == table.origin] + with_role(free, "culture")
    return tuple(column for column in candidates if table.values(column))


def species_names(options: Options, columns: Sequence[str], role: str) -> tuple[str, ...]:
    """The option `names`, or else the columns' own names without their role."""
    if "names" not in options:
        parts = without_shared_unit([species_part(name, role) or name for name in columns])
        return tuple(parts if len(set(parts)) == len(parts) else columns)
    return given_names(options, columns)
