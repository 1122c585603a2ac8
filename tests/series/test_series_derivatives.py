"""The compiled trajectories and their derivatives, against slower ways to the same numbers."""

from dataclasses import replace

import numpy as np
import pytest
from series_simulations import solved

import isocline
from isocline.data.experiment import Culture, Series
from isocline.fitting.series import setup
from isocline.fitting.series.tracing import eliminate

TIMES = np.array([0.0, 1, 2, 4, 5, 7, 8, 11, 12, 14])
NAMED = {
    "theta": [[0.8, 100, 0.7, 0.4], [0.5, 60, 1.3, 0.2]],
    "beverton-holt": [[2.0, 0.01, 0.004], [1.6, 0.02, 0.003]],
}


def awkward_series():
    """A monoculture, a mixture with a gap and a zero, and a late addition between censuses."""
    counts = np.random.default_rng(0).uniform(20, 80, (3, len(TIMES), 2))
    counts[1, 3, 0], counts[1, 5, 1] = np.nan, 0
    added = [[0, np.inf], [0, 0], [0, 3]]
    cultures = [Culture(f"c{k}", TIMES, counts[k], np.array(added[k], float)) for k in range(3)]
    return Series(("a", "b"), tuple(cultures), removal=0.05)


def problem_and_values(name, error, lag=None):
    model = isocline.model(name)
    problem = replace(setup.problem_for(model, awkward_series(), error), accuracy=1e-12)
    parameterisation = problem.parameterisation
    working = [
        parameterisation.form.to_working(*each)
        for each in zip(NAMED[name], parameterisation.references, strict=True)
    ]
    starts = np.log([10, 20, 30, 15, 5])
    if lag is None:
        return problem, np.concatenate([*working, starts])
    problem = replace(setup.forecasts_for(model, problem, True), period=20.0)
    return problem, np.concatenate([*working, [lag], starts, [0.4], np.linspace(-0.02, 0.02, 10)])


@pytest.mark.parametrize(
    ("name", "error", "lag"),
    [
        ("theta", "sqrt", None),
        ("theta", "log", None),
        ("beverton-holt", "scaled", None),
        ("theta", "sqrt", 0.11),
        ("theta", "log", 1.37),
        ("theta", "scaled", 3.21),
    ],
)
def test_slopes_match_finite_differences(name, error, lag):
    problem, values = problem_and_values(name, error, lag)
    residuals, slopes = problem.residuals_at(values)
    steps = np.diag(1e-5 * np.abs(values))
    differences = (problem.misses(values + steps) - problem.misses(values - steps)).T / 2
    assert slopes @ steps == pytest.approx(differences, rel=1e-4, abs=1e-10)
    total, gradient, curvature = problem.quadratic(values[None], problem.targets[None].copy())
    assert total[0] == pytest.approx(residuals @ residuals)
    assert gradient[0] == pytest.approx(slopes.T @ residuals)
    assert curvature[0] == pytest.approx(slopes.T @ slopes)
    damped, right = curvature + np.eye(len(values)), gradient[:, :, None]
    assert eliminate(damped, right) == pytest.approx(np.linalg.solve(damped, right))


def test_late_addition_and_removal_match_solve_ivp():
    problem, values = problem_and_values("theta", "sqrt")
    r, capacity, theta, alpha = np.transpose(NAMED["theta"])

    def growth(n):
        return r * (1 - (n / capacity) ** theta - alpha * n[::-1] / capacity) - 0.05

    before = solved(growth, [15.0, 0.0], np.array([0.0, 1, 2, 3]))
    after = solved(growth, [before[-1, 0], 5.0], np.append(3, TIMES[3:]))
    fitted = problem.densities(values[None])[0, problem.censuses.edges[2] :]
    assert fitted == pytest.approx(np.vstack([before[:-1], after]), rel=1e-8, abs=1e-20)


@pytest.mark.parametrize("lag", [0.0, 0.01, 1.37])
def test_forecasts_without_gain_are_the_delayed_trajectory(lag):
    problem, values = problem_and_values("theta", "sqrt", lag)
    values[problem.gain :] = 0
    names = ("r", "K", "theta", "alpha")
    given = {
        s: dict(zip(names, row, strict=True)) for s, row in zip("ab", NAMED["theta"], strict=True)
    }
    run = (
        isocline.Community.of("theta", given, removal=0.05).with_lags(lag).simulate([20, 30], TIMES)
    )
    fitted = replace(problem, steps=64).densities(values[None])[0, 10:20]
    assert fitted == pytest.approx(run.densities, rel=5e-5)


def test_simulated_misses_are_those_of_perturbed_counts():
    problem, values = problem_and_values("theta", "sqrt", 1.37)
    data = problem.censuses
    # Counts on the forecasts themselves, so that every miss is due to the noise added below.
    values[problem.gain] = 0
    table = np.where(np.isnan(data.table), np.nan, problem.densities(values[None])[0])
    values[problem.gain] = 0.4
    noise = 1e-6 * np.random.default_rng(1).standard_normal(table.shape)
    clean, noisy = (
        replace(problem, censuses=replace(data, table=t)) for t in (table, table * (1 + noise))
    )
    in_counts = (noisy.targets - clean.targets)[None]
    expected = clean.misses_from(values, 0 * in_counts, in_counts)
    assert noisy.misses(values[None]) == pytest.approx(expected, abs=1e-10)
