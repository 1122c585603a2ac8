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
    if tag not in _CONDITIONS or _CONDITIONS[tag](study):
        return None
    return f"*{_REASONS[tag]}*".format(data=study.experiment) if tag in _REASONS else ""


def by_pairs(study: Study) -> bool:
    return estimator_of(study) == BY_PAIRS


def has_shares_alone(study: Study) -> bool:
    return bool(getattr(study.experiment, "shares", False))


def _species(study: Study) -> int:
    return len(study.experiment.species)


def _is_weighted(study: Study) -> bool:
    has_errors = getattr(study.experiment, "se", None) is not None
    return has_errors and study.analysis.error in (None, "normal")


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


_CONDITIONS: dict[str, Callable[[Study], bool]] = {
    "published": _as_published,
    "paramecium": is_gauses,
    "response": _is_response,
    "series": lambda study: not _is_response(study),
    "by-pairs": by_pairs,
    "not-by-pairs": lambda study: not by_pairs(study) and not has_shares_alone(study),
    "shares": has_shares_alone,
    "densities": lambda study: not has_shares_alone(study),
    "community": lambda study: _species(study) > 2,
    "few-species": lambda study: _is_response(study) or _species(study) <= FEW_SPECIES,
    "many-species": lambda study: _species(study) > FEW_SPECIES,
    "transfers": _has_transfers,
    "no-transfers": lambda study: not _has_transfers(study),
    "resource": _has_resource_model,
    "regimes": lambda study: _has_resource_model(study) or _wants_transfers(study),
    "covariates": lambda study: bool(study.experiment.covariates),
    "groups": compares_groups,
    "pair": lambda study: _species(study) == 2 and not _has_transfers(study),
    "observed": _has_observed,
    "weighted": _is_weighted,
    "own": lambda study: not _as_published(study),
    "lag": lambda study: study.analysis.lag,
    "schoener": lambda study: _as_published(study) or any(m in SCHOENER for m in models_for(study)),
    "flows": lambda study: any(each.kind == "flow" for each in models_for(study)),
    "needs-pair": lambda study: _species(study) == 2,
    "needs-dynamics": lambda study: not study.experiment.why_no_dynamics,
    "needs-observed": _has_observed,
    "needs-fit": lambda study: _fits(study, ("flow", "map")),
    "needs-flow": lambda study: _fits(study, ("flow",)),
    "needs-cultures": lambda study: len(study.experiment) >= 5,
    "needs-schoener": lambda study: _can_fit(study, SCHOENER[0]),
}
# What stands in the place of whatever is left out. The other conditions are silent.
_REASONS = {
    "needs-pair": (
        "This needs exactly two species. Choose a pair with `--species`, if the data hold one."
    ),
    "needs-dynamics": "This needs populations that can be followed, but {data.why_no_dynamics}.",
    "needs-observed": (
        "No independently measured carrying capacity or equilibrium was given in `study.toml`."
    ),
    "needs-fit": "This needs a fitted model, and none could be fitted.",
    "needs-flow": "This needs a fitted model in continuous time, and there is none.",
    "needs-cultures": (
        "This needs five or more cultures, so that the rest can stand in for one that is hidden."
    ),
    "needs-schoener": "Schoener's model cannot be fitted to these data.",
}
