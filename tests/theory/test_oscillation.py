"""Wangersky's Eqs. 9 to 13 against closed forms, and a solver that shares no code with ours."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from isocline import Community
from isocline.theory import lag_threshold, long_run, oscillation, regime
from isocline.theory.competition import balance

PREY = "r*(1 - prey/K) - a*predator"
VALUES = {"r": 1.0, "a": 0.1, "b": 0.02, "D": 0.5, "K": np.inf, "tau": 0}
HUNT = Community.from_formulas(
    {"prey": PREY, "predator": "b*lag(prey, tau)*lag(predator, tau)/predator - D"}, VALUES
)


def by_steps(rates, start, lag, count):
    """The method of steps: one call of solve_ivp per lag. Returns the state after each."""
    ends, earlier = [np.array(start, dtype=float)], lambda _: start
    for step in range(count):
        earlier = solve_ivp(
            lambda t, now, past=earlier: rates(now, past(t - lag)),
            (step * lag, (step + 1) * lag), ends[-1], "DOP853",
            dense_output=True, rtol=1e-10, atol=1e-12,
        ).sol  # fmt: skip
        ends.append(earlier((step + 1) * lag))
    return np.array(ends)


def critical_lag(r, D, share):
    """From (s + p)(s + D) = (D (s + p) - q) exp(-s lag) at s = i w; `share` is D / (b K)."""
    p, q = r * share, r * D * (1 - share)
    if q <= 2 * D * p:
        return np.inf
    s = 1j * np.sqrt((np.sqrt(p**4 + 4 * q * (q - 2 * D * p)) - p**2) / 2)
    return np.angle((D * (s + p) - q) / ((s + p) * (s + D))) % (2 * np.pi) / s.imag


def test_eq_10_is_a_centre():
    (centre,) = HUNT.equilibria()
    assert not centre.stable
    assert HUNT.outcome() != "coexistence"
    assert HUNT.dominant_root(centre) == pytest.approx(1j * np.sqrt(0.5))
    assert regime(HUNT) == long_run(HUNT) == oscillation.NEUTRAL
    x, y = HUNT.simulate([5, 10], 500).densities.T
    assert np.ptp(0.02 * x - 0.5 * np.log(x) + 0.1 * y - np.log(y)) < 1e-6


def test_eq_11_settles_where_its_isoclines_cross():
    limited = HUNT.with_values(K=150)
    assert limited.simulate([5, 3], 400).densities[-1] == pytest.approx([25, 10 * (1 - 25 / 150)])
    assert long_run(limited) == oscillation.SETTLES


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0.2, 3), st.floats(0.2, 3), st.floats(0.01, 6))
def test_eq_12_is_unstable_unless_only_the_predator_is_lagged(r, D, tau):
    point, values = [D / 0.02, r / 0.1], {"r": r, "D": D, "tau": tau}
    assert HUNT.with_values(**values).dominant_root(point).real > 0
    assert PREY_LAGGED.with_values(**values).dominant_root(point).real > 0
    assert PREDATOR_LAGGED.with_values(**values).dominant_root(point).real < 1e-9


PREY_LAGGED, PREDATOR_LAGGED = (
    Community.from_formulas({"prey": PREY, "predator": formula}, VALUES)
    for formula in ("b*lag(prey, tau) - D", "b*prey*lag(predator, tau)/predator - D")
)


def test_eq_12_crashes():
    assert lag_threshold(HUNT, "tau") == 0
    assert long_run(HUNT.with_values(tau=1)) == oscillation.CRASH


@pytest.mark.parametrize(
    ("r", "D", "K"), [(1, 0.5, 150), (1, 0.5, 80), (1, 0.5, 74), (10, 0.1, 20), (0.3, 1, 900)]
)
def test_eq_13_loses_stability_at_the_closed_form_lag(r, D, K):
    found = lag_threshold(HUNT.with_values(r=r, D=D, K=K), "tau", longest=20)
    assert found == pytest.approx(critical_lag(r, D, D / 0.02 / K), rel=1e-6)


def test_eq_13_against_the_method_of_steps():
    def rates(now, then):
        return [now[0] * (1 - now[0] / 150 - 0.1 * now[1]), 0.02 * then[0] * then[1] - now[1] / 2]

    cycling = HUNT.with_values(K=150, tau=1)
    found = cycling.simulate([20, 5], np.arange(61)).densities
    assert found == pytest.approx(by_steps(rates, [20, 5], 1, 60), rel=1e-5)
    assert long_run(cycling) == oscillation.LIMIT_CYCLE


def test_slow_damping_is_not_taken_for_a_cycle():
    barely = HUNT.with_values(K=150, tau=0.98 * critical_lag(1, 0.5, 1 / 6))
    assert regime(barely) == oscillation.DAMPED
    assert long_run(barely) == oscillation.UNDECIDED


def test_the_borders_of_the_map():
    lags = [0, 0.5, 1, 3]
    smooth, cycles = oscillation.regime_borders(HUNT, lags, 300).T
    # With no lag the roots are real while r share² > 4 D (1 - share).
    assert smooth[0] == pytest.approx(25 / (np.sqrt(3) - 1), rel=0.003)
    assert cycles[0] == 300
    assert [critical_lag(1, 0.5, 25 / K) for K in cycles[1:]] == pytest.approx(lags[1:], rel=0.01)
    for lag, low, high in zip(lags, smooth, cycles, strict=True):
        for K in np.geomspace(26, 290, 9):
            expected = [oscillation.SMOOTH, oscillation.DAMPED, oscillation.GROWING]
            assert regime(HUNT.with_values(K=K, tau=lag)) == expected[int(low < K) + int(high < K)]


@pytest.mark.parametrize(("ratio", "smooth"), [(23.9, False), (24.1, True)])
def test_all_three_classes_need_r_above_24_d(ratio, smooth):
    poorest_that_can_cycle = HUNT.with_values(r=ratio * 0.5, K=75)
    assert (regime(poorest_that_can_cycle) == oscillation.SMOOTH) == smooth


def test_the_hyperbolic_tangent():
    formulas = {
        "prey": "r - a*h*tanh(predator/h)",
        "predator": "b*lag(prey, tau)*h*tanh(lag(predator, tau)/h)/predator - D",
    }
    jostling = Community.from_formulas(formulas, VALUES | {"h": 15, "tau": 1})

    def rates(now, then):
        born = 0.3 * then[0] * np.tanh(then[1] / 15)
        return [now[0] * (1 - 1.5 * np.tanh(now[1] / 15)), born - now[1] / 2]

    found = jostling.simulate([20, 5], np.arange(61)).densities
    assert found == pytest.approx(by_steps(rates, [20, 5], 1, 60), rel=1e-5)
    assert balance(jostling)[1] == pytest.approx(15 * np.arctanh(1 / 1.5))
    assert long_run(jostling) == oscillation.LIMIT_CYCLE
    assert long_run(jostling.with_values(tau=0.2)) == oscillation.SETTLES


def test_separate_lags_on_births_and_deaths():
    formula = {"N": "b*exp(-lag(N, tau_b)) - d*lag(N, tau_d)"}
    vital = Community.from_formulas(formula, {"b": 2, "d": 0.2, "tau_b": 0, "tau_d": 0})
    (density,) = balance(vital)
    assert density * np.exp(density) == pytest.approx(10)
    births, deaths = 0.2 * density**2, 0.2 * density
    births_only = np.arccos(-deaths / births) / np.sqrt(births**2 - deaths**2)
    assert lag_threshold(vital, "tau_b", "tau_d") == pytest.approx(np.pi / 2 / (births + deaths))
    assert lag_threshold(vital, "tau_b") == pytest.approx(births_only)
    assert lag_threshold(vital, "tau_d") == np.inf


def test_sated_predators_destabilise_even_without_a_lag():
    formulas = {
        "prey": "r - a*h*tanh(prey/h)*predator/prey",
        "predator": "b*h*tanh(lag(prey, tau)/h)*lag(predator, tau)/predator - D",
    }
    sated = Community.from_formulas(formulas, VALUES | {"h": 50})
    # The trace of the Jacobian is r (1 - x f'/f), with f = h tanh(x/h) = D/b.
    trace = 1 - np.arctanh(0.5) * (1 - 0.5**2) / 0.5
    assert sated.dominant_root(balance(sated)).real == pytest.approx(trace / 2)
    assert long_run(sated.with_values(tau=1)) == oscillation.CRASH
