"""What a release offered must keep working, and a new public name must be listed on purpose.

fixtures/releases/*/public-api.txt is the list as each release had it, and never changes.
fixtures/public-api.txt is today's. Keywords, flags and members may be added without touching it.
"""

import ast
import inspect
import pkgutil
import re
import textwrap
from argparse import ArgumentParser
from dataclasses import dataclass
from importlib import import_module
from inspect import Parameter
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest

import isocline
from isocline.cli.arguments import parser
from isocline.report.chapters import with_subfolders

ROOT = Path(__file__).parents[1]
TODAY = ROOT / "tests" / "fixtures" / "public-api.txt"
RELEASED = sorted(TODAY.parent.glob("releases/*/public-api.txt"))
MODULES = [
    "", ".dynamics", ".fitting", ".figures", ".notebook", ".notebook.narrate",
    ".notebook.tabulate", ".theory", ".theory.plots", ".replication.drosophila",
    ".replication.textbook", ".report", ".report.prepare",
]  # fmt: skip
# Every other member of a Fit is promised for both designs.
ONE_DESIGN = {
    "…of a response": {"predict", "lack_of_fit"},
    "…of a series": {"curves", "bands", "starts", "starting_densities", "autocorrelation"},
}
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def written(text):
    """The parameters of a signature such as "(a, *, b=1)". Each default stays text."""
    arguments = ast.parse(f"def f{text.replace('<factory>', '...')}: pass").body[0].args

    def parameter(node, kind, default=None):
        if default is None:
            return Parameter(node.arg, kind)
        return Parameter(node.arg, kind, default=ast.unparse(default).replace("...", "<factory>"))

    kinds = [Parameter.POSITIONAL_ONLY] * len(arguments.posonlyargs)
    kinds += [Parameter.POSITIONAL_OR_KEYWORD] * len(arguments.args)
    defaults = [None] * (len(kinds) - len(arguments.defaults)) + arguments.defaults
    found = list(map(parameter, arguments.posonlyargs + arguments.args, kinds, defaults))
    if arguments.vararg:
        found.append(parameter(arguments.vararg, Parameter.VAR_POSITIONAL))
    for node, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True):
        found.append(parameter(node, Parameter.KEYWORD_ONLY, default))
    if arguments.kwarg:
        found.append(parameter(arguments.kwarg, Parameter.VAR_KEYWORD))
    return found


def signature_breaks(promised, function):
    """Why a call that suited the signature `promised` could now fail or mean something else."""
    old, new = written(promised), list(inspect.signature(function).parameters.values())
    by_name = {each.name: each for each in new if each.kind not in VARIADIC}
    for position, was in enumerate(old):
        now = by_name.get(was.name)
        if was.kind in VARIADIC:
            places = [place for place, each in enumerate(new) if each.kind == was.kind]
            if not places:
                yield f"{was} is gone"
            elif was.kind == Parameter.VAR_POSITIONAL and places != [position]:
                yield f"{was} has moved"
        elif now is None:
            yield f"{was.name} is gone"
        else:
            by_position = was.kind != Parameter.KEYWORD_ONLY
            if by_position and (now.kind == Parameter.KEYWORD_ONLY or new.index(now) != position):
                yield f"{was.name} has moved"
            if now.kind == Parameter.POSITIONAL_ONLY and was.kind != now.kind:
                yield f"{was.name} is no longer a keyword"
            if was.default is not Parameter.empty and was.default != repr(now.default):
                yield f"the default of {was.name} has changed"
    for name in by_name.keys() - {each.name for each in old}:
        if by_name[name].default is Parameter.empty:
            yield f"{name} is new and required"


def member_breaks(owner, name, promised):
    """The same for a member of a module or an object. `promised` is "" for a value or a class."""
    if not hasattr(owner, name) or name not in getattr(owner, "__all__", [name]):
        return ["it is gone"]
    member = getattr(owner, name)
    if not promised:
        return ["it must now be called"] if inspect.isroutine(member) else []
    return list(signature_breaks(promised, member)) if callable(member) else ["it cannot be called"]


def commands(main):
    return main._subparsers._group_actions[0].choices


def command_breaks(main, command, flags):
    if command not in commands(main):
        return ["it is gone"]
    now = commands(main)[command]._option_string_actions
    gone = [f"{flag} is gone" for flag in flags if flag.rstrip("!") not in now]
    # A flag that was required from the first is listed with a "!".
    needed = [flag for flag, action in now.items() if action.required and f"{flag}!" not in flags]
    return gone + [f"{flag} is required" for flag in needed]


def make_targets():
    return re.findall(r"^([a-z-]+):.*## ", (ROOT / "Makefile").read_text(encoding="utf-8"), re.M)


def breaks(line, samples):
    """Why today's code does not honour one line of a list."""
    first, *words = line.split()
    if first == "make":
        return [] if words[0] in make_targets() else ["it is gone"]
    if first == "isocline":
        return command_breaks(parser(), words[0], words[1:])
    owner, name, promised = re.fullmatch(r"([\w.]+)\.(\w+)(\(.*\)|)", line).groups()
    if owner == "Fit":
        designs = [label for label, names in ONE_DESIGN.items() if name in names] or ONE_DESIGN
        owners = [samples[label] for label in designs]
    else:
        owners = [samples[owner] if owner in samples else pkgutil.resolve_name(owner)]
    return [reason for each in owners for reason in member_breaks(each, name, promised)]


def has_docstring(member):
    """Read from the source, since a dataclass without a docstring is given its signature as one."""
    if not inspect.isclass(member):
        return bool(member.__doc__)
    return bool(ast.get_docstring(ast.parse(textwrap.dedent(inspect.getsource(member))).body[0]))


def public_members():
    modules = [import_module(f"isocline{suffix}") for suffix in MODULES]
    return {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}


@pytest.fixture(scope="module")
def samples():
    """An object for each row of the table of members in docs/reference.md."""
    flies = isocline.load_study()
    comparison = isocline.compare(["lotka-volterra"], flies.experiment)
    response = comparison.best
    series = isocline.fit("lotka-volterra", isocline.read(isocline.example("series.csv")))
    return {
        "Study": flies,
        "Model": response.model,
        "Fit": response,
        "…of a response": response,
        "…of a series": series,
        "Comparison": comparison,
        "Bootstrap": response.bootstrap(40),
        "Profile": response.profile("willistoni", "r"),
        "Community": response.community,
        "Equilibrium": response.equilibria()[0],
        "Trajectory": response.community.simulate([1, 1], 1),
    }


@pytest.mark.parametrize("path", [*RELEASED, TODAY], ids=lambda path: path.parent.name)
def test_what_is_listed_keeps_working(path, samples):
    lines = path.read_text(encoding="utf-8").splitlines()
    assert lines and RELEASED
    assert [(line, reason) for line in lines for reason in breaks(line, samples)] == []


def test_every_public_name_is_listed():
    lines = TODAY.read_text(encoding="utf-8").splitlines()
    listed = {re.split(r"\(| -", line)[0] for line in lines}
    names = [*public_members(), *(f"isocline {command}" for command in commands(parser()))]
    names += [f"make {target}" for target in make_targets()]
    assert [name for name in names if name not in listed] == []


@pytest.mark.parametrize(
    ("words", "meaning"),
    [
        ("report", {"data": None, "out": "report", "notebooks": None}),
        ("report a.csv --out b --notebooks c", {"data": "a.csv", "out": "b", "notebooks": "c"}),
        ("fit", {"data": None, "json": False}),
        ("fit --lag --json a.csv", {"data": "a.csv", "json": True, "lag": True}),
        ("check a.csv --where x=1 --where y=2", {"data": "a.csv", "where": ["x=1", "y=2"]}),
        ("new folder", {"directory": "folder", "data": None}),
        ("new folder a.csv", {"directory": "folder", "data": "a.csv"}),
        ("models", {"json": False}),
    ],
)
def test_released_command_lines_mean_the_same(words, meaning):
    given = vars(parser().parse_args(words.split()))
    assert {name: given[name] for name in meaning} == meaning


def test_the_documented_members_exist(samples):
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    for label, sample in samples.items():
        (row,) = re.findall(rf"^\| `?{label}`? \|(.*)\|$", reference, re.MULTILINE)
        assert [name for name in re.findall(r"`(\w+)", row) if not hasattr(sample, name)] == []


def test_the_notebooks_import_only_public_names():
    for path in with_subfolders(ROOT / "notebooks"):
        cells = nbformat.read(path, as_version=4).cells
        tree = ast.parse("\n".join(cell.source for cell in cells if cell.cell_type == "code"))
        imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        for module, name in [(node.module, each.name) for node in imports for each in node.names]:
            if module.startswith("isocline") and f"{module}.{name}"[8:] not in MODULES:
                assert module[8:] in MODULES, (path.name, module)
                assert name in import_module(module).__all__, (path.name, name)


def test_every_public_function_and_class_has_a_docstring():
    members = public_members().items()
    assert [name for name, each in members if callable(each) and not has_docstring(each)] == []


# The checks themselves, on small examples.


@pytest.mark.parametrize(
    ("function", "reasons"),
    [
        (lambda a, b=1, *, c="x": 0, []),
        (lambda a, b=1, d=2, *, c="x", e=None, **more: 0, []),
        (lambda a=0, b=1, c="x": 0, []),
        (lambda a, b=1: 0, ["c is gone"]),
        (lambda a, b=1, **more: 0, ["c is gone"]),
        (lambda a, renamed=1, *, c="x": 0, ["b is gone"]),
        (lambda b=1, a=0, *, c="x": 0, ["a has moved", "b has moved"]),
        (lambda a, d=0, b=1, *, c="x": 0, ["b has moved"]),
        (lambda a, *, b=1, c="x": 0, ["b has moved"]),
        (lambda a, /, b=1, *, c="x": 0, ["a is no longer a keyword"]),
        (lambda a, b=2, *, c="x": 0, ["the default of b has changed"]),
        (lambda a, b=1, *, c: 0, ["the default of c has changed"]),
        (lambda a, b=1, *, c="x", d: 0, ["d is new and required"]),
    ],
)
def test_the_check_of_a_signature(function, reasons):
    assert list(signature_breaks("(a, b=1, *, c='x')", function)) == reasons


@pytest.mark.parametrize(
    ("function", "reasons"),
    [
        (lambda *renamed, added=1, **others: 0, []),
        (lambda *fits: 0, ["**options is gone"]),
        (lambda **options: 0, ["*fits is gone"]),
        (lambda added=1, *fits, **options: 0, ["*fits has moved"]),
    ],
)
def test_the_check_of_variadic_arguments(function, reasons):
    assert list(signature_breaks("(*fits, **options)", function)) == reasons


def test_the_check_of_members():
    owner = SimpleNamespace(value=1, method=lambda: 0, hidden=2, __all__=["value", "method"])
    assert member_breaks(owner, "value", "") == member_breaks(owner, "method", "()") == []
    assert member_breaks(owner, "other", "") == member_breaks(owner, "hidden", "") == ["it is gone"]
    assert member_breaks(owner, "method", "") == ["it must now be called"]
    assert member_breaks(owner, "value", "()") == ["it cannot be called"]


def test_the_check_of_commands():
    main = ArgumentParser()
    fit = main.add_subparsers().add_parser("fit")
    fit.add_argument("--old")
    fit.add_argument("--added")
    assert command_breaks(main, "fit", ["--old"]) == []
    assert command_breaks(main, "fit", ["--old", "--removed"]) == ["--removed is gone"]
    assert command_breaks(main, "check", []) == ["it is gone"]
    fit.add_argument("--needed", required=True)
    assert command_breaks(main, "fit", ["--old"]) == ["--needed is required"]
    assert command_breaks(main, "fit", ["--old", "--needed!"]) == []


@pytest.mark.parametrize(
    "line",
    [
        "make nothing",
        "isocline fit --nothing",
        "isocline.nothing",
        "isocline.fit(model, experiment, *, nothing=None)",
        "Fit.nothing",
        "Trajectory.to_frame(nothing=None)",
    ],
)
def test_each_kind_of_line_can_fail(line, samples):
    assert breaks(line, samples)


def test_a_dataclass_needs_a_docstring_of_its_own():
    @dataclass
    class Bare:
        size: int

    @dataclass
    class Described:
        """A size."""

        size: int

    assert Bare.__doc__
    assert (has_docstring(Bare), has_docstring(Described)) == (False, True)
