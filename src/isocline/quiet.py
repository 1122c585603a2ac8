"""Searches and draws overflow as a matter of course. What matters of that becomes a caution."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quietly() -> Iterator[None]:
    """Without NumPy's warnings, in every thread. It also serves as a decorator."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        yield
