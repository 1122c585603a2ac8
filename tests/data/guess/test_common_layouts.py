"""Layouts that are read directly or with the options that a message gives. All are simulated."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from isocline import fit
from isocline.data import read, read_like, read_study
from isocline.errors import InputError

WELLS = [f"{row}{column}" for row in "ABCD" for column in range(1, 5)]
HOLDS = dict(zip(WELLS, ["wild 1"] * 4 + ["mutant 2"] * 4 + ["blank"] * 4 + [""] * 4, strict=True))
CLOCK = {0: "0:00:00", 12: "12:00:00", 26: "1.02:00:00"}


def reading(well, hour):
    return round(
        0.09 + (HOLDS[well][-1:].isdigit()) * (WELLS.index(well) + 1) * (hour + 1) / 500, 4
    )


def lines(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


EXPORT = [["Time", "Temperature", *WELLS]]
EXPORT += [[text, 37, *(reading(well, hour) for well in WELLS)] for hour, text in CLOCK.items()]
PLATES = {
    "down": "Plate:,1,600,96\n" + lines([*EXPORT, [], ["", "", *WELLS], ["", "", *[0.5] * 16]]),
    "across": "Mode,Absorbance\n"
    + lines([["Cycle", 1, 2, 3], *zip(*EXPORT, strict=True), ["End"]]),
}
KEYS = {
    "bare": lines(HOLDS.items()),
    "named": lines([("Well", "content"), *((f"{w[0]}0{w[1]}", HOLDS[w]) for w in WELLS[::-1])]),
    "map": lines([["", 1, 2, 3, 4], *([row, *[HOLDS[f"{row}1"]] * 4] for row in "ABCD")]),
}


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize("plate", PLATES)
def test_a_plate_with_its_key(save, follow, plate, key):
    files = [save(PLATES[plate], "plate.csv"), save(KEYS[key], "key.csv")]
    study = follow(files)[0]
    assert {name: len(group) for name, group in study.groups.items()} == {
        "wild 1": 4,
        "mutant 2": 4,
    }
    assert len(read(files, blank="content=blank", group="mutant 2")) == 4
    well = study.groups["mutant 2"].cultures[1]
    assert (well.name, well.times.tolist()) == ("B2", [0, 12, 26])
    assert well.counts[:, 0] == approx([0.012, 0.156, 0.324])
    assert read_like(files, study).to_frame().equals(study.experiment.to_frame())


def test_a_plate_asks_for_its_key_and_a_key_names_each_well_once(save):
    plate = save(PLATES["down"], "plate.csv")
    with pytest.raises(InputError, match="key as a second file"):
        read(plate)
    with pytest.raises(InputError, match="'A1' is in the key twice"):
        read([plate, save(KEYS["bare"] + "A1,other\n", "key.csv")])


def test_samples_in_columns(tables, estimates):
    upright = pd.read_csv(tables / "transposed.csv", header=None, index_col=0).T
    series = read(tables / "transposed.csv")
    assert series.to_frame().equals(read(upright).to_frame()) and len(series) == 3


def test_a_label_or_a_dose_among_the_samples_is_no_species(parse):
    table = "Population,1,1,1,2,2,2\nday,0,1,2,0,1,2\nA,.1,.3,.5,.2,.4,.7\ndose,1,0,0,0,0,0\n"
    series = parse(table, culture="Population")
    assert series.species == ("A",)
    assert [note.code for note in series.notes if note.effect == "doubt"] == ["not-a-species"]


def test_three_layouts_of_one_pair(tables, save, follow, estimates):
    side_by_side = follow(save((tables / "repeated_header.csv").read_text()))[0].experiment
    by_strain = read([tables / "named_singles.csv", tables / "named_pairs.csv"])
    for series in (side_by_side, by_strain):
        assert [each.present.sum() for each in series.cultures] == [1, 1, 1, 1, 2, 2]
    for series in (side_by_side, by_strain, read(tables / "transposed.csv")):
        found = np.ravel(estimates("lotka-volterra", series, "r", "K", "alpha"))
        assert found == approx([0.5, 0.4, 1, 0.8, 0.5, 0.4], rel=0.15)


def test_the_richest_mixture_is_no_total(tables):
    assert len(read(tables / "all_species.xlsx", sheet="all")) == 14
    pair = read(tables / "all_species.csv")
    assert [each.present.sum() for each in pair.cultures].count(2) == 2
    found = fit("lotka-volterra", pair)
    assert found.outcome == "coexistence"
    capacity, alpha = (found.parameters["estimate"].xs(name, level=1) for name in ("K", "alpha"))
    crowding = [[1, alpha["ash"]], [alpha["birch"], 1]]
    assert np.linalg.solve(crowding, capacity) == approx([0.75, 0.5], rel=0.03)


def test_a_run_that_was_never_counted_again_spoils_no_other(parse):
    assert len(parse("day,A\n0,1\n5,7\n\n0,2\n5,\n\n0,3\n5,9\n")) == 2


@pytest.mark.parametrize(
    ("name", "cultures", "species"),
    [("passages.csv", 9, ("ash", "birch")), ("number_column.csv", 3, ("Alga.viridis",))],
)
def test_a_number_that_labels_runs_is_no_species(tables, follow, name, cultures, species):
    studies = follow(tables / name)
    assert {one for study in studies for one in study.experiment.species} == set(species)
    assert len(studies[-1].experiment) == cultures


def test_a_line_that_moves_from_tube_to_tube_is_not_harvested(tables, follow):
    study = follow(tables / "warming.csv")[0]
    assert "harvested" not in study.options and study.options["culture"] == ["LINE_ID"]


def test_days_before_the_hours(tables):
    assert read(tables / "day_prefix.csv").cultures[0].times.tolist() == list(range(0, 28, 2))


def test_a_row_for_each_species_of_neighbour(tables):
    rows = pd.read_csv(tables / "long_neighbours.csv")
    wide = rows.pivot(
        index=["plant", "focal", "seeds"], columns="competitor", values="n_neighbours"
    )
    study = read_study(tables / "long_neighbours.csv")
    for data in (study.experiment, read_like(rows, study)):
        assert data.neighbours.tolist() == wide.values.tolist()
        assert data.fitness.tolist() == wide.index.get_level_values("seeds").tolist()
    with pytest.raises(InputError, match="'n/a' names no individual"):
        read(rows.assign(plant=["n/a", *rows.plant[1:]]))
    with pytest.raises(InputError, match="not the outcome in this individual's first row"):
        read(rows.assign(seeds=range(len(rows))), culture="plant")


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(1, 3)), min_size=6, max_size=9), st.randoms()
)
def test_a_row_for_each_neighbour_in_any_order(counts, random):
    rows = [
        (f"p{plant}", "a", 10 + plant, species)
        for plant, (a, b) in enumerate([(0, 1), *counts])
        for species in "a" * a + "b" * b
    ]
    random.shuffle(rows)
    data = read(
        pd.DataFrame(rows, columns=["plant", "focal", "seeds", "neighbour"]), culture="plant"
    )
    found = data.to_frame().sort_values("fitness").reindex(columns=["a", "b"])
    assert found.values.tolist() == [[0, 1], *map(list, counts)]


def test_rare_neighbours_are_pooled(tables, follow, estimates):
    study = follow(tables / "many.csv")[0]
    data, table = study.experiment, pd.read_csv(tables / "many.csv")
    assert data.species == ("oat", "rye", "other neighbours")
    assert data.neighbours[:, 2].tolist() == table.filter(like="w").sum(axis=1).tolist()
    assert read_like(table, study).neighbours.tolist() == data.neighbours.tolist()
    # From SciPy's optimum of the negative binomial likelihood, with the weeds summed.
    assert estimates("beverton-holt", data, "lambda")[0] == approx([47.163, 32.713], rel=1e-3)


@pytest.mark.parametrize("name", ["names.csv", "long_neighbours.csv"])
def test_the_plants_are_as_simulated(tables, name):
    found = fit("beverton-holt", read(tables / name)).parameters
    truth = [60, 0.2, 0.05, 50, 0.2, 0.05]
    assert (np.abs(found["estimate"] - truth) < 2 * found["se"]).all()


def test_a_few_blank_counts_cost_only_their_rows(tables):
    data = read(tables / "blank_count.csv")
    assert len(data) == 70 and "2 rows (line 16, line 52)" in " ".join(data.notes)


def test_short_names_in_a_seed_bank(tables):
    bank = read(tables / "names.csv", seed_bank=tables / "rates.csv").seed_bank
    assert (bank.germination, bank.survival) == ({"oat": 0.5, "rye": 0.2}, {"oat": 0.3, "rye": 0.6})


@pytest.mark.parametrize("table", ["a,b\nx,1\ny,2\n", "day,A\n0,1\n1,2\n1,2\n2,4\n3,8\n"])
def test_no_layout_is_a_dead_end(refusal, table):
    assert "isocline new DIR DATA" in refusal(table) and "00_prepare.ipynb" in refusal(table)
