"""Generate the compiled right-hand side that the integrator calls.

It goes from expressions in numbered symbols straight to LLVM, so no text of a user's is in it. The
state is the logarithm of each density: densities stay positive, and one tolerance suits 0.01 and
1e9. An absent species has the state -inf.
"""

import math
from functools import cache, partial, reduce
from pathlib import Path

import sympy
from llvmlite import ir
from numba.core import cgutils
from sympy import Expr

from isocline.dynamics.compiling import address_of
from isocline.dynamics.equations import TIME, Equations, delayed, parameter

# Keeps 0 * log(0) finite in derivatives when a species is absent.
_LOG_FLOOR = -690.0
_REAL, _INDEX = ir.DoubleType(), ir.IntType(64)


@cache
def kernel(equations: Equations, sensitive: int | None = None, curvature: bool = False) -> int:
    """The address of rates(t, state, delayed states, parameters, out).

    With `sensitive`, the state goes on with a matrix that has a row per species: the derivative of
    its log density by the first `sensitive` parameters, then by each starting log density. With
    `sensitive` above 0, one more parameter follows the others, and leaves that out if it is 0. With
    `curvature`, the output ends with N² times each rate's second derivative by its own density.
    """
    generator = Path(__file__).read_text(encoding="utf-8")
    key = f"{generator}{equations.key} {sensitive} {curvature}"
    return address_of(key, partial(_module, equations, sensitive, curvature))


def _module(equations: Equations, sensitive: int | None, curvature: bool, name: str) -> ir.Module:
    code, size = _Kernel(name, equations), equations.size
    for own, rate in enumerate(equations.rates):
        code.put(own, own, code.value(rate))
    if sensitive:
        with code.if_then(
            code.fcmp_ordered("==", code.value(parameter(equations.parameters)), _REAL(0))
        ):
            code.ret_void()
    for own, rate in enumerate(equations.rates if sensitive is not None else ()):
        width, slopes = (sensitive or 0) + size, [x * rate.diff(x) for x in equations.densities]
        row, effects = size + own * width, list(map(code.value, slopes))
        with cgutils.for_range(code, _INDEX(width)) as column:
            moved = (
                code.load(code.gep(code.at(code.state, size + j * width), [column.index]))
                for j in range(size)
            )
            code.put(own, row, reduce(code.fadd, map(code.fmul, effects, moved)), column.index)
        for k in (k for k in range(sensitive or 0) if rate.has(parameter(k))):
            carried = code.load(code.at(code.out, row + k))
            code.put(own, row + k, code.fadd(carried, code.value(rate.diff(parameter(k)))))
        if curvature:
            x = equations.densities[own]
            bend = sympy.expand_mul(x * slopes[own].diff(x) - slopes[own])
            code.put(own, size * (1 + width) + own, code.value(bend))
    code.ret_void()
    return code.module


class _Kernel(ir.IRBuilder):
    """Writes a kernel's instructions, each part of an expression once."""

    def __init__(self, name: str, equations: Equations):
        shape = ir.FunctionType(ir.VoidType(), [_REAL, *[_REAL.as_pointer()] * 4])
        function = ir.Function(ir.Module(), shape, name)
        super().__init__(function.append_basic_block())
        time, self.state, earlier, self._parameters, self.out = function.args
        self.out.add_attribute("noalias")
        self._known: dict[Expr, ir.Value] = {TIME: time}
        states = {x: self.at(self.state, k) for k, x in enumerate(equations.densities)}
        states |= {delayed(k): self.at(earlier, k) for k in range(len(equations.delays))}
        self._densities = set(states)
        for x, place in states.items():
            level = self.load(place)
            floored = self.select(
                self.fcmp_ordered("<", level, _REAL(_LOG_FLOOR)), _REAL(_LOG_FLOOR), level
            )
            self._known |= {sympy.log(x): floored, x: self._call("exp", floored)}

    def at(self, array: ir.Value, index: int) -> ir.Value:
        return self.gep(array, [_INDEX(index)])

    def put(
        self, species: int, index: int, value: ir.Value, further: ir.Value | None = None
    ) -> None:
        """Into the output, or 0 if that species is absent."""
        present = self.fcmp_ordered(">", self.load(self.at(self.state, species)), _REAL(-math.inf))
        place = self.gep(self.at(self.out, index), [further or _INDEX(0)])
        self.store(self.select(present, value, _REAL(0)), place)

    def value(self, node: Expr) -> ir.Value:
        if node not in self._known:
            self._known[node] = self._computed(node)
        return self._known[node]

    def _computed(self, node: Expr) -> ir.Value:
        if node.is_number or isinstance(node, sympy.DiracDelta):
            return _REAL(float(node) if node.is_number else 0)
        if node.is_Symbol:
            return self.load(self.at(self._parameters, int(node.name.removeprefix("p__"))))
        if isinstance(node, sympy.log) and (
            own := self._densities & {*sympy.Mul.make_args(node.args[0])}
        ):
            # log(x/c) as log(x) - log(c), since log(x) is the state itself.
            return self.value(
                sympy.Add(*map(sympy.log, own), sympy.log(node.args[0] / sympy.Mul(*own)))
            )
        if node.is_Pow and node.exp.is_Integer and abs(node.exp) <= 4:
            power = reduce(self.fmul, [self.value(node.base)] * abs(node.exp))
            return power if node.exp > 0 else self.fdiv(_REAL(1), power)
        parts = list(map(self.value, node.args))
        match type(node).__name__:
            case "Add" | "Mul":
                return reduce(self.fadd if node.is_Add else self.fmul, parts)
            case "Min" | "Max" as extreme:
                return reduce(partial(self._call, f"f{extreme.lower()}"), parts)
            case "Heaviside" | "sign" as step:
                rising = self.fcmp_ordered(">", parts[0], _REAL(0))
                return self.select(rising, _REAL(1), _REAL(-(step == "sign")))
            case "expm1":
                return self._expm1(*parts)
            case name:
                return self._call("fabs" if name == "Abs" else name.lower(), *parts)

    def _expm1(self, x: ir.Value) -> ir.Value:
        """exp is several times faster, and loses nothing away from 0, where a series serves."""
        series = _REAL(0)
        for order in range(7, 0, -1):
            series = self.fmul(self.fmul(x, _REAL(1 / order)), self.fadd(_REAL(1), series))
        near = self.fcmp_ordered("<", self._call("fabs", x), _REAL(0.01))
        return self.select(near, series, self.fsub(self._call("exp", x), _REAL(1)))

    def _call(self, name: str, *arguments: ir.Value) -> ir.Value:
        shape = ir.FunctionType(_REAL, [_REAL] * len(arguments))
        function = cgutils.get_or_insert_function(self.module, shape, name)
        # Without these, a call whose value is never used would still be made.
        for promise in ("readnone", "nounwind"):
            function.attributes.add(promise)
        return self.call(function, arguments)
