"""From a command's arguments to a study, and from its results to JSON and to new files."""

import io
import json
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from isocline.data import OPTIONS, Response, Study
from isocline.data.study import compares_groups
from isocline.data.wording import flag
from isocline.errors import InputError
from isocline.replication import load_study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def options_of(given: Namespace) -> dict[str, Any]:
    values = {option.name: getattr(given, option.name) for option in OPTIONS}
    return {name: value for name, value in values.items() if value is not None}


def one_study(given: Namespace) -> Study:
    study = load_study(given.data, **options_of(given))
    if compares_groups(study):
        raise InputError(
            "This command takes one group at a time. Choose one, as with "
            f"{flag('group', next(iter(study.groups)))}."
        )
    return study


def advice(study: Study) -> str:
    """The error model that the outcomes suggest, unless the user has chosen one."""
    data = study.experiment
    if not isinstance(data, Response) or data.design != "response" or data.se is not None:
        return ""
    whole = not (data.final[data.counted] % 1).any() and not data.units.differ
    chosen = study.options.keys() & {"error", "weights"}
    text = "The outcomes are whole numbers. If each is one culture's count, and no mean, add"
    return f"\n\n{text}\n--error negative-binomial." if whole and not chosen else ""


def as_json(record: dict[str, Any]) -> str:
    return json.dumps(record, indent=2, allow_nan=False)


def save_new(figure: "Figure", path: Path) -> None:
    """In the format of the path's suffix."""
    from matplotlib import pyplot  # Slow to import.

    kind, content = path.suffix.lower().removeprefix("."), io.BytesIO()
    if kind not in ("png", "pdf", "svg"):
        raise InputError(f"The picture's name, {path.name}, must end in .png, .pdf or .svg.")
    figure.savefig(content, format=kind, dpi=150)
    pyplot.close(figure)
    write_new(content.getvalue(), path)


def write_new(content: bytes, path: Path) -> None:
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError(f"{path} exists, and is never overwritten. Choose another name.") from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
