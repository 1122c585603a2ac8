"""The bundled study, and the one way to open either it or a user's."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path

from isocline.data import Study, analysis_from, read_options, read_study
from isocline.data.options.catalogue import documents_options
from isocline.data.options.study_file import is_study_file
from isocline.data.options.values import checked
from isocline.data.reading import Source
from isocline.errors import InputError
from isocline.fitting import Comparison, Fit
from isocline.models import AYALA
from isocline.replication import sources
from isocline.replication.examples import example

LAYOUT = "published tables"
_APPLICABLE = {
    "title", "models", "formula", "weights", "error", "noise", "step", "lag", "resamples", "seed",
    "details",
}  # fmt: skip


@documents_options
def load_study(data: Source | None = None, **options: object) -> Study:
    """Read an experiment together with its groups and the choices of method.

    Parameters
    ----------
    data : str, path, list of paths or pandas.DataFrame, optional
        A table in a file, several such files, a study.toml, or a DataFrame. The default is the
        1973 Drosophila experiment, which takes only a title and the choices of method.
    **options
        Those of the command line, with _ for -, as listed below. They override a study file's,
        and None leaves one unset.

    Returns
    -------
    Study

    Other Parameters
    ----------------
    {options}

    Raises
    ------
    InputError
        If the table cannot be read, or could be read in two ways. The message gives the remedy.

    See Also
    --------
    read : The experiment alone.

    Examples
    --------
    >>> load_study().experiment
    <response experiment: 19 cultures of willistoni, pseudoobscura>
    """
    if isinstance(data, str | os.PathLike) and is_study_file(data):
        stored = read_options(Path(data).expanduser())
        if "data" not in stored:
            return _published_study(stored | checked(options))
    return _published_study(checked(options)) if data is None else read_study(data, **options)


def is_published(study: Study) -> bool:
    return study.layout == LAYOUT


def is_gauses(study: Study) -> bool:
    return study.sha256 == hashlib.sha256(example("paramecium.csv").read_bytes()).hexdigest()


def examined(study: Study, fits: Comparison, name: str | None = None) -> Fit:
    """The fit that a chapter examines closely.

    `name` is the name of a fit. By default it is the best, or for the flies their authors' choice.
    """
    if name is None and is_published(study) and "theta" in {fit.name for fit in fits}:
        name = "theta"
    return fits[name] if name else fits.best


def _published_study(options: dict[str, object]) -> Study:
    for name in sorted(options.keys() - _APPLICABLE):
        raise InputError(f"The option {name} describes a table of your own. Name that file too.")
    vectors, analysis = sources.all_vectors(), analysis_from(options)
    note = (
        "The authors' choice of 19 of the 32 starting points: the later set of experiments, with "
        "both species present."
    )
    experiment = replace(
        vectors.select(sources.analysed_rows(vectors)),
        source=f"Our selection from Table VII of {sources.CITATION}",
        notes=(note,),
    )
    table = sources.data_folder() / "ayala1973_table7.csv"
    return Study(
        experiment,
        title=str(options.get("title", "Competition between two species of Drosophila")),
        analysis=replace(analysis, models=analysis.models or tuple(each.name for each in AYALA)),
        observed=sources.observed(),
        options=options,
        sha256=hashlib.sha256(table.read_bytes()).hexdigest(),
        layout=LAYOUT,
    )
