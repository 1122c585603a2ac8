"""Propose the next cultures, with what must be said beside them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Experiment, Mask, Response
from isocline.data.wording import listing
from isocline.errors import InputError
from isocline.fitting.likelihood import check_choice
from isocline.judging.verdict import CANNOT_TELL, UNKNOWN
from isocline.models.definition import form_of
from isocline.planning.beliefs import Belief, truths
from isocline.planning.candidates import Candidates, grown, highest_densities, possible
from isocline.planning.curves import EVEN, PLANNED, REPEATED, Standing, curve, share_with_sure_signs
from isocline.planning.guesses import DOUBT, Guess, guessed_belief
from isocline.planning.selection import (
    GOALS,
    MEETING,
    MODELS,
    OUTCOME,
    PARAMETERS,
    SPREAD,
    Reserve,
    choose,
)
from isocline.planning.sheets import NEW_BLOCK, data_sheet, sheet_options
from isocline.quiet import quietly
from isocline.results.comparison import Comparison, Ranking
from isocline.results.fit import Fit
from isocline.results.predicting import Fitted, weighted_fits
from isocline.results.resource_fit import ResourceFit
from isocline.results.result import Result

_MOST_CULTURES = 1000
_LEAST_WEIGHT = 0.02
# The truths are fewer where a model has so many estimates that each costs seconds.
_TRUTHS, _FEWEST_TRUTHS, _BUDGET = 24, 3, 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The cultures to grow next. Get one from `design`.

    Attributes
    ----------
    goal : str
    models : tuple of str
        Those that were allowed for.
    proposed : pandas.DataFrame
        A row per kind of culture: (`initial`, species) for each starting density, `replicates` and
        `purpose`. For neighbourhoods the densities are of neighbours, around the species `focal`.
    worth : pandas.DataFrame
        The same for every culture that was considered, with its `worth` as the first: at most 1,
        and NaN if it brings together a pair that never met.
    curve : pandas.DataFrame
        By the number of further `cultures`, and for the plan and what it is held against: the
        `chance` of a sure answer, and the parameters' `error` as a share of today's.
    options : dict
        What `read` needs beside the `sheet`.
    notes : tuple of str
    chance_range : tuple of float, or None
        For the outcome of a pair: the `chance` if such pairs are closely matched, and if unequal.
    """

    goal: str
    models: tuple[str, ...]
    proposed: pd.DataFrame
    worth: pd.DataFrame
    curve: pd.DataFrame
    options: dict[str, Any]
    notes: tuple[str, ...]
    pilot: Experiment | None
    cultures: Experiment
    chance_range: tuple[float, float] | None = None

    @property
    def chance(self) -> float:
        """Of a sure answer, once the proposed cultures are in."""
        return float(self.curve.loc[len(self.cultures), ("chance", PLANNED)])

    def sheet(self) -> pd.DataFrame:
        """A table for `read`: the pilot's rows, then the new cultures with their counts blank."""
        return data_sheet(self.pilot, self.cultures)

    def __repr__(self) -> str:
        tables = (self.proposed.to_string(index=False), self.curve.round(2).to_string())
        return "\n".join([*tables, *self.notes])


@quietly()
def design(
    pilot: Fitted | Guess,
    cultures: int,
    *,
    goal: str | None = None,
    max_density: float | None = None,
    resamples: int | None = None,
    seed: int = 0,
) -> Plan:
    """Propose the starting densities of further cultures.

    Parameters
    ----------
    pilot : Fit, PairwiseFit, Comparison, PairwiseComparison or Guess
        What is known so far. The plan is the best on average over its draws.
    cultures : int
        How many more can be grown. An eighth are spread out, so that a wrong model would show.
    goal : {"outcome", "parameters", "models"}, optional
        To narrow the invasion rates, to narrow all the parameters, or to tell the two leading
        models apart. The default is "outcome" where there is one, and otherwise "parameters".
    max_density : float, optional
        The highest start of any species. The default is the highest density in the pilot.
    resamples, seed : int, optional
        As for `Fit.bootstrap`.

    Returns
    -------
    Plan

    Examples
    --------
    >>> import isocline
    >>> theta = isocline.fit("theta", isocline.load_study().experiment)
    >>> int(isocline.design(theta, 10).proposed["replicates"].sum())
    10
    """
    check_choice("goal", goal, GOALS)
    if cultures != int(cultures) or not 1 <= cultures <= _MOST_CULTURES:
        raise InputError(
            f"--cultures is {cultures}. Give a whole number from 1 to {_MOST_CULTURES:,}."
        )
    pilot = _without_resource(pilot)
    random, guessed = np.random.default_rng(seed), isinstance(pilot, Guess)
    beliefs = _beliefs(pilot, goal, max_density, resamples, seed)
    data, notes = beliefs[0].fit.experiment, []
    if len(beliefs) > 1 and goal != MODELS:
        kept = [each for each in beliefs if each.is_nearly_normal] or beliefs[:1]
        if ridges := [each.fit.name for each in beliefs if each not in kept]:
            notes.append(
                f"The plan leaves out {' and '.join(ridges)}, whose estimates lie along a curved "
                "ridge. So the chances may be too hopeful."
            )
        beliefs = kept
    if goal == OUTCOME and not beliefs[0].has_outcome:
        raise InputError(
            f"{data.source} gives no outcome of a pair to settle. Use --goal parameters."
        )
    goal = goal or (OUTCOME if beliefs[0].has_outcome else PARAMETERS)
    highest = highest_densities(data, max_density)
    if isinstance(pilot, Guess) and max_density is None:
        highest = pilot.highest()
    mixed_only = not all(
        form_of(each.fit.model, len(data.species)).defined_alone for each in beliefs
    )
    candidates = possible(data, highest, mixed_only=mixed_only)
    count = int(np.clip(_BUDGET // len(beliefs[0].centre) ** 1.5, _FEWEST_TRUTHS, _TRUTHS))
    drawn = truths(beliefs, count, cautious=goal != MODELS)

    nearest = np.full(len(candidates), np.inf)
    if not guessed:
        nearest = candidates.distances(grown(data).distinct()[0], highest).min(axis=1)
    today = _standing(pilot, beliefs, goal, resamples, seed)
    open_pairs = today.known - (today.settled if goal == OUTCOME else 0)
    share = 0.0 if goal == MODELS else (1 - today.known) / max(1 - today.known + open_pairs, 1e-9)
    reserve = Reserve(highest, nearest, _strangers(beliefs[0], candidates), share)
    picks, purposes, worth = choose(beliefs, drawn, candidates, int(cultures), goal, reserve)
    chosen = candidates.select(np.sort(picks))

    rival = candidates.evenly(int(cultures), highest) if guessed else grown(data)
    rivals = {PLANNED: chosen, EVEN if guessed else REPEATED: rival}
    table, chance_range = curve(beliefs, drawn, rivals, goal, today, random)

    places, replicates = np.unique(picks, return_counts=True)
    # A start that serves an aim is named for it, though it was taken for spread too.
    named = [min(purposes[picks == place], key=lambda each: each == SPREAD) for place in places]
    return Plan(
        goal=goal,
        models=tuple(each.fit.name for each in beliefs),
        proposed=_table(candidates.select(places), replicates=replicates, purpose=np.array(named)),
        worth=_table(candidates, worth=worth),
        curve=table.drop(columns="error", index=0) if guessed else table,
        options=sheet_options(data),
        notes=(
            *notes,
            *_on_prospects(table, int(cultures), goal, today, beliefs[0], highest),
            *_on_the_data(data, guessed),
        ),
        pilot=None if guessed else data,
        cultures=chosen.cultures,
        chance_range=chance_range,
    )


def _without_resource(pilot: Fitted | Guess) -> Fitted | Guess:
    """Plans rest on isoclines, so they are made under the other models of a comparison."""
    fits = list(pilot) if isinstance(pilot, Ranking) else [pilot]
    others: list[Any] = [each for each in fits if not isinstance(each, ResourceFit)]
    if fits and not others:
        raise InputError("Cultures cannot be planned under monod. Name another --model.")
    return pilot if len(others) == len(fits) else Comparison(others)


def _standing(
    pilot: Fitted | Guess, beliefs: list[Belief], goal: str, resamples: int | None, seed: int
) -> Standing:
    if goal == MODELS or not beliefs[0].has_outcome:
        return Standing(0.0, 1.0)
    if isinstance(pilot, Guess):
        return Standing(share_with_sure_signs(beliefs), 1.0)
    ranking = Ranking([pilot]) if isinstance(pilot, Result) else pilot
    verdicts = ranking.pairs(resamples, seed=seed)["verdict"]
    return Standing((~verdicts.isin([CANNOT_TELL, UNKNOWN])).mean(), (verdicts != UNKNOWN).mean())


def _beliefs(
    pilot: Fitted | Guess,
    goal: str | None,
    limit: float | None,
    resamples: int | None,
    seed: int,
) -> list[Belief]:
    rivals: list[Any] = list(pilot) if isinstance(pilot, Ranking) else []
    rivals = [each for each in rivals if not each.implausible]
    if goal == MODELS and len(rivals) < 2:
        raise InputError("--goal models needs two models that fit a pilot. Give --model twice.")
    if isinstance(pilot, Guess):
        highest = pilot.highest() if limit is None else np.maximum(pilot.highest(), limit)
        return [guessed_belief(pilot, highest, np.random.default_rng(seed))]
    # Two models are told apart by the new cultures alone.
    both = [(0.5, each) for each in rivals[:2]]
    fits = both if goal == MODELS else weighted_fits(pilot, _LEAST_WEIGHT)
    beliefs = [Belief.of(fit, weight, resamples, seed) for weight, fit in fits]
    beliefs = [each for each in beliefs if len(each.draws) and each.axes.size]
    if len(beliefs) < (2 if goal == MODELS else 1):
        raise InputError(
            f"The pilot leaves {fits[0][1].name} undetermined, so nothing can be planned from it. "
            "Try a simpler --model, or plan from guessed parameters with --guess."
        )
    return beliefs


def _strangers(belief: Belief, candidates: Candidates) -> Mask:
    """The cultures that would bring together a pair of which nothing is known."""
    known, present = belief.fit.known, candidates.initial > 0
    affected = present[:, : len(known)]
    if candidates.focal is not None:
        affected = candidates.focal[:, None] == np.arange(len(known))
    return ((affected @ ~known) & present[:, : known.shape[1]]).sum(axis=1) > 0


def _table(candidates: Candidates, **columns: np.ndarray) -> pd.DataFrame:
    species = candidates.like.species
    table = {("initial", name): candidates.initial[:, own] for own, name in enumerate(species)}
    if candidates.focal is not None:
        table = {("focal", ""): np.array(species)[candidates.focal]} | table
    return pd.DataFrame(table | {(name, ""): values for name, values in columns.items()})


def _on_prospects(
    curve: pd.DataFrame, cultures: int, goal: str, today: Standing, belief: Belief, highest: Array
) -> Iterator[str]:
    chances, fit = curve["chance"].loc[cultures], belief.fit
    if today.known < 1:
        yield (
            f"Cultures for a {MEETING} bring together pairs that never met. Nothing is known from "
            "which to simulate those, so they count as unsettled throughout."
        )
    if goal != OUTCOME or today.settled == today.known:
        return
    if chances.isna().any():
        yield (
            "No chance of a sure answer is given: under a leading model it is already clear who "
            "can invade whom, and the doubt is about what follows. Try a simpler --model."
        )
    elif chances[PLANNED] < chances.max() - 0.02:
        yield f"Here the plan is no gain: see the higher chance for '{chances.idxmax()}'."
    if isinstance(fit, Fit) and isinstance(fit.experiment, Response):
        within = fit.ensemble.carrying_capacity[0] <= 1.25 * highest[: len(fit.species)]
        if beyond := np.array(fit.species)[~within].tolist():
            yield (
                f"No start reaches the carrying capacity of {listing(beyond, quote=False)}, on "
                "which the outcome turns. If denser cultures can be grown, raise --max-density."
            )


def _on_the_data(data: Experiment, guessed: bool) -> Iterator[str]:
    if guessed:
        yield (
            f"Each guess is taken to be within about {DOUBT:.0%} of the truth, and the model to be "
            "right. Plan again once the first cultures are in."
        )
    if isinstance(data, Response) and data.se is not None:
        yield (
            "A culture here is the mean of as many replicates as a row of the pilot has"
            + ("." if data.n is None else f": about {np.nanmedian(data.n[data.counted]):.0f}.")
        )
    if data.blocks:
        yield (
            "The chances leave out differences between new blocks, so they are too hopeful unless "
            f"each block holds every kind of culture. In a sheet, replace '{NEW_BLOCK}' with the "
            "block that each culture is put in."
        )
    if data.covariates:
        where = ", ".join(f"{name} = {each.at}" for name, each in data.covariates.items())
        yield f"The new cultures are all at {where}."
