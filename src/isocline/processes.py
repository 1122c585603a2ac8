"""What Isocline may do with a process that is its own: tune it, and share work with a fork."""

import ctypes
import gc
import mmap
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeVar

from isocline.progress import track

Result = TypeVar("Result")

# The libraries read these as they load. Their threads gain nothing on small matrices.
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_may_fork: ContextVar[bool] = ContextVar("may_fork", default=False)


@contextmanager
def loading_libraries() -> Iterator[None]:
    """Their objects are not garbage, and searching them would take a quarter of a short run."""
    gc.disable()
    if not ONE_THREAD.keys() & os.environ.keys():
        os.environ.update(ONE_THREAD)
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        # Or NumPy's passing arrays are handed back to the system, and their pages fetched anew.
        mallopt(_M_TRIM_THRESHOLD, 2**25)
        mallopt(_M_MMAP_THRESHOLD, 2**22)
    yield
    gc.freeze()
    gc.set_threshold(200_000)
    gc.enable()


@contextmanager
def forking(allowed: bool) -> Iterator[None]:
    """For a command, which has its process to itself. Only on Linux is a fork of it safe."""
    token = _may_fork.set(allowed and sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1)
    try:
        yield
    finally:
        _may_fork.reset(token)


def shared_out(tasks: Sequence[Callable[[], Result]], description: str) -> list[Result]:
    """Each task's result. Within `forking`, a copy of this process works back from the last task.

    Threads would only take turns at work in Python. What the copy fails to deliver is done here,
    so any error is raised as if there were no copy.
    """
    if len(tasks) < 2 or not _may_fork.get():
        return [task() for task in track(tasks, description)]
    import multiprocessing

    context, results = multiprocessing.get_context("fork"), dict[int, Any]()
    # Both may begin one task at the same instant, which only wastes the time.
    begun, (inbox, outbox) = mmap.mmap(-1, len(tasks)), context.Pipe(duplex=False)

    def from_the_last(parent: int) -> None:
        inbox.close()
        with suppress(BaseException):
            for place in range(len(tasks) - 1, 0, -1):
                if not begun[place] and os.getppid() == parent:
                    begun[place] = True
                    results[place] = tasks[place]()
            outbox.send(results)

    copy = context.Process(target=from_the_last, args=(os.getpid(),))
    with forking(False), begun, inbox:
        with outbox, suppress(OSError):  # There may be no room for another process.
            copy.start()
        try:
            for place, task in enumerate(track(tasks, description)):
                if begun[place] and place not in results:
                    with suppress(EOFError, OSError):
                        results |= inbox.recv()
                begun[place] = True
                if place not in results:
                    results[place] = task()
        finally:
            if copy.pid:
                copy.kill()
                copy.join()
    return [results[place] for place in range(len(tasks))]
