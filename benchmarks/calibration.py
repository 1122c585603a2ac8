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
from calibration_truths import CONDITIONS, OUTCOMES, SCENARIOS, SPECIES
from joblib import Parallel, delayed
from mechanism_truths import MECHANISMS

import isocline
from isocline.fitting import Gradients, Groups
from isocline.models.definition import SIMPLE
from isocline.results.gradients import EITHER

FOLDER = Path(__file__).parents[1] / "build" / "calibration"
LEVEL = 0.05
# The same experiments fitted as whole trajectories, which is right only for noise in counting.
TRAJECTORIES = ", --noise counts"
ROWS = [*MECHANISMS, *SCENARIOS, "Poisson counts" + TRAJECTORIES]


def experiments(row: str, pair: int, seed: int, count: int = 2, **options) -> tuple:
    """A random pair's truth, and experiments on it."""
    name = row.removesuffix(TRAJECTORIES)
    scenario = (SCENARIOS | MECHANISMS)[name]
    random = np.random.default_rng([seed, zlib.crc32(name.encode()), pair])
    truth = scenario.draw(random)
    tables = [scenario.simulate(truth, random) for _ in range(count)]
    return truth, *(isocline.read(table, **scenario.options | options) for table in tables)


def outcomes(row: str, pair: int, seed: int) -> dict:
    """One random pair, as the default comparison sees it."""
    truth, first = experiments(row, pair, seed, 1)
    fits = isocline.compare(None, first, noise="counts" if row.endswith(TRAJECTORIES) else None)
    verdict, averaged = fits.verdict(), fits.intervals(level=1 - LEVEL)
    return {
        "truth": truth.outcome,
        "shares": verdict.outcome_probabilities,
        "sure": verdict.standing == "sure",
        "naive": _as_it_ended(first),
        "K": _covered(averaged, "carrying capacity", truth.capacity),
        "invasion": _covered(averaged, "invasion rate", truth.invasion),
        "curved": sum(fits.support[fit.name] for fit in fits if fit.family == SIMPLE) < 0.15,
    }


def _as_it_ended(experiment) -> str:
    """The naive call: a species with under a tenth of the last mixtures loses."""
    if experiment.design == "series":
        ends = np.array([each.counts[-1] for each in experiment.cultures if each.present.all()])
    else:
        ends = experiment.final[(experiment.initial > 0).all(axis=1)]
    return OUTCOMES[tuple((ends.sum(axis=0) >= 0.1 * ends.sum()).tolist())]


def _covered(intervals: pd.DataFrame, quantity: str, true: np.ndarray) -> float:
    """The share of the two species. A missing interval is a miss."""
    rows = intervals.reindex([(name, quantity) for name in SPECIES])
    return float(np.mean((rows["low"] <= true) & (true <= rows["high"])))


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
    right = np.array([next(iter(each), "") for each in table["shares"]]) == table["truth"]
    scores = {
        "Brier": np.mean(list(map(brier, table["shares"], table["truth"]))),
        # The naive call gets 70%, and the other outcomes the rest.
        "naive": np.mean(
            [
                brier(dict.fromkeys(OUTCOMES.values(), 0.1) | {call: 0.7}, truth)
                for call, truth in zip(table["naive"], table["truth"], strict=True)
            ]
        ),
    }
    means = table.drop(columns=["truth", "shares", "naive"]).astype(float).mean().to_dict()
    counts = {
        "pairs": len(table),
        "sure": table["sure"].sum(),
        "right": (table["sure"] & right).sum(),
    }
    return means | counts | scores


def brier(shares: dict[str, float], truth: str) -> float:
    """A withheld verdict says nothing, and so counts as an equal chance of each outcome."""
    if shares == {"undetermined": 1.0}:
        shares = dict.fromkeys(OUTCOMES.values(), 0.25)
    return 1 - 2 * shares.get(truth, 0) + sum(share**2 for share in shares.values())


def markdown(results: dict[str, list[dict]]) -> str:
    shares = ["K", "invasion", "curved", "lag", "groups"]
    lines = [["Truth", "Pairs", "Sure", "Of those, right", "Brier", "Naive", *shares], ["---"] * 11]
    for row, trials in results.items():
        found = summary(trials)
        lines.append(
            [
                row,
                str(found["pairs"]),
                f"{100 * found['sure'] / found['pairs']:.0f}",
                f"{found['right']} of {found['sure']}",
                *(f"{found[key]:.2f}" for key in ("Brier", "naive")),
                *(f"{100 * found[key]:.0f}" if key in found else "" for key in shares),
            ]
        )
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def reliability(results: dict[str, list[dict]], path: Path) -> None:
    """How often an outcome was the true one, against the probability that it was given."""
    import matplotlib.pyplot as plt
    from scipy.stats import binomtest

    defaults = [row for row in results if row in SCENARIOS]
    panels = {
        "Mechanisms that no model holds": [row for row in results if row in MECHANISMS],
        "Series": [row for row in defaults if SCENARIOS[row].design == "series"],
        "Responses": [row for row in defaults if SCENARIOS[row].design == "response"],
    }
    figure, axes = plt.subplots(1, 3, figsize=(9, 3.5), sharey=True, layout="constrained")
    edges = [0.01, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 0.99]
    for ax, (title, rows) in zip(axes, panels.items(), strict=True):
        calls = pd.DataFrame(
            [
                (share, outcome == each["truth"])
                for row in rows
                for each in results[row]
                for outcome, share in each["shares"].items()
                if each["shares"] != {"undetermined": 1.0}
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
