"""Name the species of a table, and choose among them."""

import difflib
import re
from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from isocline.data.experiment import Mask
from isocline.data.files.limits import MAX_CELLS, too_large
from isocline.data.files.table import Table
from isocline.data.layout import Layout, given_names
from isocline.data.wording import did_you_mean, flag, listing, match, pick, plural, quoted
from isocline.errors import InputError


def species_labels(table: Table, layout: Layout) -> dict[str, str]:
    """Each species as the table spells it, in order of appearance, with the name to give it."""
    if layout.names:
        return {name: name for name in layout.names}
    found: list[str] = []
    for column in filter(None, (layout.species_column, layout.competitor, *layout.species_from)):
        # A species keeps its first spelling in the later columns.
        found += [name for name in table.values(column) if not match(name, found)]
    names = found
    if "names" in table.options:
        found = [name for name in found if name.lower() != "none"]
        names = list(given_names(table.options, found))
        pairs = (f"{quoted(old)} is {quoted(new)}" for old, new in zip(found, names, strict=True))
        if any(match(new, found) not in (None, old) for old, new in zip(found, names, strict=True)):
            raise InputError(
                f"The option names would swap the species of {table.name}, which appear in the "
                f"order {listing(found)}. To choose or order them, use --species."
            )
        table.note(f"Species were renamed in order of appearance: {', '.join(pairs)}.", "renamed")
    for first, second in combinations(found[:30], 2):
        alike = difflib.SequenceMatcher(None, first.lower(), second.lower()).ratio() > 0.9
        if alike and re.findall(r"\d+|\b\w$", first) == re.findall(r"\d+|\b\w$", second):
            note = f"Warning: {quoted(first)} and {quoted(second)} were read as two species."
            table.note(f"{note} If they are one, give --rename OLD=NEW.", "similar-names", "doubt")
    return dict(zip(found, names, strict=True))


def species_in(table: Table, layout: Layout, column: str, needed: Mask | None = None) -> np.ndarray:
    """The species that each row names in this column. Only rows not `needed` may name none."""
    names = layout.spellings
    codes, labels = pd.factorize(table.labels(column))
    known = [label if label in names else match(label, names) for label in labels]
    species = np.array([names[label] if label else "" for label in known], dtype=object)[codes]
    if needed is not None:
        table.refuse(needed & (species == ""), column, "names no species. Fill it in on every row.")
    return species


def species_of(table: Table, layout: Layout, index: int, needed: Mask) -> np.ndarray:
    """In each row, the species of one of the layout's columns of densities."""
    if source := layout.species_from[index] if layout.species_from else layout.species_column:
        return species_in(table, layout, source, needed)
    return np.full(len(table), layout.names[index], dtype=object)


def choose_species(
    table: Table, layout: Layout, records: pd.DataFrame, names: list[str]
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The species to analyse, and the records of those that are present in each culture kept."""
    records = records[records["present"]]
    if "species" in table.options:
        chosen = _wanted(table, table.options["species"], names)
        other = records["culture"][~records["species"].isin(chosen)].unique()
        records = records[~records["culture"].isin(other)]
        if len(other):
            note = f"Left out {plural(len(other), 'culture')} holding a species other than "
            table.note(f"{note}{listing(chosen)}.", "species-chosen")
    found = set(records["species"].unique())
    if not found and ("species" not in table.options or layout.like is not None):
        raise InputError(f"{table.name} has no culture to read with a density above zero.")
    if layout.like is not None:
        if unknown := sorted(found - set(layout.like.species)):
            raise unknown_species(table.name, unknown[0], layout.like.species)
        return records, layout.like.species
    if "species" not in table.options:
        chosen = [name for name in names if name in found]
        if absent := [name for name in names if name not in found and name.lower() != "none"]:
            table.note(f"Left out as never present: {listing(absent, 8)}.", "absent-species")
    elif lost := [name for name in chosen if name not in found]:
        raise InputError(
            f"{table.name}: no culture holds {listing(lost)} without a species outside "
            f"{flag('species', *chosen)}. The species are {listing(names)}."
        )
    if len(table) * len(chosen) > MAX_CELLS:
        raise too_large(table.name, f"{MAX_CELLS:,} rows times species")
    return records, tuple(chosen)


def unknown_species(place: str, name: str, fitted: tuple[str, ...]) -> InputError:
    return InputError(
        f"{place}: {quoted(name)} is not among the species that were fitted, {listing(fitted)}, so "
        f"it cannot be predicted.{did_you_mean(name, fitted)} Correct the name, or take it out."
    )


def find_species(wanted: str, names: list[str] | tuple[str, ...], place: str) -> str:
    return pick(wanted, names, f"{place}: there is no species {quoted(wanted)}", "The species are")


def _wanted(table: Table, wanted: list[str], names: list[str]) -> list[str]:
    parts = [part for one in wanted for part in ([one] if match(one, names) else one.split(","))]
    chosen = [find_species(part.strip(), names, f"{table.name}, option species") for part in parts]
    if len(set(chosen)) < len(chosen):
        raise InputError(f"The option species names a species twice: {listing(chosen)}.")
    return chosen


def by_species_option(
    table: Table, option: str, needed: tuple[str, ...], names: list[str]
) -> dict[str, float]:
    """The option's number for each `needed` species. Only a standard error may be missing."""
    given: Mapping[str, float] | float = table.options.get(option, {})
    if not isinstance(given, Mapping):
        return dict.fromkeys(needed, given)
    numbers = {name: given[key] for name in needed if (key := match(name, given))}
    if not option.endswith("_se") and (missing := [name for name in needed if name not in numbers]):
        for key in given:  # A misspelling is the likelier cause.
            find_species(key, names, f"{table.name}, option {option}")
        raise InputError(
            f"{table.name}: the option {option} has no value for {listing(missing)}. Give one for "
            "every species with an outcome, or one number for all."
        )
    return numbers
