"""Labels, columns and rows that could pass for mixtures, densities or species."""

import pytest

COUNTS = [(5, 4), (9, 8), (15, 11), (22, 18), (31, 20), (37, 26)]


def long_series(*labels):
    rows = [
        f"{label},{day},{name},{count}"
        for label in labels
        for day, pair in enumerate(COUNTS)
        for name, count in zip("AB", pair, strict=True)
    ]
    return "\n".join(["culture,day,species,count", *rows, ""])


def wide_series(name, extra):
    rows = [f"{2 * i},{a},{b},{extra(i, a, b)}" for i, (a, b) in enumerate(COUNTS)]
    return "\n".join([f"day,A,B,{name}", *rows])


@pytest.mark.parametrize(
    ("label", "other"),
    [(label, "c2") for label in ("control", "Ctrl 1", "no competitor", "without competitor", "sep")]
    + [("own", other) for other in ("mix", "Together", "competition", "co-culture", "A+B")],
)
def test_a_doubtful_mixture_is_a_question_with_two_answers(parse, refusal, label, other):
    table, condition = long_series(label, other), f"culture={label}"
    message = refusal(table)
    assert "line 2" in message and "--alone" in message and "--together" in message
    assert len(parse(table, alone=condition)) == 3
    assert len(parse(table, together=condition)) == 2


def test_joined_rows_are_noted(parse):
    assert "joined into a mixture" in " ".join(parse(long_series("wet", "dry")).notes)


def test_a_control_beside_true_monocultures_is_a_mixture(parse):
    assert len(parse(long_series("control", "mix") + "a,0,A,1\na,1,A,2\n")) == 3


@pytest.mark.parametrize(
    "header",
    [
        "day,log10 A,log10 B",
        "day,A (log2),B (log2)",
        "day,lnA,lnB",
        "day,A_log,B_log",
        "day,A,B\nd,log10 CFU/ml,log10 CFU/ml",
        "initial_A,initial_B,final_A (log)",
    ],
)
def test_logarithms_are_refused(refusal, header):
    assert "are logarithms" in refusal(header + "\n1,3.1,3\n2,4.2,3.9\n")


def test_logarithms_named_outright_get_a_warning(parse):
    series = parse("day,ln A\n0,3\n1,4\n", counts="ln A")
    assert any(note.startswith("Warning") and "logarithms" in note for note in series.notes)


def test_a_name_may_hold_the_letters_of_a_logarithm(parse):
    assert len(parse("day,Alnus,loggerhead,Oenologa\n0,1,2,9\n1,3,4,8\n").species) == 3


@pytest.mark.parametrize(
    ("name", "extra"),
    [
        ("#", lambda i, a, b: 3 * i),
        ("Water temp", lambda i, a, b: 20 + i % 2),
        ("bath (°C)", lambda i, a, b: 20 + i % 2),
        ("Lfd", lambda i, a, b: i + 1),
        ("Gesamt", lambda i, a, b: a + b),
    ],
)
def test_bookkeeping_columns_of_a_series(parse, name, extra):
    table = wide_series(name, extra)
    assert parse(table).species == ("A", "B")
    assert "Not taken for a species" in " ".join(parse(table).notes)
    assert len(parse(table, counts=["A", "B", name]).species) == 3


def test_a_species_near_the_sum_of_the_others_stays(parse):
    assert len(parse(wide_series("C", lambda i, a, b: a + b + i % 2)).species) == 3


@pytest.mark.parametrize("name", ["Total", "Gesamt"])
def test_totals_in_a_long_table(parse, name):
    table = long_series("c") + "".join(f"c,{i},{name},{a + b}\n" for i, (a, b) in enumerate(COUNTS))
    series = parse(table)
    assert series.species == ("A", "B")
    assert f"Left out 6 rows with '{name}'" in " ".join(series.notes)
    assert len(parse(table, species=["A", "B", name]).species) == 3


def test_a_mean_of_the_cultures_is_not_one_of_them(parse):
    assert len(parse("day,flask,A\n0,a,1\n0,b,3\n0,Mean,2\n1,a,2\n1,b,4\n1,Mean,3\n")) == 2


@pytest.mark.parametrize(
    ("name", "extra"), [("pH", lambda a, b: 7), ("total", max), ("Gesamt", lambda a, b: a + b)]
)
def test_bookkeeping_columns_of_a_response(parse, name, extra):
    rows = [f"{a},{b},{2 * a},{3 * b},{extra(a, b)},{extra(2 * a, 3 * b)}" for a, b in COUNTS]
    header = f"initial_A,initial_B,final_A,final_B,initial_{name},final_{name}"
    response = parse("\n".join([header, *rows]))
    assert response.species == ("A", "B")
    assert "Not taken for a species" in " ".join(response.notes)


def test_an_optical_density_is_a_species_only_by_itself(parse):
    assert parse("day,OD600,Water temp\n0,1,20\n1,3,21\n").species == ("OD600",)
    assert parse("day,A,OD600,pH value\n0,5,1,7\n1,9,3,6\n").species == ("A",)


def test_conditions_that_one_culture_betrays(parse):
    """With no other culture to compare, only a name or a constant value gives them away."""
    series = parse("day,A,IncubTemp,dose\n0,2,24.8,5\n1,9,25.3,5\n2,30,25.1,5\n")
    assert series.species == ("A",)
