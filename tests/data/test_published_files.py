"""Other people's experiments, which are kept outside the repository."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from isocline.data import read, read_like, read_study
from isocline.report import new_project

FOLDER = Path(__file__).parents[3] / "shared" / "data"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="../shared/data is not there")


def test_terry_flies():
    flies = read(
        FOLDER / "terry2021_drosophila_long.csv",
        focal="FocalSpecies",
        competitor="OtherSp",
        initial="FocalSpeciesStartDens,OtherSpeciesStartDens",
        final="ObsCount_Pairs",
        species="PAL,PAN",
        where="Parasitism=Safe",
    )
    assert flies.counted.sum(axis=0).tolist() == [32, 33]
    assert (flies.final == 0).sum() == 1


def test_streibig_barley():
    path = FOLDER / "streibig_barley_sinapis.txt"
    pots = read(path, initial="bseeds,sseeds", final="bdwt,sdwt", final_unit="g")
    assert (len(pots), pots.units.differ) == (135, True)
    assert (pots.initial[11].tolist(), pots.final[11].tolist()) == ([3, 5], [1.49, 29.49])


def test_gause_appendix():
    path = FOLDER / "gause_1934_book_app_t03.csv"
    for options in ({}, {"culture": "Treatment", "alone": "Treatment=Monoculture"}):
        joint = read(path, **options)
        assert [int(culture.counted.sum()) for culture in joint.cultures] == [25, 25, 50]
    assert len(read(path, where="Treatment=Monoculture")) == 2
    assert len(read(path, where="Treatment=Mixture")) == 1


@pytest.mark.parametrize(
    ("name", "where", "start", "counted"),
    [
        ("gause_1934_science_f02_03.csv", "Treatment=Mixture", 2, [23, 23]),
        ("gause_1934_book_f22.csv", "Treatment=Mixture", 3, [20, 19]),
        ("gause_1934_book_f32.csv", None, 1, [17, 17]),
        ("nicholson_blowflies_pomp.csv", "set=4", 0, [361]),
    ],
)
def test_single_cultures(name, where, start, counted):
    (culture,) = read(FOLDER / name, where=where).cultures
    assert set(culture.added) == {start}
    assert culture.counted.sum(axis=0).tolist() == counted


def test_yeast():
    columns = {
        "first": {"S": "Saccharomyces"},
        "second": {"Z": "Schixosachararomyces"},
        "mixed": {"S": "Saccharomyces mixed", "Z": "Schixosacharomyces mixed"},
    }
    yeast = read(FOLDER / "gause1932_yeast_exp1.csv", columns=columns)
    assert yeast.cultures[1].times.tolist() == [16, 29, 48, 72, 93, 117, 141]
    assert yeast.cultures[2].counts[0].tolist() == [0.375, 0.291]


@pytest.mark.parametrize(
    ("name", "cultures", "species"),
    [
        ("gause_1934_science_f02_03.csv", 3, 2),
        ("gause_1934_book_f22.csv", 3, 2),
        ("sulaiman2024_gut.csv", 67, 8),
    ],
)
def test_a_treatment_that_names_the_members_is_the_culture(name, cultures, species):
    series = read(FOLDER / name)
    assert (len(series), len(series.species)) == (cultures, species)


@pytest.mark.parametrize(
    ("name", "cultures", "species"),
    [
        ("gause_1934_book_app_t04.csv", 3, 2),
        ("huffaker_1963.csv", 1, 2),
        ("chen_flies_hot.csv", 764, 5),
        ("friedman2017_7and8Species_lastTransfer.xlsx", 125, 8),  # 3 more were counted once.
        ("pennekamp2018_pairs.csv", 279, 6),  # 9 more were never counted.
        ("terry_warming_flies.csv", 237, 2),  # 3 more are all zeros.
        ("nicholson_blowflies_pomp.csv", 1, 1),
        ("streibig_barley_sinapis.txt", 135, 2),
        ("terry2021_drosophila_long.csv", 1476, 6),
        ("friedman2017_pair_timeSeries.xlsx", 98, 8),
        ("friedman2017_monoculture_timeSeries.xlsx", 64, 8),
        ("friedman2017_trio_lastTransfer.xlsx", 299, 8),
    ],
)
def test_the_first_hint_reads_the_file(save, follow, name, cultures, species):
    experiment = follow(save((FOLDER / name).read_bytes(), name))[0].experiment
    assert (len(experiment), len(experiment.species)) == (cultures, species)


def test_zeros_that_stand_for_the_other_row_of_a_tube():
    flies = ["BIR", "PAL", "PAN", "PSA", "SIM", "SUL"]
    path = FOLDER / "terry2021_drosophila_long.csv"
    wide = read(path, initial=[f"{f}_0" for f in flies], final=[f"{f}_Nt" for f in flies])
    rows = pd.read_csv(path)
    assert wide.counted.sum() == len(rows)
    assert (wide.final == 0).sum() == (rows["ObsCount_Pairs"] == 0).sum()


# For each file: the options that its messages lead to, and its cultures and species.
AS_MEANT = {
    "cxr_neighbours.csv": ({"covariate": "salinity"}, 2330, 17),
    "friedman2017_monoculture_timeSeries.xlsx": (
        {
            "sheet": "all",
            "replicates": list("ABCDEFGH"),
            "species_column": "sheet",
            "detection_limit": 0.001,
        },
        64,
        8,
    ),
    "friedman2017_pair_timeSeries.xlsx": ({"sheet": "all"}, 98, 8),
    "friedman2017_trio_lastTransfer.xlsx": ({"sheet": "all"}, 299, 8),
    "gause1932_yeast_exp1.csv": (
        {"rename": "Schixosachararomyces=Schixosacharomyces"},
        3,
        2,
    ),
    "gause_1934_book_app_t03.csv": ({}, 3, 2),
    "gause_1934_book_app_t04.csv": ({"by": "Treatment"}, 3, 2),
    "gause_1934_book_f22.csv": ({}, 3, 2),
    "gause_1934_book_f32.csv": ({"added": "Predator=4"}, 1, 2),
    "gause_1934_science_f02_03.csv": ({}, 3, 2),
    "huffaker_1963.csv": ({"by": "Treatment"}, 1, 2),
    "nicholson_blowflies_pomp.csv": ({"by": "set"}, 1, 1),
    "streibig_barley_sinapis.txt": (
        {"initial": "bseeds,sseeds", "final": "bdwt,sdwt", "final_unit": "g"},
        135,
        2,
    ),
    "sulaiman2024_gut.csv": ({}, 67, 8),
    "terry2021_drosophila_long.csv": (
        {
            "focal": "FocalSpecies",
            "competitor": "OtherSp",
            "initial": "FocalSpeciesStartDens,OtherSpeciesStartDens",
            "final": "ObsCount_Pairs",
        },
        1476,
        6,
    ),
    "vandyke2022_seeds.csv": ({"seed_bank": FOLDER / "vandyke2022_seed_bank.csv"}, 1677, 6),
}


@pytest.mark.parametrize("name", AS_MEANT)
def test_every_file_reads_and_reads_like_itself(name):
    options, cultures, species = AS_MEANT[name]
    study = read_study(FOLDER / name, **options)
    experiment = study.experiment
    assert (len(experiment), len(experiment.species)) == (cultures, species)
    assert read_like(FOLDER / name, study).to_frame().equals(experiment.to_frame())
    for group in study.groups.values() or [experiment]:
        assert "at a stroke" not in " ".join(group.notes)
    designed = name.startswith(("sulaiman", "friedman"))
    assert getattr(experiment, "inoculum", False) is designed


def test_friedman_monocultures_and_pairs_are_one_series():
    parts = ("monoculture_timeSeries", "pair_timeSeries", "trio_lastTransfer")
    *fitted, trios = (FOLDER / f"friedman2017_{part}.xlsx" for part in parts)
    regime = {"transfer_every": 1, "transfer_fraction": "1/1500", "transfer_at_start": True}
    study = read_study(fitted, sheet="all", detection_limit=0.001, **regime)
    cultures = study.experiment.cultures + read_like(trios, study).cultures
    assert np.bincount([each.present.sum() for each in cultures]).tolist() == [0, 64, 98, 299]
    assert [np.nansum(each.counts[0]) for each in cultures] == pytest.approx([1e-4] * 461)
    assert cultures[9].counts[1, 1] == pytest.approx(0.0779, abs=1e-4)


def test_a_plate_with_its_key(follow):
    study = follow([FOLDER / "plate_reader_export.csv", FOLDER / "plate_reader_key.csv"])[0]
    assert [len(group) for group in study.groups.values()] == [9] * 4


def test_every_file_opens_for_preparing(tmp_path):
    for path in set(FOLDER.iterdir()) - {FOLDER / "SOURCES.md"}:
        study_file = new_project(tmp_path / path.stem, path, prepare=True)
        assert study_file.with_name("00_prepare.ipynb").exists(), path.name
