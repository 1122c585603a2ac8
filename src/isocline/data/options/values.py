"""Check the options' values, and bring their several forms to one that JSON and TOML can hold."""

from typing import Any

from isocline.data.options.catalogue import Options
from isocline.data.options.kinds import BY_NAME, Expected, standard
from isocline.data.study import Analysis, Formula
from isocline.data.wording import did_you_mean, quoted
from isocline.errors import InputError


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
    """The choices of method among these options, checked.

    >>> analysis = analysis_from({"models": "theta,ricker", "seed": "7", "time": "day"})
    >>> analysis.models, analysis.seed
    (('theta', 'ricker'), 7)
    """
    given = checked({key: value for key, value in options.items() if key != "data"})
    return Analysis(
        models=tuple(given.get("models", ())),
        formulas=tuple(
            Formula(table["name"], table["growth"], table["kind"])
            for table in given.get("formula", ())
        ),
        weights=given.get("weights"),
        error=given.get("error"),
        lag=given.get("lag", False),
        resamples=given.get("resamples"),
        seed=given.get("seed", 0),
        noise=given.get("noise"),
        step=given.get("step"),
        interactions=given.get("interactions"),
        shrink=given.get("shrink"),
        lag_phase=given.get("lag_phase"),
    )
