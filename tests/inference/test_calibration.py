"""A small seeded run of benchmarks/calibration.py."""

import calibration
import pytest

SEED = 7
ROWS = ["births and deaths", "persistent noise", "K by culture", "unreplicated", "r dt = 3", "pots"]


@pytest.fixture(scope="module")
def found():
    return calibration.summary(
        [calibration.outcomes(row, pair, SEED) for row in ROWS for pair in range(8)]
    )


def test_sure_calls_are_right_and_not_rare(found):
    assert found["sure"] >= 8 and found["right"] >= found["sure"] - 1
    # Always saying a quarter for each of the four outcomes scores 0.75.
    assert found["Brier"] < 0.35


def test_intervals_cover_the_truth(found):
    """Of 96 intervals that each hold it in 95% of experiments, 85 or more do in 99% of runs."""
    assert min(found["K"], found["invasion"]) >= 85 / 96


def test_curvature_is_seldom_invented_and_is_found_where_it_is(found):
    assert found["curved"] < 0.1
    assert (
        sum(calibration.outcomes("theta 0.4, r dt = 3", k, SEED)["curved"] for k in range(4)) >= 3
    )


def test_persistent_noise_is_not_taken_for_a_lag_or_a_difference():
    alarms = [calibration.false_alarms("persistent noise", pair, SEED) for pair in range(10)]
    assert sum(each["lag"] for each in alarms) <= 1 and sum(each["groups"] for each in alarms) <= 2
