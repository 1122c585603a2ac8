"""The models that are fitted when none is named."""

from isocline.data.experiment import Experiment, Response, is_additive
from isocline.errors import CannotFit
from isocline.estimators.shares import REPLICATOR
from isocline.fitting.method import BY_PAIRS, SHARES
from isocline.models import AYALA, MAPS, Model, catalogue
from isocline.models.crowding import CROWDING_MODELS
from isocline.models.definition import form_of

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
