"""How often intervals and sure outcomes are right, in simulated neighbourhoods.

    python benchmarks/neighbourhood_coverage.py [EXPERIMENTS [DESIGN ...]]

Each experiment has new Beverton-Holt species, with lognormal coefficients and negative binomial
seeds. In a sown design an individual has one species around it, at one of six densities. In the
sparse one all are mixed, and the commonest neighbour is 150 times as common as the rarest.

Trays multiply every species' seeds alike, with an SD of 25%. Salt, from -1 to 1, lowers each
species' seeds in a straight line, and the truth is that at 0. A tray's side and a label do nothing.
"""

import sys
from collections import defaultdict

import numpy as np
import pandas as pd

import isocline
from isocline.fitting import Gradients, group_test, pairwise_comparisons
from isocline.results.gradients import EITHER

RESAMPLES, THINNING = 200, 5


def sown(focal, count, random):
    numbers = random.choice([0, 1, 2, 4, 8, 16, 32], (len(focal), 1))
    return numbers * np.eye(count, dtype=int)[random.integers(count, size=len(focal))]


def sparse(focal, count, random):
    # Plants grow near their own kind, and some patches are fuller than others.
    abundance = np.geomspace(3, 0.02, count) + np.eye(count)[focal]
    return random.poisson(abundance * random.exponential(1, (len(focal), 1)))


# The neighbourhoods, the species, the individuals of each, and the options.
DESIGNS = {
    "sown, 2": (sown, 2, 40, {}),
    "sown, 6": (sown, 6, 120, {}),
    "sown, 6, competitive": (sown, 6, 120, {"interactions": "competitive"}),
    "sparse, 10": (sparse, 10, 60, {}),
    "sparse, 10, competitive": (sparse, 10, 60, {"interactions": "competitive"}),
    "sparse, 10, unshrunk": (sparse, 10, 60, {"shrink": "none"}),
    "sown, 2, 3 trays and salt": (sown, 2, 60, {}),
}


def simulate(design, count, individuals, random, surplus=1):
    fecundity = random.lognormal(np.log(150), 0.4, count)
    effects = random.lognormal(np.log(0.15), 0.6, (count, count)) * (1 + np.eye(count))
    focal = np.repeat(np.arange(count), individuals)
    neighbours = design(focal, count, random)
    mean = surplus * fecundity[focal] / (1 + np.sum(effects[focal] * neighbours, axis=1))
    names = np.array([f"sp{k}" for k in range(count)])
    table = pd.DataFrame(neighbours, columns=names)
    table["focal"], table["seeds"] = names[focal], random.negative_binomial(5, 5 / (5 + mean))
    return table, fecundity, effects


def in_trays(table, random):
    """Seeds are thinned, which keeps them negative binomial."""
    trays, salt = np.arange(len(table)) % 3, random.uniform(-1, 1, len(table))
    slopes = random.uniform(0, 0.5, 2)[table["focal"].factorize()[0]]
    kept = random.lognormal(0, 0.25, 3)[trays] * (1 - slopes * salt) / THINNING
    seeds, label = random.binomial(table["seeds"], kept), random.choice(["x", "y"], len(table))
    return table.assign(tray=trays, salt=salt, seeds=seeds, side=trays == 0, label=label)


def false_alarms(table, tally):
    def study(**options):
        options |= {"models": "beverton-holt", "neighbours": "sp0,sp1", "block": "tray"}
        return pairwise_comparisons(isocline.load_study(table, **options))

    tests = Gradients(study(covariate=["salt", "side", "label"])[""]).tests()["p"]
    for name in ("side", "label"):
        tally[f"false effect of {name}"].append(tests[name, EITHER] < 0.05)
    tally["false groups"].append(group_test(study(covariate="salt", by="label"))["p"] < 0.05)


def true_outcome(names, fecundity, effects, i, j):
    def invades(own, other):
        resident = (fecundity[other] - 1) / effects[other, other]
        return fecundity[own] > 1 + effects[own, other] * resident

    if invades(i, j) == invades(j, i):
        return "coexistence" if invades(i, j) else "founder control"
    return f"{names[i] if invades(i, j) else names[j]} wins"


def score(fit, fecundity, effects, tally):
    def record(quantity, low, high, truth):
        if not np.isnan(low):
            tally[quantity].append(low <= truth <= high)

    names, ends = fit.species, fit.intervals(RESAMPLES)[["low", "high"]]
    for i, name in enumerate(names):
        record("lambda", *ends.loc[name, "lambda"], fecundity[i])
        for j in range(len(names)):
            kind = "a" if i == j else "b" if fit.known[i, j] else "b, never met"
            record(kind, *ends.loc[name, fit.coefficient_name(i, j)], effects[i, j])
    shares = fit.outcome_probabilities(RESAMPLES)
    for pair, row in fit.pairs(RESAMPLES).iterrows():
        i, j = map(names.index, pair)
        overlap = np.sqrt(effects[i, j] * effects[j, i] / (effects[i, i] * effects[j, j]))
        ratio = (fecundity[i] - 1) / (fecundity[j] - 1)
        ratio *= np.sqrt(effects[j, i] * effects[j, j] / (effects[i, i] * effects[i, j]))
        for quantity, truth in (("niche overlap", overlap), ("fitness ratio", ratio)):
            record(quantity, row[f"{quantity} low"], row[f"{quantity} high"], truth)
        outcome, share = next(iter(shares[pair].items()))
        if share >= 0.95 and outcome != "undetermined":
            tally["sure outcomes"].append(outcome == true_outcome(names, fecundity, effects, i, j))


def main(experiments, names):
    results = {}
    for name in names:
        design, count, individuals, options = DESIGNS[name]
        tally = defaultdict(list)
        # A pair gives few intervals, and costs little.
        for seed in range(experiments * (10 if count == 2 else 1)):
            random, trays, reading = np.random.default_rng([count, seed]), "trays" in name, {}
            table, fecundity, effects = simulate(
                design, count, individuals, random, THINNING if trays else 1
            )
            if trays:
                false_alarms(table := in_trays(table, random), tally)
                reading = {"block": "tray", "covariate": "salt", "at": "salt=0"}
                reading["neighbours"] = "sp0,sp1"
            fit = isocline.fit("beverton-holt", isocline.read(table, **reading), **options)
            score(fit, fecundity, effects, tally)
        results[name] = {key: f"{np.mean(hits):.1%} of {len(hits)}" for key, hits in tally.items()}
    print(pd.DataFrame(results).T.fillna("-").to_string())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20, sys.argv[2:] or DESIGNS)
