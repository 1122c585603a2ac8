"""Explain each term on the first page just before it is first used.

That page is gathered from many chapters, so no chapter can know what a reader has already met.
"""

import re

from isocline.report import markup

# A pattern that finds the term, and what is said of it.
_TERMS = {
    "AICc": "**AICc** scores a model's fit, with a charge for each parameter. Lower is better.",
    r"(no|the|by|its) weight\b|(the|most) support": (
        "A model's **support**, or weight, is its share of the evidence among those tried."
    ),
    r"\bpriors?\b": "A **prior** is what was expected of any species, before these data.",
    "log counts": "A small miss in **log counts** is a relative one: 0.1 is about 10%.",
    "Lotka": "In the **Lotka–Volterra** model, growth falls in a straight line with crowding.",
    r"\btheta\b|θ": "The **theta** model bends the effect of crowding by a power θ; 1 is straight.",
    "Beverton|Ricker|Hassell": (
        "**Beverton–Holt**, **Ricker** and **Hassell** are curves of offspring against crowding."
    ),
    "Schoener": "**Schoener's** model shares a fixed supply of food among the individuals.",
    r"(quadratic|saturating|interaction|square-root|second-order)[\w -]* model": (
        "Models called **quadratic**, **square-root** and so on are named for how crowding acts."
    ),
    "replicator": "In the **replicator** model, a species' gain on the others depends on shares.",
    "R²": "**R²** is the share of the variation that a model explains.",
    r"\bintegrated\b|difference (form|step)": (
        "An **integrated** fit lets growth change between one count and the next, while the "
        "**difference** form holds it at its starting rate."
    ),
    r"\bflows?\b": "A **flow** is a model in continuous time.",
    "isocline": "On its **isocline**, a species neither grows nor declines.",
    "carrying capacit": "A species alone levels off at its **carrying capacity**.",
    "equilibri": "At an **equilibrium**, no species' density changes.",
    "invasion rate": "An **invasion rate** is a species' growth when it is rare among its rivals.",
    "return rate": "The **return rate** is how fast a species alone recovers from a disturbance.",
    "niche (difference|overlap)|fitness ratio": (
        "The **niche difference** is how much less two species harm each other than themselves, "
        "and the **fitness ratio** says which has the edge."
    ),
    r"coefficient": "A **coefficient** is the effect of one neighbour on an individual.",
    r"resample|\brefits\b|\bdraws\b": (
        "**Resamples**, or draws, are sets of parameters that the data might as well have given."
    ),
    r"\bp [=<]": "***p*** is how often chance alone would give so large a difference.",
    r"\bpilot\b": "The **pilot** is the experiment so far.",
}
# A list stays with the paragraph that introduces it.
_PASSAGES = re.compile(r"(?=^<p>)", re.MULTILINE)


class Glossary:
    """Remembers which terms one page has explained."""

    def __init__(self) -> None:
        self._unexplained = dict(_TERMS)

    def note(self, html: str) -> str:
        """A paragraph on the terms that are new in this HTML, or nothing."""
        text = " ".join(markup.plain(html).split())
        new = [term for term in self._unexplained if re.search(term, text)]
        meanings = " ".join(self._unexplained.pop(term) for term in new)
        return f'<p class="terms">{markup.inline(meanings)}</p>\n' if new else ""

    def explained(self, html: str) -> str:
        return "".join(self.note(passage) + passage for passage in _PASSAGES.split(html))
