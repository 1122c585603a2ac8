"""The statistics that the papers print, recomputed, and how far rounding could move them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from isocline.data.experiment import Array
from isocline.estimators.quantities import CAPACITY, EQUILIBRIUM, total_error
from isocline.figures.names import symbol
from isocline.fitting import Fit
from isocline.models import AYALA
from isocline.replication import sources

ROUNDINGS = 300
Key = tuple[str, str]


def model_number(fit: Fit) -> int:
    return AYALA.index(fit.model) + 1


def statistics(fit: Fit, roundings: int = 0, *, dynamics: bool = True) -> dict[Key, Array]:
    """(species, statistic) -> our value, then its value under each of `roundings` other datasets.

    Those have every mean and standard error moved at random within its last printed digit.
    """
    random, form = np.random.default_rng(0), fit.parameterisation.form
    data, result, estimates = fit.experiment.vectors(), {}, []
    assert data.se is not None
    for own, (name, part) in enumerate(zip(fit.species, fit.parts, strict=True)):
        problem, rows = part.problem, part.problem.observations.cultures
        shifts = random.uniform(-0.5, 0.5, (2, roundings + 1, len(problem)))
        shifts[:, 0] = 0
        observed = data.final[rows, own] + shifts[0]
        weights = problem.observations.weights / (1 + shifts[1] / data.se[rows, own])
        starts = np.tile(part.values, (roundings + 1, 1))
        values, totals, _ = problem.improve(starts, observed, weights)
        estimates.append(values)

        slopes = problem.scores(values, targets=observed, weights=weights).jacobian
        size = np.linalg.norm(slopes, axis=1, keepdims=True)
        root = np.linalg.pinv(slopes / size) / np.swapaxes(size, 1, 2)
        root *= np.sqrt(totals / part.residual_df)[:, None, None]
        reference = fit.parameterisation.references[own]
        named = form.to_named(values, reference)
        errors = np.linalg.norm(form.named_jacobian(values, reference) @ root, axis=2)
        # The paper fitted the linear models by regression, so their t-values are the coefficients'.
        t = np.abs(named / errors)
        for step in form.separation.steps if not form.shapes else ():
            coefficient_t = values[:, step.term] / np.linalg.norm(root[:, step.term], axis=1)
            t[:, form.named.index(step.parameter)] = np.abs(coefficient_t)

        result[name, "r2"] = 1 - totals / (
            (weights * (observed - data.initial[rows, own])) ** 2
        ).sum(axis=1)
        result[name, "lowest t"], result[name, "weakest"] = t.min(axis=1), t.argmin(axis=1)
        for place, parameter in enumerate(fit.model.parameters):
            result[name, parameter] = named[:, place]
            result[name, f"se {parameter}"], result[name, f"t {parameter}"] = (
                errors[:, place],
                t[:, place],
            )
    if dynamics:
        ensemble = fit.ensemble_of(np.hstack(estimates)) if roundings else fit.ensemble
        for own, name in enumerate(fit.species):
            result[name, CAPACITY] = ensemble.carrying_capacity[:, own]
            result[name, EQUILIBRIUM] = ensemble.equilibrium[:, own]
        result["", "total error"] = total_error(ensemble, sources.observed())
    return result


def beside_fit_table(fits: Iterable[Fit], table: int) -> pd.DataFrame:
    """Table 8 or 9 of the paper beside ours: R², and the lowest t-value with its parameter.

    `table` is 8 for all 32 points, or 9 for the 19. Returns text, by species and model.
    """
    ours = {model_number(fit): (fit, statistics(fit, dynamics=False)) for fit in fits}
    rows = {}
    for row in sources.published(f"ayala1973_table{table}", as_text=True).itertuples():
        entry = {
            ("R²", "printed"): row.r2 or None,
            ("R²", "ours"): None,
            ("lowest t", "printed"): _t_of(row.lowest_t, row.least_significant)
            if row.lowest_t
            else None,
            ("lowest t", "ours"): None,
        }
        if int(row.model) in ours:
            fit, found = ours[int(row.model)]
            weakest = fit.model.parameters[int(found[row.species, "weakest"][0])]
            entry["R²", "ours"] = f"{found[row.species, 'r2'][0]:.3f}"
            entry["lowest t", "ours"] = _t_of(f"{found[row.species, 'lowest t'][0]:.2f}", weakest)
        rows[row.species, int(row.model)] = entry
    index = pd.MultiIndex.from_tuples(list(rows), names=["species", "model"])
    result = pd.DataFrame(list(rows.values()), index)
    return result.set_axis(pd.MultiIndex.from_tuples(result.columns), axis=1).loc[
        list(sources.SPECIES)
    ]


def _t_of(value: str, parameter: str) -> str:
    return f"{value} ({symbol(parameter)})"


def beside_prediction_table(fits: Iterable[Fit]) -> pd.DataFrame:
    """Table X beside ours, each cell as "printed / ours".

    Returns text, by model.
    """
    printed = sources.published("ayala1973_table10", as_text=True).set_index("model")
    known = sources.observed()
    measured = {CAPACITY: known.carrying_capacity, EQUILIBRIUM: known.equilibrium}
    rows: dict[object, dict[Key, str]] = {
        "measured": {
            (quantity, name): f"{density:.0f}"
            for quantity, densities in measured.items()
            for name, density in densities.items()
        }
    }
    for fit in sorted(fits, key=model_number):
        found, row = statistics(fit), printed.loc[str(model_number(fit))]
        rows[model_number(fit)] = {
            (quantity, name): f"{row[column] or '–'} / {found[name, quantity][0]:.0f}".replace(
                "nan", "–"
            )
            for (name, quantity), column in PREDICTION_COLUMNS.items()
        }
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="model"))
    return table.set_axis(pd.MultiIndex.from_tuples(table.columns), axis=1)


PREDICTION_COLUMNS: dict[Key, str] = {
    **{(name, CAPACITY): f"capacity_{name}" for name in sources.SPECIES},
    **{(name, EQUILIBRIUM): f"equilibrium_{name}" for name in sources.SPECIES},
    ("", "total error"): "total_error",
}
