"""What a report was made from."""

import hashlib
import json
import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from isocline.data.study import Study
from isocline.report.sources import Data, study_file_of, tables_of

_PACKAGES = (
    "isocline", "numpy", "scipy", "pandas", "statsmodels", "sympy", "numba", "matplotlib",
    "papermill",
)  # fmt: skip


def provenance(
    data: Data, options: Mapping[str, Any], study: Study, notebooks: str
) -> dict[str, Any]:
    """Names without folders, and no date: the same input gives the same record."""
    record: dict[str, Any] = {
        "data": ", ".join(table.name for table in tables_of(data)) or study.experiment.source,
        "sha256": study.sha256,
    }
    if study_file := study_file_of(data):
        record |= {"study": study_file.name, "study_sha256": _sha256(study_file)}
    chosen = study.options or {name: value for name, value in options.items() if value is not None}
    return record | {
        "options": json.loads(json.dumps(dict(chosen), default=str)),
        "notebooks": notebooks,
        "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
    }


def _sha256(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
