"""The first files of a project whose table has to be reshaped."""

import re
from collections.abc import Sequence
from pathlib import Path
from pprint import pformat

import nbformat

from isocline.data import study_template
from isocline.data.options.catalogue import Options
from isocline.data.prepared import NOTEBOOK, RECORD, Record, digest
from isocline.errors import InputError
from isocline.report.chapters import encoded
from isocline.report.preparation.frames import open_table

STUDY_FILE = "study.toml"
TABLE = "prepared.csv"
FILE_OPTIONS = ("sheet", "encoding", "decimal")


def reason(error: InputError) -> str:
    """A refusal without its pointer to this notebook, for those who have followed it."""
    return re.sub(rf"\n?[^.\n]*{re.escape(NOTEBOOK)}[^.\n]*\.", "", str(error))


def starter_files(tables: Sequence[Path], options: Options) -> dict[str, bytes]:
    """The notebook, a study file that awaits its table, and the record that makes it ours."""
    opening = {name: options[name] for name in FILE_OPTIONS if name in options}
    others = {name: options[name] for name in options if name not in FILE_OPTIONS}
    if open_table(tables, opening).origin and len(tables) == 1:
        opening["sheet"] = "all"  # a choice that the user should see, and can change
    files = {}
    if "seed_bank" in others:
        bank = Path(others["seed_bank"]).expanduser()
        open_table([bank], {})
        files[bank.name], others["seed_bank"] = bank.read_bytes(), bank.name

    names = [table.name for table in tables]
    name = TABLE
    while name in map(str.casefold, [*names, *files]):
        name = f"re{name}"
    # Users' text enters code only through repr.
    arguments = [repr(names if len(names) > 1 else names[0])]
    arguments += [f"{option}={value!r}" for option, value in opening.items()]
    replacements = {
        "load": ('"example.csv"', ", ".join(arguments)),
        "check": ("options = {}", f"options = {pformat(others, sort_dicts=False)}"),
        "save": (f'"{TABLE}"', f'"{name}"'),
    }
    notebook = nbformat.read(Path(__file__).with_name(NOTEBOOK), as_version=4)
    for cell in notebook.cells:
        if cell.id in replacements:
            cell.source = cell.source.replace(*replacements[cell.id], 1)

    study = study_template(name).encode()
    return files | {
        NOTEBOOK: encoded(notebook),
        STUDY_FILE: study,
        RECORD: Record(name, {STUDY_FILE: digest(study)}).encoded(),
    }
