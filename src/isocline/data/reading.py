"""From a file or a DataFrame, and options, to a study.

What the table makes evident is followed. Where it raises a question, each hint is tried first.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from isocline.data.assembly import study_of
from isocline.data.experiment import Experiment
from isocline.data.files.loading import load_files, load_frame
from isocline.data.files.table import Gap, Table
from isocline.data.guess.turning import find_grid
from isocline.data.hints import PREPARE, Evident, Hint, Question
from isocline.data.options.catalogue import OPTIONS, SEED_BANK_OPTIONS, Options, documents_options
from isocline.data.options.study_file import as_call, as_command, is_study_file, read_options
from isocline.data.options.values import checked
from isocline.data.prepared import stale_tables
from isocline.data.reshape.offspring import with_seed_bank_table
from isocline.data.study import Study, compares_groups
from isocline.data.wording import listing
from isocline.errors import InputError

Paths: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
Source: TypeAlias = Paths | pd.DataFrame
# Reads the table with these options, and puts these notes first.
Attempt = Callable[[Options, list[str]], Study]

_MOST_HINTS = 5
# One answer may raise the next question. A longer chain would be guesswork.
_MOST_ANSWERS = 3
_REPEATABLE = {option.name for option in OPTIONS if option.repeatable}


def read_study(source: Source, **options: object) -> Study:
    """Read a table, several tables, a DataFrame, or a study.toml that names its tables.

    The keywords are those of `read`. What cannot be read raises `InputError`.
    """
    typed = checked(options)
    paths = [] if isinstance(source, pd.DataFrame) else paths_of(source)
    files, given = _with_study_file(paths, typed)
    given = with_seed_bank_table(given)
    stale = stale_tables(files)

    @cache
    def load(sheet: str | None) -> tuple[Table, str]:
        if isinstance(source, pd.DataFrame):
            return load_frame(source, given)
        return load_files(files, given | ({"sheet": sheet} if sheet else {}), find_grid)

    def attempt(trial: Options, notes: list[str]) -> Study:
        table, sha256 = load(trial.get("sheet"))
        study = study_of(replace(table, options=trial, notes=[*stale, *table.notes, *notes]))
        return replace(study, options=given, sha256=sha256)

    def spell(hint: Options) -> str:
        whole = _merged(given, hint)
        # A flag replaces what a study file says, so it must repeat what it only adds to.
        flags = typed | {name: whole[name] for name in checked(hint)}
        return as_command(paths, files, flags, whole) if paths else as_call(flags)

    try:
        return _read(attempt, given)
    except Question as question:
        working = _working(attempt, given, question.hints, _MOST_ANSWERS)
        lines = [f"{hint.case}:\n  {spell(hint.options)}" for hint in islice(working, _MOST_HINTS)]
        raise InputError("\n".join([str(question), *(lines or [PREPARE])])) from None
    except InputError as error:
        raise InputError(str(error)) from None


def paths_of(source: Paths) -> list[Path]:
    sources: Sequence[Any] = source if isinstance(source, list | tuple) and source else [source]
    if wrong := [type(one).__name__ for one in sources if not isinstance(one, str | os.PathLike)]:
        raise InputError(f"The data must be a path, a list of them or a DataFrame, not {wrong[0]}.")
    return [Path(each).expanduser() for each in sources]


@documents_options
def read(source: Source, **options: object) -> Experiment:
    """Read one experiment: a `Response`, `Neighbourhoods` or a `Series`.

    `source` is a text table, a workbook or an R data file; a list of them, as cultures of one
    experiment; a study.toml that names them; or a DataFrame. The result's `notes` say how it was
    understood. If it cannot be read, or could be read in two ways, `InputError` gives the remedy.
    For groups and the choices of method too, use `load_study`.

    Other Parameters
    ----------------
    {options}

    Examples
    --------
    >>> read(pd.DataFrame({"time": [0, 1, 2], "prey": [10, 14, 9], "predator": [2, 3, 5]}))
    <series: 1 cultures of prey, predator>
    """
    study = read_study(source, **options)
    if compares_groups(study):
        raise InputError(
            f"With by={study.by!r} there is an experiment for each of {listing(study.groups, 12)}. "
            f"Choose one with group={next(iter(study.groups))!r}, or use load_study(...).groups."
        )
    return study.experiment


def _with_study_file(paths: list[Path], given: dict[str, Any]) -> tuple[list[Path], dict[str, Any]]:
    """The files that hold the tables, and the options with those of a study file among them."""
    if not any(map(is_study_file, paths)):
        return paths, given
    if len(paths) > 1:
        raise InputError('Give a study file alone. It can name several: data = ["a.csv", "b.csv"].')
    stored = read_options(paths[0])
    if "data" not in stored:
        raise InputError(f'{paths[0].name} names no table. Add a line like data = "counts.csv".')
    files = paths_of(stored.pop("data"))
    if given.keys() & {"removal", "dilution"}:  # two ways to say one thing
        stored = {key: stored[key] for key in stored if key not in ("removal", "dilution")}
    if "transfer_every" in given:
        stored.pop("dilution", None)
    if "seed_bank" in given:
        stored = {key: stored[key] for key in stored if key not in SEED_BANK_OPTIONS}
    return files, stored | given


def _read(attempt: Attempt, options: Options) -> Study:
    notes: list[str] = []
    while True:
        try:
            return attempt(options, notes)
        except Evident as evident:
            if evident.note in notes:
                raise
            options = _merged(options, evident.options)
            notes.append(evident.note)


def _working(
    attempt: Attempt, options: Options, hints: Sequence[Hint], depth: int
) -> Iterator[Hint]:
    """The hints with which the table reads, each completed by the answers that it needs."""
    for hint in hints:
        try:
            trial = _merged(options, hint.options)
            _read(attempt, trial)
        except Question as question:
            if depth > 1:
                for more in _working(attempt, trial, question.hints, depth - 1):
                    case = f"{hint.case}, and {more.case[0].lower()}{more.case[1:]}"
                    yield Hint(case, **_merged(hint.options, more.options))
        except Gap:
            yield hint
        except InputError:
            continue
        else:
            yield hint


def _merged(options: Options, more: Options) -> dict[str, Any]:
    """A repeatable option gains the new values, and any other is replaced."""
    result = checked(options)
    for name, value in checked(more).items():
        extends = name in _REPEATABLE and isinstance(result.get(name), list)
        result[name] = list(dict.fromkeys(result[name] + value)) if extends else value
    return result
