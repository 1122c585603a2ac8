import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import isocline
from isocline import InputError, read
from isocline.cli import main
from isocline.report import new_project

LONG = pd.DataFrame(
    {
        "focal": ["a", "a", "a", "b"],
        "neighbour": [None, "a", "weed", "a"],
        "n_neighbours": [0, 2, 3, 4],
        "seeds": [50, 20, 0, 7],
    }
)
WIDE = pd.DataFrame({"focal": list("aab"), "seeds": [9, 4, 7], "a": [0, 2, 1], "b": [1, 0, 0]})

individuals = st.tuples(
    *map(st.sampled_from, ["ab", "abc"]), st.integers(0, 9), st.integers(0, 999)
)


@given(st.lists(individuals, min_size=1, max_size=5))
def test_the_two_layouts_read_alike(rows):
    rows = [("a", "b", 1, 1000), ("b", "c", 1, 1001), *rows]
    long = pd.DataFrame(rows, columns=["focal", "neighbour", "n_neighbours", "seeds"])
    counts = {name: long.n_neighbours * (long.neighbour == name) for name in "abc"}
    wide = long[["focal", "seeds"]].assign(**counts)
    for data in (read(long, fitness="seeds"), read(wide, neighbours="a,b,c")):
        assert data.to_frame().values.tolist() == wide.values.tolist()


def test_no_neighbours_zeros_and_a_species_that_is_never_focal():
    data = read(LONG)
    assert (data.species, data.measured) == (("a", "b", "weed"), ("a", "b"))
    assert data.neighbours.tolist() == [[0, 0, 0], [2, 0, 0], [0, 0, 3], [4, 0, 0]]
    assert data.fitness.tolist() == [50, 20, 0, 7]


def test_one_focal_species_needs_no_column():
    data = read(WIDE.drop(columns="focal"), fitness="seeds", neighbours="a,b", names="b")
    assert data.measured == ("b",) and data.to_frame()["a"].tolist() == [0, 2, 1]


def test_totals_that_are_per_individual_raise_the_question_and_its_answer_works(case):
    with pytest.raises(
        InputError, match=r"(?s)are per individual.*isocline check .*--per-individual"
    ):
        read(case("per_plant_as_totals.csv"))
    roles = {"focal": "target", "competitor": "neighbour", "initial": "own,other"}
    data = read(
        case("per_plant_as_totals.csv"), **roles, final="seeds_per_plant", per_individual=True
    )
    assert data.to_frame().equals(read(case("per_plant.csv")).to_frame())


def test_a_culture_with_two_outcomes_per_individual_gives_two_individuals():
    table = pd.DataFrame({"initial_a": [3], "initial_b": [2], "final_a": [10], "final_b": [7]})
    rows = read(table, per_individual=True).to_frame().values.tolist()
    assert rows == [["a", 10, 2, 2], ["b", 7, 3, 1]]


SPLIT = pd.DataFrame(
    [("a", other, 2, seeds) for seeds in range(10, 20) for other in "abc"], columns=LONG.columns
)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (WIDE.assign(weed=[0, 3, 1]), {}, "'weed' count neighbours"),
        (WIDE.assign(a=[1, 3, 1], b=[1, 0, 1]), {}, "counted among them"),
        (WIDE.assign(a=[0, None, 1]), {}, "column 'a'.*Write 0"),
        (WIDE.assign(seeds=[1, -4, 2]), {}, "negative"),
        (LONG.assign(n_neighbours=1), {}, "names no species"),
        (LONG.drop(columns="neighbour"), {"neighbours": "n_neighbours"}, "of which species"),
        (SPLIT, {}, "several rows"),
        (WIDE, {"fitness": "seeds", "time": "a"}, "one kind only"),
        (WIDE, {"germination": 0.5}, "both --germination and --seed-survival"),
        (WIDE, {"germination": "a=50,b=20"}, "shares from 0 to 1"),
        (WIDE, {"germination": "a=0.5", "seed_survival": 0}, "no value for 'b'"),
        (WIDE, {"germination": "a=0.5,c=1", "seed_survival": 0}, "no species 'c'"),
        (WIDE, {"germination": 0, "seed_survival": 0}, "above 0"),
    ],
)
def test_what_could_be_misread_stops(table, options, message):
    with pytest.raises(InputError, match=message):
        read(table, **options)


def test_a_weight_has_no_long_run_outcome(meadow):
    table = meadow([[0.3, 0.1], [0.1, 0.3]]).rename(columns={"seeds": "biomass"})
    fit = isocline.fit("beverton-holt", read(table))
    assert fit.outcome is None and fit.pairs(0).empty
    assert np.isfinite(fit.parameters["estimate"]).all()


def test_a_table_of_the_seed_bank_travels_with_a_new_project(tmp_path):
    WIDE.to_csv(tmp_path / "plants.csv", index=False)
    (tmp_path / "bank.csv").write_text("species,g,s\nb,0.9,0.1\nA,0.2,0.3\nother,1,0\n")
    (tmp_path / "study.toml").write_text('data = "plants.csv"\nseed_bank = "bank.csv"\n')
    study = new_project(tmp_path / "new", tmp_path / "study.toml")
    (tmp_path / "bank.csv").unlink()
    bank = read(study).seed_bank
    assert (bank.germination, bank.survival) == ({"a": 0.2, "b": 0.9}, {"a": 0.3, "b": 0.1})
    assert [path.stem[3:] for path in study.parent.glob("*.ipynb")] == ["neighbours_and_pairs"]


def test_check_draws_the_individuals(case, tmp_path, capsys):
    assert main(["check", str(case("neighbourhood.csv")), "--plot", str(tmp_path / "a.svg")]) == 0
    assert "75 focal individuals" in capsys.readouterr().out
    assert "Output of the focal individual" in (tmp_path / "a.svg").read_text(encoding="utf-8")
