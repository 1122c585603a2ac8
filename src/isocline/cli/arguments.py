"""The commands and their flags."""

from argparse import (
    SUPPRESS,
    Action,
    ArgumentParser,
    ArgumentTypeError,
    BooleanOptionalAction,
    Namespace,
)
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

from isocline.cli import commands, plans
from isocline.data import OPTIONS
from isocline.planning.selection import GOALS

_DATA = "a table (text, xlsx, xls, ods, rds or rda), several tables, or a study.toml"
_OPTIONAL_DATA = f"{_DATA} (default: the 1973 Drosophila experiment)"
_USUAL = "The options that most people need. The rest are for when a message asks for them"
_USUAL_OPTIONS = ("models", "species", "where", "by", "block", "covariate", "details")
# Every command accepts these, as a study file may hold them, but only some act on them.
_ONLY_FOR = {"until": ("predict", "new"), "details": ("fit", "new")}
_USAGES = {
    "predict": "[DATA ...] (--on TABLE | --until T)",
    "design": "[DATA ...] --cultures N",
    "check": "DATA ...",
    "new": "DIR [DATA ...]",
    "models": "",
}


class _Files(Action):
    """Stores None, one path or a list of several, as the library takes them."""

    def __call__(
        self, parser: ArgumentParser, given: Namespace, values: Any, flag: str | None = None
    ) -> None:
        setattr(given, self.dest, values[0] if len(values) == 1 else values or None)


def _numbers(text: str) -> list[float]:
    try:
        return [float(each) for each in text.split(",")]
    except ValueError:
        raise ArgumentTypeError("give numbers with commas between them, as in 12,24") from None


def parser() -> ArgumentParser:
    main = ArgumentParser(
        prog="isocline",
        description="Which model describes the competition between species, and what follows?",
        allow_abbrev=False,
    )
    main.add_argument("--version", action="version", version=f"isocline {version('isocline')}")
    chooser = main.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, purpose: str, run: Callable | None = None) -> ArgumentParser:
        added = chooser.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        added.usage = f"%(prog)s {_USAGES.get(name, '[DATA ...]')} [options]"
        added.set_defaults(command=name, run=run or getattr(commands, name))
        return added

    report = command("report", "run the notebooks and write the report")
    report.add_argument(
        "--out", default="report", metavar="DIR", help="folder to write (default: report)"
    )
    report.add_argument(
        "--notebooks",
        metavar="DIR",
        help="folder of edited notebooks (default: those beside a study.toml, or the bundled ones)",
    )
    fit = command("fit", "fit and compare models, without notebooks")
    predict = command("predict", "predict other cultures, or what becomes of these")
    predict.add_argument(
        "--on", metavar="TABLE",
        help="the cultures to predict, laid out as DATA is; later counts in it are scored",
    )  # fmt: skip
    predict.add_argument(
        "--times", type=_numbers, metavar="T[,T]",
        help="series: times after the start, where TABLE has no later count (default: DATA's)",
    )  # fmt: skip
    design = command("design", "propose the cultures to grow next", plans.run)
    _add_plan_flags(design)
    check = command("check", "say how a file is understood, and what is left out")
    for each, what in ((predict, "the predictions"), (check, "what was understood")):
        each.add_argument(
            "--plot", metavar="FILE", help=f"draw {what}, in a new .png, .pdf or .svg file"
        )
    new = command("new", "make editable copies of the notebooks, with a study.toml")
    new.add_argument("directory", metavar="DIR", help="folder to fill")
    new.add_argument(
        "--prepare", action="store_true",
        help="start from 00_prepare.ipynb, to reshape the table (default: if it is not understood)",
    )  # fmt: skip
    models = command("models", "list the built-in models")
    for each in (fit, predict, design, check, models):
        each.add_argument("--json", action="store_true", help="print JSON")
    for each in (report, fit, predict, design, check, new):
        what = {check: _DATA, design: f"a pilot: {_OPTIONAL_DATA}"}.get(each, _OPTIONAL_DATA)
        count = "+" if each is check else "*"
        each.add_argument("data", nargs=count, action=_Files, metavar="DATA", help=what)
        _add_options(each)
    return main


def _add_plan_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--cultures", type=int, required=True, metavar="N", help="how many more can be grown")
    add(
        "--goal", choices=GOALS,
        help="settle the outcome (default), pin down the parameters, or tell two models apart",
    )  # fmt: skip
    add(
        "--max-density", type=float, metavar="X",
        help="the highest start of any species (default: the highest density in the pilot)",
    )  # fmt: skip
    add("--out", metavar="DIR", help="write a data sheet, its study.toml and two figures here")
    add = command.add_argument_group("Without a pilot").add_argument
    add(
        "--guess", action="append", metavar="SPECIES:NAME=X,...",
        help="a species' guessed parameters under --model, as in A:r=0.5,K=300,alpha=0.8",
    )  # fmt: skip
    add("--times", type=_numbers, metavar="T[,T]", help="when cultures are counted (default: 1)")
    add("--scatter", type=float, metavar="X", help="the SD of a count, as a share (default: 0.15)")


def _add_options(command: ArgumentParser) -> None:
    name = command.get_default("command")
    sections = dict.fromkeys([_USUAL, *(option.section for option in OPTIONS)])
    groups = {section: command.add_argument_group(section) for section in sections}
    for option in OPTIONS:
        add = groups[_USUAL if option.name in _USUAL_OPTIONS else option.section].add_argument
        acts = name in _ONLY_FOR.get(option.name, (name,))
        purpose = option.help.replace("%", "%%") if acts else SUPPRESS
        if option.denial:
            add(option.flag, dest=option.name, action=BooleanOptionalAction, help=purpose)
        elif option.switch:
            add(option.flag, dest=option.name, action="store_const", const=True, help=purpose)
        else:
            action = "append" if option.repeatable else "store"
            add(option.flag, dest=option.name, action=action, metavar=option.metavar, help=purpose)
