"""The entry points: fit one model, or compare several, on either design."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from isocline.cautions import Caution
from isocline.data.experiment import Experiment, Response, Series
from isocline.data.study import comparison_defaults
from isocline.dynamics.equilibria import FEW_SPECIES
from isocline.errors import CannotFit
from isocline.estimators.choices import (
    FOLLOWED,
    Choices,
    changed_defaults,
    chosen_method,
    default_models,
)
from isocline.estimators.joint.search import is_promising
from isocline.fitting.designs.consumers import measured_resource
from isocline.fitting.designs.series_checks import lone_pairs
from isocline.fitting.method import (
    BOTH,
    BY_PAIRS,
    DIFFERENCE,
    INTEGRATED,
    RESPONSE,
    SERIES,
    SHARES,
    Method,
)
from isocline.models import Model, catalogue
from isocline.policy import AS_LIKELY_AS_NOT, DECISIVE_LAG_PHASE, DECISIVE_RESOURCE, FILLING
from isocline.processes import shared_out
from isocline.quiet import quietly
from isocline.results.comparison import Comparison, PairwiseComparison, Ranking
from isocline.results.fit import Fit
from isocline.results.pairwise_fit import PairwiseFit
from isocline.results.resource_fit import ResourceFit
from isocline.results.result import Result
from isocline.results.share_fit import ShareFit

_ESTIMATORS: dict[str, tuple[type[Result], type[Ranking]]] = {
    RESPONSE: (Fit, Comparison),
    SERIES: (Fit, Comparison),
    BY_PAIRS: (PairwiseFit, PairwiseComparison),
    SHARES: (ShareFit, Ranking),
}
# The data decide when a result is by pairs. As Any, it lets code that expects a Fit type-check.
_ByPairs: TypeAlias = Any
# The fits of a model, or why there is none.
_Attempt: TypeAlias = list[Any] | str
# Its work grows with the cube of a culture's counts, so a longer record waits to be asked.
_MOST_COUNTS = 150


def fit(
    model: Model | str,
    experiment: Experiment,
    *,
    weights: str | None = None,
    error: str | None = None,
    lag: bool = False,
    seed: int = 0,
    noise: str | None = None,
    step: str | None = None,
    interactions: str | None = None,
    shrink: str | None = None,
    lag_phase: bool | None = None,
) -> Fit | _ByPairs:
    """Fit a model, with no starting values.

    Parameters
    ----------
    model : Model or str
        A model, or the name of a built-in one.
    experiment : Response or Series
        As `read` returns it. Its blocks, if any, are random effects.
    weights : {"variance", "se", "none", "fitted"}, optional
        For a response: 1/(n se²), 1/se², equal, or a fitted power of the mean. The default is the
        first that the data allow.
    error : {"normal", "scaled", "sqrt", "log", "negative-binomial"}, optional
        The default is "normal" for a response, and "sqrt" for a series; with `lag` it is "log"
        unless a count is 0.
    lag : bool, default False
        For a series: fit a time lag on the whole growth rate too.
    seed : int, default 0
        Of the random starts.
    noise : {"both", "counts", "growth"}, optional
        For a series: where the noise is. The default is "both", but "counts" if `error` is given
        without `lag`.
    step : {"difference", "integrated", "both"}, optional
        For a response: how a flow crosses `dt`. The default is "difference". "both" returns the
        one with the lower AICc.
    interactions : {"any", "competitive"}, optional
        For one generation: "competitive" holds every coefficient at 0 or more.
    shrink : {"auto", "none"}, optional
        "auto" pulls the effects between species toward a common value, as far as the data choose.
        It is the default for series and neighbourhoods of four or more species.
    lag_phase : bool, optional
        For a series: fit a pause for each species, before it starts to grow in fresh medium. By
        default it is fitted where it lowers the AICc by over 10.

    Returns
    -------
    Fit or PairwiseFit
        `PairwiseFit` says which data and choices give one.

    Raises
    ------
    CannotFit
        If this model cannot apply to these data.
    InputError
        If no model could follow these choices.

    Notes
    -----
    The difference form is ``final = N + dt N g(N, M)``, Eq. 4 of Ayala, Gilpin & Ehrenfeld (1973),
    and a map gives ``final = N f(N, M)``. Otherwise ``dN/dt = N g(N, M)`` is integrated for all the
    species together. With noise in growth, an extended Kalman filter forecasts each count from
    those before it, and the sizes of the noise are estimated by restricted maximum likelihood.

    Examples
    --------
    >>> import isocline
    >>> theta = isocline.fit("theta", isocline.load_study().experiment)
    >>> round(theta.r2["willistoni"], 3), theta.outcome
    (0.93, 'coexistence')
    """
    found = compare(
        [model], experiment, weights=weights, error=error, step=step, noise=noise, lag=lag,
        seed=seed, interactions=interactions, shrink=shrink, lag_phase=lag_phase,
    )  # fmt: skip
    if not found.fits:
        raise CannotFit(found.reasons[0])
    return next(each for each in found if (each.lag is not None) == bool(lag))


def compare(
    models: Iterable[Model | str] | None,
    experiment: Experiment,
    *,
    weights: str | None = None,
    error: str | None = None,
    lag: bool = False,
    seed: int = 0,
    noise: str | None = None,
    step: str | None = None,
    interactions: str | None = None,
    shrink: str | None = None,
    lag_phase: bool | None = None,
) -> Comparison | _ByPairs:
    """Fit several models to the same observations, and rank them. One failure stops no other.

    Parameters
    ----------
    models : iterable of Model or str, or None
        None is the default comparison: the models that suit the data and, for a response, the
        five flows of a series in both forms of `step`, with fitted weights unless there
        are standard errors.
    experiment : Response or Series
    weights, error, lag, seed, noise, step, interactions, shrink, lag_phase : optional
        As for `fit`. With `lag`, each model is fitted with and without one. With the step "both",
        each flow is fitted in both forms, unless `models` holds all the default ones: then only
        those five of them are integrated.

    Returns
    -------
    Comparison or PairwiseComparison

    Examples
    --------
    >>> import isocline
    >>> flies = isocline.load_study().experiment
    >>> isocline.compare(["lotka-volterra", "theta"], flies).best.name
    'theta'
    """
    if models is None and isinstance(experiment, Response):
        weights, step = comparison_defaults(experiment, weights, error, step)
    listed = [models] if isinstance(models, str | Model) else models
    choices = {
        "weights": weights, "error": error, "step": step, "noise": noise, "lag": lag, "seed": seed,
        "interactions": interactions, "shrink": shrink, "lag_phase": lag_phase,
    }  # fmt: skip
    return ranked(
        None if listed is None else list(map(catalogue.model, listed)), experiment, choices
    )


def ranked(
    models: Sequence[Model] | None, experiment: Experiment, choices: Choices, estimator: str = ""
) -> Ranking:
    """All the models get lag phases or none does, so that they stay nested as they were."""
    method = chosen_method(experiment, models, choices, estimator)
    chosen = list(
        dict.fromkeys(default_models(experiment, method.estimator) if models is None else models)
    )
    whole_default = set(chosen) == set(default_models(experiment, method.estimator))
    if named := method.estimator == SERIES and catalogue.MONOD in chosen:
        chosen.remove(catalogue.MONOD)
    notes = list(changed_defaults(experiment, chosen, method, choices))
    by_default = bool(models is None or choices.get("by_default"))
    monod = named or (by_default and calls_for_a_resource(experiment, method))
    found, resource = _fitted(chosen, experiment, method, notes, monod)
    flows = found.fits and all(fit.model.kind == "flow" for fit in found)
    if method.seeks_lag_phase and flows and is_promising(found.best):
        paused, _ = _fitted(chosen, experiment, replace(method, lag_phase=True), notes, False)
        if len(paused) == len(found) and paused.best.aicc < found.best.aicc - DECISIVE_LAG_PHASE:
            found = paused
    if resource:
        found = _with_resource(found, resource[0], notes, named)
    if method.estimator == SERIES and len(experiment.species) > 2:
        assert isinstance(experiment, Series)
        for pair, cultures in lone_pairs(experiment):
            found.apart[pair] = ranked(None if whole_default else models, cultures, choices)
    return found


@quietly()
def _with_resource(found: Ranking, attempt: _Attempt, notes: list[Caution], named: bool) -> Ranking:
    """It chooses its own phases, so it joins once the others have chosen theirs."""
    fits, failures, name = list(found), found.failures, catalogue.MONOD.name
    if name in found:
        return found
    if isinstance(attempt, str):
        return Comparison(
            fits, failures | {name: attempt} if named or not fits else failures, notes
        )
    together: list[Any] = [*fits, *attempt] if named else joined(fits, *attempt)
    return Comparison(together, failures, notes)


@quietly()
def _fitted(
    models: list[Model], experiment: Experiment, method: Method, notes: list[Caution], monod: bool
) -> tuple[Ranking, list[_Attempt]]:
    """The models' ranking; and with `monod` an attempt at that, which is made meanwhile."""
    (result, ranking), fits, failures = _ESTIMATORS[method.estimator], [], dict[str, str]()
    # A sweep of the whole catalogue integrates only the flows that a series is fitted by.
    swept = set(default_models(experiment)) if method.step == BOTH else set()
    skipped = (
        {each for each in swept if each.name not in FOLLOWED}
        if swept <= {*models, catalogue.THETA_TOTAL}
        else set()
    )
    first, forms = DIFFERENCE if method.step == BOTH else method.step, []
    for model in models:
        crosses = method.step == BOTH and model.kind == "flow" and not experiment.why_no_dynamics
        steps = [first, INTEGRATED] if crosses and model not in skipped else [first]
        forms += [(model, step) for step in steps]
    tasks = [partial(_attempt, result, x, experiment, replace(method, step=y)) for x, y in forms]
    tasks += [partial(_attempt, ResourceFit, catalogue.MONOD, experiment, method)] * monod
    attempts = shared_out(tasks, "Fitting models")
    for (model, step), attempt in zip(forms, attempts, strict=False):
        if not isinstance(attempt, str):
            fits += attempt
        elif failures.get(model.name) != attempt:
            failures[model.name if step == first else f"{model.name} (integrated)"] = attempt
    return ranking(fits, failures, notes), attempts[len(forms) :]


def _attempt(
    result: type[Result], model: Model, experiment: Experiment, method: Method
) -> _Attempt:
    try:
        fits = result.fitted(model, experiment, method)
        # These are computed on first use, which must not be in the middle of the output.
        for each in fits if result is not ResourceFit else ():  # It takes draws, and may not join.
            _ = each.aicc, each.parameters
    except CannotFit as reason:
        return str(reason)
    except (np.linalg.LinAlgError, ArithmeticError) as fault:
        return f"The arithmetic of {model.name} broke down on these data ({fault})."
    return fits


def calls_for_a_resource(data: Experiment, method: Method) -> bool:
    """An option speaks of one; or else a few species are diluted, or fill up from small starts."""
    if method.estimator != SERIES or not isinstance(data, Series) or not method.filtered:
        return False
    if data.blocks or data.covariates or method.lag:
        return False
    if _is_asked(data):
        return True
    if (
        len(data.species) > FEW_SPECIES
        or max(c.counted.sum() for c in data.cultures) > _MOST_COUNTS
    ):
        return False
    totals = (np.nansum(each.counts, axis=1) for each in data.cultures)
    fills = np.mean([each.max() >= FILLING * each[0] for each in totals]) > 0.5
    return bool(data.transfers or data.removal or fills)


def joined(rivals: Sequence[Result], resource: ResourceFit) -> list[Result]:
    """It joins if it leads by far. If the mixtures agree with it, it need only lead where cultures
    were diluted, and be in the running where an option speaks of it. There it also stands in for
    models that know no effect between the species."""
    data = resource.experiment
    knowing = [fit for fit in rivals if len(fit.species) == 1 or np.triu(fit.known, 1).any()]
    if not rivals or (_is_asked(data) and not knowing):
        return [resource]
    needed = DECISIVE_RESOURCE
    if resource.more_is_shared < AS_LIKELY_AS_NOT:
        needed *= -1 if _is_asked(data) else not (data.transfers or data.removal)
    joins = min(fit.aicc for fit in rivals) - resource.aicc > needed
    return [*rivals, resource] if joins else [*rivals]


def _is_asked(data: Series) -> bool:
    return bool(data.under_transfer or measured_resource(data))
