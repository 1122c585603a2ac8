"""Turn expressions into functions of NumPy arrays."""

import functools
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import sympy
from numpy.typing import ArrayLike
from sympy import Expr, Symbol
from sympy.printing.numpy import NumPyPrinter

from isocline.cache import digest, load, save
from isocline.data.experiment import Array

Evaluator = Callable[..., Array]
# An expression; or one with a symbol, which stands for its derivative.
Output: TypeAlias = Expr | tuple[Expr, Symbol]

_GENERATOR = digest(Path(__file__).read_bytes() + sympy.__version__.encode())
_broadcast_shapes = functools.lru_cache(np.broadcast_shapes)


@functools.lru_cache(maxsize=20_000)
def spelled(part: Any) -> str:
    """Text that differs whenever expressions, or tuples of them, do. SymPy's printers are slow."""
    if inner := part if isinstance(part, tuple) else part.args:
        return f"{type(part).__name__}({','.join(map(spelled, inner))})"
    return sympy.srepr(part)


def evaluator(arguments: Sequence[Symbol], outputs: Sequence[Output]) -> Evaluator:
    """A function of broadcasting arrays whose last axis runs over the outputs.

    An undefined value is NaN or infinite, without a warning: callers test for it.
    """
    # To differentiate and print takes longer than a small fit does, so the source is kept.
    name = f"{digest((_GENERATOR + spelled((tuple(arguments), tuple(outputs)))).encode())}.py"
    if (source := load(name)) is None:
        save(name, source := _source(arguments, outputs).encode())
    namespace: dict[str, Any] = {"numpy": np, "functools": functools}
    exec(source, namespace)
    function = namespace["_lambdifygenerated"]

    def evaluate(*values: ArrayLike) -> Array:
        arrays = [np.asarray(value, dtype=float) for value in values]
        result = np.empty((len(outputs), *_broadcast_shapes(*{array.shape for array in arrays})))
        with np.errstate(all="ignore"):
            for index, value in enumerate(function(*arrays)):
                result[index] = value
        return result.transpose(*range(1, result.ndim), 0)

    return evaluate


def _source(arguments: Sequence[Symbol], outputs: Sequence[Output]) -> str:
    # Users' names never reach the generated code.
    own = {each: Symbol(f"v{index}", real=True) for index, each in enumerate(arguments)}
    expressions = (sympy.diff(*each) if isinstance(each, tuple) else each for each in outputs)
    # The derivatives of min and max hold step functions, which the printer lacks.
    renamed = [
        each.replace(
            sympy.Heaviside, lambda x, *_: sympy.Piecewise((1, x > 0), (0, True))
        ).xreplace(own)
        for each in expressions
    ]
    function = sympy.lambdify(
        [*own.values()], renamed, modules=[], printer=NumPyPrinter(), cse=True, docstring_limit=0
    )
    return inspect.getsource(function)


def columns(array: ArrayLike) -> list[Array]:
    """The slices of the last axis, to pass as separate arguments."""
    array = np.asarray(array, dtype=float)
    return list(array.transpose(-1, *range(array.ndim - 1)))
