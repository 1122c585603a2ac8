"""The closed forms, against generations stepped one by one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isocline.dynamics.annual_plants import AnnualPlants


def plants(fecundity, effects, power=1.0, germination=(1, 1), survival=(0, 0)):
    arrays = ([fecundity], [effects], [[power] * 2], germination, survival)
    return AnnualPlants(("x", "y"), *(np.array(each, dtype=float) for each in arrays))


def test_no_outcome_rests_on_a_capacity_far_beyond_the_data():
    # With c = 0.2, crowding must multiply by a million to divide the output by 16.
    effects = np.array([[[0.2, 0.02], [0.02, 0.2]]])
    arrays = np.full((1, 2), 16.0), effects, np.full((1, 2), 0.2), np.ones(2), np.zeros(2)
    assert AnnualPlants(("x", "y"), *arrays, 2e6).outcomes(0, 1) == ["coexistence"]
    assert AnnualPlants(("x", "y"), *arrays, 5e5).outcomes(0, 1) == ["undetermined"]


def factors(pair, seeds):
    g, s, c = pair.germination, pair.survival, pair.power[0, 0]
    crowding = pair.effects[0] @ (g * seeds)
    share = np.exp(-crowding) if np.isinf(c) else (1 + crowding / c) ** -c
    return (1 - g) * s + g * pair.fecundity[0] * share


def stepped_invasion(pair, invader, generations=1500):
    seeds, logs = np.eye(2)[1 - invader], []
    for _ in range(generations):
        growth = factors(pair, seeds)
        logs.append(np.log(growth[invader]))
        seeds = seeds * growth
    return np.mean(logs[300:])


def two(low, high):
    return st.tuples(*[st.floats(low, high)] * 2)


@given(two(10, 300), st.tuples(two(0.05, 1), two(0.05, 1)), two(0.2, 1), two(0, 0.8))
def test_beverton_holt_rates_and_the_rule_of_overlap(fecundity, effects, germination, survival):
    pair = plants(fecundity, effects, 1.0, germination, survival)
    rates = [stepped_invasion(pair, invader, 400) for invader in (0, 1)]
    assert pair.invasion_rates[0, [0, 1], [1, 0]] == pytest.approx(rates, abs=1e-7)
    if min(map(abs, rates)) > 1e-4:
        overlap, ratio = (each[0] for each in pair.overlap_and_ratio(0, 1))
        assert [ratio > overlap, ratio < 1 / overlap] == [rate > 0 for rate in rates]
        words = [["founder control", "y wins"], ["x wins", "coexistence"]]
        assert pair.outcomes(0, 1)[0] == words[int(rates[0] > 0)][int(rates[1] > 0)]


@pytest.mark.parametrize(
    ("power", "germination", "survival"),
    [(np.inf, (1, 1), (0, 0)), (np.inf, (0.9, 0.8), (0.2, 0.5)), (6.0, (1, 1), (0, 0))],
)
def test_a_resident_that_cycles_is_followed(power, germination, survival):
    pair = plants((40, 30), [[0.2, 0.1], [0.15, 0.3]], power, germination, survival)
    assert pair.cycles.all()
    rates = [stepped_invasion(pair, invader, 6000) for invader in (0, 1)]
    assert pair.invasion_rates[0, [0, 1], [1, 0]] == pytest.approx(rates, abs=0.01)


@pytest.mark.parametrize(("fecundity", "cycles"), [(4, False), (12, True)])
def test_coexistence_on_a_cycle_is_said(fecundity, cycles):
    pair, seeds = plants([fecundity] * 2, [[0.2, 0.05], [0.05, 0.2]], np.inf), np.array([1.0, 2.0])
    for _ in range(500):
        seeds = seeds * factors(pair, seeds)
    assert (np.abs(factors(pair, seeds) - 1).max() > 0.01) == cycles
    assert (pair.outcomes(0, 1)[0], pair.fluctuates(0, 1)[0]) == ("coexistence", cycles)


@pytest.mark.parametrize(
    ("fecundity", "effects", "outcome"),
    [
        ((0.5, 0.9), [[1, 1], [1, 1]], "extinction"),
        ((0.5, 9), [[1, 1], [1, 1]], "y wins"),
        ((9, 9), [[1, 1], [1, 1]], "neutral"),
        ((9, 9), [[0, 1], [1, 1]], "undetermined"),  # no carrying capacity
        ((9, 9), [[1, -0.5], [0.1, 1]], "undetermined"),  # beyond a pole
        ((9, 9), [[1, -0.05], [0.1, 1]], "coexistence"),
        ((9, 9), [[1, np.nan], [0.1, 1]], "undetermined"),
    ],
)
def test_the_edges(fecundity, effects, outcome):
    assert plants(fecundity, effects).outcomes(0, 1)[0] == outcome


@pytest.mark.parametrize("power", [1.0, 2.5, np.inf])
def test_a_community_has_the_seed_bank(power):
    pair = plants((6, 9), [[0.2, 0.1], [0.05, 0.3]], power, (0.4, 1), (0.6, 0))
    seeds = np.array([3.0, 11.0])
    assert pair.community([0, 1]).growth(seeds) == pytest.approx(np.log(factors(pair, seeds)))
