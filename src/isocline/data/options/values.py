"""Check the options' values, and bring their several forms to one that JSON and TOML can hold."""

import csv
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from datetime import date
from numbers import Real
from typing import Any

from isocline.data.options.catalogue import EVERY_OPTION, SEED_BANK_OPTIONS, Option, Options, among
from isocline.data.study import Analysis, Formula
from isocline.data.wording import did_you_mean, fold, listing, match, quoted
from isocline.errors import InputError

BY_NAME = {option.name: option for option in EVERY_OPTION}
_TRANSFER = ("transfer_every", "transfer_fraction")
# Each of the first options needs all of the second, for this reason.
_NEEDS = [
    (("group",), ("by",), "It chooses among the groups."),
    ((*_TRANSFER, "transfers", "transfer_at_start"), _TRANSFER, "They describe a serial transfer."),
    (SEED_BANK_OPTIONS, SEED_BANK_OPTIONS[:2], "If dormant seeds die, their survival is 0."),
]
# The first option goes with none of the second, for this reason.
_EXCLUDES = [
    ("total", ("shares",), "Shares alone are for when no total was measured."),
    ("dilution", _TRANSFER, "The transfers would be counted twice. A further loss is --removal."),
    ("under_transfer", ("shares", "lag"), "Transfers need densities, and growth with no time lag."),
    ("replicates", ("counts",), "Each names the columns of counts."),
    ("columns", ("counts", "replicates", "species_column", "names"), "The first names them all."),
]
_SPELLINGS = {".": "point", ",": "comma"}


def checked(options: Options, origin: str = "") -> dict[str, Any]:
    """The options in standard form, without those that are None or empty."""
    prefix = f"{origin}: " if origin else ""
    result = {}
    for key, value in options.items():
        option = BY_NAME.get(str(key).replace("-", "_"))
        if option is None:
            hint = did_you_mean(str(key), [*BY_NAME, *(["data", "format"] if origin else [])])
            hint = hint or f" The options are {', '.join(BY_NAME)}."
            raise InputError(f"{prefix}{quoted(key)} is not an option.{hint}")
        if value is None or (isinstance(value, str | list | tuple | dict) and not value):
            continue
        try:
            result[option.name] = _standard(option, value)
        except _Expected as expected:
            raise InputError(
                f"{prefix}The option {option.name} is {quoted(value)}, but it takes {expected}"
            ) from None
    if "removal" in result and "dilution" in result:
        raise InputError(f"{prefix}Give removal or dilution, not both: they state the same loss.")
    return result


def analysis_from(options: Options) -> Analysis:
    """The choices of method among these options, checked."""
    given = checked({key: value for key, value in options.items() if key != "data"})
    choices = {each.name: given[each.name] for each in fields(Analysis) if each.name in given}
    formulas = (
        Formula(one["name"], one["growth"], one["kind"]) for one in given.get("formula", ())
    )
    choices |= {"models": tuple(given.get("models", ())), "formulas": tuple(formulas)}
    return Analysis(**choices)


def check_together(options: Options) -> None:
    """Refuse a whole set of options of which one lacks or contradicts another."""
    for names, needed, reason in _NEEDS:
        if (given := among(names, options)) and not options.keys() >= set(needed):
            flags = "both " * (len(needed) > 1) + " and ".join(BY_NAME[one].flag for one in needed)
            raise InputError(f"The option {given[0]} needs {flags}. {reason}")
    for name, others, reason in _EXCLUDES:
        if name in options and (given := among(others, options)):
            raise InputError(f"Give the option {name} or {given[0]}, but not both. {reason}")
    if options.get("transfers") is False and "transfer_every" in options:
        raise InputError("Give --no-transfers or --transfer-every, but not both.")


class _Expected(Exception):
    """A value has the wrong form. The argument describes the right one."""


def _standard(option: Option, value: object) -> object:
    if not option.choices:
        return _CHECKS[option.kind](value)
    word = fold(_text(value)).replace("_", "-").replace(" ", "-")
    word = _SPELLINGS.get(word, word)
    if word not in option.choices:
        raise _Expected(f"one of {listing(option.choices)}.{did_you_mean(word, option.choices)}")
    return word


def _text(value: object) -> str:
    if not isinstance(value, str | Real | date):
        raise _Expected("one word or phrase.")
    return str(value).strip()


def as_list(value: object) -> list[Any]:
    many = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return list(value) if many else [value]  # type: ignore[call-overload]


def _list(value: object) -> list[str]:
    if isinstance(value, str):
        # As in a CSV file, double quotes protect a name that holds a comma.
        value = next(csv.reader([" ".join(value.split())], skipinitialspace=True), [""])
    if any(not isinstance(item, str | Real) or not _text(item) for item in as_list(value)):
        raise _Expected("a list of names, none of them empty.")
    return [_text(item) for item in as_list(value)]


def _lists(value: object) -> list[str]:
    return list(dict.fromkeys(name for item in as_list(value) for name in _list(item)))


def _number(value: object) -> float:
    """NaN, which fails every comparison, for what is not a finite number."""
    try:
        number = float(str(value))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


def _below(limit: float, expected: str) -> Callable[[object], float]:
    def check(value: object) -> float:
        if not 0 <= _number(value) < limit:
            raise _Expected(expected)
        return _number(value)

    return check


def _between(limit: float, expected: str) -> Callable[[object], float]:
    def check(value: object) -> float:
        above, _, below = str(value).partition("/")  # 1/1500 has no exact decimal
        divisor = _number(below or 1)
        number = _number(above) / divisor if divisor > 0 else math.nan
        if not 0 < number < limit:
            raise _Expected(expected)
        return number

    return check


def _by_species(number: Callable[[object], float]) -> Callable[[object], object]:
    def check(value: object) -> float | dict[str, float]:
        if isinstance(value, Mapping):
            return {_text(name): number(each) for name, each in value.items()}
        if "=" not in str(value):
            return number(value)
        pairs = [item.rpartition("=") for item in _list(value)]
        numbers = {name.strip(): number(each) for name, _, each in pairs}
        if "" in numbers or len(numbers) < len(pairs):
            raise _Expected("one number for each species, as in X=0.2,Y=0.8.")
        return numbers

    return check


def _blank(value: object) -> float | str:
    if _number(value) >= 0:
        return _number(value)
    if not re.search(".=.|^{", str(value)) or len(conditions := _conditions(value)) != 1:
        raise _Expected("a reading of 0 or more, or the rows of the medium as COLUMN=VALUE.")
    return conditions[0]


def _regime(value: object) -> list[float]:
    expected = "the time between transfers and the fraction carried over, as in 24,0.01."
    if len(parts := value.split(",") if isinstance(value, str) else as_list(value)) != 2:
        raise _Expected(expected)
    return [_between(math.inf, expected)(parts[0]), _between(1, expected)(parts[1])]


def _whole(value: object) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", str(value).strip()):
        raise _Expected("a whole number, 0 or more.")
    return int(str(value))


def _interval(value: object) -> float | str:
    if math.isnan(_number(value)):
        return _text(value)
    if _number(value) <= 0:
        raise _Expected("a column, or a number above 0.")
    return _number(value)


def _switch(value: object) -> bool:
    if str(value).lower() not in ("true", "false"):
        raise _Expected("true or false.")
    return str(value).lower() == "true"


def _encoding(value: object) -> str:
    try:
        "a".encode(_text(value))
    except (LookupError, ValueError):
        raise _Expected("the name of an encoding, such as utf-8, cp1252 or shift_jis.") from None
    return _text(value)


def _conditions(value: object) -> list[str]:
    conditions = []
    for item in as_list(value):
        if isinstance(item, Mapping):
            conditions += [f"{key}={_text(one)}" for key in item for one in as_list(item[key])]
        elif isinstance(item, str) and re.search(r".[=<>]", item):
            conditions.append(item.strip())
        else:
            raise _Expected("COLUMN=VALUE, or a comparison such as day<=60.")
    return conditions


def _settings(value: object) -> dict[str, str]:
    return {name: _text(setting) for name, setting in _pairs(value, "COLUMN=VALUE.", str.split)}


def _pairs(value: object, expected: str, split: Callable[..., list[str]]) -> list[tuple[str, Any]]:
    """From dictionaries, or from texts such as NAME=VALUE."""
    pairs: list[tuple[str, Any]] = []
    for item in as_list(value):
        written = isinstance(item, str) and re.search(".=.", item)
        pairs += _table(dict([split(item, "=", 1)]) if written else item, expected).items()
    return pairs


def _additions(value: object) -> dict[str, object]:
    def moment(when: object) -> float | str:
        return _text(when) if math.isnan(_number(when)) else _number(when)

    additions: dict[str, object] = {}
    for key, when in _pairs(value, "SPECIES=TIME.", str.rsplit):
        species = match(key, additions) or key
        if isinstance(when, Mapping):
            additions[species] = {_text(name): moment(time) for name, time in when.items()}
            continue
        if not (moments := as_list(additions.get(species, [])) + as_list(when)):
            raise _Expected("SPECIES=TIME.")
        moments = list(dict.fromkeys(map(moment, moments)))
        additions[species] = moments if len(moments) > 1 else moments[0]
    return additions


def _sums(value: object) -> list[str]:
    sums = []
    for item in as_list(value):
        if isinstance(item, Mapping):
            sums += [f"{name}={'+'.join(map(_text, as_list(item[name])))}" for name in item]
        elif isinstance(item, str) and re.fullmatch(r"[^=]+(=.+)?", item.strip()):
            sums.append(item.strip())
        else:
            raise _Expected("NAME=A+B, or the name of a column.")
    return sums


def _table(value: object, expected: str, keys: tuple[str, ...] = ()) -> Mapping[str, Any]:
    if not isinstance(value, Mapping) or not value:
        raise _Expected(expected)
    for key in value:
        if keys and key not in keys:
            hint = did_you_mean(str(key), keys)
            if key in BY_NAME or key == "data":
                hint = " Move it above the first [table] of the file."
            raise _Expected(f"only {listing(keys)}, not {quoted(key)}.{hint}")
    return {_text(key): item for key, item in value.items()}


def _columns(value: object) -> dict[str, dict[str, str]]:
    expected = 'a table for each culture: [columns.mixture], then lines of species = "column".'
    return {
        culture: {species: _text(column) for species, column in _table(table, expected).items()}
        for culture, table in _table(value, expected).items()
    }


def _observed(value: object) -> dict[str, dict[str, float]]:
    expected = "densities of 0 or more by species, such as carrying_capacity = { X = 1200 }."
    density = _below(math.inf, expected)
    return {
        key: {species: density(number) for species, number in _table(table, expected).items()}
        for key, table in _table(value, expected, ("carrying_capacity", "equilibrium")).items()
    }


def _formulas(value: object) -> list[dict[str, str]]:
    expected = '[[formula]] tables, each with a name, a growth and a kind ("flow" or "map").'
    formulas = []
    for item in as_list(value):
        if isinstance(item, Formula):
            item = {"name": item.name, "growth": item.text, "kind": item.kind}
        table = {"kind": "flow", **_table(item, expected, ("name", "growth", "kind"))}
        formula = {key: _text(table.get(key, "")) for key in ("name", "growth", "kind")}
        if not all(formula.values()) or formula["kind"] not in ("flow", "map"):
            raise _Expected(expected)
        formulas.append(formula)
    if len({formula["name"] for formula in formulas}) < len(formulas):
        raise _Expected("a different name for each formula.")
    return formulas


_CHECKS: dict[str, Callable[[object], object]] = {
    "text": _text,
    "list": _list,
    "models": _lists,
    "lists": _lists,
    "settings": _settings,
    "rate": _below(math.inf, "a number, 0 or more."),
    "fraction": _below(1, "a fraction from 0 to below 1: write 10% as 0.1."),
    "shares": _by_species(_below(math.nextafter(1, 2), "shares from 0 to 1, as in X=0.2,Y=0.8.")),
    "yields": _by_species(_between(math.inf, "numbers above 0, as in X=4,Y=150.")),
    "blank": _blank,
    "regime": _regime,
    "path": lambda value: _text(os.fspath(value) if isinstance(value, os.PathLike) else value),
    "whole": _whole,
    "interval": _interval,
    "switch": _switch,
    "answer": _switch,
    "positive": _between(math.inf, "a number above 0."),
    "carried": _between(1, "a fraction between 0 and 1: write 1 in 100 as 0.01 or 1/100."),
    "encoding": _encoding,
    "conditions": _conditions,
    "additions": _additions,
    "sums": _sums,
    "columns": _columns,
    "observed": _observed,
    "formulas": _formulas,
}
