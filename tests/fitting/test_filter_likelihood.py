"""The filter's likelihood, against exact linear cases and a particle filter."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from series_simulations import series_of

import isocline
from isocline.fitting.designs.series import series_problem
from isocline.fitting.method import Method
from isocline.fitting.parameters import MODEL, NOISE, PERSISTENCE
from isocline.fitting.predictors.filter import FALLS, NOISES

PARTICLES = runpy.run_path(str(Path(__file__).with_name("particle_filter.py")))
TIMES = np.arange(21.0)


def log_likelihood(model, runs, named, error, persistence=1.0, steps=8, **variances):
    """Of the counts after the first, with variances in the data's own units."""
    problem = series_problem(model, series_of(TIMES, runs), Method(error, noise="both"))
    kalman, parameters = replace(problem.predictor, steps=steps), problem.parameters
    fitted, values = kalman.parameterisation, np.zeros(len(parameters))
    working = map(fitted.form.to_working, named, fitted.references)
    values[parameters.places(MODEL)] = np.concatenate(list(working))
    sizes = [variances.get(kind, 0) for kind in NOISES] / kalman.censuses.least[:, None] ** FALLS
    free = np.isin(kalman.noise_slots, parameters.slots_of(parameters.places(NOISE)))
    values[parameters.places(NOISE)] = sizes[free]
    values[parameters.places(PERSISTENCE)] = np.log(persistence)
    seen = problem.observations
    slopes = problem.likelihood.derivative(seen.counts)[seen.weights > 0]
    return np.log(slopes).sum() - replace(problem, predictor=kalman).totals(values[None])[0] / 2


def given_the_first(values, mean, covariance, decay):
    """The normal log density of a process whose start is unknown, and is forgotten as `decay`."""
    kept = np.flatnonzero(np.isfinite(values))[1:]
    contrasts = np.eye(len(values))[kept] - np.outer(decay[kept], np.eye(len(values))[0])
    gaps = contrasts @ np.nan_to_num(values - mean)
    return stats.multivariate_normal(cov=contrasts @ covariance @ contrasts.T).logpdf(gaps)


def test_a_linear_flow_counted_with_constant_noise_is_exact():
    decay = np.exp(-0.3 * TIMES)
    counts = 200 - 150 * decay + np.random.default_rng(0).normal(0, 6, len(TIMES))
    counts[[4, 5, 13]] = np.nan
    model = isocline.Model("supplied", "I/N - C")
    ours = log_likelihood(model, [counts[:, None]], [[60, 0.3]], "normal", constant=36)
    assert ours == pytest.approx(given_the_first(counts, 200, 36 * np.eye(21), decay), abs=1e-3)


def test_a_gompertz_map_counted_exactly_is_an_autoregression():
    logs, random = [2.0], np.random.default_rng(1)
    for _ in TIMES[1:]:
        logs.append(1.5 + 0.7 * logs[-1] + random.normal(0, 0.4))
    model, logs = isocline.Model("gompertz", "a*N^(-b)", "map"), np.array(logs)
    runs = [np.exp(logs)[:, None]]
    ours = log_likelihood(model, runs, [[np.exp(1.5), 0.3]], "log", environmental=0.16)
    exact = stats.lognorm(0.4, scale=np.exp(1.5 + 0.7 * logs[:-1])).logpdf(np.exp(logs[1:])).sum()
    assert ours == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize(("sd", "within"), [(0.1, 0.4), (0.01, 0.04), (0.001, 0.01)])
def test_every_noise_together_tends_to_the_linear_case(sd, within):
    """Gompertz growth is linear in log density, with every noise a normal process added to it."""
    rate, persistence, fine = 0.5, 3.0, np.linspace(0, 20, 2001)
    since = TIMES[:, None] - (fine[1:] - 0.005)
    response = np.exp(-rate * since) * (since > 0) * 0.01
    lasting = np.exp(-np.abs(fine[1:, None] - fine[1:]) / persistence)
    decay = np.exp(-rate * TIMES)
    covariance = response @ (np.eye(2000) / 0.01 + 0.5 * lasting) @ response.T
    covariance = sd**2 * (covariance + 0.6 * np.eye(21) + 2 * np.outer(1 - decay, 1 - decay))
    logs = np.random.default_rng(2).multivariate_normal(5 - 2 * decay, covariance, 2)
    logs[0, [3, 9, 10]] = np.nan
    exact = sum(given_the_first(each, 5, covariance, decay) for each in logs)
    shares = {"environmental": 1, "persistent": 0.5, "proportional": 0.6, "capacity": 2}
    ours = log_likelihood(
        isocline.Model("gompertz", "a - b*log(N)"), list(np.exp(logs)[..., None]), [[2.5, rate]],
        "log", persistence, **{kind: share * sd**2 for kind, share in shares.items()},
    )  # fmt: skip
    assert ours == pytest.approx(exact - np.nansum(logs[:, 1:]), abs=within)


@pytest.mark.parametrize(
    ("noise", "alpha", "start"),
    [
        ({"demographic": 1.5}, (0.6, 0.7), (20, 20)),
        ({"environmental": 0.01, "persistent": 0.005}, (0.6, 0.7), (20, 20)),
        ({"demographic": 1.0, "environmental": 0.005}, (0.5, 1.9), (40, 15)),
    ],
    ids=["births and deaths", "weather", "extinction"],
)
def test_against_a_particle_filter(noise, alpha, start):
    """The sum is of 39 counts, and the particle filter's own error is about 0.3."""
    random = np.random.default_rng(3)
    pair = PARTICLES["Pair"]((0.8, 0.6), (300, 250), alpha, correlation_time=3.0, **noise)
    counts = PARTICLES["simulate"](pair, start, TIMES, random)[0][0]
    counts[7, 0] = np.nan
    assert (counts[-1, 1] == 0) == (alpha[1] > 1)
    for capacity in ((300, 250), (340, 250)):
        theirs = PARTICLES["log_likelihood"](
            replace(pair, capacity=capacity), TIMES, counts, random, particles=10_000, step=0.025
        )
        named = np.column_stack([pair.r, capacity, alpha])
        model = isocline.model("lotka-volterra")
        ours = log_likelihood(model, [counts], named, "sqrt", 3.0, poisson=1, **noise)
        # For a count of 0 the filter has a density, which may pass 1, and not a probability.
        assert ours == pytest.approx(theirs, abs=1.5 + 0.3 * (counts == 0).sum())
