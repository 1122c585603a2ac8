"""The data frames in one of R's .rds and .rda files."""

import bz2
import gzip
import io
import lzma
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from isocline.data.files.limits import MAX_UNPACKED_BYTES, MEGABYTE, too_large
from isocline.data.wording import listing, match, quoted
from isocline.errors import InputError

_PACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def is_r_file(path: Path) -> bool:
    return path.suffix.lower() in (".rds", ".rda", ".rdata")


def r_frame(content: bytes, name: str, wanted: str | None) -> pd.DataFrame:
    """The one data frame in the file, or the one that is `wanted`."""
    try:
        stored = _convert(_unpacked(content, name))
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in its packer, the parser or the converter
        raise InputError(
            f"{name} is not a readable R data file. In R, save the table with write.csv."
        ) from error
    objects = stored if isinstance(stored, dict) else {name: stored}
    frames = {str(key): each for key, each in objects.items() if isinstance(each, pd.DataFrame)}
    if not frames:
        raise InputError(f"{name} holds no data frame. In R, convert the table with as.data.frame.")
    title = match(wanted, frames) if wanted else next(iter(frames)) if len(frames) == 1 else None
    if title is None:
        problem = f"has no data frame {quoted(wanted)}" if wanted else "has several data frames"
        raise InputError(f"{name} {problem}. Choose one of {listing(frames)} with --sheet NAME.")
    return frames[title]


def _unpacked(content: bytes, name: str) -> bytes:
    for signature, unpack in _PACKERS.items():
        if content.startswith(signature):
            with unpack(io.BytesIO(content)) as stream:
                content = stream.read(MAX_UNPACKED_BYTES + 1)
    if len(content) > MAX_UNPACKED_BYTES:
        raise too_large(name, f"{MAX_UNPACKED_BYTES // MEGABYTE} MB when unpacked")
    return content


def _convert(content: bytes) -> object:
    import rdata  # brings in xarray, which is slow

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _dates, "POSIXct": _moments}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of classes such as tibble, which are read as their base
        parsed = rdata.parser.parse_data(content)
        return rdata.conversion.convert(parsed, constructor_dict=classes, default_encoding="utf-8")


def _dates(days: Any, attributes: Any) -> Any:
    return _moments(86400 * np.ma.asarray(days, dtype=float), attributes)


def _moments(seconds: Any, attributes: Any) -> Any:
    return pd.to_datetime(np.ma.asarray(seconds, dtype=float).filled(np.nan), unit="s").to_numpy()
