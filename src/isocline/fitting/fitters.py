"""The entry points: fit one model, or compare several, on either design."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

from isocline.data.experiment import Experiment, Response
from isocline.data.study import comparison_defaults
from isocline.dynamics.equilibria import FEW_SPECIES
from isocline.errors import CannotFit
from isocline.fitting.comparison import Comparison
from isocline.fitting.estimation import estimate
from isocline.fitting.lag_phases import with_any_lag_phase
from isocline.fitting.method import BOTH, DIFFERENCE, INTEGRATED, Method, chosen_method
from isocline.fitting.pairwise.comparison import compare_pairs, fit_pairs
from isocline.fitting.pairwise.scope import PairwiseMethod, is_pairwise, pairwise_method
from isocline.fitting.predictors.linear_paths import is_linear
from isocline.fitting.result import Fit
from isocline.models import AYALA, MAPS, Model, catalogue
from isocline.models.crowding import CROWDING_MODELS
from isocline.models.definition import form_of
from isocline.progress import track, working

# The flows that are followed through time by default. The richer ones are slow to integrate and
# seldom determined, and Schoener's cannot let a rare species decline.
FOLLOWED = ("lotka-volterra", "theta", "interaction", "quadratic-self", "quadratic-rival")
# The data decide when a result is by pairs. As Any, it lets code that expects a Fit type-check.
_ByPairs: TypeAlias = Any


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
    chosen = catalogue.model(model)
    method = _method(
        experiment, [chosen], weights=weights, error=error, step=step, noise=noise, lag=lag,
        seed=seed, interactions=interactions, shrink=shrink, lag_phase=lag_phase,
    )  # fmt: skip
    if isinstance(method, PairwiseMethod):
        return fit_pairs(chosen, experiment.vectors(), method)
    if method.step == BOTH:
        both = _compared([chosen], experiment, method)
        if not both.fits:
            raise CannotFit(both.reasons[0])
        return both.best

    def fitted(method: Method) -> Fit:
        with working(f"Fitting {chosen.name}"):
            return Fit.of(estimate(chosen, experiment, method))

    if method.seeks_lag_phase:
        return with_any_lag_phase(lambda each: Comparison([fitted(each)]), method).best
    return fitted(method)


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
    named = None if listed is None else list(map(catalogue.model, listed))
    method = _method(
        experiment, named, weights=weights, error=error, step=step, noise=noise, lag=lag,
        seed=seed, interactions=interactions, shrink=shrink, lag_phase=lag_phase,
    )  # fmt: skip
    if isinstance(method, PairwiseMethod):
        return compare_pairs(
            CROWDING_MODELS if named is None else named, experiment.vectors(), method
        )
    chosen = default_models(experiment) if named is None else named
    return with_any_lag_phase(partial(_compared, list(dict.fromkeys(chosen)), experiment), method)


def _method(
    experiment: Experiment, models: list[Model] | None, interactions: str | None, **choices: Any
) -> Method | PairwiseMethod:
    if is_pairwise(experiment, models, interactions, choices["shrink"]):
        return pairwise_method(experiment.vectors(), interactions=interactions, **choices)
    method, count = chosen_method(experiment, **choices), len(experiment.species)
    # Models that are to be ranked must have their noise treated alike.
    linearised = (
        count > FEW_SPECIES
        and method.filtered
        and not method.lag
        and all(is_linear(each, count) for each in models or ())
    )
    return replace(method, linearised=linearised)


def _compared(models: list[Model], experiment: Experiment, method: Method) -> Comparison:
    fits, failures = [], {}
    # A sweep of the whole catalogue integrates only the flows that a series is fitted by.
    swept = set(default_models(experiment)) if method.step == BOTH else set()
    skipped = {each for each in swept if each.name not in FOLLOWED} if swept <= {*models} else set()
    for model in track(models, "Fitting models"):
        steps = [method.step]
        if method.step == BOTH:
            crosses = model.kind == "flow" and not experiment.why_no_dynamics
            steps = [DIFFERENCE, INTEGRATED] if crosses and model not in skipped else [DIFFERENCE]
        for step in steps:
            try:
                found = Fit.of(estimate(model, experiment, replace(method, step=step)))
            except CannotFit as reason:
                if step == steps[0]:
                    failures[model.name] = str(reason)
                elif failures.get(model.name) != str(reason):
                    failures[f"{model.name} (integrated)"] = str(reason)
            else:
                fits += [found] if found.without_lag is None else [found, found.without_lag]
    return Comparison(fits, failures)


def default_models(experiment: Experiment) -> tuple[Model, ...]:
    """The catalogue's models that suit the design and the number of species, each once."""
    # Law and Watkinson's raises densities to powers, so its fit depends on their unit.
    maps = tuple(each for each in MAPS if each.name != "law-watkinson")
    candidates: tuple[Model, ...]
    if not isinstance(experiment, Response):
        candidates = tuple(
            map(catalogue.model, FOLLOWED[: {1: 5, 2: 5, 3: 2}.get(len(experiment.species), 1)])
        )
    elif experiment.units.differ:
        candidates = maps
    else:
        candidates = (*AYALA, catalogue.model("schoener"), *maps)
    # Without a competitor, several of the models are the same equation.
    distinct: dict[object, Model] = {}
    for model in candidates:
        try:
            form = form_of(model, len(experiment.species))
        except CannotFit:
            continue
        distinct.setdefault((model.kind, frozenset(form.separation.bases)), model)
    return tuple(distinct.values())
