"""Numbers that stand where densities should, but behave as something else.

They may be shares, outcomes per head, starts that were set, or counts between transfers. Every
model would fit them without complaint, and give a wrong answer.
"""

import re

import numpy as np
import pandas as pd

from isocline.data.checks.sawtooth import UNSTATED, estimated_transfers, falls_in_words
from isocline.data.experiment import Array, Culture, Experiment, Response, Series, is_additive
from isocline.data.files.table import BEYOND_LIMIT, Table
from isocline.data.hints import Evident, Hint, Question
from isocline.data.layout import Layout
from isocline.data.reshape.measurements import GIVE_LIMIT, are_faint
from isocline.data.reshape.regimes import at_transfer, counted_twice
from isocline.data.vocabulary import is_time
from isocline.data.wording import listing, quoted

PER_INDIVIDUAL = re.compile(
    r"(per[\W_]*|/ ?)(plant|capita|individual|ind\b|female|adult|parent|focal|founder)", re.I
)
# Fewer outcomes than this could all be losses by chance.
_FEWEST = 8
# Fewer rows than this could add up to a whole by chance.
_FEWEST_SUMS = 4
_BLANK = re.compile(
    r"(?i)(.*[\W_])?(blanks?|blk|medi(um|a)[ _]only|no[ _]cells|uninoculated)([\W_\d].*)?"
)
_TOO_MANY = re.compile(r"[>≥]|(?i:tntc)$")
# Few instruments measure a density more closely than this share of it.
_PRECISION = 0.03
_CHANCE = 1e-3
_SAMPLE = 500


def check_plausible(table: Table, layout: Layout, experiment: Experiment) -> None:
    if experiment.design != "neighbourhood" and not table.options.keys() & {"shares", "total"}:
        _ask_about_shares(table, layout, experiment)
    if isinstance(experiment, Series):
        _ask_about_transfers(table, experiment)
    elif experiment.design == "response":
        _check_totals(table, layout, experiment)


def _check_totals(table: Table, layout: Layout, experiment: Response) -> None:
    """A total rises with the number of founders, at least at first. An outcome per head falls."""
    found = ((name, _trend(experiment, own)) for own, name in enumerate(experiment.species[:20]))
    trends = {name: trend for name, trend in found if trend is not None}
    if not trends:
        return
    named = [column for column in layout.final if PER_INDIVIDUAL.search(column)]
    remedy = "For outcomes per individual, give --per-individual."
    if named and max(trends.values()) <= 0:
        raise Question(
            f"{table.name}: are the outcomes per individual? {quoted(named[0])} is named so, and "
            f"does not rise with the initial density. {remedy} If it holds totals, rename it.",
            Hint("If the outcomes are per individual", per_individual=True),
        )
    if named or set(trends.values()) == {-1}:
        why = f"the more founders, the smaller the outcome of {listing(trends, 8)}"
        why = f"{quoted(named[0])} is named as an outcome per individual" if named else why
        table.doubt(f"{why}. The outcomes were read as totals. {remedy}", "outcomes-per-individual")


def _trend(experiment: Response, own: int) -> int | None:
    """Where competitors are fewest: 1 if the outcome rises, -1 if it falls from the start, or 0.

    None if the species was started at only one density there.
    """
    rows = experiment.counted[:, own]
    start, final = experiment.initial[rows, own], experiment.final[rows, own]
    rivals = experiment.initial[rows].sum(axis=1) - start
    levels = pd.Series(start).groupby(rivals).nunique()
    if not (levels > 1).any():
        return None
    chosen = rivals == levels.index[levels > 1][0]
    means = pd.Series(final[chosen]).groupby(start[chosen]).mean().to_numpy()
    if means[-1] > 1.5 * means[0]:
        return 1
    return -1 if means.argmax() == 0 and means[-1] < 0.7 * means[0] else 0


def ask_about_outcomes(table: Table, layout: Layout, groups: list[Experiment]) -> None:
    """Judged on all the groups, since one alone may look so by chance or by its treatment."""
    responses = [each for each in groups if isinstance(each, Response)]
    if layout.fitness and "focal_counted" not in table.options:
        # Counts that include the focal individual stop at 1, but for a slip. They change lambda.
        own = np.concatenate([each.initial[each.counted] for each in responses]) - 1
        zeros, ones = np.sum(own == 0), np.sum(own == 1)
        if (own % 1 == 0).all() and zeros <= min(ones / 8, len(own) / 20):
            raise Question(
                f"{table.name}: {'almost ' * bool(zeros)}every individual has at least one "
                "neighbour of its own species. Is the focal individual counted among them?",
                Hint("If the counts include the focal individual", focal_counted=True),
                Hint("If they leave it out", focal_counted=False),
            )
    answered = table.options.keys() & {"offspring_per", "final_unit"}
    if not responses or responses[0].units.differ or is_additive(responses[0]) or answered:
        return
    gains = np.concatenate([(each.final - each.initial)[each.counted] for each in responses])
    if len(gains) >= _FEWEST and (gains <= 0).all():
        outcomes = listing(filter(None, (layout.fitness, *layout.final)), 4)
        raise Evident(
            f"Warning: no culture grew. Are the outcomes in {outcomes} survivors? They "
            "were read so, which gives no carrying capacity and no winner. For those, give the "
            "offspring of each with --offspring-per; 1 says that they are the next generation.",
            "no-growth",
            "withhold",
            final_unit="survivors",
        )


def _ask_about_shares(table: Table, layout: Layout, experiment: Experiment) -> None:
    rows, species, totals = _mixtures(experiment), list(experiment.species), []
    if whole := _constant_sum(rows):
        taken = {*layout.used, *layout.filters, *experiment.unused}
        totals = [name for name in table.columns if name not in taken and _may_total(table, name)]
    elif isinstance(experiment, Series) and layout.shape == "wide" and len(layout.names) > 2:
        for index in range(len(species)):  # the total may have passed for a species
            others = np.delete(rows, index, axis=1)
            if (rows[:, index] > 0).all() and (whole := _constant_sum(others, any_sum=False)):
                totals = [layout.counts[layout.names.index(species.pop(index))]]
                break
    if not whole:
        return
    remedy, hints = "Multiply each outcome by the total density of its culture", []
    if isinstance(experiment, Series):
        remedy = "Name the column of total densities with --total, or give --shares if it has none"
        hints = [Hint(f"If {quoted(one)} is the total density", total=one) for one in totals[:3]]
        hints.append(Hint("If no total was measured, to fit what shares can show", shares=True))
    raise Question(
        f"{table.name}: in the mixtures, {listing(species, 8)} sum to {whole:g}, so they seem to "
        f"be shares, which cannot show how growth slows with crowding. {remedy}.",
        *hints,
        Hint("If they really are densities", shares=False),
    )


def _may_total(table: Table, name: str) -> bool:
    numbers = table.glance(name)
    varies = np.isfinite(numbers).any() and len(table.values(name)) > 2
    return bool(varies and not is_time(name) and (np.diff(numbers) != 1).any())


def _mixtures(experiment: Experiment) -> Array:
    """A row for each complete census of a mixture. A count below its limit is next to nothing."""
    if isinstance(experiment, Response):
        present = experiment.initial > 0
        rows = np.where(present, experiment.final, 0.0)[present.sum(axis=1) > 1]
    else:
        censuses = [
            np.where(one.present if one.below is None else one.present & ~one.below, one.counts, 0)
            for one in experiment.cultures
            if one.present.sum() > 1
        ]
        rows = np.vstack([np.empty((0, len(experiment.species))), *censuses])
    return rows[rows.sum(axis=1) > 0]


def _constant_sum(rows: Array, *, any_sum: bool = True) -> float:
    """1, 100, or the depth to which reads were rarefied. 0 if the sum is not constant."""
    if len(rows) < _FEWEST_SUMS or np.ptp(rows, axis=0).max() < 0.02 * rows.max():
        return 0
    sums = rows.sum(axis=1)
    for whole in (1, 100):
        if np.mean(np.abs(sums - whole) <= 0.0101 * whole) >= 0.95:
            return whole
    rarefied = any_sum and len(rows) >= 2 * _FEWEST_SUMS and np.ptp(sums) == 0 and sums[0] >= 100
    return float(sums[0]) if rarefied else 0


def ask_about_negatives(table: Table, layout: Layout) -> None:
    for column in layout.counts if "detection_limit" not in table.options else ():
        values = table.glance(column)
        faint = are_faint(values)
        if faint.any():
            case = "If negative readings are noise around a blank (the true limit may be higher)"
            raise Question(
                f"{table.place(faint, column)} is below the limit of detection. {GIVE_LIMIT}",
                Hint(case, detection_limit=float(f"{-values[faint].min():.1g}")),
            )


def ask_about_excess(table: Table, layout: Layout) -> None:
    """What was too many to count goes with its whole culture, which in a series has many rows."""
    found = {name: table.matching(name, _TOO_MANY) for name in layout.counts + layout.final if name}
    if column := next((name for name in found if found[name].any()), ""):
        keys, hints = layout.identity or (column,) * (layout.design == "response"), []
        if key := max(keys, key=lambda name: len(table.values(name)), default=""):
            lost = table.take(np.any(list(found.values()), axis=0)).values(key)
            case = f"If every row with {listing(lost, 4)} in {quoted(key)} can be spared"
            hints = [Hint(case, where=[f"{key}!={label}" for label in lost])]
        raise Question(f"{table.place(found[column], column)} {BEYOND_LIMIT}", *hints)


def ask_about_blanks(table: Table, layout: Layout) -> None:
    """A medium's reading that is left in the counts passes for slow growth when rare."""
    if layout.design != "series" or "blank" in table.options:
        return
    whole, measured = table.whole(), layout.total or layout.counts[0]
    values = table.columns[measured].numbers[whole.codes(measured)]
    for name, column in table.columns.items():
        labels = [] if column.looks_numeric else list(filter(_BLANK.fullmatch, whole.values(name)))
        rows = np.isin(whole.labels(name), labels) if labels else np.zeros(len(whole), dtype=bool)
        level, rest = pd.Series(values[rows]).median(), pd.Series(values[~rows])
        # Blanks that read next to nothing, or more than the cultures do, were subtracted already.
        if 0.01 * rest.max() < level < 2 * rest[rest != 0].quantile(0.05):
            raise Question(
                f"{table.name}: the rows with {listing(labels, 3)} in {quoted(name)} read about "
                f"{level:.3g}. Is that the medium's own reading, which is in every culture's too?",
                Hint("If so, to subtract it", blank=f"{name}={','.join(labels)}"),
                Hint("If they are cultures like the rest", blank=0),
            )


def _ask_about_transfers(table: Table, series: Series) -> None:
    options = table.options
    if options.get("transfers") is False or series.shares:
        return
    stated = series.transfers or table.options.keys() & {"dilution", "removal"}
    if not stated and (regular := estimated_transfers(series)):
        raise Question(
            f"{table.name}: {falls_in_words(series)} {UNSTATED}",
            Hint(
                "If they were transferred (correct the fraction, which is a rough estimate)",
                transfer_every=regular.every,
                transfer_fraction=regular.fraction,
            ),
            Hint("If they fell by themselves", transfers=False),
        )
    if not series.transfers or "transfer_at_start" in table.options:
        return
    # A culture that starts as dense as it ends each cycle was probably counted undiluted.
    ratios = []
    for culture in series.cultures:
        totals = np.nansum(culture.counts, axis=1)
        ends = totals[at_transfer(culture.times, series.transfers.every) & (totals > 0)]
        if culture.times[0] == 0 and len(ends):
            ratios.append(totals[0] / ends.max())
    if ratios and series.transfers.fraction <= 0.2 and np.median(ratios) > 0.5:
        raise Question(
            f"{table.name}: the cultures are about as dense at time 0 as just before each "
            "transfer. Were they diluted at time 0 too, after that count? Answer with "
            "--transfer-at-start or --no-transfer-at-start.",
            Hint("If the count at time 0 comes before a transfer", transfer_at_start=True),
            Hint("If they really started so dense", transfer_at_start=False),
        )


def known_starts(table: Table, cultures: list[Culture]) -> bool:
    """The option `inoculum`, or without it, whether the starts repeat as no measurement would.

    Either way, a population with no first count above zero has a start that must be fitted.
    """
    if table.options.get("inoculum") is False:
        return False
    if "inoculum" not in table.options:
        if len(cultures) < 2 or not _set_by_design(cultures[:_SAMPLE]):
            return False
        table.note(
            "The first counts repeat exactly, while later ones do not, so they were taken as known "
            "starts, as with --inoculum. If they were measured like the rest, give --no-inoculum.",
            "inoculum",
        )
    first = min(culture.times[0] for culture in cultures)
    if late := [culture.name for culture in cultures if culture.times[0] > first]:
        table.doubt(
            f"{listing(late, 4)} began after time {first:g}. If the row of its start is "
            "missing, a measurement was taken for the known start: add that row.",
            "missing-start",
        )
    return True


def _set_by_design(cultures: list[Culture]) -> bool:
    populations = [
        culture.counts[culture.counted[:, own], own]
        for culture in cultures
        for own in np.flatnonzero(culture.present)
        if (culture.counts[culture.times == culture.added[own], own] > 0).any()
    ]
    total = sum(culture.present.sum() for culture in cultures)
    seconds = np.array([counts[1] for counts in populations if len(counts) > 1 and counts[1] > 0])
    if not len(seconds):
        return False
    values, sizes = np.unique([counts[0] for counts in populations], return_counts=True)
    if len(np.unique(seconds)) / len(seconds) <= len(values) / sizes.sum():
        return False
    # The chance that one more measurement of a start would hit a value that is already there.
    later = np.concatenate([counts[1:] for counts in populations])
    step = _resolution(values, later[later > 0])
    variance = 2 * np.where(step == 1, values, (_PRECISION * values) ** 2)
    nearness = np.exp(-((values - values[:, None]) ** 2) / (2 * variance[:, None])).sum(axis=1)
    chance = np.maximum(nearness * step / np.sqrt(2 * np.pi * variance), 0.01)
    telling = (sizes > 1) & (chance < 0.5)
    together = np.sum((sizes - 1) * np.log(chance), where=telling)
    return bool(sizes[telling].sum() >= 0.75 * total and together < np.log(_CHANCE))


def _resolution(values: Array, measured: Array) -> Array:
    """The last digit of these values, if they had been written down as the measurements were."""

    def digits(numbers: Array) -> int:
        shifted = (numbers * 10.0**places for places in range(9))
        whole = (np.isclose(each, each.round(), 1e-12, 0).mean() > 0.9 for each in shifted)
        return next((places for places, enough in enumerate(whole) if enough), 9)

    def magnitude(numbers: Array) -> Array:
        return 10.0 ** np.floor(np.log10(numbers))

    significant = magnitude(values) / 10.0 ** digits(measured / magnitude(measured))
    # Tiny numbers in scientific notation have no last decimal place in common.
    places = digits(measured)
    return np.maximum(significant, 10.0**-places if places < 9 else 0)


def transfer_hints(records: pd.DataFrame) -> list[Hint]:
    """For times that repeat at a regular interval, each time with a like fall in the counts."""
    after, ratios = counted_twice(records, by_size=True)
    times = np.unique(records["time"][after])
    if not len(times) or times[0] <= records["time"].min() or not ratios.quantile(0.9) < 0.7:
        return []
    every, fraction = float(np.diff(times, prepend=0).min()), float(f"{ratios.median():.2g}")
    if not (every > 0 and fraction > 0 and at_transfer(times, every).all()):
        return []
    case = "If these are counts before and after a transfer (correct the fraction, an estimate)"
    return [Hint(case, transfer_every=float(f"{every:.10g}"), transfer_fraction=fraction)]
