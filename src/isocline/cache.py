"""Files that are kept between runs to save time, and that may be damaged or deleted at any moment.

Each starts with a checksum, because damaged machine code could crash or give wrong numbers. Nothing
is ever pruned: another version of Isocline may be running from the same folder.
"""

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """ISOCLINE_CACHE, or else the user's cache folder."""
    return Path(os.environ.get("ISOCLINE_CACHE") or platformdirs.user_cache_dir("isocline"))


def load(name: str) -> bytes | None:
    """What was saved under `name`, or None if it is missing or no longer whole."""
    try:
        checksum, _, content = (cache_folder() / name).read_bytes().partition(b"\n")
    except OSError:
        return None
    return content if checksum == _checksum(name, content) else None


def save(name: str, content: bytes) -> None:
    """Keep `content` if the folder can be written. If not, the next run does the work again."""
    folder = cache_folder()
    draft = folder / f"{uuid.uuid4().hex}.tmp"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(name, content) + b"\n" + content)
        # Renamed into place, so that another process never reads half a file.
        draft.replace(folder / name)
    except OSError:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def making(name: str) -> Iterator[None]:
    """Wait for any other process that is making this file, for a minute at most."""
    with ExitStack() as held:
        if not (cache_folder() / name).exists():
            from filelock import FileLock  # Slow to import.

            with suppress(OSError, NotImplementedError):
                held.enter_context(FileLock(cache_folder() / f"{name}.lock", timeout=60))
        yield


def digest(content: bytes) -> str:
    """For the name of a file, from all that goes into it."""
    return hashlib.sha256(content).hexdigest()[:32]


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).hexdigest().encode()
