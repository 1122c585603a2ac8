"""Simulated counts of cultures that were not fitted, as tables, and their score."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from isocline.cautions import Caution
from isocline.data.experiment import Array, Experiment, Response, Series
from isocline.forecasting.backtest import Backtest
from isocline.forecasting.cultures import culture_names
from isocline.forecasting.forecaster import Forecaster
from isocline.forecasting.onward import Onward
from isocline.policy import RUNAWAY, SURVIVING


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
    baseline : numpy.ndarray
        For each row of `table`: that species' mean at that time in the fitted cultures.
    backtest : object or None
        With `until`, as in `Verdict`.
    """

    species: tuple[str, ...]
    table: pd.DataFrame
    survival: pd.DataFrame
    notes: tuple[Caution, ...] = ()
    baseline: Array = field(default_factory=lambda: np.empty(0))
    backtest: Backtest | None = None

    def __repr__(self) -> str:
        return "\n".join(
            [self.table.to_string(float_format="{:.4g}".format, max_rows=40), *self.notes]
        )

    def score(self) -> dict[str, Any]:
        """Hold the predictions against the counts.

        Returns
        -------
        dict
            The number of `counts`, their `correlation` with the predictions, the root-mean-square
            error `rmse`, the `coverage` of the intervals, and the share of species whose
            `survival` was called rightly. `baseline` has the first two of those for the species'
            means, which also stand in for a prediction that is missing. It is empty if there are
            no counts.
        """
        table = self.table.assign(baseline=self.baseline if len(self.baseline) else np.nan)
        if (rows := table.dropna(subset="observed")).empty:
            return {}
        observed, fates = rows["observed"], self.survival.dropna(subset="observed")
        predicted = rows["predicted"].where(np.isfinite(rows["predicted"]), rows["baseline"])

        def errors(forecast: pd.Series) -> dict[str, float]:
            varies = min(forecast.nunique(), observed.nunique()) > 1
            return {
                "correlation": float(forecast.corr(observed)) if varies else np.nan,
                "rmse": float(np.sqrt(np.mean((forecast - observed) ** 2))),
            }

        called = ((fates["probability"] > 0.5) == fates["observed"]) & fates["probability"].notna()
        return {
            "counts": len(rows),
            **errors(predicted),
            "coverage": float(observed.between(rows["low"], rows["high"]).mean()),
            "survival": float(called.mean()),
            "baseline": errors(rows["baseline"]),
        }


COLUMNS = ["culture", "time", "species", "predicted", "low", "high", "observed"]
FATES = ["culture", "species", "probability", "observed"]
Rows = Forecaster | Onward


def summarised(
    rows: Rows, known: Experiment, data: Experiment, means: Array, counts: Array, level: float
) -> Predictions:
    """Of the cultures `data`, from a fit to the cultures `known`."""
    names = np.array(culture_names(data))
    species, order = np.array(data.species), np.lexsort((rows.species, rows.times, rows.cultures))
    ends = np.quantile(counts, [(1 - level) / 2, (1 + level) / 2], axis=0, method="inverted_cdf")
    middle = np.quantile(means, 0.5, axis=0, method="inverted_cdf")
    ends[0, (ends[0] >= 0) & (ends[0] <= _least_recorded(known))] = 0
    columns = names[rows.cultures], rows.times, species[rows.species], middle, *ends, rows.observed
    table = pd.DataFrame(dict(zip(COLUMNS, columns, strict=True))).iloc[order]
    table = table.reset_index(drop=True)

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

    notes = unpredicted(table)
    if np.isfinite(limits).any():
        text = "Counts under the detection limit are scored for survival only."
        notes.append(Caution(text, "censored"))
    if np.isinf(ends[1]).any():
        text = "In some draws growth runs away, which leaves an interval open."
        notes.append(Caution(text, "runaway"))
    if (most := _richest(known)) < _richest(data):
        text = (
            f"No fitted culture held more than {most} species. For richer mixtures the intervals "
            "assume that effects add up pair by pair, and they are too narrow where that fails."
        )
        notes.append(Caution(text, "additive"))
    survival = pd.DataFrame(fates, columns=FATES)
    return Predictions(data.species, table, survival, tuple(notes), _species_means(known, table))


def without_runaways(
    rows: Rows, known: Series, means: Array, counts: Array, random: np.random.Generator
) -> tuple[Array, Array]:
    """Among many species some loop of facilitation will run away in some draw, which no culture
    does. In each culture the other draws take the place of those; failing any, it is capped."""
    most = RUNAWAY * max(np.where(c.counted, c.counts, 0).sum(axis=1).max() for c in known.cultures)
    for culture in np.unique(rows.cultures):
        own = rows.cultures == culture
        away = (means[:, own] > most).any(axis=1)
        if away.any() and not away.all():
            others = random.choice(np.flatnonzero(~away), away.sum())
            for each in (means, counts):
                each[np.ix_(away, own)] = each[np.ix_(others, own)]
    return means.clip(max=most), counts.clip(max=most)


def _species_means(known: Experiment, table: pd.DataFrame) -> Array:
    """For each row: that species' mean in the `known` cultures, between the nearest censuses."""
    if isinstance(known, Response):
        finals = pd.DataFrame(np.where(known.counted, known.final, np.nan), columns=known.species)
        return finals.mean()[table["species"]].to_numpy()
    means = known.to_frame().groupby(["species", "time"])["count"].mean()
    found = np.zeros(len(table))
    for name in means.index.unique("species"):
        rows = (table["species"] == name).to_numpy()
        found[rows] = np.interp(table["time"][rows], means[name].index, means[name])
    return found


def unpredicted(table: pd.DataFrame) -> list[Caution]:
    count = table.loc[table["predicted"].isna(), "culture"].nunique()
    text = f"No prediction for {count} of the cultures: an effect in them is unknown."
    return [Caution(text, "unpredicted")] * bool(count)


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
