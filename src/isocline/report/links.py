"""Turn links between notebooks into links between pages."""

import html
import posixpath
import re
from collections.abc import Sequence
from pathlib import PurePosixPath
from urllib.parse import quote, unquote, urlsplit

from isocline.report.markup import slug
from isocline.report.page import Page
from isocline.report.tailor import among, renumbered

_LINK = re.compile(r'<a href="([^"]*)"[^>]*>(.*?)</a>', re.DOTALL)


def address(target: PurePosixPath, here: PurePosixPath) -> str:
    """The way to one file of the site from another."""
    return quote(posixpath.relpath(f"/{target}", f"/{here.parent}"))


def relink(markup: str, origin: Page | None, pages: Sequence[Page], here: PurePosixPath) -> str:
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
        text = renumbered(link[2], page.number if page else None)
        if page is None:
            return text
        anchor = slug(unquote(url.fragment))
        fragment = f"#{quote(anchor)}" if anchor in page.anchors else ""
        return f'<a href="{address(page.run.page, here)}{fragment}">{text}</a>'

    return _LINK.sub(mended, markup)
