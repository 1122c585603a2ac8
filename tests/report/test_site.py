"""One toy report, built for real and read from every side."""

import hashlib
import json
import re
import sys

import nbformat
import pytest

from isocline.report import build_report, conditions

DATA = "my {data} $x.csv"
TITLE = "Ants <b>&</b> $bees$"
ANALYSIS = f"""%
    import sys, warnings
    import pandas as pd
    from matplotlib.figure import Figure
    from isocline.notebook.display import finding, methods, say, show, table

    assert sys.executable == {sys.executable!r}
    finding("Lesser news, as [below](#Some-results), of AICc and an isocline.")
    finding("Great news: $x^2$.", lead=True)
    finding("The answer.\\n\\nDoubts:\\n- AICc is unsure.", first=True)
    methods("We *did* this & that.", "@misc{{it}}")
    frame = pd.read_csv(data).assign(form="$y$")
    table(frame, "rows", "The $n$ rows; see [on](05_theory.ipynb).", markdown=["form"], lead=True)
    figure = Figure(figsize=(2, 1))
    figure.subplots()
    show(figure, "plot", "A *plot*.", 'Axes "alone"', lead=True)
    warnings.warn("careful")
"""


@pytest.fixture(scope="module")
def out(tmp_path_factory, toys_in):
    home = tmp_path_factory.mktemp("site")
    toys = toys_in(home / "chapters")
    toys.table(home / DATA)
    toys.add(
        "01_first",
        "# The first",
        "[Chapter 5](05_theory.ipynb#No-such-part), [gone](03_gone.ipynb), [docs](../docs/a.md).",
        "## Some results",
        ANALYSIS,
        ("Unspeakable", "trio"),
        ("%raise SystemError('Unspeakable')", "interactive"),
    )
    toys.add("05_theory", "# Theory", "[Back](01_first.ipynb#Some-results)", parameters="lag = 2")
    toys.add("03_gone", "# Gone", "Unspeakable", tags=["series"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(conditions, "why_not", toys.why_not)
        patch.chdir(home)
        index = build_report(DATA, "out", {"title": TITLE}, notebooks="chapters")
    return home / index.parent


def read(out, name):
    return (out / name).read_text(encoding="utf-8")


def test_the_summary_leads_with_lead_findings_and_links_to_each(out):
    index = read(out, "index.html")
    order = ["The answer", "Great news", "plot.png", "rows.csv", "Further", "Lesser news"]
    assert sorted(order, key=index.index) == order
    assert 'href="01_first.html#finding-2"' in index
    assert '<a href="01_first.html#some-results">below</a>' in index
    assert 'id="finding-2"' in read(out, "01_first.html")


def test_a_term_is_explained_once_and_before_it_is_used(out):
    index = read(out, "index.html")
    order = ["The answer", "AICc</strong>", "Doubts:", "Further", "isocline</strong>", "Lesser"]
    assert sorted(order, key=index.index) == order
    assert index.count("AICc</strong>") == 1
    assert "equilibrium" not in index


def test_the_methods_can_be_taken_to_a_manuscript(out):
    assert "We <em>did</em> this" in read(out, "index.html")
    assert read(out, "methods.txt") == "We did this & that.\n"
    assert read(out, "references.bib") == "@misc{it}"


def test_exhibits_are_numbered_typeset_and_downloadable(out):
    page = read(out, "01_first.html")
    assert re.search(r"Table 1\.1</a> The <math", page)
    assert re.search(r"<td[^>]*><math", page)
    assert page.count("Figure 1.1</a> A <em>plot</em>") == 1
    assert 'alt="Axes &#34;alone&#34;"' in page
    downloads = re.findall(r'href="([^"]*)" download', page)
    assert [name.rsplit(".")[-1] for name in downloads] == ["ipynb", "csv", "png", "pdf"]
    assert all((out / name).stat().st_size for name in downloads)


def test_links_lead_to_pages_or_nowhere(out):
    assert '<a href="05_theory.html">Chapter 2</a>, gone, docs.' in read(out, "01_first.html")
    assert '<a href="01_first.html#some-results">Back</a>' in read(out, "05_theory.html")


def test_what_was_left_out_is_explained_and_leaves_no_word(out):
    assert "This needs <em>three</em> species." in read(out, "01_first.html")
    assert "The chapter “Gone” is left out. This needs censuses." in read(out, "index.html")
    assert not [f for f in out.rglob("*.*") if f.is_file() and b"Unspeakable" in f.read_bytes()]


def test_chapters_are_numbered_without_gaps(out):
    assert re.findall(r'class="number">(\d+)<', read(out, "05_theory.html")) == ["1", "2"]
    assert '"kicker">Chapter 2<' in read(out, "05_theory.html")


def test_the_title_is_text(out):
    assert "<h1>Ants &lt;b&gt;&amp;&lt;/b&gt; $bees$</h1>" in read(out, "index.html")


def test_the_record_names_the_data_and_no_folder(out):
    record = json.loads(read(out, "provenance.json"))
    assert record["data"] == DATA
    assert record["sha256"] == hashlib.sha256((out.parent / DATA).read_bytes()).hexdigest()
    assert record["options"]["title"] == TITLE
    assert record["sha256"] in read(out, "index.html")
    executed = read(out, "notebooks/01_first.ipynb")
    nbformat.validate(nbformat.reads(executed, as_version=4))
    assert re.search(r'"\w+\.py:\d+: UserWarning: careful', executed)
    assert str(out.parent) not in executed + read(out, "index.html")
