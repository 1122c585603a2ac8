"""Users' words as the text of a figure, in any script and of any length."""

from functools import cache
from textwrap import wrap

from matplotlib import font_manager

# Matplotlib's own font comes first. The others are common fonts with the scripts that it lacks.
_FAMILIES = (
    "DejaVu Sans", "Noto Sans CJK SC", "Noto Sans CJK JP", "Source Han Sans SC", "Microsoft YaHei",
    "Yu Gothic", "Malgun Gothic", "PingFang SC", "Hiragino Sans", "WenQuanYi Zen Hei",
    "WenQuanYi Micro Hei", "Droid Sans Fallback", "Arial Unicode MS", "Noto Sans Thai",
    "Noto Sans Devanagari",
)  # fmt: skip
_MOST_LINES = 3


@cache
def font_families() -> list[str]:
    """Those that are installed, in the order in which to look for a letter."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [family for family in _FAMILIES if family in installed]


@cache
def _drawable(letter: str) -> str:
    """The letter, or its code point if no font has it: an empty box would tell no names apart."""
    for family in font_families():
        path = font_manager.findfont(font_manager.FontProperties(family=[family]))
        if font_manager.get_font(path).get_char_index(ord(letter)):
            return letter
    return f"‹{ord(letter):04X}›"


def plain(text: object, width: int = 48) -> str:
    """Text that matplotlib shows as it is, in up to three lines of `width` letters.

    A longer text loses its middle, since names tend to differ at one end or the other.

    >>> plain("Paramecium caudatum, strain 12", 20)
    'Paramecium caudatum,\\nstrain 12'
    """
    line = "".join(map(_drawable, " ".join(str(text).split())))
    lines = wrap(line, width)
    if len(lines) > _MOST_LINES:
        lines = [*lines[: _MOST_LINES - 1], "…" + line[1 - width :]]
    return "\n".join(lines).replace("$", r"\$")
