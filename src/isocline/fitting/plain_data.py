"""What lets a result travel to another process."""

from dataclasses import fields
from typing import Any


class PlainData:
    """A dataclass that is pickled without its caches, which hold generated code and addresses."""

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
