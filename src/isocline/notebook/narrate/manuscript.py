"""A methods paragraph, from the fits that were made."""

from collections.abc import Iterator
from importlib.metadata import version

import numpy as np

from isocline.data import Series, Study
from isocline.data.study import compares_groups
from isocline.data.wording import plural
from isocline.estimators.shares import BEND, DRIFT
from isocline.inference.bootstrap import Bootstrap
from isocline.judging.record import RIVALLED
from isocline.judging.verdict import Verdict
from isocline.models import AYALA, CATALOGUE, SCHOENER, Model
from isocline.notebook.narrate.gradients import conditions
from isocline.notebook.narrate.phrases import error_model, origin, remark
from isocline.notebook.text import escape, italic, listed, number
from isocline.policy import DECISIVE_LAG_PHASE, LEAST_FAMILY, PRIOR_TAILS, RIVAL, UNSEEN_EFFECT
from isocline.results.comparison import Ranking
from isocline.results.resource_fit import ResourceFit
from isocline.results.result import Result
from isocline.results.share_fit import ShareFit

_STEPS = {
    "difference": "as a difference equation with one step from start to count",
    "integrated": "by integrating all species together from start to count",
}
_VERSION = version("isocline")
# The BibTeX of each work, by its citation in running text.
_WORKS = {
    "Ayala et al. 1973": """@article{ayala1973,
  author = {Ayala, Francisco J. and Gilpin, Michael E. and Ehrenfeld, Joan G.},
  title = {Competition between species: theoretical models and experimental tests},
  journal = {Theoretical Population Biology},
  year = {1973},
  volume = {4},
  pages = {331--356},
  doi = {10.1016/0040-5809(73)90014-2},
}""",
    "Gilpin & Ayala 1976": """@article{gilpin1976,
  author = {Gilpin, Michael E. and Ayala, Francisco J.},
  title = {Schoener's model and {Drosophila} competition},
  journal = {Theoretical Population Biology},
  year = {1976},
  volume = {9},
  number = {1},
  doi = {10.1016/0040-5809(76)90031-9},
}""",
    "Hurvich & Tsai 1989": """@article{hurvich1989,
  author = {Hurvich, C. M. and Tsai, C.-L.},
  title = {Regression and time series model selection in small samples},
  journal = {Biometrika},
  year = {1989},
  volume = {76},
  pages = {297--307},
}""",
    "Isocline": f"""@misc{{isocline,
  author = {{{{The Isocline maintainers}}}},
  title = {{Isocline}},
  note = {{Software, version {_VERSION}}},
}}""",
}


def methods_paragraph(study: Study, fits: Ranking, bootstrap: Bootstrap) -> tuple[str, str]:
    """What was done, in the words of a manuscript, and the works that it cites."""
    sentences = [
        *_models(study, fits),
        *_fitting(fits),
        *_inference(fits, bootstrap),
        *([] if fits.best.why_no_outcome else _outcomes(study, fits)),
        f"The analysis was run in Isocline {_VERSION}, with the random seed {study.analysis.seed}.",
    ]
    text = " ".join(sentences)
    return text, "\n".join(f"{entry}\n" for citation, entry in _WORKS.items() if citation in text)


def pairwise_methods(study: Study, fits: Ranking) -> tuple[str, str]:
    """`methods_paragraph`, with the study's own resamples."""
    return methods_paragraph(study, fits, fits.best.bootstrap(**study.resampling))


def share_methods(study: Study, fit: ShareFit) -> tuple[str, str]:
    """`methods_paragraph`, for a fit to shares."""
    return methods_paragraph(study, Ranking([fit]), fit.bootstrap(fit.resamples, seed=fit.seed))


def _models(study: Study, fits: Ranking) -> Iterator[str]:
    models = sorted({fit.model for fit in fits}, key=_place)
    experiments = list(study.groups.values()) if compares_groups(study) else [study.experiment]
    size, data = sum(map(len, experiments)), study.experiment
    if isinstance(data, Series):
        what = f"{'the shares in ' * data.shares}censuses of {plural(size, 'culture')}"
    elif data.design == "neighbourhood":
        what = f"the outputs, among their neighbours, of {plural(size, 'focal individual')}"
    elif getattr(data, "se", None) is None:
        what = f"the initial and final densities of {plural(size, 'culture')}"
    else:
        what = f"the mean outcomes of {plural(size, 'set')} of replicate cultures"
    grown = fits.best.species if data.design == "neighbourhood" else data.species
    names = [
        remark(model.name)
        if model.description
        else f"{remark(model.name)}, {escape(model.formula)}"
        for model in models
    ]
    yield (
        f"We fitted {plural(len(models), 'model')} of per-capita growth ({'; '.join(names)}) to "
        f"{what} of {listed(map(italic, grown))}."
    )
    families = {"Ayala et al. 1973": AYALA, "Gilpin & Ayala 1976": SCHOENER}
    if sources := [work for work, family in families.items() if set(family) & set(models)]:
        built_in = [each for each in models if each.kind == "flow" and each.description]
        others = [remark(each.name) for each in built_in if each not in (*AYALA, *SCHOENER)]
        opening = f"Apart from {listed(others)}, the" if others else "The"
        yield f"{opening} built-in models in continuous time follow the forms of {listed(sources)}."
    if compares_groups(study):
        yield (
            f"Each of the {len(experiments)} levels of {escape(study.by)} was fitted separately. "
            "Separate against pooled groups were tested by a likelihood ratio, under the model "
            "with the lowest total AICc."
        )


def _place(model: Model) -> int:
    return CATALOGUE.index(model) if model in CATALOGUE else len(CATALOGUE)


def _fitting(fits: Ranking) -> Iterator[str]:
    best, data = fits.best, fits.best.experiment
    lagged = any(fit.lag is not None for fit in fits)
    stepped, integrated = (
        {fit.model for fit in fits if fit.method.step == step} for step in _STEPS
    )
    if stepped or integrated:
        how = _STEPS["difference" if stepped else "integrated"]
        how = f"both {listed(_STEPS.values())}" if stepped == integrated else how
        yield f"Models in continuous time were fitted {how}."
    if stepped and integrated and stepped != integrated:
        names = listed(remark(model.name) for model in sorted(integrated, key=_place))
        yield f"Some ({names}) were also fitted {_STEPS['integrated']}."
    if any(fit.model.kind == "map" for fit in fits):
        span = "interval between counts" if data.design != "series" else "unit of time"
        yield f"Models in discrete time took one generation per {span}."
    if isinstance(best, ResourceFit):
        yield from _of_a_resource(best)
    elif best.method.linearised:
        yield "Whole trajectories were fitted, under the linear noise approximation."
    elif best.method.filtered:
        yield "The likelihood was that of an extended Kalman filter."
    elif data.design == "series":
        yield "Whole trajectories were fitted, with a starting density for each culture."
    yield f"We assumed {error_model(best)}."
    if best.method.noise in ("both", "growth") and len(data) > 1 and not best.by_invasion:
        yield "Where cultures were replicated, their capacity and pace were random effects."
    yield from _events(best)
    if data.covariates:
        yield (
            f"Growth and competition depended on {listed(map(escape, data.covariates))}, whose "
            f"effects were tested by likelihood ratios. {conditions(data)}"
        )
    if removal := getattr(data, "removal", 0):
        yield f"A known loss of {number(removal)} per {escape(data.units.time)} was allowed for."
    if lagged:
        yield (
            "Each model was fitted with and without one time lag on the whole per-capita rate, "
            "and the lag was tested against noise in growth that persists."
        )


def _of_a_resource(fit: ResourceFit) -> Iterator[str]:
    read = f"was read as {escape(fit.resource)}" if fit.resource else "was not measured"
    yield (
        f"In the monod model the species consume one resource, which {read}. Whole trajectories "
        "were fitted, under the linear noise approximation and weak priors."
    )
    for phase in (each for each in ("lag", "death") if each in fit.phases):
        yield f"Each species had a fitted {phase} phase in that model."
    if fit.more_is_shared:
        yield (
            f"In {fit.more_is_shared:.0%} of its draws, which is the probability that something "
            "else acted in the mixtures, each invasion rate had a further error with a standard "
            f"deviation of {UNSEEN_EFFECT:.0%} of the rate of loss."
        )


def _events(fit: Result) -> Iterator[str]:
    if not isinstance(data := fit.experiment, Series):
        if data.seed_bank:
            doubted = data.seed_bank.germination_se or data.seed_bank.survival_se
            unless = ", except that each draw allowed for any standard error given with them"
            yield f"Germination and seed survival were taken as known{unless if doubted else ''}."
        return
    if data.shares:
        yield (
            f"To allow for relative growth that is not linear in the shares, each drawn rate had a "
            f"further error of {BEND:.0%}, and a shift with a standard deviation of {DRIFT:.0%} of "
            "the pair's two rates."
        )
    if data.inoculum:
        yield "Starting densities were taken as known."
    if data.transfers:
        yield (
            f"A fraction {data.transfers.fraction:.3g} was carried over at intervals of "
            f"{data.transfers.every:g} ({escape(data.units.time)})"
            + ", and outcomes are those of the map from one transfer to the next"
            * (not data.under_transfer)
            + "."
        )
    if wanted := data.under_transfer:
        yield (
            f"The long run was judged under a transfer of {wanted.fraction:.3g} at intervals of "
            f"{wanted.every:g}, which was not run."
        )
    if fit.method.lag_phase:
        noticed = fit.method.seeks_lag_phase
        why = f", since that lowered the AICc by over {DECISIVE_LAG_PHASE:g}" if noticed else ""
        yield f"Each species had a fitted lag phase in fresh medium{why}."
    if any(each.below is not None and each.below.any() for each in data.cultures):
        yield "Counts below the detection limit were treated as censored."


def _inference(fits: Ranking, bootstrap: Bootstrap) -> Iterator[str]:
    if len(fits) > 1:
        yield "Fits were ranked by AICc (Hurvich & Tsai 1989)."
    if senseless := [remark(fit.name) for fit in fits if fit.implausible]:
        yield (
            f"We set aside {plural(len(senseless), 'fit')} that made no biological sense "
            f"({listed(senseless)})."
        )
    yield (
        f"The 95% intervals of parameters are percentiles of {len(bootstrap):,} resamples, which "
        f"came from {origin(bootstrap)}."
    )


def _outcomes(study: Study, fits: Ranking) -> Iterator[str]:
    best, data, draws = fits.best, fits.best.experiment, "such resamples"
    if best.posterior(**study.resampling) is not best.bootstrap(**study.resampling):
        draws = "draws from its posterior"
        yield (
            "For the long run we put weak priors, free of units and with Student's tails "
            f"({PRIOR_TAILS:g} degrees of freedom), on each species' growth when rare, its effect "
            "on itself, its competitors' relative effects and any bend in those."
        )
    yield f"The probability of an outcome under a model is the share of {draws} that predict it."
    if len(fits) > 1:
        by = "marginal likelihood" if np.isfinite(best.log_evidence) else "AICc"
        yield (
            f"Probabilities, densities and invasion rates were averaged over the fits by {by}. "
            "Prior weight was shared within families of like isoclines, and a family that the data "
            f"did not refute kept about {LEAST_FAMILY:.0%} of the weight or more."
        )
    if isinstance(data, Series):
        yield from _record(fits.verdict(**study.resampling))


def _record(found: Verdict) -> Iterator[str]:
    codes = {each.code for part in (found, *found.pairs.values()) for each in part.cautions}
    if "trend" in codes:
        yield (
            "Where a pair's mixtures started at about one ratio, these probabilities were pooled "
            "with those implied by the late trend of its log ratio."
        )
    if found.backtest:
        yield (
            "As a check, the models were refitted to the earlier censuses, and their forecasts of "
            "the later ones were held against a forecast of no change."
        )
    if found.outcome and any(each.code in RIVALLED for each in found.reasons):
        yield (
            f"The record could not bear the models out, so {RIVAL:.0%} of the probability was "
            "given to a rival with no mechanism."
        )
