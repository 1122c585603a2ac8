"""Known starts, serial transfer, shares and detection limits. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot

from isocline.cli import main
from isocline.data import describe, describe_text, read, read_study
from isocline.data.experiment import Transfers
from isocline.errors import InputError
from isocline.figures.reading import as_read
from isocline.fitting.predictors.censuses import Censuses

RESPONSE = "initial_A,final_A\n1,2\n2,3\n4,5\n"
TWICE = "hour,A\n0,1\n12,40\n24,100\n24,5\n36,70\n48,110\n48,5.4\n60,72\n"


def notes(experiment):
    return " ".join(experiment.notes)


def cultures_from(starts, seed=0, digits=0):
    rng = np.random.default_rng(seed)
    rows = [
        (name, day, start if day == 0 else round(start * 3**day * rng.lognormal(0, 0.2), digits))
        for name, start in enumerate(starts)
        for day in range(4)
    ]
    return pd.DataFrame(rows, columns=["culture", "day", "A"])


@pytest.mark.parametrize(
    ("starts", "digits", "known"),
    [
        ([2, 2, 2], 0, False),
        ([5, 5, 5], 0, False),
        ([5] * 6, 0, True),
        ([100] * 4, 0, True),
        ([0.01] * 3, 5, True),
        ([0.01] * 6, 2, False),
        ([100, 100, 100, 93, 108, 97], 0, False),
    ],
)
def test_starts_are_known_if_measurements_would_not_repeat_so(starts, digits, known):
    series = read(cultures_from(starts, digits=digits))
    assert series.inoculum is known
    assert ("--no-inoculum" in notes(series)) is known


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([2, 5, 20, 200]), st.sampled_from([2, 3, 8, 60]))
def test_counted_starts_are_not_taken_as_known(seed, mean, cultures):
    starts = np.maximum(np.random.default_rng(seed).poisson(mean, cultures), 1)
    assert not read(cultures_from(starts, seed)).inoculum


def test_the_option_inoculum_decides():
    assert not read(cultures_from([100] * 4), inoculum=False).inoculum
    assert read(cultures_from([7, 9]), inoculum=True).inoculum


def test_one_start_that_was_missed_leaves_the_others_known():
    table = cultures_from([100] * 8)
    table.loc[(table["culture"] == 7) & (table["day"] == 0), "A"] = 0
    series = read(table)
    assert series.inoculum
    assert Censuses.of(series).given.ravel().tolist() == [True] * 7 + [False]


@pytest.mark.parametrize(
    "options",
    [{"inoculum": True}, {"shares": True}, {"detection_limit": 1}, {"blank": 0.1}],
)
def test_a_response_takes_none_of_these(refusal, options):
    flag = next(iter(options)).replace("_", "-")
    assert f"--{flag} is for a series" in refusal(RESPONSE, **options)


def test_a_sawtooth_leads_to_its_transfers(cases, follow):
    moved, left = (study.experiment for study in follow(cases / "transfers.csv"))
    assert moved.transfers == Transfers(24, pytest.approx(0.05, rel=0.3))
    assert moved.inoculum
    assert left.transfers is None
    assert "Warning" not in notes(moved) + notes(left)


def test_transfers_at_other_times_than_the_falls(cases):
    series = read(cases / "transfers.csv", transfer_every=40, transfer_fraction=0.05)
    assert "not the times of the transfers" in notes(series)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"transfer_every": 24}, "needs both"),
        ({"transfers": True}, "needs both"),
        ({"transfer_every": 24, "transfer_fraction": 20}, "between 0 and 1"),
        ({"transfer_every": 24, "transfer_fraction": "1/0"}, "between 0 and 1"),
        ({"transfer_every": 0, "transfer_fraction": 0.1}, "above 0"),
        ({"transfer_every": 24, "transfer_fraction": 0.1, "dilution": 0.9}, "counted twice"),
    ],
)
def test_transfers_that_are_ill_stated(refusal, options, cause):
    assert cause in refusal("hour,A\n0,1\n24,50\n", **options)


def test_a_large_dilution_may_be_a_transfer(parse):
    table = "day,A\n0,1\n1,90\n2,100\n"
    (doubt,) = (note for note in parse(table, dilution=0.95).notes if note.effect == "doubt")
    assert "--transfer-every TIME --transfer-fraction 0.05" in doubt
    steady = parse(table, dilution=0.95, transfers=False)
    assert {note.effect for note in steady.notes} == {"note"}
    assert steady.removal == pytest.approx(np.log(20))


def test_counts_before_and_after_a_transfer(save, follow, parse, refusal):
    (study,) = follow(save(TWICE))
    assert study.experiment.transfers == Transfers(24, 0.05)
    for text in (TWICE, TWICE.replace("24,100\n24,5", "24,5\n24,100")):
        (culture,) = parse(text, transfer_every=24, transfer_fraction="1/20").cultures
        assert culture.counts[:, 0].tolist() == [1, 40, 100, 70, 110, 72]
    replicates = "hour,A\n24,100\n24,95\n48,110\n48,104\n"
    assert "repeats" in refusal(replicates, transfer_every=24, transfer_fraction=0.05)


def test_a_first_count_that_comes_before_a_transfer(save, follow):
    path = save("day,A\n0,100\n1,90\n2,110\n")
    diluted, dense = follow(path, transfer_every=1, transfer_fraction=0.01)
    assert diluted.experiment.cultures[0].counts[:, 0].tolist() == [1, 90, 110]
    assert dense.experiment.cultures[0].counts[0, 0] == 100


SHARES = pd.DataFrame({"day": range(5), "A": [0.5, 0.6, 0.75, 0.8, 0.9], "OD": [1, 3, 8, 10, 11.0]})
SHARES.insert(2, "B", 1 - SHARES["A"])
DENSITIES = SHARES[["A", "B"]].mul(SHARES["OD"], axis=0).to_numpy()


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize("depth", [1, 100, np.array([200, 1000, 40, 500, 3000])])
def test_shares_times_their_total(long, depth):
    table = SHARES.assign(A=(SHARES["A"] * depth).round(6), B=(SHARES["B"] * depth).round(6))
    if long:
        table = table.melt(["day", "OD"], var_name="species", value_name="count")
        table.loc[table["species"] == "B", "OD"] = np.nan
    assert read(table, total="OD").cultures[0].counts == pytest.approx(DENSITIES)


@pytest.mark.parametrize("name", ["OD", "total"])
def test_shares_lead_to_the_column_of_totals(save, follow, name):
    first = follow(save(SHARES.rename(columns={"OD": name}).to_csv(index=False)))[0]
    assert first.experiment.cultures[0].counts == pytest.approx(DENSITIES)


def test_shares_alone(cases, follow):
    shares, densities = (study.experiment for study in follow(cases / "proportions.csv"))
    assert (shares.shares, densities.shares) == (True, False)
    assert shares.cultures[0].counts.sum(axis=1) == pytest.approx(1, abs=1e-12)


def test_shares_that_leave_a_remainder_are_not_inflated():
    series = read(SHARES.assign(B=SHARES["B"] / 2), total="OD")
    assert series.cultures[0].counts == pytest.approx(DENSITIES * [1, 0.5])
    assert "not in the table" in notes(series)


def test_reads_need_every_species_and_a_total(parse):
    series = parse("day,A,B,OD\n0,100,300,4\n1,50,,8\n2,7,9,\n3,600,200,8\n", total="OD")
    assert series.cultures[0].counts.tolist() == [[1, 3], [6, 2]]
    assert "left out 2 times" in notes(series)


def test_totals_that_disagree(refusal):
    text = "day,species,count,OD\n0,A,0.5,1\n0,B,0.5,2\n1,A,0.4,3\n1,B,0.6,3\n"
    assert "line 3, column 'OD'" in refusal(text, total="OD")


def test_outcomes_that_are_shares(save, follow):
    rows = "".join(f"{n},{n * n},{n / 10},{1 - n / 10}\n" for n in range(1, 7))
    (study,) = follow(save("initial_A,initial_B,final_A,final_B\n" + rows))
    assert study.options == {"shares": False}


def test_a_cell_that_states_its_limit(cases):
    study = read_study(cases / "below_limit.csv")
    (culture,) = study.experiment.cultures
    assert culture.counts[:, 1].tolist() == [100, 60, 20, 5, 5]
    assert np.argwhere(culture.below).tolist() == [[3, 1], [4, 1]]
    assert describe(study)["below_limit"] == {"ruby": 0, "jade": 2}


def test_negative_readings(cases, refusal):
    with pytest.raises(InputError, match=r"line 3.*--detection-limit"):
        read(cases / "negative_od.csv")
    (culture,) = read(cases / "negative_od.csv", detection_limit=0.01).cultures
    assert culture.counts[:3, 0].tolist() == [0.005, 0.005, 0.03]
    (culture,) = read(cases / "negative_od.csv", detection_limit=0.01, inoculum=True).cultures
    assert (culture.counts[0, 0], culture.below[:3, 0].tolist()) == (0.002, [False, True, False])
    assert "is negative" in refusal("day,A\n0,5\n1,-999\n2,50\n", detection_limit=10)


def test_censoring_adds_no_species(parse):
    text = "culture,day,A,B\na,0,20,0\na,1,50,0\nb,0,30,<10\nb,1,60,<10\nc,0,40,15\nc,1,70,0\n"
    a, b, c = parse(text, detection_limit=4).cultures
    assert (a.present.tolist(), a.below) == ([True, False], None)
    assert b.counts[:, 1].tolist() == [5, 5]
    assert c.counts[:, 1].tolist() == [15, 2]


def test_a_limit_before_a_late_addition_is_no_sighting(parse):
    text = "day,A,B\n0,20,<10\n1,50,<10\n2,70,30\n3,80,<10\n"
    (culture,) = parse(text, added="B=2").cultures
    assert culture.below[:, 1].tolist() == [False, False, False, True]
    assert culture.added.tolist() == [0, 2]


def test_censored_values_that_no_model_takes(refusal):
    assert "in a series" in refusal(RESPONSE + "8,<1\n")
    assert "beyond the limit" in refusal("day,A\n0,1\n1,>300\n2,5\n")
    text = "day,sex,A\n0,m,5\n0,f,6\n1,m,<2\n1,f,9\n"
    assert "cannot be added" in refusal(text, sum="sex")


def test_check_shows_the_regime(cases):
    options = {"transfer_every": 24, "transfer_fraction": 0.05, "detection_limit": 0.02}
    study = read_study(cases / "transfers.csv", **options)
    assert describe(study)["transfers"] == {"every": 24, "fraction": 0.05}
    for line in ("Starts: known", "every 24, carrying over 0.05", "Below the detection limit"):
        assert line in describe_text(study)
    figure = as_read(study)
    keys = {text.get_text() for text in figure.legends[0].get_texts()}
    pyplot.close(figure)
    assert {"known start", "below this limit", "transfer of 0.05"} <= keys


def test_a_culture_whose_start_is_missing_is_named():
    series = read(cultures_from([100] * 6).drop(index=4))
    assert "Warning: 'culture 1' began after time 0" in notes(series)


def test_shares_need_a_mixture(refusal):
    assert "every count 1" in refusal("day,A\n0,0.2\n1,0.4\n", shares=True)


def test_files_of_monocultures_beside_a_file_of_mixtures(save):
    paths = [
        save("day,w1,w2\n0,1,2\n1,5,7\n", "ruby.csv"),
        save("day,w1,w2\n0,3,4\n1,8,-0.01\n", "onyx.csv"),
        save("day,ruby,jade\n0,6,9\n1,11,12\n", "both.csv"),
    ]
    series = read(paths, detection_limit=0.1)
    starts = series.to_frame().query("time == 0")[["culture", "species", "count"]]
    assert starts.to_numpy().tolist() == [
        ["ruby, w1", "ruby", 1],
        ["ruby, w2", "ruby", 2],
        ["onyx, w1", "onyx", 3],
        ["onyx, w2", "onyx", 4],
        ["both", "ruby", 6],
        ["both", "jade", 9],
    ]


def test_a_species_that_was_never_detected_is_present(parse):
    series = parse("day,A,B\n0,20,<10\n1,50,<10\n2,70,<10\n3,80,<10\n4,85,<10\n")
    assert series.cultures[0].below[:, 1].all()
    assert "never detected" in notes(series)


@pytest.mark.parametrize("fraction", [0.002, 0.05, 0.1])
def test_the_suggested_fraction_allows_for_regrowth_that_slows(fraction, save, follow):
    rows, start, hours = ["hour,A", "0,0.001"], 0.001, np.arange(4, 25, 4)
    for batch in range(4):
        path = 1 / (1 + (1 / start - 1) * np.exp(-0.5 * hours))
        rows += [f"{24 * batch + hour},{x}" for hour, x in zip(hours, path, strict=True)]
        start = fraction * path[-1]
    assert follow(save("\n".join(rows)))[0].experiment.transfers == Transfers(24, fraction)


def test_a_hint_leads_back_to_the_command(save, capsys):
    path = save("hour,A\n" + "".join(f"{t},{3 ** ((t - 1) % 4)}\n" for t in range(1, 18)))
    assert main(["fit", str(path)]) == 2
    assert capsys.readouterr().err.endswith("add its options to isocline fit.\n")
