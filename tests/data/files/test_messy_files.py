"""Files as people save them: the same numbers as the clean file, or a message."""

import csv
import io
import zipfile
from datetime import date

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from openpyxl import Workbook

from isocline.data import read
from isocline.data.files import limits, opening
from isocline.errors import InputError

CLEAN = "time,A,B\n0,1.5,20\n1,1200,NA\n2,30,0\n"
COUNTS = [[1.5, 20], [1200, float("nan")], [30, 0]]
SAME_AS_CLEAN = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "unmarked UTF-16": CLEAN.encode("utf-16-be"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "spaces": CLEAN.replace(",", "   "),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "German": "time;A;B\n0;1,5;20\n1;1.200;-\n2;30;0\n",
    "French": "time\tA\tB\n0\t1,5\t20\n1\t1\u202f200\t—\n2\t30\t0\n",
    "quoted thousands": CLEAN.replace("1200", '"1,200"'),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "titles": "Flies, run 3, June\nTemperature,25\n\n" + CLEAN,
    "units row": CLEAN.replace("B\n", "B\n(days),(per ml),(per ml)\n"),
    "units in names": CLEAN.replace("time,A,B", "TIME (d),A (per ml),B (per ml)"),
    "margins": "".join(f",{line},,\n,,,,,\n" for line in CLEAN.splitlines()),
    "footer": CLEAN + "Total,1231.5,20\nCounted under a microscope\n",
    "comment and repeated header": CLEAN.replace("\n2,", "\n# new slide\ntime,A,B\n2,"),
    "row numbers": ",time,A,B\n1,0,1.5,20\n2,1,1200,NA\n3,2,30,0\n",
    "write.table": '"time" "A" "B"\n"1" 0 1.5 20\n"2" 1 1200 NA\n"3" 2 30 0\n',
    "short row": CLEAN.replace(",NA", ""),
    "unsorted": "time,A,B\n2,30,0\n0,1.5,20\n1,1.2e3,n/a\n",
    "worded times": "time,A,B\nday 0,1.5,20\nday 1,1200,\nday 2,30,0\n",
    "elapsed hours": "time,A,B\n0:00:00,1.5,20\n1:00:00,1200,\n2:00:00,30,0\n",
}


@pytest.mark.parametrize("content", SAME_AS_CLEAN.values(), ids=SAME_AS_CLEAN)
def test_same_as_the_clean_file(parse, content):
    series = parse(content)
    assert series.species == ("A", "B")
    assert_array_equal(series.cultures[0].times, [0, 1, 2])
    assert_array_equal(series.cultures[0].counts, COUNTS)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("time;A\n0;856\n1;1.234\n", ["table.csv, line 3", "'A'", "'1.234'", "--decimal"]),
        ("time;A\n0;1,5\n1;2,5\n2;3.5\n", ["line 4", "'3.5'", "one decimal mark"]),
        ("time,A,B\n0,1,2\n1,1,200,3\n2,4,5\n", ["line 3 has 4 cells"]),
        ("time,A,B\n0,1,2\n1,1,200,\n2,4,5\n", ["line 3 has 4 cells"]),
        ("time,A,B\n0,1,2\n1,3,4O\n", ["line 3", "'B'", "'4O'"]),
        ("time,A,B\n0,1,2\n1,3,-9\n", ["line 3", "negative"]),
        ("time,A,B\n0,1,2\n1,3,1e999\n", ["line 3", "not a number"]),
        ('time,A,note\n0,1,x\n1,2,"big\n2,3,x\n', ["line 3", "quotation mark"]),
        ("time,A,A,B\n0,1,2,7\n1,3,4,9\n", ["more than one column named 'A'"]),
        ("0,1,2\n1,3,4\n", ["no row of column names"]),
        ("date,A\n01/02/2024,1\n01/03/2024,2\n", ["line 2", "--date-order dmy"]),
        ("date,A\n2024-02-01,1\n2024-02-30,2\n", ["line 3", "not a date"]),
        ("time;A;B\n0;800;1.5\n1;1.200;2.5\n", ["line 3", "--decimal"]),
        ("time,éééé\n0,1\n".encode() + b"1,2\xff\n", ["line 3", "not utf-8"]),
        ("", ["no data"]),
        ("time,A\n", ["no data"]),
        (b"\xd0\xcf\x11\xe0abc", [".xls"]),
        (b"PK\x03\x04abc", ["not a readable .xlsx"]),
        (bytes(range(256)), ["not a text table"]),
    ],
)
def test_message_names_the_cause(refusal, content, expected):
    message = refusal(content)
    assert [part for part in expected if part not in message] == [], message


@pytest.mark.parametrize(("decimal", "value"), [("point", 1.234), ("comma", 1234)])
def test_option_settles_the_decimal_mark(parse, decimal, value):
    assert parse("time;A\n0;856\n1;1.234\n", decimal=decimal).cultures[0].counts[1, 0] == value


@pytest.mark.parametrize(
    ("first", "second", "order", "days"),
    [
        ("01/02/2024", "01/03/2024", "dmy", 29),
        ("01/02/2024", "01/03/2024", "mdy", 1),
        ("2/1/24", "2/13/24", None, 12),
        ("01.02.2024", "01.03.2024", None, 29),
        ("1 Feb 2024", "03-Feb-24", None, 2),
        ("20240131", "20240201", None, 1),
        ("2024-02-01 06:00", "2024-02-02T18:00:00", None, 1.5),
    ],
)
def test_dates_become_days(parse, first, second, order, days):
    series = parse(f"date,A\n{first},1\n{second},2\n", date_order=order)
    assert (series.cultures[0].times.tolist(), series.units.time) == ([0, days], "day")


def test_code_page_is_noted_and_can_be_given(parse):
    guessed = parse("time,mélano\n0,1\n1,2\n".encode("cp1252"))
    assert guessed.species == ("mélano",)
    assert "--encoding" in guessed.notes[0]
    assert parse("time,Дафния\n0,1\n1,2\n".encode("cp1251")).species == ("Дафния",)
    assert parse("time,ψ\n0,1\n1,2\n".encode("cp1253"), encoding="cp1253").species == ("ψ",)


def test_faults_in_rows_left_out_do_not_matter(parse):
    series = parse("time,A,ok\n0,1,y\n1,lost,n\n2,3,y\n", where="ok=y")
    assert series.cultures[0].counts.ravel().tolist() == [1, 3]


def book(**sheets):
    result = Workbook()
    result.remove(result.active)
    for title, rows in sheets.items():
        sheet = result.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    result.save(content)
    return content.getvalue()


def test_workbook(parse, refusal):
    rows = [["Title"], [], ["date", "A"], [date(2024, 2, 1), 1.234], [date(2024, 2, 3), "7"]]
    culture = parse(book(about=[["Read me"]], counts=rows)).cultures[0]
    assert (culture.times.tolist(), culture.counts.ravel().tolist()) == ([0, 2], [1.234, 7])
    assert "--sheet" in refusal(book(one=rows, two=rows))
    assert parse(book(one=rows, two=rows), sheet="TWO").notes[0] == "The sheet 'two' was read."


def test_uncalculated_formula_is_not_a_missed_count(refusal):
    assert "formula" in refusal(book(s=[["time", "A"], [0, 1], [1, "=B2*2"], [2, 4]]))


def test_limits(refusal, monkeypatch):
    assert "500,000 rows" in refusal("time,A\n" + "1,2\n" * (limits.MAX_ROWS + 1))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2_000_000)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1_000_000)
    assert "1 MB when unpacked" in refusal(packed.getvalue())
    monkeypatch.setattr(opening, "MAX_FILE_BYTES", 1_000_000)
    assert "the limit is 1 MB" in refusal("x" * 1_000_001)


def test_dataframe_with_times_as_its_index():
    frame = pd.read_csv(io.StringIO(CLEAN), index_col="time").convert_dtypes()
    assert_array_equal(read(frame).cultures[0].counts, COUNTS)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    counts=st.lists(st.tuples(*[st.integers(1, 10**9)] * 2), min_size=2, max_size=3, unique=True),
    name=st.sampled_from(["mélano", "a|b", "<i>$x_1$", 'the "wild" type', "=A1", "a;b", "a, b"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    delimiter=st.sampled_from(",;\t"),
    marks=st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_round_trip(tmp_path_factory, counts, name, encoding, delimiter, marks):
    values = [[count / 100 for count in row] for row in counts]
    local = str.maketrans(",.", marks)
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(
        [["time", name, "B"]]
        + [[time, *(f"{x:,.2f}".translate(local) for x in row)] for time, row in enumerate(values)]
    )
    path = tmp_path_factory.getbasetemp() / "round trip.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    series = read(path)
    assert (series.species, series.cultures[0].counts.tolist()) == ((name, "B"), values)


CELLS = st.sampled_from(["0", "1", "2", "3", "2.5", "1,234", "", "NA", "A", "B", '"', "3 ± 1"])
HEADERS = [
    "time,A,B,culture",
    "date,species,count,set",
    "culture,species,initial,final",
    "initial_A,initial_B,final_A,final_B",
    "initial,final,se,n",
]


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.sampled_from(HEADERS), st.lists(st.lists(CELLS, min_size=3, max_size=4), max_size=5))
def test_any_table_is_read_or_refused_cleanly(tmp_path_factory, header, rows):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes("\n".join([header, *map(";".join, rows)]).replace(",", ";", 3).encode())
    try:
        experiment = read(path)
    except InputError:
        return
    assert len(experiment) > 0
