"""A data frame as HTML to read and as CSV to keep."""

import html
import re
from collections.abc import Collection, Hashable, Mapping
from itertools import groupby
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from isocline.figures.names import proper_names, symbol
from isocline.notebook.text import FENCED, number

__all__ = ["Digits", "inline_html", "to_csv", "to_html"]

Digits = int | Mapping[Any, int]

_DEFAULT_DIGITS = 3
_LONG_TEXT = 28
_BLANK = ("–", "", "none", "– / –")
_NUMBER_AS_TEXT = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_STARTS_AS_NUMBER = re.compile(
    r"([-+−<>≤≥(\[]|over|under)?\s?[\d∞][^A-Za-z]*(to ([^A-Za-z]*|open)|\w\))?"
)

# Mathematics stays TeX, for MathJax in JupyterLab. The report finds it again by its class.
_MARKDOWN = MarkdownIt().use(dollarmath_plugin)
_MARKDOWN.add_render_rule(
    "math_inline",
    lambda _, tokens, at, *__: f'<span class="tex">${html.escape(tokens[at].content)}$</span>',
)


def inline_html(markdown: str) -> str:
    return str(_MARKDOWN.renderInline(markdown))


def to_html(frame: pd.DataFrame, digits: Digits, markdown: Collection[Hashable]) -> str:
    """A bare <table>. Only the cells and headings of `markdown` columns can hold markup."""
    flat = _with_named_index(frame)
    row_headings = flat.shape[1] - frame.shape[1]
    labels = [label if isinstance(label, tuple) else (label,) for label in flat.columns]
    known = {key for label in labels for key in _keys(label)}
    unknown = [key for key in markdown if key not in known]
    if unknown and len(flat.columns):
        raise KeyError(f"markdown names columns that the table lacks: {unknown}")

    columns, kinds = [], []
    for position, label in enumerate(labels):
        values = flat.iloc[:, position].tolist()
        texts = _texts(values, _digits_for(label, digits))
        if any(isinstance(key, str) and key.split()[-1:] == ["model"] for key in label):
            texts = list(map(proper_names, texts))
        elif label[-1] in ("parameter", "quantity"):
            texts = list(map(symbol, texts))
        marked = any(key in markdown for key in _keys(label))
        kind = _kind(texts)
        tag = "th" if position < row_headings else "td"
        cells = [inline_html(text) if marked else _plain(text) for text in texts]
        columns.append([f"<{tag}{_attributes(kind)}>{cell}</{tag}>" for cell in cells])
        kinds.append(kind)
    body = "".join(f"<tr>{''.join(row)}</tr>\n" for row in zip(*columns, strict=True))
    head = _head(labels, kinds, markdown)
    return f"<table>\n<thead>\n{head}</thead>\n<tbody>\n{body}</tbody>\n</table>"


def to_csv(frame: pd.DataFrame) -> str:
    """Every digit, one row of headings, and no text that a spreadsheet would run."""
    flat = _with_named_index(frame)
    headings = [
        " ".join(str(part) for part in label if part != "") if isinstance(label, tuple) else label
        for label in flat.columns
    ]
    defused = flat.astype(object).map(_defuse)
    return str(
        defused.to_csv(index=False, header=list(map(_defuse, headings)), lineterminator="\n")
    )


def _defuse(value: object) -> object:
    if not isinstance(value, str) or _NUMBER_AS_TEXT.fullmatch(value):
        return value
    return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value


def _with_named_index(frame: pd.DataFrame) -> pd.DataFrame:
    named = [level for level, name in enumerate(frame.index.names) if name is not None]
    return frame.reset_index(level=named, allow_duplicates=True) if named else frame


def _keys(label: tuple[Hashable, ...]) -> tuple[Hashable, ...]:
    """What a column answers to: its whole label, or any level of it."""
    return (label, *reversed(label))


def _digits_for(label: tuple[Hashable, ...], digits: Digits) -> int:
    if isinstance(digits, int):
        return digits
    return next((digits[key] for key in _keys(label) if key in digits), _DEFAULT_DIGITS)


def _texts(values: list[Any], digits: int) -> list[str]:
    texts = [_text(value, digits) for value in values]
    # Exact values, such as printed data, line up when they share their number of decimals.
    filled = {row: text for row, text in enumerate(texts) if text != "–"}
    if all(
        isinstance(values[row], float) and text.replace("−", "-") == f"{values[row]:.15g}"
        for row, text in filled.items()
    ):
        decimals = max((len(text.partition(".")[2]) for text in filled.values()), default=0)
        for row in filled:
            texts[row] = f"{values[row]:.{decimals}f}".replace("-", "−")
    return texts


def _text(value: Any, digits: int) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return number(value, digits) if isinstance(value, Real) else str(value)  # type: ignore[arg-type]


def _kind(texts: list[str]) -> str:
    if all(text in _BLANK or _STARTS_AS_NUMBER.fullmatch(text) for text in texts):
        return "number"
    return "prose" if max(map(len, texts)) > _LONG_TEXT else "word"


def _attributes(kind: str) -> str:
    # JupyterLab aligns every cell to the right unless the cell itself says otherwise.
    return "" if kind == "number" else f' class="{kind}" style="text-align:left"'


def _plain(text: str) -> str:
    return html.escape(text, quote=False).translate(str.maketrans(FENCED))


def _head(
    labels: list[tuple[Hashable, ...]], kinds: list[str], markdown: Collection[Hashable]
) -> str:
    depth = max(map(len, labels), default=0)
    # A label with empty lower levels, as an index has, belongs in the row next to the body.
    stacked = [("",) * label.count("") + tuple(p for p in label if p != "") for label in labels]
    rows = []
    for level in range(depth):
        cells = []
        last = level == depth - 1
        spans = [(at,) if last else label[: level + 1] for at, label in enumerate(stacked)]
        for _, run in groupby(range(len(spans)), key=spans.__getitem__):
            first, *others = run
            part = stacked[first][level]
            marked = part in markdown or labels[first] in markdown
            text = inline_html(str(part)) if marked else _plain(str(part))
            if last:
                cells.append(f"<th{_attributes(kinds[first])}>{text}</th>")
            else:
                style = ' class="span" style="text-align:center"' if text else ""
                cells.append(f'<th colspan="{len(others) + 1}"{style}>{text}</th>')
        rows.append(f"<tr>{''.join(cells)}</tr>\n")
    return "".join(rows)
