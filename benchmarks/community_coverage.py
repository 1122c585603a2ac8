"""How often the default fit of many species is right, in simulated experiments.

    python benchmarks/community_coverage.py [EXPERIMENTS]

Each has six new species, alone and in 24 random mixtures, and predicts 20 further mixtures. Under
the second mechanism the model is wrong, and only its predictions can be judged.
"""

import sys
from collections import defaultdict

import numpy as np
from community_truths import Truth, mixtures, on_resources, simulate

import isocline

SPECIES, FITTED, UNSEEN, DRAWS = 6, 30, 20, 200


def fitted_and_unseen(table):
    data = isocline.read(table, inoculum=True)
    fits = isocline.compare(None, data.select(np.arange(FITTED)))
    return fits, isocline.predict(
        fits, data.select(np.arange(FITTED, len(data))), resamples=DRAWS
    ).score()


def lotka_volterra(seed):
    random = np.random.default_rng([seed, 14])
    truth, tally = Truth.draw(SPECIES, random), defaultdict(list)
    fits, score = fitted_and_unseen(
        simulate(truth, mixtures(SPECIES, FITTED + UNSEEN, random), random)
    )
    ends, names = fits.best.bootstrap(DRAWS).intervals(), truth.names
    for own, name in enumerate(names):
        values = {"r": truth.r[own], "K": truth.capacity[own]}
        values |= {f"alpha[{names[k]}]": truth.alpha[own, k] for k in range(SPECIES) if k != own}
        for parameter, value in values.items():
            row = ends.loc[name, parameter]
            tally[parameter.partition("[")[0]].append(row["low"] <= value <= row["high"])
    for (first, second), verdict in fits.pairs(DRAWS)["verdict"].items():
        i, j = names.index(first), names.index(second)
        words = ["founder control", f"{first} wins", f"{second} wins", "coexistence"]
        true = words[int(truth.invasion[i, j] > 0) + 2 * int(truth.invasion[j, i] > 0)]
        tally["sure pairs"] += [verdict == true] * (verdict not in ("cannot tell", "unknown"))
    fates = fits.persistence(DRAWS).to_numpy()
    for (lasts, lost, _), true in zip(fates, truth.persists(), strict=True):
        tally["sure fates"] += [(lasts > lost) == true] * int(max(lasts, lost) >= 0.95)
    return tally | {"predicted counts": [score["coverage"]]}


def resources(seed):
    random = np.random.default_rng([seed, 15])
    present = mixtures(SPECIES, FITTED + UNSEEN, random)
    score = fitted_and_unseen(
        on_resources(SPECIES, present, random, [(0, 6, 12, 24)] * len(present))
    )[1]
    return {
        "predicted counts": [score["coverage"]],
        "correlation": [score["correlation"]],
        "correlation of each species' mean": [score["baseline"]["correlation"]],
    }


if __name__ == "__main__":
    for mechanism in (lotka_volterra, resources):
        found = [mechanism(seed) for seed in range(int(sys.argv[1]) if len(sys.argv) > 1 else 40)]
        for key in found[0]:
            hits = [hit for each in found for hit in each[key]]
            print(f"{mechanism.__name__}, {key}: {np.mean(hits):.1%} of {len(hits)}")
