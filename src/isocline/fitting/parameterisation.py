"""The order of a fit's estimates: each species' working parameters in turn, then any lags."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Indices, Mask
from isocline.dynamics.equations import model_values
from isocline.errors import InputError
from isocline.fitting.plain_data import PlainData
from isocline.models.definition import Model, form_of, parameter_names
from isocline.models.form import Form, own_first

LAG_PHASE = "lag phase"


@dataclass(frozen=True, eq=False)
class Parameterisation(PlainData):
    """`references` holds a typical density of each species. A lag is listed under every species.

    If `paused`, each species has a lag phase instead. The pairs of species `unmet` never shared a
    culture, and their effects have no value unless that is `borrowed` by shrinkage.
    """

    model: Model
    species: tuple[str, ...]
    references: Array
    removal: float = 0.0
    lagged: bool = False
    # Competitors whose own growth is not fitted.
    bystanders: tuple[str, ...] = ()
    paused: bool = False
    unmet: tuple[tuple[int, int], ...] = ()
    borrowed: bool = False

    @property
    def known(self) -> Mask:
        """(species, species): whether the data measure the effect of the second on the first."""
        result = np.ones((len(self.species), len(self.species)), dtype=bool)
        for first, second in self.unmet:
            result[first, second] = result[second, first] = False
        return result

    @property
    def has_gaps(self) -> bool:
        """Whether some effect has no value, so that the whole community cannot be followed."""
        return bool(self.unmet) and not self.borrowed

    @cached_property
    def effects(self) -> Indices:
        """(species, species): the place of the second's effect on the first; -1 for its own."""
        form, count = self.form, len(self.species)
        places = [
            next(k for k in range(len(form.working)) if form.is_weight(k, [rival]))
            for rival in form.densities[1:count]
        ]
        result = np.full((count, count), -1)
        for own in range(count):
            result[own, own_first(own, count)[1:]] = own * len(form.working) + np.array(places)
        return result

    @cached_property
    def unknown(self) -> Mask:
        """By species: the named parameters that are effects with no value."""
        result = np.zeros((len(self.species), len(self.index) // len(self.species)), dtype=bool)
        for own, other in np.argwhere(~self.known) if self.has_gaps else ():
            without = self.form.expression.subs(self.form.densities[other + (other < own)], 0)
            result[own, : len(self.form.named)] |= [not without.has(x) for x in self.form.named]
        return result

    @cached_property
    def form(self) -> Form:
        return form_of(self.model, len(self.species + self.bystanders))

    @cached_property
    def size(self) -> int:
        """The number of working parameters, over all species."""
        return len(self.species) * len(self.form.working)

    @cached_property
    def index(self) -> pd.MultiIndex:
        rows = [
            (own, name)
            for own in self.species
            for name in parameter_names(
                self.form, [s for s in self.species + self.bystanders if s != own]
            )
            + ("tau",) * self.lagged
            + (LAG_PHASE,) * self.paused
        ]
        return pd.MultiIndex.from_tuples(rows, names=["species", "parameter"])

    def position(self, species: str, parameter: str) -> int:
        rows = self.index.tolist()
        if (species, parameter) not in rows:
            names = ", ".join(dict.fromkeys(name for _, name in rows))
            raise InputError(
                f"There is no parameter {parameter!r} of {species!r}. The species are "
                f"{', '.join(self.species)}, and the parameters {names}."
            )
        return rows.index((species, parameter))

    def working(self, estimates: np.ndarray) -> np.ndarray:
        """The estimates in the shape (..., species, working parameter)."""
        count, width = len(self.species), len(self.form.working)
        return estimates[..., : count * width].reshape(*estimates.shape[:-1], count, width)

    def values(self, estimates: Array) -> Array:
        """The parameters of the model's equations."""
        return model_values(self.working(estimates), self.references, self.removal)

    def named(self, estimates: Array) -> Array:
        """The named parameters, in the order of `index`."""
        each = [
            self.named_of(own, estimates[..., self.places_of(own)])
            for own in range(len(self.species))
        ]
        return np.concatenate(each, axis=-1)

    def places_of(self, own: int) -> list[int]:
        """Where one species' working parameters, and its lag or lag phase, stand."""
        width = len(self.form.working)
        lags = [self.size] * self.lagged + [self.size + own] * self.paused
        return [*range(own * width, (own + 1) * width), *lags]

    def named_of(self, own: int, estimates: Array) -> Array:
        """One species' named parameters, from its estimates at `places_of`."""
        width = len(self.form.working)
        named = self.form.to_named(estimates[..., :width], self.references[own])
        return np.where(
            self.unknown[own], np.nan, np.concatenate([named, estimates[..., width:]], -1)
        )

    def jacobian(self, estimates: Array) -> Array:
        """The derivative of each named parameter (rows) by each estimate."""
        width, working = len(self.form.working), self.working(estimates)
        result = np.zeros((len(self.species), len(self.places_of(0)), len(estimates)))
        for own, reference in enumerate(self.references):
            columns = slice(own * width, (own + 1) * width)
            result[own, :width, columns] = self.form.named_jacobian(working[own], reference)
            result[own, width:, self.places_of(own)[-1]] = 1
        return result.reshape(-1, len(estimates))

    def converted(self, estimates: Array, other: "Parameterisation") -> Array:
        """The same curves, as working parameters about the references of `other`."""
        triples = zip(self.working(estimates), self.references, other.references, strict=True)
        blocks = [self.form.to_working(self.form.to_named(w, old), new) for w, old, new in triples]
        found = np.concatenate([*blocks, estimates[self.size :]])
        return np.where(np.isfinite(found), found, estimates)
