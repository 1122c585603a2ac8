"""Every hint can be typed as it stands, and none is offered without evidence."""

import pandas as pd
import pytest

from isocline.data import read, read_study
from isocline.errors import InputError


def shapes(studies):
    return [(len(each.experiment), each.experiment.species) for each in studies]


def test_treatments_are_compared_or_pooled_only_on_request(save, follow):
    table = save("day,food; 'g',A\n0,low,1\n1,low,2\n0,high,3\n1,high,5\n", "my $ data.csv")
    compared, pooled = follow(table, title="it's kept", where="day>=0")
    assert (list(compared.groups), len(pooled.experiment)) == (["low", "high"], 2)
    assert pooled.title == "it's kept"


def test_a_hint_adds_to_the_conditions_of_a_study_file(save, follow):
    rows = [f"{c},{d},{s},{d + 2}" for c in ("sep", "apart", "x") for d in (0, 1) for s in "AB"]
    save("\n".join(["culture,day,species,count", *rows]))
    apart, together = follow(save('data = "table.csv"\nalone = "culture=sep"', "mine.toml"))
    assert (len(apart.experiment), len(together.experiment)) == (5, 4)


def test_a_column_that_may_name_the_species(save, follow):
    studies = follow(save("day,fly,count\n0,x,1\n1,x,2\n0,y,3\n1,y,5\n"))
    assert shapes(studies[:2]) == [(2, ("x", "y")), (1, ("x", "y"))]


def test_sexes_are_never_offered_as_cultures(save, follow):
    (study,) = follow(save("day,sex,A\n0,m,1\n0,f,2\n1,m,3\n1,f,5\n"))
    assert study.experiment.cultures[0].counts.ravel().tolist() == [3, 8]
    summed, apart = follow(save("day,A_m,A_f,B\n0,1,2,7\n1,3,5,9\n"))
    assert shapes([summed, apart]) == [(1, ("A", "B")), (1, ("A_m", "A_f", "B"))]


def test_numbered_columns_have_two_readings(save, follow):
    for header in ("A_1,A_2,B_1,B_2", "A,A,B,B"):
        mixed, apart = follow(save(f"time,{header}\n0,1,2,3,4\n1,3,4,5,7\n"))
        assert shapes([mixed, apart]) == [(2, ("A", "B")), (4, ("A", "B"))]
        assert mixed.experiment.cultures[1].counts.tolist() == [[2, 4], [4, 7]]


def test_files_that_may_be_a_species_each(save, follow):
    paths = [save(f"day,count\n0,{n}\n1,9\n", f"{name}.csv") for n, name in enumerate("xy", 1)]
    assert shapes(follow(paths)) == [(2, ("x", "y")), (1, ("x", "y")), (2, ("population",))]


def test_seeds_in_and_grams_out(save, follow):
    (study,) = follow(save("aseeds,bseeds,awt,bwt\n1,2,3,4\n"))
    assert study.experiment.units.differ


def test_a_dataframe_gets_a_call():
    table = pd.DataFrame({"day": [0, 1, 0, 1], "set": [1, 1, 2, 2], "A": [1, 2, 3, 5]})
    with pytest.raises(InputError, match=r"isocline.read\(table, culture=\['set'\]\)"):
        read(table)


@pytest.mark.parametrize(
    "table",
    [
        "Nt,Ntp1\n4,11\n4,14\n16,35\n16,41\n",
        "aseeds,bseeds,bwt,awt\n1,2,3,4\n",
        "aseeds,bseeds,awt,bwt\n1,2,3,4\n1,0,3,4\n",
        "day,A\n0,1\n1,2\n1,2\n2,4\n3,8\n",
        "day,A\n1,100\n1,5\n2,110\n2,6\n3,90\n3,5\n",
    ],
)
def test_no_hint_without_evidence(save, follow, table):
    assert follow(save(table)) == []


def test_guessed_columns_are_owned_up_to(cases, refusal):
    assert "were guessed" in refusal((cases / "guessed_column.csv").read_text())
    table = "Initial rate,Final mass\n1,0.4\n2,*0.9\n"
    assert "guessed from their names" in refusal(table)
    assert "guessed" not in refusal(table, initial="Initial rate", final="Final mass")


def warnings(experiment):
    return " ".join(note for note in experiment.notes if note.startswith("Warning"))


def test_outcomes_that_fall_from_the_start_may_be_per_individual(cases):
    rows = pd.read_csv(cases / "per_plant_as_totals.csv").rename(columns={"seeds_per_plant": "y"})
    roles = {"focal": "target", "competitor": "neighbour", "initial": "own,other", "final": "y"}
    assert "per individual" in warnings(read(rows, **roles))
    assert "per individual" not in warnings(read(rows.assign(y=rows.y * rows.own), **roles))


def test_a_sawtooth_is_noticed_but_not_a_cycle(cases, parse):
    with pytest.raises(InputError, match="after the times 24, 48, 72"):
        read(cases / "transfers.csv")
    for cycle in ([30, 170], [10, 40, 100, 120, 60, 25]):
        counts = cycle * 5
        assert not warnings(read(pd.DataFrame({"day": range(len(counts)), "A": counts})))
    assert "serial transfer" in warnings(parse("day,A\n0,1\n1,2\n", dilution=0.95))


def test_not_detected_is_not_quietly_not_counted(parse):
    assert "not detected" in warnings(parse("day,A\n0,9\n1,4\n2,ND\n"))


def test_one_file_is_not_two_cultures(save):
    with pytest.raises(InputError, match="the same data"):
        read_study([save("day,A\n0,1\n1,2\n", name) for name in ("a.csv", "copy.csv")])


@pytest.mark.parametrize("start", ["sown", "plants", "density"])
def test_ordinary_headings_of_pots_get_a_command(save, follow, start):
    header = f"Pot,Sowing date,Poa $x {start},O'Hara {start},Poa $x seeds,O'Hara seeds"
    (study,) = follow(save(f"{header}\n1,12/03/2025,2,0,41,\n2,12/03/2025,2,4,30,55\n"))
    assert study.experiment.species == ("Poa $x", "O'Hara")
    assert study.experiment.final[1].tolist() == [30, 55]


def test_each_kind_of_outcome_is_offered(save, follow):
    header = "A sown,B sown,A seeds,A dry wt (g),B seeds,B dry wt (g)"
    seeds, mass = (x.experiment for x in follow(save(f"{header}\n2,4,30,1.5,55,2.5\n")))
    assert (seeds.final.tolist(), seeds.units.final) == ([[30, 55]], "")
    assert (mass.final.tolist(), mass.units.final) == ([[1.5, 2.5]], "g")


@pytest.mark.parametrize(
    "table",
    [
        "Plant no.,Focal sp,Seed count,LACA,PLER\n1,LACA,37,0,3\n2,PLER,10,2,0\n",
        "Kind,Total seeds,LACA,PLER\nLACA,37,0,3\nPLER,10,2,0\n",
        "Target,Neighbour,Neighbours in 5 cm,Seed count\nLACA,PLER,3,37\nPLER,LACA,2,10\n",
    ],
)
def test_ordinary_headings_of_plants_get_a_command(save, follow, table):
    (study,) = follow(save(table))
    assert study.experiment.neighbours.tolist() == [[0, 3], [2, 0]]
    assert study.experiment.fitness.tolist() == [37, 10]


def test_a_cell_to_mend_does_not_hide_the_command(refusal):
    pots = "A sown,B sown,A seeds,B seeds\n2,0,41,\n2,4,lost,55\n4,4,52,40\n"
    assert "--final 'A seeds,B seeds'" in refusal(pots)
    plants = "Focal,Seed count,LACA,PLER\nLACA,37,,3\nPLER,10,2,\n"
    assert "--focal Focal --fitness 'Seed count'" in refusal(plants)
    assert "00_prepare.ipynb" in refusal(plants, fitness="Seed count")


def test_too_many_to_count_goes_with_its_culture(save, follow):
    rows = "a 1,0,5,5\na 1,1,TNTC,9\nb,0,4,6\nb,1,9,8\nc,0,3,7\nc,1,8,>300\n"
    (study,) = follow(save(f"flask,day,A,B\n{rows}"))
    assert [each.name for each in study.experiment.cultures] == ["b"]
    (study,) = follow(save("initial,final\n2,30\n4,tntc\n8,70\n"))
    assert study.experiment.final.ravel().tolist() == [30, 70]
    assert follow(save("day,A\n0,5\n1,9\n2,TNTC\n")) == []


def test_strains_beside_treatments_may_be_the_species(save, follow):
    members = [("a", "x"), ("b", "y"), ("mix", "x"), ("mix", "y")]
    rows = [f"{t},{s},{d},{2 + 3 * d + i}" for i, (t, s) in enumerate(members) for d in (0, 1)]
    studies = follow(save("\n".join(["treatment,strain,day,count", *rows])))
    assert (3, ("x", "y")) in shapes(studies)


def test_a_unit_that_all_the_densities_share_is_read(parse):
    rows = "\n0,1,2\n1,3,5\n"
    assert parse(f"day,A (CFU/mL),B (CFU/mL){rows}").units.density == "CFU/mL"
    assert parse(f"day,A (CFU/mL),B (CFU/mL){rows}", density_unit="cells").units.density == "cells"
    assert parse(f"day,A (wild),A (mutant){rows}").units.density == "density"
    assert parse("initial (g),final (g)\n1,3\n2,5\n").units.density == "g"
    assert parse("initial (g),final (g)\n1,3\n2,5\n", final_unit="g").units.differ
