"""Lets the chapters of one report share fits and resamples, though each has its own process."""

import os
import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

STORE_VARIABLE = "ISOCLINE_REPORT_STORE"

_folder: ContextVar[str] = ContextVar("folder", default="")
P = ParamSpec("P")
T = TypeVar("T")


def store_folder() -> str:
    """Empty if nothing is being stored."""
    return _folder.get() or os.environ.get(STORE_VARIABLE, "")


@contextmanager
def temporary_store() -> Iterator[str]:
    """A private folder, unless one is in use. Other processes use it if STORE_VARIABLE names it."""
    with tempfile.TemporaryDirectory(prefix="isocline-", ignore_cleanup_errors=True) as folder:
        token = _folder.set(store_folder() or folder)
        try:
            yield store_folder()
        finally:
            _folder.reset(token)


def stored(function: Callable[P, T]) -> Callable[P, T]:
    """For a slow function whose result depends on its arguments alone."""

    @wraps(function)
    def once(*arguments: P.args, **keywords: P.kwargs) -> T:
        if not (folder := store_folder()):
            return function(*arguments, **keywords)
        import joblib  # Slow to import.
        from filelock import FileLock

        key = joblib.hash((function.__module__, function.__name__, arguments, keywords))
        path = Path(folder, key)
        # A chapter that wants what another is computing waits for it.
        with FileLock(path.with_suffix(".lock")):
            if not path.exists():
                path.with_suffix(".part").write_bytes(
                    pickle.dumps(function(*arguments, **keywords))
                )
                path.with_suffix(".part").replace(path)
        # Every caller gets a copy, so that no chapter depends on which came first.
        return pickle.loads(path.read_bytes())

    return once
