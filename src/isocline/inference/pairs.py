"""The table of pairs: outcomes, invasion rates, niche overlap and fitness ratio."""

from typing import Any

import numpy as np
import pandas as pd

from isocline.dynamics.annual_plants import AnnualPlants
from isocline.estimators.estimate import Estimate
from isocline.inference.bootstrap import Bootstrap
from isocline.inference.draws import percentile_interval
from isocline.models.crowding import BEVERTON_HOLT
from isocline.policy import FEWEST_DRAWS

OVERLAP, RATIO = "niche overlap", "fitness ratio"
INVASIONS = ("invasion rate of first", "invasion rate of second")
DEFINITIONS = {
    OVERLAP: "Godoy and Levine's, sqrt(b1 b2 / (a1 a2))",
    RATIO: "Godoy and Levine's, first species over second: (eta1 - 1)/(eta2 - 1) "
    "sqrt(a2 b2 / (a1 b1)), with eta = lambda g / (1 - (1 - g) s)",
}


def pair_table(fit: Estimate, draws: Bootstrap | None, level: float = 0.95) -> pd.DataFrame:
    """A row for each pair, as `PairwiseFit.pairs` describes it."""
    best, drawn, rows = fit.fates, draws.fates if draws and draws.enough else None, {}
    for pair in fit.pair_places:
        names, known = (fit.species[pair[0]], fit.species[pair[1]]), fit.knows(pair)
        row: dict[str, Any] = {"known": known, "outcome": best.outcomes_of(pair)[0]}
        if draws and drawn:
            row["probability"] = (
                draws.pair_shares[names].get(row["outcome"], 0.0) if known else np.nan
            )
        row["fluctuates"] = known and bool(best.fluctuates(pair)[0])
        for name, (invader, resident) in zip(INVASIONS, (pair, pair[::-1]), strict=True):
            row[name] = best.invasion_rates[0, invader, resident]
            if drawn:
                rates = drawn.invasion_rates[:, invader, resident]
                exists = float(np.mean(~np.isnan(rates)))
                ends = percentile_interval(rates if exists >= FEWEST_DRAWS else rates[:0], level)
                row |= {f"{name} low": ends[0], f"{name} high": ends[1], f"{name} exists": exists}
        if fit.model == BEVERTON_HOLT and isinstance(best.closed_form, AnnualPlants):
            row |= _niches(best.closed_form, drawn and drawn.closed_form, pair, level)
        rows[names] = row
    index = pd.MultiIndex.from_tuples(list(rows), names=["first", "second"])
    return pd.DataFrame(list(rows.values()), index)


def _niches(
    best: AnnualPlants, drawn: Any, pair: tuple[int, int], level: float
) -> dict[str, float]:
    """Draws with facilitation are the most extreme, so dropping them would narrow an interval.

    They count at the limit that they passed, and one that could be either counts at both ends.
    """
    row = {}
    for place, name in enumerate((OVERLAP, RATIO)):
        row[name] = best.overlap_and_ratio(*pair)[place][0]
        if drawn is None:
            continue
        low = high = np.nan
        if not np.isnan(row[name]):
            values = drawn.overlap_and_ratio(*pair, limits=True)[place]
            low = percentile_interval(np.where(np.isnan(values), 0, values), level)[0]
            high = percentile_interval(np.where(np.isnan(values), np.inf, values), level)[1]
        exists = np.mean(~np.isnan(drawn.overlap_and_ratio(*pair)[place]))
        row |= {f"{name} low": low, f"{name} high": high, f"{name} exists": exists}
    return row
