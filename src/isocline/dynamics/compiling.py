"""Compile with Numba, and keep the machine code between runs.

Numba's own cache trusts its files, and watches only the source file of each function. So the
machine code goes through `cache` instead, under a name that covers all that went into it.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import llvmlite
import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult

from isocline.dynamics.cache import cache_folder, load, save

_PACKAGE = Path(__file__).parents[1]


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """numba.njit, cached outside the installation, which may be read-only.

    Compiled functions may call each other across files: a change to any file that uses @compiled
    recompiles them all. Constants and named tuples that they use belong in such a file.
    """
    return _cached(function)


def compiled_in_place(function: Callable[..., Any]) -> Callable[..., Any]:
    """`compiled`, for an inner loop that makes no array.

    It then need not count references to the arrays that it is given, which would take longer than
    the arithmetic on such small ones.
    """
    # Sums may be reordered, but infinities and NaN keep their meaning.
    loosely = {"contract", "arcp", "nsz", "reassoc"}
    return _cached(function, _nrt=False, forceinline=True, fastmath=loosely)


def _cached(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    dispatcher._cache = _MachineCode(function, _compiled_sources())
    return dispatcher


def callback(signature: Any) -> Callable[[Callable[..., Any]], CFunc]:
    """numba.cfunc with the same cache, for a generated function that is called by its address."""

    def compile_now(function: Callable[..., Any]) -> CFunc:
        types = (signature.args, signature.return_type)
        result: Any = CFunc(function, types, locals={}, options={"error_model": "numpy"})
        result._cache = _MachineCode(function, _digest(Path(__file__).read_bytes()))
        result.compile()
        return result

    return compile_now


def generated(key: str, source: Callable[[], str]) -> Any:
    """The module generated for `key`. `source` is called only if it is not in the cache.

    The source should compile its functions with `compiled` or `callback`.
    """
    name = f"isocline_kernel_{_digest(key.encode())}"
    if name in sys.modules:
        return sys.modules[name]
    text = load(f"{name}.py")
    if text is None:
        text = source().encode()
        save(f"{name}.py", text)
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(cache_folder() / f"{name}.py")
    try:
        # Run from memory, as the file may be gone by now. Its first line is the checksum.
        exec(compile(b"\n" + text, module.__file__, "exec"), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


class _MachineCode(NullCache):
    """Numba's interface to a cache, with a file for each signature of one function."""

    def __init__(self, function: Callable[..., Any], sources: str):
        code = function.__code__
        try:
            own_file = Path(code.co_filename).read_bytes()
        except OSError:  # Generated source, which its module's name identifies.
            own_file = b""
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        self._label = function.__name__.strip("<>")
        self._identity = (
            (function.__module__, function.__qualname__, code.co_firstlineno),
            (sources, _digest(own_file), _digest(serialize.dumps(closure))),
            (sys.version, numba.__version__, llvmlite.__version__),
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        content = load(self._file_name(sig, target_context.codegen()))
        if content is None:
            return None
        try:
            parts = pickle.loads(content)
        except (ImportError, AttributeError):  # It names a class that has since moved.
            return None
        return CompileResult._rebuild(target_context, *parts)

    def save_overload(self, sig: Any, cres: Any) -> None:
        # An address inside the code would mean nothing to another process.
        if not cres.library.has_dynamic_globals and not cres.lifted:
            save(self._file_name(sig, cres.codegen), serialize.dumps(cres._reduce()))

    def _file_name(self, signature: Any, codegen: Any) -> str:
        key = repr((self._identity, signature, codegen.magic_tuple()))
        return f"{self._label}-{_digest(key.encode())}.nbc"


@cache
def _compiled_sources() -> str:
    texts = (path.read_bytes() for path in sorted(_PACKAGE.rglob("[a-z_]*.py")))
    return _digest(b"".join(text for text in texts if b"@compiled" in text))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
