"""Which chapters a study gets, and which cells of each."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from nbformat import NotebookNode, from_dict, v4

import isocline.report.conditions as conditions
from isocline.data.study import Study
from isocline.report.chapters import Chapter, tags_of, topic

INTERACTIVE = "interactive"
LEFT_OUT = "left-out"
# On a cell that opens with a heading, this extends a tag to the whole section.
SECTION = "section:"

_KERNELSPEC = {"name": "python3", "display_name": "Python 3", "language": "python"}
_HEADING = re.compile(r"^#{1,6} ", re.MULTILINE)
_CHAPTER_LINK = re.compile(r"\[([^\[\]]*)\]\((?:[.\w]+/)*(\d\d_[\w-]+)\.ipynb(#[^)]*)?\)")
_CHAPTER_NUMBER = re.compile(r"([Cc])hapter \d+")


def objection(tags: Iterable[str], study: Study) -> str | None:
    """Why something with these tags is left out: None if it is not, "" if silently.

    Silence wins: what has no place in this report needs no excuse for a second reason.
    """
    first = None
    for tag in tags:
        answer = conditions.why_not(tag, study)
        if answer == "":
            return ""
        first = first or answer
    return first


def arranged(chapters: Iterable[Chapter], study: Study) -> tuple[list[Chapter], list[str]]:
    """The chapters to run, and a line for each that belongs here but cannot be computed.

    Reports and projects are flat, so a chapter from a subfolder is numbered to follow the one
    before it. The others keep their names.
    """
    reasons = {chapter: objection(chapter.tags, study) for chapter in chapters}
    wanted = [chapter for chapter, reason in reasons.items() if reason != ""]
    replaced = {name for chapter in wanted for name in chapter.replaces}
    kept: list[Chapter] = []
    omissions = []
    for chapter in sorted(wanted, key=lambda chapter: chapter.place):
        if chapter.name in replaced:
            continue
        if reason := reasons[chapter]:
            omissions.append(f"The chapter “{chapter.title}” is left out. {reason}")
        elif chapter.nested:
            number = int(kept[-1].name[:2]) + 1 if kept else 1
            kept.append(replace(chapter, name=f"{min(number, 99):02}_{topic(chapter.name)}"))
        else:
            kept.append(chapter)
    return kept, omissions


def tailor(
    notebook: NotebookNode, study: Study, present: Collection[str], *, interactive: bool = False
) -> NotebookNode:
    """A new notebook of the cells that apply. Links to chapters not `present` become text."""
    cells = []
    explained: set[str] = set()
    for cell, tags in _with_tags(notebook.cells):
        if INTERACTIVE in tags and not interactive:
            continue
        reason = objection(tags, study)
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
            cell.source = _CHAPTER_LINK.sub(lambda link: _relinked(link, present), cell.source)
    return tailored


def _with_tags(cells: Iterable[NotebookNode]) -> Iterator[tuple[NotebookNode, list[str]]]:
    """Each cell with its own tags, after those of the sections that it lies in."""
    sections: dict[int, list[str]] = {}
    for cell in cells:
        own = [tag.removeprefix(SECTION) for tag in tags_of(cell)]
        if cell.cell_type == "markdown" and (heading := _HEADING.match(cell.source)):
            depth = len(heading[0])
            sections = {level: tags for level, tags in sections.items() if level < depth}
            sections[depth] = [tag for tag in own if SECTION + tag in tags_of(cell)]
        yield cell, [*(tag for tags in sections.values() for tag in tags), *own]


def _relinked(link: re.Match[str], present: Collection[str]) -> str:
    name = among(present, link[2])
    return f"[{link[1]}]({name}.ipynb{link[3] or ''})" if name else renumbered(link[1], None)


def among(names: Collection[str], name: str) -> str | None:
    """The chapter that a link means, though it may have been given another number."""
    alike = (each for each in sorted(names) if topic(each) == topic(name))
    return name if name in names else next(alike, None)


def renumbered(text: str, number: int | None) -> str:
    """The text of a link, if it is "chapter 4" and that chapter has another number here or none."""
    if not (found := _CHAPTER_NUMBER.fullmatch(text)):
        return text
    if number is None:
        return f"{'A' if found[1] == 'C' else 'a'} chapter that is left out here"
    return f"{found[1]}hapter {number}"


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
