"""A problem and its solution: parameters, predictors, likelihoods and solvers.

The public names here, which the stub beside this file lists, belong to later packages. They were
released under this one, and are imported on first use.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "estimators.smoother": ("smooth",),
    "inference.bootstrap": ("Bootstrap",),
    "inference.profile": ("Profile",),
    "inference.sharing": ("share",),
    "forecasting.predictions": ("Predictions",),
    "planning.guesses": ("Guess",),
    "planning.plans": ("Plan", "design"),
    "results.analysis": ("models_for", "pairwise_comparisons"),
    "results.comparison": ("Comparison", "PairwiseComparison"),
    "results.entries": ("compare", "fit"),
    "results.fit": ("Fit",),
    "results.gradients": ("Gradients",),
    "results.groups": ("Groups", "differences_by_group", "group_test", "verdicts_by_group"),
    "results.pairwise_fit": ("PairwiseFit",),
    "results.predicting": ("cross_validate", "predict"),
    "results.regimes": ("outcomes_under_transfer",),
    "results.share_fit": ("ShareFit", "fit_shares"),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for home in (home for home, names in _HOMES.items() if name in names):
        return getattr(import_module(f"isocline.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
