"""Notebooks, run by papermill, set as a site that needs no network."""

import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from isocline.progress import announce
from isocline.report.kernels import ReportFailed, warm_kernels
from isocline.report.termination import orderly_exit

if TYPE_CHECKING:
    from isocline.data.reading import Paths
    from isocline.report.project import new_project

__all__ = ["ReportFailed", "build_report", "new_project"]


def build_report(
    data: "Paths | None",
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
    with orderly_exit(), warm_kernels():
        from isocline.report.build import build  # Jupyter loads while the kernels' libraries do.

        index = build(data, Path(out), dict(options or {}), notebooks)
    announce(f"Finished in {time.monotonic() - start:.0f} s")
    return index


def __getattr__(name: str) -> object:
    if name != "new_project":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from isocline.report.project import new_project

    return new_project
