"""A folder of the user's own: editable notebooks, a study.toml and a copy of the table."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from isocline import replication
from isocline.data import Study, read_options, study_template
from isocline.data.options.values import checked
from isocline.data.reading import Paths
from isocline.errors import InputError
from isocline.notebook.text import listed
from isocline.progress import announce
from isocline.report.chapters import (
    Chapter,
    assignments,
    bundled_folder,
    encoded,
    parameters_cell,
    read_chapters,
)
from isocline.report.preparation.starter import STUDY_FILE, reason, starter_files
from isocline.report.sources import as_data, study_file_of, tables_of
from isocline.report.tailor import arranged, tailor


def new_project(
    directory: str | os.PathLike[str],
    data: Paths | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    prepare: bool = False,
) -> Path:
    """Copy the notebooks that apply to a study into a folder of their own, with its table.

    If the table opens but is not understood, the one notebook is 00_prepare.ipynb. That reshapes
    the table, and then writes the others.

    Parameters
    ----------
    directory : str or path
        The folder to fill.
    data : str, path or None, optional
        A table or a study.toml. None is the bundled study.
    options : mapping, optional
        Those of `load_study`.
    prepare : bool, default False
        Start from 00_prepare.ipynb even if the table is understood.

    Returns
    -------
    pathlib.Path
        The study.toml.

    Raises
    ------
    InputError
        If any file is in the way. Nothing is then written, and nothing is ever overwritten.
    """
    folder = Path(directory)
    data = as_data(data)
    options = {name: value for name, value in (options or {}).items() if value is not None}
    tables, study_file = tables_of(data), study_file_of(data)
    if prepare and not tables:
        raise InputError("Name the table that is to be prepared.")
    study, refusal = None, ""
    try:
        study = None if prepare else replication.load_study(data, **options)
    except InputError as error:
        if not tables:
            raise
        refusal = reason(error)
    names = [table.name for table in tables]
    if len({Path(name).stem.casefold() for name in names}) < len(names):
        raise InputError(
            "Two of the tables have one name, and would be copied to one folder. Rename one."
        )
    stored = read_options(study_file) if study_file else {}
    if study is None:
        stored.pop("data", None)
        files = starter_files(tables, stored | checked(options))
    else:
        # The study's own options have those of the file and of the caller already reconciled.
        settings = study.options if tables else stored | options
        files = {STUDY_FILE: study_template(names or None, settings).encode()}
        files |= chapter_files(study)
    _write_new(folder, files | {table.name: table.read_bytes() for table in tables})
    if refusal:
        announce(f"The table is not understood as it stands.\n{refusal}\n")
    return folder / STUDY_FILE


def chapter_files(study: Study) -> dict[str, bytes]:
    return {name: encoded(each) for name, each in _copies(study).items()}


def are_edited(chapters: Sequence[Chapter], study: Study) -> bool:
    """Whether a project's chapters differ from the copies that this version would make."""
    theirs = {each.path.name: [cell.source for cell in each.notebook.cells] for each in chapters}
    ours = {name: [cell.source for cell in each.cells] for name, each in _copies(study).items()}
    return theirs != ours


def _copies(study: Study) -> dict[str, NotebookNode]:
    chapters = arranged(read_chapters(bundled_folder()), study)[0]
    present = {chapter.name for chapter in chapters}
    return {f"{each.name}.ipynb": _editable(each, study, present) for each in chapters}


def _editable(chapter: Chapter, study: Study, present: set[str]) -> NotebookNode:
    notebook = tailor(chapter.notebook, study, present, interactive=True)
    notebook.metadata |= chapter.own_metadata
    cell = parameters_cell(notebook)
    if cell is not None and chapter.takes_study():
        statement, lines = assignments(cell.source)["data"], cell.source.split("\n")
        lines[statement.lineno - 1 : statement.end_lineno] = [f'data = "{STUDY_FILE}"']
        cell.source = "\n".join(lines)
    return notebook


def _write_new(folder: Path, files: dict[str, bytes]) -> None:
    try:
        # A file that is already as it should be, such as the table, is not in the way.
        missing = {
            name: content
            for name, content in files.items()
            if not ((folder / name).is_file() and (folder / name).read_bytes() == content)
        }
        if taken := [name for name in missing if os.path.lexists(folder / name)]:
            raise InputError(
                f"{folder} already holds {listed(taken)}, and nothing is ever overwritten. "
                "Choose another folder."
            )
        for name, content in missing.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with (folder / name).open("xb") as file:
                file.write(content)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}.") from error
