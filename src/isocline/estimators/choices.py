"""Which estimator, models and method an experiment calls for. No option is ever ignored."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from isocline.cautions import Caution
from isocline.data.experiment import Experiment, Neighbourhoods, Response, Series, is_additive
from isocline.data.files.limits import MAX_PAIRWISE_SPECIES
from isocline.data.study import comparison_defaults
from isocline.dynamics.equilibria import FEW_SPECIES, MOST_SPECIES
from isocline.errors import CannotFit, InputError
from isocline.estimators.by_pairs.sample import meetings
from isocline.estimators.shares import REPLICATOR
from isocline.fitting.likelihood import ERRORS, check_choice
from isocline.fitting.method import (
    BOTH,
    BY_PAIRS,
    DIFFERENCE,
    INTEGRATED,
    NOISES,
    RESPONSE,
    SERIES,
    SHARES,
    WEIGHTS,
    Method,
)
from isocline.fitting.predictors.linear_paths import is_linear
from isocline.models import AYALA, MAPS, Model, catalogue
from isocline.models.catalogue import MONOD
from isocline.models.crowding import CROWDING_MODELS
from isocline.models.definition import form_of
from isocline.policy import FEWEST_SPECIES_TO_SHRINK

Choices = Mapping[str, Any]

_VALUES: dict[str, tuple] = {
    "weights": tuple(WEIGHTS),
    "error": tuple(ERRORS),
    "step": (DIFFERENCE, INTEGRATED, BOTH),
    "noise": tuple(NOISES),
    "interactions": ("any", "competitive"),
    "shrink": ("auto", "none"),
    "lag": (True,),
    "lag_phase": (True,),
}
# The flows that are followed through time by default. The richer ones are slow to integrate and
# seldom determined, and Schoener's cannot let a rare species decline.
FOLLOWED = (
    "lotka-volterra",
    "theta",
    "theta-total",
    "interaction",
    "quadratic-self",
    "quadratic-rival",
)


class _Scope(NamedTuple):
    """The data that an estimator is for, and by option the values that it cannot honour."""

    data: str
    refuses: dict[str, tuple]


_NEEDS_CENSUSES = {name: _VALUES[name] for name in ("noise", "lag", "lag_phase")}
_NEEDS_ONE_STEP = {
    "weights": ("variance", "se", "fitted"),
    "error": ("negative-binomial",),
    "step": (DIFFERENCE, BOTH),
    "interactions": ("competitive",),
}
_SCOPES = {
    RESPONSE: _Scope("a response experiment, which has no censuses over time", _NEEDS_CENSUSES),
    BY_PAIRS: _Scope(
        "a fit by pairs, which takes one whole generation and no censuses over time",
        _NEEDS_CENSUSES | {"step": (INTEGRATED,)},
    ),
    SERIES: _Scope(
        "a series, which is followed through time and is not one generation", _NEEDS_ONE_STEP
    ),
    SHARES: _Scope(
        "shares alone, which have one method",
        _NEEDS_ONE_STEP
        | _NEEDS_CENSUSES
        | {
            "error": ("normal", "scaled", "log", "negative-binomial"),
            "noise": ("counts", "growth"),
        },
    ),
}


def estimator_for(experiment: Experiment, models: Sequence[Model] | None, choices: Choices) -> str:
    """None stands for the default models."""
    if not isinstance(experiment, Response | Series):
        raise InputError("Give an experiment to fit. isocline.read(table) makes one from a table.")
    if isinstance(experiment, Series):
        return SHARES if experiment.shares else SERIES
    asked = choices.get("interactions") == "competitive" or choices.get("shrink") == "auto"
    if asked or experiment.seed_bank or isinstance(experiment, Neighbourhoods):
        return BY_PAIRS
    count = len(experiment.species)
    crowding = models is None or any(each in CROWDING_MODELS for each in models)
    if count < 3 or np.ptp(experiment.dt) > 0 or not crowding:
        return RESPONSE
    too_many = MOST_SPECIES < count <= MAX_PAIRWISE_SPECIES and not experiment.why_no_dynamics
    return BY_PAIRS if too_many or not meetings(experiment).all() else RESPONSE


def chosen_method(
    experiment: Experiment, models: Sequence[Model] | None, choices: Choices, estimator: str = ""
) -> Method:
    """Raises InputError for a choice that no fit could follow."""
    estimator = estimator or estimator_for(experiment, models, choices)
    given = {name: choices[name] for name in _VALUES if choices.get(name)}
    for name, value in given.items():
        switch = _VALUES[name] == (True,)
        if not switch:
            check_choice(name, value, _VALUES[name])
        refused = _SCOPES[estimator].refuses.get(name, ())
        if refused and (switch or value in refused):
            option = f"--{name.replace('_', '-')}" + ("" if switch else f" {value}")
            others = [] if switch else [each for each in _VALUES[name] if each not in refused]
            raise InputError(
                f"{experiment.source}: {option} does not apply to {_SCOPES[estimator].data}. Leave "
                f"out {option}{', or use one of: ' + ', '.join(others) if others else ''}."
            )
    count = len(experiment.species)
    many = count >= FEWEST_SPECIES_TO_SHRINK and experiment.design != "response"
    method = Method(
        given.get("error", ""),
        seed=choices.get("seed", 0),
        shrink=count > 2 and given.get("shrink", "auto" if many else "none") == "auto",
        competitive=given.get("interactions") == "competitive",
        estimator=estimator,
    )
    if isinstance(experiment, Response) and MONOD in (models or ()):
        raise InputError(f"{experiment.source}: monod needs censuses over time. Leave it out.")
    if isinstance(experiment, Response):
        return _for_one_step(experiment, method, given)
    return _for_censuses(experiment, method, models, choices)


def changed_defaults(
    experiment: Experiment, models: Sequence[Model], method: Method, choices: Choices
) -> Iterator[Caution]:
    """Named models keep the released defaults, which are not those of the default comparison."""
    if not isinstance(experiment, Response):
        return
    weights, step = comparison_defaults(experiment, *map(choices.get, ("weights", "error", "step")))
    changes = {}
    if weights not in (None, method.weights):
        changes[WEIGHTS[method.weights or "none"]] = f"--weights {weights}"
    if (
        step != method.step
        and method.estimator == RESPONSE
        and any(m.kind == "flow" for m in models)
    ):
        changes["one difference step"] = f"--step {step}"
    if changes:
        yield Caution(
            f"Named models are fitted with {' and '.join(changes)}. For the method of the default "
            f"comparison, add {' '.join(changes.values())}.",
            "named-defaults",
        )


def _for_one_step(data: Response, method: Method, given: Choices) -> Method:
    error = method.error or "normal"
    if method.estimator == BY_PAIRS:
        _check_pairs(data)
    if isinstance(data, Neighbourhoods):
        if given.get("weights", "none") != "none":
            raise InputError(f"{data.source}: single individuals have no --weights. Use --error.")
        continuous = "log" if data.fitness.all() else "sqrt"
        error = method.error or (continuous if (data.fitness % 1).any() else "negative-binomial")
    step = given.get("step", DIFFERENCE) if method.estimator == RESPONSE else None
    weights = _weights(data, given.get("weights"), error)
    return replace(method, error=error, weights=weights, step=step)


def _for_censuses(
    data: Series, method: Method, models: Sequence[Model] | None, choices: Choices
) -> Method:
    lag, lag_phase, count = bool(choices.get("lag")), choices.get("lag_phase"), len(data.species)
    changing = any(each.changes for each in data.covariates.values())
    if lag and (lag_phase or data.regime or changing):
        raise InputError(
            f"{data.source}: a time lag cannot be fitted with transfers, a lag phase or a "
            "covariate that changes. Leave out --lag."
        )
    # Lagged populations swing widely, and their noise with them.
    zeros = any((each.counts[each.counted] == 0).any() for each in data.cultures)
    censored = any(each.below is not None and each.below.any() for each in data.cultures)
    counts_alone = method.error and not lag and not data.shares
    method = replace(
        method,
        error=method.error or ("log" if lag and not zeros else "sqrt"),
        noise=choices.get("noise") or ("counts" if counts_alone else BOTH),
        lag=lag,
        lag_phase=bool(lag_phase),
        events=censored or changing or data.regime is not None or MONOD in (models or ()),
        shrink=method.shrink
        and set(models or ()) != {MONOD}
        and any(each.present.sum() > 1 for each in data.cultures),
    )
    if data.shares:
        return replace(method, linearised=True)
    free = method.filtered and not lag
    # Models that are to be ranked must have their noise treated alike.
    rivals = (each for each in models or () if each != MONOD)
    linear = count > FEW_SPECIES and all(is_linear(each, count) for each in rivals)
    linear &= not changing
    return replace(method, seeks_lag_phase=free and lag_phase is None, linearised=free and linear)


def _check_pairs(data: Response) -> None:
    obstacles = {
        "takes one whole generation, but dt differs between rows": np.ptp(data.dt) > 0,
        f"takes at most {MAX_PAIRWISE_SPECIES} species. Choose some with --species": (
            len(data.species) > MAX_PAIRWISE_SPECIES
        ),
        "needs the species that have outcomes to be listed first": (
            data.species[: len(data.measured)] != data.measured
        ),
    }
    if found := [words for words, applies in obstacles.items() if applies]:
        raise InputError(
            f"{data.source}: the analysis by pairs, which neighbourhoods, a seed bank, "
            f"--interactions and --shrink need, {found[0]}."
        )


def _weights(data: Response, weights: str | None, error: str) -> str:
    has_se, has_n = (
        block is not None and bool(np.isfinite(block[data.counted]).all())
        for block in (data.se, data.n)
    )
    if weights is None:
        weighted = has_se and error not in ("scaled", "negative-binomial")
        weights = ("variance" if has_n else "se") if weighted else "none"
        if data.covariates and not has_se and error == "normal":
            # A test of a covariate is misled by scatter that grows with the mean.
            weights = "fitted"
    if (weights in ("variance", "se") and not has_se) or (weights == "variance" and not has_n):
        needs = "standard errors and numbers of replicates"
        raise InputError(
            f"{data.source}: --weights {weights} needs "
            f"{needs if weights == 'variance' else 'standard errors'} in every row. "
            "Add them, or use --weights none."
        )
    if weights == "fitted" and error not in ("normal", "scaled"):
        raise InputError(
            f"{data.source}: --weights fitted and --error {error} each say how the scatter grows "
            "with the mean. Give only one of them."
        )
    if error == "negative-binomial" and (has_se or weights != "none"):
        raise InputError(
            f"{data.source}: the negative binomial describes single counts, and these are means "
            "with standard errors. Give the replicates themselves, or use --error normal."
        )
    zeros = np.flatnonzero((data.counted & (data.final == 0)).any(axis=1))
    if len(zeros) and (error == "log" or (error == "sqrt" and weights != "none")):
        raise InputError(
            f"{data.source}, {data.labels[zeros[0]]}: an outcome of 0 cannot be used with --error "
            f"{error}. Use --error negative-binomial or normal, which take zeros as data."
        )
    return weights


def default_models(experiment: Experiment, estimator: str = "") -> tuple[Model, ...]:
    """The catalogue's models that suit the design and the number of species, each once."""
    if estimator in (BY_PAIRS, SHARES):
        return CROWDING_MODELS if estimator == BY_PAIRS else (REPLICATOR,)
    # Law and Watkinson's raises densities to powers, so its fit depends on their unit.
    maps = tuple(each for each in MAPS if each.name != "law-watkinson")
    candidates: tuple[Model, ...]
    if not isinstance(experiment, Response):
        candidates = tuple(
            map(catalogue.model, FOLLOWED[: {1: 6, 2: 6, 3: 3}.get(len(experiment.species), 1)])
        )
    elif is_additive(experiment):
        candidates = (catalogue.YIELD_LOSS,)
    elif experiment.units.differ:
        candidates = maps
    else:
        candidates = (*AYALA, catalogue.THETA_TOTAL, catalogue.model("schoener"), *maps)
    # Without a competitor, several of the models are the same equation.
    distinct: dict[object, Model] = {}
    for model in candidates:
        try:
            form = form_of(model, len(experiment.species))
        except CannotFit:
            continue
        distinct.setdefault((model.kind, frozenset(form.separation.bases)), model)
    return tuple(distinct.values())
