"""What the papers print, recomputed: statistics, their doubt from rounding, and criteria."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from isocline import fitting
from isocline.data import Response
from isocline.data.experiment import Array
from isocline.estimators.quantities import CAPACITY, EQUILIBRIUM, total_error
from isocline.figures.names import symbol
from isocline.fitting import Fit
from isocline.models import AYALA
from isocline.models.definition import contains, form_of
from isocline.replication import sources

ROUNDINGS = 300
Key = tuple[str, str]
PREDICTION_COLUMNS: dict[Key, str] = {
    **{(name, CAPACITY): f"capacity_{name}" for name in sources.SPECIES},
    **{(name, EQUILIBRIUM): f"equilibrium_{name}" for name in sources.SPECIES},
    ("", "total error"): "total_error",
}
SIGNIFICANT = 2.0


def model_number(fit: Fit) -> int:
    return AYALA.index(fit.model) + 1


def measured_densities() -> dict[Key, float]:
    """By species and quantity, from the year-long populations."""
    known = sources.observed()
    measured = {CAPACITY: known.carrying_capacity, EQUILIBRIUM: known.equilibrium}
    return {(name, kind): each[name] for kind, each in measured.items() for name in each}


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
            result[name, f"se {parameter}"] = errors[:, place]
            result[name, f"t {parameter}"] = t[:, place]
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
        r2 = t = None
        if int(row.model) in ours:
            fit, found = ours[int(row.model)]
            weakest = fit.model.parameters[int(found[row.species, "weakest"][0])]
            r2 = f"{found[row.species, 'r2'][0]:.3f}"
            t = _t_of(f"{found[row.species, 'lowest t'][0]:.2f}", weakest)
        printed = _t_of(row.lowest_t, row.least_significant) if row.lowest_t else None
        rows[row.species, int(row.model)] = (row.r2 or None, r2, printed, t)
    index = pd.MultiIndex.from_tuples(list(rows), names=["species", "model"])
    columns = pd.MultiIndex.from_product([["R²", "lowest t"], ["printed", "ours"]])
    return pd.DataFrame(list(rows.values()), index, columns).loc[list(sources.SPECIES)]


def _t_of(value: str, parameter: str) -> str:
    return f"{value} ({symbol(parameter)})"


def beside_prediction_table(fits: Iterable[Fit]) -> pd.DataFrame:
    """Table X beside ours, each cell as "printed / ours".

    Returns text, by model.
    """
    printed = sources.published("ayala1973_table10", as_text=True).set_index("model")
    rows: dict[object, dict[Key, str]] = {
        "measured": {key[::-1]: f"{density:.0f}" for key, density in measured_densities().items()}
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


def properties() -> pd.DataFrame:
    """Table III. Two columns are derived from the formulas; meaning is the authors' judgement."""
    judged = sources.published("ayala1973_table3")["biological_meaning"] == "yes"
    columns = {
        "parameters": [len(model.parameters) for model in AYALA],
        "contains Lotka–Volterra": [m == AYALA[0] or contains(m, AYALA[0]) for m in AYALA],
        "linear regression suffices": [not form_of(model, 2).shapes for model in AYALA],
        "every term has a meaning": judged.tolist(),
    }
    return pd.DataFrame(columns, pd.Index([model.label for model in AYALA], name="model"))


def criteria(fits: Iterable[Fit]) -> pd.DataFrame:
    """The authors' criteria of simplicity, reality, generality and accuracy, on our numbers."""
    known, rows = properties(), {}
    for fit in sorted(fits, key=model_number):
        found, states = statistics(fit), fit.community.all_equilibria
        regrows = ((states.present.sum(axis=1) == 1) & (states.response > 0)).any()
        weakest = min(found[name, "lowest t"][0] for name in fit.species)
        rows[fit.label] = {
            "simple": bool(weakest >= SIGNIFICANT),
            "real": bool(known.loc[fit.label, "every term has a meaning"] and not regrows),
            "general": bool(known.loc[fit.label, "contains Lotka–Volterra"]),
            "mean R²": round(float(np.mean(list(fit.r2.values()))), 3),
            "total error": found["", "total error"][0],
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")


def weightings() -> dict[str, Response]:
    """The 32 vectors under each reading of the "variance" that the paper leaves undefined.

    It is held in `se`: fit them with weights="se".
    """
    vectors, columns = sources.all_vectors(), sources.both_sets()
    se, n = columns["total_se"], columns["n"]
    parts = columns["survivors_se"] ** 2 + columns["recruits_se"] ** 2
    variances = {
        "1/(n se²)": n * se**2,
        "1/se²": se**2,
        "n/se²": se**2 / n,
        "1/se": se,
        "n": 1 / n,
        "equal": np.ones_like(se),
        "1/(n se²), from the parts": n * parts,
        "1/se², from the parts": parts,
    }
    return {name: replace(vectors, se=np.sqrt(np.array(each))) for name, each in variances.items()}


def weighting_evidence() -> pd.DataFrame:
    """For each weighting, the mean gap between our R² and Table IX's over the linear models.

    Returns a row for each weighting, nearest first.
    """
    printed = sources.published("ayala1973_table9").pivot(
        index="model", columns="species", values="r2"
    )
    linear = {k: model for k, model in enumerate(AYALA, 1) if not form_of(model, 2).shapes}
    gaps = {}
    for name, vectors in weightings().items():
        data = vectors.select(sources.analysed_rows(vectors))
        ours = pd.DataFrame(
            {k: fitting.fit(model, data, weights="se").r2 for k, model in linear.items()}
        ).T
        gaps[name] = (ours - printed).abs().mean()[list(sources.SPECIES)]
    table = pd.DataFrame(gaps).T.rename_axis(index="weights", columns=None)
    return table.loc[table.sum(axis=1).sort_values().index]
