"""The models that a study asks for."""

from contextlib import suppress

from isocline.data import Study
from isocline.errors import CannotFit, InputError
from isocline.fitting.fitters import default_models, fit
from isocline.fitting.uncertainty.bootstrap import check_resamples
from isocline.models import CATALOGUE, Model, model


def models_for(study: Study) -> tuple[Model, ...]:
    """The models named, or else the defaults for the data; and the study's own formulas.

    >>> import isocline
    >>> [each.name for each in models_for(isocline.load_study(models="ayala-7"))]
    ['theta']
    """
    analysis = study.analysis
    own = {each.name: Model(each.name, each.text, each.kind) for each in analysis.formulas}
    for name in own.keys() & {name for each in CATALOGUE for name in (each.name, *each.aliases)}:
        raise InputError(f"The formula {name!r} has the name of a built-in model. Rename it.")
    named = [own.get(name) or model(name) for name in analysis.models]
    return tuple(dict.fromkeys([*(named or default_models(study.experiment)), *own.values()]))


def check_study(study: Study) -> None:
    """Raise InputError for a choice of models or method that no fit could follow."""
    if study.analysis.resamples:
        check_resamples(study.analysis.resamples)
    models = models_for(study)
    for experiment in study.groups.values() or [study.experiment]:
        # One model's own failure is a result, and is reported with the others.
        with suppress(CannotFit):
            fit(models[0], experiment, **study.method)
