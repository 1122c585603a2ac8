"""The entry points for predictions: of other cultures, and of each culture from the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from isocline.cautions import Caution
from isocline.data.experiment import Experiment, Indices, Response, Series
from isocline.errors import CannotFit, InputError
from isocline.estimators.joint.search import evenly_weighted
from isocline.forecasting.backtest import Backtest
from isocline.forecasting.cultures import checked_cultures, cultures_from, unknown_starts
from isocline.forecasting.forecaster import Forecaster
from isocline.forecasting.onward import Onward, times_until
from isocline.forecasting.predictions import (
    COLUMNS,
    FATES,
    Predictions,
    summarised,
    unpredicted,
    without_runaways,
)
from isocline.inference.averaging import counting
from isocline.inference.draws import check_level
from isocline.models import Model
from isocline.policy import FEWEST_SPECIES_TO_SHRINK, NEGLIGIBLE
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
# A score is over many counts, so the error of each one's draws averages out.
_DRAWS_IN_A_FOLD = 150
# The odds on the model are the trend's error over its own, to this power.
_DECISIVE = 4


@quietly()
def predict(
    fitted: Fitted,
    on: Experiment | Mapping[str, float] | Sequence[Mapping[str, float]] | None = None,
    *,
    times: ArrayLike | None = None,
    until: float | None = None,
    resamples: int | None = None,
    seed: int = 0,
    level: float = 0.95,
) -> Predictions:
    """Predict other cultures from their starts alone, or follow the fitted ones on.

    Parameters
    ----------
    fitted : Fit, PairwiseFit, Comparison or PairwiseComparison
        A comparison's models are averaged by their support.
    on : experiment, mapping or sequence of mappings
        Cultures as `read_like` gives them, or starting densities by species. Any later counts are
        only held against the predictions.
    times : array_like, optional
        Since the start, for cultures that have nothing else. The default is the experiment's own.
    until : float, optional
        For a series: follow the fitted cultures on from their last census, up to this time on their
        own clock. Each count's own trend has a share in that forecast. With `on`, follow those.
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
    ranking = Ranking([fitted]) if isinstance(fitted, Result) else fitted
    fits = weighted_fits(ranking)
    if isinstance(only := fits[0][1], Fit) and only.method.linearised:
        # The most likely weights fit each step from the last, which a wrong model turns into drift.
        with working("Fitting with even weights"):
            even = Fit.of(evenly_weighted(only))
        fits = [(0.5, only), (0.5, even)] if even.converged else fits
    known, random = fits[0][1].experiment, np.random.default_rng(seed)
    if until is not None and (times is not None or not isinstance(known, Series) or known.shares):
        raise InputError(
            f"{known.source}: --until needs counts over time, and no --times. Leave it out, and "
            "give the cultures to predict with --on."
        )
    rows: Forecaster | Onward
    if on is not None:
        data = on if isinstance(on, Experiment) else cultures_from(on, known)
        if until is not None and isinstance(known, Series):
            times = np.append(np.arange(known.step, until, known.step), until)
        data, trend = checked_cultures(data, known, times), 0.0
    elif until is not None and isinstance(known, Series):
        data, trend = known, _trend_share(ranking.backtest)
        rows = Onward(known, times_until(known, until))
    else:
        raise InputError("Say what to predict: other cultures with --on, or these with --until.")
    found_draws = []
    for weight, fit in fits:
        with working(f"Predicting with {fit.name}"):
            draws = fit.posterior(resamples, seed=seed).resamples
            if on is None:
                assert isinstance(rows, Onward)
                drawn = np.array(rows.by_model(fit, draws, random))
            else:
                drawn = np.array((rows := fit.forecaster(data)).simulated(draws, random))
        if not (count := drawn.shape[1]):
            raise InputError(f"The data leave {fit.name} undetermined, so it can predict nothing.")
        wanted = round((1 - trend) * weight * max(count, _SIMULATED))
        found_draws.append(drawn[:, np.resize(random.permutation(count), wanted)])
    if isinstance(rows, Onward):
        wanted = round(trend * max(count, _SIMULATED))
        found_draws.append(np.array(rows.by_trend(wanted, random)))
    means, counts = np.concatenate(found_draws, axis=1)
    if len(known.species) >= FEWEST_SPECIES_TO_SHRINK and isinstance(known, Series):
        means, counts = without_runaways(rows, known, means, counts, random)
    found = summarised(rows, known, data, means, counts, level)
    notes = list(found.notes)
    if not ranking.best.converged:
        text = "The fit failed: its search did not converge. Do not rely on these predictions."
        notes.insert(0, Caution(text, "not-converged", "withhold"))
    if on is None:
        text = f"Each count's own trend, with no mechanism, has {trend:.0%} of the weight."
        notes.append(Caution(text, "trend"))
    return replace(found, notes=tuple(notes), backtest=ranking.backtest if on is None else None)


def _trend_share(test: Backtest | None) -> float:
    """Half, unless the record shows which of the two forecasts better."""
    if test is None:
        return 0.5
    return float(
        np.nan_to_num(1 / (1 + (np.float64(test.trend) / test.model) ** _DECISIVE), nan=0.5)
    )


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
            unseen, seed = experiment.select(dealt == fold), method.get("seed", 0)
            found.append(predict(fit, unseen, resamples=_DRAWS_IN_A_FOLD, seed=seed))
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
    baseline = np.concatenate([[], *(each.baseline for each in found)])
    survival = pd.concat(fates, ignore_index=True)
    return Predictions(experiment.species, table, survival, tuple(notes), baseline)


def weighted_fits(fitted: Fitted, least: float = NEGLIGIBLE) -> list[tuple[float, Result]]:
    """The fits that count, with weights that sum to 1."""
    ranking = Ranking([fitted]) if isinstance(fitted, Result) else fitted
    weights = counting(ranking.support, least) or {ranking.best.name: 1.0}
    fits = [(weight, ranking[name]) for name, weight in weights.items()]
    if (best := fits[0][1]).implausible and np.isnan(best.log_evidence):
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
