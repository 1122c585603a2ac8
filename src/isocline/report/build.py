"""From a study to a published report."""

import json
import os
import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from isocline import replication
from isocline.data.prepared import digest
from isocline.data.reading import Paths
from isocline.data.study import Study
from isocline.errors import InputError
from isocline.fitting.store import temporary_store
from isocline.progress import announce, working
from isocline.report.chapters import bundled_folder, numbered, read_chapters
from isocline.report.execute import execute
from isocline.report.folder import claim
from isocline.report.plan import plan
from isocline.report.project import are_edited
from isocline.report.site import INDEX, METHODS, REFERENCES, write_site
from isocline.report.sources import Data, as_data, study_file_of, tables_of
from isocline.results.analysis import check_study

_PACKAGES = (
    "isocline", "numpy", "scipy", "pandas", "statsmodels", "sympy", "numba", "matplotlib",
    "papermill",
)  # fmt: skip


@temporary_store()
def build(
    source: Paths | None,
    out: Path,
    options: dict[str, Any],
    notebooks: str | os.PathLike[str] | None,
) -> Path:
    """Write the report, and return its first page."""
    data = as_data(source)
    study = replication.load_study(data, **options)
    check_study(study)
    own = Path(notebooks) if notebooks is not None else _notebooks_beside(data)
    chapters = read_chapters(own or bundled_folder())
    if own:
        announce(f"Using the notebooks {f'in {own}' if notebooks else f'beside {data}'}")
    announce("Fitting models, to see which chapters apply")
    with working("Choosing chapters"):
        parts = plan(chapters, data, options, study)
    runs = [run for part in parts for run in part.runs]
    if not runs:
        raise InputError("None of the notebooks applies to these data.")
    copies = "older or edited copies" if own and are_edited(chapters, study) else "unedited copies"
    record = _provenance(data, options, study, copies if own else "as distributed")

    inputs = [chapter.path for chapter in chapters] + tables_of(data)
    with claim(out, inputs) as folder:
        folder.require_free([INDEX, METHODS, REFERENCES, *(p for run in runs for p in run.paths)])
        write_site(folder.staging, study, parts, execute(runs, folder.staging), record)
        folder.publish()
    return out / INDEX


def _notebooks_beside(data: Data) -> Path | None:
    study_file = study_file_of(data)
    return study_file.parent if study_file and numbered(study_file.parent) else None


def _provenance(
    data: Data, options: Mapping[str, Any], study: Study, notebooks: str
) -> dict[str, Any]:
    """Names without folders, and no date: the same input gives the same record."""
    record: dict[str, Any] = {
        "data": ", ".join(table.name for table in tables_of(data)) or study.experiment.source,
        "sha256": study.sha256,
    }
    if study_file := study_file_of(data):
        record |= {"study": study_file.name, "study_sha256": digest(study_file)}
    chosen = study.options or {name: value for name, value in options.items() if value is not None}
    return record | {
        "options": json.loads(json.dumps(dict(chosen), default=str)),
        "notebooks": notebooks,
        "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
    }
