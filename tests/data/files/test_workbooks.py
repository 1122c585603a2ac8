"""Workbooks in each format, and R's data files."""

import gzip
import io
import re
import zipfile
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import rdata
from openpyxl import Workbook

from isocline.data import read
from isocline.errors import InputError

ODS = """<office:document-content xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0"
 xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0"
 xmlns:text="urn:oasis:names:tc:opendocument:xmlns:text:1.0"
 xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0">
<office:body><office:spreadsheet><table:table table:name="counts">{}</table:table>
</office:spreadsheet></office:body></office:document-content>"""


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def xlsx(edit=lambda xml: xml, calculated=True, **sheets):
    """`edit` rewrites the XML of each sheet."""
    book, content = Workbook(), io.BytesIO()
    book.remove(book.active)
    book.calculation.fullCalcOnLoad = not calculated
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    with zipfile.ZipFile(content) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    return zipped({name: edit(xml) if "sheets/" in name else xml for name, xml in members.items()})


def cell(value, more=""):
    kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
    shown = f"<text:p>{value}</text:p>"
    return f'<table:table-cell office:value-type="{kind}" {more}>{shown}</table:table-cell>'


def row(*cells, more=""):
    cells = [each if str(each).startswith("<") else cell(each) for each in cells]
    return f"<table:table-row {more}>{''.join(cells)}</table:table-row>"


def ods(*rows):
    manifest = '<manifest xmlns="urn:oasis:names:tc:opendocument:xmlns:manifest:1.0"/>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": manifest,
            "content.xml": ODS.format("".join(rows)),
        }
    )


def counts(series):
    return {each.name: each.counts[:, 0].tolist() for each in series.cultures}


@pytest.mark.parametrize("name", ["placeholder.xlsx", "if_blank.xlsx"])
def test_uncalculated_formulas_are_refused(cases, name):
    with pytest.raises(InputError, match=r"column 'final_clover'.*never calculated"):
        read(cases / name)


def test_a_whole_column_of_formulas_is_not_passed_over(refusal):
    assert "never calculated" in refusal(xlsx(s=[["day", "A", "B"], [0, 1, "=B2"], [1, 2, "=B3"]]))


def test_calculated_zeros_and_blanks_stand(parse):
    def results(xml):
        xml = re.sub(r"<f>1-1</f><v ?/>", "<f>1-1</f><v>0</v>", xml)
        return xml.replace('<c r="B4">', '<c r="B4" t="str">')

    rows = [["day", "A"], [0, 5], [1, "=1-1"], [2, '=""'], [3, 2]]
    assert counts(parse(xlsx(results, s=rows))) == {"culture": [5, 0, 2]}


def test_an_error_is_not_a_missed_count(cases, refusal):
    assert "'#DIV/0!'" in refusal(xlsx(s=[["day", "A"], [0, 5], [1, "#DIV/0!"], [2, 4]]))
    assert "'#DIV/0!'" in refusal((cases / "old_format.xls").read_bytes(), sheet="error")
    error = cell("#DIV/0!", 'office:string-value="" calcext:value-type="error"')
    assert "'#DIV/0!'" in refusal(ods(row("day", "A"), row(0, 5), row(1, error), row(2, 4)))
    formula = '<table:table-cell table:formula="of:=[.B2]*2"/>'
    assert "never calculated" in refusal(
        ods(row("day", "A"), row(0, 5), row(1, formula), row(2, 4))
    )


@pytest.mark.parametrize(
    ("name", "place"), [("hidden_row.xlsx", "row 74"), ("hidden_col.xlsx", "'old'")]
)
def test_hidden_cells_are_noted(cases, name, place):
    note = read(cases / name).notes[0]
    assert note.startswith("Warning: 1 hidden") and place in note


def test_the_old_format(cases):
    series = read(cases / "old_format.xls", sheet="counts")
    assert counts(series) == {"a": [2, 5.5], "b": [3, 7]}
    assert series.cultures[0].times.tolist() == [0, 2]
    assert "(row 3)" in series.notes[1] and "('old')" in series.notes[2]


def test_open_document(parse):
    covered, merged = "<table:covered-table-cell/>", 'table:number-rows-spanned="2"'
    padding = '<table:table-cell table:number-columns-repeated="16000"/>'
    series = parse(
        ods(
            row("flask", "day", "A", padding),
            row(cell("a", merged), 0, 2),
            row(covered, 1, 5.5, more='table:visibility="collapse"'),
            row(cell("b", merged), 0, 3),
            row(covered, cell(1, 'table:number-columns-repeated="2"')),
            row(padding, more='table:number-rows-repeated="1048000"'),
        )
    )
    assert counts(series) == {"a": [2, 5.5], "b": [3, 1]}
    assert "(row 3)" in series.notes[0]


def test_elapsed_times_pass_a_day(cases, parse):
    hours = (0, 12, 36)
    elapsed = '<table:table-cell office:value-type="time" office:time-value="PT{:02}H00M00S"/>'
    for series in (
        parse(xlsx(s=[["time", "A"], *([timedelta(hours=each), 1 + each] for each in hours)])),
        parse(ods(row("time", "A"), *(row(elapsed.format(each), 1 + each) for each in hours))),
        read(cases / "old_format.xls", sheet="elapsed"),
    ):
        assert series.cultures[0].times.tolist() == [0, 12, 36]


def test_only_values_count_toward_the_limits(cases, refusal):
    assert len(read(cases / "styled.xlsx").cultures[0].times) == 398
    rows = [["day", "A"], [0, 1], [1, 2]]
    far = xlsx(lambda xml: re.sub(r'r="([AB]?)3"', r'r="\g<1>20000000"', xml), s=rows)
    assert "too large" in refusal(far)
    repeated = row(1, 2, more='table:number-rows-repeated="20000000"')
    assert "too large" in refusal(ods(row("day", "A"), repeated))


def test_sheets_as_cultures(save, follow, refusal):
    sheets = {"about": [["Read me"]], "x": [["day", "A"], [0, 1], [1, 2]]}
    (study,) = follow(save(xlsx(**sheets, y=[["A", "day"], [3, 0], [5, 1]])))
    assert counts(study.experiment) == {"x": [1, 2], "y": [3, 5]}
    faulty = xlsx(**sheets, y=[["A", "day"], [3, 0], ["5x", 1]])
    assert "row 3 of 'y', column 'A'" in refusal(faulty, sheet="all")


def test_a_sheet_per_species_with_a_column_per_well(save, follow):
    def wells(size):
        rows = ([day, *(size * (10 + 5 * day) + well for well in range(4))] for day in range(5))
        return [[None, *"ABCD"], *rows]

    series = follow(save(xlsx(ruby=wells(10), jade=wells(30))))[0].experiment
    assert series.species == ("ruby", "jade")
    assert [each.present.sum() for each in series.cultures] == [1] * 8


def test_r_data_frames(tmp_path):
    table = pd.DataFrame({"day": [0, 1, 2], "A": [2.0, np.nan, 7.5]})
    table["flask"] = pd.Categorical(["a"] * 3)
    rdata.write_rds(tmp_path / "one.rds", table)
    rdata.write_rda(tmp_path / "two.rda", {"first": table[:2], "second": table})
    assert counts(read(tmp_path / "one.rds")) == {"a": [2, 7.5]}
    assert counts(read(tmp_path / "two.rda", sheet="second")) == {"a": [2, 7.5]}
    with pytest.raises(InputError, match="'first', 'second' with --sheet"):
        read(tmp_path / "two.rda")


def test_r_dates(save):
    def text(word):
        return f"262153 {len(word)} {word}"

    def attribute(name, value):
        return f"1026 1 {text(name)} {value}"

    # As saveRDS(ascii = TRUE) lays out data.frame(date = as.Date(c(19783, 19786)), A = c(2, 5)).
    stream = [
        "A 2 262914 131840 787 2",
        "782 2 19783 19786", attribute("class", f"16 1 {text('Date')}"), "254",
        "14 2 2 5",
        attribute("names", f"16 2 {text('date')} {text('A')}"),
        attribute("class", f"16 1 {text('data.frame')}"),
        attribute("row.names", "13 2 NA -2"), "254",
    ]  # fmt: skip
    content = "\n".join(" ".join(stream).split()) + "\n"
    series = read(save(gzip.compress(content.encode()), "dated.rds"))
    assert series.cultures[0].times.tolist() == [0, 3]
    assert "days since 2024-03-01" in " ".join(series.notes)
