"""Every number in Table I's products, Tables VIII to X, and Table 1 of Gilpin & Ayala 1973."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq, fsolve

from isocline.data.experiment import Array
from isocline.estimators.quantities import CAPACITY, EQUILIBRIUM
from isocline.replication import recomputed, sources
from isocline.replication.entries import (
    CONJECTURE,
    DIFFERS,
    ERRORS,
    UNEXPLAINED,
    Entry,
    is_close,
    pair,
    value,
)
from isocline.replication.ledger.refits import Refits
from isocline.replication.regressions import EXPONENTS, POINTS_COUNTED, regress

Statistics = dict[tuple[str, str], float]
_BARELY_POSITIVE = 1e-6
_WRONG_MODEL = "The printed value is that of model 4 in Table X. Model B is model 5."


class Causes:
    """Why a printed number is not ours.

    A cause is offered only if a trial under it comes close to print. No trial changes our number or
    its verdict.
    """

    def __init__(self, refits: Refits) -> None:
        self.refits, self.data = refits, refits.data[19]
        self.tenth = sources.published("ayala1973_table10").set_index("model")

    def explained(self, entry: Entry, model: int, key: tuple[str, str]) -> Entry:
        if entry.verdict != DIFFERS:
            return entry
        return replace(entry, cause=self._of_result(model, key, entry.published_number))

    def _of_result(self, model: int, key: tuple[str, str], printed: float) -> str:
        """For an R², a density or a total error on the 19 points, which differs from print."""
        if model == 9:
            return self._stopped_short(key, printed)
        if model == 8:
            return (
                f"{UNEXPLAINED} Our γ for willistoni is negative, and their text implies a "
                f"positive one. But held just above 0, it gives {self._saturating[key]:.0f}."
            )
        # The last trial is of where two polynomial isoclines cross.
        if key[1] in ("r2", CAPACITY) or model in (2, 3, 7):
            return UNEXPLAINED
        point = self.tenth.loc[model].filter(like="equilibrium").to_numpy()
        misses = [
            abs(self._isocline(model, own, point[1 - own]) / point[own] - 1) for own in (0, 1)
        ]
        where = f"The printed equilibrium is {pair(misses, '.0%')} from our two isoclines."
        if is_close(1 + max(misses), 1):
            return f"{CONJECTURE}they cross so shallowly that a small shift moves it far. {where}"
        return f"{UNEXPLAINED} {where}"

    def of_lowest_t(self, model: int, points: int, name: str, printed: float, then: float) -> str:
        """`then` is the value by the inferred procedure."""
        if is_close(then, printed) and model not in EXPONENTS:
            return f"They counted {POINTS_COUNTED} points. Counted so, ours is {then:.3g}."
        if is_close(then / 10, printed):
            return f"{CONJECTURE}a slipped decimal point. The inferred procedure gives {then:.3g}."
        if model == 7 and is_close(then, later := _lowest_t_in_the_later_paper(name)):
            return (
                f"{CONJECTURE}a misprint. With θ left aside, their later paper's errors make it "
                f"{later:.3g}, and the inferred procedure {then:.3g}."
            )
        if (model, points) == (9, 19) and is_close(self._short[name, "lowest t"], printed):
            return self._stopped_short((name, "lowest t"), printed)
        return _of_error(printed, then)

    def _stopped_short(self, key: tuple[str, str], printed: float) -> str:
        trial, form = self._short[key], ".3g" if printed < 100 else ".0f"
        if not is_close(trial, printed, "R²" if key[1] == "r2" else ""):
            return UNEXPLAINED
        opening = f"{CONJECTURE}their search for γ stopped short of the best."
        if key[1] in (CAPACITY, "total error"):
            ends = [self._short[name, EQUILIBRIUM] for name in sources.SPECIES]
            theirs = self.tenth.loc[9].filter(like="equilibrium")
            return (
                f"{opening} The γ that give their capacities also give an equilibrium of "
                f"{pair(ends, '.0f')}, where they print {pair(theirs, '.0f')}."
            )
        return f"{opening} The γ that give their capacities make this {trial:{form}}."

    @cached_property
    def _saturating(self) -> Statistics:
        return self._under(8, np.maximum(self.refits.both(8, "gamma"), _BARELY_POSITIVE))

    @cached_property
    def _short(self) -> Statistics:
        """Model 9 with each γ read off the printed capacity, so that the rest is a test."""

        def gamma(own: int, capacity: float) -> float:
            return brentq(lambda each: self._isocline(9, own, 0, each) - capacity, 1e-4, 0.02)

        capacities = self.tenth.loc[9].filter(like="capacity")
        return self._under(9, np.array([gamma(*each) for each in enumerate(capacities)]))

    def _isocline(self, model: int, own: int, rival: float, exponent: float = np.nan) -> float:
        """The density at which a species stops growing, among this many competitors."""
        fitted = regress(model, self.data, own, exponent)
        return float(fsolve(lambda density: fitted.growth(density[0], rival), [1000.0])[0])

    def _under(self, model: int, exponents: Array) -> Statistics:
        fits = [regress(model, self.data, own, each) for own, each in enumerate(exponents)]
        known, measured = self.refits.observed, self.refits.measured
        point = fsolve(lambda at: [fits[0].growth(*at), fits[1].growth(*at[::-1])], measured)
        found, error = {}, float(np.linalg.norm(point - measured))
        for own, name in enumerate(sources.SPECIES):
            found[name, CAPACITY] = self._isocline(model, own, 0, exponents[own])
            found[name, EQUILIBRIUM], found[name, "r2"] = point[own], fits[own].r2
            found[name, "lowest t"] = fits[own].t_values(POINTS_COUNTED).min()
            error += abs(found[name, CAPACITY] - known.carrying_capacity[name])
        return found | {("", "total error"): error}


def _of_error(printed: float, then: float) -> str:
    if is_close(then, printed):
        return f"{CONJECTURE}the inferred procedure, which gives {then:.3g}."
    return UNEXPLAINED + ("" if np.isnan(then) else f" The inferred procedure gives {then:.3g}.")


def _lowest_t_in_the_later_paper(name: str) -> float:
    table = sources.published("gilpin_ayala1973_table1")
    rows = table[(table["model"] == "A") & (table["species"] == name)]
    return float((rows["value"] / rows["se"])[rows["quantity"] != "theta"].min())


def of_the_paper(refits: Refits) -> list[Entry]:
    causes = Causes(refits)
    fitted = [*_fit_table(causes, "Table VIII", 8, 32), *_fit_table(causes, "Table IX", 9, 19)]
    return [*_products(), *fitted, *_prediction_table(causes)]


def _entry(
    item: str, printed: str, values: Array, kind: str, cause: str = "", then: float = np.nan
) -> Entry:
    """`values` are ours, then those of re-rounded data, 95% of which set the allowance.

    A t-value or an error is judged by today's calculation. `then` is the inferred one.
    """
    table, ours, gaps = item.partition(",")[0], float(values[0]), np.abs(values[1:] - values[0])
    spread = float(np.quantile(gaps[np.isfinite(gaps)], 0.95)) if np.isfinite(gaps).any() else 0.0
    entry = value(table, item, printed, ours, spread=spread, cause=cause, quantity=kind)
    return replace(entry, number_as_in_1973=then)


def _products() -> Iterator[Entry]:
    printed = sources.published("ayala1973_table1_products", as_text=True)["product"]
    shifts = np.random.default_rng(0).uniform(-0.5, 0.5, (2, recomputed.ROUNDINGS + 1, 2))
    shifts[:, 0] = 0
    for (number, both), text in zip(sources.data_table(1).groupby("pair"), printed, strict=True):
        alone = both["alone"].to_numpy() + shifts[0]
        together = both["together"].to_numpy() + shifts[1]
        products = ((alone - together) / together).prod(axis=1)
        yield _entry(f"Table I, pair {number}: α12·α21", text, products, "parameter")


def _fit_table(causes: Causes, table: str, number: int, points: int) -> Iterator[Entry]:
    for row in sources.published(f"ayala1973_table{number}", as_text=True).itertuples():
        if not row.r2:
            continue
        model, item = int(row.model), f"{table}, model {row.model}, {row.species}"
        found, key = causes.refits.statistics(model, points), (row.species, "r2")
        entry = _entry(f"{item}: R²", row.r2, found[key], "R²")
        yield causes.explained(entry, model, key) if points == 19 else entry
        if row.lowest_t:
            then = causes.refits.errors_then(model, points).loc[row.species, "t"].min()
            today = found[row.species, "lowest t"]
            cause = causes.of_lowest_t(model, points, row.species, float(row.lowest_t), then)
            yield _entry(f"{item}: lowest t", row.lowest_t, today, ERRORS, cause, then)


def _prediction_table(causes: Causes) -> Iterator[Entry]:
    for _, row in sources.published("ayala1973_table10", as_text=True).iterrows():
        model = int(row["model"])
        for key, column in recomputed.PREDICTION_COLUMNS.items():
            if row[column]:
                item, values = _item("Table X", model, *key), causes.refits.statistics(model)[key]
                entry = _entry(item, row[column], values, "density")
                yield causes.explained(entry, model, key)


def of_global_models(refits: Refits) -> Iterator[Entry]:
    for row in sources.published("gilpin_ayala1973_table1", as_text=True).itertuples():
        model = {"A": 7, "B": 5}[row.model]
        found, kind, cause, label = refits.statistics(model), "parameter", "", row.quantity
        if row.quantity == "r2":
            kind = label = "R²"
        elif row.quantity in (CAPACITY, EQUILIBRIUM, "total error"):
            kind, cause = "density", _WRONG_MODEL if row.model == "B" else ""
        item, key = _item("Table 1", row.model, row.species, label), (row.species, row.quantity)
        yield _entry(item, row.value, found[key], kind, cause)
        if row.se:
            item = _item("Table 1", row.model, row.species, f"se of {label}")
            then = refits.errors_then(model).loc[key, "se"]
            today, cause = found[row.species, f"se {label}"], _of_error(float(row.se), then)
            yield _entry(item, row.se, today, ERRORS, cause, then)


def _item(table: str, model: object, species: str, quantity: str) -> str:
    whose = f"model {model}, {species}" if species else f"model {model}"
    return f"{table}, {whose}: {quantity}"
