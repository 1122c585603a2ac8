"""The ways in which reading can stop, where other options might let it go on.

These stay inside the package: `read_study` answers them or turns them into an `InputError`.
"""

from isocline.cautions import Caution, Effect
from isocline.errors import InputError

PREPARE = (
    "To reshape the table instead, run isocline new DIR DATA and open DIR/00_prepare.ipynb, which "
    "has recipes for the usual layouts."
)


class Hint:
    """Options that might answer a question. `case` says when they are right, as "If ..." does."""

    def __init__(self, case: str, **options: object) -> None:
        self.case, self.options = case, options


class Question(InputError):
    """The table can be read in several ways. The message must stand without the hints."""

    def __init__(self, message: str, *hints: Hint) -> None:
        super().__init__(message)
        self.hints = hints


class Evident(InputError):
    """The table makes sense only with these options. The message is the note that says so."""

    def __init__(self, message: str, code: str, effect: Effect = "note", **options: object) -> None:
        super().__init__(message)
        self.note, self.options = Caution(message, code, effect), options
