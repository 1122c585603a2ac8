"""A flow integrated over a response's step."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import isocline
from isocline.fitting import share

LV = "lotka-volterra"


@pytest.fixture(scope="module")
def both(flies):
    return isocline.compare([LV, "theta"], flies, step="both")


def test_the_reference_values(both):
    aicc = {"theta (integrated)": 63.38, f"{LV} (integrated)": 70.41, "theta": 70.42, LV: 95.97}
    assert {fit.name: fit.aicc for fit in both} == pytest.approx(aicc, abs=0.005)
    straight = both[f"{LV} (integrated)"]
    expected = [1.707, 1343.9, 1.570, 1.409, 741.6, 0.4644]
    assert straight.parameters["estimate"].tolist() == pytest.approx(expected, rel=4e-4)
    theta = both.best.parameters.xs("theta", level="parameter")
    assert [*theta["estimate"], *theta["se"]] == pytest.approx([0.74, 0.40, 0.22, 0.12], abs=0.005)
    assert straight.bootstrap().outcome_probabilities()["coexistence"] > 0.97


def test_forms_are_tested_only_against_their_own_kind(both):
    tests = both.nested_tests()
    assert (tests["simpler"].str.contains("integr") == tests["fuller"].str.contains("integr")).all()
    assert both["ayala-7"].step == "difference" and both["theta (integrated)"].model.name == "theta"


def test_predictions_and_likelihood_match_solve_ivp(both, flies):
    fit = both[f"{LV} (integrated)"]
    r, capacity, alpha = fit.parameters["estimate"].to_numpy().reshape(2, 3).T

    def rates(_, n):
        return r * n * (1 - (n + alpha * n[::-1]) / capacity)

    ends = np.array([solve_ivp(rates, (0, 1), n, rtol=1e-10).y[:, -1] for n in flies.initial])
    assert fit.predict(flies.initial) == pytest.approx(ends, rel=1e-4)
    spread = flies.se * flies.n**0.5
    variances = spread**2 * (((flies.final - ends) / spread) ** 2).mean(axis=0)
    assert fit.log_likelihood == pytest.approx(-np.sum(np.log(2 * np.pi * variances) + 1) / 2)


def test_draws_without_refitting_are_close_to_refits(both):
    from isocline.inference.resampling import linearised

    part = both.best.parts[0]
    sd = 1 / (part.problem.observations.weights * part.problem.likelihood.precision)
    noise = sd * np.random.default_rng(0).standard_normal((100, len(sd)))
    quick = linearised.bent(part, linearised.shifts_by_noise(part, noise))
    slow = part.problem.improve(np.tile(part.values, (100, 1)), part.fitted + noise, tolerance=1e-8)
    assert (np.std(quick - slow[0], axis=0) < 0.3 * np.std(slow[0], axis=0)).all()


def test_a_tie_gives_what_the_sums_of_squares_do(flies):
    import statsmodels.api as sm

    fit = isocline.fit("schoener", flies, weights="none")
    blocks, changes = [], []
    for own, part in enumerate(fit.parts):
        n, m = flies.initial[:, own], flies.initial[:, 1 - own]
        terms = np.zeros((19, 7))
        terms[:, 0], terms[:, 1 + 3 * own : 4 + 3 * own] = 1, np.c_[n, n * n, n * m]
        blocks.append(terms / part.variance**0.5)
        changes.append((flies.final[:, own] - n) / part.variance**0.5)
    peer, ours = sm.OLS(np.concatenate(changes), np.vstack(blocks)).fit(), share(fit, "I")
    assert [ours.estimate, ours.F] == pytest.approx([peer.params[0], peer.ssr - 30])
    joint = share(isocline.fit("schoener", flies, step="integrated"), "I")
    assert min(joint.separate) < joint.estimate < max(joint.separate)


def test_an_uncounted_competitor_cannot_be_integrated(flies):
    data = replace(flies, final=flies.final * [1, np.nan])
    with pytest.raises(isocline.CannotFit, match="--step difference"):
        isocline.fit(LV, data, step="integrated")
    assert [fit.name for fit in isocline.compare([LV], data, step="both")] == [LV]


@pytest.fixture(scope="module")
def pots():
    data = isocline.read(isocline.example("response.csv"))
    return data, isocline.compare(None, data)


@settings(max_examples=2)
@given(st.sampled_from([1e-3, 1e3]))
def test_the_default_ranking_does_not_depend_on_the_unit(pots, unit):
    data, original = pots
    scaled = isocline.compare(
        None, replace(data, initial=data.initial * unit, final=data.final * unit)
    )
    assert scaled.weights == pytest.approx(original.weights, abs=0.01)


def test_fitted_weights_follow_the_scatter(contest):
    table = contest((0.5, 0.5), noise=0.05, replicates=6)
    rows = isocline.fit("lotka-volterra", isocline.read(table), weights="fitted").residuals()
    small, large = (rows["residual"][side].std() for side in (rows.fitted < 15, rows.fitted > 50))
    assert small / large == pytest.approx(1, abs=0.25)
