"""What spreadsheets and the programs that write them do to a table. All data are simulated."""

import io
from datetime import datetime

import pandas as pd
import pytest
from openpyxl import Workbook

import isocline
from isocline.cli import main
from isocline.data import read
from isocline.data.files import limits
from isocline.errors import InputError
from isocline.notebook.tables import to_csv


def workbook(*sheets, times="General"):
    book, content = Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        for cell in sheet["A"]:
            cell.number_format = times
    book.save(content)
    return content.getvalue()


def timed(hours, times):
    return workbook([["time", "A"], *([each / 24, 1 + each] for each in hours)], times=times)


def test_formulas_stored_as_text_without_a_result(formats):
    with pytest.raises(InputError, match="row 2, column 'B': '=B2/2' is a formula that was never"):
        read(formats / "openxlsx-formula.xlsx")


def test_the_old_format_warns_of_formulas_without_a_result(formats):
    notes = read(formats / "xlwt.xls", sheet="a").notes
    (note,) = (each for each in notes if each.code == "empty-formulas")
    assert "4 cells" in note and "C2" in note


def test_hours_past_a_day(formats):
    assert read(formats / "hours-past-a-day.xlsx").cultures[0].times.tolist() == [*range(0, 85, 12)]
    assert read(formats / "xlwt.xls", sheet="past").cultures[0].times.tolist() == [0, 12, 36]


@pytest.mark.parametrize(
    ("hours", "times"),
    [
        ([0, 0.25, 9], "h:mm"),
        ([9, 24, 1500], "hh:mm"),
        ([9, 10, 11], "h:mm:ss"),
        ([9, 10, 11], "[h]:mm"),
        ([9, 1440, 1464], "[$-F400]h:mm:ss"),
    ],
)
def test_elapsed_times(parse, hours, times):
    assert parse(timed(hours, times)).cultures[0].times.tolist() == hours


def test_times_of_day_are_refused_as_in_a_csv_file(formats, refusal):
    for said in (
        refusal("time,A\n09:00,5\n10:00,8\n"),
        refusal((formats / "times-of-day.xlsx").read_bytes()),
        refusal((formats / "xlwt.xls").read_bytes(), sheet="clock"),
        refusal(timed([9, 13], "h:mm:ss AM/PM")),
    ):
        assert "'09:00' is a time of day" in said


def test_a_date_that_shows_only_its_time_is_a_date(parse):
    rows = [["time", "A"], [datetime(2024, 3, 1, 9), 1], [datetime(2024, 3, 3, 21), 2]]
    assert parse(workbook(rows, times="hh:mm")).cultures[0].times.tolist() == [0, 2.5]


@pytest.mark.parametrize("name", ["+N", "-N", "@N", "=N", "'N'", "'+N'"])
def test_text_that_was_guarded_reads_back_as_it_was(parse, name):
    wide = pd.DataFrame({"day": [0, 1], name: [1, 2]})
    long = pd.DataFrame({"day": [0, 1], "species": name, "count": [1, 2]})
    assert parse(to_csv(wide)).species == parse(to_csv(long)).species == (name,)


def test_a_plan_for_signed_levels_reads_back(formats, tmp_path):
    options = ["--covariate", "nitrogen", "--cultures", "12", "--model", "beverton-holt"]
    options += ["--resamples", "100", "--out", str(tmp_path)]
    assert main(["design", str(formats / "signed-levels.csv"), *options]) == 0
    assert set(isocline.read(tmp_path / "study.toml").covariates["nitrogen"].values) == {"+N", "-N"}


@pytest.mark.parametrize("name", ["forty-sheets.ods", "three-million-rows.rds", "sequence.rds"])
def test_small_files_that_unfold_past_the_limits(formats, name):
    with pytest.raises(InputError, match=f"{name} is too large"):
        read(formats / name)


def test_the_limits_hold_for_the_whole_file(formats, refusal, parse, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 20)
    two = workbook(*[[["day", "A", "B"], [0, 1, 2], [1, 2, 3], [2, 4, 5]]] * 2)
    assert "20 cells" in refusal(two)
    assert len(parse(two, sheet="Sheet1").cultures[0].times) == 3
    assert "20 cells" in refusal((formats / "xlwt.xls").read_bytes(), sheet="past")
    with pytest.raises(InputError, match="20 cells"):
        read(formats / "repeated-frame.rds", sheet="run")
