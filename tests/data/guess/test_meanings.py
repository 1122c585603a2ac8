"""Where the numbers suggest another meaning, the user is asked and may answer either way."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import curve_fit

import isocline
from isocline.data import read, read_like, read_study, study_template
from isocline.errors import InputError


def effects(experiment):
    return {note.code: note.effect for note in experiment.notes if note.effect != "note"}


@pytest.mark.parametrize("options", [{}, {"where": "content=cells"}, {"counts": "OD"}])
def test_blank_wells_raise_the_question(tables, follow, options):
    subtracted, raw = (study.experiment for study in follow(tables / "od_blank.csv", **options))
    assert len(subtracted) == 4 and not effects(subtracted)
    assert raw.cultures[0].counts - subtracted.cultures[0].counts == approx(0.09, abs=2e-4)


@pytest.mark.parametrize("blank", [0.09, "content=blank", {"content": "blank"}])
def test_growth_above_the_blank(tables, estimates, blank):
    series = read(tables / "od_blank.csv", blank=blank, where="content=cells")
    r, capacity = estimates("lotka-volterra", series, "r", "K")
    assert r + capacity == approx([0.8, 0.6], rel=0.03)


def test_a_blank_that_no_row_shows_is_a_doubt(tables):
    cells = pd.read_csv(tables / "od_blank.csv").query("content == 'cells'")
    assert effects(read(cells)) == {"blank-left-in": "doubt"}
    assert not effects(read(cells, blank=0)) and not effects(read(cells, blank=0.09))
    with pytest.raises(InputError, match=r"line|row.*far below the blank"):
        read(cells, blank=0.9)


def test_each_medium_has_its_own_blank():
    rows = [
        (f"{medium}{kind}", medium, kind, time, level + (kind == "cells") * 0.1 * (time + 1))
        for medium, level in (("LB", 0.2), ("M9", 0.05))
        for kind in ("cells", "blank")
        for time in range(3)
    ]
    table = pd.DataFrame(rows, columns=["well", "medium", "kind", "time", "OD"])
    study = read_study(table, by="medium", blank="kind=blank")
    for series in (*study.groups.values(), read_like(table, study)):
        assert series.cultures[0].counts[:, 0] == approx([0.1, 0.2, 0.3])


@given(st.floats(0.01, 0.3), st.lists(st.floats(0.01, 2), min_size=2, max_size=2, unique=True))
def test_a_blank_is_undone_and_leaves_absent_species_absent(blank, densities):
    table = pd.DataFrame({"time": [0, 1], "A": np.add(densities, blank), "B": 0})
    series = read(table, blank=blank)
    assert series.species == ("A",) and series.cultures[0].counts[:, 0] == approx(densities)


@pytest.mark.parametrize("name", ["self_counted.csv", "self_counted_one_zero.csv"])
def test_the_focal_individual_among_its_neighbours(tables, follow, estimates, name):
    counted, apart = (study.experiment for study in follow(tables / name, fitness="seeds"))
    assert len(apart) == 120 and "leaves out the focal" in apart.assumptions[0]
    assert len(counted) == 120 - ("zero" in name) and "includes" in counted.assumptions[0]
    assert ("line 73" in " ".join(counted.notes)) is ("zero" in name)
    fecundity, own, other = estimates("beverton-holt", counted, "lambda", "a", "b")
    assert other == approx([0.3, 0.05], rel=0.5)
    assert fecundity == approx([40, 40], rel=0.2) and own == approx([0.6, 0.1], rel=0.4)


def test_only_a_count_of_its_own_species_includes_the_focal_individual():
    table = pd.DataFrame({"focal": "a", "competitor": list("aab"), "n_neighbours": [1, 3, 2]})
    data = read(table.assign(seeds=[9, 4, 5]), focal_counted=True)
    assert data.neighbours.tolist() == [[0, 0], [2, 0], [0, 2]]


def test_pods_are_not_plants(tables):
    pods = read(tables / "pods.csv", fitness="pods")
    assert effects(pods) == {"not-offspring": "withhold"}
    study = read_study(tables / "pods.csv", offspring_per="vetch=4,campion=150")
    seeds = study.experiment
    assert seeds.fitness == approx(pods.fitness * np.where(pods.focal == 0, 4, 150))
    assert not effects(seeds) and "4 for vetch, 150 for campion" in seeds.assumptions[1]
    assert read_like(tables / "pods.csv", study).fitness == approx(seeds.fitness)
    assert isocline.fit("beverton-holt", seeds).outcome == "campion wins"


def test_survivors_have_no_long_run_until_their_offspring_are_given(tables):
    survivors = read(tables / "survivors.csv")
    assert effects(survivors) == {"no-growth": "withhold"}
    assert isocline.fit("ricker", survivors).outcome is None
    for each in (1, 20):
        next_generation = read(tables / "survivors.csv", offspring_per=each)
        assert not effects(next_generation) and not next_generation.why_no_dynamics
        assert np.nansum(next_generation.final) == each * np.nansum(survivors.final)


def test_one_treatment_in_which_nothing_grows_is_no_table_of_survivors(tables):
    hot = pd.read_csv(tables / "survivors.csv").assign(room="hot")
    cool = hot.assign(room="cool", final_tiger=3 * hot.final_tiger)
    assert not read(pd.concat([hot, cool]), by="room", group="hot").why_no_dynamics


def test_grams_become_seeds_with_their_errors(parse):
    table = "sown,final mass,se\n2,10,1\n4,12,2\n"
    data = parse(table, final="final mass", final_unit="g", offspring_per=30)
    assert (data.final.ravel().tolist(), data.se.ravel().tolist()) == ([300, 360], [30, 60])
    assert not data.units.differ and not effects(data)


def test_species_that_share_only_a_replicate_number(tables, follow, estimates):
    for options in ({}, {"culture": "replicate"}):
        studies = follow(tables / "monocultures_joined.csv", **options)
        assert [len(study.experiment) for study in studies] == [6, 3]
    apart = studies[0].experiment
    r, capacity, alpha = estimates("lotka-volterra", apart, "r", "K", "alpha")
    assert r + capacity == approx([0.9, 0.5, 1000, 300], rel=0.05) and np.isnan(alpha).all()
    for model in ("interaction", "law-watkinson"):
        with pytest.raises(InputError, match="never share a culture"):
            isocline.fit(model, apart)
    table = pd.read_csv(tables / "monocultures_joined.csv")
    assert len(read(table.rename(columns={"replicate": "flask"}))) == 3
    loser = (table.species == "birch") & (table.day > 12)
    assert len(read(table.assign(density=table.density.mask(loser, 20)))) == 3


def test_codes_are_tied_to_their_columns(tables, estimates):
    apart = read(tables / "codes.csv", neighbours="Avena.sativa,Secale.cereale")
    assert "--rename 'COLUMN=AVSA'" in " ".join(apart.notes)
    tied = read(tables / "codes.csv", rename=["Avena.sativa=AVSA", "Secale.cereale=SECE"])
    assert tied.initial.tolist() == read(tables / "names.csv").initial.tolist()
    assert estimates("beverton-holt", tied, "lambda")[0] == approx([60, 50], rel=0.15)


def test_renaming_columns_species_and_labels(parse, save):
    names = ["AVSA=oat", "n=initial_rye"]
    table = "initial_AVSA,n,final_AVSA,final_rye\n1,2,3,4\n"
    assert parse(table, rename=names).species == ("oat", "rye")
    save("day,species,count\n0,oat,1\n1,oats,2\n2,OATS,4\n")
    study = save(study_template("table.csv", {"rename": {"oats": "oat"}}), "study.toml")
    assert read(study).cultures[0].counts.tolist() == [[1], [2], [4]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rename": "C=D"}, "no column or label 'C'"),
        ({"rename": "A=B"}, "two columns the name 'B'"),
        ({"blank": -1}, "a reading of 0 or more"),
        ({"blank": "kind=blank"}, "no column 'kind'"),
        ({"offspring_per": 0}, "above 0"),
        ({"offspring_per": 2}, "a response experiment"),
        ({"focal_counted": True}, "for counts of neighbours"),
    ],
)
def test_options_that_cannot_apply(refusal, options, cause):
    assert cause in refusal("day,A,B\n0,1,2\n1,3,5\n", **options)


def test_grams_for_seeds_give_no_winner(tables):
    columns = {"initial": "wheat_sown,radish_sown", "final": "wheat_dwt,radish_dwt"}
    verdict = isocline.compare("beverton-holt", read(tables / "grams.csv", **columns)).verdict(40)
    assert (verdict.standing, verdict.reasons[0].code) == ("withheld", "units-differ")


def test_one_crop_density_gives_its_yield_loss(tables):
    def hyperbola(weeds, free, first, most):
        return free * (1 - first * weeds / (100 * (1 + first * weeds / most)))

    table = pd.read_csv(tables / "additive.csv")
    expected, covariance = curve_fit(hyperbola, table.weed, table.yield_t_ha, [5, 1, 50])
    assert expected == approx([5.87, 0.65, 76], rel=0.01)
    for unit in ("t/ha", None):
        plots = read(table, initial="crop,weed", final="yield_t_ha", final_unit=unit)
        (fit,) = isocline.compare(None, plots, weights="none")
        assert fit.name == "yield-loss" and fit.outcome is None
        assert fit.parameters["estimate"].tolist() == approx(expected, rel=1e-4)
        assert fit.parameters["se"].tolist() == approx(np.diag(covariance) ** 0.5, rel=0.02)
        assert not {"no-growth", "confounded-densities"} & {note.code for note in plots.notes}
    with pytest.raises(InputError, match="too few distinct densities"):
        isocline.fit("beverton-holt", plots)


def test_each_weed_has_its_own_first_loss():
    dock, oat = np.meshgrid([0, 10, 40, 160], [0, 5, 20]) * np.ones((2, 1, 1))
    pressure = 0.5 * dock.ravel() + 2 * oat.ravel()
    table = pd.DataFrame({"crop": 200, "dock": dock.ravel(), "oat": oat.ravel()})
    table["grain"] = 6 * (1 - pressure / (100 * (1 + pressure / 80)))
    (fit,) = isocline.compare(None, read(table, initial="crop,dock,oat", final="grain"))
    assert fit.parameters["estimate"].tolist() == approx([6, 0.5, 2, 80], rel=1e-4)


@pytest.mark.parametrize("name", ["Acetate", "product 7", "glucose (g/L)", "S (mM)"])
def test_a_substance_is_not_taken_for_a_species(tables, save, follow, name):
    text = (tables / "metabolite.csv").read_text().replace("Acetate", name)
    *_, without, among = follow(save(text if name == "product 7" else text.replace("_OD", "")))
    assert [each.present.sum() for each in without.experiment.cultures] == [1, 1, 1, 1, 2, 2]
    assert among.experiment.species[2:] == (name,)


def test_a_substance_among_the_rows_is_asked_about_too(tables, save, follow):
    rows = pd.read_csv(tables / "metabolite.csv").melt(
        ["community", "replicate", "time"], var_name="species", value_name="count"
    )
    studies = follow(save(rows.to_csv(index=False)))
    assert [len(study.experiment.species) for study in studies] == [2, 3]
