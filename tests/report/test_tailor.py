import nbformat
import pytest

from isocline.errors import InputError
from isocline.report import build_report
from isocline.report.tailor import tailor

TRIO, SERIES = "This needs *three* species.", "This needs censuses."


def sources(toys, *cells, present=()):
    notebook = toys.notebook(*cells, parameters=None)
    return [cell.source for cell in tailor(notebook, None, present).cells]


def test_a_reason_is_given_once_in_each_section(toys):
    cells = ["## A", ("a", "trio"), ("%b", "trio"), "kept", ("c", "trio"), ("d", "series")]
    expected = ["## A", TRIO, "kept", SERIES, "## B", TRIO]
    assert sources(toys, *cells, "## B", ("e", "trio")) == expected


def test_silent_and_interactive_cells_leave_no_trace(toys):
    cells = [("a", "silent"), ("b", "trio", "silent"), ("%c", "interactive"), ("d", "unknown")]
    assert sources(toys, *cells) == ["d"]


def test_a_section_tag_lasts_until_a_heading_as_high(toys):
    gone = [("### B", "section:silent"), "b", "#### C", "%# not a heading"]
    cells = ["## A", *gone, "### D", ("## E", "section:trio"), "### F", "f", "## G"]
    assert sources(toys, *cells) == ["## A", "### D", TRIO, "## G"]


def test_a_plain_tag_on_a_heading_drops_only_its_cell(toys):
    assert sources(toys, ("## A", "silent"), "kept") == ["kept"]


def test_a_link_follows_its_chapter_to_a_new_number(toys):
    cell = "[one](../series/04_a.ipynb#X), [Chapter 2](02_b.ipynb)"
    expected = "[one](03_a.ipynb#X), A chapter that is left out here"
    assert sources(toys, cell, present={"03_a"}) == [expected]


def test_a_link_to_a_missing_chapter_becomes_text(toys):
    cell = "[one](01_a.ipynb#X) and [two](02_b.ipynb#Y)"
    assert sources(toys, cell, present={"01_a"}) == ["[one](01_a.ipynb#X) and two"]


def test_committed_outputs_and_metadata_are_not_carried_over(toys):
    notebook = toys.notebook("%1")
    notebook.metadata.title = notebook.cells[1].metadata.note = notebook.cells[1].id = "secret"
    notebook.cells[1].outputs = [nbformat.v4.new_output("stream", text="secret")]
    assert "secret" not in nbformat.writes(tailor(notebook, None, ()))


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        ("dta = None\noptions = {}", "does not know the parameter 'data'"),
        (None, "no code cell with the tag 'parameters'"),
        ("data = = 1", "not plain Python"),
    ],
)
def test_a_notebook_that_would_ignore_the_data_is_refused(toys, tmp_path, parameters, complaint):
    toys.add("01_a", "%1", parameters=parameters)
    with pytest.raises(InputError, match=complaint):
        build_report("mine.csv", "out", {}, notebooks=toys.folder)
    assert not (tmp_path / "out").exists()
