"""Whether planned cultures teach what the plan says, by real refits with a known truth.

    python benchmarks/design_check.py [PILOTS [REPEATS [DESIGN ...]]]

Each pilot is of new random species. Its plan of 30 further cultures, and an even grid of 30 over
the same densities, are each grown REPEATS times, and fitted together with the pilot. A guess is the
truth with an error of 30%, and has no pilot. Under the wrong model, the question is how often the
curvature that the plan knew nothing of is found.
"""

import sys

import numpy as np
import pandas as pd
from calibration_truths import SPECIES
from design_truths import CULTURES, DESIGNS, stream
from joblib import Parallel, delayed

import isocline
from isocline.fitting import Guess

DRAWS = 200


def refit(design, pilot, truth, starts, random):
    """What the pilot and these cultures say. The error is the invasion rates' mean square one."""
    more = design.grown(truth, starts, random)
    if "culture" in more:
        more["culture"] += " more"
    data = isocline.read(pd.concat([pilot, more]), **design.reading)
    if getattr(truth, "theta", 1) != 1:
        fits = isocline.compare([*design.models, "theta"], data, **design.method)
        return {"curved": fits.weights.get("theta (integrated)", 0) >= 0.95}
    fits = isocline.compare(design.models, data, **design.method)
    sure = np.mean(~fits.pairs(DRAWS)["verdict"].isin(["cannot tell", "unknown"]))
    # About the truth, so that the pilot's own error and any bias count too.
    return {"error": np.nanmean((invasion_rates(fits) - truth.invasion) ** 2), "sure": sure}


def invasion_rates(fits):
    if len(fits) > 1:
        averaged = fits.intervals(DRAWS)["estimate"]
        return np.array([averaged.get((name, "invasion rate"), np.nan) for name in SPECIES])
    if fits.best.experiment.design == "neighbourhood":
        return fits.best.at_estimate.invasion_rates[0, [0, 1], [1, 0]]
    if len(fits.best.species) == 2:
        return fits.best.ensemble.invasion_rate[0]
    return np.where(np.eye(4), np.nan, fits.best.ensemble.assembly.invasion_rates[0])


def guess_of(truth, random):
    values = np.array([truth.r, truth.capacity, truth.alpha]) * random.lognormal(0, 0.3, (3, 2))
    named = {
        n: dict(zip(("r", "K", "alpha"), x, strict=True))
        for n, x in zip(SPECIES, values.T, strict=True)
    }
    return Guess("lotka-volterra", named, times=1 / truth.r.mean(), scatter=0.1)


def planned(name, seed):
    """A truth, its pilot and the plan. There is no plan if the pilot's fit makes no sense."""
    design, random = DESIGNS[name], stream(seed)
    truth = design.draw(random)
    pilot = None if design.guessed else design.pilot(truth, random)
    if design.guessed:
        known = guess_of(truth, random)
    else:
        known = isocline.compare(design.models, isocline.read(pilot), **design.method)
    try:
        return truth, pilot, isocline.design(known, CULTURES, max_density=design.highest), random
    except isocline.InputError:
        return truth, pilot, None, random


def starts_of(plan):
    starts = plan.proposed["initial"].to_numpy()
    if "focal" in plan.proposed:
        starts = np.column_stack([plan.proposed["focal"] == "B", starts])
    return starts.repeat(plan.proposed["replicates"], axis=0)


def trial(name, seed, repeats):
    truth, pilot, plan, random = planned(name, seed)
    if plan is None:
        return {}
    low, high = plan.chance_range or (np.nan, np.nan)
    found = {"stated": plan.chance, "low": low, "high": high}
    for kind, starts in {"plan": starts_of(plan), "grid": DESIGNS[name].grid()}.items():
        results = [refit(DESIGNS[name], pilot, truth, starts, random) for _ in range(repeats)]
        found |= pd.DataFrame(results).mean().add_prefix(f"{kind} ").to_dict()
    return found


def summary(trials):
    table = pd.DataFrame(trials).dropna(how="all")
    if "plan curved" in table:
        return {"pilots": len(table)} | table[["plan curved", "grid curved"]].mean().to_dict()
    ratio = table["plan error"].mean() / table["grid error"].mean()
    return {
        "pilots": len(table),
        "variance, plan / grid": ratio,
        "its error": (table["plan error"] - ratio * table["grid error"]).sem()
        / table["grid error"].mean(),
        "the same, median pilot": (table["plan error"] / table["grid error"]).median(),
        "stated chance": table["stated"].mean(),
        "its range, low": table["low"].mean(),
        "its range, high": table["high"].mean(),
        "sure with the plan": table["plan sure"].mean(),
        "error of that gap": (table["stated"] - table["plan sure"]).sem(),
        "sure with the grid": table["grid sure"].mean(),
    }


def main(pilots=40, repeats=2, *names):
    for name in names or DESIGNS:
        work = (delayed(trial)(name, seed, int(repeats)) for seed in range(int(pilots)))
        print(name, pd.Series(summary(Parallel(-1)(work))).round(2).to_dict(), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
