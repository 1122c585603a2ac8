"""The steps of 00_prepare.ipynb: load a table, check its new shape, and save it."""

import os
import re
import tempfile
import textwrap
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock
from IPython.display import publish_display_data

from isocline.data import Study, describe_text, read_study, study_template
from isocline.data.options.values import checked
from isocline.data.prepared import RECORD, Record, digest
from isocline.data.reading import Paths, paths_of
from isocline.data.wording import listing, printable
from isocline.errors import InputError
from isocline.figures.reading import as_read
from isocline.notebook import escape, say, show
from isocline.report.preparation.frames import Header, as_csv, as_frame, open_table
from isocline.report.preparation.starter import FILE_OPTIONS, STUDY_FILE, TABLE, reason
from isocline.report.project import chapter_files

__all__ = ["check", "demonstrate", "load", "save"]

_MOST_NOTES = 12
_CALL = re.compile(r"isocline\.(?:read|load_study)\(table, (.*)\)$", re.MULTILINE)
# The hash of each file when it was last loaded, by which a later change to it is noticed.
_loaded: dict[Path, str] = {}


def load(
    files: Paths,
    *,
    header: Header = "find",
    text: str | Collection[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Load a table of any layout, and say what was left out of it.

    Parameters
    ----------
    files : str, path or list of paths
        Text tables, workbooks or R files. Several files or sheets are put one below the other,
        with a column `file` or `sheet` that names them.
    header : "find", int or None, default "find"
        The line that holds the column names, counted from 1. With None every line is data, and
        the columns are "column 1", "column 2" and so on. Only "find" leaves out totals and notes.
    text : str or collection of str, optional
        Columns that stay text, such as labels 1.1 and 1.10.
    sheet, encoding, decimal : str, optional
        As for `isocline.read`. By default every sheet that holds a table is loaded.

    Returns
    -------
    pandas.DataFrame
        Numbers are numbers and missing cells are NaN. Anything else, a date too, is text.
    """
    if header not in ("find", None) and type(header) is not int:
        raise InputError(f"header is {header!r}. Give the number of a line, or None.")
    paths = paths_of(files)
    options = checked({"sheet": sheet, "encoding": encoding, "decimal": decimal})
    table = open_table(paths, options, header)
    try:
        frame = as_frame(table, [text] if isinstance(text, str) else text)
    except InputError as error:
        raise InputError(re.sub(r"--decimal (\w+)", r'decimal="\1"', str(error))) from None
    _loaded.update({path.absolute(): digest(path) for path in paths})
    notes = [f"- {escape(note)}" for note in table.notes]
    if len(notes) > _MOST_NOTES:
        folded = "\n".join(notes[_MOST_NOTES:])
        more = f"\n<details><summary>{len(notes) - _MOST_NOTES} more notes</summary>"
        notes[_MOST_NOTES:] = [f"{more}\n\n{folded}\n\n</details>"]
    if notes:
        say("\n".join(notes))
    return frame


def check(table: pd.DataFrame, options: Mapping[str, Any] | None = None) -> None:
    """Say and draw how a reshaped table is understood, or else why it is not.

    Parameters
    ----------
    table : pandas.DataFrame
        The table.
    options : mapping, optional
        Those of `isocline.read`.
    """
    try:
        study = _study(table, options or {}, TABLE)
    except InputError as error:
        say("**This table is not understood yet.** Change it in step 3, or give an option here.")
        for line in str(error).splitlines():
            print(textwrap.fill(printable(line), 100) if line[:1] != " " else printable(line))
        return
    print(describe_text(study))
    show(as_read(study), "as-read", "The table as it was understood. Is this your experiment?")


def save(table: pd.DataFrame, options: Mapping[str, Any] | None = None, name: str = TABLE) -> None:
    """Write the table, study.toml and the chapters that suit it, in the current folder.

    Nothing is written while the table is not understood.

    Parameters
    ----------
    table : pandas.DataFrame
        The table.
    options : mapping, optional
        Those of `isocline.read`. They are written in study.toml.
    name : str, default "prepared.csv"
        The table's file.

    Raises
    ------
    InputError
        If a file that the user made or changed would have to be replaced. Nothing is then written.
    """
    if Path(name).name != name or not name.endswith(".csv"):
        raise InputError(f"The table's name is {name!r}. Give one like {TABLE!r}, with no folder.")
    try:
        study = _study(table, options or {}, name)
    except InputError:
        earlier = f" {escape(name)} still holds the earlier table." if Path(name).exists() else ""
        say(f"**Nothing was saved,** because the table is not understood yet: see step 4.{earlier}")
        return
    chapters = chapter_files(study)
    files = {name: as_csv(table), STUDY_FILE: study_template(name, study.options).encode()}
    here = Path.cwd()
    sources = {
        path.relative_to(here).as_posix() if path.is_relative_to(here) else os.fspath(path): sha
        for path, sha in _loaded.items()
    }
    try:
        (here / RECORD).parent.mkdir(exist_ok=True)
        with FileLock((here / RECORD).with_suffix(".lock")):
            kept = _update(here, files | chapters, Record(name, {}, sources))
    except OSError as error:
        raise InputError(f"Cannot write in {here}: {error.strerror}.") from error
    edits = f" Your own changes to {escape(listing(kept))} were kept." if kept else ""
    links = "".join(f"- [{escape(chapter)}]({chapter})\n" for chapter in chapters)
    say(
        f"**Saved** {escape(name)}, {STUDY_FILE} and the chapters for this design.{edits}\n\n"
        f"{links}\nOpen a chapter, or make the whole report from a terminal in this folder:\n\n"
        f"    isocline report {STUDY_FILE}"
    )


def demonstrate(
    recipe: Callable[[pd.DataFrame], pd.DataFrame], example: str, *, header: Header = "find"
) -> None:
    """Show a small table before and after a recipe.

    Parameters
    ----------
    recipe : callable
        Takes a DataFrame and returns one.
    example : str
        The table, as the text of a CSV file.
    header : "find", int or None, default "find"
        As for `load`.
    """
    with tempfile.TemporaryDirectory(prefix="isocline-") as folder:
        path = Path(folder, "example.csv")
        path.write_text(example.strip(), encoding="utf-8")
        before = as_frame(open_table([path], {}, header))
    sides = "".join(
        f"<div><strong>{title}</strong>{frame.to_html(index=False, border=0)}</div>"
        for title, frame in {"Before": before, "After": recipe(before.copy())}.items()
    )
    layout = 'class="mathjax_ignore" style="display: flex; flex-wrap: wrap; gap: 0 3em"'
    publish_display_data({"text/html": f"<div {layout}>{sides}</div>"})


def _study(table: pd.DataFrame, options: Mapping[str, Any], name: str) -> Study:
    """Read from the very bytes that are saved, so that the chapters see what was checked."""
    if misplaced := [option for option in FILE_OPTIONS if option in options]:
        raise InputError(f"Give {misplaced[0]} to prepare.load in step 1, and not as an option.")
    with tempfile.TemporaryDirectory(prefix="isocline-") as folder:
        Path(folder, name).write_bytes(as_csv(table))
        try:
            return read_study(Path(folder, name), **options)
        except InputError as error:
            refusal = reason(error).replace(folder + os.sep, "")
    try:
        read_study(table, **options)  # of a DataFrame, the hints are written in Python
    except InputError as error:
        refusal = _CALL.sub(r"options = dict(\1)", reason(error)).replace(
            "the DataFrame", "The table"
        )
    raise InputError(refusal)


def _update(folder: Path, files: dict[str, bytes], record: Record) -> list[str]:
    """Write all the files or none. Returns those that were kept, with the user's edits in them.

    A file is ours to replace or remove only while it is as it was last written. An edited one is
    kept if nothing new was to be written there. The table must always be the one that was checked.
    """
    written = Record.of(folder).written
    before = {name: sha for name, sha in written.items() if Path(name).name == name}
    wanted = record.written = {name: digest(content) for name, content in files.items()}
    names = sorted(before | wanted)
    now = {name: digest(folder / name) for name in names if os.path.lexists(folder / name)}
    theirs = [
        name
        for name, found in now.items()
        if name in record.sources or found not in (before.get(name), wanted.get(name))
    ]
    kept = [x for x in theirs if x != record.table and before.get(x) == wanted.get(x)]
    # An earlier table may have been loaded since. Unlike a chapter, it can stay without harm.
    passed = [name for name in theirs if name not in wanted and name.endswith(".csv")]
    if obstacles := [name for name in theirs if name not in kept + passed]:
        raise InputError(
            f"Nothing was saved, because that would replace {listing(obstacles)}, which you have "
            "made or changed. Move what is in the way to another folder, and run this cell again."
        )
    for name in names:
        if name in theirs or now.get(name) == wanted.get(name):
            continue
        if name in files:
            _replace(folder, name, files[name])
        else:
            (folder / name).unlink()
    _replace(folder, RECORD, record.encoded())
    return kept


def _replace(folder: Path, name: str, content: bytes) -> None:
    draft = (folder / RECORD).with_suffix(".draft")
    draft.unlink(missing_ok=True)
    draft.write_bytes(content)
    draft.replace(folder / name)
