"""Generate the compiled right-hand side that the integrator calls.

The source is printed from expressions in numbered symbols, so no text of a user's is in it. The
state is the logarithm of each density: densities stay positive, and one tolerance suits 0.01 and
1e9. An absent species has the state -inf.
"""

import math
import re
import threading
from functools import cache
from pathlib import Path

import sympy
from sympy import Expr
from sympy.printing.pycode import PythonCodePrinter

from isocline.dynamics.compiling import generated
from isocline.dynamics.equations import Equations, delayed, parameter
from isocline.models.formula import symbol
from isocline.models.numeric import piecewise

_HEADER = """import math
import numba
from numba.types import CPointer, double, void
from isocline.dynamics.compiling import callback


@numba.njit(inline="always")
def expm1(x):
    # exp is several times faster, and loses nothing away from 0.
    return math.expm1(x) if abs(x) < 0.01 else math.exp(x) - 1


@callback(void(double, *[CPointer(double)] * 4))
def rates(t, y, z, p, out):
"""
# Keeps 0 * log(0) finite in derivatives when a species is absent.
_LOG_FLOOR = -690.0
_FLOOR = math.exp(_LOG_FLOOR)
_COMPILING = threading.Lock()


@cache
def kernel(equations: Equations, sensitive: int | None = None, curvature: bool = False) -> int:
    """The address of rates(t, state, delayed states, parameters, out).

    With `sensitive`, the state goes on with a matrix that has a row per species: the derivative of
    its log density by the first `sensitive` parameters, then by each starting log density. With
    `sensitive` above 0, one more parameter follows the others, and leaves that out if it is 0. With
    `curvature`, the output ends with N² times each rate's second derivative by its own density.
    """
    generator = Path(__file__).read_text(encoding="utf-8")
    key = f"{generator}{sympy.srepr(equations.rates)}{len(equations.delays)} {sensitive}{curvature}"
    with _COMPILING:
        return int(generated(key, lambda: _source(equations, sensitive, curvature)).rates.address)


def _source(equations: Equations, sensitive: int | None, curvature: bool) -> str:
    size, densities = equations.size, equations.densities
    states = {x: f"y[{index}]" for index, x in enumerate(densities)}
    states |= {delayed(k): f"z[{k}]" for k in range(len(equations.delays))}
    outputs = {f"g{i}": rate for i, rate in enumerate(equations.rates)}
    for i, rate in enumerate(equations.rates if sensitive is not None else ()):
        outputs |= {f"a{i}_{j}": x * rate.diff(x) for j, x in enumerate(densities)}
        held = [k for k in range(sensitive or 0) if rate.has(parameter(k))]
        outputs |= {f"b{i}_{k}": rate.diff(parameter(k)) for k in held}
    for i, x in enumerate(densities if curvature else ()):
        slope = outputs[f"a{i}_{i}"]
        outputs[f"c{i}"] = sympy.expand_mul(x * slope.diff(x) - slope).replace(
            sympy.DiracDelta, lambda *_: sympy.S.Zero
        )
    logs = {sympy.log(x): symbol(f"log_{x}") for x in states}
    expanded = [_split_logs(piecewise(each)).xreplace(logs) for each in outputs.values()]
    shared, reduced = sympy.cse(expanded, symbols=sympy.numbered_symbols("shared", real=True))
    used = set().union(*(each.free_symbols for each in expanded))
    printer = PythonCodePrinter({"user_functions": {"expm1": "expm1"}})

    lines = []
    for x, place in states.items():
        lines += [f"log_{x} = max({place}, {_LOG_FLOOR})"]
        lines += [f"{x} = math.exp(log_{x}) if log_{x} > {_LOG_FLOOR} else {_FLOOR}"] * (x in used)
    for name, each in [*shared, *zip(outputs, reduced, strict=True)]:
        # Read where they are used: hundreds of variables would take Numba minutes to compile.
        code = re.sub(r"\bp__(\d+)", r"p[\1]", printer.doprint(_floats(each)))
        lines.append(f"{name} = {code}")
    lines += [f"out[{i}] = g{i} if y[{i}] > -math.inf else 0.0" for i in range(size)]
    if sensitive:
        lines += [f"if p[{equations.parameters}] == 0:", "    return"]
    if sensitive is not None:
        lines += _sensitivity_lines(size, sensitive + size, set(outputs))
        end = size * (1 + sensitive + size)
        for i in range(size if curvature else 0):
            lines.append(f"out[{end + i}] = c{i} if y[{i}] > -math.inf else 0.0")
    return _HEADER + "".join(f"    {line}\n" for line in lines)


def _split_logs(expression: Expr) -> Expr:
    """log(x/c) as log(x) - log(c), since log(x) is the state itself."""

    def split(argument: Expr) -> Expr:
        own = [x for x in sympy.Mul.make_args(argument) if x.is_Symbol and x.name[0] in "xz"]
        return sympy.Add(*map(sympy.log, own)) + sympy.log(argument / sympy.Mul(*own))

    return expression.replace(sympy.log, split)


def _floats(expression: Expr) -> Expr:
    """Numba's integers have 64 bits."""
    large = [x for x in expression.atoms(sympy.Rational) if max(abs(x.p), x.q) > 2**31]
    return expression.xreplace({x: sympy.Float(x, 17) for x in large})


def _sensitivity_lines(size: int, width: int, names: set[str]) -> list[str]:
    lines = []
    for i in range(size):
        row = size + i * width
        chain = " + ".join(f"a{i}_{j} * y[{size + j * width} + c]" for j in range(size))
        lines += [
            f"if y[{i}] > -math.inf:",
            f"    for c in range({width}):",
            f"        out[{row} + c] = {chain}",
            *(f"    out[{row + k}] += b{i}_{k}" for k in range(width) if f"b{i}_{k}" in names),
            "else:",
            f"    for c in range({width}):",
            f"        out[{row} + c] = 0.0",
        ]
    return lines
