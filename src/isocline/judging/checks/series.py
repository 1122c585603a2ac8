"""Whether a model describes a series: runs in its residuals, censuses left out, and warnings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import fdtrc, ndtr

from isocline.cautions import Caution
from isocline.data.experiment import Array
from isocline.data.wording import listing
from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.designs.weights import among_alike
from isocline.fitting.least_squares import column_basis
from isocline.fitting.parameterisation import LAG_PHASE
from isocline.fitting.parameters import NOISE, PERSISTENCE
from isocline.fitting.solvers.variance_components import location_of
from isocline.judging.checks.general import beside_the_fit, rounded
from isocline.policy import WRONG_FRACTION

FOLDS = 10
AUTOCORRELATED, IN_COMMON = 0.02, 0.005
# A return to equilibrium this many times faster than the censuses is over before it is seen.
_UNSEEN = 5.0
_IN_STEP = 0.9995
# The first change to the log of a transfer's fraction that is tried.
_SHIFT = 0.15


def r2(fit: FittedModel) -> dict[str, float]:
    """Against each species' mean or, for forecasts, against no change."""
    data, part, result = fit.follower.censuses, fit.parts[0], {}
    targets, fitted = part.problem.targets, part.problem.likelihood.transform(part.fitted)
    for own, name in enumerate(fit.species):
        rows = fit.rows_of(own)[1]
        null = targets[rows].mean()
        if fit.forecasts:
            earlier, rows = (each[np.isin(data.successive[1], rows)] for each in data.successive)
            null = targets[earlier]
        unexplained = np.sum((targets - fitted)[rows] ** 2) / np.sum((targets[rows] - null) ** 2)
        result[name] = float(1 - unexplained)
    return result


def residual_table(fit: FittedModel) -> pd.DataFrame:
    part, cultures = fit.parts[0], fit.series.cultures
    table = beside_the_fit(fit, part, part.variance)
    table.insert(2, "time", np.concatenate([c.times[c.counted.nonzero()[0]] for c in cultures]))
    return table[part.problem.observations.weights > 0].reset_index(drop=True)


def autocorrelation(fit: FittedModel) -> pd.DataFrame:
    """By species: the correlation of successive residuals, and its one-sided p-value.

    Fitting alone makes successive residuals oppose each other, which the test allows for, as it
    does for unequal scatter.
    """
    data, part, rows = fit.follower.censuses, fit.parts[0], []
    residuals, jacobian = part.problem.linearised(part.values)
    basis = column_basis(jacobian[:, location_of(part.problem)[: part.fixed_values]])
    for own in range(len(fit.species)):
        mine = fit.rows_of(own)[1]
        earlier, later = (each[np.isin(data.successive[0], mine)] for each in data.successive)
        squares, products = np.sum(residuals[mine] ** 2), residuals[earlier] * residuals[later]
        with np.errstate(all="ignore"):
            variance = squares / (len(mine) - np.sum(basis[mine] ** 2))
            excess = products + variance * np.sum(basis[earlier] * basis[later], axis=1)
            score = excess.sum() / np.sqrt(np.sum((excess - excess.sum() / len(excess)) ** 2))
            rows.append({"correlation": products.sum() / squares, "p": ndtr(-score)})
    return pd.DataFrame(rows, index=pd.Index(fit.species, name="species"))


def left_out_errors(fit: FittedModel) -> Array:
    """Each count's error in a fit without its stretch of the culture; infinite if none predicts it.

    A population's first count is always kept, as its start rests on it, and gives NaN.
    """
    data, part = fit.follower.censuses, fit.parts[0]
    problem, folds = part.problem, np.empty(len(data), dtype=int)
    for culture in np.unique(data.cultures):
        here = data.cultures == culture
        place = np.unique(data.nodes[here], return_inverse=True)[1]
        # Staggered, so that no fold takes the same phase of growth from every culture.
        folds[here] = (place * FOLDS // (place.max() + 1) + 3 * culture) % FOLDS
    folds[[rows[0] for *_, rows in data.populations]] = -1
    folds[problem.observations.weights == 0] = -1
    values = problem.improve(
        np.tile(part.values, (FOLDS, 1)),
        weights=problem.observations.weights * (folds != np.arange(FOLDS)[:, None]),
        held=problem.parameters.places(NOISE, PERSISTENCE),
        iterations=100,
        tolerance=1e-6 if problem.likelihood.squares else 0.01,
    )[0]
    predicted = problem.predicted(values)[folds, np.arange(len(data))]
    errors = problem.targets - problem.likelihood.transform(predicted)
    return np.where(folds < 0, np.nan, np.where(np.isnan(errors), np.inf, errors))


def series_warnings(fit: FittedModel) -> Iterator[Caution]:
    yield from _of_the_lag_phases(fit)
    yield from _of_the_transfers(fit)
    if fit.ensemble.transfers != fit.series.transfers:
        yield Caution(
            f"These transfers were not run, and {fit.name} has no resource to say how the medium "
            "would fare under them.",
            "regime-not-run",
            "doubt",
        )
    yield from _of_the_starts(fit)
    yield from _of_the_rates(fit)
    yield from _of_the_design(fit)
    yield from _of_the_pairs(fit)
    if fit.lacks_replicates and len(fit.experiment) > 1:
        yield Caution(
            "No culture has a replicate, so a chance difference between cultures would be taken "
            "for an effect of the competitor. The intervals cannot allow for that.",
            "no-replicates",
        )
    if len(fit.species) > 2 and not fit.ensemble.transfers:
        yield Caution(
            "The long run may lie far beyond the last census, and in a batch whose food runs out "
            "it never comes.",
            "far-future",
        )
    yield from _of_the_residuals(fit)


def _of_the_lag_phases(fit: FittedModel) -> Iterator[Caution]:
    if not (fit.method.lag_phase and fit.method.seeks_lag_phase):
        return
    lags = fit.parameters.xs(LAG_PHASE, level="parameter").sort_values("estimate", ascending=False)
    clear = lags[(lags["t"] > 2) | (lags.index == lags.index[0])]["estimate"]
    named = listing((f"{rounded(lag)} for {name}" for name, lag in clear.items()), 4, quote=False)
    yield Caution(
        "Growth starts late, so a lag phase was fitted for each species, as with --lag-phase: "
        f"{named} ({fit.experiment.units.time}). The rates are those that follow it. "
        "--no-lag-phase leaves it out.",
        "lag-phase",
    )


def _of_the_transfers(fit: FittedModel) -> Iterator[Caution]:
    """A wrong fraction is taken up by the model's shape and rates, where nothing else shows it."""
    part, data, transfers = fit.parts[0], fit.follower.censuses, fit.series.transfers
    if not transfers or not data.dilutions.any():
        return

    def refitted(shift: float, start: Array) -> tuple[float, Array, float]:
        diluted = replace(
            data, dilutions=(data.dilutions + shift).clip(max=-1e-3) * (data.dilutions < 0)
        )
        problem = replace(part.problem, predictor=replace(fit.follower, censuses=diluted))
        values, totals, _ = problem.improve(start[None], iterations=8, tolerance=0.5)
        return totals[0], values[0], shift

    given, *near = (refitted(shift, part.likeliest) for shift in (0, -_SHIFT, _SHIFT))
    best = min(near, key=lambda each: each[0])
    # A fraction that is far out is betrayed less by a small change than by a large one.
    for _ in range(3):
        if 0 < given[0] - best[0] <= WRONG_FRACTION:
            best = min(best, refitted(3 * best[2], best[1]), key=lambda each: each[0])
    if given[0] - best[0] > WRONG_FRACTION:
        yield Caution(
            f"The counts fit much better if a {'larger' if best[2] > 0 else 'smaller'} share "
            f"than {rounded(transfers.fraction)} was carried over. Check --transfer-fraction: a "
            "wrong one gives wrong rates, and curvature that is not there.",
            "wrong-fraction",
            "withhold",
        )


def _of_the_starts(fit: FittedModel) -> Iterator[Caution]:
    if fit.parts[0].starts.agreed < 2 and fit.lag is None and not fit.method.linearised:
        yield Caution(
            f"Only 1 of {fit.parts[0].starts.tried} starts reached this fit, so a better one "
            "may exist. Try another --seed.",
            "one-start",
        )
    others = np.array([each[: len(fit.estimates)] for each in fit.parts[0].others])
    if len(others):
        outcomes = sorted(set(fit.ensemble_of(others).outcomes) - {fit.outcome})
        differing = f", and predict otherwise: {'; '.join(outcomes)}" if outcomes else ""
        yield Caution(
            f"Quite different parameter values fit almost as well{differing}.", "other-optima"
        )


def _advice(fit: FittedModel, remedy: str) -> str:
    present = fit.follower.censuses.arrivals >= 0
    each_alone = present[present.sum(axis=1) == 1].any(axis=0).all()
    return f"{remedy.capitalize()}." if each_alone else f"Add monocultures, or {remedy}."


def _of_the_rates(fit: FittedModel) -> Iterator[Caution]:
    shortest = np.quantile(fit.follower.censuses.gaps, 0.1)
    returns, transfers = fit.community.alone.return_rates()[0], fit.series.transfers
    dilution = -np.log(transfers.fraction) / transfers.every if transfers else 0.0
    for name, rate in zip(fit.species, returns, strict=True):
        if fit.model.kind == "flow" and (rate - dilution) * shortest > _UNSEEN:
            yield Caution(
                f"The rates of {name} are not identifiable: alone it would settle in about "
                f"{rounded(1 / rate)} ({fit.experiment.units.time}), far less than the time "
                f"between censuses. {_advice(fit, 'count more often')}",
                "not-identifiable",
            )


def _of_the_design(fit: FittedModel) -> Iterator[Caution]:
    """Without this a model can fit the noise by unstable growth, and seem well determined."""
    fitted = fit.densities(fit.parts[0].values[None], fit.follower.censuses)[0]
    with np.errstate(all="ignore"):
        correlation = np.atleast_2d(np.corrcoef(fitted.T))
    for first, second in np.argwhere(np.triu(np.abs(correlation) > _IN_STEP, 1)):
        yield Caution(
            f"The effects of {fit.species[first]} and {fit.species[second]} are not identifiable: "
            "their densities move in step throughout. "
            f"{_advice(fit, 'add another starting ratio')}",
            "not-identifiable",
        )


def _of_the_pairs(fit: FittedModel) -> Iterator[Caution]:
    fitted = fit.parameterisation
    if not fitted.unmet:
        return
    pairs = listing(
        (f"{fit.species[a]} with {fit.species[b]}" for a, b in fitted.unmet), 6, quote=False
    )
    if fitted.borrowed:
        yield Caution(
            f"These never met: {pairs}. Their effects are borrowed from the other pairs, so their "
            "own outcome is unknown, and what is said of the whole community rests on the loan.",
            "borrowed-effects",
        )
    else:
        yield Caution(
            f"These never met: {pairs}. Their effects on each other are unknown, and so is the "
            "outcome of the whole community. Grow them together"
            + (", or borrow with --shrink auto." if np.triu(fitted.known, 1).any() else "."),
            "unknown-effects",
        )


def _of_the_residuals(fit: FittedModel) -> Iterator[Caution]:
    part, data = fit.parts[0], fit.follower.censuses
    exact = np.allclose(part.fitted, data.counts, rtol=1e-4, atol=0)
    advice = "" if fit.method.filtered else " Allow for noise in growth with --noise both."
    runs = autocorrelation(fit)
    runs = runs[(runs["p"] * max(len(runs) / 2, 1) < AUTOCORRELATED) & (runs["correlation"] >= 0.1)]
    if len(runs) and not exact:
        sizes = listing(map("{:.2f}".format, runs["correlation"]), quote=False)
        yield Caution(
            f"The residuals of {listing(runs.index, quote=False)} are autocorrelated ({sizes} from "
            "one census to the next): the model misses something lasting, so the intervals are "
            f"too narrow and differences in AICc too large.{advice}",
            "autocorrelated",
        )
    if fit.method.filtered and not exact and _shared_weather(fit) < IN_COMMON:
        yield Caution(
            "The cultures depart from the model together, census by census: a change in their "
            "surroundings or in the counting, or a fault in the model's shape. They are taken to "
            "be independent, so the intervals are too narrow.",
            "shared-weather",
        )
    for own, name in enumerate(fit.species):
        if fit.method.error == "log" and (offset := data.resolution[own] / 2):
            yield Caution(
                f"{name} has counts of 0, so {rounded(offset)} (half its least positive count) was "
                "added to its counts and fitted values before taking logs. The estimates depend "
                "on that choice; --error sqrt depends on it less.",
                "offset-zeros",
            )


def _shared_weather(fit: FittedModel) -> float:
    """The p-value of a one-way analysis of the residuals by species and time of census."""
    data, part = fit.follower.censuses, fit.parts[0]
    rows = np.flatnonzero(part.problem.observations.weights > 0)
    moments = np.column_stack([data.species, data.origins[data.cultures] + data.times[data.nodes]])
    residuals = part.residuals[rows]
    means, sizes = among_alike(residuals, moments[rows])
    df, within = round(np.sum(1 / sizes[sizes > 1])), round(np.sum(1 - 1 / sizes))
    if not within:
        return np.nan
    ratio = np.sum(means[sizes > 1] ** 2) / df / (np.sum((residuals - means) ** 2) / within)
    return float(fdtrc(df, within, ratio))
