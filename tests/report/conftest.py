"""Toy chapters, and toy conditions, so that the machinery is tested apart from the science."""

import textwrap

import nbformat
import pytest
from nbformat import v4

from isocline.report import conditions

TABLE = """\
site,initial_ant,initial_bee,final_ant,final_bee
{site},10,5,14,8
{site},20,5,25,7
{site},10,15,12,19
{site},40,30,36,28
{site},30,10,33,12
{site},5,40,6,37
"""


class Toys:
    """Writes chapters. A cell is Markdown, or code if it starts with "%", or (cell, *tags)."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()

    @staticmethod
    def notebook(*cells, parameters="data = None\noptions = {}", tags=()):
        notebook = v4.new_notebook(metadata={"isocline": {"tags": list(tags)}})
        if parameters is not None:
            cells = (("%" + parameters, "parameters"), *cells)
        for cell in cells:
            source, *cell_tags = (cell,) if isinstance(cell, str) else cell
            make = v4.new_code_cell if source.startswith("%") else v4.new_markdown_cell
            text = textwrap.dedent(source.removeprefix("%")).strip()
            notebook.cells.append(make(text, metadata={"tags": cell_tags}))
        return notebook

    def add(self, name, *cells, **settings):
        path = self.folder / f"{name}.ipynb"
        nbformat.write(self.notebook(*cells, **settings), path)
        return path

    @staticmethod
    def why_not(tag, study):
        return {
            "silent": "",
            "trio": "This needs *three* species.",
            "series": "This needs censuses.",
            "groups": None if study is not None and study.by else "",
        }.get(tag)

    @staticmethod
    def table(path, sites=("north",)):
        header, rows = TABLE.split("\n", 1)
        path.write_text(header + "\n" + "".join(rows.format(site=s) for s in sites), "utf-8")
        return path


@pytest.fixture(scope="session")
def toys_in(loaded_kernels):
    return Toys


@pytest.fixture
def toys(tmp_path, monkeypatch, loaded_kernels):
    monkeypatch.setattr(conditions, "why_not", Toys.why_not)
    monkeypatch.chdir(tmp_path)
    Toys.table(tmp_path / "mine.csv")
    return Toys(tmp_path / "chapters")
