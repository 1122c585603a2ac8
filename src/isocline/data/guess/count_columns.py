"""Which columns of a series hold counts, when no option says so."""

import pandas as pd

from isocline.data.files.table import Table
from isocline.data.files.times import holds_dates
from isocline.data.guess.bookkeeping import species_only
from isocline.data.guess.columns import only_one
from isocline.data.guess.culture_columns import check_one_culture
from isocline.data.hints import Hint, Question
from isocline.data.layout import UNNAMED, Layout
from isocline.data.options.catalogue import Options
from isocline.data.reshape.cultures import culture_labels
from isocline.data.vocabulary import has_role, is_time, species_part, with_role, without_stage
from isocline.data.wording import as_covariate, flag, listing, quoted
from isocline.errors import InputError


def count_columns(
    table: Table, candidates: list[str], groups: tuple[str, ...], time: str, *, long: bool
) -> tuple[str, ...]:
    numeric = [
        name
        for name in candidates
        if table.columns[name].looks_numeric and not is_time(name) and not holds_dates(table, name)
    ]
    plausible = [name for name in numeric if may_be_counts(table, name)]
    bare = with_role(numeric, "count")
    if not (long and bare):
        plausible = species_only(table, {name: (name,) for name in plausible}, "--counts")
    if long:
        plausible = [name for name in plausible if not is_fixed(table, name, groups)]
        named = bare or [name for name in numeric if name.lower() in ("n", "value")] or plausible
        return (only_one(table, named, "the counts", "counts"),) if named else ()
    if fixed := [name for name in plausible if is_fixed(table, name, groups)]:
        plausible = [name for name in plausible if name not in fixed]
        table.note(
            f"Not taken for a species, since it never changes within a culture: {listing(fixed)}. "
            f"{as_covariate(fixed[0])} To choose the species' columns, give --counts.",
            "not-a-species",
        )
    if shared := _same_in_every_culture(table, plausible, groups, time):
        plausible = [name for name in plausible if name not in shared]
        table.note(
            "Not taken for a species, since at each time it is the same in every culture: "
            f"{listing(shared)}. To choose the species' columns, give --counts.",
            "not-a-species",
        )
    marked = [name for name in plausible if species_part(name, "count") and name not in bare]
    if bare or marked:
        chosen = marked or [only_one(table, bare, "the counts", "counts")]
        if doubtful := [name for name in plausible if name not in chosen + bare]:
            raise InputError(
                f"{table.name}: {listing(chosen)} must be counts, but what about "
                f"{listing(doubtful)}? Give {flag('counts', *chosen)} to leave it out, or "
                f"{flag('counts', *chosen, *doubtful)} if each is a species."
            )
        plausible = chosen
    _refuse_nameless(table)
    check_one_culture(table, plausible, time)
    return tuple(plausible)


def may_be_counts(table: Table, name: str) -> bool:
    if any(has_role(name, role) for role in ("grouping", "culture", "se", "sd", "dt")):
        return False
    if species_part(name, "se") or species_part(name, "sd"):
        return False
    if name.lower() == "x":  # a species, unless it is the row number that R adds
        return table.values(name) != [str(row + 1) for row in table.rows]
    return not has_role(name, "other")


def is_fixed(table: Table, name: str, groups: tuple[str, ...]) -> bool:
    """One value throughout each culture is a condition, such as its food, and not a count."""
    cultures, _ = culture_labels(table, groups)
    pairs = pd.DataFrame({"culture": cultures, "value": table.codes(name)})[~table.missing(name)]
    count = pairs["culture"].nunique()
    unseen = all(value in ("0", "0.0", "0,0") or value[0] in "<≤" for value in table.values(name))
    return not unseen and len(pairs) >= 3 * count and len(pairs.drop_duplicates()) == count


def _same_in_every_culture(
    table: Table, names: list[str], groups: tuple[str, ...], time: str
) -> list[str]:
    """What all cultures share, while their counts differ, belongs to the room they stood in."""
    cultures, _ = culture_labels(table, groups)
    shared = []
    for name in names:
        values = table.columns[name].numbers[table.codes(name)]
        rows = pd.DataFrame({"value": values, "culture": cultures})
        censuses = rows.groupby(table.codes(time)).nunique()
        compared = censuses["value"][censuses["culture"] > 1]
        # A species that is not in every culture has zeros or blanks.
        if len(compared) >= 5 and (compared == 1).all() and (values > 0).all():
            shared.append(name)
    return shared if len(shared) < len(names) else []


def _refuse_nameless(table: Table) -> None:
    """Only a first column is nameless by custom: it numbers the rows."""
    for name, column in list(table.columns.items())[1:]:
        if not column.named and column.looks_numeric:
            raise InputError(
                f"{table.name}: {quoted(name)} holds numbers but has no name. Name it if it is a "
                "species, or list the species' columns with --counts."
            )


def ask_about_stages(table: Table, layout: Layout, options: Options) -> None:
    """'ruby males' and 'ruby females' would pass for two species."""
    if layout.shape != "wide" or options.keys() & {"counts", "initial"}:
        return
    wholes: dict[str, list[str]] = {}
    for column in filter(None, (*layout.counts, *layout.initial, *layout.final)):
        if (whole := without_stage(column)) is not None:
            wholes.setdefault(whole or UNNAMED, []).append(column)
    wholes = {whole: parts for whole, parts in wholes.items() if len(parts) > 1}
    if wholes:
        listed = {role: layout.roles.get(role) for role in ("counts", "initial", "final")}
        raise Question(
            f"{table.name}: are {listing(next(iter(wholes.values())))} one species? Add such "
            "columns with --sum NAME=A+B, or list the species' columns to keep them apart.",
            Hint(
                "If they are sexes or stages of one species",
                sum=[f"{whole}={'+'.join(parts)}" for whole, parts in wholes.items()],
            ),
            Hint("If each is to be fitted as a species", **listed),
        )
