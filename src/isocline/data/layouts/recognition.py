"""Tell a response experiment from a series, and say what to do with a table that is neither."""

import re
from dataclasses import replace

from isocline.data.layouts.layout import Layout, free_columns
from isocline.data.layouts.response_columns import response_layout
from isocline.data.layouts.series_columns import series_layout
from isocline.data.layouts.vocabulary import has_role, is_time, with_role
from isocline.data.options.catalogue import Options
from isocline.data.tables.header import LOGARITHM
from isocline.data.tables.table import Table
from isocline.data.wording import flag, listing, quoted
from isocline.errors import InputError

_RESPONSE_OPTIONS = ("initial", "final", "focal", "competitor", "se", "n", "dt", "final_unit")
_SERIES_OPTIONS = ("time", "counts", "columns", "added", "removal", "dilution")


def recognise(table: Table, options: Options) -> Layout:
    response = [name for name in _RESPONSE_OPTIONS if name in options]
    series = [name for name in _SERIES_OPTIONS if name in options]
    if response and series:
        raise InputError(
            f"The option {response[0]} is for a response experiment (initial and final "
            f"densities), but {series[0]} is for a series of censuses. Give one kind only."
        )
    layout = None if series else response_layout(table, options)
    if layout is None and not response:
        layout = series_layout(table, options)
    if layout is None and series and _is_response(table, options):
        raise InputError(
            f"{table.name} is a response experiment (initial and final densities), but "
            f"--{series[0]} is for a series of censuses. Leave that option out."
        )
    if layout is None:
        raise InputError(_advice(table, options, response, series))
    measured = [layout.time, *layout.counts, *layout.initial, *layout.final, *layout.se]
    for column in measured:
        if column and measured.count(column) > 1:
            raise InputError(f"The column {quoted(column)} is given twice. It can have one role.")
    layout = _with_blocks(table, layout, options)
    for column in layout.used:
        table.check_unique(column)
    _check_logarithms(table, layout, options)
    return layout


def _with_blocks(table: Table, layout: Layout, options: Options) -> Layout:
    blocks = tuple(dict.fromkeys(table.find_all(options.get("block", ()), "block")))
    for role, columns in layout.roles.items():
        if role != "culture" and (both := [name for name in blocks if name in columns]):
            raise InputError(
                f"{table.name}: {quoted(both[0])} is given for the {role} and for the blocks. It "
                "can have one role. With --block, name a column of trays, plots or batches."
            )
    return replace(layout, blocks=blocks)


def _is_response(table: Table, options: Options) -> bool:
    try:
        return response_layout(table, options) is not None
    except InputError:
        return False


def _check_logarithms(table: Table, layout: Layout, options: Options) -> None:
    """Every model is one of densities, and would fit their logarithms without complaint."""
    roles = {role: layout.roles.get(role, []) for role in ("counts", "initial", "final")}
    logged = {role: list(filter(LOGARITHM.search, names)) for role, names in roles.items()}
    columns = [name for names in logged.values() for name in names]
    if not columns:
        return
    remedy = "Convert them back (10^x for log10, exp(x) for ln, 2^x for log2)"
    if "columns" in options or all(role in options for role in logged if logged[role]):
        table.note(
            f"Warning: the numbers in {listing(columns, 8)} were taken as densities, though named "
            f"as logarithms. If they are logarithms, the results mean nothing. {remedy}."
        )
        return
    named = " ".join(flag(role, *names) for role, names in roles.items() if names)
    raise InputError(
        f"{table.name}: going by the name, the numbers in {listing(columns, 8)} are logarithms, "
        f"but the models need densities. {remedy} and rename the columns; --error log then fits "
        f"on a log scale. If they are densities already, give {named}."
    )


def _advice(table: Table, options: Options, response: list[str], series: list[str]) -> str:
    numeric = [name for name, column in table.columns.items() if column.looks_numeric]
    lines = [
        f"{table.name}: the columns were not recognised. They are {listing(table.columns, 40)}.",
    ]
    if response or series:
        design = "a response experiment" if response else "a series"
        lines.append(f"The option {(response + series)[0]} says that this is {design}.")
    lines += [
        "Say which is which:",
        "  initial and final densities, a column per species:  --initial A,B --final C,D",
        "  the same, a row per focal species:  "
        "--focal COL --competitor COL --initial OWN,OTHER --final COL",
        "  censuses, a column per species:  --time COL --counts A,B",
        "  censuses, a row per species:  --time COL --species-column COL --counts COL",
    ]
    if guess := _guess(free_columns(table, options), numeric):
        lines.append(f"Going by the names, perhaps:  {guess}")
    if sum(bool(re.fullmatch(r"(?i)(x|t|d|day|week)?[ _]?\d+", name)) for name in numeric) >= 4:
        lines.append("If each census is a column, transpose the table so that each is a row.")
    return "\n".join(lines)


def _guess(columns: list[str], numeric: list[str]) -> str:
    """A proposal from looser hints than would be safe to act on."""

    def like(pattern: str, among: list[str]) -> list[str]:
        return [name for name in among if re.search(pattern, name, re.IGNORECASE)]

    labels = [name for name in columns if name not in numeric]
    amounts = [
        name
        for name in numeric
        if name in columns
        and not is_time(name)
        and not any(has_role(name, role) for role in ("culture", "grouping", "other"))
    ]
    initial = like("start|init|sown|seed|found|before", amounts) or like("_0$", amounts)
    rest = [name for name in amounts if name not in initial]
    final = like("final|end|obs|yield|harvest|mass|weight|wt|offspring|after|count", rest)
    focal, other = like("focal|target", labels), like("other|compet|neighb|background", labels)
    if focal and other:
        pair = like("own|focal|target", amounts)[:1] + like("other|compet|neighb", amounts)[:1]
        if len(initial) != 2 and len(set(pair)) == 2:
            initial, rest = pair, [name for name in amounts if name not in pair]
            final = rest if len(rest) == 1 else [name for name in final if name in rest]
        return " ".join(
            [
                flag("focal", focal[0]),
                flag("competitor", other[0]),
                flag("initial", *(initial if len(initial) == 2 else ["OWN", "OTHER"])),
                flag("final", final[0] if final else "COL"),
            ]
        )
    if initial and len(final) >= len(initial):
        return f"{flag('initial', *initial)} {flag('final', *final[: len(initial)])}"
    if len(amounts) >= 2 and not initial and not with_role(columns, "species"):
        times = [name for name in columns if is_time(name)] or [amounts.pop(0)]
        return f"{flag('time', times[0])} {flag('counts', *amounts[:8])}"
    return ""
