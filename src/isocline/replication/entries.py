"""One row of the ledger, the rule that gives its verdict, and the wording of its numbers."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from isocline.notebook.narrate.phrases import p_value

ROUNDING, CLOSE, DIFFERS = "within rounding", "close", "differs"
HOLDS, FAILS, UNCHECKABLE = "holds", "does not hold", "not checkable"
# The claim is about a calculation that was never printed, and ours comes out otherwise.
NOT_REPRODUCED = "not reproduced"
# Our machine-read copy is wrong, and the page may not be.
SCAN = "possibly the scan"
OF_NUMBERS = (ROUNDING, CLOSE, DIFFERS)
OF_CLAIMS = (HOLDS, FAILS, NOT_REPRODUCED, SCAN, UNCHECKABLE)
ERRORS = "t-value or error"
CLOSE_SHARE = 0.10
CLOSE_R2 = 0.01
CONJECTURE, UNEXPLAINED = "Conjecture: ", "Unexplained."


@dataclass(frozen=True)
class Entry:
    """A published number or claim beside ours. `place` is its section, table or equation.

    The numeric fields are NaN for a claim. `number_as_in_1973` is for t-values and errors only.
    A `mathematical` claim is about equations, so that no experiment could contradict it.
    """

    place: str
    item: str
    published: str
    ours: str
    verdict: str
    cause: str = ""
    published_number: float = math.nan
    our_number: float = math.nan
    allowance: float = math.nan
    quantity: str = "claim"
    number_as_in_1973: float = math.nan
    mathematical: bool = False


def mathematics(claims: Iterable[Entry]) -> Iterator[Entry]:
    return (replace(each, mathematical=True) for each in claims)


def is_close(ours: float, published: float, quantity: str = "") -> bool:
    near = CLOSE_R2 if quantity == "R²" else CLOSE_SHARE * abs(published)
    return bool(abs(ours - published) <= near)


def claim(
    place: str,
    item: str,
    *,
    published: str,
    ours: str,
    holds: bool | np.bool_ | None,
    cause: str = "",
    otherwise: str = FAILS,
    mathematical: bool = False,
) -> Entry:
    """A claim in words. `holds` is None if the printed material cannot decide it.

    `otherwise` is the verdict if the check fails, which depends on whose failure that could be.
    """
    verdict = UNCHECKABLE if holds is None else HOLDS if holds else otherwise
    cause = "" if verdict == HOLDS else cause
    return Entry(place, item, published, ours, verdict, cause, mathematical=mathematical)


def value(
    place: str,
    item: str,
    published: str,
    ours: float,
    *,
    spread: float = 0.0,
    cause: str = "",
    quantity: str = "other",
) -> Entry:
    """A number, as printed. `spread` is how far rounding of the printed inputs can move ours.

    It is within rounding if the gap is at most `spread` plus half the last printed digit, and
    close if the gap is at most CLOSE_SHARE of the published value (for R², at most CLOSE_R2).
    """
    number, decimals = float(published), -int(Decimal(published).as_tuple().exponent)
    allowance, gap = spread + 0.5 * 10.0**-decimals, abs(ours - number)
    beyond = CLOSE if is_close(ours, number, quantity) else DIFFERS
    verdict = ROUNDING if gap <= allowance * (1 + 1e-9) else beyond
    return Entry(
        place,
        item,
        published,
        ours="none" if math.isnan(ours) else f"{ours:.{decimals + (decimals > 0)}f}",
        verdict=verdict,
        cause="" if verdict == ROUNDING else cause,
        published_number=number,
        our_number=ours,
        allowance=allowance,
        quantity=quantity,
    )


def pair(values: Iterable[float], form: str = ".3f") -> str:
    """Two numbers, willistoni's first."""
    return " and ".join(format(value, form) for value in values).replace("-", "−")


def p_pair(values: Iterable[float]) -> str:
    return " and ".join(map(p_value, values))
