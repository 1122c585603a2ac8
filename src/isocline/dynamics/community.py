"""A model with values for its parameters, and what follows from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from isocline.data.experiment import Array
from isocline.dynamics import delays, simulation
from isocline.dynamics.equations import (
    Equations,
    formula_equations,
    lagged,
    model_equations,
    model_values,
)
from isocline.dynamics.equilibria import NEUTRAL, Equilibria, find_equilibria, outcomes
from isocline.dynamics.simulation import Trajectory
from isocline.errors import InputError
from isocline.models import Model, model
from isocline.models.definition import form_of, parameter_names

Densities = Mapping[str, float] | Sequence[float] | Array


@dataclass(frozen=True)
class Equilibrium:
    """Densities that do not change. `eigenvalues` and `stable` ignore any lags.

    A flow is stable if every eigenvalue has a negative real part; a map, a modulus below 1.
    """

    densities: dict[str, float]
    eigenvalues: tuple[complex, ...]
    stable: bool


@dataclass(frozen=True, eq=False, repr=False)
class Community:
    """Species and their growth. Get one from a fit, from `of` or from `from_formulas`.

    Equilibria are searched for between 1e-9 and 1e4 times each species' `scale`.
    `equations`, `values`, `names` and `all_equilibria` are the library's own working form.
    """

    species: tuple[str, ...]
    equations: Equations
    values: Array
    scale: Array
    names: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        model_or_name: Model | str,
        parameters: Mapping[str, Mapping[str, float]],
        *,
        removal: float = 0.0,
    ) -> "Community":
        """A model with given parameters for each species, less a per-capita `removal` rate.

        >>> pair = Community.of("lotka-volterra", {
        ...     "a": {"r": 1, "K": 100, "alpha": 0.5}, "b": {"r": 1, "K": 100, "alpha": 0.5}})
        >>> pair.outcome(), round(pair.equilibria()[0].densities["a"], 2)
        ('coexistence', 66.67)
        """
        chosen, species = model(model_or_name), tuple(parameters)
        form = form_of(chosen, len(species))
        named = []
        for own, given in parameters.items():
            names = parameter_names(form, [other for other in species if other != own])
            if set(given) != set(names):
                raise InputError(
                    f"{chosen.name} needs {', '.join(names)} for {own}; got {', '.join(given)}."
                )
            named.append([given[name] for name in names])
        equations = model_equations(chosen, len(species))

        def values_at(scale: Array) -> Array:
            working = [form.to_working(*each) for each in zip(named, scale, strict=True)]
            return model_values(working, scale, removal)

        if not np.isfinite(values_at(np.ones(len(species)))).all():
            raise InputError(f"{chosen.name} is undefined at these parameter values.")
        sizes = [abs(given.get("K", 0)) or np.nan for given in parameters.values()]
        scale = _guess_scale(equations, values_at(np.ones(len(species))), np.array(sizes))
        return cls(species, equations, values_at(scale), scale)

    @classmethod
    def from_formulas(
        cls,
        growth: Mapping[str, str],
        parameters: Mapping[str, float],
        *,
        kind: str = "flow",
        scale: float | Sequence[float] | None = None,
    ) -> "Community":
        """A per-capita formula for each species, in their names, time `t` and `lag(name, tau)`.

        >>> hunt = Community.from_formulas(
        ...     {"prey": "1 - prey/K - a*predator", "predator": "a*lag(prey, tau) - 0.5"},
        ...     {"K": 10, "a": 0.1, "tau": 1})
        >>> round(hunt.equilibria()[0].densities["predator"], 6)
        5.0
        """
        if kind not in ("flow", "map"):
            raise InputError(f'The kind is {kind!r}. Use "flow" or "map".')
        equations = formula_equations(growth, list(parameters), kind)
        values = np.array(list(parameters.values()), dtype=float)
        if scale is None:
            sizes = _guess_scale(equations, values, np.full(len(growth), np.nan))
        else:
            sizes = np.broadcast_to(np.asarray(scale, dtype=float), len(growth))
        return cls(tuple(growth), equations, values, sizes, tuple(parameters))

    def __repr__(self) -> str:
        return f"<community of {', '.join(self.species)}>"

    @property
    def kind(self) -> str:
        return self.equations.kind

    def with_values(self, **values: float) -> "Community":
        """A community made by `from_formulas`, with some parameters changed."""
        changed = self.values.copy()
        for name, value in values.items():
            if name not in self.names:
                raise InputError(f"{name!r} is not among the parameters {self.names}.")
            changed[self.names.index(name)] = value
        return replace(self, values=changed)

    def with_lags(self, lags: float | Densities) -> "Community":
        """Each species' per-capita growth responds to the densities of its own lag ago."""
        common = not isinstance(lags, Mapping) and np.ndim(lags) == 0
        each = self._ordered(np.full(len(self.species), lags) if common else lags)  # type: ignore[arg-type]
        values = np.append(self.values, each)
        return replace(self, equations=lagged(self.equations), values=values)

    def growth(self, densities: Mapping[str, float] | ArrayLike) -> Array:
        """Per-capita growth rates (for a map, log multipliers), with species on the last axis."""
        points = self._ordered(densities) if isinstance(densities, Mapping) else densities
        return self.equations.growth(np.maximum(points, self.equations.absent), self.values)

    @cached_property
    def all_equilibria(self) -> Equilibria:
        return find_equilibria(self.equations, self.values[None], self.scale, resolution=400)

    def equilibria(self, *, boundary: bool = False) -> list[Equilibrium]:
        """Every equilibrium with all species present; with `boundary`, the others too."""
        equilibria, found = self.all_equilibria, []
        stable = equilibria.stable()
        for row in np.lexsort((*equilibria.densities.T[::-1], equilibria.present.sum(axis=1))):
            if boundary or equilibria.present[row].all():
                size = abs if self.kind == "map" else np.real
                eigenvalues = sorted(equilibria.eigenvalues[row].tolist(), key=size, reverse=True)
                densities = self._by_species(equilibria.densities[row])
                found.append(Equilibrium(densities, tuple(eigenvalues), bool(stable[row])))
        return found

    def carrying_capacities(self) -> dict[str, float]:
        """The density at which each species stops growing alone; NaN if it never does."""
        return self._by_species(self.all_equilibria.carrying_capacities()[0])

    def invasion_rates(self) -> dict[str, float]:
        """For a pair, each species' growth when rare with the other at its carrying capacity."""
        if len(self.species) != 2:
            raise InputError("Invasion rates are defined here for a pair of species.")
        residents = np.diag(self.all_equilibria.carrying_capacities()[0])[::-1]
        return self._by_species(np.diag(self.growth(residents)))

    def outcome(self, *, tolerance: float = NEUTRAL) -> str:
        """The long-run result in words, ignoring lags.

        It is "neutral" if no invasion rate exceeds `tolerance` times the resident's rate of return.
        """
        return outcomes(self.all_equilibria, self.species, tolerance)[0]

    def simulate(
        self, start: Densities, times: ArrayLike, *, history: Trajectory | None = None
    ) -> Trajectory:
        """Densities from `start`, for a duration or at given times.

        Before the start, lags read `history`, or else the starting densities.

        >>> logistic = Community.of("lotka-volterra", {"x": {"r": 1.7, "K": 1}})
        >>> round(logistic.with_lags(1).simulate([0.1], 10).final["x"], 4)
        1.1492
        """
        at = simulation.checked_times(times, self.kind)
        densities, stopped = simulation.simulate(
            self.equations, self.values[None], self._ordered(start)[None], at, history
        )
        return Trajectory(self.species, at, densities[0], stopped[0])

    def dominant_root(self, at: Equilibrium | Densities) -> complex:
        """The rightmost root of a flow's characteristic equation at an equilibrium, lags included.

        Disturbances die away if its real part is negative; the imaginary part is their frequency.
        """
        if self.kind != "flow":
            raise InputError("A map has no lags. Read its equilibrium's eigenvalues instead.")
        point = self._ordered(at.densities if isinstance(at, Equilibrium) else at)
        return delays.rightmost_root(self.equations, self.values, point)

    def critical_lag(self, at: Equilibrium | Densities) -> float:
        """The lag, common to all species, at which a stable equilibrium starts to cycle."""
        if self.kind != "flow" or self.equations.delays:
            raise InputError(
                "A critical lag needs a model in continuous time that has no lags yet."
            )
        point = self._ordered(at.densities if isinstance(at, Equilibrium) else at)
        return float(delays.critical_lags(self.equations, self.values[None], point[None])[0])

    def _ordered(self, given: Densities) -> Array:
        if isinstance(given, Mapping):
            given = [given[name] for name in self.species] if set(given) == {*self.species} else []
        values = np.array(given, dtype=float)
        if values.shape != (len(self.species),) or not ((values >= 0) & (values < np.inf)).all():
            raise InputError(f"Give one number, 0 or more, for each of {', '.join(self.species)}.")
        return values

    def _by_species(self, values: Array) -> dict[str, float]:
        return dict(zip(self.species, values.tolist(), strict=True))


def _guess_scale(equations: Equations, values: Array, known: Array) -> Array:
    """Where no size is known, the first density at which some rate changes sign along its axis."""
    axis, scale = np.geomspace(1e-6, 1e12, 145), known.copy()
    for species in np.flatnonzero(np.isnan(known)):
        points = np.full((len(axis), equations.size), max(1e-12, equations.absent))
        points[:, species] = axis
        try:
            signs = np.sign(equations.growth(points, values))
        except InputError:  # Rates that change with time have no equilibria to search for.
            return np.ones(equations.size)
        changes = np.flatnonzero((signs[1:] * signs[:-1] <= 0).any(axis=1))
        scale[species] = axis[changes[0] + 1] if len(changes) else 1.0
    return scale
