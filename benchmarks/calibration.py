"""Whether the default probabilities, intervals and tests are true of experiments with known truth.

    python benchmarks/calibration.py [--pairs 300] [--tested 300] [--seed 2026] [SCENARIO ...]

Each pair's results are kept in build/calibration/, so a run can be stopped and taken up again.
Delete that folder after changing the library. The table is printed, and the plot written there.
"""

import argparse
import json
import re
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from calibration_truths import CONDITIONS, SCENARIOS, SPECIES
from joblib import Parallel, delayed

import isocline
from isocline.fitting import Gradients, Groups
from isocline.inference.averaging import outcome_shares, pooled_intervals
from isocline.results.gradients import EITHER

FOLDER = Path(__file__).parents[1] / "build" / "calibration"
SURE, LEVEL = 0.95, 0.05
STRAIGHT = ("lotka-volterra", "beverton-holt", "ricker", "hassell")
# The same experiments fitted as whole trajectories, which is right only for noise in counting.
TRAJECTORIES = ", --noise counts"
ROWS = [*SCENARIOS, "Poisson counts" + TRAJECTORIES]


def experiments(row: str, pair: int, seed: int, **options) -> tuple:
    """A random pair's truth, and two experiments on it."""
    name = row.removesuffix(TRAJECTORIES)
    scenario = SCENARIOS[name]
    random = np.random.default_rng([seed, zlib.crc32(name.encode()), pair])
    truth = scenario.draw(random)
    tables = [scenario.simulate(truth, random) for _ in range(2)]
    return truth, *(isocline.read(table, **scenario.options | options) for table in tables)


def outcomes(row: str, pair: int, seed: int) -> dict:
    """One random pair, as the default comparison sees it."""
    truth, first, _ = experiments(row, pair, seed)
    fits = isocline.compare(None, first, noise=None if row in SCENARIOS else "counts")
    draws = _in_proportion(fits)
    averaged, leading = pooled_intervals(draws, 1 - LEVEL), draws[0][1].intervals()
    return {
        "truth": truth.outcome,
        "shares": outcome_shares(draws),
        "K": _covered(averaged, "carrying capacity", truth.capacity),
        "invasion": _covered(averaged, "invasion rate", truth.invasion),
        "K, best": _covered(leading, "carrying capacity", truth.capacity),
        "invasion, best": _covered(
            leading, "invasion rate", truth.invasion * _per_step(fits.best, first)
        ),
        "curved": sum(fits.weights[f.name] for f in fits if f.model.name in STRAIGHT) < LEVEL,
    }


def _in_proportion(fits: isocline.Comparison) -> list:
    """The default gives every model 400 draws or more. Sharing 400 by weight is five times quicker,
    and adds only sampling error."""
    weights = {name: weight for name, weight in fits.weights.items() if weight > 0.005}
    return [
        (weight / sum(weights.values()), fits[name].bootstrap(max(round(400 * weight), 40)))
        for name, weight in weights.items()
    ]


def _covered(intervals: pd.DataFrame, quantity: str, true: np.ndarray) -> float:
    """The share of the two species. A missing interval is a miss."""
    rows = intervals.reindex([(name, quantity) for name in SPECIES])
    return float(np.mean((rows["low"] <= true) & (true <= rows["high"])))


def _per_step(fit: isocline.Fit, experiment) -> float:
    return experiment.step if fit.model.kind == "map" else 1.0


def false_alarms(row: str, pair: int, seed: int) -> dict:
    """Under the true model: a lag, and a difference between two experiments on the same pair.

    Where there are covariates, the difference is an effect of the one that has none.
    """
    if getattr(SCENARIOS[row], "warming", 0):
        first = experiments(row, pair, seed, covariate=CONDITIONS)[1]
        tests = Gradients(isocline.compare("lotka-volterra", first)).tests()
        return {"groups": bool(tests.loc[("shelf", EITHER), "p"] < LEVEL)}
    truth, *both = experiments(row, pair, seed)
    model = "beverton-holt" if truth.generations else "lotka-volterra"
    model = model if truth.theta == 1 else "theta"
    method, found = {"weights": "fitted", "step": "integrated"}, {}
    if both[0].design == "series":
        method = {}
    if both[0].design == "series" and not both[0].transfers:
        found["lag"] = isocline.fit(model, both[0], lag=True).against_no_lag()["p"] < LEVEL
    groups = {str(k): isocline.compare(model, each, **method) for k, each in enumerate(both)}
    return found | {"groups": Groups(groups).test()["p"] < LEVEL}


def summary(trials: list[dict]) -> dict[str, float]:
    table = pd.DataFrame(trials)
    calls = [next(iter(each.items()), ("", 0.0)) for each in table["shares"]]
    sure = np.array([share >= SURE for _, share in calls])
    right = np.array([outcome for outcome, _ in calls]) == table["truth"]
    brier = [
        1 - 2 * shares.get(truth, 0) + sum(share**2 for share in shares.values())
        for shares, truth in zip(table["shares"], table["truth"], strict=True)
    ]
    means = table.drop(columns=["truth", "shares"]).astype(float).mean().to_dict()
    counts = {"pairs": len(table), "sure": int(sure.sum()), "right": int((sure & right).sum())}
    return counts | {"Brier": float(np.mean(brier))} | means


def markdown(results: dict[str, list[dict]]) -> str:
    shares = ["K", "invasion", "K, best", "invasion, best", "curved", "lag", "groups"]
    lines = [["Scenario", "Pairs", "Sure", "Of those, right", "Brier", *shares], ["---"] * 12]
    for row, trials in results.items():
        found = summary(trials)
        lines.append(
            [
                row,
                str(found["pairs"]),
                f"{100 * found['sure'] / found['pairs']:.0f}",
                f"{found['right']} of {found['sure']}",
                f"{found['Brier']:.2f}",
                *(f"{100 * found[key]:.1f}" if key in found else "" for key in shares),
            ]
        )
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def reliability(results: dict[str, list[dict]], path: Path) -> None:
    """How often an outcome was the true one, against the probability that it was given."""
    import matplotlib.pyplot as plt
    from scipy.stats import binomtest

    defaults = [row for row in results if row in SCENARIOS]
    panels = {
        "Series": [row for row in defaults if SCENARIOS[row].design == "series"],
        "Responses": [row for row in defaults if SCENARIOS[row].design == "response"],
    }
    figure, axes = plt.subplots(1, 2, figsize=(6.6, 3.7), sharey=True, layout="constrained")
    edges = [0.01, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 0.99]
    for ax, (title, rows) in zip(axes, panels.items(), strict=True):
        calls = pd.DataFrame(
            [
                (share, outcome == each["truth"])
                for row in rows
                for each in results[row]
                for outcome, share in each["shares"].items()
            ],
            columns=["stated", "true"],
        )
        ax.plot([0, 1], [0, 1], color="0.7", linewidth=1)
        for _, group in calls.groupby(np.digitize(calls["stated"].astype(float), edges)):
            ends = binomtest(int(group["true"].sum()), len(group)).proportion_ci()
            ax.vlines(group["stated"].mean(), ends.low, ends.high, color="#0072B2")
            ax.plot(group["stated"].mean(), group["true"].mean(), "o", color="#0072B2", ms=4)
        ax.set(title=title, xlabel="stated probability", aspect="equal")
    axes[0].set_ylabel("share that were true")
    figure.savefig(path, dpi=110)


def stored(study, row: str, count: int, seed: int) -> list[dict]:
    """The first `count` results of a study, computing those that are not yet in the folder."""
    path = FOLDER / f"{seed}-{study.__name__}-{re.sub(r'[^a-zA-Z0-9]+', '-', row)}.jsonl"
    path.touch()
    done = [json.loads(line) for line in path.read_text().splitlines()][:count]
    work = (delayed(study)(row, pair, seed) for pair in range(len(done), count))
    for found in Parallel(n_jobs=-1, return_as="generator")(work):
        done.append(found)
        with path.open("a") as file:
            print(json.dumps(found), file=file)
    return done


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", metavar="SCENARIO", help=f"of: {'; '.join(ROWS)}")
    parser.add_argument("--pairs", type=int, default=300)
    parser.add_argument("--tested", type=int, default=300, help="pairs tested for lags and groups")
    parser.add_argument("--seed", type=int, default=2026)
    given = parser.parse_args()
    FOLDER.mkdir(parents=True, exist_ok=True)
    results = {}
    for row in given.rows or ROWS:
        results[row] = stored(outcomes, row, given.pairs, given.seed)
        tested = min(given.tested, given.pairs) if row in SCENARIOS else 0
        for each, more in zip(
            results[row], stored(false_alarms, row, tested, given.seed), strict=False
        ):
            each |= more
    print(markdown(results))
    reliability(results, FOLDER / "reliability.png")


if __name__ == "__main__":
    main()
