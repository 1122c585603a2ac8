"""Cut a chapter down to what applies to one study."""

import re
from collections.abc import Collection, Iterable

from nbformat import NotebookNode, from_dict, v4

import isocline.report.conditions as conditions
from isocline.data.study import Study
from isocline.report.chapters import tags_of

INTERACTIVE = "interactive"
LEFT_OUT = "left-out"

_KERNELSPEC = {"name": "python3", "display_name": "Python 3", "language": "python"}
_HEADING = re.compile(r"^#{1,6} ", re.MULTILINE)
_CHAPTER_LINK = re.compile(r"\[([^\[\]]*)\]\((?:\./)?(\d\d_[\w-]+)\.ipynb(?:#[^)]*)?\)")


def objection(tags: Iterable[str], study: Study) -> str | None:
    """Why something with these tags is left out: None if it is not, "" if silently.

    Silence wins: what has no place in this report needs no excuse for a second reason.
    """
    first = None
    for tag in tags:
        answer = None if tag == INTERACTIVE else conditions.why_not(tag, study)
        if answer == "":
            return ""
        first = first or answer
    return first


def tailor(
    notebook: NotebookNode, study: Study, present: Collection[str], *, interactive: bool = False
) -> NotebookNode:
    """A new notebook of the cells that apply. Links to chapters not `present` become text."""
    cells = []
    explained: set[str] = set()
    for cell in notebook.cells:
        if INTERACTIVE in tags_of(cell) and not interactive:
            continue
        reason = objection(tags_of(cell), study)
        if reason is None:
            cells.append(cell)
            if cell.cell_type == "markdown" and _HEADING.search(cell.source):
                explained.clear()
        elif reason and reason not in explained:
            explained.add(reason)
            cells.append(v4.new_markdown_cell(reason, metadata={"tags": [LEFT_OUT]}))

    tailored = blank(cells)
    for cell in tailored.cells:
        if cell.cell_type == "markdown":
            cell.source = _CHAPTER_LINK.sub(
                lambda m: m[0] if m[2] in present else m[1], cell.source
            )
    return tailored


def blank(cells: Iterable[NotebookNode]) -> NotebookNode:
    """A notebook with the text and tags of these cells, and nothing left from an earlier run."""
    notebook = v4.new_notebook(metadata=from_dict({"kernelspec": _KERNELSPEC}))
    makers = {"code": v4.new_code_cell, "markdown": v4.new_markdown_cell, "raw": v4.new_raw_cell}
    for cell in cells:
        if "injected-parameters" in tags_of(cell):
            continue
        copy = makers[cell.cell_type](cell.source, id=f"cell-{len(notebook.cells)}")
        if tags_of(cell):
            copy.metadata.tags = tags_of(cell)
        if cell.get("attachments"):
            copy.attachments = cell.attachments
        notebook.cells.append(copy)
    return notebook
