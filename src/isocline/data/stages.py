"""From a table and its layout to an experiment.

Reshaping goes in stages. After each, `guess` may stop it with a question, and at the end `checks`
adds its cautions.
"""

from dataclasses import replace

import numpy as np

from isocline.cautions import as_cautions
from isocline.data.checks.assumptions import assumptions
from isocline.data.checks.remarks import note_blank, note_design, note_late_starts, note_pooled
from isocline.data.checks.sawtooth import check_transfers
from isocline.data.experiment import Experiment, Response, Series, Units
from isocline.data.files.table import Table
from isocline.data.files.times import read_times
from isocline.data.guess import meaning, mixtures, repeats
from isocline.data.guess.meaning import known_starts
from isocline.data.layout import Layout
from isocline.data.reshape import series as censuses
from isocline.data.reshape.cells import without_blank
from isocline.data.reshape.covariates import check_blocks, with_courses
from isocline.data.reshape.neighbourhoods import build_neighbourhoods
from isocline.data.reshape.offspring import as_offspring, from_outcomes_per_individual, seed_bank_of
from isocline.data.reshape.regimes import joining_when_first_seen, with_additions
from isocline.data.reshape.response import build_response, response_records
from isocline.data.reshape.series import scaled
from isocline.data.reshape.species import choose_species
from isocline.data.vocabulary import bracketed, is_weight, time_unit
from isocline.data.wording import quoted
from isocline.errors import InputError


def experiment_of(table: Table, layout: Layout, names: dict[str, str]) -> Experiment:
    options = table.options
    experiment: Experiment
    if layout.design == "series":
        experiment = _series(table, layout, names)
        found = experiment.units.time or time_unit(layout.time)
    elif layout.design == "neighbourhood":
        experiment, found = build_neighbourhoods(table, layout, names), "generation"
    else:
        experiment = _response(table, layout, names)
        dt = layout.dt
        found = (table.columns[dt].unit or time_unit(dt)) if isinstance(dt, str) else ""
    if isinstance(experiment, Response):
        experiment = as_offspring(table, experiment, list(names.values()))
    if layout.like is not None:
        return experiment
    meaning.check_plausible(table, layout, experiment)
    seed_bank = seed_bank_of(table, experiment, list(names.values()))
    if isinstance(experiment, Response):
        experiment = replace(experiment, seed_bank=seed_bank)
    else:
        check_transfers(table, experiment)
        note_blank(table, layout, experiment)
    note_pooled(table, layout, experiment)
    final = options.get("final_unit", _unit_of_fitness(layout.fitness))
    units = Units(
        time=options.get("time_unit", found or Units.time),
        density=options.get("density_unit", Units.density),
        final="" if "offspring_per" in options else final,
    )
    experiment = replace(experiment, units=units, source=table.name, notes=as_cautions(table.notes))
    return replace(experiment, assumptions=assumptions(layout, experiment, options))


def _series(table: Table, layout: Layout, names: dict[str, str]) -> Series:
    times = read_times(table, layout.time)
    if times.unit and time_unit(table.options.get("time_unit", times.unit)) != times.unit:
        raise InputError(
            f"{table.name}: the times in {quoted(layout.time)} are read in {times.unit}s, so the "
            f"time unit cannot be {quoted(table.options['time_unit'])}. Leave out that option."
        )
    table = without_blank(table, layout)
    meaning.ask_about_negatives(table, layout)
    wanted = censuses.series_records(table, layout, names, times)
    check_blocks(table, layout, wanted, ["time"])
    if layout.like is None:
        repeats.refuse_split_times(table, layout, wanted, times)
    wanted = repeats.told_apart(table, layout, wanted)
    records = censuses.populations(table, layout, wanted)
    if layout.like is None:
        mixtures.check_mixtures(table, layout, records)
        mixtures.refuse_split_treatments(table, layout, records)
        repeats.check_order(table, layout, records, times)
    known = list(names.values())
    records = scaled(table, layout, records)
    records, species = choose_species(table, layout, records, known)

    cultures = censuses.sightings(records, species)
    if isinstance(layout.like, Series):
        cultures = joining_when_first_seen(table, cultures, species)
        seen = dict(zip(np.unique(records["culture"]).tolist(), cultures, strict=True))
        inoculum = layout.like.inoculum
    else:
        cultures = with_additions(table, cultures, species, known, times.origin)
        seen = censuses.followed(table, records, cultures)
        repeats.require_change(table, layout, records, seen)
        inoculum = known_starts(table, list(seen.values()))
    note_late_starts(table, list(seen.values()), species)
    series = censuses.build_series(table, layout, records, species, seen, inoculum=inoculum)
    series = with_courses(table, layout, series, wanted, list(seen))
    if layout.like is not None:
        asked = wanted.groupby("culture")["time"].unique()[list(seen)]
        padded = tuple(map(censuses.with_times, series.cultures, asked))
        series = replace(series, cultures=padded).as_wanted()
    return replace(series, units=Units(time=times.unit))


def _response(table: Table, layout: Layout, names: dict[str, str]) -> Response:
    records = response_records(table, layout, names)
    if layout.like is None and layout.shape != "focal":
        mixtures.check_mixtures(table, layout, records)
    if layout.shape == "wide" and "alone" not in table.options:
        records = mixtures.without_placeholders(table, layout, records)
    records = repeats.without_repeats(table, layout, records)
    if layout.like is None and layout.shape == "long":
        mixtures.refuse_split_treatments(table, layout, records)
    response = build_response(table, layout, records, names)
    if layout.like is None:
        note_design(table, response)
    if table.options.get("per_individual"):
        return from_outcomes_per_individual(table, layout, response)
    return response


def _unit_of_fitness(column: str) -> str:
    """A plant's weight is no number of offspring, so no generation can be made to follow it."""
    unit = bracketed(column)
    return (unit or "mass") if is_weight(column) or unit in ("g", "mg", "kg") else ""
