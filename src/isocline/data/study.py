"""A study: an experiment, how to analyse it, and what else is known about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from isocline.data.experiment import Experiment, Neighbourhoods, Response


@dataclass(frozen=True)
class Observed:
    """By species: the density at which it was seen to settle alone, and in the mixture."""

    carrying_capacity: Mapping[str, float] = field(default_factory=dict)
    equilibrium: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Formula:
    """A user's model, as written. `kind` is "flow" or "map"."""

    name: str
    text: str
    kind: str = "flow"


@dataclass(frozen=True)
class Analysis:
    """Choices of method. None and empty mean the default for the data."""

    models: tuple[str, ...] = ()
    formulas: tuple[Formula, ...] = ()
    weights: str | None = None
    error: str | None = None
    lag: bool = False
    resamples: int | None = None
    seed: int = 0
    noise: str | None = None
    step: str | None = None
    interactions: str | None = None
    shrink: str | None = None
    lag_phase: bool | None = None


@dataclass(frozen=True, eq=False)
class Study:
    """Everything that a report is made from.

    `groups` has an experiment for each value of the column `by`. They are never pooled:
    `experiment` is then the chosen group, or else the first. `analysis` holds the choices of
    method, and `observed` the independent measurements. `options` are those given, in standard
    form. `sha256` traces a result to its file, and `layout` is such as "series, long".
    """

    experiment: Experiment
    title: str = ""
    analysis: Analysis = field(default_factory=Analysis)
    observed: Observed = field(default_factory=Observed)
    by: str | None = None
    groups: Mapping[str, Experiment] = field(default_factory=dict)
    options: Mapping[str, object] = field(default_factory=dict)
    sha256: str = ""
    layout: str = ""

    @property
    def one_group(self) -> "Study":
        """The study of `experiment` alone: with groups, the chosen one or else the first."""
        if not compares_groups(self):
            return self
        return replace(self, options={**self.options, "group": next(iter(self.groups))})

    @property
    def method(self) -> dict[str, Any]:
        """The keywords that make `fit` and `compare` follow this study's choices."""
        analysis, names = self.analysis, ("weights", "error", "lag", "seed", "noise", "step")
        method = {name: getattr(analysis, name) for name in names}
        chosen = {name: getattr(analysis, name) for name in ("interactions", "shrink", "lag_phase")}
        method |= {name: value for name, value in chosen.items() if value is not None}
        if not analysis.models and isinstance(self.experiment, Response):
            method["weights"], method["step"] = comparison_defaults(
                self.experiment, analysis.weights, analysis.error, analysis.step
            )
        return method

    @property
    def resampling(self) -> dict[str, Any]:
        """The keywords that make a bootstrap follow this study's choices."""
        return {"resamples": self.analysis.resamples or None, "seed": self.analysis.seed}


def compares_groups(study: Study) -> bool:
    """Whether the rows are divided into groups, and no one of them was chosen."""
    return study.by is not None and "group" not in study.options


def comparison_defaults(
    data: Response, weights: str | None, error: str | None, step: str | None
) -> tuple[str | None, str | None]:
    """The weights and the step when no model is named. A named model keeps the 1973 choices."""
    if isinstance(data, Neighbourhoods):
        return weights, step
    if weights is None and error is None and data.se is None:
        weights = "fitted"
    return weights, step or "both"
