"""From a study to a published report."""

import os
import time
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from isocline import replication
from isocline.data.reading import Paths
from isocline.errors import InputError
from isocline.fitting.store import temporary_store
from isocline.report.chapters import bundled_folder, numbered, read_chapters
from isocline.report.execute import execute, progress
from isocline.report.folder import claim
from isocline.report.plan import plan
from isocline.report.project import are_edited
from isocline.report.provenance import provenance
from isocline.report.site import INDEX, METHODS, REFERENCES, write_site
from isocline.report.sources import Data, as_data, study_file_of, tables_of
from isocline.report.termination import orderly_exit
from isocline.results.analysis import check_study


def build_report(
    data: Paths | None,
    out: str | os.PathLike[str],
    options: Mapping[str, Any] | None = None,
    *,
    notebooks: str | os.PathLike[str] | None = None,
) -> Path:
    """Run the notebooks on a study, and write the site.

    Parameters
    ----------
    data : str, path, list of paths or None
        A table, several tables or a study.toml. None is the bundled study.
    out : str or path
        The folder of the report.
    options : mapping, optional
        Those of `load_study`.
    notebooks : str or path, optional
        A folder of edited chapters. By default, those beside a study.toml, or else the bundled
        ones.

    Returns
    -------
    pathlib.Path
        The first page.

    Raises
    ------
    InputError
        For bad input.
    ReportFailed
        If a notebook fails. Either way the last report in `out` stays as it was.
    """
    start = time.monotonic()
    with orderly_exit(), temporary_store() as store:
        _build(as_data(data), Path(out), dict(options or {}), notebooks, store)
    progress(f"Finished in {time.monotonic() - start:.0f} s")
    return Path(out, INDEX)


def _build(
    data: Data,
    out: Path,
    options: dict[str, Any],
    notebooks: str | os.PathLike[str] | None,
    store: str,
) -> None:
    study = replication.load_study(data, **options)
    check_study(study)
    own = Path(notebooks) if notebooks is not None else _notebooks_beside(data)
    chapters = read_chapters(own or bundled_folder())
    if own:
        progress(
            f"Using the notebooks in {own}" if notebooks else f"Using the notebooks beside {data}"
        )
    parts = plan(chapters, data, options, study)
    runs = [run for part in parts for run in part.runs]
    if not runs:
        raise InputError("None of the notebooks applies to these data.")
    copies = "older or edited copies" if own and are_edited(chapters, study) else "unedited copies"
    record = provenance(data, options, study, copies if own else "as distributed")

    inputs = [chapter.path for chapter in chapters] + tables_of(data)
    with claim(out, inputs) as folder:
        paths: list[PurePosixPath] = [INDEX, METHODS, REFERENCES]
        for run in runs:
            paths += [run.page, run.executed, run.tables, run.figures]
        folder.require_free(paths)
        executed = execute(runs, folder.staging, store)
        write_site(folder.staging, study, parts, executed, record)
        folder.publish()


def _notebooks_beside(data: Data) -> Path | None:
    if (study_file := study_file_of(data)) is None:
        return None
    folder = study_file.parent
    return folder if numbered(folder) else None
