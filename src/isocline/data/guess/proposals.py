"""What to say about a table whose columns were not recognised."""

import re

from isocline.data.files.table import Table
from isocline.data.guess.columns import free_columns
from isocline.data.hints import Hint, Question
from isocline.data.options.catalogue import RESPONSE_OPTIONS, SERIES_OPTIONS, Options, among
from isocline.data.vocabulary import has_role, is_time, is_weight, words
from isocline.data.wording import listing

_LAYOUTS = """Say which is which:
  initial and final densities, a column per species:  --initial A,B --final C,D
  the same, a row per focal species:  --focal COL --competitor COL --initial OWN,OTHER --final COL
  a row per individual:  --focal COL --fitness COL --competitor COL --neighbours COL
  the same, a column per species of neighbour:  --focal COL --fitness COL --neighbours A,B
  censuses, a column per species:  --time COL --counts A,B
  censuses, a row per species:  --time COL --species-column COL --counts COL"""


def unrecognised(table: Table, options: Options) -> Question:
    """The layouts with their options, and the readings for which there is some evidence."""
    free = free_columns(table, options)
    labels = [name for name in free if not table.columns[name].looks_numeric]
    amounts = [name for name in free if name not in labels and _may_be_amount(name)]
    focal, rival = _like("focal|target", labels), _like("other|compet|neighb|background", labels)
    hints: list[Hint] = []
    if focal and rival:
        hints = _focal_hints(focal[0], rival[0], amounts)
    elif not focal and not among(SERIES_OPTIONS, options):
        hints = _wide_hints(amounts)
    problem = f"the columns were not recognised. They are {listing(table.columns, 40)}."
    if given := among(RESPONSE_OPTIONS, options):
        problem += f" The option {given[0]} says that this is a response experiment."
    return Question(f"{table.name}: {problem}\n{_LAYOUTS}", *hints)


def _may_be_amount(name: str) -> bool:
    other = any(has_role(name, role) for role in ("culture", "grouping", "other"))
    return not is_time(name) and ("count" in words(name) or not other)


def _like(pattern: str, names: list[str]) -> list[str]:
    return [name for name in names if re.search(pattern, name, re.IGNORECASE)]


def _starts_and_ends(amounts: list[str]) -> tuple[list[str], list[str]]:
    """From looser words than would be safe to act on."""
    initial = _like("start|init|sown|seed|found|before", amounts) or _like("_0$", amounts)
    rest = [name for name in amounts if name not in initial]
    return initial, _like("final|end|obs|yield|harvest|mass|weight|wt|offspring|after|count", rest)


def _response_hint(initial: list[str], final: list[str], **more: object) -> Hint:
    if is_weight(final[0]) and not is_weight(initial[0]):
        more["final_unit"] = "mass"
    case = f"If each species' total outcome is in {listing(final, 4)}"
    return Hint(case, initial=initial, final=final, **more)


def _focal_hints(focal: str, rival: str, amounts: list[str]) -> list[Hint]:
    initial, final = _starts_and_ends(amounts)
    if len(initial) != 2:
        initial = _like("own|focal|target", amounts)[:1] + _like("other|compet|neighb", amounts)[:1]
        rest = [name for name in amounts if name not in initial]
        final = rest if len(rest) == 1 else [name for name in final if name in rest]
    if len(set(initial)) != 2:
        return []
    if _like("other|compet|neighb", initial[:1]):
        initial.reverse()
    return [_response_hint(initial, [name], focal=focal, competitor=rival) for name in final[:3]]


def _wide_hints(amounts: list[str]) -> list[Hint]:
    initial, final = _starts_and_ends(amounts)
    size = len(initial)
    if not size or len(final) % size:
        return []
    sets = [final[start : start + size] for start in range(0, len(final), size)]
    return [_response_hint(initial, each) for each in sets[:3] if _marks(each) == _marks(initial)]


def _marks(names: list[str]) -> list[str]:
    """The names without the beginning and the end that they share: 'a', 'b' for 'a1', 'b1'."""
    for _ in ("beginning", "end"):
        while all(names) and len({name[0].casefold() for name in names}) == 1:
            names = [name[1:] for name in names]
        names = [name[::-1] for name in names]
    return [name.casefold() for name in names]
