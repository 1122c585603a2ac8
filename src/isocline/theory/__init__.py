"""The classical theory of competitors and predators, worked on the library's own communities."""

from isocline.theory.chance import win_shares
from isocline.theory.changes import contests, explained, forced_variation, random_capacity, rhythm
from isocline.theory.competition import competitors, feasible_shares, margins, random_competitors
from isocline.theory.oscillation import lag_threshold, long_run, regime
from isocline.theory.plots import explorer
from isocline.theory.resources import Resources

__all__ = [
    "Resources",
    "competitors",
    "contests",
    "explained",
    "explorer",
    "feasible_shares",
    "forced_variation",
    "lag_threshold",
    "long_run",
    "margins",
    "random_capacity",
    "random_competitors",
    "regime",
    "rhythm",
    "win_shares",
]
