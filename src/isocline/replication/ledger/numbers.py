"""Every number in Table I's products, Tables VIII to X, and Table 1 of Gilpin & Ayala 1973."""

from collections.abc import Iterator

import numpy as np

from isocline.data.experiment import Array
from isocline.fitting.quantities import CAPACITY, EQUILIBRIUM
from isocline.replication import recomputed, sources
from isocline.replication.entries import CONJECTURE, Entry, claim, value
from isocline.replication.ledger.analysis import GLOBAL_MODELS, PAPER, Analysis, spread

_WEIGHTS = CONJECTURE + "the paper's weights, which it does not define, were not quite ours."
_FACTOR = CONJECTURE + "a factor of 2 is missing from the printed variances, or the weights differ."
_THETA_KNOWN = (
    CONJECTURE + "the printed errors ignore how the exponent trades off against the rest."
)
_OTHER_OPTIMUM = CONJECTURE + "the 1973 search stopped at another point of a nearly flat ridge."
_MISPRINTED_WEIGHTS = (
    CONJECTURE + "the weights differ, and three errors in Table VI are misprinted."
)
_WRONG_MODEL = "The printed value is that of model 4 in Table X. Model B is model 5."


def numbers(analysis: Analysis) -> Iterator[Entry]:
    yield from _products()
    yield from _fit_table(analysis, "VIII", 8, 32)
    yield from _fit_table(analysis, "IX", 9, 19)
    yield from _prediction_table(analysis)
    yield from _global_models_table(analysis)


def _entry(source: str, item: str, printed: str, values: Array, kind: str, cause: str) -> Entry:
    return value(source, item, printed, float(values[0]), spread(values), cause, kind)


def _products() -> Iterator[Entry]:
    printed = sources.published("ayala1973_table1_products", as_text=True)["product"]
    shifts = np.random.default_rng(0).uniform(-0.5, 0.5, (2, recomputed.ROUNDINGS + 1, 2))
    shifts[:, 0] = 0
    for (pair, both), text in zip(sources.data_table(1).groupby("pair"), printed, strict=True):
        alone, together = (
            both["alone"].to_numpy() + shifts[0],
            both["together"].to_numpy() + shifts[1],
        )
        products = ((alone - together) / together).prod(axis=1)
        yield _entry(PAPER, f"Table I, pair {pair}: α12·α21", text, products, "parameter", "")


def _fit_table(analysis: Analysis, numeral: str, number: int, points: int) -> Iterator[Entry]:
    for row in sources.published(f"ayala1973_table{number}", as_text=True).itertuples():
        if not row.r2:
            continue
        model, item = int(row.model), f"Table {numeral}, model {row.model}, {row.species}"
        found, form = (
            analysis.statistics(model, points),
            analysis.fit(model, points).parameterisation.form,
        )
        cause = (
            _OTHER_OPTIMUM if model in (8, 9) else _WEIGHTS if points == 19 else _MISPRINTED_WEIGHTS
        )
        yield _entry(PAPER, f"{item}: R²", row.r2, found[row.species, "r2"], "R²", cause)
        if row.lowest_t:
            lowest = found[row.species, "lowest t"]
            if form.shapes:
                cause = _THETA_KNOWN
            elif 1.2 < float(row.lowest_t) / lowest[0] < 1.7:
                cause = _FACTOR
            yield _entry(
                PAPER, f"{item}: lowest t", row.lowest_t, lowest, "t-value or error", cause
            )


def _prediction_table(analysis: Analysis) -> Iterator[Entry]:
    for _, row in sources.published("ayala1973_table10", as_text=True).iterrows():
        model = int(row["model"])
        found, cause = analysis.statistics(model), _OTHER_OPTIMUM if model in (8, 9) else _WEIGHTS
        for (name, quantity), column in recomputed.PREDICTION_COLUMNS.items():
            item = f"Table X, model {model}{', ' * bool(name)}{name}: {quantity}"
            if row[column]:
                yield _entry(PAPER, item, row[column], found[name, quantity], "density", cause)
        if not row["total_error"]:
            points = [list(each.densities.values()) for each in analysis.fit(model).equilibria()]
            stable = any(each.stable for each in analysis.fit(model).equilibria())
            listing = "; ".join(f"({x:.0f}, {y:.0f})" for x, y in points) or "none"
            ours = f"{'a' if stable else 'no'} stable one; the isoclines cross at: {listing}"
            yield claim(PAPER, f"Table X, model {model}", "no equilibrium", ours, not stable)


def _global_models_table(analysis: Analysis) -> Iterator[Entry]:
    for row in sources.published("gilpin_ayala1973_table1", as_text=True).itertuples():
        found = analysis.statistics({"A": 7, "B": 5}[row.model])
        item = f"Table 1, model {row.model}{', ' * bool(row.species)}{row.species}"
        is_density = row.quantity in (CAPACITY, EQUILIBRIUM, "total error")
        kind = "density" if is_density else "R²" if row.quantity == "r2" else "parameter"
        cause = _WRONG_MODEL if is_density and row.model == "B" else _WEIGHTS
        label = "R²" if row.quantity == "r2" else row.quantity
        values = found[row.species, row.quantity]
        yield _entry(GLOBAL_MODELS, f"{item}: {label}", row.value, values, kind, cause)
        if row.se:
            cause = CONJECTURE + "the printed errors are not from the full covariance."
            errors = found[row.species, f"se {row.quantity}"]
            yield _entry(
                GLOBAL_MODELS, f"{item}: se of {label}", row.se, errors, "t-value or error", cause
            )
