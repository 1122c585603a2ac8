"""Warnings in words that only a series can give."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from isocline.fitting.diagnostics import rounded
from isocline.fitting.series.regimes import DAMPED
from isocline.fitting.series.search import least_objective

if TYPE_CHECKING:
    from isocline.fitting.series.lag_result import LagFit
    from isocline.fitting.series.result import SeriesFit

AUTOCORRELATED, CHANGED = 0.02, 0.01
# A return to equilibrium this many times faster than the censuses is over before it is seen.
_UNSEEN = 5.0
_IN_STEP = 0.9995


def series_cautions(fit: "SeriesFit") -> Iterator[str]:
    yield from _of_the_starts(fit)
    yield from _of_the_rates(fit)
    yield from _of_the_design(fit)
    yield from _of_the_residuals(fit)


def _of_the_starts(fit: "SeriesFit") -> Iterator[str]:
    if fit.starts.agreed < 2:
        yield (
            f"Only 1 of {fit.starts.tried} starts reached this fit, so a better one may exist. "
            "Try another --seed."
        )
    others = fit.solution.others[:, : fit.problem.shared]
    if len(others):
        outcomes = sorted(set(fit.ensemble_of(others).outcomes) - {fit.outcome})
        differing = f", and predict otherwise: {'; '.join(outcomes)}" if outcomes else ""
        yield f"Quite different parameter values fit almost as well{differing}."


def _of_the_rates(fit: "SeriesFit") -> Iterator[str]:
    shortest = np.quantile(fit.problem.censuses.gaps, 0.1)
    returns = fit.community.all_equilibria.return_rates()[0]
    for name, rate in zip(fit.species, returns, strict=True):
        if fit.model.kind == "flow" and rate * shortest > _UNSEEN:
            yield (
                f"The rates of {name} are not identifiable: alone it would settle in about "
                f"{rounded(1 / rate)} ({fit.experiment.units.time}), far less than the time "
                "between censuses. Add monocultures, or count more often."
            )


def _of_the_design(fit: "SeriesFit") -> Iterator[str]:
    """Without this a model can fit the noise by unstable growth, and seem well determined."""
    with np.errstate(all="ignore"):
        correlation = np.atleast_2d(np.corrcoef(fit._fitted.T))
    for first, second in np.argwhere(np.triu(np.abs(correlation) > _IN_STEP, 1)):
        yield (
            f"The effects of {fit.species[first]} and {fit.species[second]} are not identifiable: "
            "their densities move in step throughout. Add monocultures, or another starting ratio."
        )


def _of_the_residuals(fit: "SeriesFit") -> Iterator[str]:
    problem = fit.problem
    exact = fit.objective < 1e4 * least_objective(problem)
    for name, row in fit.autocorrelation().iterrows():
        if row["p"] < AUTOCORRELATED and row["correlation"] > 0 and not exact:
            yield (
                f"The residuals of {name} are autocorrelated ({row['correlation']:.2f} from one "
                "census to the next): the model misses something lasting, so the intervals are "
                "too narrow and differences in AICc too large."
            )
    for own, name in enumerate(fit.species):
        if offset := problem.scatter.offsets[problem.censuses.species == own][0]:
            yield (
                f"{name} has counts of 0, so {rounded(offset)} (half its least positive count) was "
                "added to its counts and fitted values before taking logs. The estimates depend "
                "on that choice; --error sqrt needs none."
            )
        if fit.r2[name] < 0:
            yield f"For {name} the fit is worse than no model at all (R² is below 0)."


def lag_cautions(fit: "LagFit") -> Iterator[str]:
    yield from _of_the_lag(fit)
    yield from _of_the_cycles(fit)


def _of_the_lag(fit: "LagFit") -> Iterator[str]:
    interval = fit.profile(fit.species[0], "tau")
    if interval.low == 0:
        yield "The data cannot tell this lag from none: its interval includes 0."
    elif interval.estimate < fit.problem.censuses.interval:
        yield (
            "The lag is shorter than the time between censuses, so it rests on the model's shape "
            "more than on any delay seen in the counts."
        )
    if np.isinf(interval.high):
        longest = rounded(fit.problem.longest_lag)
        yield f"The lag is not identifiable: the longest searched, {longest}, fits about as well."
    if interval.low < fit.regime.critical_lag < interval.high:
        yield (
            "The data cannot tell lasting cycles from damped ones: cycles begin at a lag of "
            f"{rounded(fit.regime.critical_lag)}, which is inside the lag's interval."
        )
    rise = interval.curve["rise"].to_numpy()
    first, last = np.flatnonzero(rise <= 1)[[0, -1]]
    if (rise[first:last] > 1.1).any():
        yield "Separate ranges of the lag fit about as well; its interval spans them."


def _of_the_cycles(fit: "LagFit") -> Iterator[str]:
    if fit.problem.period is None:
        return
    if not fit.explains_cycles:
        own = fit.regime.period
        alone = "does not oscillate" if np.isnan(own) else f"has a period of {rounded(own)}"
        check = fit.over_whole_cycles
        yield (
            f"The counts cycle with a period of about {rounded(fit.problem.period)}, but left to "
            f"itself the model {alone}: it describes the cycles poorly, so its lag and regime are "
            "less sure than the intervals say."
        ) + (f" Made to follow whole cycles, it gives {_in_words(check)}." if check else "")
    elif fit.regime.name == DAMPED:
        yield (
            f"The counts cycle with a period of about {rounded(fit.problem.period)}, but left to "
            "itself the model would settle: it puts the cycles down to noise. If they are regular "
            "for only part of the record, fit that part with --where."
        )
    if fit.halves and fit.halves["p"] < CHANGED:
        yield (
            f"The dynamics change during the record: its first half gives "
            f"{_in_words(fit.halves['first'])}, its second {_in_words(fit.halves['second'])}. One "
            "fit is a compromise between them; choose a stretch of time with --where."
        )


def _in_words(summary: dict[str, Any]) -> str:
    return f"a lag of {rounded(summary['estimate'])} ({summary['regime']})"
