"""Results as matplotlib figures, in one style. Every function returns its figure."""

from isocline.figures.fits import (
    fitted,
    fitted_shares,
    predicted_against_observed,
    profiles,
    residuals,
    ridge,
)
from isocline.figures.lags import lag_plane, lag_profile, theta_curves, time_panels
from isocline.figures.neighbourhoods import coefficient_map, coexistence_plane, crowding_curves
from isocline.figures.observations import (
    censuses,
    growth_against_density,
    smoothed_isoclines,
    vectors,
)
from isocline.figures.outcomes import (
    outcome_bars,
    outcome_gradient,
    pair_grid,
    persistence_bars,
    transfer_map,
)
from isocline.figures.phase import phase_plane, time_course
from isocline.figures.plans import chance_curve, worth_map
from isocline.figures.predictions import (
    group_intervals,
    growth_curves,
    isocline_bands,
    isocline_gallery,
    runs,
)
from isocline.figures.style import panels

__all__ = [
    "censuses",
    "chance_curve",
    "coefficient_map",
    "coexistence_plane",
    "crowding_curves",
    "fitted",
    "fitted_shares",
    "group_intervals",
    "growth_against_density",
    "growth_curves",
    "isocline_bands",
    "isocline_gallery",
    "lag_plane",
    "lag_profile",
    "outcome_bars",
    "outcome_gradient",
    "pair_grid",
    "panels",
    "persistence_bars",
    "phase_plane",
    "predicted_against_observed",
    "profiles",
    "residuals",
    "ridge",
    "runs",
    "smoothed_isoclines",
    "theta_curves",
    "time_course",
    "time_panels",
    "transfer_map",
    "vectors",
    "worth_map",
]
