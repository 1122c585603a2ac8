"""Which cells and chapters apply to a study. A notebook's tags name what they need."""

from collections.abc import Callable
from functools import lru_cache

from isocline.data import Study
from isocline.data.study import compares_groups
from isocline.dynamics.equilibria import FEW_SPECIES
from isocline.errors import CannotFit
from isocline.fitting import fit, models_for
from isocline.fitting.method import BY_PAIRS, SERIES
from isocline.models import SCHOENER, Model
from isocline.models.catalogue import MONOD
from isocline.replication.study import is_gauses, is_published
from isocline.results.analysis import analyse, estimator_of


def why_not(tag: str, study: Study) -> str | None:
    """None to keep what carries the tag, "" to drop it silently, or a line to put in its place."""
    return _CONDITIONS[tag](study) if tag in _CONDITIONS else None


def _unless(applies: Callable[[Study], bool], reason: str = "") -> Callable[[Study], str | None]:
    return lambda study: None if applies(study) else reason


def by_pairs(study: Study) -> bool:
    return estimator_of(study) == BY_PAIRS


def has_shares_alone(study: Study) -> bool:
    return bool(getattr(study.experiment, "shares", False))


def _is_response(study: Study) -> bool:
    return study.experiment.design == "response"


def _has_transfers(study: Study) -> bool:
    return getattr(study.experiment, "regime", None) is not None


def _wants_transfers(study: Study) -> bool:
    return getattr(study.experiment, "under_transfer", None) is not None


@lru_cache(maxsize=8)
def _has_resource_model(study: Study) -> bool:
    """By default that depends on how well it fits, which the chapters then need not find again."""
    if estimator_of(study) != SERIES or (study.analysis.models and MONOD not in models_for(study)):
        return False
    return any(fit.model == MONOD for fit in analyse(study.one_group).comparison)


def _has_observed(study: Study) -> bool:
    return bool(study.observed.carrying_capacity or study.observed.equilibrium)


def _dynamics(study: Study) -> str | None:
    why = study.experiment.why_no_dynamics
    return f"*This needs populations that can be followed, but {why}.*" if why else None


def _as_published(study: Study) -> bool:
    """The comparisons with print need the paper's own models, under an error model like its own."""
    analysis = study.analysis
    as_theirs = analysis.error in (None, "normal") and analysis.step in (None, "difference")
    return is_published(study) and "models" not in study.options and as_theirs


@lru_cache(maxsize=64)
def _can_fit(study: Study, model: Model) -> bool:
    try:
        fit(model, study.experiment, **study.method)
    except CannotFit:
        return False
    return True


def _fits(study: Study, kinds: tuple[str, ...]) -> bool:
    return any(_can_fit(study, each) for each in models_for(study) if each.kind in kinds)


_CONDITIONS: dict[str, Callable[[Study], str | None]] = {
    "published": _unless(_as_published),
    "paramecium": _unless(is_gauses),
    "response": _unless(_is_response),
    "series": _unless(lambda study: not _is_response(study)),
    "by-pairs": _unless(by_pairs),
    "not-by-pairs": _unless(lambda study: not by_pairs(study) and not has_shares_alone(study)),
    "shares": _unless(has_shares_alone),
    "densities": _unless(lambda study: not has_shares_alone(study)),
    "community": _unless(lambda study: len(study.experiment.species) > 2),
    "few-species": _unless(
        lambda study: _is_response(study) or len(study.experiment.species) <= FEW_SPECIES
    ),
    "many-species": _unless(lambda study: len(study.experiment.species) > FEW_SPECIES),
    "transfers": _unless(_has_transfers),
    "no-transfers": _unless(lambda study: not _has_transfers(study)),
    "resource": _unless(_has_resource_model),
    "regimes": _unless(lambda study: _has_resource_model(study) or _wants_transfers(study)),
    "covariates": _unless(lambda study: bool(study.experiment.covariates)),
    "groups": _unless(compares_groups),
    "needs-pair": _unless(
        lambda study: len(study.experiment.species) == 2,
        "*This needs exactly two species. Choose a pair with `--species`, if the data hold one.*",
    ),
    "pair": _unless(lambda study: len(study.experiment.species) == 2 and not _has_transfers(study)),
    "needs-dynamics": _dynamics,
    "needs-observed": _unless(
        _has_observed,
        "*No independently measured carrying capacity or equilibrium was given in `study.toml`.*",
    ),
    "observed": _unless(_has_observed),
    "needs-fit": _unless(
        lambda study: _fits(study, ("flow", "map")),
        "*This needs a fitted model, and none could be fitted.*",
    ),
    "needs-cultures": _unless(
        lambda study: len(study.experiment) >= 5,
        "*This needs five or more cultures, so that the rest can stand in for one that is hidden.*",
    ),
    "needs-schoener": _unless(
        lambda study: _can_fit(study, SCHOENER[0]),
        "*Schoener's model cannot be fitted to these data.*",
    ),
    "weighted": _unless(
        lambda study: (
            getattr(study.experiment, "se", None) is not None
            and study.analysis.error in (None, "normal")
        )
    ),
    "own": _unless(lambda study: not _as_published(study)),
    "lag": _unless(lambda study: study.analysis.lag),
    "schoener": _unless(
        lambda study: _as_published(study) or any(each in SCHOENER for each in models_for(study))
    ),
    "flows": _unless(lambda study: any(each.kind == "flow" for each in models_for(study))),
    "needs-flow": _unless(
        lambda study: _fits(study, ("flow",)),
        "*This needs a fitted model in continuous time, and there is none.*",
    ),
}
