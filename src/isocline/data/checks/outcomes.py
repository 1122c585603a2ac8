"""Say where the names of the columns suggest another meaning for the outcomes."""

import re

from isocline.data.files.table import Table
from isocline.data.files.times import holds_dates
from isocline.data.layout import Layout
from isocline.data.options.catalogue import Options
from isocline.data.vocabulary import (
    ORGANS,
    bracketed,
    has_role,
    is_time,
    is_weight,
    species_part,
    time_unit,
    words,
)
from isocline.data.wording import flag, listing, quoted

_STATISTIC = re.compile(
    r"\bn ?= ?\d+|\b(means?|average|avg|median|total|sd|sem?|observed)\b( of \d+)?|±|\+/-",
    re.IGNORECASE,
)
_SPAN = re.compile(r"duration|incubation|incubated|elapsed|period|interval|exposure")


def note_outcomes(table: Table, layout: Layout, unused: list[str], options: Options) -> None:
    if not options.keys() & {"final_unit", "offspring_per"}:
        _note_units(table, layout, options.get("density_unit"))
    if layout.fitness:
        return
    if errors := [name for name in unused if species_part(name, "se") or has_role(name, "se")]:
        table.note(f"If {listing(errors)} holds standard errors, give --se.", "standard-errors")
    varying = [name for name in unused if _is_timed(table, name) and len(table.values(name)) > 1]
    if varying and "dt" not in options and not isinstance(layout.dt, str):
        table.note(
            f"Warning: every culture was taken to last equally long, but {listing(varying)} "
            f"varies. If that is the duration, give {flag('dt', varying[0])}. Otherwise give --dt "
            "a column of the durations, or their one length.",
            "unequal-durations",
            "doubt",
        )


def _note_units(table: Table, layout: Layout, density_unit: str | None) -> None:
    pairs = zip(layout.initial, layout.final, strict=False)
    initial, final = next((pair for pair in pairs if pair[1]), ("", layout.fitness))
    weighed = is_weight(final) and not is_weight(initial)
    unit = _unit(final) or "mass" * weighed
    if borne := [word for word in words(final) if re.fullmatch(ORGANS, word)]:
        table.note(
            f"Warning: each of the {borne[0]} in {quoted(final)} was taken for one new plant, "
            "and who wins depends on that. Give the seeds in one with --offspring-per.",
            "not-offspring",
            "withhold",
        )
    elif initial and unit not in ("", _unit(initial), density_unit):
        table.note(
            f"Warning: {quoted(final)} was taken to be in the unit of {quoted(initial)}. If it is "
            f"not, give {flag('final-unit', unit)}. If it is, give {flag('density-unit', unit)}.",
            "units-differ",
            "withhold" if weighed or _unit(initial) else "doubt",
        )


def _is_timed(table: Table, name: str) -> bool:
    named = any(len(word) > 1 and (is_time(word) or _SPAN.fullmatch(word)) for word in words(name))
    return named or holds_dates(table, name) or bool(time_unit(f"({bracketed(name)})"))


def _unit(column: str) -> str:
    """What the brackets hold besides the name of a statistic: 'g' in 'mass (mean, g)'."""
    return _STATISTIC.sub("", bracketed(column)).strip(" ,;")
