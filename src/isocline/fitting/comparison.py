"""Several fits to the same observations, ranked."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations

import pandas as pd

from isocline.errors import InputError
from isocline.fitting import averaging
from isocline.fitting.community_pairs import pair_shares, persistence
from isocline.fitting.pairs import PairShares, mean_shares, verdict_table
from isocline.fitting.result import Fit
from isocline.fitting.solution import f_test
from isocline.models.definition import contains
from isocline.progress import track

AVERAGE = "average"


class Comparison:
    """Fits to the same observations, ranked. Get one from `compare`.

    Parameters
    ----------
    fits : sequence of Fit
        Fits to different rows or under different error models are refused: their AICc do not
        compare.
    failures : mapping of str to str, optional
        Why each other model could not be fitted.

    Attributes
    ----------
    fits : tuple of Fit
        Best first by AICc, except that fits that make no sense come last.
    """

    def __init__(self, fits: Sequence[Fit], failures: Mapping[str, str] | None = None):
        for other in fits[1:]:
            if not fits[0].same_data(other):
                raise InputError(
                    f"{fits[0].name} and {other.name} were fitted to different rows or under "
                    "different error models, so they cannot be ranked. Refit them alike."
                )
        if len({fit.name for fit in fits}) < len(fits):
            raise InputError("Two of the models have the same name. Rename one.")
        self.fits = tuple(sorted(fits, key=_standing))
        self.failures = dict(failures or {})

    def __iter__(self) -> Iterator[Fit]:
        return iter(self.fits)

    def __len__(self) -> int:
        return len(self.fits)

    def __contains__(self, name: object) -> bool:
        return any(name in (fit.name, fit, *_other_names(fit)) for fit in self.fits)

    def __getitem__(self, name: str) -> Fit:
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
    def best(self) -> Fit:
        if not self.fits:
            raise InputError(" ".join(["No model could be fitted.", *self.reasons]))
        return self.fits[0]

    @property
    def weights(self) -> dict[str, float]:
        """Akaike weights, exp(-ΔAICc/2) over its sum: each model's share of the support.

        A fit that makes no sense has none. They are NaN if no AICc is finite.
        """
        return averaging.akaike_weights(self.fits)

    def table(self) -> pd.DataFrame:
        """The ranking.

        Returns
        -------
        pandas.DataFrame
            A row per fit: parameters, R² of each species, ΔAICc, weight and outcome.
        """
        weights = self.weights
        rows = {
            fit.name: {
                "parameters": len(fit.estimates),
                **{f"R² {name}": value for name, value in fit.r2.items()},
                "ΔAICc": fit.aicc - self.best.aicc,
                "weight": weights[fit.name],
                **({"outcome": fit.outcome} if fit.outcome else {}),
            }
            for fit in self.fits
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")

    def nested_tests(self) -> pd.DataFrame:
        """An F-test of every fit against each simpler one that is a special case of it.

        Returns
        -------
        pandas.DataFrame
            `simpler`, `fuller`, `species`, `F`, `df`, `residual df`, `p` and `regular`. That is
            False where a shape parameter has no meaning in the simpler model, or a lag is tested
            at its bound of 0. The p-value is then only a guide.
        """
        rows = [
            {
                "simpler": simple.name,
                "fuller": full.name,
                "species": ", ".join(big.species),
                **f_test(small, big),
                "regular": _regular(simple, full),
            }
            for simple, full in permutations(self.fits, 2)
            if _nested(simple, full)
            for small, big in zip(simple.parts, full.parts, strict=True)
        ]
        columns = ["simpler", "fuller", "species", "F", "df", "residual df", "p", "regular"]
        return pd.DataFrame(rows, columns=columns)

    def outcome_probabilities(self, resamples: int | None = None, *, seed: int = 0) -> pd.DataFrame:
        """The probability of each outcome, under each model and over them all.

        Parameters
        ----------
        resamples, seed : int, optional
            As for `Fit.bootstrap`.

        Returns
        -------
        pandas.DataFrame
            A column per outcome, likeliest first. A row per fit holds the shares of its draws, and
            the row "average" their mean by Akaike weight.
        """
        shares = {
            fit.name: fit.bootstrap(resamples, seed=seed).outcome_probabilities()
            for fit in track(self.fits, "Resampling models")
        }
        table = pd.DataFrame(list(shares.values()), index=list(shares)).fillna(0.0)
        overall = averaging.outcome_shares(averaging.weighed(self.fits, resamples, seed))
        average = pd.Series(overall, dtype=float).reindex(
            table.columns, fill_value=0.0 if overall else None
        )
        table = pd.concat([table, average.to_frame(AVERAGE).T])
        order = average.round(9).sort_values(ascending=False, kind="stable").index
        return table[order].rename_axis("model")

    def intervals(
        self, resamples: int | None = None, *, seed: int = 0, level: float = 0.95
    ) -> pd.DataFrame:
        """Carrying capacities, the equilibrium and invasion rates, averaged over the models.

        The models' draws are pooled by Akaike weight, so these intervals allow for doubt about the
        model, as those of the best one do not.

        Parameters
        ----------
        resamples, seed : int, optional
            As for `Fit.bootstrap`.
        level : float, default 0.95

        Returns
        -------
        pandas.DataFrame
            As from `Bootstrap.intervals`, with the median as `estimate`. Invasion rates are per
            unit of time. It is empty if the data allow no dynamics.
        """
        return averaging.pooled_intervals(averaging.weighed(self.fits, resamples, seed), level)

    def pairs(self, resamples: int | None = None, *, seed: int = 0) -> pd.DataFrame:
        """What becomes of each pair if the two are left alone together, averaged over the models.

        Parameters
        ----------
        resamples, seed : int, optional
            As for `Fit.bootstrap`.

        Returns
        -------
        pandas.DataFrame
            By `first` and `second` species: the `likeliest` outcome, its `probability`, and the
            `verdict`. That is the outcome if its probability is 95% or more, "unknown" if the two
            never met, and otherwise "cannot tell".
        """
        known = self.best.parameterisation.known
        return verdict_table(self.pair_shares(resamples, seed), self.best.species, known)

    def pair_shares(self, resamples: int | None, seed: int) -> PairShares:
        """For each pair, the probability of each outcome."""
        draws = averaging.weighed(self.fits, resamples, seed) if self.best.outcome else []
        return mean_shares((weight, pair_shares(each)) for weight, each in draws)

    def persistence(self, resamples: int | None = None, *, seed: int = 0) -> pd.DataFrame:
        """Each species' fate when all start together, averaged over the models.

        In every draw the community is followed from an even start. A species that is lost may
        invade again, so the end is one that resists all the others.

        Parameters
        ----------
        resamples, seed : int, optional
            As for `Fit.bootstrap`.

        Returns
        -------
        pandas.DataFrame
            By species, the probability that it `persists`, that it `is lost`, and `undetermined`:
            the draw grows without limit, failed, or lacks an effect.
        """
        draws = averaging.weighed(self.fits, resamples, seed)
        return persistence(draws or [(0.0, self.best.bootstrap(resamples, seed=seed))])

    def notes(self, resamples: int | None = None, *, seed: int = 0) -> tuple[str, ...]:
        """What must be said beside the ranking and the average.

        Parameters
        ----------
        resamples, seed : int, optional
            As for `Fit.bootstrap`. With 0 resamples, outcomes are not compared.

        Returns
        -------
        tuple of str
            On fits that were set aside as senseless or as too rich, and conclusions that depend on
            `step`.
        """
        sound = [fit for fit in self.fits if not fit.implausible]
        return (
            *averaging.set_aside(self.fits),
            *self._outfitted(),
            *averaging.dependence_on_step(sound, resamples, seed),
        )

    def _outfitted(self) -> Iterator[str]:
        """With few counts AICc can refuse a term that the leading model plainly lacks."""
        better = [
            fit.name
            for fit in self.fits[1:]
            if self.weights[fit.name] < 0.05 and not fit.implausible and _nested(self.best, fit)
            if any(
                f_test(*each)["p"] < 0.005 for each in zip(self.best.parts, fit.parts, strict=True)
            )
        ]
        if better:
            yield (
                f"The {better[0]} model fits clearly better than the leading one (p < 0.005), but "
                "the data are too few for AICc to give it weight. So the leading model's shape is "
                "probably wrong, and its intervals too narrow."
            )


def _standing(fit: Fit) -> tuple[bool, bool, float, int]:
    return fit.aicc == float("inf"), bool(fit.implausible), round(fit.aicc, 8), len(fit.estimates)


def _other_names(fit: Fit) -> tuple[str, ...]:
    return (fit.model.name, *fit.model.aliases)


def _nested(simple: Fit, full: Fit) -> bool:
    if simple.step != full.step:
        return False
    if simple.parameterisation.lagged and not full.parameterisation.lagged:
        return False
    if simple.model == full.model:
        return full.parameterisation.lagged
    return contains(full.model, simple.model, len(full.species))


def _regular(simple: Fit, full: Fit) -> bool:
    small, big = simple.parameterisation.form, full.parameterisation.form
    drops_shaped_term = len(big.shapes) > len(small.shapes) and len(big.linear) > len(small.linear)
    return not drops_shaped_term and simple.parameterisation.lagged == full.parameterisation.lagged
