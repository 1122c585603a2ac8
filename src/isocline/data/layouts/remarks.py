"""Notes on how the columns were understood, and on those that were passed over."""

import re

from isocline.data.layouts.durations import note_durations
from isocline.data.layouts.layout import Layout
from isocline.data.layouts.vocabulary import bracketed, has_role, species_part
from isocline.data.options.catalogue import Options
from isocline.data.tables.table import Table
from isocline.data.wording import flag, listing, match, quoted

SHAPES = {
    "wide": "a column per species",
    "long": "a row per species",
    "focal": "a row per focal species",
    "columns": "a column per culture and species",
}
_STATISTIC = re.compile(
    r"\bn ?= ?\d+|\b(means?|average|avg|median|total|sd|sem?|observed)\b( of \d+)?|±|\+/-",
    re.IGNORECASE,
)


def note_layout(table: Table, layout: Layout, options: Options) -> None:
    design = "a series" if layout.design == "series" else "a response experiment"
    roles = "; ".join(f"{role} from {listing(names, 8)}" for role, names in layout.roles.items())
    table.note(f"Read as {design} with {SHAPES[layout.shape]}: {roles}.")
    unused = [name for name in table.columns if name not in layout.used | layout.filters]
    if unused:
        table.note(f"Columns not used: {listing(unused, 20)}.")
    if layout.design == "response":
        _note_response(table, layout, options, unused)
    if layout.shape == "wide" and "names" not in options:
        _propose_names(table, layout, unused)


def _note_response(table: Table, layout: Layout, options: Options, unused: list[str]) -> None:
    times = [] if isinstance(layout.dt, str) else note_durations(table, unused, options)
    for name in unused:
        if name in times:
            continue
        values = table.values(name)
        if species_part(name, "se") or has_role(name, "se"):
            table.note(f"If {quoted(name)} holds standard errors, give --se, species by species.")
        elif 1 < len(values) <= min(4, len(table) / 4) and (
            not table.columns[name].looks_numeric or has_role(name, "grouping")
        ):
            table.note(
                f"Rows with {listing(values)} in {quoted(name)} were pooled. "
                f"To compare them, give {flag('by', name)}; if they are trays, plots or batches, "
                f"{flag('block', name)}."
            )
    initial, final = next(one for one in zip(layout.initial, layout.final, strict=False) if one[1])
    if _unit(final) not in ("", _unit(initial)) and "final_unit" not in options:
        table.note(
            f"Warning: {quoted(final)} was taken to be in the unit of "
            f"{quoted(initial)}. If it is not, give {flag('final-unit', _unit(final))}."
        )


def _unit(column: str) -> str:
    """What the brackets hold besides the name of a statistic: 'g' in 'mass (mean, g)'."""
    return _STATISTIC.sub("", bracketed(column)).strip(" ,;")


def _propose_names(table: Table, layout: Layout, unused: list[str]) -> None:
    """'Volume_Species1' often stands beside a column 'Species1' that holds the real name."""
    sources = [match(name, unused) for name in layout.names]
    names = [table.values(source) if source else [] for source in sources]
    if all(len(values) == 1 for values in names):
        proposal = flag("names", *(values[0] for values in names))
        table.note(f"The species are named after their columns. To name them, give {proposal}.")
