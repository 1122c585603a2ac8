"""Write the pages of a report."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from nbformat import NotebookNode

from isocline.data.study import Study
from isocline.report import markup
from isocline.report.chapters import write_notebook
from isocline.report.glossary import Glossary
from isocline.report.links import address, relink
from isocline.report.page import Page
from isocline.report.plan import Part, Run

INDEX = PurePosixPath("index.html")
METHODS, REFERENCES = PurePosixPath("methods.txt"), PurePosixPath("references.bib")

_ASSETS = Path(__file__).parent / "assets"


@dataclass(frozen=True)
class _Division:
    """A part of the plan, as the templates see it."""

    group: str | None
    pages: list[Page]
    omissions: list[str]


def write_site(
    folder: Path,
    study: Study,
    parts: list[Part],
    executed: Mapping[Run, NotebookNode],
    provenance: Mapping[str, Any],
) -> None:
    divisions = [
        _Division(
            part.group,
            [Page.of(run, executed[run]) for run in part.runs],
            [markup.inline(reason) for reason in part.omissions],
        )
        for part in parts
    ]
    pages = [page for division in divisions for page in division.pages]
    templates = Environment(
        loader=PackageLoader("isocline.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"plain": markup.plain, "json": partial(json.dumps, ensure_ascii=False)}
    templates.globals |= {"title": _title(study), "by": study.by, "parts": divisions}

    def write(template: str, here: PurePosixPath, **context: object) -> None:
        text = templates.get_template(template).render(
            url=lambda target: address(PurePosixPath(target), here),
            relink=lambda text, origin: relink(text, origin, pages, here),
            **context,
        )
        _write(folder / here, text.encode())

    # With groups, the chapter that compares them comes first, and its methods cover them all.
    methods = next((page.methods for page in pages if page.methods), None)
    write(
        "index.html", INDEX, current=None, provenance=provenance, methods=methods, terms=Glossary()
    )
    if methods:
        _write(folder / METHODS, markup.plain(methods.html).encode())
        _write(folder / REFERENCES, methods.bibtex.encode())
    for previous, page, following in zip([None, *pages], pages, [*pages[1:], None], strict=False):
        write("chapter.html", page.run.page, current=page, previous=previous, following=following)
        write_notebook(executed[page.run], folder / page.run.executed)
    _write(folder / "provenance.json", json.dumps(provenance, indent=2).encode())
    # Copied by content: the modes of a read-only installation must not come along.
    for asset in _ASSETS.rglob("*"):
        if asset.is_file():
            _write(folder / "assets" / asset.relative_to(_ASSETS), asset.read_bytes())


def _title(study: Study) -> str:
    species = study.experiment.species
    if study.title:
        return study.title
    if len(species) == 1:
        return f"The growth of {species[0]}"
    if len(species) == 2:
        return f"Competition between {species[0]} and {species[1]}"
    return f"Competition among {len(species)} species"


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
