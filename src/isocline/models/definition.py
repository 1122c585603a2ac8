"""What a model is: one formula for a species' per-capita growth."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cache
from itertools import product

import numpy as np
import sympy

from isocline.errors import CannotFit, InputError
from isocline.models.form import OWN, RIVAL, Form
from isocline.models.formula import latex, names_in, parse, symbol, symbol_latex
from isocline.models.numeric import evaluator

MOST_PARAMETERS = 12
SIMPLE, BENT_ALIKE, CURVED = "simple", "bent alike", "curved isoclines"


@dataclass(frozen=True, repr=False)
class Model:
    """A model of competition, from a formula in N (own density) and M (the competitor's).

    For a "flow" the formula is the per-capita growth rate, dN/dt / N. For a "map" it is the factor
    by which one generation multiplies N. Every other name is a parameter, fitted for each species.

    Parameters
    ----------
    name : str
        What tables and figures call it.
    formula : str
        Such as ``r*(1 - N/K - alpha*M/K)``, with 1 to 12 parameters.
    kind : {"flow", "map"}, default "flow"
        Continuous time, or generations.
    aliases : tuple of str, optional
        Other names.
    description : str, optional
        What the model assumes, in a sentence.
    meanings : mapping of str to str, optional
        What each parameter stands for.
    fixed : tuple of (str, float), optional
        Parameters held at given values. `fix` sets them.

    Examples
    --------
    >>> Model("saturating", "r*(1 - N/K) - a*M/(h + M)").parameters
    ('r', 'K', 'a', 'h')
    """

    name: str
    formula: str
    kind: str = "flow"
    _: KW_ONLY
    aliases: tuple[str, ...] = ()
    description: str = ""
    meanings: Mapping[str, str] = field(default_factory=dict, compare=False)
    fixed: tuple[tuple[str, float], ...] = ()

    def __post_init__(self) -> None:
        where = f"Model {self.name!r}"
        if self.kind not in ("flow", "map"):
            raise InputError(f'{where}: the kind is {self.kind!r}. Use "flow" or "map".')
        symbols = self.expression.free_symbols
        if OWN not in symbols and RIVAL not in symbols:
            raise InputError(
                f"{where}: the formula {self.formula!r} holds no density. Write N for the "
                "species' own density and M for its competitor's, in capitals."
            )
        if not 1 <= len(self.parameters) <= MOST_PARAMETERS:
            raise InputError(
                f"{where}: the formula has {len(self.parameters)} parameters. "
                f"It needs from 1 to {MOST_PARAMETERS}."
            )
        for name in self.parameters:
            if name in ("t", "tau", "N1", "N2", "N_i", "N_j", "Ni", "Nj"):
                raise InputError(
                    f"{where}: {name!r} would be fitted as a parameter, but its name suggests a "
                    "time, a lag or a density. Write the densities as N and M, or rename it."
                )

    def __repr__(self) -> str:
        return f"<model {self.name}: {self.formula}>"

    def _repr_latex_(self) -> str:
        return f"$${self.latex}$$"

    @property
    def label(self) -> str:
        """The name, after the model's number if an alias gives it one."""
        numbers = [alias.rpartition("-")[2] for alias in self.aliases]
        return " ".join([*filter(str.isdigit, numbers), self.name])

    @property
    def expression(self) -> sympy.Expr:
        """The formula in SymPy, with any fixed values put in."""
        return _expression(self.formula, self.fixed)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the fitted parameters, in the formula's order."""
        held = self.expression.free_symbols - {OWN, RIVAL}
        return tuple(name for name in names_in(self.formula) if symbol(name) in held)

    @property
    def latex(self) -> str:
        """The typeset equation."""
        left = r"\frac{1}{N}\frac{dN}{dt}" if self.kind == "flow" else r"\frac{N_{t+1}}{N_t}"
        held = "".join(rf",\quad {symbol_latex(name)} = {value:g}" for name, value in self.fixed)
        return f"{left} = {latex(self.formula)}{held}"

    def fix(self, **values: float) -> "Model":
        """The model with some parameters held at given values.

        Parameters
        ----------
        **values : float
            The values, by name. They hold for every species.

        Returns
        -------
        Model
            A new model, whose name says what is held.

        Examples
        --------
        >>> Model("mine", "r*(1 - (N/K)^q - a*M)").fix(q=2).parameters
        ('r', 'K', 'a')
        """
        for name in values.keys() - set(self.parameters):
            raise InputError(f"{self.name} has no parameter {name!r}: it has {self.parameters}.")
        label = ", ".join(f"{name}={value:g}" for name, value in values.items())
        fixed = (*self.fixed, *((name, float(value)) for name, value in values.items()))
        return replace(self, name=f"{self.name} ({label})", aliases=(), fixed=fixed)


@cache
def _expression(formula: str, fixed: tuple[tuple[str, float], ...]) -> sympy.Expr:
    return parse(formula).subs({symbol(name): sympy.Rational(repr(x)) for name, x in fixed})


@cache
def form_of(model: Model, species: int) -> Form:
    """The model as it applies to one of this many species."""
    expression, named = model.expression, [symbol(name) for name in model.parameters]
    if species == 2:
        return Form(expression, [RIVAL], named)
    if species == 1:
        alone = _without_rival(expression)
        if alone.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
            raise CannotFit(f"{model.name} is undefined without a competitor.")
        if not alone.free_symbols - {OWN}:
            raise CannotFit(f"{model.name} has no parameter left without a competitor.")
        return Form(alone, [], [each for each in named if each in alone.free_symbols])
    rivals = [symbol(f"M__{k}") for k in range(species - 1)]
    for index, weight in enumerate(named):
        # The rival may appear only as weight*M, which then becomes a sum over the rivals.
        weights = [symbol(f"{weight.name}__{k}") for k in range(species - 1)]
        pressure = sympy.Add(*(w * rival for w, rival in zip(weights, rivals, strict=True)))
        summed = expression.xreplace({RIVAL: pressure / weight})
        if weight not in summed.free_symbols:
            return Form(summed, rivals, [*named[:index], *weights, *named[index + 1 :]])
    raise CannotFit(
        f"{model.name} is a model for a pair, and there are {species} species. "
        "Choose two with --species."
    )


def _without_rival(expression: sympy.Expr) -> sympy.Expr:
    """Set M to 0, taking a fitted power of M to be positive."""
    zeroed = expression.replace(
        lambda node: node.is_Pow and node.base == RIVAL and not node.exp.is_number,
        lambda _: sympy.S.Zero,
    )
    return zeroed.subs(RIVAL, 0)


def parameter_names(form: Form, rivals: Sequence[str]) -> tuple[str, ...]:
    """The named parameters. With several competitors, alpha becomes alpha[name] for each."""
    parts = [each.name.partition("__") for each in form.named]
    return tuple(f"{name}[{rivals[int(index)]}]" if index else name for name, _, index in parts)


def contains(larger: Model, smaller: Model, species: int = 2) -> bool:
    """Whether `smaller` is `larger` with terms dropped or exponents held at simple values."""
    big, small = form_of(larger, species).separation, form_of(smaller, species).separation
    extra = [shape for shape in big.shapes if shape not in small.shapes]
    fewer = len(small.bases) + len(small.shapes) < len(big.bases) + len(big.shapes)
    if larger.kind != smaller.kind or not fewer or len(extra) > 3:
        return False
    simple = {"1", "0", "1/2", "2", *(repr(value) for _, value in smaller.fixed)}
    for values in product([sympy.Rational(value) for value in simple], repeat=len(extra)):
        held = dict(zip(extra, values, strict=True))
        bases = {basis.xreplace(held) for basis in big.bases}
        if set(small.bases) <= bases and big.offset.xreplace(held) == small.offset:
            return True
    return False


@cache
def family_of(model: Model, species: int) -> str:
    """Isoclines are straight if a competitor always counts as the same number of its own kind.

    The simple models then have only a rate and an effect of each species. The others with straight
    isoclines bend both effects alike. A family is told by its formula, so a user's has one too.
    """
    form = form_of(model, min(species, 2))
    slopes = [(form.expression, density) for density in form.densities]
    random = np.random.default_rng(0)
    densities, named = (
        random.uniform(0.1, 1, (len(slopes), 4)),
        random.uniform(0.3, 0.9, len(form.named)),
    )
    found = evaluator((*form.densities, *form.named), slopes)(*densities, *named)
    with np.errstate(all="ignore"):
        if not np.allclose(ratios := found[:, -1] / found[:, 0], ratios[0]):
            return CURVED
    return SIMPLE if len(form.named) <= 1 + len(slopes) else BENT_ALIKE
