"""Which scale suits noise in counting, and how often the intervals of a lag hold the truth.

Run as `python benchmarks/series_coverage.py [errors] [lags]`.
"""

import sys

import numpy as np
import pandas as pd
import series_simulations as simulated
from series_simulations import ALPHAS, CAPACITIES, NOISES, RATES

import isocline

MODEL, RESAMPLES, SEED = "lotka-volterra", 200, 2024
LOGNORMAL = "lognormal, 15%"
# Rate, lag, noise in growth, noise in counting, and options of the simulation.
LAGGED = {
    "cycles, noise in counts": (0.45, 4.3, 0.0, LOGNORMAL, {"warm_up": 37}),
    "cycles, noise in growth": (0.45, 4.3, 0.1, None, {"warm_up": 37}),
    "cycles, both": (0.45, 4.3, 0.07, LOGNORMAL, {"warm_up": 37}),
    "cycles, both, little in growth": (0.45, 4.3, 0.02, LOGNORMAL, {"warm_up": 37}),
    "deep cycles, Poisson zeros": (0.55, 4.3, 0.03, "Poisson", {"capacity": 50.0}),
    "damped, kept going by noise": (0.25, 4.3, 0.1, LOGNORMAL, {"warm_up": 37}),
    "no lag, 40 censuses": (0.5, 0.0, 0.05, LOGNORMAL, {"censuses": 40}),
}


def pairs(noise: str, runs: int) -> list[isocline.Series]:
    random = np.random.default_rng(SEED)
    return [simulated.pair(noise, random) for _ in range(runs)]


def singles(case: str, runs: int) -> list[isocline.Series]:
    rate, lag, weather, noise, options = LAGGED[case]
    random = np.random.default_rng(SEED)
    true = simulated.delayed_logistic(rate, lag, weather, runs, random, **options)
    return [simulated.single(row) for row in (NOISES[noise](true, random) if noise else true)]


def error_models(noise: str, runs: int) -> dict[str, float]:
    """Each error model's root-mean-square error over the least, for its worst parameter."""
    truth, errors = np.column_stack([RATES, CAPACITIES, ALPHAS]).ravel(), {}
    for error in ("sqrt", "log", "scaled", "normal"):
        fits = [isocline.fit(MODEL, series, error=error) for series in pairs(noise, runs)]
        gaps = np.array([fit.parameterisation.named(fit.estimates) for fit in fits]) - truth
        errors[error] = np.sqrt(np.mean(gaps**2, axis=0))
    least = np.min(list(errors.values()), axis=0)
    return {error: float(np.max(each / least)) for error, each in errors.items()}


def lag_coverage(case: str, runs: int) -> dict[str, float]:
    """The lag's median estimate, the intervals that hold the truth, and lags found at p < 0.05."""
    rate, lag, *_, options = LAGGED[case]
    truth, rows = np.array([rate, options.get("capacity", 1000.0), lag]), []
    for number, series in enumerate(singles(case, runs)):
        fit = isocline.fit(MODEL, series, lag=True)
        ends = fit.bootstrap(RESAMPLES, seed=number).intervals().iloc[:3]
        held = (ends["low"] <= truth) & (truth <= ends["high"])
        interval = fit.profile("a", "tau")
        rows.append(
            dict(zip(["r", "K", "tau"], held, strict=True))
            | {"tau, profile": interval.low <= lag <= interval.high}
            | {"lag found": fit.against_no_lag()["p"] < 0.05, "estimate": fit.lag}
        )
    table = pd.DataFrame(rows)
    shares = table.drop(columns="estimate").mean().to_dict()
    return {"true lag": lag, "median estimate": table["estimate"].median()} | shares


STUDIES = {
    "errors": (error_models, list(NOISES), 100, "{:.2f}"),
    "lags": (lag_coverage, list(LAGGED), 40, "{:.2f}"),
}


def main(names: list[str] | None = None) -> None:
    for name in names or STUDIES:
        study, cases, runs, style = STUDIES[name]
        print(f"\n{study.__doc__} {runs} simulations a row.\n")
        for case in cases:
            row = study(case, runs)
            if case == cases[0]:
                print("| Truth | " + " | ".join(row) + " |\n" + "| --- " * (len(row) + 1) + "|")
            print(f"| {case} | " + " | ".join(map(style.format, row.values())) + " |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
