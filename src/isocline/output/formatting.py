"""Tables, lists and paragraphs for a terminal."""

import textwrap
from collections.abc import Iterable

import numpy as np
import pandas as pd

from isocline.data.wording import printable

_WIDTH = 100


def table_text(frame: pd.DataFrame, index: bool = True) -> str:
    frame = frame.copy()
    for end in {"low", "high"} & set(frame.columns):
        frame[end] = ["open" if np.isinf(value) else number(value) for value in frame[end]]
    return frame.to_string(index=index, na_rep="-", float_format=number)


def number(value: float, digits: int = 4) -> str:
    whole = 10 ** (digits - 1) <= abs(value) < 10 ** (digits + 3)
    return "-" if np.isnan(value) else f"{value:.0f}" if whole else f"{value:.{digits}g}"


def bullets(heading: str, items: Iterable[str]) -> str:
    lines = [wrapped(item, initial_indent="  - ", subsequent_indent="    ") for item in items]
    return "\n".join([heading, *lines]) if lines else ""


def wrapped(text: str, initial_indent: str = "", subsequent_indent: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=initial_indent, subsequent_indent=subsequent_indent,
        break_on_hyphens=False,
    )  # fmt: skip


def titled(heading: str, frame: pd.DataFrame, index: bool = True) -> str:
    return f"{wrapped(heading)}\n{table_text(frame, index)}" if frame.size else ""


def joined(blocks: Iterable[str]) -> str:
    return "\n".join(map(printable, "\n\n".join(filter(None, blocks)).split("\n")))
