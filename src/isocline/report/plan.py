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
from isocline.report.arrangement import arranged
from isocline.report.chapters import Chapter
from isocline.report.sources import Data
from isocline.report.tailor import tailor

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
    if not compares_groups(study):
        return [_part(chapters, data, options, study)]
    if len(study.groups) > MAX_GROUPS:
        raise InputError(
            f"'{study.by}' divides the data into {len(study.groups)} groups, and a report holds at "
            f"most {MAX_GROUPS}. Choose a column with fewer values, or fewer rows with --where."
        )
    leading = [chapter for chapter in chapters if COMPARES_GROUPS in chapter.tags]
    repeated = [c for c in chapters if c not in leading and c.takes_study()]
    closing = [chapter for chapter in chapters if chapter not in leading + repeated]
    shared = {each.name for some in (leading, closing) for each in arranged(some, study)[0]}

    parts = [_part(leading, data, options, study, shared)]
    first = len(parts[0].runs) + 1
    for group, folder in _folders(study.groups).items():
        chosen = {**options, "group": group}
        own = replication.load_study(data, **chosen)
        parts.append(_part(repeated, data, chosen, own, shared, first, group, folder))
    first += max(len(part.runs) for part in parts[1:])
    parts.append(_part(closing, data, options, study, shared, first))
    return [part for part in parts if part.runs or part.omissions]


def _part(
    chapters: list[Chapter],
    data: Data,
    options: Mapping[str, Any],
    study: Study,
    elsewhere: Iterable[str] = (),
    first: int = 1,
    group: str | None = None,
    folder: str = "",
) -> Part:
    kept, omissions = arranged(chapters, study)
    present = {*elsewhere, *(chapter.name for chapter in kept)}
    runs = [
        Run(
            chapter.name,
            tailor(chapter.notebook, study, present),
            {"data": data, "options": _plain(options)} if chapter.takes_study() else {},
            chapter.seconds,
            group,
            PurePosixPath(folder),
            number,
        )
        for number, chapter in enumerate(kept, first)
    ]
    return Part(group, runs, omissions)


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
