"""The per-capita growth rates of a community, as expressions in numbered symbols."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product

import numpy as np
import sympy
from numpy.typing import ArrayLike
from sympy import Expr, Symbol

from isocline.data.experiment import Array
from isocline.errors import InputError
from isocline.models.definition import Model, form_of
from isocline.models.form import REFERENCE, own_first
from isocline.models.formula import lag, parse, symbol
from isocline.models.numeric import Evaluator, columns, evaluator, spelled

TIME = symbol("t")


def density(index: int) -> Symbol:
    return symbol(f"x__{index}")


def delayed(index: int) -> Symbol:
    return symbol(f"z__{index}")


def parameter(index: int) -> Symbol:
    return symbol(f"p__{index}")


@dataclass(frozen=True)
class Equations:
    """A flow has dx/dt = x * rate. A map has x' = x * exp(rate).

    `delays[k]` says which species `delayed(k)` is an earlier density of, and which parameter holds
    that lag. `absent` is the density at which a species counts as absent: 0, or one individual for
    a model that is undefined at 0.
    """

    rates: tuple[Expr, ...]
    parameters: int
    kind: str = "flow"
    delays: tuple[tuple[int, int], ...] = ()
    absent: float = 0.0

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # The evaluators are generated functions, which do not pickle and are soon made again.
        return Equations, (self.rates, self.parameters, self.kind, self.delays, self.absent)

    @cached_property
    def key(self) -> str:
        """The same in every process, unlike a hash."""
        return f"{spelled(self.rates)} {self.parameters} {self.delays}"

    @property
    def size(self) -> int:
        return len(self.rates)

    @property
    def densities(self) -> list[Symbol]:
        return [density(index) for index in range(self.size)]

    def growth(self, densities: ArrayLike, values: ArrayLike) -> Array:
        """Each species' rate at densities that have been constant for longer than any lag."""
        return self._growth(*columns(densities), *columns(values))

    def growth_of(self, species: int, densities: Sequence[ArrayLike], values: ArrayLike) -> Array:
        """One species' rate. The densities broadcast separately, which is fast on a grid."""
        return self._each[species](*densities, *columns(values))[..., 0]

    def jacobian(self, densities: ArrayLike, values: ArrayLike) -> Array:
        """The derivative of each rate (rows) by each density."""
        flat = self._jacobian(*columns(densities), *columns(values))
        return flat.reshape(*flat.shape[:-1], self.size, self.size)

    def delayed_jacobian(self, densities: ArrayLike, values: ArrayLike) -> Array:
        """The derivative of each rate (rows) by each of `delays`."""
        flat = self._delayed_jacobian(*columns(densities), *columns(values))
        return flat.reshape(self.size, len(self.delays))

    def _steady(self, expressions: Sequence[Expr], by: Sequence[Symbol] = ()) -> Evaluator:
        """Of the expressions; or, with `by`, of their derivatives."""
        if any(rate.has(TIME) for rate in self.rates):
            raise InputError("These rates change with time t, so they can only be simulated.")
        now = {delayed(k): density(species) for k, (species, _) in enumerate(self.delays)}
        arguments = self.densities + [parameter(k) for k in range(self.parameters)]
        steady = [each.xreplace(now) for each in expressions]
        return evaluator(arguments, [*product(steady, by)] if by else steady)

    @cached_property
    def _growth(self) -> Evaluator:
        return self._steady(self.rates)

    @cached_property
    def _each(self) -> list[Evaluator]:
        return [self._steady([rate]) for rate in self.rates]

    @cached_property
    def _jacobian(self) -> Evaluator:
        return self._steady(self.rates, self.densities)

    @cached_property
    def _delayed_jacobian(self) -> Evaluator:
        lagged = [delayed(k) for k in range(len(self.delays))]
        return self._steady([rate.diff(z) for rate in self.rates for z in lagged])


@cache
def model_equations(model: Model, species: int) -> Equations:
    """A model's equations for this many species.

    The parameters are each species' working parameters in turn, then each species' reference
    density, then the removal rate: see `model_values`.
    """
    form = form_of(model, species)
    width = len(form.working)
    removal = parameter(species * (width + 1))
    rates = []
    for own in range(species):
        order = own_first(own, species)
        renaming = dict(zip(form.densities, map(density, order), strict=True))
        renaming |= {each: parameter(own * width + k) for k, each in enumerate(form.working)}
        renaming[REFERENCE] = parameter(species * width + own)
        rate = form.working_expression.xreplace(renaming)
        rates.append((_log(rate) if model.kind == "map" else rate) - removal)
    absent = 0.0 if form.defined_alone else 1.0
    return Equations(tuple(rates), species * (width + 1) + 1, model.kind, absent=absent)


def _log(factor: Expr) -> Expr:
    """log(c exp(x)) as log(c) + x, which stays finite where exp(x) is too small for a float."""
    powers = [each for each in sympy.Mul.make_args(factor) if isinstance(each, sympy.exp)]
    rest = [each for each in sympy.Mul.make_args(factor) if each not in powers]
    return sympy.log(sympy.Mul(*rest)) + sympy.Add(*(each.exp for each in powers))


def model_values(working: ArrayLike, references: ArrayLike, removal: float = 0.0) -> Array:
    """The parameters of `model_equations`. `working` has the shape (..., species, parameters)."""
    working = np.asarray(working, dtype=float)
    batch = working.shape[:-2]
    fixed = np.append(references, removal)
    flat = working.reshape(*batch, working.shape[-2] * working.shape[-1])
    return np.concatenate([flat, np.broadcast_to(fixed, (*batch, len(fixed)))], axis=-1)


@cache
def lagged(equations: Equations) -> Equations:
    """Each species' whole rate is that of its own lag ago. The lags become the last parameters."""
    if equations.kind != "flow" or equations.delays:
        raise InputError("Lags can be added only to a model in continuous time that has none.")
    rates: list[Expr] = []
    delays: list[tuple[int, int]] = []
    for own, rate in enumerate(equations.rates):
        earlier = {x: delayed(len(delays) + k) for k, x in enumerate(equations.densities)}
        delays += [(other, equations.parameters + own) for other in range(equations.size)]
        rates.append(rate.xreplace(earlier))
    count = equations.parameters + equations.size
    return Equations(tuple(rates), count, "flow", tuple(delays), equations.absent)


@cache
def paced(equations: Equations) -> Equations:
    """With a factor on each species' rate. The factors become the last parameters."""
    rates = (rate * parameter(equations.parameters + k) for k, rate in enumerate(equations.rates))
    return replace(equations, rates=tuple(rates), parameters=equations.parameters + equations.size)


def formula_equations(formulas: Mapping[str, str], names: Sequence[str], kind: str) -> Equations:
    """Equations from a formula per species, in the species' names, `names`, t and lag(x, tau)."""
    species = {symbol(name): index for index, name in enumerate(formulas)}
    parameters = {symbol(name): index for index, name in enumerate(names)}
    for clash in (species.keys() & parameters.keys()) | ({TIME} & {*species, *parameters}):
        raise InputError(f"The name {clash} is used for two things. Rename one of them.")
    renaming = {each: density(index) for each, index in species.items()}
    renaming |= {each: parameter(index) for each, index in parameters.items()}
    delays: list[tuple[int, int]] = []
    rates = []
    for name, text in formulas.items():
        rate = parse(text, lags=kind == "flow")
        for unknown in sorted(map(str, rate.free_symbols - renaming.keys() - {TIME})):
            raise InputError(f"The formula for {name} uses {unknown}. Give it a value.")
        for term in sorted(rate.atoms(lag), key=str):
            who, how_long = term.args
            if who not in species or how_long not in parameters:
                raise InputError(f"In the formula for {name}, write lag(species, parameter).")
            delay = (species[who], parameters[how_long])
            delays += [delay] * (delay not in delays)
            renaming[term] = delayed(delays.index(delay))
        rate = rate.xreplace(renaming)
        rates.append(_log(rate) if kind == "map" else rate)
    return Equations(tuple(rates), len(names), kind, tuple(delays))
