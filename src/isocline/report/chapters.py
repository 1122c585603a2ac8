"""Find and read the numbered notebooks."""

import ast
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from isocline.errors import InputError

STUDY_PARAMETERS = frozenset({"data", "options"})
# Chapters for other designs than a response experiment, and those that can join any design.
SUBFOLDERS = ("series", "resources", "communities", "neighbourhoods", "shares", "extras")

_TITLE = re.compile(r"^# +(.+)", re.MULTILINE)
_NUMBERED = re.compile(r"\d\d_[\w-]+\.ipynb")
# JupyterLab names its duplicates so. They are not chapters until they are given a name.
_DUPLICATE = re.compile(r"-Copy\d+$")


@dataclass(frozen=True, eq=False)
class Chapter:
    path: Path
    notebook: NotebookNode
    name: str
    nested: bool = False

    @property
    def settings(self) -> dict[str, Any]:
        return self.notebook.metadata.get("isocline", {})

    @property
    def own_metadata(self) -> dict[str, Any]:
        """What a copy keeps. The rest is left by whatever ran the notebook."""
        return {key: value for key, value in self.notebook.metadata.items() if key == "isocline"}

    @property
    def tags(self) -> list[str]:
        return list(self.settings.get("tags", []))

    @property
    def replaces(self) -> list[str]:
        """The names of the chapters at the top that give way to this one."""
        return list(self.settings.get("replaces", [])) if self.nested else []

    @property
    def place(self) -> float:
        """Where it stands among the chapters of other folders."""
        number = int(self.path.name[:2])
        return float(self.settings.get("place", number) if self.nested else number)

    @property
    def seconds(self) -> float:
        """The author's guess at the running time, so that slow chapters can start first."""
        return float(self.settings.get("seconds", 0))

    @property
    def title(self) -> str:
        prose = (cell.source for cell in self.notebook.cells if cell.cell_type == "markdown")
        found = _TITLE.search("\n".join(prose))
        return found[1] if found else topic(self.name).replace("_", " ").capitalize()

    def takes_study(self) -> bool:
        """Whether it is given `data` and `options`. A chapter with neither runs as it is.

        Papermill only warns of a parameter that a notebook lacks, and the notebook would then
        analyse its default data under the user's title.
        """
        cell = parameters_cell(self.notebook)
        if cell is None:
            raise InputError(f"{self.path.name} has no code cell with the tag 'parameters'.")
        try:
            declared = STUDY_PARAMETERS & set(assignments(cell.source))
        except SyntaxError as error:
            raise InputError(
                f"The parameters cell of {self.path.name} is not plain Python: {error.msg}."
            ) from error
        if declared and declared != STUDY_PARAMETERS:
            (missing,) = STUDY_PARAMETERS - declared
            raise InputError(
                f"{self.path.name} does not know the parameter '{missing}'. "
                "Its parameters cell must set both 'data' and 'options'."
            )
        return bool(declared)


def bundled_folder() -> Path:
    """The notebooks inside an installed package, or else those of the checkout."""
    here = Path(__file__).resolve().parent
    return here / "notebooks" if (here / "notebooks").is_dir() else here.parents[2] / "notebooks"


def numbered(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.glob("*.ipynb")
        if _NUMBERED.fullmatch(path.name)
        and not _DUPLICATE.search(path.stem)
        and not prepares(path)
    )


def with_subfolders(folder: Path) -> list[Path]:
    """A subfolder that holds a study file is somebody's project, and not a set of chapters."""
    sets = [folder / name for name in SUBFOLDERS if not any((folder / name).glob("*.toml"))]
    return [path for each in (folder, *sets) for path in numbered(each)]


def topic(name: str) -> str:
    """A chapter's name without its number, which may differ from report to report."""
    return name[3:]


def prepares(path: Path) -> bool:
    """Whether it is the notebook that makes the table, which a report must not run again."""
    return path.is_file() and "prepare" in path.name and "prepares" in read_chapter(path).settings


def read_chapters(folder: Path) -> list[Chapter]:
    paths = with_subfolders(folder)
    if not paths:
        raise InputError(f"There are no notebooks with names like 01_name.ipynb in {folder}.")
    return [read_chapter(path, nested=path.parent != folder) for path in paths]


def read_chapter(path: Path, *, nested: bool = False) -> Chapter:
    try:
        return Chapter(path, nbformat.read(path, as_version=4), path.stem, nested)
    except (OSError, ValueError, AttributeError, nbformat.ValidationError) as error:
        raise InputError(f"{path} cannot be read as a notebook: {error}") from error


def encoded(notebook: NotebookNode) -> bytes:
    return (nbformat.writes(notebook) + "\n").encode()


def tags_of(cell: NotebookNode) -> list[str]:
    return list(cell.metadata.get("tags", []))


def parameters_cell(notebook: NotebookNode) -> NotebookNode | None:
    code = (cell for cell in notebook.cells if cell.cell_type == "code")
    return next((cell for cell in code if "parameters" in tags_of(cell)), None)


def assignments(source: str) -> dict[str, ast.stmt]:
    """The statement that sets each name."""
    found: dict[str, ast.stmt] = {}
    for statement in ast.parse(source).body:
        match statement:
            case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
                found[name] = statement
    return found
