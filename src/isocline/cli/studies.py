"""From a command's arguments to a study and its fits."""

import json
from argparse import Namespace
from typing import Any

from isocline.data import OPTIONS, Study
from isocline.data.study import compares_groups
from isocline.data.wording import flag
from isocline.errors import InputError
from isocline.replication import load_study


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


def as_json(record: dict[str, Any]) -> str:
    return json.dumps(record, indent=2, allow_nan=False)
