"""What a notebook shows: sentences, findings, tables and figures.

Each output reads well as it is, and carries a note in its metadata from which the report sets it
again with a number, a link and downloads.
"""

import base64
import io
import os
import re
from collections.abc import Collection, Hashable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from IPython.display import publish_display_data

from isocline.notebook.tables import Digits, inline_html, to_csv, to_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.transforms import Bbox

__all__ = ["finding", "methods", "say", "show", "table"]

# The runner names a folder in each of these variables. Without them nothing is written.
TABLES_VARIABLE = "ISOCLINE_TABLES"
FIGURES_VARIABLE = "ISOCLINE_FIGURES"

_DPI = 160
_SCREEN_DPI = 96


def say(markdown: str) -> None:
    """Show computed prose.

    Pass a user's words through `escape` first.
    """
    _publish({"text/markdown": markdown})


def finding(markdown: str, lead: bool = False, *, first: bool = False) -> None:
    """Show a result here, and again on the report's first page.

    Parameters
    ----------
    markdown : str
        The text, which must make sense away from its chapter.
    lead : bool, default False
        Put it at the top of the first page. The other findings are folded away below.
    first : bool, default False
        Make it the answer with which that page opens, ahead of the other lead findings.
    """
    note = {"kind": "finding", "lead": bool(lead or first)}
    _publish({"text/markdown": markdown}, note | {"first": True} if first else note)


def methods(markdown: str, bibtex: str) -> None:
    """Show a methods paragraph. The report's first page repeats it, with its references.

    `bibtex` is the works that it cites, which the report saves as `references.bib`.
    """
    _publish({"text/markdown": markdown}, {"kind": "methods", "bibtex": bibtex})


def table(
    frame: pd.DataFrame,
    name: str,
    caption: str,
    *,
    digits: Digits = 3,
    markdown: Collection[Hashable] = (),
    fold: bool = False,
    lead: bool = False,
) -> None:
    """Show a table under a caption.

    Parameters
    ----------
    frame : pandas.DataFrame
        The index is shown if it has a name. A column or index whose label ends in "model" is
        shown with the models' proper names, and saved with their identifiers. Likewise a
        "parameter" or "quantity" is shown as its Greek letter.
    name : str
        Names its CSV file in the report.
    caption : str
        Markdown.
    digits : int or mapping, default 3
        Significant digits, for every column or by column.
    markdown : collection, default ()
        The columns whose cells and headings are Markdown. The rest are plain text. Here and in
        `digits`, a column is known by its label or by any level of it.
    fold : bool, default False
        Hide a long table until it is asked for.
    lead : bool, default False
        Show it on the report's first page too.
    """
    body = to_html(frame, digits, markdown)
    if fold:
        body = f"<details><summary>Show the table ({len(frame)} rows)</summary>\n{body}\n</details>"
    note: dict[str, Any] = {"kind": "table", "name": name}
    if lead:
        note["lead"] = True
    if path := _download(TABLES_VARIABLE, name, ".csv"):
        # Without the byte-order mark, Excel reads R² and Δ in a legacy code page.
        path.write_text(to_csv(frame), encoding="utf-8-sig", newline="")
        note["file"] = path.stem
    _publish({"text/html": f'<p class="caption">{inline_html(caption)}</p>\n{body}'}, note)


def show(
    figure: "Figure", name: str, caption: str, alt: str | None = None, *, lead: bool = False
) -> None:
    """Show a figure above a caption, and close it.

    Parameters
    ----------
    name : str
        Names its PNG and PDF files in the report.
    alt : str, optional
        Plain text for those who cannot see it. By default, the caption.
    lead : bool, default False
        Show it on the report's first page too.
    """
    from matplotlib import pyplot
    from PIL import Image

    drawn, small = io.BytesIO(), io.BytesIO()
    note: dict[str, Any] = {"kind": "figure", "name": name, "caption": caption, "lead": bool(lead)}
    with _laid_out(figure) as box:
        figure.savefig(drawn, format="png", dpi=_DPI, bbox_inches=box, facecolor="white")
        if path := _download(FIGURES_VARIABLE, name, ".png"):
            path.write_bytes(drawn.getvalue())
            undated = {"CreationDate": None}
            figure.savefig(path.with_suffix(".pdf"), bbox_inches=box, metadata=undated)
            note["file"] = path.stem
    pyplot.close(figure)

    # A palette makes the copy inside the notebook a third of the size.
    image = Image.open(drawn).convert("RGB")
    image.quantize(method=Image.Quantize.MAXCOVERAGE).save(small, format="png")
    width, height = (round(pixels * _SCREEN_DPI / _DPI) for pixels in image.size)
    note["size"] = [width, height]
    _publish(
        {"image/png": base64.b64encode(small.getvalue()).decode(), "text/plain": f"<{name}>"},
        note,
        {"image/png": {"width": width} | ({"alt": alt} if alt else {})},
    )
    _publish({"text/markdown": caption}, {"kind": "caption"})


@contextmanager
def _laid_out(figure: "Figure") -> Iterator["Bbox"]:
    """Hold a figure in one layout, and give its bounds.

    `savefig` would lay it out again for each file, which takes longer than drawing it.
    """
    from matplotlib import rc_context, rcParams

    engine, dpi = figure.get_layout_engine(), figure.dpi
    # Under either of these settings, None would choose another engine.
    with rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
        try:
            figure.set_dpi(_DPI)
            if engine:
                engine.execute(figure)
            figure.set_layout_engine(None)
            yield figure.get_tightbbox().padded(rcParams["savefig.pad_inches"])
        finally:
            figure.set_layout_engine(engine)
            figure.set_dpi(dpi)


def _publish(
    data: dict[str, str], note: dict[str, Any] | None = None, hints: dict[str, Any] | None = None
) -> None:
    publish_display_data(data, metadata=({"isocline": note} if note else {}) | (hints or {}))


def _download(variable: str, name: str, suffix: str) -> Path | None:
    """An unused path with a harmless name, if the runner wants a file."""
    if not os.environ.get(variable):
        return None
    folder = Path(os.environ[variable])
    folder.mkdir(parents=True, exist_ok=True)
    stem = re.sub(r"[^a-z0-9_]+", "-", name.lower())[:80].strip("-") or "unnamed"
    paths = (folder / f"{stem}{f'-{copy}' if copy > 1 else ''}{suffix}" for copy in count(1))
    return next(path for path in paths if not path.exists())
