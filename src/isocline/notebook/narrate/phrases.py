"""Small pieces of the computed sentences."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from isocline.data import Units
from isocline.figures.names import proper_names
from isocline.inference.bootstrap import Bootstrap
from isocline.notebook.text import escape, italic, listed, number
from isocline.output.wording import Wording
from isocline.output.wording import p_value as p_value
from isocline.results.fit import Fit
from isocline.results.result import Result

MARKDOWN = Wording(italic, lambda text: escape(proper_names(text)), "**{}**".format)


def interval(low: float, high: float, digits: int = 3) -> str:
    """An interval in words, with its open or unknown ends named.

    An infinite end is open and NaN is unknown, as in "1 to open".
    """
    if np.isnan(low) and np.isnan(high):
        return "none"
    if np.isinf(low) and np.isinf(high):
        return "open at both ends"
    ends = [
        "open" if np.isinf(end) else "unknown" if np.isnan(end) else _end(end, digits)
        for end in (low, high)
    ]
    if ends[0] == ends[1] and low != high and digits < 6:
        return interval(low, high, digits + 1)
    return " to ".join(ends)


def _end(value: float, digits: int) -> str:
    """The last digits of a far end are noise."""
    return number(float(f"{value:.{digits}g}") if abs(value) >= 1e4 else value, digits)


def each_species(values: Mapping[str, float], digits: int = 3) -> str:
    """A value for each species, as in "605 for *a* and 443 for *b*"."""
    return listed(f"{number(value, digits)} for {italic(name)}" for name, value in values.items())


def model_name(fit: Result, article: str = "the") -> str:
    """A fit by name, as in "the Lotka–Volterra model with a lag"."""
    lag = "" if fit.lag is None else " with a lag"
    form = "integrated " if fit.method.step == "integrated" else ""
    return f"{article} {form}{remark(fit.model.name)} model{lag}"


def short_name(fit: Fit) -> str:
    """For example "Lotka–Volterra", for a list of models."""
    return f"integrated {remark(fit.model.name)}" if fit.step == "integrated" else remark(fit.name)


def error_model(fit: Result) -> str:
    """How the data were weighed, without the names of options."""
    error = fit.method.error
    words = {
        "sqrt": "normal errors on a square-root scale",
        "log": "normal errors on a logarithmic scale",
        "scaled": "normal errors scaled to each species' mean",
        "negative-binomial": "negative binomial errors",
    }.get(error, f"{error} errors")
    rest = fit.error.removeprefix(f"{error} errors").replace(" of census", " in census")
    first, *others = escape(words + rest).split(", ")
    return f"{first}, with {listed(others)}" if others else first


def model_names(fits: Sequence[Fit], conjunction: str = "and") -> str:
    """For example "the Ricker and Hassell models". A long list is cut short."""
    if len(fits) == 1:
        return model_name(fits[0])
    names = list(map(short_name, fits))
    if len(names) > 6:
        return f"the {listed(names[:3])} models, {conjunction} {len(names) - 3} others"
    return f"the {listed(names, conjunction)} models"


def remark(text: str) -> str:
    """One of the library's own sentences, with the models under their proper names."""
    return escape(proper_names(text))


def origin(draws: Bootstrap) -> str:
    """What follows "they come from"."""
    return draws.method.removeprefix("draws from ")


def duration(value: float, units: Units) -> str:
    unit = escape(units.time)
    return f"{number(value)} {unit}{'' if unit.endswith('s') or len(unit) < 3 else 's'}"


def with_interval(row: pd.Series, digits: int = 3) -> str:
    """For example "605 (262 to 938)", from a row of a table of intervals."""
    if row["low"] == -np.inf and row["high"] == np.inf:
        return "unknown"
    return f"{number(row['estimate'], digits)} ({interval(row['low'], row['high'], digits)})"


def clauses(pairs: Iterable[tuple[str, str]]) -> str:
    """(verb, object) pairs as one phrase, with each verb said once."""
    objects: dict[str, list[str]] = {}
    for verb, what in pairs:
        objects.setdefault(verb, []).append(what)
    negative = ("cannot", "shows no")
    return ", and ".join(
        f"{verb} {listed(each, 'or' if verb.startswith(negative) else 'and')}"
        for verb, each in objects.items()
    )


def bullets(items: Iterable[str]) -> str:
    return "".join(f"\n- {item}" for item in items)
