"""The target-neighbour design, in which a competitor is present but never counted."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

FOCAL = {"focal": "f", "competitor": "c", "initial": "own,other", "final": "out"}
ROWS = "\n0,2,9\n4,2,5\n"


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("initial_B,initial_A,final_A,final_B\n0,2,9,\n4,2,5,\n4,0,0,\n", {}),
        ("initial_B,initial_A,final_A" + ROWS, {}),
        ("initial_B,initial_A,final_A" + ROWS, {"species": "B,A"}),
        ("B,A,C" + ROWS, {"initial": "A,B", "final": "C"}),
        ("B,A,seeds of A" + ROWS, {"initial": "B,A", "final": "seeds of A"}),
        ("culture,species,initial,final\n1,B,0,\n1,A,2,9\n2,B,4,\n2,A,2,5\n", {}),
        ("f,c,own,other,out\nA,none,2,0,9\nA,B,2,4,5\n", FOCAL | {"species": "B,A"}),
    ],
)
def test_the_uncounted_species_comes_last(parse, content, options):
    response = parse(content, **options)
    assert response.species == ("A", "B")
    assert_array_equal(response.initial, [[2, 0], [2, 4]])
    assert_array_equal(response.final, [[9, np.nan], [5, np.nan]])
    assert "'B' was present but never counted" in " ".join(response.notes)


@pytest.mark.parametrize(("name", "options"), [("se_A", {}), ("se", {}), ("e", {"se": "e"})])
def test_only_the_counted_species_needs_errors(parse, name, options):
    response = parse(f"initial_B,initial_A,final_A,{name},n\n0,2,9,1,4\n4,2,5,2,4\n", **options)
    assert_array_equal(response.se, [[1, np.nan], [2, np.nan]])


@pytest.mark.parametrize("name", ["final_Bromsu", "fnal_Bromus", "Bromus after"])
def test_a_misspelt_final_column_is_not_an_uncounted_species(refusal, name):
    message = refusal(f"initial_Poa,initial_Bromus,final_Poa,{name}\n1,2,3,4\n")
    assert "cannot be paired" in message and name in message


def test_focal_rows_are_not_pooled_into_one_target(refusal):
    table = "focal,own,other,out\nA,1,2,3\nB,2,1,4\n"
    assert "--focal" in refusal(table, initial="own,other", final="out")


def test_a_guess_at_an_uncounted_competitor_is_owned_up_to(parse):
    response = parse("initial_A,initial_food,start_notes,final_A\n1,2,fine,3\n")
    assert response.species == ("A", "food")
    assert "If it is no competitor, list the species" in " ".join(response.notes)
    listed = parse("p,q,r\n1,2,3\n", initial="p,q", final="r")
    assert "Warning: 'r' was taken as the outcome of 'p'" in " ".join(listed.notes)
