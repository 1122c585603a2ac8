"""The posterior: against emcee, closed forms, and truths that the priors do not expect."""

from pathlib import Path

import calibration
import emcee
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp

import isocline
from isocline.inference.averaging import supports
from isocline.inference.posteriors import posteriors_of
from isocline.inference.sampling import Student
from isocline.models.definition import family_of


@pytest.fixture(scope="module")
def flies():
    return isocline.load_study().experiment


def pots(growth, noise, seed=0, levels=(0, 10, 30, 60, 100), replicates=2, unit=1.0):
    random = np.random.default_rng(seed)
    starts = np.array([(a, b) for a in levels for b in levels if a or b] * replicates, dtype=float)
    finals = starts * growth(starts, starts[:, ::-1]) * random.lognormal(0, noise, starts.shape)
    columns = ["initial_A", "initial_B", "final_A", "final_B"]
    return isocline.read(pd.DataFrame(unit * np.hstack([starts, finals]), columns=columns))


def log_prior(posterior, values):
    """In the model's own values, where the sampler does not work."""
    traits, jacobian = posterior.priors[0].scored(values)
    return stats.t(4).logpdf(traits).sum(axis=1) + np.linalg.slogdet(jacobian)[1]


@pytest.mark.parametrize("model", ["theta", "hassell"])
def test_the_sampler_agrees_with_emcee(flies, model):
    """With the variance integrated out, the likelihood is a power of the sum of squares."""
    posterior = posteriors_of(isocline.fit(model, flies))[1]
    part, random = posterior.part, np.random.default_rng(0)

    def log_density(values):
        logs = log_prior(posterior, values) - part.observations / 2 * np.log(
            part.problem.totals(values)
        )
        return np.where(
            np.isfinite(logs) & (np.abs(values) < part.bounds[1]).all(axis=1), logs, -np.inf
        )

    def natural(x):
        """On a logarithmic scale Hassell's ridge is straight enough for emcee."""
        return (
            posterior.likeliest / 10 * np.sinh(x) if model == "hassell" else x * posterior.likeliest
        )

    def on_scale(x):
        return log_density(natural(x)) + (model == "hassell") * np.log(np.cosh(x)).sum(axis=1)

    chain = emcee.EnsembleSampler(100, 4, on_scale, vectorize=True)
    chain.random_state = np.random.RandomState(0).get_state()
    with np.errstate(all="ignore"):
        chain.run_mcmc(random.normal(3 if model == "hassell" else 1, 1e-3, (100, 4)), 1500)
        ours, theirs = (
            posterior.draw(4000, random),
            natural(chain.get_chain(discard=500, thin=20, flat=True)),
        )
    assert max(stats.ks_2samp(a, b).statistic for a, b in zip(ours.T, theirs.T, strict=True)) < 0.08


def test_traits_and_values_follow_from_each_other(flies):
    prior = posteriors_of(isocline.fit("lotka-volterra", flies))[0].priors[0]
    # Lotka-Volterra's traits can be solved for its coefficients by hand.
    z = stats.t(4).rvs((2000, 3), random_state=0).clip(-8, 8)
    rare = 0.1 * prior.pace * np.sinh(z[:, 0] + np.arcsinh(10))
    speed = np.hypot(rare, 0.1 * prior.pace)
    own = 0.1 * speed * np.sinh(z[:, 1] + np.arcsinh(10))
    rival = 0.3 * np.hypot(own, 0.05 * speed) * np.sinh(0.7 * z[:, 2] + np.arcsinh(1 / 0.3))
    slopes = np.column_stack([own, rival]) / (0.999 * prior.highest)
    form = isocline.fit("lotka-volterra", flies).parameterisation.form
    by_basis = {
        1: rare + slopes @ prior.highest / 1000,
        **dict(zip(form.densities, -slopes.T, strict=True)),
    }
    values = np.column_stack([by_basis[basis] for basis in form.bases])
    assert prior.scored(values)[0] == pytest.approx(z, abs=1e-6)
    usual = (np.abs(z) < 2).all(axis=1)
    assert prior.solved(z[usual], values[usual][0]) == pytest.approx(
        values[usual], rel=1e-3, abs=1e-8
    )


def test_the_evidence_is_that_of_importance_sampling():
    data = pots(lambda n, m: 6 / (1 + 0.05 * n + 0.03 * m), 0.2)
    posterior = posteriors_of(isocline.fit("beverton-holt", data, error="log"))[0]
    part, mode = posterior.part, posterior.modes[0]
    wide = Student.about(mode.values, 2 * np.linalg.inv(mode.information))
    values = wide.draw(20_000, np.random.default_rng(0))
    with np.errstate(all="ignore"):
        profile = -part.observations / 2 * np.log(part.problem.totals(values) / part.total)
        logs = profile + log_prior(posterior, values) - wide.log_density(values)
    sampled = logsumexp(np.nan_to_num(logs, nan=-np.inf)) - np.log(len(values))
    assert posterior.log_evidence - part.log_density == pytest.approx(sampled, abs=0.2)


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.floats(-6, 6))
def test_no_unit_changes_the_support(log_unit):
    def support(unit):
        data = pots(lambda n, m: 6 / (1 + 0.05 * n + 0.03 * m), 0.2, unit=unit)
        return isocline.compare(["beverton-holt", "hassell", "ricker"], data, error="log").support

    assert support(10**log_unit) == pytest.approx(support(1.0), abs=0.01)


def test_the_data_overrule_the_prior_on_facilitation():
    data = pots(lambda n, m: np.exp(1 - 0.02 * n + 0.005 * m), 0.05)
    drawn = isocline.fit("ricker", data, error="log").posterior().intervals()
    assert drawn.loc[("A", "b"), "low"] < -0.005 < drawn.loc[("A", "b"), "high"] < 0


def test_the_data_overrule_the_prior_on_an_allee_effect():
    data = pots(lambda n, m: 1 + 0.5 * (n / 20 - 1) * (1 - n / 90) - 0.002 * m, 0.03)
    fits = isocline.compare(["lotka-volterra", "theta", "quadratic-self"], data, error="log")
    assert fits.support["quadratic-self"] > 0.99
    assert fits.best.posterior().intervals().loc[("A", "r"), "high"] < 0


def test_a_verdict_that_rests_on_the_prior_says_so():
    vague = pots(lambda n, m: 3 / (1 + 0.05 * n + 0.001 * m), 1.0, levels=(0, 10, 30), replicates=1)
    firm = pots(lambda n, m: 6 / (1 + 0.05 * n + 0.03 * m), 0.1)
    said = [
        any(
            c.code == "rests-on-prior"
            for c in isocline.compare("ricker", x, error="log").cautions()
        )
        for x in (vague, firm)
    ]
    assert said == [True, False]


def test_families_are_told_by_their_formulas():
    expected = {
        "simple": ["lotka-volterra", "beverton-holt", "ricker"],
        "bent alike": ["theta-total", "hassell"],
        "curved isoclines": ["theta", "interaction", "square-root", "schoener", "law-watkinson"],
    }
    for family, names in expected.items():
        assert {family_of(isocline.model(name), 2) for name in names} == {family}


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.floats(-20, 20), st.integers(2, 12))
def test_copies_of_a_curve_cannot_outvote_a_simple_model(gap, copies):
    def simple(count):
        evidence = {"simple": 0.0} | {f"curve {k}": gap for k in range(count)}
        families = dict.fromkeys(evidence, "curved isoclines") | {"simple": "simple"}
        found = supports(dict.fromkeys(evidence, 1.0), evidence, families)
        assert sum(found.values()) == pytest.approx(1)
        return found["simple"]

    assert simple(copies) == pytest.approx(simple(1))


def test_errors_in_a_seed_bank_go_into_the_draws(tmp_path):
    meadow = isocline.example("neighbourhoods.csv")
    species = isocline.read(meadow).species[:2]

    def spreads(se):
        table = pd.DataFrame({"species": species, "germination": 0.5, "survival": 0.4})
        path = Path(tmp_path, f"{se}.csv")
        table.assign(**({"germination_se": se} if se else {})).to_csv(path, index=False)
        fit = isocline.fit(
            "beverton-holt", isocline.read(meadow, species=list(species), seed_bank=str(path))
        )
        drawn = fit.posterior().fates.closed_form
        return fit.at_estimate.eta, np.log(drawn.eta / drawn.fecundity).std(axis=0)

    (plain, none), (same, some) = spreads(0), spreads(0.05)
    assert same == pytest.approx(plain) and none == pytest.approx(0, abs=1e-12)
    # By the delta method on log(g / (1 - (1 - g) s)).
    assert some == pytest.approx(0.05 * (1 / 0.5 - 0.4 / 0.8), rel=0.1)


def test_doubt_about_three_trays_reaches_the_capacities():
    """These trays differ by nearly a half, so a capacity is known only to a factor of about 2."""
    truth, trays = calibration.experiments("blocks with a covariate", 10, 2026, 1)
    found = isocline.fit("lotka-volterra", trays).posterior().intervals()
    ends = found.xs("carrying capacity", level=1)
    assert (ends["high"] > 3 * ends["low"]).all()
    assert ((ends["low"] < truth.capacity) & (truth.capacity < ends["high"])).all()


def test_a_term_that_has_levelled_off_still_has_a_posterior():
    fit = isocline.fit("saturating-rival", isocline.load_study().experiment, step="integrated")
    assert "at-bound" in {each.code for each in fit.warnings}
    assert fit.posterior(150).failed == 0
