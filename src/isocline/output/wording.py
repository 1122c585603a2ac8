"""The sentences of a verdict, which the terminal and the report share."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from isocline.cautions import Caution
from isocline.data.wording import plural
from isocline.dynamics.equilibria import UNDETERMINED
from isocline.forecasting.backtest import Backtest
from isocline.inference.bootstrap import FAILED
from isocline.judging.record import Combination
from isocline.judging.verdict import CANNOT_TELL, NO_COMMUNITY, UNKNOWN, Verdict
from isocline.policy import LIKELY, SIGNIFICANT, SURE

_MOST_NAMED = 6
# An outcome with a lower probability is not named in a sentence.
_WORTH_NAMING = 0.05
_AS_NOUN = {
    "founder control": "founder control (whichever gets ahead wins)",
    "depends on the start": "more than one stable state (the starting densities decide)",
    "neutral": "a neutral balance at any mixture",
    "undetermined": "no definite outcome (the models run away, or are in doubt)",
    "no stable equilibrium": "populations that never settle",
    "limit cycle": "a limit cycle (lasting oscillations)",
    "persistence": "persistence at a stable density",
}


def listed(items: Iterable[object], conjunction: str = "and") -> str:
    """The items as a phrase, with `conjunction` before the last. They are not escaped.

    >>> listed("abc")
    'a, b and c'
    """
    words = [str(item) for item in items]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def percent(share: float) -> str:
    """A probability, such as "57%". Draws cannot show certainty, so 0 and 100% are not claimed."""
    if share < 0.005:
        return "under 1%"
    if share > 0.995:
        return "over 99%"
    # One that falls short of a standing must not seem to reach it.
    short = any(round(share, 9) < level <= round(share, 2) for level in (LIKELY, SURE))
    return f"{share - 0.005 * short:.0%}"


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:#.2g}"


def doubts(verdict: Verdict) -> tuple[Caution, ...]:
    """The reasons to list after the answer, which itself holds the first for withholding."""
    return verdict.reasons[verdict.outcome is None :]


@dataclass(frozen=True)
class Wording:
    """How a species' `name`, a user's other `text` and a headline (`strong`) are set."""

    name: Callable[[str], str] = str
    text: Callable[[str], str] = str
    strong: Callable[[str], str] = str

    def brief(
        self, verdict: Verdict, over: str = "", *, record: bool = True, fates: bool = False
    ) -> str:
        """The `record` of the cultures, the answer, the species' `fates`, and the pairs'."""
        sentences = [self.record(verdict) * record, self.answer(verdict, over)]
        if fates and verdict.persistence is not None and verdict.outcome:
            sentences.append(self.persistence(verdict.persistence))
        if len(verdict.pairs) > 1:
            sentences.append(self.pairs([each.word for each in verdict.pairs.values()]))
        return " ".join(filter(None, sentences))

    def answer(self, verdict: Verdict, over: str = "") -> str:
        """The headline and its probabilities. `over` opens the second sentence."""
        if len(verdict.pairs) > 1 and {c.code for c in verdict.reasons} == {NO_COMMUNITY}:
            return f"{self.strong('Only pairs can be judged.')} {self.text(verdict.reasons[0])}"
        if verdict.outcome is None:
            opening = self.strong("The data cannot tell what happens in the end.")
            return f"{opening} {self.text(verdict.reasons[0])}"
        chances = self.chances(verdict.outcome_probabilities, verdict.species)
        return (
            f"{self.strong(self._headline(verdict))} {f'{over}, the' if over else 'The'} {chances}"
        )

    def record(self, verdict: Verdict) -> str:
        """What the cultures of all the species together did, and any that failed alone."""
        whole = [each for each in verdict.observed if len(each.species) == len(verdict.species)]
        alone = [each for each in verdict.observed if len(each.species) == 1 < len(verdict.species)]
        sentences = []
        for each in whole:
            everyone = {1: f"{self.name(each.species[0])} was", 2: "both species were"}
            alive = f"{everyone.get(len(each.species), 'all the species were')} alive at the end"
            fates = [alive] * (min(each.alive.values()) == each.cultures) + self._declines(each)
            where = plural(each.cultures, "mixture" if len(each.species) > 1 else "culture")
            sentences.append(f"In the {where.removeprefix('1 ')}, {listed(fates)}.")
        declines = [
            words for each in alone for words in self._declines(each, f" of {each.cultures}")
        ]
        if 0 < len(declines) <= _MOST_NAMED:
            sentences.append(f"In monoculture, {listed(declines)}.")
        return " ".join(sentences)

    def _declines(self, each: Combination, of: str = "") -> list[str]:
        """A fall is told only if it was the rule among the cultures in which a species lived."""
        lost = {name: each.cultures - alive for name, alive in each.alive.items()}
        falling = {name: n * (2 * n > each.alive[name]) for name, n in each.falling.items()}
        return [
            f"{self._some([name for name in counts if counts[name] == n])} {words}"
            + f" in {n}{of}" * (each.cultures > 1)
            for words, counts in (("ended at 0", lost), ("kept falling", falling))
            for n in sorted(set(counts.values()) - {0}, reverse=True)
        ]

    def backtest(self, test: Backtest | None, time_unit: str) -> str:
        if test is None:
            return ""
        return (
            f"Refitted up to {self.text(test.until(time_unit))}, the models miss the later log "
            f'counts by {test.model:.2f}, where "no change" misses by {test.no_change:.2f} and the '
            f"counts' own trend by {test.trend:.2f}."
        )

    def _headline(self, verdict: Verdict) -> str:
        count = len(verdict.species)
        if verdict.standing == "open":
            question = "whether it persists" if count == 1 else "which species persist"
            question = "exactly which set of species persists" if count > 3 else question
            return f"The data cannot tell {question}."
        statement = self._statement(verdict.outcome or "", verdict.species)
        if verdict.standing == "sure":
            return f"In the long run, {statement}."
        return f"Most likely {statement}, but the data do not settle it."

    def _statement(self, outcome: str, species: Sequence[str]) -> str:
        everyone = (
            listed(map(self.name, species)) if len(species) < 4 else f"all {len(species)} species"
        )
        for name in (name for name in species if outcome == f"{name} wins"):
            others = [self.name(other) for other in species if other != name]
            return f"{self.name(name)} drives out {others[0] if len(others) == 1 else 'the others'}"
        return {
            "coexistence": f"{everyone} coexist",
            "persistence": f"{everyone} persists",
            "extinction": f"{everyone} {'dies' if len(species) == 1 else 'die'} out",
            "founder control": "whichever species gets ahead drives out the rest",
            "depends on the start": "the starting densities decide which species persist",
            "neutral": "no species gains on another",
            "limit cycle": f"{everyone} {'keeps' if len(species) == 1 else 'keep'} cycling",
            "no stable equilibrium": "the populations never settle",
        }.get(outcome, f"only {self._survivors(outcome, species)} persist")

    def _survivors(self, outcome: str, species: Sequence[str]) -> str:
        """From "A, B persist". A name may itself hold a comma."""
        text = outcome.removesuffix(" persist")
        names = [name for name in species if f", {name}, " in f", {text}, "]
        return listed(map(self.name, names)) if ", ".join(names) == text else self.text(text)

    def outcome(self, outcome: str, species: Sequence[str]) -> str:
        """As a noun phrase."""
        for name in (name for name in species if outcome == f"{name} wins"):
            return f"a win for {self.name(name)}"
        if outcome.endswith(" persist"):
            return f"the survival of only {self._survivors(outcome, species)}"
        return _AS_NOUN.get(outcome, self.text(outcome))

    def chances(self, shares: Mapping[str, float], species: Sequence[str]) -> str:
        """The end of a sentence that begins "The". A refit that failed is not an outcome."""
        likely = [
            (self.outcome(name, species), percent(share))
            for name, share in sorted(shares.items(), key=lambda item: -item[1])
            if name != FAILED and share >= _WORTH_NAMING
        ]
        if not likely:
            text = "probability of every outcome is under 5%."
        elif len(likely) == 1:
            text = "probability of {} is {}.".format(*likely[0])
        elif len(species) > 3 and len(likely) > 2:
            text = "likeliest end is {}, with a probability of {}.".format(*likely[0])
        else:
            text = f"probabilities are {listed(f'{p} for {words}' for words, p in likely)}."
        if shares.get(FAILED, 0) >= 0.01:
            text += f" Of the draws, {percent(shares[FAILED])} failed, and count toward no outcome."
        return text

    def pairs(self, words: Sequence[str]) -> str:
        """Of many pairs, from each one's `Verdict.word`."""
        kinds = Counter("a win" if word.endswith(" wins") else word for word in words)
        open_, unknown = kinds.pop(CANNOT_TELL, 0), kinds.pop(UNKNOWN, 0)
        text = f"Of the {len(words)} pairs, each by itself, "
        if sure := kinds.total():
            each = listed(f"{kind} for {count}" for kind, count in kinds.most_common())
            each = each if len(kinds) > 1 else next(iter(kinds))
            text += f"{sure} {'has' if sure == 1 else 'have'} a sure outcome: {each}."
            text += f" The data cannot tell for {plural(open_, 'pair')}." * bool(open_)
        else:
            text += "none has a sure outcome."
        return text + f" For {plural(unknown, 'pair')} a coefficient is unknown." * bool(unknown)

    def persistence(self, fates: pd.DataFrame) -> str:
        """Which species surely last when all start together, and which are surely lost.

        `fates` are from `Comparison.persistence`.
        """
        lasting, lost = (list(fates.index[fates[fate] >= SURE]) for fate in ("persists", "is lost"))
        sure = [f"{self._some(lasting)} will last"] * bool(lasting)
        sure += [f"{self._some(lost)} will be lost"] * bool(lost)
        text = f"If all {len(fates)} species start together, "
        if not sure:
            text += "the data cannot tell the fate of any."
        else:
            text += f"{', and '.join(sure)}, each with a probability of 95% or more."
            if rest := [name for name in fates.index if name not in lasting + lost]:
                text += f" The data cannot tell for {self._some(rest)}."
        if (unknown := fates[UNDETERMINED].max()) >= 1 - SURE:
            text += (
                f" In {percent(unknown)} of the resamples there is no answer, because some species "
                "grows without limit or an effect is unknown."
            )
        return text

    def _some(self, species: list[str]) -> str:
        few = len(species) <= _MOST_NAMED
        return listed(map(self.name, species)) if few else f"{len(species)} species"

    def difference(self, test: Mapping[str, float] | None, cautions: Sequence[str]) -> str:
        """Whether groups differ, from their test and what withholds it."""
        if test is None:
            return "The groups cannot be pooled, so there is no overall test of a difference."
        if cautions or pd.isna(test["p"]):
            opening = self.strong("This analysis cannot tell whether the groups differ.")
            return " ".join([opening, *map(self.text, cautions[:1])])
        if test["p"] < SIGNIFICANT:
            return f"{self.strong('The groups differ')} ({p_value(test['p'])})."
        opening = self.strong("The data show no clear difference between the groups")
        return f"{opening} ({p_value(test['p'])}). That does not prove them alike."


PLAIN = Wording()
