"""The particle filter is the yardstick for other filters, so it is held to closed forms."""

import numpy as np
import pytest
from particle_filter import Pair, log_likelihood, simulate
from scipy import stats
from scipy.integrate import solve_ivp

GRID = np.linspace(0.01, 150, 3000)


def alone(counts):
    return np.column_stack([counts, np.full(len(counts), np.nan)])


@pytest.mark.parametrize("size", [None, 8.0])
def test_without_noise_in_growth_it_is_an_integral_over_the_start(size):
    times, counts = np.array([0, 1, 2.5, 4, 6]), np.array([12, 19, np.nan, 70, 85])

    def probability(count, mean):
        if size is None:
            return stats.poisson.pmf(count, mean)
        return stats.nbinom.pmf(count, size, size / (size + mean))

    start = probability(counts[0], GRID) / np.sqrt(GRID)
    path = 100 / (1 + (100 / GRID - 1) * np.exp(-0.7 * times[[1, 3, 4], None]))
    later = probability(counts[[1, 3, 4], None], path).prod(axis=0)
    pair, random = Pair(0.7, 100, 1, size=size), np.random.default_rng(0)
    found = log_likelihood(pair, times, alone(counts), random, particles=10_000)
    assert found == pytest.approx(np.log(start @ later / start.sum()), abs=0.04)


def test_environmental_noise_without_crowding_is_poisson_lognormal():
    pair = Pair(0.3, np.inf, 0, environmental=0.02, persistent=0.03, correlation_time=2)
    # The integral of an Ornstein-Uhlenbeck process has the variance 2 s² T² (t/T - 1 + exp(-t/T)).
    variance = 0.02 * 2 + 2 * 0.03 * 4 * np.exp(-1)
    factors = np.exp(stats.norm.ppf((np.arange(400) + 0.5) / 400, 0.6, np.sqrt(variance)))
    start = stats.gamma.pdf(GRID, 20.5)
    expected = start @ stats.poisson.pmf(55, GRID[:, None] * factors).mean(axis=1) / start.sum()
    found = log_likelihood(pair, [0, 2], alone([20, 55]), np.random.default_rng(0))
    assert found == pytest.approx(np.log(expected), abs=0.04)


def test_demographic_noise_has_the_moments_and_extinctions_of_a_branching_diffusion():
    pair = Pair((0.5, 0.0), np.inf, 0, demographic=(1.0, 2.0), size=(5, 5))
    counts, true = simulate(pair, [20, 1], [0, 1], np.random.default_rng(0), cultures=20_000)
    grown, end = np.exp(0.5), true[:, 1]
    assert end[:, 0].mean() == pytest.approx(20 * grown, rel=0.01)
    assert end[:, 0].var() == pytest.approx(20 * grown * (grown - 1) / 0.5, rel=0.04)
    assert (end[:, 1] == 0).mean() == pytest.approx(np.exp(-1), abs=0.03)
    assert counts[:, 0, 0].var() == pytest.approx(20 + 20**2 / 5, rel=0.04)


def test_the_pair_competes_as_scipy_says():
    r, k, alpha = np.array([0.5, 0.9]), np.array([250, 400]), np.array([0.4, 1.2])
    times = np.arange(0, 21, 4)
    peer = solve_ivp(
        lambda _, n: r * n * (1 - (n + alpha * n[::-1]) / k), (0, 20), [10, 10], t_eval=times,
        rtol=1e-8,
    )  # fmt: skip
    _, true = simulate(Pair(r, k, alpha), [10, 10], times, np.random.default_rng(0))
    np.testing.assert_allclose(true[0], peer.y.T, rtol=0.01)


def test_a_start_that_was_not_counted_is_refused():
    with pytest.raises(ValueError, match="first census"):
        log_likelihood(Pair(1, 9, 1), [0, 1], alone([np.nan, 3]), np.random.default_rng(0))
