"""Compile with Numba, and keep the machine code between runs.

Numba's own cache trusts its files, and watches only the source file of each function. So the
machine code goes through `cache` instead, under a name that covers all that went into it.
"""

import pickle
import sys
from collections.abc import Callable
from copy import copy
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite import ir
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from isocline.cache import digest, load, making, save

_PACKAGE = Path(__file__).parents[1]
_VERSIONS = sys.version, numba.__version__, llvmlite.__version__
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """numba.njit, cached outside the installation, which may be read-only.

    Compiled functions may call each other across files: a change to any file that uses @compiled
    recompiles them all. Constants and named tuples that they use belong in such a file.
    """
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = code = _MachineCode(function)
    compile_or_load = dispatcher.compile

    def in_one_process(signature: Any) -> Any:
        with global_compiler_lock, making(code.file_name(signature)):
            return compile_or_load(signature)

    dispatcher.compile = in_one_process
    return dispatcher


def compiled_inner(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """For a function that only compiled code calls, and that becomes part of its caller."""
    inlined: dict[str, Any] = {
        "forceinline": True,
        "no_cpython_wrapper": True,
        "pipeline_class": _ForInlining,
    }
    return numba.njit(**inlined, **_OPTIONS, **options)(function)


def compiled_in_place(function: Callable[..., Any]) -> Callable[..., Any]:
    """`compiled_inner`, for a loop that makes no array.

    It then need not count references to the arrays that it is given, which would take longer than
    the arithmetic on such small ones.
    """
    # Sums may be reordered, but infinities and NaN keep their meaning.
    return compiled_inner(function, _nrt=False, fastmath={"contract", "arcp", "nsz", "reassoc"})


def address_of(key: str, build: Callable[[str], ir.Module]) -> int:
    """Of the function that `build` defines under the name it is given, unless that is cached."""
    with global_compiler_lock:
        codegen = cpu_target.target_context.codegen()
        name = f"kernel_{digest(repr((key, _VERSIONS, codegen.magic_tuple())).encode())}"
        if content := load(f"{name}.nbc"):
            library = codegen.unserialize_library(pickle.loads(content))
        else:
            library = codegen.create_library(name)
            library.enable_object_caching()
            library.add_ir_module(build(name))
            save(f"{name}.nbc", pickle.dumps(library.serialize_using_object_code()))
        return library.get_pointer_to_function(name)


class _Inlined(JITCodeLibrary):
    """Numba would optimise a function and make its machine code, and again in each caller."""

    @property
    def codegen(self) -> Any:
        """With no machine code, there is no place for the address of its Python globals."""
        codegen: Any = copy(self._codegen)
        codegen.set_env = lambda *_: None
        return codegen

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _ForInlining(Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *rest: Any):
        super().__init__(typing, target, _Inlined(target.codegen(), "inlined"), *rest)


class _MachineCode(NullCache):
    """Numba's interface to a cache, with a file for each signature of one function."""

    def __init__(self, function: Callable[..., Any]):
        self._label = function.__name__
        self._identity = function.__module__, _compiled_sources(), _VERSIONS

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)  # The rest of Numba is needed only to compile.
        content = load(self.file_name(sig))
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
            save(self.file_name(sig), serialize.dumps(cres._reduce()))

    def file_name(self, signature: Any) -> str:
        key = repr((self._identity, signature, cpu_target.target_context.codegen().magic_tuple()))
        return f"{self._label}-{digest(key.encode())}.nbc"


@cache
def _compiled_sources() -> str:
    texts = (path.read_bytes() for path in sorted(_PACKAGE.rglob("[a-z_]*.py")))
    return digest(b"".join(text for text in texts if b"@compiled" in text))
