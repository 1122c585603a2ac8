"""The files behind DATA, which is one or more tables, or a study.toml that may name them."""

import os
from pathlib import Path

from isocline.data import read_options
from isocline.data.options.study_file import is_study_file
from isocline.data.reading import Paths, paths_of

# As a notebook's parameter can hold it. None is the bundled study.
Data = str | list[str] | None


def as_data(data: Paths | None) -> Data:
    if data is None:
        return None
    if isinstance(data, str | os.PathLike):
        return os.fspath(data)
    paths = [str(path) for path in paths_of(data)]
    return paths if len(paths) > 1 else paths[0]


def study_file_of(data: Data) -> Path | None:
    return Path(data).expanduser() if isinstance(data, str) and is_study_file(data) else None


def tables_of(data: Data) -> list[Path]:
    """Empty for the bundled study."""
    if study_file := study_file_of(data):
        data = read_options(study_file).get("data")
    return paths_of(data) if data else []
