"""Read study.toml, and write options out: as a commented study.toml, a command or a call."""

import json
import os
import re
import shlex
import tomllib
from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from isocline.data.files.opening import decode, read_bytes
from isocline.data.options.catalogue import EVERY_OPTION, NESTED_OPTIONS, OPTIONS, Option, Options
from isocline.data.options.values import as_list, checked
from isocline.data.wording import printable, quoted
from isocline.errors import InputError

FORMAT = 1


def is_study_file(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".toml"


def read_options(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The checked options of a study file. `data`, if there, is its table's path, or a list."""
    path = Path(path).expanduser()
    text, _ = decode(read_bytes(path), path.name)
    try:
        keys = tomllib.loads(re.sub(r"\r\n?", "\n", text).replace("\xa0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}. Text goes in straight quotes, as in "
            'time = "day"; decimals take a point, and paths take / between folders.'
        ) from None
    if (version := str(keys.pop("format", FORMAT))) != str(FORMAT):
        newer = re.fullmatch(r"[1-9][0-9]{0,8}", version)
        remedy = "Upgrade Isocline to read it" if newer else f"Write format = {FORMAT}"
        raise InputError(f"{path.name} has format {quoted(version)}, and not {FORMAT}. {remedy}.")
    data = keys.pop("data", None)
    options = checked(keys, path.name)
    if "seed_bank" in options:
        options["seed_bank"] = str(path.parent / Path(options["seed_bank"]).expanduser())
    if data is None:
        return options
    names = data if isinstance(data, list) and data else [data]
    if any(not isinstance(name, str) or not name.strip() or is_study_file(name) for name in names):
        raise InputError(f'{path.name}: data must name a table, as in data = "counts.csv".')
    tables = [str(path.parent / Path(n.strip().replace("\\", "/")).expanduser()) for n in names]
    return {"data": tables if len(tables) > 1 else tables[0], **options}


def study_template(data_name: str | list[str] | None, options: Options | None = None) -> str:
    """A study.toml with these options set, and every other one explained and commented out."""
    given = checked({key: value for key, value in (options or {}).items() if key != "data"})
    if isinstance(data_name, list) and len(data_name) == 1:
        data_name = data_name[0]
    lines = [
        "# An Isocline study. To set an option, remove the # before it and change its value.",
        f"format = {FORMAT}",
        "",
        "# The table, or a list of tables, relative to this file.",
        '# data = "counts.csv"' if data_name is None else f"data = {_toml(data_name)}",
    ]
    for section, members in groupby(EVERY_OPTION, lambda option: option.section):
        lines += ["", f"# --- {section} ---"]
        for option in members:
            choices = f" ({', '.join(option.choices)})" if option.choices else ""
            setting = _setting(option, given.get(option.name, option.example))
            lines += ["", f"# {option.help}{choices}."]
            lines += setting if option.name in given else [f"# {line}" for line in setting]
    return "\n".join(lines) + "\n"


def _setting(option: Option, value: Any) -> list[str]:
    if option.name == "formula":
        return [line for table in value for line in ("[[formula]]", *_pairs(table))]
    if option.name == "columns":
        return [line for key in value for line in (f"[columns.{_key(key)}]", *_pairs(value[key]))]
    if option.name == "observed":
        return ["[observed]", *_pairs(value)]
    return _pairs({option.name: value})


def _pairs(table: Mapping[str, object]) -> list[str]:
    return [f"{_key(key)} = {_toml(value)}" for key, value in table.items()]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key)


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pairs(value)) + " }"
    # JSON's strings, numbers and lists are TOML's too, but for one character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def as_command(
    paths: Sequence[Path], tables: Sequence[Path], given: Options, whole: Options
) -> str:
    """A command with the options `given`. If no flag can say them, a study file with them all."""
    by_culture = any(isinstance(when, dict) for when in given.get("added", {}).values())
    if not by_culture and not any(option.name in given for option in NESTED_OPTIONS):
        names = [str(path) if not str(path).startswith("-") else f"./{path}" for path in paths]
        return f"isocline check {printable(shlex.join(names))} {_flags(given)}"
    template = study_template([table.name for table in tables], whole)
    lines = [line for line in template.splitlines() if line and not line.startswith("#")]
    heading = "# Save this as study.toml beside the table, then run: isocline check study.toml"
    return "\n  ".join([heading, *lines])


def as_call(options: Options) -> str:
    function = "load_study" if "by" in options else "read"
    keywords = ", ".join(f"{name}={value!r}" for name, value in options.items())
    return f"isocline.{function}(table, {keywords})"


def _flags(options: Options) -> str:
    """Checked options as they would be typed in a shell."""
    words: list[str] = []
    for option in OPTIONS:
        if option.name not in options:
            continue
        value = options[option.name]
        if option.switch:
            words += filter(None, [option.flag if value else option.denial])
            continue
        for text in _texts(option.kind, value):
            words += [f"{option.flag}={text}"] if text.startswith("-") else [option.flag, text]
    return printable(shlex.join(words))


def _texts(kind: str, value: Any) -> list[str]:
    """The value of each use of a flag."""
    if kind in ("additions", "settings"):
        return [f"{name}={each}" for name in value for each in as_list(value[name])]
    if kind in ("shares", "yields") and isinstance(value, dict):
        return [",".join(_protected(f"{name}={share}") for name, share in value.items())]
    if kind == "list":
        return [",".join(map(_protected, value))]
    if isinstance(value, float):
        return [str(value).removesuffix(".0")]
    return list(map(str, as_list(value)))


def _protected(name: str) -> str:
    """As in a CSV file, double quotes protect a name that holds a comma."""
    return '"' + name.replace('"', '""') + '"' if "," in name or name.startswith('"') else name
