"""Small datasets to try the tool on. All are simulated, but for Gause's Paramecium."""

from pathlib import Path

from isocline.errors import InputError
from isocline.replication.sources import data_folder


def example(name: str) -> Path:
    """The path of a bundled example. All are simulated, but for Gause's "paramecium.csv".

    `name` is a file, such as "series.csv".

    Examples
    --------
    >>> example("response.csv").is_file()
    True
    """
    files = {path.name: path for path in (data_folder() / "examples").iterdir()}
    if name not in files:
        raise InputError(f"There is no example {name!r}. There are: {', '.join(sorted(files))}.")
    return files[name]
