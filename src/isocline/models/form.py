"""A model for a given number of competitors, in the coordinates in which it is fitted.

The *working* parameters are the linear coefficients followed by the shape parameters. The *named*
parameters (r, K, alpha) are derived from them, and are NaN where they do not exist.
"""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
import sympy
from numpy.typing import ArrayLike
from sympy import Expr, Symbol
from sympy.codegen.cfunctions import expm1

from isocline.data.experiment import Array, Mask
from isocline.models.formula import symbol
from isocline.models.numeric import Evaluator, columns, evaluator
from isocline.models.separation import coefficient, separate

OWN, RIVAL = symbol("N"), symbol("M")
# A typical density of the species, which keeps powers of N near 1.
REFERENCE = symbol("reference__")
# The search ends at this many times a parameter's natural size.
EXPONENT_LIMIT, OTHER_LIMIT = 30.0, 1e5


class Form:
    """`expression` is per-capita growth (or a map's multiplier) in OWN, `rivals` and `named`."""

    def __init__(self, expression: Expr, rivals: Sequence[Symbol], named: Sequence[Symbol]):
        self.expression = expression
        self.densities = (OWN, *rivals)
        self.named = tuple(named)
        self.separation = separate(expression, set(self.densities), named)
        self.shapes = self.separation.shapes
        self.linear = tuple(coefficient(k) for k in range(len(self.separation.bases)))
        self.working = self.linear + self.shapes
        self.bases, self._plain, self._regular = self._through_zero()
        terms = (c * basis for c, basis in zip(self.linear, self.bases, strict=True))
        self.working_expression = self.separation.offset + sympy.Add(*terms)

    def _through_zero(self) -> tuple[list[Expr], list[Expr], list[Expr]]:
        """Write N^e as a Box-Cox transform, so that e can pass through 0 with finite coefficients.

        So too (N + aM)^e. Returns the bases, the plain coefficients in terms of the working ones,
        and the reverse.
        """
        bases = list(self.separation.bases)
        plain: list[Expr] = list(self.linear)
        regular = list(self.separation.coefficients)
        if sympy.S.One not in bases:
            return bases, plain, regular
        constant = bases.index(sympy.S.One)
        for index, basis in enumerate(bases):
            crowd, power = basis.as_base_exp()
            if crowd.xreplace(dict.fromkeys(self.densities[1:], sympy.S.Zero)) != OWN:
                continue
            if power.free_symbols and power.free_symbols <= set(self.shapes):
                bases[index] = expm1(power * sympy.log(crowd / REFERENCE)) / power
                plain[index] = self.linear[index] / (power * REFERENCE**power)
                plain[constant] -= self.linear[index] / power
                regular[constant] += regular[index] * REFERENCE**power
                regular[index] *= power * REFERENCE**power
        return bases, plain, regular

    @cached_property
    def signed(self) -> Mask:
        """The working parameters that may be negative. With a weight below 0, (N + aM)^e has no
        value for a rare species."""
        crowds = [each.args[0] for basis in self.bases for each in basis.atoms(sympy.log)]
        weights = {x for crowd in crowds if crowd.has(REFERENCE) for x in crowd.free_symbols}
        return np.array([each not in weights for each in self.working])

    @cached_property
    def defined_alone(self) -> bool:
        """False if growth has no value without the competitor, as with log(M)."""
        alone = self.expression.subs(dict.fromkeys(self.densities[1:], 0))
        return not alone.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo)

    @cached_property
    def design(self) -> Evaluator:
        """(densities..., shapes..., reference) -> the bases, then the offset."""
        arguments = (*self.densities, *self.shapes, REFERENCE)
        return evaluator(arguments, [*self.bases, self.separation.offset])

    @cached_property
    def growth(self) -> Evaluator:
        """(densities..., working..., reference) -> growth, then its slope by each parameter."""
        jacobian = [(self.working_expression, parameter) for parameter in self.working]
        arguments = (*self.densities, *self.working, REFERENCE)
        return evaluator(arguments, [self.working_expression, *jacobian])

    @cached_property
    def _solutions(self) -> list[Expr]:
        known: dict[Symbol, Expr] = dict(zip(self.linear, self._plain, strict=True))
        for step in self.separation.steps:
            known[step.parameter] = step.solution.xreplace(known)
        return [known.get(parameter, parameter) for parameter in self.named]

    @cached_property
    def _to_named(self) -> Evaluator:
        return evaluator((*self.working, REFERENCE), [*self._solutions, *self._plain])

    @cached_property
    def _from_named(self) -> Evaluator:
        outputs = [*self._regular, *self.shapes, *self.separation.coefficients]
        return evaluator((*self.named, REFERENCE), outputs)

    @cached_property
    def _jacobian(self) -> Evaluator:
        jacobian = [(each, parameter) for each in self._solutions for parameter in self.working]
        return evaluator((*self.working, REFERENCE), jacobian)

    def is_weight(self, place: int, densities: Sequence[Symbol]) -> bool:
        """Whether a working parameter and one of these densities appear only as their product."""
        weight, expression = self.working[place], self.working_expression
        if place < len(self.linear):
            return self.bases[place] in densities
        return any(not expression.xreplace({x: x / weight}).has(weight) for x in densities)

    def to_working(self, named: ArrayLike, reference: float) -> Array:
        return self._from_named(*columns(named), reference)[..., : len(self.working)]

    def to_named(self, working: ArrayLike, reference: float) -> Array:
        size = len(self.named)
        both = self._to_named(*columns(working), reference)
        named, plain = both[..., :size].copy(), both[..., size:]
        # Undoing a square root finds a K even where the fitted sign allows none.
        again = self._from_named(*columns(named), reference)[..., size:]
        agrees = np.isclose(again, plain, rtol=1e-6, atol=0)
        for step in self.separation.steps:
            named[~agrees[..., step.term], self.named.index(step.parameter)] = np.nan
        return np.where(np.isfinite(named), named, np.nan)

    def named_jacobian(self, working: ArrayLike, reference: float) -> Array:
        """The derivative of each named parameter (rows) by each working one."""
        flat = self._jacobian(*columns(working), reference)
        return flat.reshape(*flat.shape[:-1], len(self.named), len(self.working))


def own_first(own: int, count: int) -> list[int]:
    """The species in the order that one species' formula takes them: itself, then the others."""
    return [own, *(other for other in range(count) if other != own)]


def shape_ranges(form: Form, typical: Array) -> tuple[Array, Array]:
    """The natural size and the largest magnitude of each shape parameter.

    A parameter's natural size is the one that makes terms that are added alike in size, and the
    argument of a function about 1. In exp(-gN), g is of size 1/N; in M/(h + M), h is of size M. In
    logarithms these conditions are linear, and are solved together. `typical` holds a typical value
    of each of the form's densities.
    """
    powers, limits = _units(form)
    sizes = np.exp(powers @ np.log(typical))
    return sizes, sizes * limits


@cache
def _units(form: Form) -> tuple[Array, Array]:
    """Each shape parameter's size as powers of the densities, and its limit."""
    symbols = [*form.named, *form.densities]
    conditions: list[Array] = []
    exponents: set[Expr] = set()

    def size(node: Expr) -> Array:
        """The power of each symbol in a node."""
        if node.is_Symbol:
            return np.eye(len(symbols))[symbols.index(node)]
        parts = [size(each) for each in node.args]
        if node.is_Mul:
            return np.sum(parts, axis=0)
        if node.is_Add or isinstance(node, sympy.Min | sympy.Max):
            conditions.extend(part - parts[0] for part in parts[1:])
            return parts[0]
        if node.is_Pow and node.exp.is_number:
            return parts[0] * float(node.exp)
        if node.is_Pow or isinstance(node, sympy.exp):
            exponents.update(node.exp.free_symbols)
        conditions.extend(parts)
        return np.zeros(len(symbols))

    # Growth itself is of size 1, but only where nothing else decides.
    matrix = np.array([1e-3 * size(form.expression), *conditions])
    count = len(form.named)
    powers = np.linalg.lstsq(matrix[:, :count], -matrix[:, count:])[0]
    limits = [EXPONENT_LIMIT if shape in exponents else OTHER_LIMIT for shape in form.shapes]
    return powers[[form.named.index(shape) for shape in form.shapes]].round(4), np.array(limits)
