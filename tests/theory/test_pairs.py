"""The five outcomes, the separatrix and removal, against closed forms and SciPy."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from isocline import InputError
from isocline.replication import textbook
from isocline.theory import competitors, margins
from isocline.theory.competition import balance, separatrix

SIZES = st.tuples(st.floats(1, 1000), st.floats(1, 1000))
RATES = st.tuples(st.floats(0.05, 5), st.floats(0.05, 5))
MULTIPLES = st.tuples(st.floats(0.05, 3), st.floats(0.05, 3))
NAMES = {
    (True, True): "coexistence",
    (True, False): "a wins",
    (False, True): "b wins",
    (False, False): "founder control",
}


def by_hand(K, r, alpha):
    return lambda _, n: np.array(r) * n * (1 - (n + np.array(alpha) * n[::-1]) / np.array(K))


@settings(max_examples=30, deadline=None, derandomize=True)
@given(SIZES, RATES, MULTIPLES, st.floats(0, 0.9))
def test_the_outcome_follows_the_shrunken_intercepts(K, r, multiples, share):
    alpha, removal = np.array(multiples) * np.divide(K, K[::-1]), share * min(r)
    shrunk = np.array(K) * (1 - removal / np.array(r))
    expected = 1 - alpha * shrunk[::-1] / shrunk
    assume(np.abs(expected).min() > 0.01)
    pair = competitors("ab", K=K, r=r, alpha=alpha, removal=removal)
    assert margins(pair) == pytest.approx(expected)
    assert pair.outcome() == NAMES[tuple(expected > 0)]


@pytest.mark.parametrize(
    ("case", "outcome"),
    [
        ("Yeasts, aerobic (Neal)", "Saccharomyces wins"),
        ("Yeasts, anaerobic (Neal)", "Schizosaccharomyces wins"),
        ("Yeasts, anaerobic (Krebs)", "Schizosaccharomyces wins"),
        ("Flour beetles", "founder control"),
        ("Grain beetles", "coexistence"),
        ("Paramecium", "neutral"),
    ],
)
def test_the_printed_cases(case, outcome):
    row, pair = textbook.printed("pairs").loc[case], textbook.pair(case)
    expected = [1 - row.alpha * row.K_2 / row.K_1, 1 - row.beta * row.K_1 / row.K_2]
    assert margins(pair) == pytest.approx(expected)
    assert pair.outcome(tolerance=0.01) == outcome


def test_paramecium_is_neutral_only_within_the_tolerance():
    assert textbook.pair("Paramecium").outcome() == "P. aurelia wins"


def test_crombies_equilibrium():
    expected = np.linalg.solve([[1, 0.235], [0.12, 1]], [330, 440])
    assert balance(textbook.pair("Grain beetles")) == pytest.approx(expected)


def test_steady_removal_stands_for_a_tenth_taken_once_a_day():
    rates, state, caudatum = by_hand((105, 64), (1.1244, 0.7944), (1.64, 0.61)), [2.0, 2.0], []
    for _ in range(300):
        state = 0.9 * solve_ivp(rates, (0, 1), state, rtol=1e-9, atol=1e-14).y[:, -1]
        caudatum.append(state[1])
    sampled = textbook.pair("Paramecium", removal=-np.log(0.9))
    steady = sampled.simulate((2, 2), 16)["P. caudatum"]
    falling = np.log(caudatum[-1] / caudatum[-2])
    assert sampled.invasion_rates()["P. caudatum"] == pytest.approx(falling, rel=1e-3)
    assert steady[-1] / steady.max() == pytest.approx(caudatum[15] / max(caudatum), abs=0.01)


def test_with_equal_rates_the_separatrix_is_the_ray_through_the_saddle():
    points = separatrix(textbook.pair("Flour beetles"))
    assert points[:, 1] / points[:, 0] == pytest.approx(120 / 100, rel=1e-6)
    assert points[0, 0] < 0.1
    assert points[-1, 0] > 300


@pytest.mark.parametrize("r", [(1, 0.4), (0.5, 1.5)])
def test_starts_either_side_of_the_separatrix_have_different_winners(r):
    points = separatrix(textbook.pair("Flour beetles", r=r))
    rates = by_hand((220, 340), r, (1, 2.2))
    for first in (10, 60, 150):
        second = np.interp(first, *points.T)
        for shift, end in ((0.995, [220, 0]), (1.005, [0, 340])):
            found = solve_ivp(rates, (0, 400), [first, shift * second], rtol=1e-8).y[:, -1]
            assert found == pytest.approx(end, abs=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: separatrix(textbook.pair("Grain beetles")), "not a saddle"),
        (lambda: balance(textbook.pair("Yeasts, aerobic (Neal)")), "0 equilibria"),
        (lambda: competitors("ab", K=(1, -1), alpha=(1, 1)), "Give K"),
        (lambda: competitors("abc", K=1, alpha=(1, 1)), "Give alpha"),
        (lambda: textbook.pair("Voles"), "Flour beetles"),
    ],
)
def test_what_cannot_be_done_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
