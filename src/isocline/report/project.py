"""A folder of the user's own: editable notebooks, a study.toml and a copy of the table."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from isocline import replication
from isocline.data import Study, read_options, study_template
from isocline.data.reading import Paths
from isocline.errors import InputError
from isocline.notebook.text import listed
from isocline.report.arrangement import arranged
from isocline.report.chapters import (
    Chapter,
    assignments,
    bundled_folder,
    parameters_cell,
    read_chapters,
)
from isocline.report.sources import as_data, study_file_of, tables_of
from isocline.report.tailor import tailor

_STUDY_FILE = "study.toml"


def new_project(
    directory: str | os.PathLike[str],
    data: Paths | None = None,
    options: Mapping[str, Any] | None = None,
) -> Path:
    """Copy the notebooks that apply to a study into a folder of their own, with its table.

    Parameters
    ----------
    directory : str or path
        The folder to fill.
    data : str, path or None, optional
        A table or a study.toml. None is the bundled study.
    options : mapping, optional
        Those of `load_study`.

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
    study = replication.load_study(data, **options)

    tables, study_file = tables_of(data), study_file_of(data)
    names = [table.name for table in tables]
    if len({Path(name).stem.casefold() for name in names}) < len(names):
        raise InputError(
            "Two of the tables have one name, and would be copied to one folder. Rename one."
        )
    stored = read_options(study_file) if study_file else {}
    # The study's own options have those of the file and of the caller already reconciled.
    settings = study.options if tables else stored | options
    files = {_STUDY_FILE: study_template(names or None, settings).encode()}
    files |= {table.name: table.read_bytes() for table in tables}
    files |= {
        name: (nbformat.writes(each) + "\n").encode() for name, each in _copies(study).items()
    }
    _write_new(folder, files)
    return folder / _STUDY_FILE


def are_edited(chapters: Sequence[Chapter], study: Study) -> bool:
    """Whether a project's chapters differ from the copies that this version would make."""

    def sources(notebooks: Mapping[str, NotebookNode]) -> dict[str, list[str]]:
        return {name: [cell.source for cell in each.cells] for name, each in notebooks.items()}

    return sources({each.path.name: each.notebook for each in chapters}) != sources(_copies(study))


def _copies(study: Study) -> dict[str, NotebookNode]:
    chapters = arranged(read_chapters(bundled_folder()), study)[0]
    present = {chapter.name for chapter in chapters}
    return {f"{each.name}.ipynb": _editable(each, study, present) for each in chapters}


def _editable(chapter: Chapter, study: Study, present: set[str]) -> NotebookNode:
    notebook = tailor(chapter.notebook, study, present, interactive=True)
    if "isocline" in chapter.notebook.metadata:
        notebook.metadata.isocline = chapter.notebook.metadata.isocline
    cell = parameters_cell(notebook)
    if cell is not None and chapter.takes_study():
        statement, lines = assignments(cell.source)["data"], cell.source.split("\n")
        lines[statement.lineno - 1 : statement.end_lineno] = [f'data = "{_STUDY_FILE}"']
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
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in missing.items():
            with (folder / name).open("xb") as file:
                file.write(content)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}.") from error
