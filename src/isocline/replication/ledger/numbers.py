"""Every number in Table I's products, Tables VIII to X, and Table 1 of Gilpin & Ayala 1973."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from isocline.data.experiment import Array
from isocline.fitting.quantities import CAPACITY, EQUILIBRIUM
from isocline.replication import recomputed, sources
from isocline.replication.as_in_1973 import errors_as_in_1973
from isocline.replication.entries import CLOSE_SHARE, CONJECTURE, ROUNDING, Entry, value
from isocline.replication.ledger.refits import GLOBAL_MODELS, PAPER, Refits, spread

ERRORS = "t-value or error"

_WEIGHTS = CONJECTURE + "the paper's weights, which it does not define, were not quite ours."
_OTHER_OPTIMUM = CONJECTURE + "the 1973 search stopped at another point of a nearly flat ridge."
_MISPRINTED_WEIGHTS = (
    CONJECTURE + "the weights differ, and three errors in our copy of Table VI cannot be right."
)
_WRONG_MODEL = "The printed value is that of model 4 in Table X. Model B is model 5."


def numbers(refits: Refits) -> Iterator[Entry]:
    yield from _products()
    yield from _fit_table(refits, "Table VIII", 8, 32)
    yield from _fit_table(refits, "Table IX", 9, 19)
    yield from _prediction_table(refits)
    yield from _global_models_table(refits)


def _entry(source: str, item: str, printed: str, values: Array, kind: str, cause: str) -> Entry:
    table, ours = item.partition(",")[0], float(values[0])
    return value(
        source, table, item, printed, ours, spread=spread(values), cause=cause, quantity=kind
    )


def _error(source: str, item: str, printed: str, values: Array, then: float) -> Entry:
    """A t-value or an error, judged by today's calculation, with the older one beside it."""
    if abs(then / float(printed) - 1) <= CLOSE_SHARE:
        cause = f"{CONJECTURE}the procedure of 1973, which gives {then:.3g}."
    elif np.isnan(then):
        cause = "Unexplained."
    else:
        cause = f"Unexplained: the procedure of 1973 gives {then:.3g}."
    entry = _entry(source, item, printed, values, ERRORS, "")
    return replace(entry, cause="" if entry.verdict == ROUNDING else cause, number_as_in_1973=then)


def _products() -> Iterator[Entry]:
    printed = sources.published("ayala1973_table1_products", as_text=True)["product"]
    shifts = np.random.default_rng(0).uniform(-0.5, 0.5, (2, recomputed.ROUNDINGS + 1, 2))
    shifts[:, 0] = 0
    for (pair, both), text in zip(sources.data_table(1).groupby("pair"), printed, strict=True):
        alone = both["alone"].to_numpy() + shifts[0]
        together = both["together"].to_numpy() + shifts[1]
        products = ((alone - together) / together).prod(axis=1)
        yield _entry(PAPER, f"Table I, pair {pair}: α12·α21", text, products, "parameter", "")


def _fit_table(refits: Refits, table: str, number: int, points: int) -> Iterator[Entry]:
    for row in sources.published(f"ayala1973_table{number}", as_text=True).itertuples():
        if not row.r2:
            continue
        model, item = int(row.model), f"{table}, model {row.model}, {row.species}"
        found, cause = refits.statistics(model, points), _WEIGHTS
        if model in (8, 9):
            cause = _OTHER_OPTIMUM
        elif points == 32:
            cause = _MISPRINTED_WEIGHTS
        yield _entry(PAPER, f"{item}: R²", row.r2, found[row.species, "r2"], "R²", cause)
        if row.lowest_t:
            then = errors_as_in_1973(refits.fit(model, points)).loc[row.species, "t"].min()
            today = found[row.species, "lowest t"]
            yield _error(PAPER, f"{item}: lowest t", row.lowest_t, today, then)


def _prediction_table(refits: Refits) -> Iterator[Entry]:
    for _, row in sources.published("ayala1973_table10", as_text=True).iterrows():
        model = int(row["model"])
        found, cause = refits.statistics(model), _OTHER_OPTIMUM if model in (8, 9) else _WEIGHTS
        for (name, quantity), column in recomputed.PREDICTION_COLUMNS.items():
            if row[column]:
                item = _item("Table X", model, name, quantity)
                yield _entry(PAPER, item, row[column], found[name, quantity], "density", cause)


def _global_models_table(refits: Refits) -> Iterator[Entry]:
    for row in sources.published("gilpin_ayala1973_table1", as_text=True).itertuples():
        model = {"A": 7, "B": 5}[row.model]
        found, kind, cause, label = refits.statistics(model), "parameter", _WEIGHTS, row.quantity
        if row.quantity == "r2":
            kind = label = "R²"
        elif row.quantity in (CAPACITY, EQUILIBRIUM, "total error"):
            kind, cause = "density", _WRONG_MODEL if row.model == "B" else _WEIGHTS
        item, key = _item("Table 1", row.model, row.species, label), (row.species, row.quantity)
        yield _entry(GLOBAL_MODELS, item, row.value, found[key], kind, cause)
        if row.se:
            item = _item("Table 1", row.model, row.species, f"se of {label}")
            then = errors_as_in_1973(refits.fit(model)).loc[key, "se"]
            yield _error(GLOBAL_MODELS, item, row.se, found[row.species, f"se {label}"], then)


def _item(table: str, model: object, species: str, quantity: str) -> str:
    whose = f"model {model}, {species}" if species else f"model {model}"
    return f"{table}, {whose}: {quantity}"
