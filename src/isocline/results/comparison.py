"""Several fits to the same observations: their ranking, their average, and its verdict."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import permutations
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from isocline.cautions import Caution, as_cautions
from isocline.errors import InputError
from isocline.estimators.estimate import NO_DYNAMICS
from isocline.forecasting.backtest import Backtest
from isocline.inference import averaging
from isocline.inference.averaging import Weighed
from isocline.inference.bootstrap import FAILED, Bootstrap, PairShares, Shares
from isocline.inference.nesting import nested_rows
from isocline.judging.checks import ranking
from isocline.judging.record import against_no_change, against_the_record, observed
from isocline.judging.rival import by_trend, how_pooled, pooled
from isocline.judging.verdict import (
    NO_COMMUNITY,
    NO_OUTCOME,
    Verdict,
    judge,
    judge_fates,
    verdict_table,
)
from isocline.policy import ALSO_RAN, NEGLIGIBLE
from isocline.progress import track
from isocline.quiet import quietly
from isocline.results.fit import Fit
from isocline.results.pairwise_fit import PairwiseFit
from isocline.results.result import Result

AVERAGE = "average"
# With less support, this many draws add less error to the average than the leader's do.
_MINOR, _FEW_DRAWS = 0.25, 150
Ranked = TypeVar("Ranked", bound=Result)


class Ranking(Generic[Ranked]):
    """What the comparisons of all estimators have. `resamples` and `seed` are as for `bootstrap`.

    Parameters
    ----------
    fits : sequence of Fit
        Fits to different rows or under different error models are refused: their AICc do not
        compare.
    failures : mapping of str to str, optional
        Why each other model could not be fitted.
    cautions : sequence of Caution, optional
        On the choice of method.

    Attributes
    ----------
    fits : tuple of Fit
        In the order of AICc. But fits that make no sense come last, and one with hardly any
        `support` does not lead.
    """

    def __init__(
        self,
        fits: Sequence[Ranked],
        failures: Mapping[str, str] | None = None,
        cautions: Sequence[Caution] = (),
    ):
        if len({fit.name for fit in fits}) < len(fits):
            raise InputError("Two of the models have the same name. Rename one.")
        self.aicc = self._scores(fits)
        self.fits = tuple(sorted(fits, key=self._standing))
        if len(fits) > 1 and (most := max(self.support.values())) > 0:
            contenders = [fit for fit in self if self.support[fit.name] >= ALSO_RAN * most]
            leader = min(contenders, key=lambda fit: fit.is_pulled)
            self.fits = (leader, *(fit for fit in self if fit is not leader))
        self.failures, self._on_method = dict(failures or {}), tuple(cautions)
        # The comparisons of pairs that met no other species, and so are experiments of their own.
        self.apart: dict[tuple[str, str], Ranking] = {}
        self._verdicts: dict[tuple[int | None, int], Verdict] = {}

    def _scores(self, fits: Sequence[Ranked]) -> dict[str, float]:
        for other in fits[1:]:
            if not fits[0].same_data(other):
                raise InputError(
                    f"{fits[0].name} and {other.name} were fitted to different rows or under "
                    "different error models, so they cannot be ranked. Refit them alike."
                )
        return {fit.name: fit.aicc for fit in fits}

    def _standing(self, fit: Ranked) -> tuple[bool, bool, float, float]:
        aicc = self.aicc[fit.name]
        return aicc == np.inf, bool(fit.implausible), round(aicc, 8), fit.size

    def __iter__(self) -> Iterator[Ranked]:
        return iter(self.fits)

    def __len__(self) -> int:
        return len(self.fits)

    def __contains__(self, name: object) -> bool:
        return any(name in (fit.name, fit, *_other_names(fit)) for fit in self.fits)

    def __getitem__(self, name: str) -> Ranked:
        """A fit, by any name of its model."""
        exact = [fit for fit in self.fits if name == fit.name]
        others = [fit for fit in self.fits if fit.lag is None and name in _other_names(fit)]
        if found := exact or sorted(others, key=lambda fit: fit.name != fit.model.name):
            return found[0]
        known = ", ".join(fit.name for fit in self.fits)
        raise KeyError(self.failures.get(name, f"{name!r} is not among the fits: {known}."))

    def __repr__(self) -> str:
        table = self.table().to_string(float_format="{:.4g}".format) if self.fits else "No fits."
        return "\n".join([table, *(f"Not fitted: {why}" for why in self.reasons)])

    @property
    def reasons(self) -> tuple[str, ...]:
        """The distinct reasons among `failures`."""
        return tuple(dict.fromkeys(self.failures.values()))

    @property
    def best(self) -> Ranked:
        if not self.fits:
            raise InputError(" ".join(["No model could be fitted.", *self.reasons]))
        return self.fits[0]

    @property
    def weights(self) -> dict[str, float]:
        """Akaike weights, exp(-ΔAICc/2) over its sum: each model's share of the support.

        A fit that makes no sense has none. They are NaN if no AICc is finite.
        """
        sound = [
            f for f in self if not f.implausible and np.isfinite(self.aicc[f.name])
        ] or self.fits
        return averaging.akaike_weights(
            {f.name: self.aicc[f.name] if f in sound else np.inf for f in self}
        )

    @cached_property
    def support(self) -> dict[str, float]:
        """Each model's share in the verdict: its probability under weak priors.

        Each family of models has one prior weight, so that many similar curves cannot outvote one
        simple one. They are NaN if no AICc is finite.
        """
        if len(self.fits) < 2:
            return self.weights
        return averaging.supports(
            self.aicc,
            {fit.name: fit.log_evidence for fit in self},
            {fit.name: fit.family for fit in self},
        )

    @cached_property
    @quietly()
    def backtest(self) -> Backtest | None:
        """For a series that is long enough: its later censuses, forecast from the earlier."""
        alike = {fit.name: self.support[fit.name] for fit in self if type(fit) is type(self.best)}
        shares = averaging.counting(alike, _MINOR / 4)
        fits = [(share, self[name]) for name, share in shares.items()]
        return self.best.backtest(fits) if fits else None

    def table(self) -> pd.DataFrame:
        """A row per fit: its parameters, any R² of each species, ΔAICc, weights and outcome."""
        weights = self.weights
        rows = {
            fit.name: {
                "parameters": fit.size,
                **{f"R² {name}": value for name, value in fit.r2.items()},
                "ΔAICc": self.aicc[fit.name] - self.aicc[self.best.name],
                "weight": weights[fit.name],
                "support": self.support[fit.name],
                **({"outcome": fit.outcome} if fit.outcome else {}),
            }
            for fit in self.fits
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")

    def draws(self, fit: Ranked, resamples: int | None = None, seed: int = 0) -> Bootstrap:
        """A fit's posterior. By default, one with little support gets fewer draws."""
        if resamples is None and self.support[fit.name] < _MINOR and not np.isnan(fit.log_evidence):
            resamples = _FEW_DRAWS
        return fit.posterior(resamples, seed=seed)

    def resamples_for(self, fit: Ranked, resamples: int | None) -> int | None:
        """For its own bootstrap. By default, one that has no part in the verdict gets fewer."""
        idle = fit is not self.best and self.support[fit.name] < NEGLIGIBLE
        return _FEW_DRAWS if resamples is None and idle else resamples

    def weighed(self, resamples: int | None = None, seed: int = 0) -> Weighed:
        """The draws of the fits that count, with weights that sum to 1."""
        return [
            (weight, self.draws(self[name], resamples, seed))
            for name, weight in averaging.counting(self.support).items()
        ]

    def intervals(
        self, resamples: int | None = None, *, seed: int = 0, level: float = 0.95
    ) -> pd.DataFrame:
        """Carrying capacities, the equilibrium and invasion rates, averaged over the models.

        The models' draws are pooled by `support`, so these intervals allow for doubt about the
        model, as those of the best one do not.

        Returns
        -------
        pandas.DataFrame
            As from `Bootstrap.intervals`, with the median as `estimate`. Invasion rates are per
            unit of time. It is empty if the data allow no dynamics.
        """
        return averaging.pooled_intervals(self.weighed(resamples, seed), level)

    def verdict(self, resamples: int | None = None, *, seed: int = 0) -> Verdict:
        """The long-run outcome, averaged over the models, and how far it can be trusted."""
        if (resamples, seed) not in self._verdicts:
            self._verdicts[resamples, seed] = self._judged(resamples, seed)
        return self._verdicts[resamples, seed]

    @quietly()
    def _judged(self, resamples: int | None, seed: int) -> Verdict:
        if not self.fits:
            text = " ".join(["No model could be fitted.", *self.reasons])
            return judge((), {}, [Caution(text, NO_OUTCOME, "withhold")])
        best, cautions = self.best, list(self.cautions(resamples, seed=seed))
        draws = [] if resamples == 0 or best.why_no_outcome else self.weighed(resamples, seed)
        data, pairs, shares = best.experiment, {}, averaging.pair_shares(draws)

        def judged(species: tuple[str, ...], shares: Shares, known: list[Caution]) -> Verdict:
            trend = None if best.lag else by_trend(data, species)
            if trend and len(self) > 1 and next(iter(shares), FAILED) in trend:
                models, shares = shares, pooled(shares, trend)
                known = [
                    how_pooled(species, models, trend, max(trend, key=shares.__getitem__)),
                    *known,
                ]
            likeliest = next((name for name in shares if name != FAILED), "")
            known = [*against_the_record(data, species, likeliest), *known]
            return judge(species, shares, known, trend)

        for places in best.pair_places if resamples != 0 else ():
            pair = (best.species[places[0]], best.species[places[1]])
            own = [each for each in cautions if each.concerns(pair) and each.code != NO_COMMUNITY]
            if not best.knows(places):
                own.append(Caution("An effect between them is unknown.", NO_COMMUNITY, "withhold"))
            apart = self.apart.get(pair)
            pairs[pair] = (
                apart.verdict(resamples, seed=seed)
                if apart
                else judged(pair, shares.get(pair, {}), own)
            )
        whole = replace(
            judged(best.species, averaging.outcome_shares(draws), cautions),
            assumptions=data.assumptions, pairs=pairs, observed=observed(data),
            backtest=self.backtest if draws else None,
        )  # fmt: skip
        if len(pairs) < 2:
            return whole
        return replace(whole, persistence=self._fates(whole, resamples, seed))

    def _fates(self, verdict: Verdict, resamples: int | None, seed: int) -> pd.DataFrame:
        draws = self.weighed(resamples, seed) if verdict.outcome else []
        fates = averaging.persistence(draws, self.best.species)
        return judge_fates(fates, verdict) if draws else fates

    def cautions(self, resamples: int | None = None, *, seed: int = 0) -> tuple[Caution, ...]:
        """All that bears on the verdict: of the ranking, of the leading fit, and of the reading."""
        best, limits = self.best, []
        if best.why_no_outcome:
            limits = [Caution(NO_DYNAMICS.format(best.why_no_outcome), NO_OUTCOME, "withhold")]
        elif resamples == 0:
            limits = [
                Caution("With --resamples 0 there are no probabilities.", NO_OUTCOME, "withhold")
            ]
        elif why := best.why_no_community:
            text = f"No outcome is given for all the species together, because {why}."
            limits = [Caution(text, NO_COMMUNITY, "withhold")]
        if not any(each.code == NO_OUTCOME for each in limits):
            limits += [
                *against_no_change(self.backtest, best.experiment.units.time),
                *best.reliance(),
            ]
        found = (*limits, *self.notes(resamples, seed=seed), *best.warnings, *best.experiment.notes)
        return as_cautions(found)

    def notes(self, resamples: int | None = None, *, seed: int = 0) -> tuple[Caution, ...]:
        """What must be said beside the ranking. With 0 resamples, outcomes are not compared."""
        return self._on_method

    def pairs(self, resamples: int | None = None, *, seed: int = 0) -> pd.DataFrame:
        """What becomes of each pair if the two are left alone together, averaged over the models.

        Returns
        -------
        pandas.DataFrame
            By `first` and `second` species: the `likeliest` outcome, its `probability`, and the
            `verdict`. That is the outcome if it is sure, "unknown" if an effect between the two
            is, and otherwise "cannot tell".
        """
        return verdict_table(self.verdict(resamples, seed=seed).pairs)

    def pair_shares(self, resamples: int | None, seed: int) -> PairShares:
        """For each pair, the probability of each outcome."""
        pairs = self.verdict(resamples, seed=seed).pairs
        return {pair: dict(each.outcome_probabilities) for pair, each in pairs.items()}

    def persistence(self, resamples: int | None = None, *, seed: int = 0) -> pd.DataFrame:
        """Each species' fate when all start together, averaged over the models.

        In every draw the community is followed from an even start. A species that is lost may
        invade again, so the end is one that resists all the others.

        Returns
        -------
        pandas.DataFrame
            By species, the probability that it `persists`, that it `is lost`, and `undetermined`:
            the draw grows without limit, failed, or lacks an effect.
        """
        return self._fates(self.verdict(resamples, seed=seed), resamples, seed)


class Comparison(Ranking[Fit]):
    """Fits to the same observations, ranked. Get one from `compare`, or from a list of fits.

    Attributes
    ----------
    fits : tuple of Fit
        In the order of AICc. But fits that make no sense come last, and one with hardly any
        `support` does not lead.
    failures : dict of str to str
        Why each other model could not be fitted.
    """

    @property
    def _of_formulas(self) -> list[Fit]:
        """A model of a resource may stand among them, with no step and none nested in it."""
        return [fit for fit in self.fits if isinstance(fit, Fit)]

    def nested_tests(self) -> pd.DataFrame:
        """An F-test of every fit against each simpler one that is a special case of it.

        Returns
        -------
        pandas.DataFrame
            `simpler`, `fuller`, `species`, `F`, `df`, `residual df`, `p` and `regular`. That is
            False where a shape parameter has no meaning in the simpler model, or a lag is tested
            at its bound of 0. The p-value is then only a guide.
        """
        rows = [row for pair in permutations(self._of_formulas, 2) for row in nested_rows(*pair)]
        columns = ["simpler", "fuller", "species", "F", "df", "residual df", "p", "regular"]
        return pd.DataFrame(rows, columns=columns)

    def outcome_probabilities(self, resamples: int | None = None, *, seed: int = 0) -> pd.DataFrame:
        """The probability of each outcome, under each model and over them all.

        Returns
        -------
        pandas.DataFrame
            A column per outcome, likeliest first. A row per fit holds the shares of its draws, and
            the row "average" is that of the `verdict`.
        """
        shares = {
            fit.name: self.draws(fit, resamples, seed).outcome_probabilities()
            for fit in track(self.fits, "Resampling models")
        }
        shares[AVERAGE] = self.verdict(resamples, seed=seed).outcome_probabilities
        table = pd.DataFrame(list(shares.values()), index=list(shares)).fillna(0.0)
        order = table.loc[AVERAGE].round(9).sort_values(ascending=False, kind="stable").index
        return table[order].rename_axis("model")

    def notes(self, resamples: int | None = None, *, seed: int = 0) -> tuple[Caution, ...]:
        """On the method, and on what depends on `step`.

        With 0 resamples, outcomes are not compared.
        """

        def shares_of(fits: list) -> Shares:
            weights = averaging.counting(Comparison(fits).support) if resamples != 0 else {}
            return averaging.outcome_shares(
                [
                    (weight, self.draws(self[name], resamples, seed))
                    for name, weight in weights.items()
                ]
            )

        sound = [fit for fit in self._of_formulas if not fit.implausible]
        return (
            *ranking.dependence_on_step(sound, shares_of),
            *self._on_method,
        )


class PairwiseComparison(Ranking[PairwiseFit]):
    """Fits by pairs to the same outcomes, ranked. Get one from `isocline.compare`.

    It has what a `Comparison` has, but for nested tests. Its AICc are over the species for which
    every model has one, and its weights are equal if there is none.
    """

    def _scores(self, fits: Sequence[PairwiseFit]) -> dict[str, float]:
        ranked = [
            own
            for own in (fits[0].regressions if fits else ())
            if all(own in f.regressions and np.isfinite(f.regressions[own].aicc) for f in fits)
        ]
        return {fit.name: sum(fit.regressions[own].aicc for own in ranked) for fit in fits}

    def outcome_probabilities(self, resamples: int | None = None, *, seed: int = 0) -> PairShares:
        """By pair of names: the probability of each outcome over the models, likeliest first."""
        return self.pair_shares(resamples, seed)


def _other_names(fit: Result) -> tuple[str, ...]:
    return (fit.model.name, *fit.model.aliases)
