"""Why a printed number is not ours.

A cause is offered only if a trial under it comes close to print. No trial changes our number or
its verdict.
"""

from functools import cached_property

import numpy as np
from scipy.optimize import brentq, fsolve

from isocline.data.experiment import Array
from isocline.estimators.quantities import CAPACITY, EQUILIBRIUM
from isocline.replication import sources
from isocline.replication.as_in_1973 import POINTS_COUNTED
from isocline.replication.entries import CONJECTURE, UNEXPLAINED, is_close
from isocline.replication.ledger.refits import Refits, pair
from isocline.replication.regressions import EXPONENTS, regress

Statistics = dict[tuple[str, str], float]
_BARELY_POSITIVE = 1e-6


class Causes:
    def __init__(self, refits: Refits) -> None:
        self.refits, self.data = refits, refits.data[19]
        self.tenth = sources.published("ayala1973_table10").set_index("model")

    def of_result(self, model: int, key: tuple[str, str], printed: float) -> str:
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
        return of_error(printed, then)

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
        known = self.refits.observed
        measured = np.array(list(known.equilibrium.values()))
        point = fsolve(lambda at: [fits[0].growth(*at), fits[1].growth(*at[::-1])], measured)
        found, error = {}, float(np.linalg.norm(point - measured))
        for own, name in enumerate(sources.SPECIES):
            found[name, CAPACITY] = self._isocline(model, own, 0, exponents[own])
            found[name, EQUILIBRIUM], found[name, "r2"] = point[own], fits[own].r2
            found[name, "lowest t"] = fits[own].t_values(POINTS_COUNTED).min()
            error += abs(found[name, CAPACITY] - known.carrying_capacity[name])
        return found | {("", "total error"): error}


def of_error(printed: float, then: float) -> str:
    if is_close(then, printed):
        return f"{CONJECTURE}the inferred procedure, which gives {then:.3g}."
    return UNEXPLAINED + ("" if np.isnan(then) else f" The inferred procedure gives {then:.3g}.")


def _lowest_t_in_the_later_paper(name: str) -> float:
    table = sources.published("gilpin_ayala1973_table1")
    rows = table[(table["model"] == "A") & (table["species"] == name)]
    return float((rows["value"] / rows["se"])[rows["quantity"] != "theta"].min())
