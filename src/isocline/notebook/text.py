"""Words and numbers for the sentences that notebooks compute."""

import math
import re
from numbers import Integral

from isocline.output.wording import listed

__all__ = ["escape", "italic", "listed", "number"]

# MathJax reads the rendered page, where a backslash escape is already gone. It never pairs
# delimiters across elements, so each gets an element of its own.
FENCED = {"$": "<span>&#36;</span>", "\\": "<span>&#92;</span>"}
_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}
_ACTIVE = re.compile(
    r"""[$\\<>&`*_\[\]|~#@!]
    | :(?=/) | (?<=www)\.      # bare addresses
    | ^[-+=(]                  # lists, rules, and the target of a link that ends just before
    | (?<=\d)[.)](?=\s|$)      # numbered lists""",
    re.VERBOSE | re.IGNORECASE,
)
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def escape(text: object) -> str:
    r"""Markdown that shows `text` as it is, on one line.

    Examples
    --------
    >>> print(escape("N_1 <b>"))
    N\_1 &lt;b&gt;
    """
    inert = FENCED | _ENTITIES
    line = " ".join(str(text).split())
    return _ACTIVE.sub(lambda match: inert.get(match[0], "\\" + match[0]), line)


def italic(name: object) -> str:
    """A species name, escaped and in italics.

    Examples
    --------
    >>> italic("P. aurelia")
    '*P. aurelia*'
    """
    text = escape(name)
    # Asterisks beside punctuation are not always read as emphasis.
    return f"*{text}*" if text[:1].isalnum() and text[-1:].isalnum() else f"<em>{text}</em>"


def number(x: float | None, digits: int = 3) -> str:
    """`x` to `digits` significant digits.

    Digits before the point are never rounded away, and an exact value gets no trailing zeros.

    None and NaN give "none".

    Examples
    --------
    >>> [number(x) for x in (0.93012, -1332.4, 0.5, 25000, 1.234e-7, None, float("inf"))]
    ['0.930', '−1332', '0.5', '25,000', '1.23 × 10⁻⁷', 'none', '∞']
    """
    if x is None or math.isnan(x):
        return "none"
    sign, size = "−" if x < 0 else "", abs(x)
    if math.isinf(size):
        return sign + "∞"
    mantissa, power = f"{size:.{digits - 1}e}".split("e")
    exponent = int(power)
    if isinstance(x, Integral) or -4 <= exponent < 9:
        decimals = max(digits - 1 - exponent, 0)
        body, scale = f"{size:{',' if exponent >= 4 else ''}.{decimals}f}", ""
        exact = float(body.replace(",", "")) == size
    else:
        body, scale = mantissa, " × 10" + str(exponent).translate(_SUPERSCRIPT)
        exact = float(f"{mantissa}e{power}") == size
    if exact and "." in body:
        body = body.rstrip("0").rstrip(".")
    return sign + body + scale
