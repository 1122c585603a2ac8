"""Share compiled work between the cores."""

from collections.abc import Callable, Sequence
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
    from joblib import Parallel, delayed  # Slow to import, and a small job is one piece.

    parallel = Parallel(n_jobs=-1, require="sharedmem", return_as="generator")
    results = parallel(delayed(work)(piece) for piece in pieces)
    return list(track(results, description, total=len(pieces)))
