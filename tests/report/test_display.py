import io

import numpy as np
import pandas as pd
import pytest
from matplotlib import rc_context
from matplotlib.figure import Figure

from isocline.notebook import display
from isocline.notebook.tables import to_csv, to_html


def test_cells_are_text_unless_their_column_is_markdown():
    frame = pd.DataFrame({"<name>": ["<b>$x$</b>"], "form": ["*r* $a<b$"]})
    html = to_html(frame, 3, ["form"])
    assert "&lt;name&gt;" in html
    assert "&lt;b&gt;<span>&#36;</span>x<span>&#36;</span>&lt;/b&gt;" in html
    assert '<em>r</em> <span class="tex">$a&lt;b$</span>' in html
    with pytest.raises(KeyError, match="from"):
        to_html(frame, 3, ["from"])


def test_numbers_are_rounded_by_column_and_exact_ones_line_up():
    frame = pd.DataFrame({"a": [1.23456, np.nan], "b": [-1.23456, 2.5], "c": [1.5, 2.25]})
    html = to_html(frame, {"a": 5}, [])
    assert "<td>1.2346</td><td>−1.23</td><td>1.50</td>" in html
    assert "<td>–</td><td>2.5</td><td>2.25</td>" in html


def test_only_a_named_index_is_shown():
    frame = pd.DataFrame({("ours", "r"): [1], ("ours", "K"): [2]}, index=["ant"])
    assert "ant" not in to_html(frame, 3, []) + to_csv(frame)
    named = frame.rename_axis("species")
    assert '<th colspan="2" class="span" style="text-align:center">ours' in to_html(named, 3, [])
    assert to_csv(named) == "species,ours r,ours K\nant,1,2\n"


def test_csv_keeps_every_digit_and_defuses_formulas():
    frame = pd.DataFrame({"=name": ["=1+1", " @x", "-2+3", "-2.5"], "x": [-1 / 3, -1, 0, np.nan]})
    back = pd.read_csv(io.StringIO(to_csv(frame)), dtype=str)
    assert back["'=name"].tolist() == ["'=1+1", "' @x", "'-2+3", "-2.5"]
    np.testing.assert_array_equal(back["x"].map(float), frame["x"])


def test_a_csv_file_tells_excel_that_it_is_utf8(tmp_path, monkeypatch):
    monkeypatch.setenv(display.TABLES_VARIABLE, str(tmp_path))
    display.table(pd.DataFrame({"R²": [1], "Δ": [2]}), "fits", "A caption")
    assert (tmp_path / "fits.csv").read_bytes().startswith(b"\xef\xbb\xbf" + "R²,Δ".encode())


def test_files_are_written_only_for_the_runner(tmp_path, monkeypatch):
    def show_both():
        figure = Figure(figsize=(1, 1))
        figure.subplots()
        display.show(figure, "../Up", "A caption")
        display.table(pd.DataFrame({"a": [1]}), "../Up", "A caption")

    monkeypatch.chdir(tmp_path)
    show_both()
    assert not list(tmp_path.iterdir())
    monkeypatch.setenv(display.TABLES_VARIABLE, "out")
    monkeypatch.setenv(display.FIGURES_VARIABLE, "out")
    show_both()
    show_both()
    names = {f"{stem}.{kind}" for stem in ("up", "up-2") for kind in ("csv", "png", "pdf")}
    assert {file.name for file in (tmp_path / "out").iterdir()} == names
    assert (tmp_path / "out/up.pdf").read_bytes() == (tmp_path / "out/up-2.pdf").read_bytes()


@pytest.mark.parametrize("settings", [{}, {"figure.autolayout": True}])
def test_one_layout_gives_the_picture_that_matplotlib_would_save(tmp_path, monkeypatch, settings):
    def drawn():
        figure = Figure(figsize=(3, 2), layout="constrained")
        figure.colorbar(figure.subplots().imshow(np.eye(2)), label="worth")
        return figure

    monkeypatch.setenv(display.FIGURES_VARIABLE, str(tmp_path))
    with rc_context(settings):
        figure, expected = drawn(), io.BytesIO()
        before = figure.get_layout_engine(), figure.dpi
        display.show(figure, "map", "A caption")
        drawn().savefig(expected, dpi=160, bbox_inches="tight")
    assert (tmp_path / "map.png").read_bytes() == expected.getvalue()
    assert (figure.get_layout_engine(), figure.dpi) == before
