"""Check the options' values, and bring their several forms to one that JSON and TOML can hold."""

from dataclasses import fields
from typing import Any

from isocline.data.options.catalogue import SEED_BANK_OPTIONS, Options, among
from isocline.data.options.kinds import BY_NAME, Expected, standard
from isocline.data.study import Analysis, Formula
from isocline.data.wording import did_you_mean, quoted
from isocline.errors import InputError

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
            result[option.name] = standard(option, value)
        except Expected as expected:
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
