"""What a reader calls the models and their parameters, where the program has identifiers."""

import re

_MODELS = {
    "lotka-volterra": "Lotka–Volterra",
    "quadratic-self": "quadratic crowding",
    "quadratic-rival": "quadratic competitor",
    "saturating-self": "saturating crowding",
    "saturating-rival": "saturating competitor",
    "interaction-quadratic": "quadratic interaction",
    "schoener": "Schoener",
    "schoener-reduced": "reduced Schoener",
    "schoener-power": "power-law Schoener",
    "beverton-holt": "Beverton–Holt",
    "ricker": "Ricker",
    "hassell": "Hassell",
    "law-watkinson": "Law–Watkinson",
}
_IDENTIFIER = re.compile(rf"(?<![\w-])(?<!--model )({'|'.join(_MODELS)})(?![\w-])")
_GREEK = {
    "alpha": "α", "beta": "β", "gamma": "γ", "delta": "δ", "theta": "θ", "lambda": "λ", "tau": "τ",
}  # fmt: skip


def proper_names(text: str) -> str:
    """The text, with each built-in model under its proper name.

    >>> proper_names("1 lotka-volterra with lag"), proper_names("my-ricker, --model ricker")
    ('1 Lotka–Volterra with lag', 'my-ricker, --model ricker')
    """
    return _IDENTIFIER.sub(lambda match: _MODELS[match[0]], text)


def symbol(parameter: str) -> str:
    """A parameter as it is written in the equations.

    >>> symbol("alpha[beta]"), symbol("K")
    ('α[beta]', 'K')
    """
    name, bracket, rest = parameter.partition("[")
    return _GREEK.get(name, name) + bracket + rest
