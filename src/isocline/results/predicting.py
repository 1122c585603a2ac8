"""The entry points for predictions: of other cultures, and of each culture from the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from isocline.cautions import Caution
from isocline.data.experiment import Experiment, Indices, Response
from isocline.errors import CannotFit, InputError
from isocline.estimators.joint.search import evenly_weighted
from isocline.forecasting.cultures import checked_cultures, cultures_from, unknown_starts
from isocline.forecasting.predictions import (
    COLUMNS,
    FATES,
    Predictions,
    least_recorded,
    richest,
    summarised,
    unpredicted,
)
from isocline.inference.averaging import counting
from isocline.inference.draws import check_level
from isocline.models import Model
from isocline.policy import NEGLIGIBLE
from isocline.progress import track, working
from isocline.quiet import quietly
from isocline.results.comparison import Ranking
from isocline.results.entries import fit as fit_model
from isocline.results.fit import Fit
from isocline.results.result import Result

Fitted = Result | Ranking
# With this many different mixtures, each can be left out with all its replicates.
_MANY_MIXTURES = 10
# Counts are simulated about this often, so that the intervals' own error is small.
_SIMULATED = 1000


@quietly()
def predict(
    fitted: Fitted,
    on: Experiment | Mapping[str, float] | Sequence[Mapping[str, float]],
    *,
    times: ArrayLike | None = None,
    resamples: int | None = None,
    seed: int = 0,
    level: float = 0.95,
) -> Predictions:
    """Predict cultures from their starts alone.

    Parameters
    ----------
    fitted : Fit, PairwiseFit, Comparison or PairwiseComparison
        A comparison's models are averaged by weight.
    on : experiment, mapping or sequence of mappings
        Cultures as `read_like` gives them, or starting densities by species. Any later counts are
        only held against the predictions.
    times : array_like, optional
        Since the start, for cultures that have nothing else. The default is the experiment's own.
    resamples, seed : int, optional
        As for `Fit.bootstrap`.
    level : float, default 0.95

    Returns
    -------
    Predictions

    Examples
    --------
    >>> import isocline
    >>> theta = isocline.fit("theta", isocline.load_study().experiment)
    >>> bottle = isocline.predict(theta, {"willistoni": 300, "pseudoobscura": 300})
    >>> bottle.table["predicted"].round(-2).tolist()
    [400.0, 400.0]
    """
    check_level(level)
    fits = weighted_fits(fitted)
    if isinstance(only := fits[0][1], Fit) and only.method.linearised:
        # The most likely weights fit each step from the last, which a wrong model turns into drift.
        with working("Fitting with even weights"):
            fits = [(0.5, only), (0.5, Fit.of(evenly_weighted(only)))]
    known, random = fits[0][1].experiment, np.random.default_rng(seed)
    data = checked_cultures(
        on if isinstance(on, Experiment) else cultures_from(on, known), known, times
    )
    means, counts = [], []
    for weight, fit in fits:
        rows = fit.forecaster(data)
        with working(f"Predicting with {fit.name}"):
            mean, count = rows.simulated(fit.bootstrap(resamples, seed=seed).resamples, random)
        if not len(mean):
            raise InputError(f"The data leave {fit.name} undetermined, so it can predict nothing.")
        chosen = np.resize(
            random.permutation(len(mean)), round(weight * max(len(mean), _SIMULATED))
        )
        means.append(mean[chosen])
        counts.append(count[chosen])
    found = summarised(rows, data, np.vstack(means), np.vstack(counts), level)
    found.table.loc[found.table["low"].between(0, least_recorded(known)), "low"] = 0
    if (most := richest(known)) < richest(data):
        note = Caution(
            f"No fitted culture held more than {most} species. For richer mixtures the intervals "
            "assume that effects add up pair by pair, and they are too narrow where that fails.",
            "additive",
        )
        return replace(found, notes=(*found.notes, note))
    return found


def cross_validate(
    model: Model | str, experiment: Experiment, *, folds: int = 5, **method: Any
) -> Predictions:
    """Predict whole cultures, each from a fit to the others.

    With ten or more different mixtures, those are dealt into the folds in the order of their names,
    each with its replicates, and monocultures are always fitted. Otherwise the cultures are dealt.

    Parameters
    ----------
    model : Model or str
    experiment : Response or Series
    folds : int, default 5
    **method
        As for `fit`. Shrinkage and the sizes of noise are chosen anew in each fold.

    Returns
    -------
    Predictions
        Of the cultures that were left out. A fold that cannot be fitted is passed over, in `notes`.
    """
    if folds < 2:
        raise InputError(f"The folds are {folds}. Use 2 or more.")
    dealt, found, unfitted, refusal = _dealt(experiment, folds), [], 0, ""
    for fold in track(np.unique(dealt[dealt >= 0]).tolist(), "Predicting held-out cultures"):
        try:
            if (dealt == fold).all():
                raise CannotFit("There is no other culture to fit.")
            fit = fit_model(model, experiment.select(dealt != fold), **method)
            found.append(predict(fit, experiment.select(dealt == fold), seed=method.get("seed", 0)))
        except InputError as reason:
            unfitted += int(np.sum(dealt == fold))
            refusal = refusal or str(reason)
    tables = [each.table for each in found] or [pd.DataFrame(columns=COLUMNS, dtype=float)]
    fates = [each.survival for each in found] or [pd.DataFrame(columns=FATES, dtype=float)]
    table = pd.concat(tables, ignore_index=True)
    # The score shows whether effects add up, and the unpredicted are counted anew over all folds.
    notes = list(dict.fromkeys(note for each in found for note in each.notes))
    notes = [note for note in notes if note.code not in ("additive", "unpredicted")]
    if unfitted:
        # Where nothing was predicted, the fault may be in the request and not in a fold.
        why = "" if found else f" Of the rest, the fit says: {refusal}"
        text = f"{unfitted} of the cultures could not be left out: the rest then had no fit.{why}"
        notes.append(Caution(text, "fold-not-fitted"))
    notes += unpredicted(table)
    return Predictions(experiment.species, table, pd.concat(fates, ignore_index=True), tuple(notes))


def weighted_fits(fitted: Fitted, least: float = NEGLIGIBLE) -> list[tuple[float, Result]]:
    """The fits that count, with weights that sum to 1."""
    ranking = Ranking([fitted]) if isinstance(fitted, Result) else fitted
    weights = counting(ranking.weights, least) or {ranking.best.name: 1.0}
    fits = [(weight, ranking[name]) for name, weight in weights.items()]
    if (best := fits[0][1]).implausible:
        raise InputError(
            f"Nothing can be predicted from {best.name}, because {best.implausible[0]}. Try "
            "another --model."
        )
    return fits


def _dealt(data: Experiment, folds: int) -> Indices:
    """Each culture's fold, or -1 if it is always fitted."""
    if isinstance(data, Response):
        return np.random.default_rng(0).permutation(len(data)) % folds
    present = np.array([culture.present for culture in data.cultures])
    usable, names = ~unknown_starts(data), [culture.name for culture in data.cultures]
    mixtures = np.unique(present, axis=0, return_inverse=True)[1].ravel()
    if len(set(mixtures[present.sum(axis=1) > 1])) >= _MANY_MIXTURES:
        usable &= present.sum(axis=1) > 1
        order = [k for k in sorted(range(len(data)), key=names.__getitem__) if usable[k]]
        places = {mixture: k for k, mixture in enumerate(dict.fromkeys(mixtures[order]))}
        dealt = np.array([places.get(mixture, -1) for mixture in mixtures])
    else:
        # Replicates go to different folds.
        dealt = np.argsort(np.argsort(mixtures, kind="stable"))
    return np.where(usable, dealt % folds, -1)
