"""Build neighbourhoods, from a row per focal individual or from outcomes per individual."""

from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Mask, Neighbourhoods, Response
from isocline.data.files.limits import MAX_PAIRWISE_SPECIES
from isocline.data.files.table import Table
from isocline.data.layout import UNNAMED, Layout
from isocline.data.options.catalogue import Options
from isocline.data.reshape.blocks import block_labels, unused_labels
from isocline.data.reshape.covariates import read_covariates
from isocline.data.reshape.measurements import densities
from isocline.data.reshape.species import choose_species, species_in
from isocline.data.vocabulary import neighbour_species
from isocline.data.wording import listing, plural, quoted
from isocline.errors import InputError


def build_neighbourhoods(
    table: Table, layout: Layout, names: dict[str, str], options: Options
) -> Neighbourhoods:
    if len(names) > MAX_PAIRWISE_SPECIES:
        raise InputError(
            f"{table.name} names {len(names):,} species, and the limit is {MAX_PAIRWISE_SPECIES}. "
            "Put the rare ones together under one name."
        )
    fitness = densities(table, layout.fitness)
    measured = np.isfinite(fitness) | (layout.like is not None)
    if not measured.any():
        raise InputError(f"{table.name}: {quoted(layout.fitness)} is empty in the rows read.")
    if not measured.all():
        table.note(
            f"Left out {plural(int((~measured).sum()), 'row')} with nothing in "
            f"{quoted(layout.fitness)}. If those individuals died, write 0: otherwise the results "
            "describe the survivors alone.",
            "uncounted",
        )
    every = pd.Index(list(names.values()))
    if layout.species_column:
        focal = every.get_indexer(species_in(table, layout.species_column, names, measured))
    else:
        focal = np.zeros(len(table), dtype=np.int64)
    if layout.competitor:
        counts = _counts_of_one_species(table, layout, names, measured)
        if layout.like is None:
            _refuse_split_individuals(table, layout, focal, fitness)
    else:
        counts = _counts_by_column(table, layout, list(names), measured)
    counts[measured, focal[measured]] += 1

    rows, columns = np.nonzero((counts > 0) & measured[:, None])
    records = pd.DataFrame({"row": rows, "culture": rows, "species": every[columns]})
    records, species = choose_species(
        table, layout, records.assign(present=True), list(every), options
    )
    rows = records["row"].unique()
    focal_names = set(every[focal[rows]])
    if layout.like is None:
        species = tuple(sorted(species, key=lambda name: name not in focal_names))
    elif strangers := sorted(focal_names - set(cast(Response, layout.like).measured)):
        raise InputError(
            f"{table.name}: {quoted(strangers[0])} was fitted only as a neighbour, so its own "
            "outcome cannot be predicted. Take out the rows in which it is focal."
        )
    order = every.get_indexer(species)
    initial = counts[np.ix_(rows, order)]
    return Neighbourhoods(
        species,
        initial=initial,
        final=np.where(focal[rows, None] == order, fitness[rows, None] * initial, np.nan),
        dt=np.ones(len(rows)),
        labels=tuple(map(table.line, rows)),
        blocks=block_labels(table, layout, records),
        unused=unused_labels(table, layout, records),
        covariates=read_covariates(table, layout, records),
        is_focal=None if layout.like is None else focal[rows, None] == order,
    )


def from_outcomes_per_individual(
    table: Table, layout: Layout, response: Response
) -> Neighbourhoods:
    """One focal individual for each outcome. The rest of its culture are its neighbours."""
    if response.se is not None or np.ptp(response.dt) > 0:
        raise InputError(
            f"{table.name}: --per-individual takes single outcomes of one generation, with no "
            "standard errors and one duration. Give the replicates themselves."
        )
    wanted = response.counted
    if isinstance(layout.like, Response):
        blank = ~wanted.any(axis=1, keepdims=True)
        wanted |= blank & (response.initial > 0) & np.isin(response.species, layout.like.measured)
    rows, focal = np.nonzero(wanted)
    each = response.select(rows)
    own = each.initial[np.arange(len(rows)), focal]
    if (own < 1).any():
        raise InputError(
            f"{table.name}, {each.labels[own.argmin()]}: with --per-individual the initial "
            f"densities are numbers of individuals, the measured one among them, but one is "
            f"{own.min():g}. For densities of neighbours, give --fitness and --neighbours."
        )
    table.note(
        "The outcomes are per individual. Each individual's neighbours are the others in its "
        "culture: of its own species, one fewer than the initial number.",
        "per-individual",
    )
    is_focal = focal[:, None] == np.arange(len(each.species))
    each = replace(each, final=np.where(is_focal, each.final * each.initial, np.nan))
    return Neighbourhoods(**vars(each), is_focal=None if layout.like is None else is_focal)


def _counts_of_one_species(
    table: Table, layout: Layout, names: dict[str, str], measured: Mask
) -> Array:
    (column,) = layout.neighbours
    number, rival = densities(table, column), species_in(table, layout.competitor, names)
    unnamed = (rival == "") | table.missing(layout.competitor)
    table.refuse(
        measured & unnamed & (number > 0),
        layout.competitor,
        f"names no species, but {quoted(column)} counts neighbours. Fill in their species.",
    )
    table.refuse(
        measured & ~unnamed & np.isnan(number),
        column,
        "gives no number for the neighbours named in this row. Write 0 if there were none.",
    )
    every = np.array(list(names.values()), dtype=object)
    return np.where(rival[:, None] == every, np.nan_to_num(number)[:, None], 0.0)


def _counts_by_column(table: Table, layout: Layout, species: list[str], measured: Mask) -> Array:
    counts = np.zeros((len(table), len(species)))
    columns: dict[str, str] = {}
    for column in layout.neighbours:
        name = UNNAMED if species == [UNNAMED] else neighbour_species(column, species)
        if name in columns:
            raise InputError(
                f"{table.name}: {quoted(columns[name])} and {quoted(column)} both count "
                f"{quoted(name)}. List one column per species with --neighbours."
            )
        number = densities(table, column)
        table.refuse(
            measured & np.isnan(number),
            column,
            "gives no number of neighbours. Write 0 if there were none, or leave the row out.",
        )
        counts[:, species.index(name)], columns[name] = np.nan_to_num(number), column
    if layout.like is not None:
        return counts
    if uncounted := [name for name in species if name not in columns]:
        table.note(
            f"Warning: no column counts {listing(uncounted, 8)} among the neighbours.",
            "uncounted-neighbours",
        )
    return counts


def _refuse_split_individuals(table: Table, layout: Layout, focal: Array, fitness: Array) -> None:
    """A row for each species around one individual would count that individual several times."""
    rivals = table.labels(layout.competitor)
    turns = (focal[1:] == focal[:-1]) & (rivals[1:] != rivals[:-1]) & (fitness[1:] > 0)
    repeats = turns & (fitness[1:] == fitness[:-1])
    many_values = len(np.unique(fitness[fitness > 0])) > 5
    if many_values and repeats.sum() > 0.4 * np.count_nonzero(fitness > 0):
        raise InputError(
            f"{table.name}, {table.line(int(repeats.argmax()) + 1)}: {quoted(layout.fitness)} "
            "repeats from row to row as the neighbour changes, so one individual seems to have "
            "several rows. Give each individual one row, with a column per species of neighbour."
        )
