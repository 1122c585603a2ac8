"""What several models say together."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from isocline.data.experiment import Array
from isocline.dynamics.equilibria import UNDETERMINED
from isocline.estimators.quantities import CAPACITY, EQUILIBRIUM, INVASION
from isocline.inference.bootstrap import Bootstrap, PairShares, Shares
from isocline.inference.draws import check_level
from isocline.models.definition import CURVED
from isocline.policy import CURVED_FAMILY, LEAST_FAMILY, NEGLIGIBLE, REFUTED

# The draws of each model, with weights that sum to 1.
Weighed = Sequence[tuple[float, Bootstrap]]


def akaike_weights(aicc: Mapping[str, float]) -> dict[str, float]:
    """They are NaN if no AICc is finite."""
    scores = np.array(list(aicc.values()))
    with np.errstate(invalid="ignore"):
        support = np.exp((scores.min(initial=np.inf) - scores) / 2)
        return dict(zip(aicc, (support / support.sum()).tolist(), strict=True))


def supports(
    aicc: Mapping[str, float], evidence: Mapping[str, float], families: Mapping[str, str]
) -> dict[str, float]:
    """Each model's probability. The models of one family share its prior weight.

    A model whose log evidence is NaN is placed by its AICc. They are NaN if no AICc is finite.
    """
    scores, logs = np.array(list(aicc.values())), np.array([evidence[name] for name in aicc])
    known = np.isfinite(logs) & np.isfinite(scores)
    with np.errstate(invalid="ignore", divide="ignore"):
        level = (logs + scores / 2)[known][scores[known].argmin()] if known.any() else 0.0
        logs = np.where(np.isnan(logs) | np.isinf(scores), level - scores / 2, logs)
        kinds = np.unique([families[name] for name in aicc], return_inverse=True)[1]
        within = np.exp(logs - logs.max(initial=-np.inf)) / np.bincount(kinds)[kinds]
        within *= [CURVED_FAMILY if families[name] == CURVED else 1 for name in aicc]
        totals = np.bincount(kinds, within)
        shares = totals / totals.sum()
        shares = np.maximum(shares, LEAST_FAMILY * np.minimum(REFUTED * shares, 1))
        found = within * np.nan_to_num(shares / totals, nan=0, posinf=0)[kinds]
        return dict(zip(aicc, (found / found.sum()).tolist(), strict=True))


def counting(weights: Mapping[str, float], least: float = NEGLIGIBLE) -> dict[str, float]:
    """The weights that count, scaled to sum to 1."""
    kept = {name: weight for name, weight in weights.items() if weight >= least}
    return {name: weight / sum(kept.values()) for name, weight in kept.items()}


def mean_shares(weighted: Iterable[tuple[float, Shares]]) -> Shares:
    total: Counter = Counter()
    for weight, shares in weighted:
        total.update({outcome: weight * share for outcome, share in shares.items()})
    return dict(sorted(total.items(), key=lambda item: -round(item[1], 9)))


def outcome_shares(draws: Weighed) -> Shares:
    return mean_shares((weight, each.outcome_probabilities()) for weight, each in draws)


def pair_shares(draws: Weighed) -> PairShares:
    return {
        pair: mean_shares((weight, each.pair_shares[pair]) for weight, each in draws)
        for pair in (draws[0][1].pair_shares if draws else ())
    }


def pooled_intervals(draws: Weighed, level: float) -> pd.DataFrame:
    """Weighted medians and percentiles of the quantities that mean the same in every model."""
    check_level(level)
    pooled: dict[tuple[str, str], list[tuple[Array, Array]]] = {}
    for weight, each in draws:
        fit, samples = each.fit, each.samples()
        if fit.implausible or not each.enough:
            continue
        for key in samples:
            if key[1] in (CAPACITY, EQUILIBRIUM, INVASION):
                values = samples[key].to_numpy()
                if key[1] == INVASION and fit.model.kind == "map" and fit.method.noise is None:
                    # A map's generation is the response's whole step.
                    values = values / fit.experiment.step
                pooled.setdefault(key, []).append(
                    (values, np.full(len(values), weight / len(each)))
                )
    rows = {}
    for key, pieces in pooled.items():
        values, weights = map(np.concatenate, zip(*pieces, strict=True))
        known = ~np.isnan(values)
        real = (values > 0) & (values < np.inf) if key[1] == CAPACITY else known
        ends = [np.nan] * 3
        # What exists in only a sliver of the draws has no estimate worth giving.
        if weights[known].sum() >= 0.05:
            shares = [0.5, (1 - level) / 2, (1 + level) / 2]
            ends = np.quantile(values[known], shares, weights=weights[known], method="inverted_cdf")  # type: ignore[assignment]
        rows[key] = [*ends, weights[real].sum()]
    index = pd.MultiIndex.from_tuples(list(rows), names=["species", "quantity"])
    return pd.DataFrame(list(rows.values()), index, ["estimate", "low", "high", "exists"], float)


def persistence(draws: Weighed, species: Sequence[str]) -> pd.DataFrame:
    """By species: the shares of the draws in which it lasts, is lost, or is not known to."""
    shares = np.zeros((len(species), 2))
    for weight, each in draws:
        if len(each.estimates):
            shares += weight * (each.fates.persists[..., None] == [1, 0]).sum(axis=0) / len(each)
    table = pd.DataFrame(shares, pd.Index(species, name="species"), ["persists", "is lost"])
    return table.assign(**{UNDETERMINED: (1 - shares.sum(axis=1)).round(9).clip(0)})


def outcome_table(rows: Mapping[tuple, Shares], names: list[str]) -> pd.DataFrame:
    """A column for each outcome, with the likeliest over all the rows first."""
    index = pd.MultiIndex.from_tuples(list(rows), names=names)
    table = pd.DataFrame(list(rows.values()), index).fillna(0.0)
    return table[table.mean().round(9).sort_values(ascending=False, kind="stable").index]
