"""Outcomes that are not the next generation as they stand: pods, or those of one individual."""

from dataclasses import replace

import numpy as np

from isocline.data.experiment import Neighbourhoods, Response
from isocline.data.files.table import Table
from isocline.data.layout import Layout
from isocline.data.options.catalogue import Options
from isocline.data.reshape.species import by_species_option
from isocline.errors import InputError


def as_offspring(table: Table, response: Response, names: list[str], options: Options) -> Response:
    if "offspring_per" not in options:
        return response
    each = by_species_option(table, options, "offspring_per", response.measured, names)
    factors = np.array([each.get(name, np.nan) for name in response.species])
    se = None if response.se is None else response.se * factors
    return replace(response, final=response.final * factors, se=se)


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
