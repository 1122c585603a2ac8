"""Blocks, and the columns that describe cultures but have no role."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import isocline
from isocline.data import describe, describe_text
from isocline.data.options.catalogue import NESTED_OPTIONS, OPTIONS

WIDE = """tray,shelf,lab,initial_A,initial_B,final_A,final_B
1,top,x,2,0,9,0
1,low,x,2,4,7,8
2,top,x,4,2,,
2,,x,0,4,0,12
"""
LONG = """pot,tray,species,initial,final
1,a,A,2,9
1,a,B,4,8
1,b,A,2,7
1,b,B,4,6
"""
SERIES = "flask,tray,day,A\nf,a,0,2\nf,a,1,5\nf,b,0,3\nf,b,1,7\ng,b,0,3\ng,b,1,8\n"


def lists(labels):
    return {column: values.tolist() for column, values in labels.items()}


def test_wide_rows_keep_their_labels_when_others_are_left_out(parse):
    experiment = parse(WIDE, block="tray")
    assert lists(experiment.blocks) == {"tray": ["1", "1", "2"]}
    assert lists(experiment.unused) == {"shelf": ["top", "low", ""]}
    assert experiment.labels == ("line 2", "line 3", "line 5")
    assert list(parse(WIDE).unused) == ["tray", "shelf"]
    assert list(parse(WIDE, where="shelf!=low").unused) == ["tray"]


@pytest.mark.parametrize("culture", [None, "pot", "pot,tray"])
def test_a_name_used_again_in_another_block_is_another_culture(parse, culture):
    experiment = parse(LONG, block="tray", culture=culture)
    assert experiment.final.tolist() == [[9, 8], [7, 6]]
    assert lists(experiment.blocks) == {"tray": ["a", "b"]}


def test_focal_rows_are_not_joined_by_their_block(parse):
    table = "f,c,own,other,y,tray\nA,B,1,2,5,a\nB,A,2,1,6,a\nA,B,1,4,3,b\n"
    roles = {"focal": "f", "competitor": "c", "initial": "own,other", "final": "y"}
    assert lists(parse(table, block="tray", **roles).blocks) == {"tray": ["a", "a", "b"]}


def test_a_numbered_block_is_not_a_species(parse):
    series = parse("day,A,shelf\n0,2,1\n1,5,1\n0,3,2\n1,7,2\n", block="shelf")
    assert series.species == ("A",)
    assert lists(series.blocks) == {"shelf": ["1", "2"]}


def test_every_column_of_a_row_is_in_its_block(parse):
    table = "day,shelf,x,y\n0,a,2,3\n1,a,5,6\n0,b,3,4\n1,b,7,8\n"
    series = parse(table, block="shelf", columns={"one": {"A": "x"}, "two": {"A": "y"}})
    assert [each.counts[0, 0] for each in series.cultures] == [2, 3, 3, 4]
    assert lists(series.blocks) == {"shelf": ["a", "a", "b", "b"]}


@given(st.permutations(range(13)))
def test_labels_follow_their_cultures_in_any_order_of_rows(order):
    rows = [
        (f"f{n}", f"t{n % 2}", n / 2, day, day, 10 * n + day)
        for n in range(1, 5)
        for day in (0, 1, 2)
    ]
    rows.append(("once", "t9", 9.0, 0, 0, 5))
    table = pd.DataFrame(rows, columns=["flask", "tray", "dose", "reader", "day", "A"])
    series = isocline.read(table.iloc[order], block="tray", counts="A")
    numbers = [int(each.counts[0, 0] // 10) for each in series.cultures]
    assert lists(series.blocks) == {"tray": [f"t{n % 2}" for n in numbers]}
    assert lists(series.unused) == {
        "flask": [f"f{n}" for n in numbers],
        "dose": [f"{n / 2:g}" for n in numbers],
    }
    assert series.vectors().blocks["tray"].tolist() == [f"t{n % 2}" for n in numbers for _ in "12"]


@pytest.mark.parametrize(
    ("table", "block", "words"),
    [
        (WIDE, "trey", "no column 'trey' (option block). Did you mean 'tray'?"),
        (WIDE, "shelf", "line 5, column 'shelf': the empty cell puts this row in no block"),
        (WIDE, "lab", "needs at least 2 blocks"),
        (SERIES.replace("f,b,1", "f,,1"), "tray", "line 5, column 'tray'"),
        (SERIES.replace("g,b,1", "g,a,1"), "tray", "line 6 and line 7: the block in 'tray'"),
        (LONG.replace("1,b,A", "2,a,A").replace("1,b,B", "2,b,B"), "tray", "from 'a' to 'b'"),
    ],
)
def test_faulty_blocks_are_refused(refusal, table, block, words):
    assert words in refusal(table, block=block)


def test_check_reports_blocks(save):
    study = isocline.load_study(save(SERIES), block="tray")
    assert describe(study)["blocks"] == {"tray": {"a": 1, "b": 2}}
    assert "Blocks in tray: a (1 culture), b (2 cultures)" in describe_text(study)


def test_choices_of_method_reach_the_analysis():
    analysis = isocline.load_study(noise="growth", step="both", weights="fitted").analysis
    assert (analysis.noise, analysis.step, analysis.weights) == ("growth", "both", "fitted")


@pytest.mark.parametrize("function", [isocline.read, isocline.load_study])
def test_help_lists_every_option(function):
    for option in OPTIONS + NESTED_OPTIONS:
        assert f"\n{option.name} : " in function.__doc__
    assert "read_study" not in function.__doc__
