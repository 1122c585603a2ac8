"""A moving carrying capacity, and regression, against linear theory and exact solutions."""

import numpy as np
import pytest

from isocline import Community, Trajectory
from isocline.theory import explained, forced_variation, random_capacity, rhythm
from isocline.theory.changes import Stages

ALONE = Community.from_formulas(
    {"N": "r*(1 - lag(N, tau)/(K*(1 + s*sin(w*t))))"}, {"r": 1, "K": 1, "tau": 0, "s": 0, "w": 1}
)


def gain(frequency, lag):
    return 1 / np.abs(1j * frequency + np.exp(-1j * frequency * lag))


@pytest.mark.parametrize("lag", [0, 1.3])
def test_a_small_swing_follows_the_transfer_function(lag):
    periods = np.array([1, 3, 5.6, 12, 50])
    found = forced_variation(ALONE.with_values(tau=lag, s=1e-3, K=40), periods).to_numpy()
    assert found == pytest.approx(gain(2 * np.pi / periods, lag) * 1e-3 / np.sqrt(2), rel=2e-3)


def test_a_random_capacity_without_a_lag_follows_the_logistic_curve():
    path, density = random_capacity(ALONE, noise=0.3, seed=5, duration=40), [1.0]
    for capacity in np.exp(0.3 * np.random.default_rng(5).standard_normal(40)):
        density.append(capacity / (1 + (capacity / density[-1] - 1) / np.e))
    assert np.interp(np.arange(41), path.times, path["N"]) == pytest.approx(density, rel=1e-7)


def test_a_lagged_population_rings_as_its_spectrum_says():
    path = random_capacity(ALONE.with_values(tau=1.3), noise=0.02, seed=1, duration=4000)
    frequency = np.linspace(0, 30, 30001)
    # Draws held for one time unit have the spectrum of a sinc.
    power = gain(frequency, 1.3) ** 2 * np.sinc(frequency / 2 / np.pi) ** 2
    delays = np.arange(4, 8, 0.05)
    correlation = np.cos(np.outer(delays, frequency)) @ power / power.sum()
    period, strength = rhythm(path)
    assert period == pytest.approx(delays[correlation.argmax()], abs=0.1)
    assert strength == pytest.approx(correlation.max(), abs=0.06)


def test_stages_remember_what_the_lag_needs():
    cycling, run = ALONE.with_values(tau=1.8), Stages([0.3], 30, length=1.0)
    for _ in range(30):
        run.advance(cycling)
    whole = cycling.simulate([0.3], run.path.times)
    assert run.path.densities == pytest.approx(whole.densities, rel=5e-3)


def test_a_constant_has_no_rhythm_and_nothing_to_explain():
    settled = ALONE.simulate([0.5], np.arange(400))
    assert np.isnan([*rhythm(settled), explained(settled)]).all()


@pytest.mark.parametrize("step", [0.25, 1, 2.5])
def test_regression_on_a_small_wave_depends_on_the_census_interval(step):
    times = np.arange(0, 8000, step)
    wave = Trajectory(("N",), times, 1 + 1e-4 * np.sin(times)[:, None])
    assert explained(wave) == pytest.approx(np.sin(step / 2) ** 2, abs=2e-3)


def test_growth_is_a_straight_line_in_the_lagged_density():
    path = ALONE.with_values(tau=1.8).simulate([0.5], np.arange(0, 400, 0.01))
    assert explained(path) < 1e-3
    assert explained(path, earlier=1.8) > 0.9999
