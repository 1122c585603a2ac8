"""The layouts that labs keep: one simulated experiment reads the same in each."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isocline.data import read, read_study
from isocline.errors import InputError

DAYS = [0, 2, 4, 7]


def members(series):
    """Each culture as {species: counts}, in an order that does not depend on the layout."""
    cultures = [
        {
            name: culture.counts[:, own].tolist()
            for own, name in enumerate(series.species)
            if culture.present[own]
        }
        for culture in series.cultures
    ]
    return canonical(cultures)


def canonical(cultures):
    return sorted(sorted(culture.items()) for culture in cultures)


def layouts(ruby, jade, ruby_mixed, jade_mixed):
    """Two monocultures and their mixture, as (table, options)."""
    none, blank, frame = [0] * 4, [None], pd.DataFrame
    firsts, seconds = ruby + none + ruby_mixed, none + jade + jade_mixed
    treatments = np.repeat(["R", "J", "RJ"], 4)
    long = frame(
        {
            "day": DAYS * 4,
            "species": np.repeat(["ruby", "jade"] * 2, 4),
            "kept": np.repeat(["Monoculture", "Mixture"], 8),
            "count": ruby + jade + ruby_mixed + jade_mixed,
        }
    )
    yield long, {}
    yield frame({"day": DAYS * 3, "Treatment": treatments, "ruby": firsts, "jade": seconds}), {}
    mixed = {"ruby mixed": ruby_mixed, "jade (mixed)": jade_mixed}
    yield frame({"day": DAYS, "ruby": ruby, "jade alone": jade, **mixed}), {}
    yield long[:8].drop(columns="kept").assign(count_mixture=ruby_mixed + jade_mixed), {}
    runs = {
        "Unnamed: 0": DAYS + blank + DAYS + blank + DAYS,
        "ruby": ruby + blank + none + blank + ruby_mixed,
        "jade": none + blank + jade + blank + jade_mixed,
    }
    yield frame(runs), {}
    across = frame([ruby, jade, ruby_mixed, jade_mixed], columns=[f"day {day}" for day in DAYS])
    yield across.assign(flask=list("abcc"), species=["ruby", "jade"] * 2), {}
    cells = {
        "day": DAYS * 3,
        "strain 1": np.repeat(["ruby", "jade", "jade"], 4),
        "strain 2": np.repeat(["none", "", "ruby"], 4),
        "CFU 1": ruby + jade + jade_mixed,
        "CFU 2": none + none + ruby_mixed,
    }
    yield frame(cells), {}
    renamed = frame(cells).rename(columns={"strain 1": "host", "strain 2": "guest"})
    yield renamed, {"species_from": "host,guest"}
    females = np.array(firsts) // 3
    sexes = {"day": DAYS * 3, "flask": treatments, "f": females, "m": firsts - females}
    yield frame(sexes | {"jade": seconds}), {"sum": "ruby=f+m"}
    third = long["count"] // 3
    parts = [long.assign(sex="f", count=third), long.assign(sex="m", count=long["count"] - third)]
    yield pd.concat(parts), {"sum": "sex"}


@given(st.lists(st.integers(200, 9999), min_size=16, max_size=16, unique=True))
def test_layouts_agree(counts):
    ruby, jade, ruby_mixed, jade_mixed = (counts[i : i + 4] for i in range(0, 16, 4))
    truth = canonical([{"ruby": ruby}, {"jade": jade}, {"ruby": ruby_mixed, "jade": jade_mixed}])
    for table, options in layouts(ruby, jade, ruby_mixed, jade_mixed):
        series = read(table, **options)
        assert members(series) == truth, list(table)
        assert all(culture.times.tolist() == DAYS for culture in series.cultures)


@pytest.mark.parametrize(
    "header",
    ["species,0,2,4", "day,0,2,4", "species,d0,d2,d4", "species,2024-03-01,2024-03-03,2024-03-05"],
)
def test_a_column_per_census(parse, header):
    series = parse(f"{header}\nruby,5,9,20\njade,4,7,8\n")
    assert members(series) == canonical([{"ruby": [5, 9, 20], "jade": [4, 7, 8]}])
    assert series.cultures[0].times.tolist() == [0, 2, 4]


def test_a_census_named_otherwise_is_not_dropped_quietly(parse):
    notes = parse("species,d0,d2,Friday,d6\nruby,5,9,20,31\njade,4,7,8,9\n").notes
    assert any(note.startswith("Warning") and "'Friday'" in note for note in notes)


def test_a_bad_cell_is_placed_in_its_own_census(refusal):
    assert "line 3, column 'd2': '7x'" in refusal("species,d0,d2,d4\nruby,5,9,20\njade,4,7x,8\n")


@pytest.mark.parametrize(
    "table", ["ruby,5,9,20\njade,4,7,8\n", "site,T1,T2,T3\na,5,9,20\nb,4,7,8\n"]
)
def test_numbers_that_need_not_be_times_are_not(refusal, table):
    assert "isocline check" not in refusal(table)


@pytest.mark.parametrize(
    "options", [{}, {"counts": "CFU_1,CFU_2", "culture": "replicate,Strain_1,Strain_2"}]
)
def test_pairs_are_not_pooled(cases, options):
    series = read(cases / "pair_table.csv", **options)
    assert series.species == ("ruby", "jade", "onyx")
    assert [each.present.tolist() for each in series.cultures[::2]] == [
        [1, 1, 0],
        [1, 0, 1],
        [0, 1, 1],
    ]


def test_species_in_the_cells_of_a_response(cases, follow, parse):
    (study,) = follow(cases / "species_in_cells.csv")
    assert len(study.experiment.species) == 9
    assert study.experiment.final[3, :3] == pytest.approx([14, np.nan, 7], nan_ok=True)
    own = parse("sp1,sp2,initial_1,initial_2,final_1,final_2\na,a,2,3,7,9\na,b,2,3,6,4\n")
    assert (own.initial.tolist(), own.final[0, 0]) == ([[5, 0], [2, 3]], 16)


def test_remarks_beside_the_counts_are_not_species(parse):
    table = "day,A count,B count,A,B\n0,5,4,ok,ok\n1,9,7,ok,ok\n2,14,9,sick,ok\n3,20,9,ok,sick\n"
    assert parse(table).species == ("A", "B")


def test_counts_alone_are_not_joined_even_when_chosen(cases):
    for counts, sizes in [(None, [1, 1, 2]), ("Count", [1, 1]), ("Count_Mixture", [2])]:
        series = read(cases / "side_by_side.csv", counts=counts)
        assert [culture.present.sum() for culture in series.cultures] == sizes


def test_placeholders_are_not_deaths(cases, follow, save):
    response = read(cases / "placeholder_zeros.csv")
    assert (len(response), (response.final == 0).sum()) == (24, 0)
    assert response.final[9].tolist() == [14, 11]
    text = (cases / "placeholder_zeros.csv").read_text()
    (study,) = follow(save(text.replace("vial", "Glas")))
    assert study.experiment.to_frame().equals(response.to_frame())
    unpaired = read(save(text.replace("13,wasp,4,4,0,11\n", "")))
    assert unpaired.final[9] == pytest.approx([14, np.nan], nan_ok=True)


def test_real_exclusion_keeps_its_zeros(parse):
    rows = [f"{n},8,8,{30 * (n % 2)},{40 * (1 - n % 2)}" for n in range(8)]
    response = parse("\n".join(["vial,initial_A,initial_B,final_A,final_B", *rows]))
    assert (len(response), (response.final == 0).sum()) == (8, 8)
    assert "read as deaths" in " ".join(response.notes)


def test_pooled_treatments_are_named(cases, parse):
    assert "--by nitrogen" in read(cases / "five_treatments.csv").notes[-1]
    rows = [f"{n},{day},{food},{3 * n + day}" for n, food in enumerate("llhh", 1) for day in (0, 1)]
    assert "--by food" in parse("\n".join(["flask,day,food,A", *rows])).notes[-1]


def test_a_label_of_the_design_is_not_a_treatment(parse):
    table = "kind,initial_A,initial_B,final_A,final_B\n" + "one,2,0,5,0\ntwo,2,3,4,6\n" * 3
    assert "pooled" not in " ".join(parse(table).notes)


def test_a_condition_is_known_by_its_numbers(cases, save, parse):
    text = (cases / "temp_column.csv").read_text()
    for name in ("IncubTemp", "Brutschrank"):
        assert read(save(text.replace("IncubTemp", name))).species == ("ruby", "jade")
    assert len(parse("day,Rana temp,Bufo\n0,5,4\n1,19,7\n").species) == 2


def test_columns_with_one_name(cases):
    path = cases / "repeated_header.csv"
    assert [each.counts[0, 0] for each in read(path).cultures] == [5, 6]
    first = read(path, counts="ruby")
    assert first.cultures[0].counts[0].tolist() == [5]
    assert "'ruby (column 3)'" in " ".join(first.notes)


def test_blank_rows_that_part_the_species_make_no_runs(refusal):
    block = "0,A,1\n1,A,2\n\n0,B,3\n1,B,4\n\n"
    assert "repeats" in refusal("day,species,count\n" + block * 2)


def test_a_stray_blank_row_does_not_end_a_run(parse):
    series = parse("day,A\n0,1\n\n1,2\n2,4\n\n0,3\n1,5\n")
    assert [each.times.tolist() for each in series.cultures] == [[0, 1, 2], [0, 1]]


@pytest.mark.parametrize("added", [["jade=4", "jade=8"], {"jade": [8, 4]}, "jade=first"])
def test_additions_that_differ_by_culture(cases, added):
    series = read(cases / "staggered.csv", added=added)
    assert [each.added[1] for each in series.cultures] == [4, 8, 0, 0]


def test_harvested_replicates_keep_every_count(cases, save):
    rows = pd.read_csv(cases / "destructive.csv")
    numbered = save(rows.assign(vial=range(101, 128)).to_csv(index=False))
    for path in (cases / "destructive.csv", numbered):
        with pytest.raises(InputError, match="--harvested"):
            read(path)
        study = read_study(path, harvested=True)
        counts = np.stack([each.counts for each in study.experiment.cultures], axis=1)
        assert counts.reshape(-1, 2).tolist() == rows[["ruby", "jade"]].to_numpy().tolist()


def test_harvests_of_monocultures_and_a_mixture(save):
    rows = [
        f"{label},{day},{a * (20 + 9 * day + n)},{b * (30 + 7 * day - n)}"
        for label, a, b in [("x", 1, 0), ("y", 0, 1), ("z", 1, 1)]
        for day in (0, 2, 4)
        for n in (0, 1)
    ]
    study = read_study(save("\n".join(["treatment,day,A,B", *rows])), harvested=True)
    assert [each.present.sum() for each in study.experiment.cultures] == [1, 1, 1, 1, 2, 2]


def test_harvests_of_different_treatments_are_not_replicates(refusal):
    assert "same species" in refusal("day,A,B\n0,5,0\n0,5,4\n2,9,0\n2,8,7\n", harvested=True)
    rows = [f"{day},{food},{5 + day + n}" for day in (0, 2) for n, food in enumerate("llhh")]
    assert "--by food" in refusal("\n".join(["day,food,A", *rows]), harvested=True)


def test_a_sum_with_an_uncounted_part_is_unknown(parse):
    wide = parse("day,m,f\n0,2,3\n1,4,\n2,6,7\n", sum={"A": ["m", "f"]})
    long = parse("day,sex,A\n0,m,2\n0,f,3\n1,m,4\n2,m,6\n2,f,7\n", sum="sex")
    for series in (wide, long):
        assert members(series) == [[("A", [5, 13])]]
        assert any(note.startswith("Warning") for note in series.notes)


def test_several_files_are_cultures(save):
    paths = [save("day,A\n0,1\n1,2\n", "alone.csv"), save("Day;B;a\n0;3,5;4\n1;5;6\n", "mix.csv")]
    study = read_study(save('data = ["alone.csv", "mix.csv"]', "study.toml"))
    for series in (read(paths), study.experiment):
        assert members(series) == canonical([{"A": [1, 2]}, {"A": [4, 6], "B": [3.5, 5]}])
        assert [each.name for each in series.cultures] == ["alone", "mix"]
    assert list(read_study(paths, by="file").groups) == ["alone", "mix"]
