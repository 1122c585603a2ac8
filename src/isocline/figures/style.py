"""One look for every figure. The colours are Okabe and Ito's, safe for colour-blind readers."""

from collections.abc import Iterable, Sequence
from functools import cache
from textwrap import wrap
from typing import Any, cast

import numpy as np
from matplotlib import font_manager, pyplot
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.rcsetup import cycler

from isocline.figures.names import proper_names

Key = tuple[Artist, str]

SPECIES_COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#6B4C9A", "#7F7F7F",
)  # fmt: skip
INK, GREY, FAINT, SHADE = "#222222", "#777777", "#C8C8C8", "#EBEBEB"
# For things that are not species: greys and dashes, so that a colour always means a species.
LINE_STYLES: tuple[Any, ...] = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
WIDTH = 7.2
SLANTED: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
_KEY_WIDTH = 36
# Matplotlib's own font comes first. The others are common fonts with the scripts that it lacks.
_FAMILIES = (
    "DejaVu Sans", "Noto Sans CJK SC", "Noto Sans CJK JP", "Source Han Sans SC", "Microsoft YaHei",
    "Yu Gothic", "Malgun Gothic", "PingFang SC", "Hiragino Sans", "WenQuanYi Zen Hei",
    "WenQuanYi Micro Hei", "Droid Sans Fallback", "Arial Unicode MS", "Noto Sans Thai",
    "Noto Sans Devanagari",
)  # fmt: skip
_MOST_LINES = 3

_STYLE = {
    # So that "C0" and "C1" in a notebook's own figure are the first two species.
    "axes.prop_cycle": cycler(color=SPECIES_COLOURS),
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
    "figure.labelsize": 9.5,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.6,
}


def panels(
    count: int = 1, columns: int | None = None, *, height: float = 3.0, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """A page-wide figure with several panels. Sets matplotlib's style.

    `height` is that of a row, in inches. `sharing`, such as `sharey=True`, goes to `subplots`.
    """
    pyplot.style.use(_STYLE | {"font.family": font_families()})
    columns = min(columns or 3, count)
    rows = -(-count // columns)
    figure, grid = pyplot.subplots(
        rows, columns, figsize=(WIDTH, height * rows + 0.4), layout="constrained", squeeze=False,
        **sharing,
    )  # fmt: skip
    axes = list(grid.ravel())
    for place in range(count, len(axes)):
        axes[place].remove()
        axes[place - columns].tick_params(labelbottom=True)
    return figure, axes[:count]


def canvas(ax: Axes | None, height: float = 4.2) -> tuple[Figure, Axes]:
    """The given axes, or those of a new figure."""
    ax = ax or panels(height=height)[1][0]
    return cast(Figure, ax.figure), ax


def colour(index: int) -> str:
    return SPECIES_COLOURS[index % len(SPECIES_COLOURS)]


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


def model_text(name: str, width: int = 48) -> str:
    return plain(proper_names(name), width)


def bracketed(unit: str, width: int = 20) -> str:
    return f" ({plain(unit, width)})" if unit else ""


def axis_text(species: str, unit: str = "") -> str:
    return plain(species, 30) + bracketed(unit, 16)


def name_ticks(axis: Axis, names: Sequence[str], width: int, **look: Any) -> None:
    """A tick for each name, at 0, 1, 2 and so on."""
    axis.set_ticks(range(len(names)), [plain(name, width) for name in names], **look)


def label_axis(axis: Axis, species: str, index: int, unit: str = "") -> None:
    axis.set_label_text(axis_text(species, unit), style="italic", color=colour(index))


def label_species(ax: Axes, species: Sequence[str], unit: str = "") -> None:
    """Name the axes of a phase plane, in each species' colour."""
    for index, (axis, name) in enumerate(zip((ax.xaxis, ax.yaxis), species, strict=True)):
        label_axis(axis, name, index, unit)


def species_keys(species: Iterable[str], **look: Any) -> list[Key]:
    return [
        (Line2D([], [], color=colour(k), **look), plain(name, _KEY_WIDTH))
        for k, name in enumerate(species)
    ]


def key(label: str, **look: Any) -> Key:
    """A legend entry in ink. With a marker it has no line."""
    defaults: dict[str, Any] = {"color": INK} | ({"linestyle": "none"} if "marker" in look else {})
    return Line2D([], [], **(defaults | look)), label


def patch(label: str, tint: str, **look: Any) -> Key:
    """A legend entry for an area."""
    return Patch(color=tint, **look), plain(label, _KEY_WIDTH)


def legend(figure: Figure, keys: Sequence[Key], species: Iterable[str] = ()) -> None:
    """One legend above the figure, clear of the data. Labels that are `species` are italic."""
    if not keys:
        return
    for old in list(figure.legends):
        old.remove()
    handles, labels = zip(*keys, strict=True)
    widths = np.array([max(map(len, label.split("\n"))) + 7 for label in labels])
    columns = len(keys) if widths.sum() < 96 else max(2, 96 // int(widths.max()))
    drawn = figure.legend(handles, labels, loc="outside upper center", ncols=columns)
    names = {plain(name, _KEY_WIDTH) for name in species}
    for text in drawn.get_texts():
        text.set_fontstyle("italic" if text.get_text() in names else "normal")
