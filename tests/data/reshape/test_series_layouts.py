import numpy as np
import pytest
from numpy.testing import assert_array_equal

from isocline.data import read, read_study
from isocline.errors import InputError

NAN, INF = np.nan, np.inf
LATE = "time,A,B\n0,5,0\n1,6,0\n2,7,NA\n3,8,0\n4,9,2\n"
APART = "time,species,count,kept\n0,A,1,{0}\n1,A,2,{0}\n0,B,3,{1}\n1,B,4,{1}\n"
SETS = "day,count,set\n0,1,1\n1,2,1\n0,3,2\n1,4,2\n2,5,2\n"


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("time,culture,A,B\n1900,m,1,2\n1902,m,3,0\n1900,s,4,0\n1901,s,5,0\n", {}),
        ("year,flask,A,B\n1900,m,1,2\n1901,m,,\n1902,m,3,0\n1901,s,5,NA\n1900,s,4,\n", {}),
        (
            "Day,Species,Abundance,Replicate\n"
            "1900,A,1,m\n1900,B,2,m\n1902,A,3,m\n1902,B,0,m\n1900,A,4,s\n1901,A,5,s\n",
            {},
        ),
        (
            "t,p,q,r\n1900,1,2,4\n1901,,,5\n1902,3,0,\n",
            {"columns": {"m": {"A": "p", "B": "q"}, "s": {"A": "r"}}},
        ),
    ],
)
def test_layouts_agree(parse, content, options):
    series = parse(content, **options)
    mixture, single = series.cultures
    assert (series.species, mixture.name, single.name) == (("A", "B"), "m", "s")
    assert_array_equal([mixture.times, single.times], [[1900, 1902], [1900, 1901]])
    assert_array_equal([mixture.counts, single.counts], [[[1, 2], [3, 0]], [[4, NAN], [5, NAN]]])
    assert_array_equal([mixture.added, single.added], [[1900, 1900], [1900, INF]])
    assert read(series.to_frame()).to_frame().equals(series.to_frame())


def test_leading_zeros_are_observations_with_a_warning(parse):
    series = parse(LATE)
    assert series.cultures[0].counted[:, 1].tolist() == [True, True, False, True, True]
    assert series.notes[-1].startswith("Warning:") and "--added B=4" in series.notes[-1]


@pytest.mark.parametrize("added", ["B=3.5", ["b=3.5"], {"B": 3.5}, {"B": {"culture": 3.5}}])
def test_species_added_late(parse, added):
    series = parse(LATE, added=added)
    assert series.cultures[0].added.tolist() == [0, 3.5]
    assert series.cultures[0].counted[:, 1].tolist() == [False] * 4 + [True]
    assert "--added" not in " ".join(series.notes)


def test_dates_count_from_the_earliest_in_the_file(parse):
    table = "date,A,B\n2024-03-01,1,0\n2024-03-03,2,0\n2024-03-06,3,1\n"
    culture = parse(table, where="date>2024-03-01", added="B=2024-03-05").cultures[0]
    assert (culture.times.tolist(), culture.added.tolist()) == ([2, 5], [2, 4])


def test_monocultures_that_share_a_label(parse):
    series = parse(APART.format("alone", "alone"), alone="kept=alone")
    assert [culture.added.tolist() for culture in series.cultures] == [[0, INF], [INF, 0]]


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (SETS, {}, "table.csv --culture set"),
        (APART.format("Monoculture", "Monoculture"), {}, "--alone kept=Monoculture"),
        (APART.format("p", "q").replace("kept", "treatment"), {}, "--culture treatment"),
        ("day,hour,A\n0,0,1\n1,24,2\n", {}, "--time day or --time hour"),
        ("time,A,B\n0,1,\n1,2,\n0,,3\n1,,4\n", {}, "repeats"),
        ("time,A alone,A mixed\n0,1,2\n1,3,4\n", {}, "[columns]"),
        ("time,A_1,A_2,B_1,B_2\n0,1,2,3,4\n1,3,4,5,6\n", {}, "[columns."),
        ("time,A\n0,1\n,2\n", {}, "gives no time"),
        ("time,A,vial\n0,1,1\n1,2,2\n", {}, "no culture was counted at two times"),
        (LATE, {"added": "A=2"}, "was counted at 0"),
        (SETS, {"where": "set=3"}, "Its values are '1', '2'"),
        (SETS, {"where": "sets=1"}, "Did you mean 'set'?"),
        (SETS, {"by": "set"}, "group='1'"),
    ],
)
def test_questions(refusal, content, options, expected):
    assert expected in refusal(content, **options)


@pytest.mark.parametrize(
    ("where", "counts"),
    [
        ("set=2", [3, 4, 5]),
        ({"SET": 2.0}, [3, 4, 5]),
        (["set!=1", "day<=1"], [3, 4]),
        (["set=2", "day=0", "day=2"], [3, 5]),
    ],
)
def test_where(parse, where, counts):
    assert parse(SETS, where=where).cultures[0].counts.ravel().tolist() == counts


def test_groups_are_never_pooled(save):
    study = read_study(save(SETS), by="set", group=2)
    assert [len(group.cultures[0].times) for group in study.groups.values()] == [2, 3]
    assert study.experiment is study.groups["2"]
    with pytest.raises(InputError, match="The groups are '1', '2'"):
        read_study(save(SETS), by="set", group=3)


def test_a_label_typed_in_several_ways_is_one_species(parse):
    assert parse("time,species,count\n0,Moina.,1\n1,Moina,2\n2, MOINA ,3\n").species == ("Moina",)


def test_covariates_are_not_species(parse):
    series = parse("day,Temperature,N,P,total\n0,20,1,2,3\n1,21,3,4,7\n")
    assert series.species == ("N", "P")
    assert "Columns not used: 'Temperature', 'total'." in series.notes


def test_a_condition_of_each_culture_is_not_a_species(parse):
    rows = [f"{t},{flask},{food},{t + food}" for flask, food in ["a1", "b2"] for t in "012"]
    assert parse("\n".join(["time,flask,sugar,A", *rows])).species == ("A",)
