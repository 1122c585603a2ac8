"""The simulators of the calibration study, against closed forms and SciPy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from calibration_truths import DEATH_RATE, SCENARIOS, Censuses, Truth
from scipy.integrate import solve_ivp

import isocline

PAIR = Truth(r=np.array([0.7, 0.5]), capacity=np.array([300.0, 400]), alpha=np.array([0.6, 0.9]))


def first_alone(scenario, truth=PAIR, **changes):
    """The counts of A in its monocultures, with a row per culture and a column per time."""
    table = replace(scenario, **changes).simulate(truth, np.random.default_rng(0))
    table = table[table.groupby("culture")["species"].transform("nunique") == 1]
    return table[table["species"] == "A"].pivot(index="culture", columns="time", values="count")


def solved(truth, start, duration):
    def growth(_, logs):
        n, k = np.exp(logs), truth.capacity
        return truth.r * (1 - (n / k) ** truth.theta - truth.alpha * n[::-1] / k)

    run = solve_ivp(growth, (0, duration), np.log(start), "LSODA", rtol=1e-10, atol=1e-10)
    return np.exp(run.y[:, -1])


@pytest.mark.parametrize("name", SCENARIOS)
def test_each_experiment_is_repeatable_and_read_as_meant(name):
    scenario = SCENARIOS[name]
    truth = scenario.draw(np.random.default_rng(1))
    table, again = (scenario.simulate(truth, np.random.default_rng(2)) for _ in range(2))
    pd.testing.assert_frame_equal(table, again)
    experiment = isocline.read(table, **scenario.options)
    assert (experiment.design, experiment.species) == (scenario.design, ("A", "B"))
    cultures = {"series": 3 if name == "unreplicated" else 9, "response": 72}[scenario.design]
    assert len(experiment) == cultures
    assert [len(set(labels)) for labels in experiment.blocks.values()] == [3] * ("blocks" in name)


@pytest.mark.parametrize("theta", [1.0, 0.4])
def test_without_noise_a_series_is_the_flow(theta):
    truth = replace(PAIR, theta=theta)
    table = Censuses().simulate(truth, np.random.default_rng(0))
    mixed = table.query("culture == 'c3' and time == 7")["count"]
    np.testing.assert_allclose(mixed, solved(truth, [10, 10], 7), rtol=1e-6)


@pytest.mark.parametrize("name", ["white noise", "theta 0.4"])
def test_the_true_outcome_is_where_the_flow_ends(name):
    random, seen = np.random.default_rng(0), set()
    for _ in range(25):
        truth = SCENARIOS[name].draw(random)
        starts = [truth.capacity * share for share in ([1, 1e-4], [1e-4, 1], [0.3, 0.3])]
        ends = {tuple(solved(truth, start, 1e5) > 1e-6) for start in starts}
        expected = {"coexistence": {(1, 1)}, "A wins": {(1, 0)}, "B wins": {(0, 1)}}
        assert ends == expected.get(truth.outcome, {(1, 0), (0, 1)})
        seen.add(truth.outcome)
    assert len(seen) >= 3


def test_births_and_deaths_have_the_moments_of_a_branching_process_and_then_of_the_logistic():
    scenario = SCENARIOS["births and deaths"]
    free = replace(PAIR, capacity=np.full(2, np.inf))
    early, grown = first_alone(scenario, free, replicates=3000, duration=1)[1], np.exp(0.7)
    assert early.mean() == pytest.approx(10 * grown, rel=0.02)
    turnover = 0.7 + 2 * DEATH_RATE
    assert early.var() == pytest.approx(10 * turnover / 0.7 * grown * (grown - 1), rel=0.08)
    late = first_alone(scenario, replicates=300).loc[:, 15:].to_numpy()
    assert late.mean() == pytest.approx(300 - (1 + DEATH_RATE / 0.7), abs=2.5)
    assert late.var() == pytest.approx(300 * (0.7 + DEATH_RATE) / 0.7, rel=0.15)


@pytest.mark.parametrize(
    ("name", "variance"),
    [
        ("white noise", 0.1**2 / (2 * 0.7)),
        ("persistent noise", 0.07**2 / (0.7 * (0.7 + 1 / 3))),
        ("Poisson counts", 1 / 300),
        ("lognormal counts", 0.15**2),
        ("all together", 0.1**2 / 1.4 + 0.07**2 / 0.7233 + (1 + 0.3 / 0.7) / 300 + 1 / 300),
        ("K by culture", 0.1**2 + 1 / 300),
        ("blocks", 0.25**2 + 1 / 300),
    ],
)
def test_the_spread_about_the_capacity_is_that_of_the_linearised_process(name, variance):
    late = first_alone(SCENARIOS[name], replicates=500).loc[:, 16:].to_numpy()
    assert np.log(late).var() == pytest.approx(variance, rel=0.15)
    assert np.median(late) == pytest.approx(300, rel=0.03)


@pytest.mark.parametrize("name", ["r dt = 5", "theta 0.4, r dt = 3"])
def test_a_long_step_is_the_flow_on_average(name):
    scenario = replace(SCENARIOS[name], replicates=400)
    truth = replace(PAIR, theta=scenario.theta)
    table = scenario.simulate(truth, np.random.default_rng(0))
    finals = table.query("initial_A == 30 and initial_B == 360")[["final_A", "final_B"]]
    assert table["dt"].tolist() == pytest.approx([scenario.r_dt / 0.6] * len(table))
    np.testing.assert_allclose(finals.mean(), solved(truth, [30, 360], table["dt"][0]), rtol=0.015)
    np.testing.assert_allclose(finals.std() / finals.mean(), 0.1, rtol=0.1)


def test_pots_replace_themselves_at_the_capacity_and_invade_at_the_true_rate():
    truth = replace(PAIR, r=np.log([5, 8]), generations=True)
    scenario = replace(SCENARIOS["pots"], replicates=4000, levels=(0, 1, 300))
    table = scenario.simulate(truth, np.random.default_rng(0))
    full = table.query("initial_A == 300 and initial_B == 0")["final_A"]
    assert full.mean() == pytest.approx(300, rel=0.02)
    assert full.var() == pytest.approx(300 + 300**2 / 10, rel=0.08)
    rare = table.query("initial_A == 300 and initial_B == 1")["final_B"]
    assert np.log(rare.mean()) == pytest.approx(truth.invasion[1], abs=0.04)
