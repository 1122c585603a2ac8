"""Predict cultures that were not fitted, and score the predictions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from isocline.data.experiment import Array, Experiment, Indices, Response
from isocline.errors import CannotFit, InputError
from isocline.fitting.comparison import Comparison
from isocline.fitting.estimation import evenly_weighted
from isocline.fitting.fitters import fit as fit_model
from isocline.fitting.forecasting.cultures import checked_cultures, cultures_from, unknown_starts
from isocline.fitting.forecasting.forecaster import Forecaster
from isocline.fitting.forecasting.responses import Pairwise, Totals
from isocline.fitting.forecasting.series import Filtered, Followed
from isocline.fitting.pairwise.comparison import PairwiseComparison
from isocline.fitting.pairwise.result import PairwiseFit
from isocline.fitting.result import Fit
from isocline.fitting.uncertainty.bootstrap import check_level
from isocline.models import Model
from isocline.progress import track, working

Fitted = Fit | PairwiseFit | Comparison | PairwiseComparison

# A species survives if it makes up more than this share of its culture at the last census.
SURVIVING = 0.01
_LEAST_WEIGHT = 0.005
# With this many different mixtures, each can be left out with all its replicates.
_MANY_MIXTURES = 10
# Counts are simulated about this often, so that the intervals' own error is small.
_SIMULATED = 1000
# Cross-validation leaves out the note with these words, since its score shows whether they hold.
_ADDITIVE = "assume that effects add up pair by pair"
_UNPREDICTED = "No prediction for"


@dataclass(frozen=True, eq=False, repr=False)
class Predictions:
    """Get them from `predict` or `cross_validate`.

    Attributes
    ----------
    species : tuple of str
    table : pandas.DataFrame
        A row per `culture`, `time` and `species`. `predicted` is the median density, and the
        interval from `low` to `high` is for one new count, noise included. An open end is infinite.
        `observed` is NaN where there is no count. All are NaN if a needed effect is unknown.
    survival : pandas.DataFrame
        A row per `culture` and `species`: the `probability` that it makes up over 1% of the culture
        at the last time, and whether it was `observed` to (1, 0 or NaN). It is empty for focal
        individuals.
    notes : tuple of str
    """

    species: tuple[str, ...]
    table: pd.DataFrame
    survival: pd.DataFrame
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return "\n".join(
            [self.table.to_string(float_format="{:.4g}".format, max_rows=40), *self.notes]
        )

    def score(self) -> dict[str, float]:
        """Hold the predictions against the counts.

        Returns
        -------
        dict
            The number of `counts`, their `correlation` with the predictions, the root-mean-square
            error `rmse`, the `coverage` of the intervals, and the share of species whose
            `survival` was called rightly. It is empty if there are no counts.
        """
        rows = self.table[np.isfinite(self.table[["predicted", "observed"]]).all(axis=1)]
        if rows.empty:
            return {}
        predicted, observed = rows["predicted"], rows["observed"]
        varies = min(predicted.nunique(), observed.nunique()) > 1
        fates = self.survival.dropna()
        return {
            "counts": len(rows),
            "correlation": float(predicted.corr(observed)) if varies else np.nan,
            "rmse": float(np.sqrt(np.mean((predicted - observed) ** 2))),
            "coverage": float(observed.between(rows["low"], rows["high"]).mean()),
            "survival": float(((fates["probability"] > 0.5) == fates["observed"]).mean()),
        }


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
    fits = weighted_fits(fitted, _LEAST_WEIGHT)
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
        rows = forecaster(fit, data)
        with working(f"Predicting with {fit.name}"):
            mean, count = rows.simulated(resamples, seed, random)
        if not len(mean):
            raise InputError(f"The data leave {fit.name} undetermined, so it can predict nothing.")
        chosen = np.resize(
            random.permutation(len(mean)), round(weight * max(len(mean), _SIMULATED))
        )
        means.append(mean[chosen])
        counts.append(count[chosen])
    found = _summarised(rows, data, np.vstack(means), np.vstack(counts), level)
    found.table.loc[found.table["low"].between(0, _least_recorded(known)), "low"] = 0
    if (most := _richest(known)) < _richest(data):
        note = (
            f"No fitted culture held more than {most} species. For richer mixtures the intervals "
            f"{_ADDITIVE}, and they are too narrow where that fails."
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
    tables = [each.table for each in found] or [pd.DataFrame(columns=_COLUMNS, dtype=float)]
    fates = [each.survival for each in found] or [pd.DataFrame(columns=_FATES, dtype=float)]
    table = pd.concat(tables, ignore_index=True)
    notes = [note for each in found for note in each.notes if _ADDITIVE not in note]
    notes = [note for note in dict.fromkeys(notes) if not note.startswith(_UNPREDICTED)]
    if unfitted:
        # Where nothing was predicted, the fault may be in the request and not in a fold.
        why = "" if found else f" Of the rest, the fit says: {refusal}"
        notes.append(
            f"{unfitted} of the cultures could not be left out: the rest then had no fit.{why}"
        )
    notes += _unpredicted(table)
    return Predictions(experiment.species, table, pd.concat(fates, ignore_index=True), tuple(notes))


def weighted_fits(fitted: Fitted, least: float) -> list[tuple[float, Fit | PairwiseFit]]:
    """The fits that count, with weights that sum to 1."""
    fits: list[tuple[float, Fit | PairwiseFit]]
    if isinstance(fitted, Fit | PairwiseFit):
        fits = [(1.0, fitted)]
    else:
        weights = fitted.weights
        fits = [(weights[f.name], f) for f in fitted if weights[f.name] >= least] or [
            (1.0, fitted.best)
        ]
    if isinstance(best := fits[0][1], Fit) and best.implausible:
        raise InputError(
            f"Nothing can be predicted from {best.name}, because {best.implausible[0]}. Try "
            "another --model."
        )
    return [(weight / sum(each for each, _ in fits), fit) for weight, fit in fits]


def forecaster(fit: Fit | PairwiseFit, data: Experiment) -> Forecaster:
    if isinstance(data, Response):
        return Totals(fit, data) if isinstance(fit, Fit) else Pairwise(fit, data)
    assert isinstance(fit, Fit)
    return Filtered(fit, data) if fit.forecasts else Followed(fit, data)


_COLUMNS = ["culture", "time", "species", "predicted", "low", "high", "observed"]
_FATES = ["culture", "species", "probability", "observed"]


def _summarised(
    rows: Forecaster, data: Experiment, means: Array, counts: Array, level: float
) -> Predictions:
    names = np.array(data.labels if isinstance(data, Response) else [c.name for c in data.cultures])
    species, order = np.array(data.species), np.lexsort((rows.species, rows.times, rows.cultures))
    ends = np.quantile(counts, [(1 - level) / 2, (1 + level) / 2], axis=0, method="inverted_cdf")
    middle = np.quantile(means, 0.5, axis=0, method="inverted_cdf")
    columns = [
        names[rows.cultures],
        rows.times,
        species[rows.species],
        middle,
        *ends,
        rows.observed,
    ]
    table = pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True))).iloc[order]

    fates: list[tuple] = []
    limits = np.broadcast_to(rows.limits, len(rows.times))
    for culture in np.unique(rows.cultures) if data.design != "neighbourhood" else ():
        own = rows.cultures == culture
        last = np.flatnonzero(own & (rows.times == rows.times[own].max()))
        drawn = _survives(counts[:, last])
        seen = _seen_to_survive(rows.observed[last], limits[last])
        fates += zip(
            [names[culture]] * len(last), species[rows.species[last]], drawn, seen, strict=True
        )

    notes = _unpredicted(table)
    if np.isfinite(limits).any():
        notes.append("Counts under the detection limit are scored for survival only.")
    if np.isinf(ends[1]).any():
        notes.append("In some draws growth runs away, which leaves an interval open.")
    return Predictions(
        data.species,
        table.reset_index(drop=True),
        pd.DataFrame(fates, columns=_FATES),
        tuple(notes),
    )


def _unpredicted(table: pd.DataFrame) -> list[str]:
    count = table.loc[table["predicted"].isna(), "culture"].nunique()
    return [f"{_UNPREDICTED} {count} of the cultures: an effect in them is unknown."] * bool(count)


def _least_recorded(data: Experiment) -> float:
    """Where counts are whole or reach 0, anything under half the least of them is written as 0."""
    if isinstance(data, Response):
        counts = data.final[data.counted]
    else:
        counts = np.concatenate([each.counts[each.counted] for each in data.cultures])
    if (counts % 1 == 0).all():
        return 0.5
    return float(counts[counts > 0].min() / 2) if (counts == 0).any() else 0.0


def _richest(data: Experiment) -> int:
    if isinstance(data, Response):
        return int((data.initial > 0).sum(axis=1).max())
    return max(int(each.present.sum()) for each in data.cultures)


def _survives(counts: Array) -> Array:
    """Over the sets (rows) in which all are finite, the share in which each species is common."""
    counts = counts[np.isfinite(counts).all(axis=1)]
    if not len(counts):
        return np.full(counts.shape[1], np.nan)
    return np.mean(counts > SURVIVING * counts.sum(axis=1, keepdims=True), axis=0)


def _seen_to_survive(counts: Array, limits: Array) -> Array:
    """A species under the limit is lost, unless that limit is a large share of the culture."""
    censored = np.isfinite(limits)
    found = _survives(np.where(censored, limits / 2, counts)[None])
    return np.where(censored & (found > 0), np.nan, found)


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
