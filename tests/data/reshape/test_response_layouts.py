import numpy as np
import pytest
from numpy.testing import assert_array_equal

from isocline.data import read

NAN = np.nan
FOCAL = {"focal": "f", "competitor": "c", "initial": "own,other", "final": "out"}
FOCAL_ROWS = "vial,f,c,own,other,out\n1,A,B,10,20,15\n1,B,A,20,10,0\n2,A,NA,5,NA,9\n"
WIDE = "initial_A,initial_B,final_A,final_B\n10,20,15,0\n"
ERRORS = "initial_A,final_A,se_A,n\n10,15,2,4\n20,25,{},4\n"


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (WIDE + "5,0,9,0\n", {}),
        (WIDE + "5,,9,\n", {}),
        (WIDE + "5,NA,9,-\n7,7,NA,NA\n", {}),
        ("A start,B start,b end,a end\n10,20,0,15\n5,0,0,9\n", {}),
        ("Initial,,Final,\nA,B,A,B\n10,20,15,0\n5,0,9,0\n", {}),
        ("p,q,r,s\n10,20,15,0\n5,0,9,0\n", {"initial": "p,q", "final": "R,s", "names": "A,B"}),
        ("culture,species,initial,final\n1,A,10,15\n1,B,20,0\n2,a,5,9\n", {}),
        ("Vial,Taxon,Initial density,Final density\n1,A,10,15\n2,A,5,9\n1,B,20,0\n2,B,0,0\n", {}),
        (FOCAL_ROWS, FOCAL | {"culture": "vial"}),
    ],
)
def test_layouts_agree(parse, content, options):
    response = parse(content, **options)
    assert response.species == ("A", "B")
    assert_array_equal(response.initial, [[10, 20], [5, 0]])
    assert_array_equal(response.final, [[15, 0], [9, NAN]])
    assert_array_equal(response.dt, [1, 1])


def test_focal_rows_stay_apart_without_a_culture(parse):
    response = parse(FOCAL_ROWS, **FOCAL)
    assert_array_equal(response.initial, [[10, 20], [10, 20], [5, 0]])
    assert_array_equal(response.final, [[15, NAN], [NAN, 0], [9, NAN]])


def test_species_are_chosen_and_ordered(parse):
    table = FOCAL_ROWS + "3,A,C,1,2,3\n"
    assert parse(table, **FOCAL).species == ("A", "B", "C")
    pair = parse(table, **FOCAL, species="b,a")
    assert pair.species == ("B", "A")
    assert_array_equal(pair.initial, [[20, 10], [20, 10], [0, 5]])
    assert "Left out 1 culture holding a species other than 'B', 'A'." in pair.notes


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (ERRORS.format(3), {}),
        ("initial_A,final_A,n\n10,15 ± 2,4\n20,25+/-3,4\n", {}),
        ("initial_A,final_A,sd_A,n\n10,15,4,4\n20,25,6,4\n", {}),
        ("initial,final,final_se,replicates\n10,15,2,4\n20,25,3,4\n", {}),
        ("initial_A,final_A,e\n10,15,2\n20,25,3\n", {"se": "e", "n": 4}),
    ],
)
def test_means_with_errors(parse, content, options):
    response = parse(content, **options)
    assert_array_equal(np.c_[response.final, response.se, response.n], [[15, 2, 4], [25, 3, 4]])


def test_a_response_can_be_read_from_its_own_frame(parse):
    first = parse(WIDE.replace("15,0", "15 ± 1,3 ± 2") + "5,0,9 ± 3,\n", n=5, dt=7)
    assert read(first.to_frame()).to_frame().equals(first.to_frame())


def test_intervals_and_units(parse):
    table = "initial,final,days\n1,2,7\n2,3,14\n"
    assert "--dt days" in " ".join(parse(table).notes)
    response = parse(table, dt="days", final_unit="g")
    assert (response.dt.tolist(), response.units.time) == ([7, 14], "day")
    assert response.units.differ


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (ERRORS.format(0), {}, "line 3, column 'se_A': '0' gives a standard error of zero"),
        (ERRORS.format(""), {}, "gives no standard error"),
        (WIDE + "5,0,9,4\n", {}, "says that the species was absent"),
        (WIDE.replace("final_B", "final_C"), {}, "cannot be paired"),
        (WIDE, {"initial": "initial_A,initial_B", "final": "final_B,final_A"}, "different orders"),
        (WIDE, {"species": "A,C"}, "no species 'C'"),
        (WIDE, {"names": "A"}, "2 different names"),
        (WIDE, {"time": "x", "dt": 2}, "one kind only"),
        ("species,initial,final\nA,1,2\nB,1,2\n", {}, "which rows grew together"),
        ("vial,fly,initial,final\n1,A,1,2\n1,B,1,2\n2,A,3,4\n", {}, "--species-column fly"),
        ("culture,species,initial,final\n1,A,1,2\n,B,1,2\n", {}, "line 3, column 'culture'"),
        ("rep,species,initial,final\n1,A,1,2\n1,B,1,2\n1,A,2,3\n", {}, "'A' is there twice"),
        ("culture,species,initial,final\nalone,A,1,2\nalone,B,1,2\n", {}, "--alone culture=alone"),
        (FOCAL_ROWS + "3,A,B,1,NA,2\n", FOCAL, "no density for the competitor"),
        (FOCAL_ROWS + "3,A,A,1,4,2\n", FOCAL, "the focal species itself"),
        (FOCAL_ROWS.replace("20,10", "20,11"), FOCAL | {"culture": "vial"}, "disagree"),
        ("aseeds,bseeds,awt,bwt\n1,2,3,4\n", {}, "--initial aseeds,bseeds --final awt,bwt"),
    ],
)
def test_refusals(refusal, content, options, expected):
    assert expected in refusal(content, **options)


def test_zero_error_is_harmless_without_weights(parse):
    assert parse(ERRORS.format(0), weights="none").final.ravel().tolist() == [15, 25]


def test_replacement_series_is_flagged(parse):
    table = WIDE + "20,10,5,5\n25,5,6,7\n"
    assert "never vary independently" in " ".join(parse(table).notes)
    assert "never vary" not in " ".join(parse(table + "5,5,9,9\n").notes)


def test_a_mean_among_the_replicates_is_not_one_of_them(parse):
    response = parse("pot,initial,final\na,1,2\nb,1,4\nMean,1,3\nc,2,5\n")
    assert response.final.ravel().tolist() == [2, 4, 5]


def test_an_option_for_a_series_is_named_as_such(refusal):
    assert "--removal is for a series" in refusal(WIDE, removal=0.1)


def test_a_statistic_in_brackets_is_not_a_unit(parse):
    assert "--final-unit" not in " ".join(parse("Initial A,Final A (mean)\n1,2\n").notes)
    assert "--final-unit g." in " ".join(parse("Initial A,Final A (mean g)\n1,2\n").notes)
