"""Answer the questions that a table raises: follow what is evident, and try each hint first."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from isocline.data.hints import Evident, Hint, Question
from isocline.data.options.catalogue import NESTED_OPTIONS, OPTIONS, Options
from isocline.data.options.study_file import study_template
from isocline.data.options.values import as_list, checked
from isocline.data.study import Study
from isocline.data.wording import printable
from isocline.errors import InputError

# Reads the table with these options, and puts these notes first.
Attempt = Callable[[Options, list[str]], Study]

_MOST_HINTS = 5
# One answer may raise the next question. A longer chain would be guesswork.
_MOST_ANSWERS = 3
_REPEATABLE = {option.name for option in OPTIONS if option.repeatable}
PREPARE = (
    "To reshape the table instead, run isocline new DIR DATA and open DIR/00_prepare.ipynb, which "
    "has recipes for the usual layouts."
)


def settle(attempt: Attempt, options: Options, spell: Callable[[Options], str]) -> Study:
    """The study, or an error with the hints that work. `spell` writes a hint out for the user."""
    try:
        return _read(attempt, options)
    except Question as question:
        working = _working(attempt, options, question.hints, _MOST_ANSWERS)
        lines = [f"{hint.case}:\n  {spell(hint.options)}" for hint in islice(working, _MOST_HINTS)]
        raise InputError("\n".join([str(question), *(lines or [PREPARE])])) from None
    except InputError as error:
        raise InputError(str(error)) from None


def _read(attempt: Attempt, options: Options) -> Study:
    notes: list[str] = []
    while True:
        try:
            return attempt(options, notes)
        except Evident as evident:
            if evident.note in notes:
                raise
            options = merged(options, evident.options)
            notes.append(evident.note)


def _working(
    attempt: Attempt, options: Options, hints: Sequence[Hint], depth: int
) -> Iterator[Hint]:
    """The hints with which the table reads, each completed by the answers that it needs."""
    for hint in hints:
        try:
            trial = merged(options, hint.options)
            _read(attempt, trial)
        except Question as question:
            if depth > 1:
                for more in _working(attempt, trial, question.hints, depth - 1):
                    case = f"{hint.case}, and {more.case[0].lower()}{more.case[1:]}"
                    yield Hint(case, **merged(hint.options, more.options))
        except InputError:
            continue
        else:
            yield hint


def merged(options: Options, more: Options) -> dict[str, Any]:
    """A repeatable option gains the new values, and any other is replaced."""
    result = checked(options)
    for name, value in checked(more).items():
        extends = name in _REPEATABLE and isinstance(result.get(name), list)
        result[name] = list(dict.fromkeys(result[name] + value)) if extends else value
    return result


def as_command(
    paths: Sequence[Path], tables: Sequence[Path], given: Options, whole: Options
) -> str:
    """A command with the options `given`. If no flag can say them, a study file with them all."""
    by_culture = any(isinstance(when, dict) for when in given.get("added", {}).values())
    if not by_culture and not any(option.name in given for option in NESTED_OPTIONS):
        names = [str(path) if not str(path).startswith("-") else f"./{path}" for path in paths]
        return f"isocline check {printable(shlex.join(names))} {flags(given)}"
    template = study_template([table.name for table in tables], whole)
    lines = [line for line in template.splitlines() if line and not line.startswith("#")]
    heading = "# Save this as study.toml beside the table, then run: isocline check study.toml"
    return "\n  ".join([heading, *lines])


def as_call(options: Options) -> str:
    function = "load_study" if "by" in options else "read"
    keywords = ", ".join(f"{name}={value!r}" for name, value in options.items())
    return f"isocline.{function}(table, {keywords})"


def flags(options: Options) -> str:
    """Checked options as they would be typed in a shell."""
    words: list[str] = []
    for option in OPTIONS:
        if option.name not in options:
            continue
        value = options[option.name]
        if option.switch:
            words += filter(None, [option.flag if value else option.denial])
            continue
        for text in _texts(option.kind, value):
            words += [f"{option.flag}={text}"] if text.startswith("-") else [option.flag, text]
    return printable(shlex.join(words))


def _texts(kind: str, value: Any) -> list[str]:
    """The value of each use of a flag."""
    if kind in ("additions", "settings"):
        return [f"{name}={each}" for name in value for each in as_list(value[name])]
    if kind in ("shares", "yields") and isinstance(value, dict):
        return [",".join(_protected(f"{name}={share}") for name, share in value.items())]
    if kind == "list":
        return [",".join(map(_protected, value))]
    if isinstance(value, float):
        return [str(value).removesuffix(".0")]
    return list(map(str, as_list(value)))


def _protected(name: str) -> str:
    """As in a CSV file, double quotes protect a name that holds a comma."""
    return '"' + name.replace('"', '""') + '"' if "," in name or name.startswith('"') else name
