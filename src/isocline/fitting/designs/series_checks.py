"""Why a model cannot be fitted to a series."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from isocline.data.experiment import Series
from isocline.errors import CannotFit
from isocline.fitting.method import Method
from isocline.fitting.predictors.censuses import Censuses
from isocline.models import Model
from isocline.models.definition import form_of

_MOST_GENERATIONS = 10_000
_LEAST_CENSUSES_FOR_A_LAG = 8


def check_series(model: Model, series: Series, data: Censuses, method: Method) -> None:
    form, count = form_of(model, len(series.species)), len(series.species)
    # Shrinkage can make do with one value for all the effects of other species.
    parameters = len(form.working) - (count - 2) * method.shrink + method.lag_phase
    check_counts(model, series, data, parameters)
    if not form.defined_alone and (data.arrivals != data.edges[:-1, None]).any():
        raise CannotFit(
            f"{model.name} is undefined where the competitor is absent, as in a monoculture or "
            "before a late addition. Keep the mixtures alone with --where."
        )
    if series.under_transfer and series.removal:
        raise CannotFit(
            f"Under a steady loss, {model.name} cannot tell what a batch of the medium would hold. "
            "For --under-transfer, use --model monod."
        )
    if count == 2 and unmet_pairs(data):
        weighed = any(form.is_weight(k, form.densities[1:]) for k in range(len(form.working)))
        if not weighed or len(form.named) > len(form_of(model, 1).named) + 1:
            raise CannotFit(f"{model.name} needs a mixture, and the species never share a culture.")
    if model.kind == "map":
        _check_generations(model, data)
        if series.under_transfer and series.under_transfer.every % 1:
            raise CannotFit(f"{model.name} needs whole generations between transfers.")
        if method.lag_phase:
            raise CannotFit(f"{model.name} moves in whole generations, so it has no lag phase.")
    if method.lag:
        _check_lag(model, data)
    size = count * parameters + method.lag + len(data.populations)
    if len(data) <= size:
        raise CannotFit(
            f"{model.name} needs {size} estimates, starting densities included, and there are only "
            f"{len(data)} counts. Add censuses, or use a model with fewer parameters."
        )


def unmet_pairs(data: Censuses) -> tuple[tuple[int, int], ...]:
    """The pairs that never shared a culture."""
    followed = (data.arrivals >= 0) & (data.arrivals < data.edges[1:, None] - 1)
    for culture, own, rows in data.populations:
        followed[culture, own] &= data.counts[rows].any()
    met = followed.T.astype(int) @ followed > 0
    return tuple((first, second) for first, second in np.argwhere(np.triu(~met, 1)).tolist())


def _check_lag(model: Model, data: Censuses) -> None:
    if model.kind == "map":
        raise CannotFit(f"{model.name} moves in whole generations, so it cannot take a lag.")
    longest = max(len(rows) for *_, rows in data.populations)
    if longest < _LEAST_CENSUSES_FOR_A_LAG:
        raise CannotFit(
            f"A lag needs a culture with at least {_LEAST_CENSUSES_FOR_A_LAG} censuses, and the "
            f"longest has {longest}. Leave out --lag."
        )


def check_counts(model: Model, series: Series, data: Censuses, parameters: int) -> None:
    for culture, own, rows in data.populations:
        if not len(rows):
            raise CannotFit(
                f"{series.source}: {series.species[own]} is in {series.cultures[culture].name} but "
                "was never counted there, so its effect is unknown. Leave that culture out."
            )
    for own, name in enumerate(series.species):
        counts = data.counts[data.species == own]
        if not counts.any():
            raise CannotFit(
                f"{series.source}: no count of {name} is above 0, so there is no growth to "
                "describe. Leave it out with --species."
            )
        earlier, later = (rows[data.species[rows] == own] for rows in data.successive)
        if len(earlier) < parameters:
            raise CannotFit(
                f"{model.name} has {parameters} parameters for {name}, which has only "
                f"{len(earlier)} intervals between censuses. Add censuses, or use a simpler model."
            )
        if (data.counts[earlier] == data.counts[later]).all():
            raise CannotFit(
                f"{series.source}: the counts of {name} never change, so they show no rate of "
                "growth. Add a culture that starts at another density."
            )


def _check_generations(model: Model, data: Censuses) -> None:
    if not np.allclose(data.times, np.round(data.times), rtol=0, atol=1e-6):
        raise CannotFit(
            f"{model.name} takes one generation per time unit, but the censuses are not a whole "
            "number of generations apart. Give the times in generations."
        )
    if data.times.max() > _MOST_GENERATIONS:
        raise CannotFit(
            f"{model.name} takes one generation per time unit, and the series spans "
            f"{data.times.max():g} units. Give the times in generations."
        )


def lone_pairs(series: Series) -> Iterator[tuple[tuple[str, str], Series]]:
    """Each two species that met each other and no third, with their cultures."""
    present = np.array([each.present for each in series.cultures])
    met = present.T @ present
    for pair in np.argwhere(np.triu(met, 1)):
        if (met[pair].sum(axis=1) == 2).all():
            own = series.select(np.flatnonzero(present[:, pair].any(axis=1)))
            cultures = tuple(
                replace(
                    each, counts=each.counts[:, pair], added=each.added[pair],
                    below=None if each.below is None else each.below[:, pair],
                )
                for each in own.cultures
            )  # fmt: skip
            names = series.species[pair[0]], series.species[pair[1]]
            yield names, replace(own, species=names, cultures=cultures)
