"""What the cultures of a series did, with no model, and what that allows a verdict to say."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from isocline.cautions import Caution
from isocline.data.experiment import Array, Culture, Experiment, Series
from isocline.data.wording import plural
from isocline.dynamics.equilibria import EXTINCTION, FOUNDER_CONTROL, survivors_in
from isocline.forecasting.backtest import Backtest
from isocline.forecasting.onward import at_like_phase
from isocline.policy import FALLING, OTHER_RATIO, STILL

NO_FORECAST, FROZEN, ONE_RATIO = "no-better-than-no-change", "frozen-shares", "one-ratio"
# With one of these doubts, a rival with no mechanism has its share of the probability.
RIVALLED = (NO_FORECAST, FROZEN, ONE_RATIO)


@dataclass(frozen=True)
class Combination:
    """The `cultures` that held just these `species`. By species: in how many of them it was `alive`
    at its last census, and in how many of those it was `falling` in the later half."""

    species: tuple[str, ...]
    cultures: int
    alive: dict[str, int]
    falling: dict[str, int]


def observed(data: Experiment) -> tuple[Combination, ...]:
    """The richest first. There are none for a response."""
    if not isinstance(data, Series):
        return ()
    found = []
    for members in dict.fromkeys(
        tuple(np.flatnonzero(c.counted.any(axis=0))) for c in data.cultures
    ):
        names = tuple(data.species[own] for own in members)
        cultures = _holding(data, names)
        alive = {name: [c for c in cultures if _counts(data, c, name)[1][-1] > 0] for name in names}
        falling = {name: sum(_is_falling(data, c, name) for c in alive[name]) for name in names}
        found.append(
            Combination(names, len(cultures), {k: len(v) for k, v in alive.items()}, falling)
        )
    return tuple(sorted(found, key=lambda each: -len(each.species)))


def against_the_record(data: Experiment, species: Sequence[str], outcome: str) -> Iterator[Caution]:
    """For the likeliest outcome of these species by themselves."""
    if not isinstance(data, Series) or not is_as_grown(data):
        return
    cultures = _holding(data, species)
    kind = "mixture" if len(species) > 1 else "culture"
    for name in survivors_in(outcome, species):
        if 2 * (lost := sum(_is_lost(data, each, name) for each in cultures)) > len(cultures):
            yield Caution(
                f"The models would have {name} last, but it died out in {lost} of "
                f"{plural(len(cultures), kind)}. They miss something, such as a medium that ages.",
                "contradicted", "withhold", species,
            )  # fmt: skip
    for name in species if outcome == EXTINCTION else ():
        alone = _holding(data, [name])
        steady = sum(
            _counts(data, c, name)[1][-1] > 0 and not _is_falling(data, c, name) for c in alone
        )
        if 2 * steady > len(alone):
            yield Caution(
                f"The models would have {name} die out, but by itself it held its own in {steady} "
                f"of {plural(len(alone), 'culture')}.",
                "contradicted", "withhold", species,
            )  # fmt: skip
    if len(species) == 2 and cultures:
        yield from _of_the_mixtures(data, cultures, species, outcome)


def against_no_change(test: Backtest | None, time_unit: str) -> Iterator[Caution]:
    if test is not None and not test.model < test.no_change:
        yield Caution(
            f"Refitted up to {test.until(time_unit)}, the models forecast the later counts no "
            'better than "no change" does, so they cannot be sure of the long run.',
            NO_FORECAST,
            "doubt",
        )


def _of_the_mixtures(
    data: Series, cultures: list[Culture], pair: Sequence[str], outcome: str
) -> Iterator[Caution]:
    if not (ratios := log_ratios(data, pair)):
        return
    starts, ends = (np.array([logs[k] for _, logs in ratios]) for k in (0, -1))
    varied = starts_vary(ratios)
    converged = varied and np.std(ends) < np.std(starts) / 2
    both_alive = all(_counts(data, c, name)[1][-1] > 0 for c in cultures for name in pair)
    if not (data.transfers or data.removal or converged) and both_alive and _stand_still(ratios):
        yield Caution(
            "In the later half the shares of the two species stood still. They do so at a stable "
            "mixture, but also once the food of a batch has run out, whoever would win. Transfers "
            "to fresh medium, or mixtures that start far apart, would tell which. From one batch, "
            "--under-transfer EVERY,FRACTION says who would win under transfers.",
            FROZEN, "doubt", pair,
        )  # fmt: skip
    elif not varied and (outcome == FOUNDER_CONTROL or len(survivors_in(outcome, pair)) == 1):
        shown = "show" if outcome == FOUNDER_CONTROL else "exclude"
        yield Caution(
            f"All the mixtures started at about one ratio, which by itself cannot {shown} founder "
            "control: that rests on the models. Add mixtures in which each species starts rare.",
            ONE_RATIO, "doubt" if outcome == FOUNDER_CONTROL else "note", pair,
        )  # fmt: skip


def _holding(data: Series, species: Sequence[str]) -> list[Culture]:
    wanted = np.isin(data.species, list(species))
    return [each for each in data.cultures if (each.counted.any(axis=0) == wanted).all()]


def _counts(data: Series, culture: Culture, name: str) -> tuple[Array, Array]:
    """Times and counts. One under a detection limit is 0."""
    own = data.species.index(name)
    counts = culture.counts if culture.below is None else culture.counts * ~culture.below
    return culture.times[culture.counted[:, own]], counts[culture.counted[:, own], own]


def _is_lost(data: Series, culture: Culture, name: str) -> bool:
    """It ends with more zeros in a row than it ever came back from."""
    runs = np.diff(np.r_[-1, np.flatnonzero(np.r_[_counts(data, culture, name)[1], 1])])
    return bool(runs[-1] > runs[:-1].max(initial=1))


def _is_falling(data: Series, culture: Culture, name: str) -> bool:
    times, counts = _counts(data, culture, name)
    alike = at_like_phase(times, data)
    logs = np.log(np.maximum(counts, counts[counts > 0].min() / 2))
    return bool(later_change(times[alike], logs[alike])[0] < np.log(1 - FALLING))


def is_as_grown(data: Series) -> bool:
    """Whether the verdict is for the conditions in which all the cultures were kept."""
    return not data.covariates and data.regime == data.transfers


def log_ratios(data: Series, pair: Sequence[str]) -> list[tuple[Array, Array]]:
    """For each mixture of just these two: its times and log ratios, while both were seen."""
    found = []
    for each in _holding(data, pair):
        counts = each.counts if each.below is None else each.counts * ~each.below
        counts = counts[:, [data.species.index(name) for name in pair]]
        both = (each.counted.sum(axis=1) == 2) & (counts > 0).all(axis=1)
        found += [(each.times[both], np.log(counts[both, 0] / counts[both, 1]))] * int(
            both.sum() > 1
        )
    return found


def starts_vary(ratios: list[tuple[Array, Array]]) -> bool:
    return bool(np.ptp([logs[0] for _, logs in ratios]) > np.log(OTHER_RATIO))


def _stand_still(ratios: list[tuple[Array, Array]]) -> bool:
    """Whether the ratios changed no more than the scatter explains, or by next to nothing."""
    changes, variances, _ = np.array([later_change(*each) for each in ratios]).T
    return bool(np.mean(changes**2) < STILL**2 + 3 * np.mean(variances))


def later_change(times: Array, logs: Array) -> tuple[float, float, float]:
    """Along a straight line through the later half; its variance; and the time that it took."""
    later = slice(max(min(len(times) // 2, len(times) - 2), 0), None)
    times, logs = times[later] - times[later].mean(), logs[later] - logs[later].mean()
    if len(times) < 2:
        return 0.0, 0.0, 0.0
    slope = times @ logs / (times @ times)
    scatter = np.sum((logs - slope * times) ** 2) / max(len(times) - 2, 1)
    span = float(np.ptp(times))
    return float(slope * span), float(scatter * span**2 / (times @ times)), span
