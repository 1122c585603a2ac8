"""2,000 bootstrap refits of the theta model, against an lmfit loop on the same resamples."""

from time import perf_counter

import lmfit
import numpy as np

import isocline
from isocline.fitting.solvers.separable import refit

RESAMPLES = 2000


def peer_residuals(parameters, own, other, final, weights):
    r, capacity, theta, alpha = parameters.valuesdict().values()
    growth = r * (1 - (own / capacity) ** theta - alpha * other / capacity)
    return weights * (final - own * (1 + growth))


def main() -> None:
    fit = isocline.fit("theta", isocline.load_study().experiment)
    random = np.random.default_rng(0)
    print(
        "| Species | Isocline | lmfit | Ratio | Optima worse | Optima better |\n"
        + "| --- " * 6
        + "|"
    )
    for name, part in zip(fit.species, fit.parts, strict=True):
        problem, weights = part.problem, part.problem.observations.weights
        noise = random.standard_normal((RESAMPLES, len(problem))) * part.variance**0.5
        resamples = part.fitted + noise / weights

        times = []
        for _ in range(5):
            start = perf_counter()
            values, _ = refit(problem, part.values, resamples)
            times.append(perf_counter() - start)
        ours = problem.scores(values, targets=resamples).total

        estimate = lmfit.create_params(**fit.parameters.loc[name, "estimate"])
        start, theirs = perf_counter(), []
        for final in resamples:
            arguments = (*problem.predictor.densities.T, final, weights)
            with np.errstate(all="ignore"):
                result = lmfit.minimize(
                    peer_residuals,
                    estimate,
                    args=arguments,
                    nan_policy="propagate",
                    calc_covar=False,
                )
            theirs.append(result.chisqr)
        peer, gain = perf_counter() - start, np.array(theirs) / ours - 1
        print(
            f"| {name} | {1000 * np.median(times):.0f} ms | {peer:.1f} s | "
            f"{peer / np.median(times):.0f} | {(gain < -1e-8).sum()} | {(gain > 1e-6).sum()} |"
        )


if __name__ == "__main__":
    main()
