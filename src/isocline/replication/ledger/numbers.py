"""Every number in Table I's products, Tables VIII to X, and Table 1 of Gilpin & Ayala 1973."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from isocline.data.experiment import Array
from isocline.estimators.quantities import CAPACITY, EQUILIBRIUM
from isocline.replication import recomputed, sources
from isocline.replication.as_in_1973 import errors_as_in_1973
from isocline.replication.entries import DIFFERS, Entry, value
from isocline.replication.ledger.causes import Causes, of_error
from isocline.replication.ledger.refits import GLOBAL_MODELS, PAPER, Refits, spread

ERRORS = "t-value or error"

_WRONG_MODEL = "The printed value is that of model 4 in Table X. Model B is model 5."


def numbers(refits: Refits) -> Iterator[Entry]:
    causes = Causes(refits)
    yield from _products()
    yield from _fit_table(refits, causes, "Table VIII", 8, 32)
    yield from _fit_table(refits, causes, "Table IX", 9, 19)
    yield from _prediction_table(refits, causes)
    yield from _global_models_table(refits)


def _entry(
    source: str, item: str, printed: str, values: Array, kind: str, cause: str = ""
) -> Entry:
    table, ours = item.partition(",")[0], float(values[0])
    return value(
        source, table, item, printed, ours, spread=spread(values), cause=cause, quantity=kind
    )


def _explained(entry: Entry, causes: Causes, model: int, key: tuple[str, str]) -> Entry:
    if entry.verdict != DIFFERS:
        return entry
    return replace(entry, cause=causes.of_result(model, key, entry.published_number))


def _error(source: str, item: str, printed: str, values: Array, then: float, cause: str) -> Entry:
    """A t-value or an error, judged by today's calculation, with the inferred one beside it."""
    return replace(_entry(source, item, printed, values, ERRORS, cause), number_as_in_1973=then)


def _products() -> Iterator[Entry]:
    printed = sources.published("ayala1973_table1_products", as_text=True)["product"]
    shifts = np.random.default_rng(0).uniform(-0.5, 0.5, (2, recomputed.ROUNDINGS + 1, 2))
    shifts[:, 0] = 0
    for (pair, both), text in zip(sources.data_table(1).groupby("pair"), printed, strict=True):
        alone = both["alone"].to_numpy() + shifts[0]
        together = both["together"].to_numpy() + shifts[1]
        products = ((alone - together) / together).prod(axis=1)
        yield _entry(PAPER, f"Table I, pair {pair}: α12·α21", text, products, "parameter")


def _fit_table(
    refits: Refits, causes: Causes, table: str, number: int, points: int
) -> Iterator[Entry]:
    for row in sources.published(f"ayala1973_table{number}", as_text=True).itertuples():
        if not row.r2:
            continue
        model, item = int(row.model), f"{table}, model {row.model}, {row.species}"
        found, key = refits.statistics(model, points), (row.species, "r2")
        entry = _entry(PAPER, f"{item}: R²", row.r2, found[key], "R²")
        yield _explained(entry, causes, model, key) if points == 19 else entry
        if row.lowest_t:
            then = errors_as_in_1973(refits.fit(model, points)).loc[row.species, "t"].min()
            today = found[row.species, "lowest t"]
            cause = causes.of_lowest_t(model, points, row.species, float(row.lowest_t), then)
            yield _error(PAPER, f"{item}: lowest t", row.lowest_t, today, then, cause)


def _prediction_table(refits: Refits, causes: Causes) -> Iterator[Entry]:
    for _, row in sources.published("ayala1973_table10", as_text=True).iterrows():
        model = int(row["model"])
        for key, column in recomputed.PREDICTION_COLUMNS.items():
            if row[column]:
                item, values = _item("Table X", model, *key), refits.statistics(model)[key]
                entry = _entry(PAPER, item, row[column], values, "density")
                yield _explained(entry, causes, model, key)


def _global_models_table(refits: Refits) -> Iterator[Entry]:
    for row in sources.published("gilpin_ayala1973_table1", as_text=True).itertuples():
        model = {"A": 7, "B": 5}[row.model]
        found, kind, cause, label = refits.statistics(model), "parameter", "", row.quantity
        if row.quantity == "r2":
            kind = label = "R²"
        elif row.quantity in (CAPACITY, EQUILIBRIUM, "total error"):
            kind, cause = "density", _WRONG_MODEL if row.model == "B" else ""
        item, key = _item("Table 1", row.model, row.species, label), (row.species, row.quantity)
        yield _entry(GLOBAL_MODELS, item, row.value, found[key], kind, cause)
        if row.se:
            item = _item("Table 1", row.model, row.species, f"se of {label}")
            then = errors_as_in_1973(refits.fit(model)).loc[key, "se"]
            today, cause = found[row.species, f"se {label}"], of_error(float(row.se), then)
            yield _error(GLOBAL_MODELS, item, row.se, today, then, cause)


def _item(table: str, model: object, species: str, quantity: str) -> str:
    whose = f"model {model}, {species}" if species else f"model {model}"
    return f"{table}, {whose}: {quantity}"
