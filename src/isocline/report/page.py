"""An executed notebook as the body of a page, and what the first page takes from it."""

import base64
import html
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

from nbformat import NotebookNode

from isocline.report import markup
from isocline.report.chapters import tags_of
from isocline.report.plan import Run
from isocline.report.tailor import LEFT_OUT

_HEADING = re.compile(r"<h([1-6])>(.*?)</h\1>", re.DOTALL)
_CAPTION = re.compile(r'<p class="caption">(.*?)</p>\n(.*)', re.DOTALL)
_OWN_NUMBER = re.compile(r"^(Chapter )?\d+\s*[.:·]\s+")


@dataclass(frozen=True)
class Methods:
    """A methods paragraph, and the works that it cites."""

    html: str
    bibtex: str


@dataclass(frozen=True)
class Exhibit:
    """A numbered table or figure. `files` are its downloads, by format."""

    kind: str
    anchor: str
    label: str
    caption: str
    files: dict[str, PurePosixPath]
    html: str = ""
    alt: str = ""
    size: tuple[int, ...] = ()
    lead: bool = False


@dataclass(frozen=True)
class Passage:
    """Anything else. `kind` is "prose", "code", "finding", "left-out", "output" or "section"."""

    kind: str
    html: str
    anchor: str = ""
    lead: bool = False
    first: bool = False


@dataclass(eq=False)
class Page:
    run: Run
    title: str = ""
    blocks: list[Passage | Exhibit] = field(default_factory=list)
    sections: list[Passage] = field(default_factory=list)
    findings: list[Passage] = field(default_factory=list)
    methods: Methods | None = None
    anchors: set[str] = field(default_factory=lambda: {"content"})
    _counts: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, run: Run, notebook: NotebookNode) -> "Page":
        page = cls(run)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                kind = LEFT_OUT if LEFT_OUT in tags_of(cell) else "prose"
                page._add_prose(kind, markup.block(cell.source, cell.get("attachments")))
            elif cell.cell_type == "code" and cell.source.strip():
                page._add_code(cell.source)
                for output in cell.outputs:
                    page._add_output(output)
        page.title = page.title or html.escape(run.name[3:].replace("_", " ").capitalize())
        return page

    def lead_exhibits(self, kind: str) -> list[Exhibit]:
        exhibits = (block for block in self.blocks if isinstance(block, Exhibit))
        return [each for each in exhibits if each.lead and each.kind == kind]

    def _anchor(self, text: str) -> str:
        stem = anchor = markup.slug(text) or "section"
        copies = 1
        while anchor in self.anchors:
            copies += 1
            anchor = f"{stem}-{copies}"
        self.anchors.add(anchor)
        return anchor

    def _add_prose(self, kind: str, body: str) -> None:
        if body := _HEADING.sub(self._heading, body).strip():
            self.blocks.append(Passage(kind, body))

    def _heading(self, match: re.Match[str]) -> str:
        level, text = int(match[1]), match[2]
        if level == 1 and not self.title:
            self.title = _OWN_NUMBER.sub("", markup.unlinked(text))
            return ""
        level, anchor = max(level, 2), self._anchor(markup.plain(text))
        if level == 2:
            self.sections.append(Passage("section", markup.unlinked(text), anchor))
        return f'<h{level} id="{anchor}">{text}</h{level}>'

    def _add_code(self, source: str) -> None:
        # Cells with nothing between them share one fold.
        earlier = self.blocks.pop().html if self.blocks and self.blocks[-1].kind == "code" else ""
        self.blocks.append(Passage("code", earlier + markup.code(source)))

    def _add_output(self, output: NotebookNode) -> None:
        note = output.get("metadata", {}).get("isocline", {})
        data = output.get("data", {})
        match note.get("kind"):
            case "caption":
                pass  # for readers of the notebook: the figure's own note has it too
            case "finding":
                body, anchor = markup.block(data["text/markdown"]), self._count("finding")[0]
                finding = Passage("finding", body, anchor, note["lead"], note.get("first", False))
                self.findings.append(finding)
                self.blocks.append(finding)
            case "methods":
                self.methods = Methods(markup.block(data["text/markdown"]), note["bibtex"])
                self.blocks.append(Passage("prose", self.methods.html))
            case "table" if "file" in note:
                caption, table = _CAPTION.findall(markup.typeset_html(data["text/html"]))[0]
                self._add_exhibit(note, caption, html=markup.contain_tables(table))
            case "figure" if "file" in note:
                caption, size = markup.inline(note.caption), tuple(note.size)
                alt = output.metadata["image/png"].get("alt") or markup.plain(caption)
                self._add_exhibit(note, caption, alt=alt, size=size)
            case _ if "text/markdown" in data:
                self._add_prose("prose", markup.block(data["text/markdown"]))
            case _ if body := _other_output(output):
                self.blocks.append(Passage("output", body))

    def _count(self, kind: str) -> tuple[str, str]:
        """The anchor and the label of the next of its kind."""
        self._counts[kind] += 1
        count = self._counts[kind]
        return self._anchor(f"{kind} {count}"), f"{kind.capitalize()} {self.run.number}.{count}"

    def _add_exhibit(self, note: NotebookNode, caption: str, **more: Any) -> None:
        saved = {"table": (self.run.tables, ["csv"]), "figure": (self.run.figures, ["png", "pdf"])}
        folder, forms = saved[note.kind]
        files = {form.upper(): folder / f"{note.file}.{form}" for form in forms}
        (anchor, label), lead = self._count(note.kind), note.get("lead", False)
        self.blocks.append(Exhibit(note.kind, anchor, label, caption, files, lead=lead, **more))


def _other_output(output: NotebookNode) -> str:
    """What a cell showed by any other means, in the richest form that needs no script."""
    data = output.get("data", {})
    if "text/html" in data:
        return markup.contain_tables(markup.typeset_html(data["text/html"]))
    if "text/latex" in data:
        return markup.block(data["text/latex"])
    for kind in ("image/png", "image/jpeg", "image/svg+xml"):
        if kind in data:
            encoded = (
                base64.b64encode(data[kind].encode()).decode() if "svg" in kind else data[kind]
            )
            alt = html.escape(data.get("text/plain", ""))
            return f'<img src="data:{kind};base64,{html.escape(encoded)}" alt="{alt}">'
    text = output.get("text") or data.get("text/plain") or output.get("evalue")
    return f"<pre>{html.escape(text)}</pre>" if text else ""
