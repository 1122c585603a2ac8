"""Many species: one fit beside SciPy, and how the default command grows."""

import tempfile
from dataclasses import replace
from pathlib import Path
from time import perf_counter

import numpy as np
from community_truths import INOCULUM, Truth, mixtures, simulate
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares
from whole_process import ROOT, measured

import isocline
from isocline.cache import cache_folder
from isocline.fitting.designs.series import series_problem
from isocline.fitting.likelihood import Normal
from isocline.fitting.method import Method
from isocline.fitting.solvers.starts import logistic_start

SIZES = [(5, 25), (8, 70), (14, 200), (25, 200), (30, 250)]


def experiment(species, cultures):
    random = np.random.default_rng(0)
    return simulate(Truth.draw(species, random), mixtures(species, cultures, random), random)


def scipy_fit(series, start):
    """Least squares on the roots of the counts. `start` has r, then each species' effect."""

    def residuals(flat):
        coefficients, found = flat.reshape(start.shape), []
        for culture in series.cultures:
            own = np.flatnonzero(culture.present)
            rates, effects = coefficients[own, 0], coefficients[np.ix_(own, 1 + own)]
            path = solve_ivp(
                lambda _, x, r=rates, a=effects: r + a @ np.exp(x), culture.times[[0, -1]],
                np.full(len(own), np.log(INOCULUM)), t_eval=culture.times[1:], rtol=1e-5, atol=1e-5,
            )  # fmt: skip
            found.append(np.exp(path.y.T / 2) - np.sqrt(culture.counts[1:, own]))
        return np.concatenate(found, axis=None)

    return 2 * least_squares(residuals, start.ravel(), ftol=1e-6).cost


def beside_scipy():
    series = isocline.read(experiment(6, 30), inoculum=True)
    method = Method("sqrt", noise="both", linearised=True)
    problem = series_problem(isocline.model("lotka-volterra"), series, method)
    problem, start = replace(problem, likelihood=Normal(0.5)), logistic_start(problem.predictor)
    seconds, sums = [], []
    for work in (
        *[lambda: problem.improve(start[None], tolerance=1e-6)[1][0]] * 2,
        lambda: scipy_fit(series, start[problem.predictor.matrix_slots]),
    ):
        began = perf_counter()
        sums.append(work())
        seconds.append(perf_counter() - began)
    print("| Six species in 30 cultures | Time | Sum of squares |\n| --- | --- | --- |")
    print(f"| Isocline | {seconds[1]:.3f} s | {sums[1]:.5f} |")
    print(f"| SciPy | {seconds[2]:.1f} s | {sums[2]:.5f} |")
    print(f"\nRatio: {seconds[2] / seconds[1]:.0f}\n", flush=True)


def main():
    beside_scipy()
    print("| Species | Cultures | Time | Peak memory |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for species, cultures in SIZES:
            experiment(species, cultures).to_csv(path := Path(folder) / "table.csv", index=False)
            seconds, size = measured(ROOT, ["fit", str(path)], path.parent, cache_folder())
            print(f"| {species} | {cultures} | {seconds:.0f} s | {size:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
