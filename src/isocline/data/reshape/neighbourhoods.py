"""Build neighbourhoods: focal individuals, each with its outcome and its neighbours."""

from dataclasses import replace
from itertools import compress
from typing import cast

import numpy as np
import pandas as pd

from isocline.data.experiment import Array, Indices, Mask, Neighbourhoods, Response
from isocline.data.files.limits import MAX_PAIRWISE_SPECIES, check_size
from isocline.data.files.table import Gap, Table
from isocline.data.layout import UNNAMED, Layout
from isocline.data.reshape.covariates import surroundings
from isocline.data.reshape.cultures import require_culture
from isocline.data.reshape.measurements import densities
from isocline.data.reshape.species import choose_species, species_in
from isocline.data.vocabulary import neighbour_species
from isocline.data.wording import listing, plural, quoted
from isocline.errors import InputError

POOLED = "other neighbours"
# A species beside fewer than this share of the focal individuals is rare.
_RARE = 0.25
# In more than this share of the rows, a blank count is a habit that may mean none.
_FEW = 0.1


def build_neighbourhoods(table: Table, layout: Layout) -> Neighbourhoods:
    check_size(table.name, cells=len(table) * len(layout.known))
    every, fitness = layout.known, densities(table, layout.fitness)
    focal = np.zeros(len(table), dtype=np.int64)
    if layout.species_column:
        needed = np.isfinite(fitness) | (layout.like is not None or bool(layout.culture))
        focal = pd.Index(every).get_indexer(
            species_in(table, layout, layout.species_column, needed)
        )
    read = _counts_of_one_species if layout.competitor else _counts_by_column
    counts, own = read(table, layout), focal[:, None] == np.arange(len(every))
    kept = np.ones(len(table), dtype=bool)
    if layout.culture:
        kept, fitness, counts = _by_individual(table, layout, fitness, counts)
    kept = _complete(table, layout, kept, fitness, counts)
    if table.options.get("focal_counted"):
        # Beside neighbours of another species, the row has no count of the focal one.
        counted = np.ones(len(table), dtype=bool)
        if layout.competitor and not layout.culture:
            counted = species_in(table, layout, layout.competitor) == np.array(every)[focal]
        short = kept & counted & ((counts * own).sum(axis=1) < 1)
        why = "with none of the focal species, though the focal individual is counted"
        kept = _without(table, kept, short, why, "focal-missing")
        counts = counts - own * counted[:, None]
    counts, every, focal = _pooled(table, layout, counts + own, every, focal, kept)

    rows, columns = np.nonzero((counts > 0) & kept[:, None])
    records = pd.DataFrame({"row": rows, "culture": rows, "species": np.array(every)[columns]})
    records, species = choose_species(table, layout, records.assign(present=True), every)
    if len(species) > MAX_PAIRWISE_SPECIES:
        raise InputError(
            f"{table.name} has {len(species):,} species, and the limit is {MAX_PAIRWISE_SPECIES}. "
            "Keep fewer focal species with --where, and the rare neighbours are pooled."
        )
    rows = records["row"].unique()
    focal_names = {every[index] for index in focal[rows]}
    if layout.like is None:
        species = tuple(sorted(species, key=lambda name: name not in focal_names))
    elif strangers := sorted(focal_names - set(cast(Response, layout.like).measured)):
        raise InputError(
            f"{table.name}: {quoted(strangers[0])} was fitted only as a neighbour, so its own "
            "outcome cannot be predicted. Take out the rows in which it is focal."
        )
    order = pd.Index(every).get_indexer(species)
    initial = counts[np.ix_(rows, order)]
    return Neighbourhoods(
        species,
        initial=initial,
        final=np.where(focal[rows, None] == order, fitness[rows, None] * initial, np.nan),
        dt=np.ones(len(rows)),
        labels=tuple(map(table.line, rows)),
        is_focal=None if layout.like is None else focal[rows, None] == order,
        **surroundings(table, layout, records),
    )


def _by_individual(
    table: Table, layout: Layout, fitness: Array, counts: Array
) -> tuple[Mask, Array, Array]:
    """Each individual's first row, and in every row its outcome and all of its neighbours."""
    require_culture(table, layout, np.arange(len(table)))
    for column in layout.culture:
        table.refuse(table.missing(column), column, "names no individual. Fill in its label.")
    individual = table.groups(layout.species_column, *layout.identity)
    outcome = pd.Series(fitness).groupby(individual).transform("first").to_numpy()
    table.refuse(
        np.abs(fitness - outcome) > 0,
        layout.fitness,
        "is not the outcome in this individual's first row. Correct one, or name every column "
        "that identifies an individual with --culture.",
    )
    totals = np.zeros_like(counts)
    np.add.at(totals, individual, counts)
    return ~pd.Series(individual).duplicated().to_numpy(), outcome, totals[individual]


def _complete(table: Table, layout: Layout, kept: Mask, fitness: Array, counts: Array) -> Mask:
    if layout.like is None:
        if np.isnan(fitness).all():
            raise InputError(f"{table.name}: {quoted(layout.fitness)} is empty in the rows read.")
        why = f"with nothing in {quoted(layout.fitness)}. If those individuals died, write 0: "
        why += "otherwise the results describe the survivors alone"
        kept = _without(table, kept, kept & np.isnan(fitness), why, "uncounted")
    unknown = kept & np.isnan(counts).any(axis=1)
    for column in layout.neighbours if unknown.sum() > _FEW * kept.sum() else ():
        problem = (
            "gives no number of neighbours. Write 0 if there were none, or leave the row out. Over "
            f"all their columns, {plural(int(unknown.sum()), 'row')} must be mended so. To fill "
            "them all, run isocline new DIR DATA and open DIR/00_prepare.ipynb."
        )
        blank = unknown & table.missing(column)
        table.refuse(blank & (blank.cumsum() == 1), column, problem, Gap)
    why = "with no number of neighbours. If there were none, write 0"
    return _without(table, kept, unknown, why, "uncounted")


def _without(table: Table, kept: Mask, rows: Mask, why: str, code: str) -> Mask:
    if rows.any():
        table.note(f"Left out {table.some_rows(np.flatnonzero(rows))} {why}.", code)
    return kept & ~rows


def _pooled(
    table: Table, layout: Layout, counts: Array, every: list[str], focal: Indices, kept: Mask
) -> tuple[Array, list[str], Indices]:
    """Where there are too many species, the rare ones that are never focal become one."""
    if layout.like is not None and POOLED in layout.like.species:
        rare = ~np.isin(every, layout.like.species)
    elif (
        layout.like is None and len(every) > MAX_PAIRWISE_SPECIES and "species" not in table.options
    ):
        met = (counts[kept] > 0).mean(axis=0)
        met[focal[kept]] = np.inf
        crowded_out = np.argsort(np.argsort(-met, kind="stable")) >= MAX_PAIRWISE_SPECIES - 1
        rare = np.isfinite(met) & ((met < _RARE) | crowded_out)
    else:
        return counts, every, focal
    table.note(
        f"Rare neighbours were pooled as {quoted(POOLED)}, with one effect on each focal species: "
        f"{listing(compress(every, rare), 8)}.",
        "pooled-neighbours",
    )
    places = np.where(rare, (~rare).sum(), np.cumsum(~rare) - 1)
    counts = np.column_stack([counts[:, ~rare], counts[:, rare].sum(axis=1)])
    return counts, [*compress(every, ~rare), POOLED], places[focal]


def _counts_of_one_species(table: Table, layout: Layout) -> Array:
    """NaN where a species is named but not counted. With no column of counts, a row is one."""
    rival = species_in(table, layout, layout.competitor)
    unnamed = (rival == "") | table.missing(layout.competitor)
    number = densities(table, layout.neighbours[0]) if layout.neighbours else 1.0 * ~unnamed
    table.refuse(
        ~table.missing(layout.fitness) & unnamed & (number > 0),
        layout.competitor,
        f"names no species, but {listing(layout.neighbours)} counts some. Fill in their species.",
    )
    every = np.array(layout.known, dtype=object)
    return np.where((rival[:, None] == every) & ~unnamed[:, None], number[:, None], 0.0)


def _counts_by_column(table: Table, layout: Layout) -> Array:
    species, counts = list(layout.spellings), np.zeros((len(table), len(layout.known)))
    columns: dict[str, str] = {}
    for column in layout.neighbours:
        name = UNNAMED if species == [UNNAMED] else neighbour_species(column, species)
        if name in columns:
            raise InputError(
                f"{table.name}: {quoted(columns[name])} and {quoted(column)} both count "
                f"{quoted(name)}. List one column per species with --neighbours."
            )
        counts[:, species.index(name)], columns[name] = densities(table, column), column
    if layout.like is None and (uncounted := [name for name in species if name not in columns]):
        table.note(
            f"Warning: no column counts {listing(uncounted, 8)} among the neighbours. If one does, "
            f"under another name, give --rename {quoted(f'COLUMN={uncounted[0]}')}, and so on.",
            "uncounted-neighbours",
        )
    return counts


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
    is_focal = focal[:, None] == np.arange(len(each.species))
    each = replace(each, final=np.where(is_focal, each.final * each.initial, np.nan))
    return Neighbourhoods(**vars(each), is_focal=None if layout.like is None else is_focal)
