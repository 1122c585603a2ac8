"""Share compiled work between the cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from isocline.progress import track

Piece = TypeVar("Piece")
Result = TypeVar("Result")


def on_all_cores(
    work: Callable[[Piece], Result], pieces: Sequence[Piece], description: str = "Computing"
) -> list[Result]:
    """`work` done on each piece, in order. Threads suffice: compiled code releases the GIL."""
    if len(pieces) < 2:
        return [work(piece) for piece in track(pieces, description)]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with ThreadPoolExecutor(cores) as threads:
        return list(track(threads.map(work, pieces), description, total=len(pieces)))
