"""Read a formula as mathematics, and typeset it. Its text is parsed, and never executed."""

import ast
import operator
import re
from collections.abc import Callable, Mapping

import sympy

from isocline.errors import InputError

LONGEST = 500
FUNCTIONS: Mapping[str, tuple[Callable[..., sympy.Expr], int]] = {
    "exp": (sympy.exp, 1),
    "log": (sympy.log, 1),
    "ln": (sympy.log, 1),
    "sqrt": (sympy.sqrt, 1),
    "tanh": (sympy.tanh, 1),
    "sin": (sympy.sin, 1),
    "cos": (sympy.cos, 1),
    "min": (sympy.Min, 2),
    "max": (sympy.Max, 2),
}
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
# Marks every name, so that Python's keywords (lambda, above all) are ordinary symbols.
_MARK = "v_"
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_LARGEST_EXPONENT = 100

lag = sympy.Function("lag", real=True)
_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def symbol(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)


def name_of(node: ast.expr) -> str:
    return node.id.removeprefix(_MARK) if isinstance(node, ast.Name) else ""


def syntax_tree(text: str) -> ast.expr:
    """The formula's tree, in the order in which it was written."""
    if len(text) > LONGEST:
        raise InputError(f"The formula has {len(text)} characters. Shorten it to {LONGEST}.")
    plain = " ".join(text.split()).translate(str.maketrans({"^": "**", "−": "-", "×": "*"}))
    try:
        return ast.parse(_NAME.sub(lambda found: _MARK + found[0], plain), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"The formula {text!r} is not well formed. Give the right-hand side only, write * "
            "for every product and match the brackets, as in r*(1 - N/K - alpha*M/K)."
        ) from None


def names_in(text: str) -> tuple[str, ...]:
    """The symbols of a formula, in order of first appearance."""
    nodes = list(ast.walk(syntax_tree(text)))
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    found = [node for node in nodes if isinstance(node, ast.Name) and id(node) not in called]
    return tuple(dict.fromkeys(map(name_of, sorted(found, key=lambda node: node.col_offset))))


def parse(text: str, *, lags: bool = False) -> sympy.Expr:
    """The formula as an expression. `lags` admits lag(density, parameter)."""
    functions = {**FUNCTIONS, "lag": (lag, 2)} if lags else FUNCTIONS

    def refuse(what: str) -> InputError:
        return InputError(
            f"The formula {text!r} holds {what}. Use numbers, names, + - * / ^, brackets and "
            f"the functions {', '.join(functions)}."
        )

    def build(node: ast.expr) -> sympy.Expr:
        match node:
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e300:
                return sympy.Rational(repr(value))
            case ast.Name() if name_of(node) in functions:
                raise refuse(f"the function {name_of(node)} without an argument")
            case ast.Name() if "__" not in name_of(node).strip():
                return symbol(name_of(node))
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                return (-1 if isinstance(node.op, ast.USub) else 1) * build(node.operand)
            case ast.BinOp() if type(node.op) in _OPERATORS:
                left, right = build(node.left), build(node.right)
                if isinstance(node.op, ast.Pow) and _too_large(left, right):
                    raise refuse("a power too large to compute")
                return _OPERATORS[type(node.op)](left, right)
            case ast.Call(keywords=[]) if name_of(node.func) in functions:
                function, arity = functions[name_of(node.func)]
                if len(node.args) != arity:
                    raise refuse(f"{name_of(node.func)} with the wrong number of arguments")
                arguments = [build(argument) for argument in node.args]
                if any(_too_large(argument, sympy.S.One) for argument in arguments):
                    raise refuse("a number too large to compute")
                return function(*arguments)
            case ast.Call() if name_of(node.func):
                raise refuse(f"{name_of(node.func)}(...), which is no function here (a missing *?)")
        raise refuse(f"{ast.unparse(node).replace(_MARK, '')!r}, which is not mathematics")

    try:
        expression = build(syntax_tree(text))
    except (RecursionError, TypeError):
        raise refuse("something that cannot be computed") from None
    except ValueError as error:
        raise error if isinstance(error, InputError) else refuse("an unreal number") from None
    if expression.has(sympy.I, sympy.zoo, sympy.nan, sympy.oo):
        raise refuse("a division by zero or an imaginary number")
    return expression


def _too_large(base: sympy.Expr, exponent: sympy.Expr) -> bool:
    """Exact arithmetic on 9^9^9 would never finish."""
    if exponent.is_number and not abs(exponent) <= _LARGEST_EXPONENT:
        return True
    digits = (max(abs(part.p), part.q).bit_length() for part in base.atoms(sympy.Rational))
    return max(digits, default=0) > 1100 or bool(base.is_number and not abs(base) < 1e300)


def symbol_latex(name: str) -> str:
    head, _, tail = name.strip("_").partition("_")
    printed = sympy.latex(sympy.Symbol(head or "x"))
    if len(head) > 1 and printed == head:
        printed = rf"\mathrm{{{head}}}"
    return rf"{{{printed}}}_{{\mathrm{{{tail.replace('_', ',')}}}}}" if tail else printed


def latex(text: str) -> str:
    """LaTeX for a formula that `parse` has accepted, in its own order, which SymPy would lose."""
    return _printed(syntax_tree(text))[0]


def _within(node: ast.expr, binding: int) -> str:
    text, own = _printed(node)
    return text if own >= binding else rf"\left({text}\right)"


def _printed(node: ast.expr) -> tuple[str, int]:
    match node:
        case ast.BinOp(left, ast.Add(), right):
            return f"{_within(left, _SUM)} + {_within(right, _SUM)}", _SUM
        case ast.BinOp(left, ast.Sub(), right):
            return f"{_within(left, _SUM)} - {_within(right, _PRODUCT)}", _SUM
        case ast.BinOp(ast.UnaryOp(ast.USub(), left), ast.Mult(), right):
            return "-" + _printed(ast.BinOp(left, ast.Mult(), right))[0], _SUM
        case ast.BinOp(left, ast.Mult(), right):
            factor = _within(right, _PRODUCT)
            gap = r" \cdot " if factor[0].isdigit() else r"\,"
            return _within(left, _PRODUCT) + gap + factor, _PRODUCT
        case ast.BinOp(left, ast.Div(), right):
            return rf"\frac{{{_within(left, _SUM)}}}{{{_within(right, _SUM)}}}", _PRODUCT
        case ast.BinOp(left, _, right):
            return f"{{{_within(left, _ATOM)}}}^{{{_within(right, _SUM)}}}", _POWER
        case ast.UnaryOp(sign, operand):
            return ("-" if isinstance(sign, ast.USub) else "+") + _within(operand, _PRODUCT), _SUM
        case ast.Call(function, arguments):
            return _call(name_of(function), [_within(each, _SUM) for each in arguments])
        case ast.Name():
            return symbol_latex(name_of(node)), _ATOM
    return ast.unparse(node), _ATOM


def _call(name: str, arguments: list[str]) -> tuple[str, int]:
    inside = ", ".join(arguments)
    if name == "sqrt":
        return rf"\sqrt{{{inside}}}", _POWER
    if name == "exp":
        return f"e^{{{inside}}}", _POWER
    command = "ln" if name == "log" else name
    return rf"\{command}\left({inside}\right)", _POWER
