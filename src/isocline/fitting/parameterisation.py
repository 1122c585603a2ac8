"""The order of a fit's estimates: each species' working parameters in turn, then any lag."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from isocline.data.experiment import Array
from isocline.dynamics.equations import model_values
from isocline.errors import InputError
from isocline.fitting.plain_data import PlainData
from isocline.models.definition import Model, form_of, parameter_names
from isocline.models.form import Form


@dataclass(frozen=True, eq=False)
class Parameterisation(PlainData):
    """`references` holds a typical density of each species. A lag is listed under every species."""

    model: Model
    species: tuple[str, ...]
    references: Array
    removal: float = 0.0
    lagged: bool = False
    # Competitors whose own growth is not fitted.
    bystanders: tuple[str, ...] = ()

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
        working, lag = self.working(estimates), [estimates[..., -1:]] * self.lagged
        blocks = [
            block
            for own, reference in enumerate(self.references)
            for block in (self.form.to_named(working[..., own, :], reference), *lag)
        ]
        return np.concatenate(blocks, axis=-1)

    def jacobian(self, estimates: Array) -> Array:
        """The derivative of each named parameter (rows) by each estimate."""
        width, working = len(self.form.working), self.working(estimates)
        result = np.zeros((len(self.species), width + self.lagged, len(estimates)))
        for own, reference in enumerate(self.references):
            columns = slice(own * width, (own + 1) * width)
            result[own, :width, columns] = self.form.named_jacobian(working[own], reference)
        result[:, width:, -1] = 1
        return result.reshape(-1, len(estimates))

    def converted(self, estimates: Array, other: "Parameterisation") -> Array:
        """The same curves, as working parameters about the references of `other`."""
        triples = zip(self.working(estimates), self.references, other.references, strict=True)
        blocks = [self.form.to_working(self.form.to_named(w, old), new) for w, old, new in triples]
        found = np.concatenate([*blocks, estimates[self.size :]])
        return np.where(np.isfinite(found), found, estimates)
