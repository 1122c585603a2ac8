"""Lets a process that is told to end finish what must not be left half done."""

import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def orderly_exit() -> AbstractContextManager[None]:
    """Unwind on SIGTERM or SIGHUP, and then die of that signal. A caller's own handler stays."""
    return _postponed([n for n in _ENDINGS if signal.getsignal(n) == signal.SIG_DFL], unwind=True)


def uninterrupted() -> AbstractContextManager[None]:
    """Let an interrupt or a request to end wait, for work that takes a few milliseconds."""
    return _postponed([signal.SIGINT, *_ENDINGS], unwind=False)


@contextmanager
def _postponed(numbers: list[int], *, unwind: bool) -> Iterator[None]:
    received: list[int] = []

    def note(number: int, _: object) -> None:
        received.append(number)
        if unwind and len(received) == 1:  # a second signal must not cut the clearing up short
            raise SystemExit(128 + number)

    is_main = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.signal(number, note) for number in numbers if is_main}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in received:
            signal.raise_signal(number)
