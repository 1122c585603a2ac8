"""A whole study: its models, and a comparison for each of its groups."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from isocline.cautions import Caution
from isocline.data import Response, Study
from isocline.data.study import compares_groups
from isocline.errors import InputError
from isocline.estimators.choices import chosen_method, default_models, estimator_for
from isocline.fitting.method import BOTH, BY_PAIRS, SHARES
from isocline.inference.draws import check_resamples
from isocline.judging.verdict import NO_OUTCOME, Verdict, judge
from isocline.models import Model, model
from isocline.models.catalogue import BUILT_IN
from isocline.results.comparison import Ranking
from isocline.results.entries import ranked
from isocline.results.gradients import Gradients
from isocline.results.groups import Groups


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """All that follows from a study, in any design. Get it from `analyse`.

    Attributes
    ----------
    study : Study
    comparisons : mapping of str to Comparison
        By group, if the study compares groups. Otherwise the one key is "".
    """

    study: Study
    comparisons: Mapping[str, Ranking]

    @property
    def comparison(self) -> Ranking:
        """The ranked fits of a study without groups, or of its chosen group."""
        if "" not in self.comparisons:
            raise InputError(
                f"Each level of {self.study.by} has its own fits. Choose one with --group, or see "
                "`comparisons`."
            )
        return self.comparisons[""]

    @property
    def verdicts(self) -> dict[str, Verdict]:
        """For each of `comparisons`."""
        resamples, seed = self.study.analysis.resamples, self.study.analysis.seed
        return {name: each.verdict(resamples, seed=seed) for name, each in self.comparisons.items()}

    @property
    def verdict(self) -> Verdict:
        """The answer. Groups have none in common, so it is then withheld: see `verdicts`."""
        if self.groups is None:
            return self.verdicts[""]
        apart = Caution(
            f"Each level of {self.study.by} has its own verdict.", NO_OUTCOME, "withhold"
        )
        data = self.study.experiment
        return replace(
            judge(data.species, {}, [apart, *self.groups.cautions]), assumptions=data.assumptions
        )

    @cached_property
    def groups(self) -> Groups | None:
        """Their test and their differences, if the study compares groups."""
        return None if "" in self.comparisons else Groups(self.comparisons, **self.study.resampling)

    @cached_property
    def gradients(self) -> dict[str, Gradients]:
        """For each of `comparisons` that has covariates and a fit."""
        return {
            name: Gradients(each, **self.study.resampling)
            for name, each in self.comparisons.items()
            if each.fits and each.best.experiment.covariates
        }

    def require_fits(self) -> "Results":
        """Raise InputError if no model could be fitted to any group."""
        if not any(each.fits for each in self.comparisons.values()):
            reasons = dict.fromkeys(
                why for each in self.comparisons.values() for why in each.reasons
            )
            raise InputError("\n  ".join(["No model could be fitted.", *reasons]))
        return self


def analyse(study: Study) -> Results:
    """Fit and compare a study's models, following its choices of method, whatever its design.

    Parameters
    ----------
    study : Study
        From `load_study`.

    Returns
    -------
    Results

    Examples
    --------
    >>> import isocline
    >>> verdict = isocline.analyse(isocline.load_study(models="beverton-holt")).verdict
    >>> verdict.outcome, verdict.probability > 0.9
    ('coexistence', True)
    """
    return _analysed(study, estimator_of(study))


def _analysed(study: Study, estimator: str) -> Results:
    groups = study.groups if compares_groups(study) else {"": study.experiment}
    named = study.analysis.models or study.analysis.formulas or estimator != SHARES
    models = models_for(study) if named else None
    choices = study.method | {"by_default": not study.analysis.models}
    if "models" not in study.options and isinstance(study.experiment, Response):
        # The bundled study lists its paper's models, but its answer is from both forms of a step.
        choices["step"] = choices["step"] or BOTH
    return Results(study, {k: ranked(models, x, choices, estimator) for k, x in groups.items()})


def models_for(study: Study) -> tuple[Model, ...]:
    """The models named, or else the defaults for the data; and the study's own formulas.

    >>> import isocline
    >>> [each.name for each in models_for(isocline.load_study(models="ayala-7"))]
    ['theta']
    """
    analysis = study.analysis
    own = {each.name: Model(each.name, each.text, each.kind) for each in analysis.formulas}
    for name in own.keys() & {name for each in BUILT_IN for name in (each.name, *each.aliases)}:
        raise InputError(f"The formula {name!r} has the name of a built-in model. Rename it.")
    named = [own.get(name) or model(name) for name in analysis.models]
    if not named:
        by_pairs = _estimator(study, None) == BY_PAIRS
        named = list(default_models(study.experiment, BY_PAIRS * by_pairs))
    return tuple(dict.fromkeys([*named, *own.values()]))


def estimator_of(study: Study) -> str:
    return _estimator(study, models_for(study))


def _estimator(study: Study, models: tuple[Model, ...] | None) -> str:
    """If one of the groups must be fitted by pairs, all are."""
    found = [
        estimator_for(x, models, study.method) for x in study.groups.values() or [study.experiment]
    ]
    return BY_PAIRS if BY_PAIRS in found else found[0]


def pairwise_comparisons(study: Study) -> dict[str, Ranking]:
    """The `comparisons` of `analyse`, for a study of one generation, fitted by pairs."""
    if not isinstance(study.experiment, Response):
        raise InputError(
            f"{study.experiment.source} is a series, and cannot be fitted pair by pair."
        )
    return dict(_analysed(study, BY_PAIRS).comparisons)


def check_study(study: Study) -> None:
    """Raise InputError for a choice of models or method that no fit could follow."""
    if study.analysis.resamples:
        check_resamples(study.analysis.resamples)
    if (estimator := estimator_of(study)) in (BY_PAIRS, SHARES):
        # These chapters have nothing to show without a fit, so the reason is given at once.
        for name, comparison in analyse(study).comparisons.items():
            Results(study, {name: comparison}).require_fits()
    for experiment in study.groups.values() or [study.experiment]:
        chosen_method(experiment, models_for(study), study.method, estimator)
