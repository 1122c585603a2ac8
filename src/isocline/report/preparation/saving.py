"""Bring a project up to date with its prepared table, and harm nothing of the user's."""

import os
from pathlib import Path

from filelock import FileLock

from isocline.data.prepared import RECORD, Record, digest
from isocline.data.wording import listing
from isocline.errors import InputError


def update(folder: Path, files: dict[str, bytes], table: str, sources: dict[str, str]) -> list[str]:
    """Write all the files or none. Returns those that were kept, with the user's edits in them.

    A file is ours to replace or remove only while it is as it was last written. An edited one is
    kept if nothing new was to be written there. The table must always be the one that was checked.
    """
    try:
        (folder / RECORD).parent.mkdir(exist_ok=True)
        with FileLock((folder / RECORD).with_suffix(".lock")):
            return _update(folder, files, Record(table, {}, sources))
    except OSError as error:
        raise InputError(f"Cannot write in {folder.absolute()}: {error.strerror}.") from error


def _update(folder: Path, files: dict[str, bytes], record: Record) -> list[str]:
    before = {name: sha for name, sha in Record.of(folder).written.items() if _is_plain(name)}
    wanted = record.written = {name: digest(content) for name, content in files.items()}
    names = sorted(before | wanted)
    now = {name: digest(folder / name) for name in names if os.path.lexists(folder / name)}
    theirs = [
        name
        for name, found in now.items()
        if name in record.sources or found not in (before.get(name), wanted.get(name))
    ]
    kept = [x for x in theirs if x != record.table and before.get(x) == wanted.get(x)]
    # An earlier table may have been loaded since. Unlike a chapter, it can stay without harm.
    passed = [name for name in theirs if name not in wanted and name.endswith(".csv")]
    if obstacles := [name for name in theirs if name not in kept + passed]:
        raise InputError(
            f"Nothing was saved, because that would replace {listing(obstacles)}, which you have "
            "made or changed. Move what is in the way to another folder, and run this cell again."
        )
    for name in names:
        if name in theirs or now.get(name) == wanted.get(name):
            continue
        if name in files:
            _replace(folder, name, files[name])
        else:
            (folder / name).unlink()
    _replace(folder, RECORD, record.encoded())
    return kept


def _is_plain(name: str) -> bool:
    return Path(name).name == name


def _replace(folder: Path, name: str, content: bytes) -> None:
    draft = (folder / RECORD).with_suffix(".draft")
    draft.unlink(missing_ok=True)
    draft.write_bytes(content)
    draft.replace(folder / name)
