"""From an experiment and a model to a fit, its uncertainty, and a comparison of fits."""

from isocline.fitting.comparison import Comparison
from isocline.fitting.fitters import compare, fit
from isocline.fitting.forecasting.predictions import Predictions, cross_validate, predict
from isocline.fitting.gradients import Gradients
from isocline.fitting.groups import Groups
from isocline.fitting.pairwise.comparison import PairwiseComparison, verdicts_by_group
from isocline.fitting.pairwise.groups import differences_by_group, group_test
from isocline.fitting.pairwise.result import PairwiseFit
from isocline.fitting.planning.guesses import Guess
from isocline.fitting.planning.plans import Plan, design
from isocline.fitting.result import Fit
from isocline.fitting.shares import ShareFit, fit_shares
from isocline.fitting.sharing import share
from isocline.fitting.smoother import smooth
from isocline.fitting.studies import models_for, pairwise_comparisons
from isocline.fitting.uncertainty.bootstrap import Bootstrap
from isocline.fitting.uncertainty.profile import Profile

__all__ = [
    "Bootstrap",
    "Comparison",
    "Fit",
    "Gradients",
    "Groups",
    "Guess",
    "PairwiseComparison",
    "PairwiseFit",
    "Plan",
    "Predictions",
    "Profile",
    "ShareFit",
    "compare",
    "cross_validate",
    "design",
    "differences_by_group",
    "fit",
    "fit_shares",
    "group_test",
    "models_for",
    "pairwise_comparisons",
    "predict",
    "share",
    "smooth",
    "verdicts_by_group",
]
