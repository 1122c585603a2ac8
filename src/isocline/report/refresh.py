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
    runs = [Run(each.name, _runnable(each.notebook), {}, each.seconds) for each in chapters]
    executed = execute(runs, None)
    for chapter, run in zip(chapters, runs, strict=True):
        draft = chapter.path.with_suffix(".draft")
        draft.write_bytes(encoded(_restored(executed[run], chapter)))
        draft.replace(chapter.path)


def _runnable(notebook: NotebookNode) -> NotebookNode:
    """Interactive cells are emptied, so that they are not run, and hidden from nbval too."""
    runnable = blank(notebook.cells)
    for cell in runnable.cells:
        if cell.cell_type == "code" and INTERACTIVE in tags_of(cell):
            cell.source = ""
            cell.metadata.tags = list(dict.fromkeys([*tags_of(cell), "nbval-skip"]))
    return runnable


def _restored(executed: NotebookNode, chapter: Chapter) -> NotebookNode:
    executed.metadata |= chapter.own_metadata
    originals = [c for c in chapter.notebook.cells if "injected-parameters" not in tags_of(c)]
    for cell, original in zip(executed.cells, originals, strict=True):
        cell.id, cell.source = original.get("id", cell.id), original.source
    return executed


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
