"""What the notebooks show, and the sentences that they compute."""

from isocline.notebook import narrate, tabulate
from isocline.notebook.display import finding, methods, say, show, table
from isocline.notebook.text import escape, italic, listed, number

__all__ = [
    "escape",
    "finding",
    "italic",
    "listed",
    "methods",
    "narrate",
    "number",
    "say",
    "show",
    "table",
    "tabulate",
]
