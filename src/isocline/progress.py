"""Show on a terminal that slow work is going on.

One line on standard error serves all the work in hand, outermost first. A thread redraws it, so
that it appears and its clock runs even during one slow step. It is not drawn in a notebook, to
a pipe, or from a worker thread or process.
"""

import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sized
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from typing import TextIO, TypeVar

Item = TypeVar("Item")

# Seconds that work must last before it is shown, and between redrawings.
DELAY, INTERVAL = 2.0, 0.2


def track(items: Iterable[Item], description: str, *, total: int | None = None) -> Iterator[Item]:
    """Yield the items, and show how many are done if that takes long.

    Parameters
    ----------
    items : iterable
        An item counts as done when the next is asked for.
    description : str
        What is being done, such as "Fitting models".
    total : int, optional
        The number of items, if `items` has no length.

    Examples
    --------
    >>> list(track("ab", "Spelling"))
    ['a', 'b']
    """
    if total is None and isinstance(items, Sized):
        total = len(items)
    task = _Task(description, total)
    with _shown(task):
        for item in items:
            yield item
            task.done += 1


def working(description: str) -> AbstractContextManager[None]:
    """Show `description` and the time elapsed, if the body of the `with` takes long."""
    return _shown(_Task(description))


def announce(message: str) -> None:
    """A line that stays, and is written to a pipe too."""
    print(message, file=sys.stderr, flush=True)


@dataclass(eq=False)
class _Task:
    description: str
    total: int | None = None
    done: int = 0
    start: float = field(default_factory=time.monotonic)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.start

    @property
    def label(self) -> str:
        return f"{self.description} {self.done}/{self.total}" if self.total else self.description


class _Line:
    """The line on the terminal, from the start of the outermost task to its end."""

    def __init__(self, stream: TextIO):
        self.tasks: list[_Task] = []
        self._stream = stream
        self._drawn = 0
        self._closed = threading.Event()
        # Re-entrant, as the garbage collector may end an abandoned `track` in any thread.
        self._lock = threading.RLock()
        threading.Thread(target=self._keep_drawing, name="isocline-progress", daemon=True).start()

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            if self._drawn:
                self._write("\r" + " " * self._drawn + "\r")

    def _keep_drawing(self) -> None:
        while not self._closed.wait(INTERVAL):
            if slow := [task for task in self.tasks.copy() if task.elapsed >= DELAY]:
                self._draw(slow)

    def _draw(self, tasks: list[_Task]) -> None:
        from tqdm import tqdm  # Only work that is slow anyway pays for the import.
        from tqdm.utils import disp_len, disp_trim

        *outer, inner = tasks
        names = " > ".join([*(task.label for task in outer), inner.description])
        if inner.total:
            layout = "{desc} {n}/{total} |{bar:12}| {elapsed}, {remaining} left"
        else:
            layout = "{desc} {elapsed}"
        width = self._width()
        # A description may hold a user's text. It gives way to the numbers on a narrow terminal.
        names = "".join(each if each.isprintable() else " " for each in names)
        names = disp_trim(names, max(width - (42 if inner.total else 9), 10))
        text = tqdm.format_meter(
            inner.done, inner.total, inner.elapsed, prefix=names, ascii=" #", bar_format=layout
        )
        text = disp_trim(text, width)
        with self._lock:
            if not self._closed.is_set():
                padding = " " * (min(self._drawn, width) - disp_len(text))
                self._write("\r" + text + padding)
                self._drawn = disp_len(text)

    def _width(self) -> int:
        """One short of the terminal's, since a full line would wrap."""
        try:
            return (os.get_terminal_size(self._stream.fileno()).columns or 80) - 1
        except (OSError, ValueError):
            return 79

    def _write(self, text: str) -> None:
        with suppress(OSError, ValueError):  # The terminal has gone, but the work goes on.
            self._stream.write(text)
            self._stream.flush()


_line: _Line | None = None


@contextmanager
def _shown(task: _Task) -> Iterator[None]:
    global _line
    if not _on_terminal():
        yield
        return
    line = _line = _line or _Line(sys.stderr)
    line.tasks.append(task)
    try:
        yield
    finally:
        line.tasks.remove(task)
        if not line.tasks:
            _line = None
            line.close()


def _on_terminal() -> bool:
    if threading.current_thread() is not threading.main_thread():
        return False
    # A worker process shares its parent's terminal. It always has multiprocessing loaded.
    processes = sys.modules.get("multiprocessing.process")
    if processes and processes.current_process().name != "MainProcess":
        return False
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # Standard error is None, or closed.
        return False
