"""The compiled predictors and their derivatives, against slower ways to the same numbers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear
from series_simulations import solved

import isocline
from isocline.data.experiment import Culture, Series
from isocline.fitting.designs.blocks import with_blocks
from isocline.fitting.designs.series import series_problem, with_lag
from isocline.fitting.method import Method
from isocline.fitting.normal_equations import bounded_steps
from isocline.fitting.parameters import LAG, MODEL, NOISE, PERSISTENCE, STARTS
from isocline.fitting.solvers.optimum import Optimum

TIMES = np.array([0.0, 1, 2, 4, 5, 7, 8, 11, 12, 14])
NAMED = {
    "theta": [[0.8, 100, 0.7, 0.4], [0.5, 60, 1.3, 0.2]],
    "beverton-holt": [[2.0, 0.01, 0.004], [1.6, 0.02, 0.003]],
}
FIRST = [[10, np.nan], [20, 30], [15, np.nan]]


def awkward_series():
    """A monoculture, a mixture with a gap and a zero, and a late addition between censuses."""
    counts = np.random.default_rng(0).uniform(20, 80, (3, len(TIMES), 2))
    counts[:, 0], counts[1, 3, 0], counts[1, 5, 1] = FIRST, np.nan, 0
    added = [[0, np.inf], [0, 0], [0, 3]]
    cultures = [Culture(f"c{k}", TIMES, counts[k], np.array(added[k], float)) for k in range(3)]
    return Series(("a", "b"), tuple(cultures), 0.05, blocks={"tray": np.array(["x", "y", "x"])})


def problem_and_values(name, error, noise, lag=None):
    method = Method(error, noise=noise, lag=lag is not None)
    problem = series_problem(isocline.model(name), awkward_series(), method)
    precise = {"steps": 64} if method.filtered else {"accuracy": 1e-12}
    problem = replace(problem, predictor=replace(problem.predictor, **precise))
    problem = problem if lag is None else with_lag(problem)
    fitted, places = problem.predictor.parameterisation, problem.parameters.places
    values = np.zeros(len(problem.parameters))
    working = map(fitted.form.to_working, NAMED[name], fitted.references)
    values[places(MODEL)], values[places(LAG)] = np.concatenate(list(working)), lag
    values[places(STARTS)] = np.log(5 if method.filtered else [10, 20, 30, 15, 5])
    return problem, values


@pytest.mark.parametrize(
    ("name", "error", "noise", "lag"),
    [
        ("theta", "sqrt", "counts", None),
        ("theta", "log", "counts", None),
        ("beverton-holt", "scaled", "counts", None),
        ("theta", "sqrt", "both", None),
        ("beverton-holt", "normal", "both", None),
        ("theta", "log", "both", 1.37),
    ],
)
def test_gradients_match_finite_differences(name, error, noise, lag):
    problem, values = problem_and_values(name, error, noise, lag)
    values[problem.parameters.places(NOISE, PERSISTENCE)] = 0.05
    fitted = problem.predictor.parameterisation
    problem = with_blocks(Optimum(problem, values, True), awkward_series(), fitted).problem
    effects = np.random.default_rng(1).uniform(0.05, 0.1, len(problem.parameters) - len(values))
    values = np.append(values, effects)
    steps = np.diag(1e-4 * np.abs(values))
    differences = (problem.totals(values + steps) - problem.totals(values - steps)) / 2
    _, gradient, curvature = problem.quadratic(values[None])
    assert 2 * gradient[0] @ steps == pytest.approx(differences, rel=2e-3, abs=1e-7)
    if noise == "counts":
        jacobian = problem.linearised(values)[1]
        assert curvature[0] == pytest.approx(jacobian.T @ jacobian)


@pytest.mark.parametrize("noise", ["counts", "both"])
def test_late_addition_and_removal_match_solve_ivp(noise):
    problem, values = problem_and_values("theta", "sqrt", noise)
    r, capacity, theta, alpha = np.transpose(NAMED["theta"])

    def growth(n):
        return r * (1 - (n / capacity) ** theta - alpha * n[::-1] / capacity) - 0.05

    before = solved(growth, [15.0, 0.0], np.array([0.0, 1, 2, 3]))
    after = solved(growth, [before[-1, 0], 5.0], np.append(3, TIMES[3:]))
    assert followed(problem, values)[20:] == pytest.approx(
        np.vstack([before[:-1], after]), rel=1e-7, abs=1e-20
    )


def followed(problem, values):
    """The densities at every node, from the first counts alone."""
    predictor, slots = problem.predictor, problem.parameters.in_cultures(values[None])
    data = predictor.censuses
    if not hasattr(predictor, "steps"):
        return predictor.curves(slots, data, 0.0)[0]
    slots[0, :, predictor.first_start :][:, :2] = np.log(np.nan_to_num(FIRST, nan=5))
    return predictor._run(slots, None, data, np.full(data.table.shape, np.nan))[0, ..., 0]


@pytest.mark.parametrize("lag", [0.0, 0.01, 1.37])
def test_forecasts_without_counts_are_the_delayed_trajectory(lag):
    problem, values = problem_and_values("theta", "sqrt", "both", lag)
    names = ("r", "K", "theta", "alpha")
    pair = {
        s: dict(zip(names, row, strict=True)) for s, row in zip("ab", NAMED["theta"], strict=True)
    }
    run = (
        isocline.Community.of("theta", pair, removal=0.05).with_lags(lag).simulate([20, 30], TIMES)
    )
    assert followed(problem, values)[10:20] == pytest.approx(run.densities, rel=1e-4)


def test_the_two_filters_agree_when_there_is_no_lag():
    totals = []
    for lag in (None, 0.0):
        problem, values = problem_and_values("theta", "sqrt", "both", lag)
        values[problem.parameters.places(NOISE)] = 0.03
        problem = replace(problem, predictor=replace(problem.predictor, steps=512))
        totals.append(problem.totals(values[None])[0])
    assert totals[0] == pytest.approx(totals[1], abs=0.02)


@given(st.integers(0, 1000))
def test_a_bounded_step_keeps_its_promise_and_its_bounds(seed):
    random = np.random.default_rng(seed)
    design, target = random.normal(size=(12, 5)) + 1, random.normal(size=12)
    low, high, here = np.zeros(5), np.full(5, 0.6), random.uniform(0, 0.6, (1, 5))

    def squares(values):
        return np.sum((design @ values[0] - target) ** 2)

    for _ in range(10):
        gradient, curvature = (design @ here[0] - target) @ design, design.T @ design
        trial, fall = bounded_steps(here, gradient[None], curvature[None], np.zeros(1), low, high)
        assert fall[0] == pytest.approx(squares(here) - squares(trial), abs=1e-9)
        here = trial
    assert here[0] == pytest.approx(lsq_linear(design, target, (low, high), "bvls").x, abs=1e-8)


def test_a_large_table_is_followed_in_pieces_as_a_small_one_is_whole():
    """Held to the logistic's closed form, with a rival that has no effect."""
    initial = np.random.default_rng(0).integers(0, 300, (9000, 2)) + np.array([1, 0])
    growth = np.exp([0.8, 0.5])
    final = 200 * initial * growth / (200 + initial * (growth - 1))
    columns = ["initial_a", "initial_b", "final_a", "final_b"]
    data = isocline.read(pd.DataFrame(np.c_[initial, final], columns=columns))
    fit = isocline.fit("lotka-volterra", data, step="integrated")
    assert fit.parts[0].problem.predictor.is_large
    assert fit.parameters["estimate"].tolist() == pytest.approx(
        [0.8, 200, 0, 0.5, 200, 0], abs=0.01
    )
