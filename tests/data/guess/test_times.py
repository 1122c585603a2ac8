"""Durations, calendars and clocks."""

import pytest

YEARS = "year,month,A\n2020,11,5\n2020,12,8\n2021,1,15\n2021,2,22\n"


def doubts(parse, header, *rows, **options):
    table = [f"initial_A,final_A,{header}", *(f"{i + 1},9,{row}" for i, row in enumerate(rows))]
    return [
        note.code for note in parse("\n".join(table), **options).notes if note.effect == "doubt"
    ]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("start_day,end_day", ["1,8", "2,16"]),
        ("Start,End", ["2024-01-01,2024-01-08", "2024-01-01,2024-01-15"]),
        ("harvest day", ["8", "15"]),
        ("Incubation time (h)", ["24", "48"]),
        ("growth period", ["24", "48"]),
    ],
)
def test_times_that_vary_are_a_doubt_until_dt_is_given(parse, header, rows):
    assert doubts(parse, header, *rows) == ["unequal-durations"]
    assert doubts(parse, header, *rows, dt=7) == doubts(parse, header, rows[0], rows[0]) == []


def test_dates_are_not_durations(refusal):
    assert "holds dates" in refusal("initial,final,ended\n1,2,2024-01-08\n", dt="ended")


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("month,A\n11,5\n12,8\n1,15\n2,22\n", {}, "line 4, column 'month': the time falls"),
        ("day,A\n350,5\n360,8\n5,15\n", {}, "falls from 360 to 5"),
        ("time,A\n17:00:00,5\n21:00:00,8\n01:00:00,15\n", {}, "falls from 21 to 1"),
        (YEARS, {}, "give it only together"),
        (YEARS, {"time": "month"}, "line 4: 'month' starts again where 'year' changes"),
        ("time,A\n0 h,5\n12 h,8\n1 d,15\n", {}, "'1 d' is not in the unit of '0 h'"),
        ("time,A\n09:00,5\n13:00,8\n", {}, "'09:00' is a time of day"),
    ],
)
def test_questions(refusal, content, options, expected):
    assert expected in refusal(content, **options)


def test_elapsed_months_beside_a_year(parse):
    series = parse("year,month,A\n2020,0,5\n2020,6,8\n2021,12,15\n", time="month")
    assert series.cultures[0].times.tolist() == [0, 6, 12]


@pytest.mark.parametrize("days", ["2 1 0", "10 12 2 4", "0 2 1"])
def test_rows_out_of_order_are_sorted_with_a_note(parse, days):
    series = parse("day,A\n" + "".join(f"{day},{int(day) + 1}\n" for day in days.split()))
    assert series.cultures[0].times.tolist() == sorted(map(int, days.split()))
    assert "out of order" in " ".join(series.notes)


def test_a_unit_may_be_singular_or_plural(parse):
    assert parse("time,A\n0 days,5\n1 day,8\n").cultures[0].times.tolist() == [0, 1]
