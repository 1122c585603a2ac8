"""From a table and options to a study: its layout, its groups and their experiments.

Reshaping goes in stages. After each, `guess` may stop it with a question, and at the end `checks`
adds its cautions.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from isocline.cautions import as_cautions
from isocline.data.checks.assumptions import assumptions
from isocline.data.checks.remarks import (
    note_blank,
    note_design,
    note_late_starts,
    note_layout,
    note_pooled,
)
from isocline.data.checks.sawtooth import check_transfers
from isocline.data.experiment import Experiment, Response, Series, Units
from isocline.data.files.conditions import conditions_in, kept_rows, rows_meeting_all, rows_named
from isocline.data.files.limits import MAX_GROUPS
from isocline.data.files.table import BadCell, Table
from isocline.data.files.times import read_times
from isocline.data.guess import meaning, mixtures, repeats
from isocline.data.guess.columns import without_summary_rows
from isocline.data.guess.neighbour_columns import neighbourhood_species
from isocline.data.guess.recognition import recognise
from isocline.data.guess.turning import with_key, with_monocultures_stacked, with_row_per_census
from isocline.data.hints import PREPARE, Evident
from isocline.data.layout import Layout
from isocline.data.options.catalogue import Options
from isocline.data.options.values import analysis_from, check_together
from isocline.data.reshape import series as censuses
from isocline.data.reshape.cells import renamed, with_summed_columns, without_blank
from isocline.data.reshape.covariates import (
    changing_covariates,
    check_blocks,
    chosen_conditions,
    with_courses,
)
from isocline.data.reshape.neighbourhoods import build_neighbourhoods, from_outcomes_per_individual
from isocline.data.reshape.offspring import as_offspring, seed_bank_of
from isocline.data.reshape.regimes import with_additions
from isocline.data.reshape.response import build_response, response_records
from isocline.data.reshape.species import choose_species, find_species, species_labels
from isocline.data.study import Observed, Study
from isocline.data.vocabulary import time_unit, unit_of, unit_of_fitness
from isocline.data.wording import flag, listing, match, pick, quoted
from isocline.errors import InputError


@dataclass(frozen=True, eq=False)
class ReadStudy(Study):
    """A study that remembers how its table was read, so that another can be read like it.

    `settled` holds the options that were given and those that were evident.
    """

    columns: Layout = field(default=Layout("", ""), repr=False)
    headings: tuple[str, ...] = field(default=(), repr=False)
    settled: Options = field(default_factory=dict, repr=False)
    by_census: bool = field(default=False, repr=False)


def study_of(table: Table) -> Study:
    options = table.options
    table = renamed(with_key(table))
    check_together(options)  # only now, since a plate's key gives the option `by`
    headings = tuple(table.columns)
    table = with_monocultures_stacked(table)
    table, filters = _filtered(with_row_per_census(table))
    table = with_summed_columns(table)
    by = table.named_by("by")

    layout = replace(recognise(table), filters=filters | {by} if by else filters)
    layout = replace(layout, changing=changing_covariates(table, layout))
    layout = replace(layout, at=tuple(chosen_conditions(table, layout).values()))
    meaning.ask_about_blanks(table, layout)
    note_layout(table, layout)
    if layout.design == "neighbourhood":
        layout = replace(layout, spellings=neighbourhood_species(table, layout))
    else:
        table = without_summary_rows(table, layout)
        layout = replace(layout, spellings=species_labels(table, layout))
    meaning.ask_about_excess(table, layout)
    try:
        groups = _groups(table, by, layout) if by else {}
        experiment = _chosen_group(groups, options) if by else experiment_of(table, layout)
    except BadCell as error:
        if options.keys() & {"counts", "replicates", "columns", "final", "fitness"}:
            raise
        raise InputError(
            f"{error}\nThe columns were guessed from their names: {layout.in_words}. If that is "
            f"wrong, name them with options. {PREPARE}"
        ) from None
    meaning.ask_about_outcomes(table, layout, list(groups.values()) or [experiment])
    return ReadStudy(
        experiment,
        title=options.get("title", ""),
        analysis=analysis_from(options),
        observed=_observed(options, layout.known, experiment),
        by=by or None,
        groups=groups,
        layout=f"{layout.design}, {layout.shape}",
        columns=layout,
        headings=headings + tuple(table.columns),
        settled=options,
        by_census=bool(table.headings),
    )


def _filtered(table: Table) -> tuple[Table, frozenset[str]]:
    """The rows that `where` keeps, and the columns that options have looked at."""
    texts = table.options.get("where", ())
    keep = rows_meeting_all(table, conditions_in(table, "where"))
    if texts and not keep.any():
        raise InputError(f"{table.name}: no row meets all of {listing(texts)}.")
    table = kept_rows(table, keep, texts) if texts else table
    conditions = conditions_in(table, "where", "alone", "together", "blank")
    return table.take(~rows_named(table, "blank")), frozenset(one.column for one in conditions)


def _groups(table: Table, by: str, layout: Layout) -> dict[str, Experiment]:
    table.check_unique(by)
    labels, values = table.labels(by), table.values(by)
    remedy = f"Fill it in, or give {flag('where', f'{by}!=NA')}."
    table.refuse(labels == "", by, f"puts this row in no group. {remedy}")
    if len(values) > MAX_GROUPS:
        raise InputError(
            f"{table.name}: {quoted(by)} has {len(values):,} values, but the limit is {MAX_GROUPS} "
            "groups. To fit replicates together, use --culture instead of --by."
        )
    groups = {}
    for value in values:
        rows = table.take(labels == value)
        rows.note(f"This is the group {quoted(value)} of {quoted(by)}.", "group")
        try:
            groups[value] = experiment_of(rows, layout)
        except InputError as error:
            if not isinstance(error, Evident):
                error.args = (f"In the group {quoted(value)} of {quoted(by)}: {error}",)
            raise
    return groups


def _chosen_group(groups: dict[str, Experiment], options: Options) -> Experiment:
    wanted = options.get("group", next(iter(groups)))
    name = match(wanted, groups) or match(wanted.removesuffix(".0"), groups) or wanted
    return groups[pick(name, groups, f"There is no group {quoted(wanted)}", "The groups are")]


def _observed(options: Options, names: list[str], experiment: Experiment) -> Observed:
    """Values for species of the table that this analysis leaves out are checked, then dropped."""
    kept = {}
    for key, values in options.get("observed", {}).items():
        named = {find_species(name, names, f"observed.{key}"): values[name] for name in values}
        # An equilibrium with another species in it says nothing about these.
        foreign = key == "equilibrium" and any(
            density > 0 and name not in experiment.species for name, density in named.items()
        )
        kept[key] = {x: named[x] for x in experiment.species if x in named and not foreign}
    return Observed(**kept)


def experiment_of(table: Table, layout: Layout) -> Experiment:
    options = table.options
    experiment: Experiment
    if layout.design == "series":
        experiment = _series(table, layout)
        found = experiment.units.time or time_unit(layout.time)
    elif layout.design == "neighbourhood":
        experiment, found = build_neighbourhoods(table, layout), "generation"
    else:
        experiment = _response(table, layout)
        dt = layout.dt
        found = (table.columns[dt].unit or time_unit(dt)) if isinstance(dt, str) else ""
    if isinstance(experiment, Response):
        experiment = as_offspring(table, experiment, layout.known)
    if layout.like is not None:
        return experiment
    meaning.check_plausible(table, layout, experiment)
    seed_bank = seed_bank_of(table, experiment, layout.known)
    if isinstance(experiment, Response):
        experiment = replace(experiment, seed_bank=seed_bank)
    else:
        check_transfers(table, experiment)
        note_blank(table, layout, experiment)
    note_pooled(table, layout, experiment)
    final = options.get("final_unit", unit_of_fitness(layout.fitness))
    measured = (layout.total,) if layout.total else layout.counts + layout.initial + layout.final
    stated = {unit_of(name) for name in measured if name and not final}
    units = Units(
        time=options.get("time_unit", found or Units.time),
        density=options.get("density_unit", (len(stated) == 1 and stated.pop()) or Units.density),
        final="" if "offspring_per" in options else final,
    )
    experiment = replace(experiment, units=units, source=table.name, notes=as_cautions(table.notes))
    return replace(experiment, assumptions=assumptions(layout, experiment, options))


def _series(table: Table, layout: Layout) -> Series:
    times = read_times(table, layout.time)
    if times.unit and time_unit(table.options.get("time_unit", times.unit)) != times.unit:
        raise InputError(
            f"{table.name}: the times in {quoted(layout.time)} are read in {times.unit}s, so the "
            f"time unit cannot be {quoted(table.options['time_unit'])}. Leave out that option."
        )
    table = without_blank(table, layout)
    meaning.ask_about_negatives(table, layout)
    wanted = censuses.series_records(table, layout, times)
    check_blocks(table, layout, wanted, ["time"])
    if layout.like is None:
        repeats.refuse_split_times(table, layout, wanted, times)
    wanted = repeats.told_apart(table, layout, wanted)
    records = censuses.populations(table, layout, wanted)
    if layout.like is None:
        mixtures.check_mixtures(table, layout, records)
        mixtures.refuse_split_treatments(table, layout, records)
        repeats.check_order(table, layout, records, times)
    records = censuses.scaled(table, layout, records)
    records, species = choose_species(table, layout, records, layout.known)

    cultures = censuses.sightings(records, species)
    cultures = with_additions(table, cultures, species, layout.known, times.origin)
    if isinstance(layout.like, Series):
        seen = dict(zip(np.unique(records["culture"]).tolist(), cultures, strict=True))
        inoculum = layout.like.inoculum
    else:
        seen = censuses.followed(table, records, cultures)
        repeats.require_change(table, layout, records, seen)
        inoculum = meaning.known_starts(table, list(seen.values()))
    note_late_starts(table, list(seen.values()), species)
    series = censuses.build_series(table, layout, records, species, seen, inoculum=inoculum)
    series = with_courses(table, layout, series, wanted, list(seen))
    if layout.like is not None:
        asked = wanted.groupby("culture")["time"].unique()[list(seen)]
        padded = tuple(map(censuses.with_times, series.cultures, asked))
        series = replace(series, cultures=padded).as_wanted()
    return replace(series, units=Units(time=times.unit))


def _response(table: Table, layout: Layout) -> Response:
    records = response_records(table, layout)
    if layout.like is None and layout.shape != "focal":
        mixtures.check_mixtures(table, layout, records)
    if layout.shape == "wide" and "alone" not in table.options:
        records = mixtures.without_placeholders(table, layout, records)
    records = repeats.without_repeats(table, layout, records)
    if layout.like is None and layout.shape == "long":
        mixtures.refuse_split_treatments(table, layout, records)
    response = build_response(table, layout, records)
    if layout.like is None:
        note_design(table, response)
    if table.options.get("per_individual"):
        return from_outcomes_per_individual(table, layout, response)
    return response
