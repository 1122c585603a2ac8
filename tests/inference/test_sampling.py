"""The sampler, against densities whose draws are known exactly."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from isocline.inference.sampling import Student, sample


def standard(size):
    return [Student.about(np.zeros(size), np.eye(size))]


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(1, 8), st.floats(-4, 4), st.floats(-2, 1))
def test_a_normal_density_is_found_from_a_poor_start(size, centre, log_spread):
    spread = np.exp(log_spread)
    drawn = sample(
        lambda x: -np.sum(((x - centre) / spread) ** 2, axis=1) / 2,
        standard(size),
        2000,
        np.random.default_rng(1),
    )
    assert stats.kstest((drawn[:, 0] - centre) / spread, "norm").statistic < 0.08


def test_a_gently_curved_ridge_is_followed():
    def banana(x):
        return -(x[:, 0] ** 2) / 2 - ((x[:, 1] - x[:, 0] ** 2 / 4) / 0.3) ** 2 / 2

    start = [Student.about(np.zeros(2), np.diag([1, 0.09]))]
    drawn = sample(banana, start, 4000, np.random.default_rng(2))
    assert stats.kstest(drawn[:, 0], "norm").statistic < 0.05
    assert np.std(drawn[:, 1] - drawn[:, 0] ** 2 / 4) == pytest.approx(0.3, rel=0.1)


def test_nothing_is_drawn_where_the_density_has_no_value():
    drawn = sample(
        lambda x: 2 * np.log(x[:, 0]) - x[:, 0], standard(1), 3000, np.random.default_rng(3)
    )
    assert stats.kstest(drawn[:, 0], stats.gamma(3).cdf).statistic < 0.05


def test_two_modes_share_the_draws_by_their_mass():
    def both(x):
        return np.logaddexp(stats.norm.logpdf(x[:, 0]), np.log(3) + stats.norm.logpdf(x[:, 0], 20))

    modes = [Student.about(np.array([at]), np.eye(1)) for at in (0.0, 20.0)]
    drawn = sample(both, modes, 3000, np.random.default_rng(4))
    assert np.mean(drawn > 10) == pytest.approx(0.75, abs=0.04)


def test_a_density_that_is_never_reached_gives_failed_draws():
    drawn = sample(lambda x: np.full(len(x), -np.inf), standard(2), 100, np.random.default_rng(5))
    assert drawn.shape == (100, 2) and np.isnan(drawn).all()
