"""What a user should know about a result, as data. Nothing reads a sentence to decide anything."""

from collections.abc import Iterable
from typing import Literal, Self

Effect = Literal["note", "doubt", "withhold"]
EFFECTS: tuple[Effect, ...] = ("note", "doubt", "withhold")


class Caution(str):
    """A sentence about the data or a fit, which also says what it does to the verdict.

    It is a `str`, so it prints and compares as its text.

    Attributes
    ----------
    code : str
        The kind of caution, such as "long-step". Programs should test this, and not the words.
    effect : {"note", "doubt", "withhold"}
        A note changes nothing. A doubt keeps the verdict from being sure.
    species : tuple of str
        The species concerned. Empty means all.

    >>> caution = Caution("Few cultures grew.", "no-growth", "doubt")
    >>> caution.code, caution.effect, caution == "Few cultures grew."
    ('no-growth', 'doubt', True)
    """

    code: str
    effect: Effect
    species: tuple[str, ...]

    def __new__(
        cls, text: str, code: str = "note", effect: Effect = "note", species: Iterable[str] = ()
    ) -> Self:
        caution = super().__new__(cls, text)
        caution.code, caution.effect, caution.species = code, effect, tuple(species)
        return caution

    def reworded(self, text: str) -> "Caution":
        """The same caution in other words, as with the name of its group in front."""
        return Caution(text, self.code, self.effect, self.species)

    def concerns(self, species: Iterable[str]) -> bool:
        """Whether it bears on any of these species."""
        return not self.species or not set(self.species).isdisjoint(species)


def as_cautions(notes: Iterable[str]) -> tuple[Caution, ...]:
    """A plain sentence, as a user may put in an experiment's notes, is a note."""
    return tuple(each if isinstance(each, Caution) else Caution(each) for each in notes)
