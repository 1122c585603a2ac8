"""The one rule by which an outcome may be stated."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from isocline.cautions import EFFECTS, Caution, as_cautions
from isocline.dynamics.equilibria import UNDETERMINED
from isocline.forecasting.backtest import Backtest
from isocline.inference.averaging import mean_shares
from isocline.inference.bootstrap import FAILED, Shares
from isocline.judging.record import RIVALLED, Combination
from isocline.judging.rival import ignorance
from isocline.policy import LIKELY, RIVAL, SURE

Standing = Literal["sure", "likely", "open", "withheld"]
CANNOT_TELL, UNKNOWN = "cannot tell", "unknown"
# The codes of the cautions that there is no long run to judge, and none for the whole community.
NO_OUTCOME, NO_COMMUNITY = "no-outcome", "no-community"
# Single parameters can be loose while the predictions are firm, so these wait for the details.
_OF_PARAMETERS = {
    "ridge",
    "not-identifiable",
    "no-real-value",
    "at-bound",
    "far-unstable-equilibrium",
}


@dataclass(frozen=True, eq=False)
class Verdict:
    """What happens in the long run, and how far that can be trusted.

    Attributes
    ----------
    species : tuple of str
    outcome : str or None
        The likeliest. It and its `probability` are None if the verdict is withheld.
    standing : {"sure", "likely", "open", "withheld"}
        Sure from 95%, unless a caution casts doubt; likely from 80%; otherwise open.
    outcome_probabilities : dict of str to float
        Likeliest first. A withheld verdict is wholly "undetermined".
    cautions : tuple of Caution
        The gravest first. Each is a sentence with a `code` and an `effect`.
    assumptions : tuple of str
        What the data were taken to mean.
    pairs : dict
        By two names: the verdict on those species by themselves.
    persistence : pandas.DataFrame or None
        For three or more species, as from `Comparison.persistence`.
    observed : tuple
        For a series, by combination of `species`: its `cultures`, and in how many of them each
        species ended `alive`, and was `falling`.
    backtest : object or None
        The errors of forecasting the later censuses from those up to the time `since`: of the
        `model`, of `no_change` and of the `trend`.
    """

    species: tuple[str, ...]
    outcome: str | None
    probability: float | None
    standing: Standing
    outcome_probabilities: Shares
    cautions: tuple[Caution, ...] = ()
    assumptions: tuple[str, ...] = ()
    pairs: Mapping[tuple[str, str], "Verdict"] = field(default_factory=dict, repr=False)
    persistence: pd.DataFrame | None = field(default=None, repr=False)
    observed: tuple[Combination, ...] = field(default=(), repr=False)
    backtest: Backtest | None = field(default=None, repr=False)

    @property
    def reasons(self) -> tuple[Caution, ...]:
        """The cautions that changed the standing."""
        return tuple(each for each in self.cautions if each.effect != "note")

    @property
    def notes(self) -> tuple[Caution, ...]:
        """The other cautions that belong beside the answer."""
        return tuple(
            c for c in self.cautions if c.effect == "note" and c.code not in _OF_PARAMETERS
        )

    @property
    def word(self) -> str:
        """The outcome if it is sure, "unknown" for want of an effect, or else "cannot tell"."""
        if any(each.code == NO_COMMUNITY for each in self.cautions):
            return UNKNOWN
        return self.outcome or CANNOT_TELL if self.standing == "sure" else CANNOT_TELL


def judge(
    species: Sequence[str], shares: Shares, cautions: Iterable[str], rival: Shares | None = None
) -> Verdict:
    """From the probability of each outcome, all that is known against it, and any `rival`."""
    gravest_first = sorted(as_cautions(cautions), key=lambda each: -EFFECTS.index(each.effect))
    found = list(dict.fromkeys(gravest_first))
    effects = {each.effect for each in found}
    outcomes = {name: share for name, share in shares.items() if name != FAILED and share > 0}
    if "withhold" not in effects and not outcomes:
        found.insert(0, Caution("No model could be given weight.", "no-weight", "withhold"))
    if "withhold" in effects or not outcomes:
        nothing = {} if any(each.code == NO_OUTCOME for each in found) else {UNDETERMINED: 1.0}
        return Verdict(tuple(species), None, None, "withheld", nothing, tuple(found))
    outcome = max(outcomes, key=outcomes.__getitem__)
    if _is_rivalled(found):
        shares = mean_shares([(1 - RIVAL, shares), (RIVAL, rival or ignorance(species))])
        outcome = next(name for name in shares if name != FAILED)
    standing: Standing = "open"
    if outcome != UNDETERMINED and (share := round(shares[outcome], 9)) >= LIKELY:
        standing = "sure" if share >= SURE and "doubt" not in effects else "likely"
    return Verdict(tuple(species), outcome, shares[outcome], standing, dict(shares), tuple(found))


def judge_fates(fates: pd.DataFrame, verdict: Verdict) -> pd.DataFrame:
    """Where a rival has its share of the verdict, it has that of each species' fate, as a toss."""
    return (
        (1 - RIVAL) * fates + [RIVAL / 2, RIVAL / 2, 0] if _is_rivalled(verdict.cautions) else fates
    )


def _is_rivalled(cautions: Iterable[Caution]) -> bool:
    return any(each.code in RIVALLED and each.effect == "doubt" for each in cautions)


def verdict_table(pairs: Mapping[tuple[str, str], Verdict]) -> pd.DataFrame:
    """As `Comparison.pairs` describes it."""
    rows = [(*pair, v.word, v.outcome or UNDETERMINED, v.probability) for pair, v in pairs.items()]
    table = pd.DataFrame(rows, columns=["first", "second", "verdict", "likeliest", "probability"])
    return table.astype({"probability": float}).set_index(["first", "second"])
