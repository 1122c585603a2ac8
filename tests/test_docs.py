"""The docs' examples run, and their links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from isocline.cli import main
from isocline.models import CATALOGUE

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("data/**/*.md"))]


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.MULTILINE | re.DOTALL)
    return [
        pytest.param(block, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, block in enumerate(pattern.findall(page.read_text(encoding="utf-8")))
    ]


@pytest.fixture
def scratch(tmp_path, monkeypatch, shared_fits):
    shutil.copytree(ROOT / "data" / "examples", tmp_path / "data" / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples_run(code, scratch, capsys):
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("script", [b for b in blocks("sh") if "isocline " in b.values[0]])
def test_commands_run(script, scratch, loaded_kernels):
    lines = [shlex.split(line, comments=True) for line in script.splitlines()]
    statuses = [main(words[1:]) for words in lines if words and words[0].endswith("isocline")]
    assert set(statuses) == {0}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_methods_page_lists_the_catalogue():
    text = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
    assert [model.name for model in CATALOGUE if f"| `{model.formula}` |" not in text] == []
