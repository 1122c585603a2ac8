"""Computed sentences, as Markdown. Their verdict words follow from the numbers."""

from isocline.notebook.narrate.communities import (
    best_structure,
    held_out,
    pair_verdicts,
    persistence,
    prospect,
)
from isocline.notebook.narrate.fits import (
    adequacy,
    estimates,
    extensions,
    fitted_caption,
    method,
    prediction_errors,
    ranking,
    resampling,
    sharing,
    signs,
    standing,
    support,
    weaknesses,
)
from isocline.notebook.narrate.gradients import conditions, covariate_effect
from isocline.notebook.narrate.groups import differences, group_differences, overall_difference
from isocline.notebook.narrate.manuscript import methods_paragraph, pairwise_methods, share_methods
from isocline.notebook.narrate.observations import (
    design,
    directions,
    smoothed_isoclines,
    vectors_caption,
)
from isocline.notebook.narrate.phrases import each_species, interval, model_name, remark
from isocline.notebook.narrate.predictions import (
    critical_lags,
    destinations,
    equilibria,
    fitted_lag,
    lag_survey,
    niche_and_fitness,
    outcome_probabilities,
    prediction,
    total_error,
)
from isocline.notebook.narrate.summary import answer, verdict
from isocline.output.wording import percent

__all__ = [
    "adequacy",
    "answer",
    "best_structure",
    "conditions",
    "covariate_effect",
    "critical_lags",
    "design",
    "destinations",
    "differences",
    "directions",
    "each_species",
    "equilibria",
    "estimates",
    "extensions",
    "fitted_caption",
    "fitted_lag",
    "group_differences",
    "held_out",
    "interval",
    "lag_survey",
    "method",
    "methods_paragraph",
    "model_name",
    "niche_and_fitness",
    "outcome_probabilities",
    "overall_difference",
    "pair_verdicts",
    "pairwise_methods",
    "percent",
    "persistence",
    "prediction",
    "prediction_errors",
    "prospect",
    "ranking",
    "remark",
    "resampling",
    "share_methods",
    "sharing",
    "signs",
    "smoothed_isoclines",
    "standing",
    "support",
    "total_error",
    "vectors_caption",
    "verdict",
    "weaknesses",
]
