"""From outcomes to the next generation: offspring for each pod or plant, and the seed bank."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from isocline.data.experiment import Experiment, Response, SeedBank
from isocline.data.files.loading import load_files
from isocline.data.files.table import Table
from isocline.data.options.catalogue import SEED_BANK_OPTIONS, Options
from isocline.data.options.values import checked
from isocline.data.reshape.species import by_species_option
from isocline.data.vocabulary import reads_as, words
from isocline.data.wording import listing, quoted
from isocline.errors import InputError

_COLUMNS = {
    "species": "(species|sp|focal|target|taxon)( code| name| id)?|code|name",
    "germination": "(g|germ|germination)( rate| fraction)?",
    "seed_survival": "(s|(seed )?surv(ival)?)( rate| fraction)?",
}


def as_offspring(table: Table, response: Response, names: list[str]) -> Response:
    if "offspring_per" not in table.options:
        return response
    each = by_species_option(table, "offspring_per", response.measured, names)
    factors = np.array([each.get(name, np.nan) for name in response.species])
    se = None if response.se is None else response.se * factors
    return replace(response, final=response.final * factors, se=se)


def with_seed_bank_table(options: Options) -> dict[str, Any]:
    """The options, with the values of the table `seed_bank` in place of its name.

    The options then record all that the results depend on.
    """
    if "seed_bank" not in options:
        return dict(options)
    if options.keys() & SEED_BANK_OPTIONS:
        raise InputError("Give --seed-bank, or --germination and --seed-survival, but not both.")
    table = load_files([Path(options["seed_bank"]).expanduser()], {})[0]
    column = _column(table, "species")
    species = table.labels(column)
    table.refuse(species == "", column, "names no species. Fill it in.")
    table.refuse(pd.Index(species).duplicated(), column, "has a second row. Give each species one.")
    found = {}
    for option in SEED_BANK_OPTIONS:
        if column := _column(table, option):
            shares = table.numbers(column)
            given = ~np.isnan(shares) | (option in _COLUMNS)  # an error may be left blank
            problem = "is not a share from 0 to 1. Write 20% as 0.2."
            table.refuse(given & ~((shares >= 0) & (shares <= 1)), column, problem)
            found[option] = dict(zip(species[given], shares[given].tolist(), strict=True))
    return {name: options[name] for name in options if name != "seed_bank"} | checked(found)


def seed_bank_of(table: Table, experiment: Experiment, names: list[str]) -> SeedBank | None:
    """For the species with outcomes. `names` are all the species of the table."""
    if not table.options.keys() & SEED_BANK_OPTIONS:
        return None
    if not isinstance(experiment, Response):
        raise InputError(
            f"{table.name} is a series, and a seed bank needs the seeds that plants made in one "
            "generation. Leave out --germination and --seed-survival."
        )
    germination, survival, *errors = (
        by_species_option(table, option, experiment.measured, names) for option in SEED_BANK_OPTIONS
    )
    if dormant := [name for name, share in germination.items() if share == 0]:
        raise InputError(f"The germination of {listing(dormant)} is 0. Give a share above 0.")
    table.note(
        "Seed bank, as germination and seed survival: "
        + "; ".join(f"{name} {germination[name]:.3g}, {survival[name]:.3g}" for name in germination)
        + ". The densities in the table are taken to be plants, not seeds sown.",
        "seed-bank",
    )
    return SeedBank(germination, survival, *errors)


def _column(table: Table, role: str) -> str:
    """Only a column of standard errors may be missing, and its name is then empty."""
    rate = role.removesuffix("_se")
    pattern = _COLUMNS[rate] + " se" * (rate != role)
    found = [name for name in table.columns if reads_as(name, pattern)]
    if role == "species" and len(found) > 1:
        found = [name for name in found if words(name) not in (["code"], ["name"])]
        found = [name for name in found if len(words(name)) == 1] or found
    if len(found) > 1 or (rate == role and not found):
        raise InputError(
            f"{table.name} needs one column named {quoted(role)}. A table of the seed bank has "
            f"species, germination (or g) and seed_survival (or s), and this has "
            f"{listing(table.columns)}."
        )
    return found[0] if found else ""
