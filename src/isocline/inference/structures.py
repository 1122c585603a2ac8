"""Do the data need a coefficient for every pair? No, one common and pairwise coefficients."""

from dataclasses import replace

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Indices
from isocline.estimators.by_pairs.estimate import Regressions, obstacle
from isocline.estimators.by_pairs.regression import regress
from isocline.estimators.by_pairs.sample import COMMON, NONE, PAIRWISE, SHRUNK, Sample
from isocline.progress import track

FOLDS = 5


def compare_structures(fit: Regressions) -> pd.DataFrame:
    """Over the species that every structure can be fitted to, in every fold."""
    structures = [NONE, COMMON, PAIRWISE, *([SHRUNK] if len(fit.experiment.species) > 2 else [])]
    random = np.random.default_rng(fit.method.seed)
    sizes, scores, errors = [], [], []
    for regression in track(list(fit.regressions.values()), "Predicting held-out outcomes"):
        sample = regression.sample
        folds = random.permutation(len(sample)) % FOLDS
        kept = [sample.select(np.flatnonzero(folds != fold)) for fold in range(FOLDS)]
        if len(sample) < FOLDS or any(obstacle(each, PAIRWISE) for each in kept):
            continue
        whole = [regress(sample, structure) for structure in structures]
        if not all(np.isfinite(each.aicc) for each in whole):
            continue
        sizes.append([each.size for each in whole])
        scores.append([each.aicc for each in whole])
        # One dispersion for all the structures puts their errors on one scale.
        scaled = replace(sample, likelihood=regression.problem.likelihood)
        errors.append([_held_out(scaled, folds, structure) for structure in structures])
    columns = ["parameters", "ΔAICc", "held-out error", "unpredictable", "outcomes"]
    if not errors:
        return pd.DataFrame(columns=columns).rename_axis("coefficients")
    residuals, aicc = np.hstack(errors), np.sum(scores, axis=0)
    predicted = np.isfinite(residuals)
    shared = predicted.all(axis=0)
    found = [
        np.sum(sizes, axis=0),
        aicc - aicc.min(),
        np.sqrt(np.mean(residuals[:, shared] ** 2, axis=1)),
        np.sum(~predicted, axis=1),
        int(shared.sum()),
    ]
    table = pd.DataFrame(dict(zip(columns, found, strict=True)), index=structures)
    return table.rename_axis("coefficients")


def _held_out(sample: Sample, folds: Indices, structure: str) -> Array:
    """Each row's residual under a fit without its fold. Shrinkage is chosen anew each time."""
    residuals = np.empty(len(sample))
    for fold in range(FOLDS):
        fitted, held = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
        found = regress(sample.select(fitted), structure, known_scatter=True)
        # They are NaN where the prediction lies beyond a pole.
        residuals[held] = sample.problem(found.ties).residuals(found.values[None])[0, held]
    return residuals
