"""Against lmfit, statsmodels and refits done the slow way."""

import runpy
from dataclasses import replace
from pathlib import Path

import lmfit
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.oneway import anova_generic

import isocline
from isocline.fitting.solvers.separable import refit


def theta_by_lmfit(fit, own, final=None, **held):
    data = fit.experiment
    n, m = data.initial[:, own], data.initial[:, 1 - own]
    final = data.final[:, own] if final is None else final

    def residuals(p):
        predicted = n + p["r"] * n * (1 - (n / p["K"]) ** p["theta"] - p["alpha"] * m / p["K"])
        return (final - predicted) / (data.se[:, own] * data.n[:, own] ** 0.5)

    start = lmfit.create_params(**fit.parameters.loc[fit.species[own], "estimate"])
    for name, value in held.items():
        start[name].set(value=value, vary=False)
    with np.errstate(all="ignore"):
        return lmfit.minimize(residuals, start, nan_policy="propagate", ftol=1e-12, xtol=1e-12)


@pytest.mark.parametrize("parameter", ["r", "K", "theta", "alpha"])
def test_profile_ends_raise_the_sum_by_the_f_threshold(fits, parameter):
    fit = fits["theta"]
    threshold = fit.parts[0].objective * (1 + stats.f.ppf(0.95, 1, 15) / 15)
    profile = fit.profile("willistoni", parameter)
    for end in (profile.low, profile.high):
        assert theta_by_lmfit(fit, 0, **{parameter: end}).chisqr == pytest.approx(
            threshold, rel=1e-4
        )


def test_refits_are_at_least_as_good_as_lmfits(fits):
    fit = fits["theta"]
    part, problem = fit.parts[0], fit.parts[0].problem
    noise = np.random.default_rng(0).normal(0, 0.5, (30, 19)) / problem.observations.weights
    finals = part.fitted + noise
    values, found = refit(problem, part.values, finals)
    ours = problem.scores(values, targets=finals).total
    theirs = np.array([theta_by_lmfit(fit, 0, final).chisqr for final in finals])
    assert found.all()
    assert (ours <= theirs * (1 + 1e-9)).all()
    assert np.median(theirs / ours) == pytest.approx(1, abs=1e-8)


def test_influence_and_intervals_of_a_linear_model(flies):
    model = isocline.Model("linear", "r - a*N - b*M")
    fit = isocline.fit(model, replace(flies, n=None), weights="se")
    (n, m), se = flies.initial.T, flies.se[:, 0]
    peer = sm.OLS((flies.final[:, 0] - n) / se, np.c_[n, -n * n, -n * m] / se[:, None]).fit()
    rows = fit.residuals().query("species == 'willistoni'")
    np.testing.assert_allclose(rows["influence"], peer.get_influence().cooks_distance[0])
    np.testing.assert_allclose(fit.parameters.loc["willistoni", "se"], peer.bse)
    profiles = [fit.profile("willistoni", name) for name in "rab"]
    np.testing.assert_allclose([[p.low, p.high] for p in profiles], peer.conf_int(), rtol=2e-4)
    drawn = fit.bootstrap(4000).intervals().loc["willistoni"].loc[list("rab"), ["low", "high"]]
    assert (np.abs(drawn - peer.conf_int()).to_numpy() < 0.15 * peer.bse[:, None]).all()


@pytest.mark.parametrize("name", ["lotka-volterra", "theta"])
def test_prediction_error_is_that_of_leaving_each_row_out(fits, flies, name):
    misses = [
        flies.final[row]
        - isocline.fit(name, flies.select(np.arange(19) != row)).predict(flies.initial[row])
        for row in range(19)
    ]
    expected = np.average(np.square(misses), axis=0, weights=1 / (flies.n * flies.se**2)) ** 0.5
    assert list(fits[name].prediction_error().values()) == pytest.approx(expected, rel=1e-4)


def test_lack_of_fit_of_replicates_is_the_classical_f_test(contest):
    table = contest([0.5, 0.5], noise=0.05, replicates=3)
    rows = table[table["initial_a"] > 0]
    n, m, change = rows["initial_a"], rows["initial_b"], rows["final_a"] - rows["initial_a"]
    small = sm.OLS(change, np.c_[n, n * n, n * m]).fit()
    cells = rows.groupby(["initial_a", "initial_b"]).ngroup()
    expected = sm.OLS(change, np.eye(cells.max() + 1)[cells]).fit().compare_f_test(small)
    ours = isocline.fit("lotka-volterra", isocline.read(table)).lack_of_fit().loc["a"]
    assert ours[["F", "p", "df"]].tolist() == pytest.approx(expected)


def test_lack_of_fit_of_means_is_welchs_anova_for_a_constant(flies):
    test = isocline.fit(isocline.Model("constant", "c/N", "map"), flies).lack_of_fit().iloc[0]
    n = flies.n[:, 0]
    peer = anova_generic(flies.final[:, 0], flies.se[:, 0] ** 2 * n, n, use_var="unequal")
    assert [test["F"], test["replicate df"]] == pytest.approx(
        [peer.statistic, peer.df_denom], rel=1e-6
    )


def test_the_negative_binomial_agrees_with_statsmodels():
    data = isocline.read(isocline.example("response.csv"))
    final = data.final.copy()
    final[data.initial[:, 0] == 5, 0] *= np.arange(15) % 3 > 0
    data = replace(data, final=final)
    rows = data.counted[:, 0]
    peer = sm.NegativeBinomial(
        final[rows, 0], sm.add_constant(-data.initial[rows]), exposure=data.initial[rows, 0]
    ).fit(method="newton", disp=False)
    fit = isocline.fit("ricker", data, error="negative-binomial")
    expected = [np.exp(peer.params[0]), *peer.params[1:3]]
    assert (final[rows, 0] == 0).sum() == 5
    assert fit.parameters.loc["clover", "estimate"].tolist() == pytest.approx(expected, rel=1e-4)
    assert fit.parts[0].log_likelihood == pytest.approx(peer.llf)


@pytest.mark.parametrize(
    "scenario", ["19 means, extra scatter as observed", "24 means of three pots"]
)
def test_the_default_intervals_cover_the_truth(scenario):
    """A small run of the study in benchmarks/, whose 480 intervals have an error of about 1.3%."""
    study = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "response_coverage.py"))
    shares = study["coverage"](scenario, 80, 199, profiles=False)
    assert 0.92 <= shares.mean() <= 0.98
