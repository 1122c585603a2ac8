"""A methods paragraph, from the fits that were made."""

from collections.abc import Iterator
from importlib.metadata import version

from isocline.data import Study
from isocline.data.study import compares_groups
from isocline.data.wording import plural
from isocline.fitting import Bootstrap, Comparison
from isocline.models import AYALA, SCHOENER
from isocline.notebook.narrate.bibliography import Bibliography
from isocline.notebook.narrate.phrases import remark
from isocline.notebook.text import escape, italic, listed, number


def methods_paragraph(study: Study, fits: Comparison, bootstrap: Bootstrap) -> tuple[str, str]:
    """What was done, in the words of a manuscript, and the works that it cites.

    Parameters
    ----------
    study : Study
        The data and the options.
    fits : Comparison
        The ranked fits.
    bootstrap : Bootstrap
        The resamples of the best fit.

    Returns
    -------
    paragraph : str
        Markdown.
    bibtex : str
        An entry for each work cited.
    """
    works = Bibliography()
    sentences = [
        *_models(study, fits, works),
        *_fitting(fits),
        *_inference(study, fits, bootstrap, works),
        f"The analysis was run in {works.cite('isocline')} {version('isocline')}, with the random "
        f"seed {study.analysis.seed}.",
    ]
    return " ".join(sentences), works.bibtex()


def _models(study: Study, fits: Comparison, works: Bibliography) -> Iterator[str]:
    models = sorted({fit.model for fit in fits}, key=lambda model: model.name)
    experiments = list(study.groups.values()) if compares_groups(study) else [study.experiment]
    size, data = sum(map(len, experiments)), study.experiment
    if data.design == "series":
        what = f"censuses of {plural(size, 'culture')}"
    elif getattr(data, "se", None) is None:
        what = f"the initial and final densities of {plural(size, 'culture')}"
    else:
        what = f"the mean outcomes of {plural(size, 'set')} of replicate cultures"
    names = [
        remark(model.name)
        if model.description
        else f"{remark(model.name)}, {escape(model.formula)}"
        for model in models
    ]
    yield (
        f"We fitted {plural(len(models), 'model')} of per-capita growth ({'; '.join(names)}) to "
        f"{what} of {listed(map(italic, data.species))}."
    )
    sources = [
        works.cite(key)
        for key, family in (("ayala1973", AYALA), ("gilpin1976", SCHOENER))
        if any(model in family for model in models)
    ]
    if sources:
        yield f"The built-in models in continuous time are set out in {listed(sources)}."
    if compares_groups(study):
        yield f"Each of the {len(experiments)} levels of {escape(study.by)} was fitted separately."


def _fitting(fits: Comparison) -> Iterator[str]:
    data = fits.best.experiment
    yield f"The fits used {escape(fits.best.error)}."
    if removal := getattr(data, "removal", 0):
        yield f"A known loss of {number(removal)} per {escape(data.units.time)} was allowed for."
    if any(fit.lag is not None for fit in fits):
        yield "Each model was fitted with and without one time lag on the whole per-capita rate."


def _inference(
    study: Study, fits: Comparison, bootstrap: Bootstrap, works: Bibliography
) -> Iterator[str]:
    if len(fits) > 1:
        yield f"Models were ranked by AICc ({works.cite('hurvich1989')})."
    yield f"Intervals (95%) are percentiles of {len(bootstrap):,} resamples: {bootstrap.method}."
