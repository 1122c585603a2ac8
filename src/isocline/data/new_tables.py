"""Read the cultures to be predicted, as the table that was fitted was read."""

from contextlib import suppress
from dataclasses import replace
from typing import cast

import pandas as pd

from isocline.cautions import as_cautions
from isocline.data.assembly import ReadStudy
from isocline.data.experiment import Experiment, Response
from isocline.data.files.conditions import (
    Condition,
    parse_conditions,
    rows_meeting,
    rows_meeting_all,
)
from isocline.data.files.loading import load_files, load_frame
from isocline.data.files.table import Table
from isocline.data.guess.adaptation import adapted, species_for, with_spellings
from isocline.data.guess.bookkeeping import without_named_totals
from isocline.data.guess.census_columns import with_row_per_census
from isocline.data.guess.grids import find_grid
from isocline.data.guess.monoculture_sheets import with_monocultures_stacked
from isocline.data.guess.plates import with_key
from isocline.data.hints import Evident
from isocline.data.layout import Layout
from isocline.data.options.catalogue import Options
from isocline.data.reading import Source, paths_of
from isocline.data.reshape.blanks import blank_rows
from isocline.data.reshape.cells import renamed
from isocline.data.reshape.sums import with_summed_columns
from isocline.data.stages import experiment_of
from isocline.data.study import Study
from isocline.data.wording import listing, match, quoted
from isocline.errors import InputError


def read_like(source: Source, study: Study) -> Experiment:
    """The cultures of another table, with the species, units and regime of `study.experiment`.

    The table has the study's layout, but may lack species, and may hold starts alone. What it
    leaves blank is NaN. If it has the columns of `where` or `by`, those choose its rows.
    """
    fitted = study.experiment
    known = study if isinstance(study, ReadStudy) else _as_if_read(study)
    table = with_key(_loaded(source, known.settled), known.settled)
    table = with_monocultures_stacked(renamed(table, known.settled, strict=False), known.settled)
    if known.by_census:
        table = with_row_per_census(table, {}, fewest=1)
    table = with_spellings(table, known.headings)
    options = _usable(table, known.settled)
    table = _chosen_rows(table.take(~blank_rows(table, options)), known)
    table = with_summed_columns(table, options)
    table, layout = adapted(table, replace(known.columns, like=fitted), known.headings)
    table = without_named_totals(table, layout, {"species": list(known.names)})
    names = species_for(table, layout, known.names)
    try:
        try:
            experiment = experiment_of(table, layout, names, options)
        except Evident as evident:
            table.notes.append(evident.note)
            layout = replace(layout, culture=tuple(cast(list[str], evident.options["culture"])))
            experiment = experiment_of(table, layout, names, options)
    except InputError as error:
        raise InputError(str(error)) from None
    if experiment.units.time not in ("", fitted.units.time, type(fitted.units).time):
        raise InputError(
            f"{table.name}: its times are read in {experiment.units.time}s, but those that were "
            f"fitted are in {quoted(fitted.units.time)}. Write them as numbers in that unit."
        )
    if isinstance(experiment, Response) and isinstance(fitted, Response):
        experiment = replace(experiment, seed_bank=fitted.seed_bank)
    shared = replace(experiment, units=fitted.units, assumptions=fitted.assumptions)
    return replace(shared, source=table.name, notes=as_cautions(table.notes))


def _as_if_read(study: Study) -> ReadStudy:
    """A study that came from no table has the layout of its `to_frame`."""
    data, species = study.experiment, study.experiment.species
    if data.design == "response":
        initial, final = (tuple(f"{end}_{one}" for one in species) for end in ("initial", "final"))
        layout = Layout("response", "wide", species, initial=initial, final=final, dt="dt")
    elif data.design == "series":
        layout = Layout("series", "long", species_column="species", time="time", counts=("count",))
    else:
        layout = Layout("neighbourhood", "wide", (), "focal", fitness="fitness", neighbours=species)
    layout = replace(layout, covariates=tuple(data.covariates))
    names = {name: name for name in species}
    return ReadStudy(
        data, columns=layout, headings=tuple(layout.used), names=names, settled=study.options
    )


def _loaded(source: Source, options: Options) -> Table:
    if isinstance(source, pd.DataFrame):
        return load_frame(source, options)[0]
    # The study's sheet may be only its own workbook's, and matters only where there is a choice.
    with suppress(InputError):
        others = {name: options[name] for name in options if name != "sheet"}
        return load_files(paths_of(source), others, find_grid)[0]
    return load_files(paths_of(source), options, find_grid)[0]


def _chosen_rows(table: Table, study: ReadStudy) -> Table:
    """A fit to some conditions says nothing of others. A limit on time is there to be passed."""
    texts = [text for text in study.settled.get("where", ()) if _has_column(table, text)]
    where = parse_conditions(table, texts, "where")
    where = [one for one in where if one.column != study.columns.time or "<" not in one.sign]
    met = [one for one in where if _meets(table, one)]
    keep = rows_meeting_all(table, met)
    keep &= all(any(one.column == it.column for it in met) for one in where if one.sign == "=")
    if not keep.any():
        note = f"Warning: no row meets {listing(texts)}, as those fitted did. All were read."
        table.note(note, "other-conditions")
    elif not keep.all():
        table = table.take(keep)
        table.note(f"Kept {len(table):,} of {len(keep):,} rows: {listing(texts)}.", "rows-chosen")
    group = next((name for name, one in study.groups.items() if one is study.experiment), None)
    if group is None or not study.by or study.by not in table.columns or study.by == table.origin:
        return table
    label = match(group, table.values(study.by))
    if label is None:
        raise InputError(
            f"{table.name} has no row with {quoted(group)} in {quoted(study.by)}, the group that "
            f"was fitted. Choose one of {listing(table.values(study.by), 8)} with --group."
        )
    table = table.take(table.labels(study.by) == label)
    table.note(f"Kept the rows of the group {quoted(group)} of {quoted(study.by)}.", "group")
    return table


def _meets(table: Table, condition: Condition) -> bool:
    """Whether the condition can be judged here. A label that no row has cannot."""
    try:
        rows_meeting(table.whole(), condition)
    except InputError:
        if condition.sign not in ("=", "!="):
            raise
        return False
    return True


def _has_column(table: Table, condition: str) -> bool:
    try:
        parse_conditions(table, [condition], "where")
    except InputError:
        return False
    return True


def _usable(table: Table, options: Options) -> Options:
    """The options, less what they say about columns and labels that this table lacks."""

    def applies(text: str) -> bool:
        return _has_column(table, text) and _meets(table, *parse_conditions(table, [text], "alone"))

    def has_parts(text: str) -> bool:
        return any(match(part.strip(), table.columns) for part in text.split("=")[-1].split("+"))

    kept = {name: options[name] for name in options if name not in ("alone", "time_unit")}
    if isinstance(blank := options.get("blank"), str) and not applies(blank):
        del kept["blank"]
        table.note(f"Warning: no row has {quoted(blank)}, so no blank was subtracted.", "blank")
    if alone := list(filter(applies, options.get("alone", ()))):
        kept["alone"] = alone
    return kept | {"sum": list(filter(has_parts, options.get("sum", ()))), "weights": "none"}
