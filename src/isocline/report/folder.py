"""Replace the report in a folder without harming anything else there.

A report is made in a staging folder and moved into place only when it is complete. A manifest
holds the hash of every file that was moved in, and only a file that still has such a hash is ever
replaced or removed.
"""

import json
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath

from filelock import FileLock, Timeout

from isocline.data.prepared import digest
from isocline.errors import InputError
from isocline.notebook.text import listed
from isocline.progress import announce
from isocline.report.termination import uninterrupted

_STATE = ".isocline"


class ReportFolder:
    """An output folder, locked for one run. `inputs` are the user's, whoever wrote them."""

    def __init__(self, path: Path, staging: Path, inputs: Collection[Path]) -> None:
        self.path = path
        self.staging = staging
        self._inputs = {file.resolve() for file in inputs}
        self._manifest = path / _STATE / "manifest.json"
        self._written = self._read_manifest()

    def require_free(self, names: Iterable[PurePosixPath]) -> None:
        """Refuse if one of these files, or a known file in one of these folders, is not ours."""
        wanted = set(names)
        inside = {name for name in self._written if name.parent in wanted}
        files = (wanted - {name.parent for name in inside}) | inside
        obstacles = sorted({str(found) for name in files if (found := self._obstacle(name))})
        if obstacles:
            more = [f"{len(obstacles) - 5} more"] if len(obstacles) > 5 else []
            raise InputError(
                f"The report would overwrite {listed(obstacles[:5] + more)} in {self.path}. "
                "Isocline replaces only files that it wrote, and that have been neither edited "
                "since nor used as input. Move what is in the way, or choose another --out."
            )

    def publish(self) -> None:
        """Move the staged files into place, and remove what is left of the last report."""
        staged = {
            PurePosixPath(file.relative_to(self.staging).as_posix()): [digest(file)]
            for file in self.staging.rglob("*")
            if file.is_file()
        }
        self.require_free(staged)
        stale = [name for name in self._written if name not in staged and self._is_ours(name)]
        with uninterrupted():
            # Both versions are ours until the last move, so a run after a crash can take over.
            both = {name: [*self._written.get(name, ()), *staged[name]] for name in staged}
            self._write_manifest(self._written | both)
            for name in sorted(staged, key=lambda name: name.name == "index.html"):
                (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                (self.staging / name).replace(self.path / name)
            for name in stale:
                self._remove(name)
            self._write_manifest(staged)

    def _obstacle(self, name: PurePosixPath) -> PurePosixPath | None:
        for parent in name.parents[:-1]:
            folder = self.path / parent
            if folder.is_symlink() or folder.is_file():
                return parent
        file = self.path / name
        if not (file.exists() or file.is_symlink()) or self._is_ours(name):
            return None
        return None if file.is_dir() and not name.suffix else name

    def _is_ours(self, name: PurePosixPath) -> bool:
        file = self.path / name
        return (
            file.is_file()
            and file.resolve() == self.path.resolve() / name  # no link, and no way out
            and file.resolve() not in self._inputs
            and digest(file) in self._written.get(name, ())
        )

    def _remove(self, name: PurePosixPath) -> None:
        (self.path / name).unlink()
        with suppress(OSError):  # stops at the first folder that holds anything
            for parent in name.parents[:-1]:
                (self.path / parent).rmdir()

    def _read_manifest(self) -> dict[PurePosixPath, list[str]]:
        try:
            entries = json.loads(self._manifest.read_text(encoding="utf-8"))
            files = {PurePosixPath(name): list(digests) for name, digests in entries.items()}
        except (OSError, ValueError, AttributeError, TypeError):
            return {}
        return {name: digests for name, digests in files.items() if not name.is_absolute()}

    def _write_manifest(self, files: dict[PurePosixPath, list[str]]) -> None:
        draft = self._manifest.with_suffix(".draft")
        entries = {str(name): files[name] for name in sorted(files)}
        draft.write_text(json.dumps(entries, indent=1), encoding="utf-8")
        draft.replace(self._manifest)


@contextmanager
def claim(path: Path, inputs: Collection[Path] = ()) -> Iterator[ReportFolder]:
    """Wait until no other run is using the folder, and clear up after any that was killed."""
    state = path / _STATE
    with ExitStack() as stack:
        try:
            state.mkdir(parents=True, exist_ok=True)
            lock = FileLock(state / "lock")
            try:
                stack.enter_context(lock.acquire(timeout=0))
            except Timeout:
                announce(f"Waiting for another run to finish with {path}")
                stack.enter_context(lock.acquire())
            for abandoned in state.glob("staging-*"):
                shutil.rmtree(abandoned, ignore_errors=True)
            staging = Path(tempfile.mkdtemp(prefix="staging-", dir=state))
        except OSError as error:
            raise InputError(f"Cannot write a report in {path}: {error.strerror}.") from error
        stack.callback(shutil.rmtree, staging, ignore_errors=True)
        yield ReportFolder(path, staging, inputs)
