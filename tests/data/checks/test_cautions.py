"""What the notes do to a verdict, and what it is said to assume. All data are simulated."""

import pickle

import numpy as np
import pandas as pd
import pytest

from isocline.cautions import Caution
from isocline.data import describe, describe_text, read, read_like, read_study

POTS = "wheat_sown,radish_sown,wheat_dwt,radish_dwt\n4,0,9.1,0\n0,4,0,7.2\n4,8,5.3,6.1\n"
COLUMNS = {"initial": "wheat_sown,radish_sown", "final": "wheat_dwt,radish_dwt"}


def effects(experiment):
    return {note.code: note.effect for note in experiment.notes if note.effect != "note"}


def test_every_note_has_a_code_and_keeps_it(cases):
    notes = pickle.loads(pickle.dumps(read(cases / "hidden_row.xlsx"))).notes
    assert all(isinstance(note, Caution) for note in notes)
    assert {"file", "layout"} <= {note.code for note in notes}


def test_seeds_in_and_grams_out_withhold_the_verdict_until_answered(parse):
    assert effects(parse(POTS, **COLUMNS)) == {"units-differ": "withhold"}
    assert parse(POTS, **COLUMNS, final_unit="g").units.differ
    same = parse(POTS, **COLUMNS, density_unit="mass")
    assert not effects(same) and not same.units.differ


@pytest.mark.parametrize(
    ("fraction", "wrong"), [(0.05, False), (0.04, False), (0.95, True), (0.5, True), (0.005, True)]
)
def test_a_fraction_that_the_falls_contradict(cases, fraction, wrong):
    found = effects(read(cases / "transfers.csv", transfer_every=24, transfer_fraction=fraction))
    assert found == ({"transfer-fraction": "withhold"} if wrong else {})


def test_assumptions_name_the_columns_and_follow_the_data():
    table = pd.DataFrame(
        {
            "jar": list("aabbccdd"),
            "day": [0, 1] * 4,
            "ash": range(3, 27, 3),
            "food": list("LLLLHHHH"),
        }
    )
    study = read_study(table, by="food")
    expected = (
        "The numbers in 'ash' are densities, and 'day' is time.",
        "Rows that agree in 'jar' are one culture.",
    )
    data = study.groups["H"]
    for each in (data, data.select(np.array([0])), data.vectors(), read_like(table, study)):
        assert each.assumptions == expected
    assert describe(study)["assumptions"] == list(expected)
    assert describe_text(study).count(expected[1]) == 1


def test_standard_errors_of_a_seed_bank(save, cases):
    plants = cases.parent / "plants" / "per_plant.csv"
    text = "species,g,germination_se,s,s_se\nrush,0.2,0.02,0.3,\nvetch,0.9,0.04,0.1,0.05\n"
    study = read_study(plants, seed_bank=save(text))
    bank = study.experiment.seed_bank
    assert bank.germination_se == {"rush": 0.02, "vetch": 0.04}
    assert bank.survival_se == {"vetch": 0.05}
    assert read(plants, **study.options).seed_bank == bank
    assert read(plants, germination=0.5, seed_survival=0.1).seed_bank.germination_se == {}
