"""Small pieces of the messages and notes that users read."""

import difflib
import shlex
import unicodedata
from collections.abc import Collection, Iterable

from isocline.errors import InputError


def fold(text: str) -> str:
    """The form in which names are compared: letter case and spacing do not count."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def printable(text: str) -> str:
    """Without the control characters by which a file could take over a terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else " " if char.isspace() else "" for char in text)


def quoted(value: object) -> str:
    text = printable(str(value))
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def listing(values: Iterable[object], most: int = 30, *, quote: bool = True) -> str:
    items = list(values)
    shown = ", ".join(quoted(item) if quote else str(item) for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def flag(name: str, *values: str) -> str:
    """An option as it would be typed in a shell."""
    return f"--{name} {shlex.quote(printable(','.join(values)))}"


def either(name: str, values: Iterable[str]) -> str:
    """The option with each of the first few values."""
    return " or ".join(flag(name, value) for value in list(values)[:4])


def as_covariate(column: str) -> str:
    return f"To let it change the parameters, give {flag('covariate', column)}."


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    spellings = {fold(choice): choice for choice in choices}
    close = difflib.get_close_matches(fold(word), spellings, n=1)
    return f" Did you mean {quoted(spellings[close[0]])}?" if close else ""


def match(word: str, choices: Iterable[str]) -> str | None:
    """The choice spelt like this, or else the only one that differs in case or spacing alone."""
    choices = list(choices)
    if word in choices:
        return word
    alike = [choice for choice in choices if fold(choice) == fold(word)]
    return alike[0] if len(alike) == 1 else None


def pick(word: str, choices: Collection[str], problem: str, lead: str, most: int = 30) -> str:
    """The choice that matches. If none does, the error says `problem`, and lists after `lead`."""
    if (found := match(word, choices)) is not None:
        return found
    raise InputError(f"{problem}.{did_you_mean(word, choices)} {lead} {listing(choices, most)}.")
