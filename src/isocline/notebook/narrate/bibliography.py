"""The works that a methods paragraph can cite."""

from importlib.metadata import version

# By key: the citation in running text, the BibTeX type, and the fields.
_WORKS: dict[str, tuple[str, str, dict[str, str]]] = {
    "ayala1973": (
        "Ayala et al. 1973",
        "article",
        {
            "author": "Ayala, Francisco J. and Gilpin, Michael E. and Ehrenfeld, Joan G.",
            "title": "Competition between species: theoretical models and experimental tests",
            "journal": "Theoretical Population Biology",
            "year": "1973",
            "volume": "4",
            "pages": "331--356",
            "doi": "10.1016/0040-5809(73)90014-2",
        },
    ),
    "gilpin1976": (
        "Gilpin & Ayala 1976",
        "article",
        {
            "author": "Gilpin, Michael E. and Ayala, Francisco J.",
            "title": "Schoener's model and {Drosophila} competition",
            "journal": "Theoretical Population Biology",
            "year": "1976",
            "volume": "9",
            "number": "1",
            "doi": "10.1016/0040-5809(76)90031-9",
        },
    ),
    "hurvich1989": (
        "Hurvich & Tsai 1989",
        "article",
        {
            "author": "Hurvich, C. M. and Tsai, C.-L.",
            "title": "Regression and time series model selection in small samples",
            "journal": "Biometrika",
            "year": "1989",
            "volume": "76",
            "pages": "297--307",
        },
    ),
    "isocline": (
        "Isocline",
        "misc",
        {
            "author": "{The Isocline maintainers}",
            "title": "Isocline",
            "note": f"Software, version {version('isocline')}",
        },
    ),
}


class Bibliography:
    """Keeps track of what has been cited, so that the text and its references cannot disagree."""

    def __init__(self) -> None:
        self._cited: dict[str, None] = {}

    def cite(self, key: str) -> str:
        self._cited[key] = None
        return _WORKS[key][0]

    def software(self, seed: int) -> str:
        """The sentence that ends a methods paragraph."""
        return (
            f"The analysis was run in {self.cite('isocline')} {version('isocline')}, with the "
            f"random seed {seed}."
        )

    def bibtex(self) -> str:
        entries = []
        for key in self._cited:
            _, kind, fields = _WORKS[key]
            body = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items())
            entries.append(f"@{kind}{{{key},\n{body}}}\n")
        return "\n".join(entries)
