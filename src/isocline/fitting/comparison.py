"""Several fits to the same observations, ranked."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from isocline.errors import InputError
from isocline.fitting.part import f_test
from isocline.fitting.result import Fit
from isocline.models.definition import contains

AVERAGE = "average"


class Comparison:
    """Fits sorted best first by AICc, and `failures`: why each other model could not be fitted.

    Fits to different rows or under different error models are refused: their AICc do not compare.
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
        self.fits = tuple(sorted(fits, key=lambda fit: (round(fit.aicc, 8), len(fit.estimates))))
        self.failures = dict(failures or {})

    def __iter__(self) -> Iterator[Fit]:
        return iter(self.fits)

    def __len__(self) -> int:
        return len(self.fits)

    def __contains__(self, name: object) -> bool:
        return any(name in (fit.name, fit, *fit.model.aliases) for fit in self.fits)

    def __getitem__(self, name: str) -> Fit:
        """A fit, by any name of its model."""
        for fit in self.fits:
            if name == fit.name or (fit.lag is None and name in fit.model.aliases):
                return fit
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
        """Akaike weights: each model's share of the support. NaN if no AICc is finite."""
        aicc = np.array([fit.aicc for fit in self.fits])
        with np.errstate(invalid="ignore"):
            support = np.exp((aicc.min(initial=np.inf) - aicc) / 2)
            shares = support / support.sum()
        return dict(zip((fit.name for fit in self.fits), shares.tolist(), strict=True))

    def table(self) -> pd.DataFrame:
        """A row per fit: parameters, R² of each species, ΔAICc, weight and outcome."""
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

        `regular` is False where a shape parameter has no meaning in the simpler model, or a lag is
        tested at its bound of 0. The p-value is then only a guide.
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
        """Each fit's bootstrap share of every outcome, and their average by Akaike weight."""
        shares = {
            fit.name: fit.bootstrap(resamples, seed=seed).outcome_probabilities() for fit in self
        }
        table = pd.DataFrame(list(shares.values()), index=list(shares)).fillna(0.0)
        average = pd.Series(np.array(list(self.weights.values())) @ table.to_numpy(), table.columns)
        table = pd.concat([table, average.to_frame(AVERAGE).T])
        order = average.round(9).sort_values(ascending=False, kind="stable").index
        return table[order].rename_axis("model")


def _nested(simple: Fit, full: Fit) -> bool:
    if simple.parameterisation.lagged and not full.parameterisation.lagged:
        return False
    if simple.model == full.model:
        return full.parameterisation.lagged
    return contains(full.model, simple.model, len(full.species))


def _regular(simple: Fit, full: Fit) -> bool:
    small, big = simple.parameterisation.form, full.parameterisation.form
    drops_shaped_term = len(big.shapes) > len(small.shapes) and len(big.linear) > len(small.linear)
    return not drops_shaped_term and simple.parameterisation.lagged == full.parameterisation.lagged
