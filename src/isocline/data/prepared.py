"""The record of what 00_prepare.ipynb wrote in a project, and of the files that it read."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from isocline.cautions import Caution
from isocline.data.wording import listing, printable
from isocline.errors import InputError

NOTEBOOK = "00_prepare.ipynb"
RECORD = ".isocline/prepared.json"


@dataclass
class Record:
    """`written` and `sources` give each file's SHA-256, by its path from the project."""

    table: str = ""
    written: dict[str, str] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, folder: Path) -> "Record":
        try:
            stored = json.loads((folder / RECORD).read_bytes())
            return cls(str(stored["table"]), dict(stored["written"]), dict(stored["sources"]))
        except (OSError, ValueError, KeyError, TypeError):
            return cls()

    def encoded(self) -> bytes:
        return json.dumps(asdict(self), indent=1).encode()


def digest(content: bytes | Path) -> str:
    """Empty for a path that is no file."""
    if isinstance(content, bytes):
        return hashlib.sha256(content).hexdigest()
    if not content.is_file():
        return ""
    with content.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def stale_tables(paths: Sequence[Path]) -> list[Caution]:
    """A count that was corrected in the user's own file must not be left behind unremarked."""
    cautions = []
    for path in paths:
        record, name = Record.of(path.parent), printable(path.name)
        if record.table != path.name:
            continue
        if not path.exists():
            raise InputError(f"There is no {name} yet. Run {NOTEBOOK}, whose last step saves it.")
        now = {source: digest(path.parent / source) for source in record.sources}
        if changed := [source for source in now if now[source] not in ("", record.sources[source])]:
            note = (
                f"Warning: {listing(changed)} changed after {name} was made from it, so these "
                f"are the old numbers. Run {NOTEBOOK} again."
            )
            cautions.append(Caution(note, "stale-table", "doubt"))
    return cautions
