"""Plans, against closed forms and a small run of benchmarks/design_check.py."""

import json
from dataclasses import replace

import community_truths
import design_bound
import design_check
import numpy as np
import pandas as pd
import pytest
from calibration_truths import SCENARIOS
from design_truths import DESIGNS

import isocline
from isocline.cli import main
from isocline.notebook import narrate
from isocline.planning.beliefs import Belief
from isocline.planning.selection import _by_culture

PAIR = {"A": {"r": 0.7, "K": 300, "alpha": 0.9}, "B": {"r": 0.6, "K": 350, "alpha": 0.8}}
PLANTS = {"A": {"lambda": 90, "a": 0.3, "b": 0.2}, "B": {"lambda": 70, "a": 0.3, "b": 0.2}}


def starts(plan):
    return plan.proposed["initial"].to_numpy().repeat(plan.proposed["replicates"], axis=0)


def test_a_plan_beats_an_even_grid_in_real_refits():
    found = design_check.summary([design_check.trial("response", seed, 4) for seed in range(20)])
    assert found["variance, plan / grid"] < 0.7
    assert found["sure with the plan"] > found["sure with the grid"]


@pytest.mark.parametrize(
    ("name", "most"), [("pots", 1.15), ("neighbourhoods", 1.15), ("few pots", 1.4)]
)
def test_a_plan_is_nearly_as_good_as_any_could_be(name, most):
    """The few pots leave λ and the coefficients on a ridge, along which many refits run away."""
    design, found = DESIGNS[name], []
    for seed in range(24):
        truth, _, plan, _ = design_check.planned(name, seed)
        found.append(design_bound.variances(design, truth, design_check.starts_of(plan)))
    best, planned = np.mean(found, axis=0)
    assert best <= planned < most * best


@pytest.mark.parametrize("times", [1.0, (1, 2, 4, 8)])
def test_the_outcome_is_sought_where_one_species_is_rare(times):
    plan = isocline.design(isocline.Guess("lotka-volterra", PAIR, times), 24, max_density=400)
    aimed = plan.proposed[plan.proposed["purpose"] == "outcome"]
    assert len(starts(plan)) == 24 and aimed["replicates"].sum() >= 21
    assert (starts(plan) % 1 == 0).all() and starts(plan).max() <= 400
    assert aimed["replicates"][aimed["initial"].min(axis=1) <= 40].sum() >= 16
    chances = plan.curve["chance"]
    assert chances.iloc[:, 0].is_monotonic_increasing and plan.chance > chances.loc[24].iloc[1]


def test_repeating_a_pilot_shrinks_errors_by_the_root_of_its_size():
    scenario, random = SCENARIOS["r dt = 1"], np.random.default_rng(0)
    data = isocline.read(scenario.simulate(scenario.draw(random), random))
    fit = isocline.fit("lotka-volterra", data, step="integrated", weights="fitted")
    errors = isocline.design(fit, 72, goal="parameters").curve["error"]
    np.testing.assert_allclose(errors.iloc[:, 1], (1 + errors.index / 72) ** -0.5, rtol=0.12)
    assert (errors.iloc[1:, 0] < errors.iloc[1:, 1]).all()


def test_two_models_are_told_apart_where_they_differ(flies):
    plan = isocline.design(isocline.compare(["theta", "quadratic-self"], flies), 12, goal="models")
    assert plan.chance > 0.9 > plan.curve.loc[12, "chance"].iloc[1]
    assert starts(plan)[:, 0].max() == flies.initial[:, 0].max()


def test_a_pair_that_never_met_is_brought_together():
    fits = isocline.compare("beverton-holt", isocline.read(isocline.example("neighbourhoods.toml")))
    proposed = isocline.design(fits, 16, resamples=100).proposed
    assert ((proposed["focal"] == "flax") & (proposed["initial", "poppy"] > 0)).any()


def test_focal_individuals_can_be_planned_from_a_guess():
    plan = isocline.design(
        isocline.Guess("beverton-holt", PLANTS, per_individual=True), 40, max_density=30
    )
    assert set(plan.proposed["focal"]) == {"A", "B"} and starts(plan).max() == 30


def test_many_species_can_be_planned(five):
    plan = isocline.design(five[1], 10, resamples=100)
    assert (
        len(starts(plan)) == 10
        and plan.curve.loc[40, "chance"].iloc[0] >= plan.curve.loc[0, "chance"].iloc[0]
    )


@pytest.mark.parametrize(
    "name",
    ["pots in blocks", "blocks with a covariate", "transfers", "neighbourhoods.toml", "guess"],
)
def test_the_sheet_is_read_back_once_it_is_filled_in(name, tmp_path, capsys):
    words, pilot = (
        ["--model", "beverton-holt" if "pots" in name or "." in name else "lotka-volterra"],
        None,
    )
    if name == "guess":
        words += [
            "--times",
            "1,2,3",
            "--guess",
            "A:r=1,K=90,alpha=0.5",
            "--guess",
            "B:r=1,K=50,alpha=0.7",
        ]
    elif name in SCENARIOS:
        scenario, random = replace(SCENARIOS[name], replicates=2), np.random.default_rng(0)
        table = scenario.simulate(scenario.draw(random), random)
        cultures = pd.factorize(table["culture"])[0] if "culture" in table else table.index
        table["counted by"] = np.array(["eye", "camera"])[cultures % 2]
        table.to_csv(tmp_path / "pilot.csv", index=False)
        pilot = isocline.read(tmp_path / "pilot.csv", **scenario.options)
        words += [
            str(tmp_path / "pilot.csv"),
            *(f"--{k.replace('_', '-')}={v}" for k, v in scenario.options.items()),
        ]
    else:
        pilot = isocline.read(isocline.example(name))
        words.append(str(isocline.example(name)))
    words += ["--cultures", "6", "--resamples", "60", "--out", str(tmp_path / "next")]
    assert main(["design", *words, "--json"]) == 0
    proposed = json.loads(capsys.readouterr().out)["proposed"]
    assert sum(each["replicates"] for each in proposed) == 6

    sheet = pd.read_csv(tmp_path / "next" / "sheet.csv")
    assert ("counted by" in sheet) == (name in SCENARIOS)
    filled = sheet.fillna(
        pd.DataFrame(np.random.default_rng(0).integers(20, 90, sheet.shape), columns=sheet.columns)
    )
    filled.update(sheet.filter(["counted by"]).fillna(""))
    filled.to_csv(tmp_path / "next" / "sheet.csv", index=False)
    both = isocline.read(tmp_path / "next" / "study.toml")
    assert len(both) == len(pilot or ()) + 6
    if pilot:
        pd.testing.assert_frame_equal(
            both.select(np.arange(len(pilot))).to_frame().drop(columns="culture", errors="ignore"),
            pilot.to_frame().drop(columns="culture", errors="ignore"),
            check_like=True,
        )
        assert getattr(both, "transfers", None) == getattr(pilot, "transfers", None)
    assert main(["design", *words]) == 2 and "never overwritten" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--cultures 0", "from 1 to"),
        ("--cultures 5 --goal models --model theta", "two models"),
        ("--cultures 5 --model theta --max-density -1", "above 0"),
        ("--cultures 5 --guess r=1", "as in A:r="),
        ("--cultures 5 --guess A:r=1", "needs r, K"),
        ("--cultures 5 --times 1,2", "go with --guess"),
    ],
)
def test_bad_requests_are_refused(words, message, capsys):
    assert main(["design", *words.split()]) == 2
    assert message in capsys.readouterr().err


def test_among_many_species_the_chance_starts_at_the_pairs_that_are_settled():
    meadow = isocline.read(isocline.example("neighbourhoods.toml"))
    fits = isocline.compare("beverton-holt", meadow)
    settled = (~fits.pairs(200)["verdict"].isin(["cannot tell", "unknown"])).mean()
    chances = isocline.design(fits, 20, resamples=200).curve["chance"]
    assert chances.loc[0].tolist() == pytest.approx([settled, settled])


def test_a_vague_pilot_gives_a_range_for_the_chance():
    vague = [design_check.planned("few pots", seed)[2] for seed in range(4)]
    assert all(low <= plan.chance <= high for plan in vague for low, high in [plan.chance_range])
    widest = max(vague, key=lambda plan: np.ptp(plan.chance_range))
    assert "cannot yet tell how near a tie" in narrate.prospect(widest)

    scenario, random = SCENARIOS["r dt = 1"], np.random.default_rng(0)
    truth = replace(scenario.draw(random), alpha=np.array([0.4, 0.4]))
    fit = isocline.fit("lotka-volterra", isocline.read(scenario.simulate(truth, random)))
    clear = isocline.design(fit, 30)
    assert min(clear.chance_range) > 0.95 and (clear.curve.loc[0, "chance"] == 1).all()


def test_a_plan_never_calls_settled_what_the_fit_cannot_tell(shared):
    columns = {
        "first": {"S": "Saccharomyces"},
        "second": {"Z": "Schixosachararomyces"},
        "mixed": {"S": "Saccharomyces mixed", "Z": "Schixosacharomyces mixed"},
    }
    yeast = isocline.read(shared / "data" / "gause1932_yeast_exp1.csv", columns=columns)
    fits = isocline.compare(None, yeast)
    assert fits.pairs()["verdict"].item() == "cannot tell"
    plan = isocline.design(fits, 12)
    assert fits.best.name in plan.models
    # Under the interaction model neither can invade, but the draws differ on what follows.
    unclear = isocline.design(fits["interaction"], 12)
    assert np.isnan(unclear.chance) and "No chance of a sure answer" in " ".join(unclear.notes)
    assert "settled" not in narrate.prospect(plan) + narrate.prospect(unclear)
    assert (plan.curve.loc[0, "chance"] == 0).all()


def test_in_a_series_the_pair_that_never_met_gets_the_cultures():
    random = np.random.default_rng(0)
    present = np.vstack([np.eye(3), [[1, 1, 0], [1, 0, 1]]]).repeat(2, axis=0)
    table = community_truths.simulate(community_truths.Truth.draw(3, random), present, random)
    fits = isocline.compare("lotka-volterra", isocline.read(table))
    plan = isocline.design(fits, 16, resamples=100)
    assert (starts(plan)[:, 1:] > 0).all(axis=1).sum() >= 5
    assert plan.curve["chance"].max(axis=None) <= 2 / 3 + 1e-9
    assert "never met" in " ".join(plan.notes)
    assert "equilibrium would give way" not in narrate.critical_lags(fits.best)


def test_a_guess_does_not_plan_starts_of_one_individual_among_hundreds():
    plan = isocline.design(isocline.Guess("lotka-volterra", PAIR), 12, max_density=400)
    assert plan.worth["initial"].replace(0, np.nan).min(axis=None) == 8


def test_a_plan_says_when_no_start_reaches_the_capacity():
    pilot = isocline.fit("beverton-holt", isocline.read(design_check.planned("few pots", 0)[1]))
    low, high = (" ".join(isocline.design(pilot, 8, max_density=x).notes) for x in (20, 5000))
    assert "raise --max-density" in low and "raise --max-density" not in high


def test_the_sheet_keeps_the_unit_of_time(tmp_path):
    scenario, random = SCENARIOS["unreplicated"], np.random.default_rng(0)
    table = scenario.simulate(scenario.draw(random), random).rename(columns={"time": "day"})
    plan = isocline.design(isocline.fit("lotka-volterra", isocline.read(table)), 4, resamples=60)
    assert isocline.read(plan.sheet().fillna(50), **plan.options).units.time == "day"


def test_the_invasions_about_each_truth_are_run_once(flies, monkeypatch):
    asked, rates = [], Belief.invasion_rates

    def counted(belief, estimates):
        asked.append(len(estimates))
        return rates(belief, estimates)

    monkeypatch.setattr(Belief, "invasion_rates", counted)
    fit = isocline.fit("lotka-volterra", flies)
    isocline.design(fit, 6, resamples=100)
    assert sum(asked) <= 100 + 24 * (1 + len(fit.estimates))


def test_a_long_culture_is_compressed_to_what_it_says():
    random = np.random.default_rng(0)
    rows = random.normal(size=(60, 3)) @ random.normal(size=(3, 50))
    compressed = _by_culture(rows, np.arange(2).repeat(30), 2)
    assert compressed.shape == (2, 3, 50)
    np.testing.assert_allclose(compressed[0].T @ compressed[0], rows[:30].T @ rows[:30])
