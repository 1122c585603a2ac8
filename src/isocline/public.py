"""The names that `isocline` itself offers."""

from isocline.cautions import Caution
from isocline.data import Neighbourhoods, Observed, Response, Series, Study, read, read_like
from isocline.dynamics import Community, Equilibrium, Trajectory
from isocline.errors import CannotFit, InputError
from isocline.forecasting.predictions import Predictions
from isocline.inference.bootstrap import Bootstrap
from isocline.inference.profile import Profile
from isocline.judging.verdict import Verdict
from isocline.models import Model, model
from isocline.planning.guesses import Guess
from isocline.planning.plans import Plan, design
from isocline.replication.examples import example
from isocline.replication.study import load_study
from isocline.results.analysis import Results, analyse, models_for
from isocline.results.comparison import Comparison, PairwiseComparison
from isocline.results.entries import compare, fit
from isocline.results.fit import Fit
from isocline.results.pairwise_fit import PairwiseFit
from isocline.results.predicting import cross_validate, predict

__all__ = [
    "Bootstrap",
    "CannotFit",
    "Caution",
    "Community",
    "Comparison",
    "Equilibrium",
    "Fit",
    "Guess",
    "InputError",
    "Model",
    "Neighbourhoods",
    "Observed",
    "PairwiseComparison",
    "PairwiseFit",
    "Plan",
    "Predictions",
    "Profile",
    "Response",
    "Results",
    "Series",
    "Study",
    "Trajectory",
    "Verdict",
    "analyse",
    "compare",
    "cross_validate",
    "design",
    "example",
    "fit",
    "load_study",
    "model",
    "models_for",
    "predict",
    "read",
    "read_like",
]
