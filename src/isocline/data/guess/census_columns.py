"""A table with a column per census, turned into one with a row per census."""

import re
from dataclasses import replace

from isocline.data.files.table import Table
from isocline.data.files.times import is_date
from isocline.data.options.catalogue import RESPONSE_OPTIONS, Options
from isocline.data.reshape.cells import melted
from isocline.data.vocabulary import (
    ROLES,
    has_role,
    is_time,
    species_part,
    time_unit,
    with_role,
    words,
)
from isocline.data.wording import listing, match, quoted

_NUMBERED = re.compile(r"(\D*)(\d+(?:[.,]\d+)?(?:[eE][+-]\d+)?)(\D*)")
_FEWEST = 3


def with_row_per_census(table: Table, options: Options, fewest: int = _FEWEST) -> Table:
    """The same table unless its headings are times, and no column is."""
    if options.keys() & {"time", "counts", "columns", "replicates", *RESPONSE_OPTIONS}:
        return table
    unit, times = _headings(table, fewest)
    rest = {name: column for name, column in table.columns.items() if name not in times}
    if not times or any(_is_time_or_start(table, name) for name in rest):
        return table
    # In a table turned on its side, the corner names the headings, and the rows are species.
    corner = next((name for name in rest if is_time(name) and not with_role(rest, "species")), "")
    columns = {"species" if name == corner else name: each for name, each in table.columns.items()}
    taken = [name for name in rest if name != corner]
    time, count = (_free_name(x, taken) for x in (unit or time_unit(corner) or "time", "count"))
    turned = melted(replace(table, columns=columns), times, time, count)
    turned.note(
        f"The columns {listing(times, 6)} were read as censuses: their names became the column "
        f"{quoted(time)}, and their cells the column {quoted(count)}.",
        "census-columns",
    )
    if strays := _strays(table, list(times)):
        turned.note(
            f"Warning: the numbers in {listing(strays, 6)} stand with the censuses, but were not "
            "read as one. If they are, name the column as the others are named.",
            "stray-census",
            "doubt",
        )
    return turned


def _strays(table: Table, censuses: list[str]) -> list[str]:
    """Columns of numbers among or beside the censuses, whose names explain nothing."""
    names = list(table.columns)
    return [
        name
        for name in names[max(names.index(censuses[0]) - 1, 0) : names.index(censuses[-1]) + 2]
        if name not in censuses
        and table.columns[name].looks_numeric
        and not any(has_role(name, role) for role in ROLES)
    ]


def _headings(table: Table, fewest: int) -> tuple[str, dict[str, str]]:
    """The unit, and each census column's time as text. Empty if there are none."""
    dates = {name: name for name in table.columns if is_date(name)}
    if len(dates) >= fewest:
        return "", dates
    by_stem: dict[str, dict[str, str]] = {}
    for name, column in table.columns.items():
        if column.named and (found := _NUMBERED.fullmatch(name)):
            stem = f"{found[1]} {found[3]}".strip(" _")
            by_stem.setdefault(stem, {})[name] = found[2]
    numbered = [(stem, times) for stem, times in by_stem.items() if len(times) >= fewest]
    if len(numbered) != 1:
        return "", {}
    stem, times = numbered[0]
    stem = species_part(stem, "count") or stem
    letters = "".join(words(stem))
    if len(letters) > 1:
        timed = is_time(stem) or (bool(time_unit(stem)) and len(words(stem)) == 1)
    else:  # T1, T2, T3 are as often tanks or treatments
        labels = list(times.values()) == [str(n + 1) for n in range(len(times))]
        timed = letters in ("", "x", "t", "d", "h") and not labels
    return (time_unit(stem), times) if timed else ("", {})


def _is_time_or_start(table: Table, name: str) -> bool:
    """Beside a column of starting densities, the numbered ones are not all the censuses."""
    named = is_time(name) or has_role(name, "initial") or bool(species_part(name, "initial"))
    return named and table.columns[name].looks_numeric


def _free_name(name: str, taken: list[str]) -> str:
    while match(name, taken):
        name += " (census)"
    return name
