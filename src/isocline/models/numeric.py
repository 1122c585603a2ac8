"""Turn expressions into functions of NumPy arrays."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
import sympy
from numpy.typing import ArrayLike
from sympy.printing.numpy import NumPyPrinter

from isocline.data.experiment import Array

Evaluator = Callable[..., Array]


def piecewise(expression: sympy.Expr) -> sympy.Expr:
    """Replace the step functions in derivatives of min and max, which printers lack."""
    return expression.replace(sympy.Heaviside, lambda x, *_: sympy.Piecewise((1, x > 0), (0, True)))


def spelled(expressions: Sequence[sympy.Expr]) -> str:
    """Text that differs whenever they do. SymPy's own printers spend their time on ordering."""
    return ",".join(
        f"{type(each).__name__}({spelled(each.args)})"
        if each.args
        else getattr(each, "name", None) or sympy.srepr(each)
        for each in expressions
    )


def evaluator(arguments: Sequence[sympy.Symbol], expressions: Sequence[sympy.Expr]) -> Evaluator:
    """A function of broadcasting arrays whose last axis runs over the expressions.

    An undefined value is NaN or infinite, without a warning: callers test for it.
    """
    # Users' names never reach the generated code.
    own = [sympy.Symbol(f"v{index}", real=True) for index in range(len(arguments))]
    renaming = dict(zip(arguments, own, strict=True))
    renamed = [piecewise(sympy.sympify(each)).xreplace(renaming) for each in expressions]
    function = sympy.lambdify(
        own, renamed, modules=[], printer=NumPyPrinter(), cse=True, docstring_limit=0
    )

    def evaluate(*values: ArrayLike) -> Array:
        arrays = [np.asarray(value, dtype=float) for value in values]
        shape = np.broadcast_shapes(*{array.shape for array in arrays})
        result = np.empty((len(renamed), *shape))
        with np.errstate(all="ignore"):
            for index, value in enumerate(function(*arrays)):
                result[index] = value
        return result.transpose(*range(1, result.ndim), 0)

    function.__globals__.update(numpy=np, functools=functools)
    return evaluate


def columns(array: ArrayLike) -> list[Array]:
    """The slices of the last axis, to pass as separate arguments."""
    return list(np.moveaxis(np.asarray(array, dtype=float), -1, 0))
