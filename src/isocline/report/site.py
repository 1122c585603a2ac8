"""Write the pages of a report, with the links between notebooks turned into links between them."""

import html
import json
import posixpath
import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from jinja2 import Environment, PackageLoader, StrictUndefined
from nbformat import NotebookNode

from isocline.data.study import Study
from isocline.report import markup
from isocline.report.chapters import encoded
from isocline.report.glossary import Glossary
from isocline.report.page import Page
from isocline.report.plan import Part, Run
from isocline.report.tailor import among, renumbered

INDEX = PurePosixPath("index.html")
METHODS, REFERENCES = PurePosixPath("methods.txt"), PurePosixPath("references.bib")

_ASSETS = Path(__file__).parent / "assets"
_LINK = re.compile(r'<a href="([^"]*)"[^>]*>(.*?)</a>', re.DOTALL)


def write_site(
    folder: Path,
    study: Study,
    parts: list[Part],
    executed: Mapping[Run, NotebookNode],
    provenance: Mapping[str, Any],
) -> None:
    page_of = {run: Page.of(run, executed[run]) for part in parts for run in part.runs}
    pages = list(page_of.values())
    divisions = [vars(part) | {"pages": [page_of[run] for run in part.runs]} for part in parts]
    templates = Environment(
        loader=PackageLoader("isocline.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"plain": markup.plain, "json": partial(json.dumps, ensure_ascii=False)}
    templates.filters["inline"] = markup.inline
    templates.globals |= {"title": _title(study), "by": study.by, "parts": divisions}

    def write(template: str, here: PurePosixPath, **context: object) -> None:
        text = templates.get_template(template).render(
            url=lambda target: _address(PurePosixPath(target), here),
            relink=lambda text, origin: _relink(text, origin, pages, here),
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
        _write(folder / page.run.executed, encoded(executed[page.run]))
    _write(folder / "provenance.json", json.dumps(provenance, indent=2).encode())
    # Copied by content: the modes of a read-only installation must not come along.
    for asset in _ASSETS.rglob("*"):
        if asset.is_file():
            _write(folder / "assets" / asset.relative_to(_ASSETS), asset.read_bytes())


def _address(target: PurePosixPath, here: PurePosixPath) -> str:
    """The way to one file of the site from another."""
    return quote(posixpath.relpath(f"/{target}", f"/{here.parent}"))


def _relink(text: str, origin: Page | None, pages: Sequence[Page], here: PurePosixPath) -> str:
    """Mend the links in text from the page `origin` that is shown at `here`.

    A link to anything that the site lacks, such as a chapter that was left out, becomes its text.
    """
    group = origin.run.group if origin else None
    reachable = {p.run.name: p for p in pages if p.run.group in (None, group)}

    def mended(link: re.Match[str]) -> str:
        url = urlsplit(html.unescape(link[1]))
        if url.scheme in ("http", "https", "mailto"):
            return link[0]
        page = origin
        if url.path:
            path = PurePosixPath(unquote(url.path))
            name = among(reachable, path.stem) if path.suffix == ".ipynb" else None
            page = reachable.get(name or "")
        words = renumbered(link[2], page.run.number if page else None)
        if page is None:
            return words
        anchor = markup.slug(unquote(url.fragment))
        fragment = f"#{quote(anchor)}" if anchor in page.anchors else ""
        return f'<a href="{_address(page.run.page, here)}{fragment}">{words}</a>'

    return _LINK.sub(mended, text)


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
