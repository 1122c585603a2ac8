"""Decide which chapters run, for which groups, and with which parameters."""

import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from nbformat import NotebookNode

from isocline import replication
from isocline.data.study import Study, compares_groups
from isocline.errors import InputError
from isocline.report.chapters import Chapter
from isocline.report.sources import Data
from isocline.report.tailor import arranged, tailor

MAX_GROUPS = 24
COMPARES_GROUPS = "groups"


@dataclass(frozen=True, eq=False)
class Run:
    """One chapter for one study. Its paths are relative to the top of the report."""

    name: str
    notebook: NotebookNode
    parameters: Mapping[str, object]
    seconds: float = 0.0
    group: str | None = None
    folder: PurePosixPath = PurePosixPath()  # noqa: RUF009  (immutable)
    number: int = 0

    @property
    def label(self) -> str:
        return self.name if self.group is None else f"{self.name} ({self.group})"

    @property
    def page(self) -> PurePosixPath:
        return self.folder / f"{self.name}.html"

    @property
    def executed(self) -> PurePosixPath:
        return self.folder / "notebooks" / f"{self.name}.ipynb"

    @property
    def tables(self) -> PurePosixPath:
        return self.folder / "tables" / self.name

    @property
    def figures(self) -> PurePosixPath:
        return self.folder / "figures" / self.name

    @property
    def paths(self) -> list[PurePosixPath]:
        return [self.page, self.executed, self.tables, self.figures]


@dataclass(frozen=True)
class Part:
    """Chapters that stand together in the site, and the reasons for those that are missing."""

    group: str | None
    runs: list[Run]
    omissions: list[str]


def plan(
    chapters: list[Chapter], data: Data, options: Mapping[str, Any], study: Study
) -> list[Part]:
    """One part, or with groups: their comparison, each group, and what depends on no data."""

    def part(
        some: list[Chapter], first: int = 1, group: str | None = None, folder: str = ""
    ) -> Part:
        chosen = options if group is None else {**options, "group": group}
        own = study if group is None else replication.load_study(data, **chosen)
        kept, omissions = arranged(some, own)
        present = shared | {chapter.name for chapter in kept}
        runs = [
            Run(
                chapter.name,
                tailor(chapter.notebook, own, present),
                {"data": data, "options": _plain(chosen)} if chapter.takes_study() else {},
                chapter.seconds,
                group,
                PurePosixPath(folder),
                number,
            )
            for number, chapter in enumerate(kept, first)
        ]
        return Part(group, runs, omissions)

    shared: set[str] = set()  # the chapters that belong to no group, to which any may link
    if not compares_groups(study):
        return [part(chapters)]
    if len(study.groups) > MAX_GROUPS:
        raise InputError(
            f"'{study.by}' divides the data into {len(study.groups)} groups, and a report holds at "
            f"most {MAX_GROUPS}. Choose a column with fewer values, or fewer rows with --where."
        )
    leading = [chapter for chapter in chapters if COMPARES_GROUPS in chapter.tags]
    repeated = [c for c in chapters if c not in leading and c.takes_study()]
    closing = [chapter for chapter in chapters if chapter not in leading + repeated]
    shared = {each.name for some in (leading, closing) for each in arranged(some, study)[0]}

    parts = [part(leading)]
    first = len(parts[0].runs) + 1
    parts += [part(repeated, first, *each) for each in _folders(study.groups).items()]
    parts.append(part(closing, first + max(len(each.runs) for each in parts[1:])))
    return [each for each in parts if each.runs or each.omissions]


def _plain(value: Any) -> object:
    """In the types that papermill can write as Python. It turns any other into a string."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _folders(groups: Iterable[str]) -> dict[str, str]:
    """A name for each group that is distinct and legal on any file system."""
    folders: dict[str, str] = {}
    for position, group in enumerate(groups, start=1):
        letters = unicodedata.normalize("NFKD", group).encode("ascii", "ignore").decode().lower()
        words = re.findall(r"[a-z0-9]+", letters[:40])
        folders[group] = "-".join([f"groups/{position}", *words])
    return folders
