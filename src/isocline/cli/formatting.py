"""Tables, lists and paragraphs for a terminal."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from isocline.data.wording import printable
from isocline.fitting.groups import why_no_verdict

_WIDTH = 100


def table_text(frame: pd.DataFrame, index: bool = True) -> str:
    frame = frame.copy()
    for end in {"low", "high"} & set(frame.columns):
        frame[end] = ["open" if np.isinf(value) else number(value) for value in frame[end]]
    return frame.to_string(index=index, na_rep="-", float_format=number)


def number(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:.0f}" if 1e3 < abs(value) < 1e7 else f"{value:.4g}"


def bullets(heading: str, items: Iterable[str]) -> str:
    lines = [wrapped(item, initial_indent="  - ", subsequent_indent="    ") for item in items]
    return "\n".join([heading, *lines]) if lines else ""


def wrapped(text: str, initial_indent: str = "", subsequent_indent: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=initial_indent, subsequent_indent=subsequent_indent,
        break_on_hyphens=False,
    )  # fmt: skip


def overall_test(
    test: Mapping[str, float] | None, comparisons: Mapping[str, Any], model: str = ""
) -> str:
    if test is None:
        return "There is no overall test: no one model could be fitted to the groups pooled."
    if doubt := why_no_verdict(test, comparisons):
        return wrapped(f"This analysis cannot tell whether the groups differ. {doubt}")
    verdict = (
        "The groups differ" if test["p"] < 0.05 else "The data do not show that the groups differ"
    )
    return wrapped(
        f"{verdict}: {model and f'under {model}, '}the likelihood ratio of separate against pooled "
        f"groups is {test['statistic']:.1f} on {test['df']:.3g} df, p = {test['p']:.2g}."
    )


def joined(blocks: Iterable[str]) -> str:
    return "\n".join(map(printable, "\n\n".join(filter(None, blocks)).split("\n")))
