"""Rewrite the committed outputs: `python -m isocline.report.refresh [NAME...]`."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from nbformat import NotebookNode

from isocline.errors import InputError
from isocline.fitting.store import temporary_store
from isocline.report.chapters import (
    Chapter,
    bundled_folder,
    encoded,
    read_chapter,
    tags_of,
    with_subfolders,
)
from isocline.report.execute import execute
from isocline.report.kernels import ReportFailed
from isocline.report.plan import Run
from isocline.report.tailor import INTERACTIVE, blank


@temporary_store()
def refresh(folder: Path, names: Sequence[str] = ()) -> None:
    """Run with their defaults the chapters whose paths start with one of `names`, or all."""
    paths = {path.relative_to(folder).as_posix(): path for path in with_subfolders(folder)}
    starts = tuple(Path(name).as_posix().rpartition(f"{folder.name}/")[2] for name in names)
    for start in starts:
        if not any(name.startswith(start) for name in paths):
            raise InputError(f"No notebook in {folder} has a name that starts with '{start}'.")
    chapters = [read_chapter(path) for name, path in paths.items() if name.startswith(starts or "")]
    runs = {
        chapter: Run(chapter.name, blank(_runnable(chapter.notebook)), {}, chapter.seconds)
        for chapter in chapters
    }
    executed = execute(list(runs.values()), None)
    for chapter, run in runs.items():
        draft = chapter.path.with_suffix(".draft")
        draft.write_bytes(encoded(_with_outputs(chapter, executed[run])))
        draft.replace(chapter.path)


def _runnable(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if INTERACTIVE not in tags_of(cell)]


def _with_outputs(chapter: Chapter, executed: NotebookNode) -> NotebookNode:
    notebook = blank(chapter.notebook.cells)
    notebook.metadata = executed.metadata | chapter.own_metadata
    originals = [c for c in chapter.notebook.cells if "injected-parameters" not in tags_of(c)]
    results = iter(executed.cells)
    for cell, original in zip(notebook.cells, originals, strict=True):
        cell.id = original.get("id", cell.id)
        result = None if INTERACTIVE in tags_of(cell) else next(results)
        if cell.cell_type != "code":
            continue
        if result is not None:
            cell.outputs, cell.execution_count = result.outputs, result.execution_count
        elif "nbval-skip" not in tags_of(cell):
            cell.metadata.tags.append("nbval-skip")
    return notebook


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m isocline.report.refresh", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="such as 03, series or series/02")
    try:
        refresh(bundled_folder(), parser.parse_args().names)
    except (InputError, ReportFailed) as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
