"""Read the cultures to be predicted, as the table that was fitted was read."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from isocline.cautions import as_cautions
from isocline.data.assembly import ReadStudy, experiment_of
from isocline.data.experiment import Experiment, Response
from isocline.data.files.cells import Column
from isocline.data.files.conditions import (
    Condition,
    kept_rows,
    parse_condition,
    rows_meeting,
    rows_meeting_all,
    rows_named,
)
from isocline.data.files.loading import load_files, load_frame
from isocline.data.files.table import Table
from isocline.data.guess.columns import culture_columns, without_named_totals
from isocline.data.guess.turning import (
    find_grid,
    with_key,
    with_monocultures_stacked,
    with_row_per_census,
)
from isocline.data.hints import Evident
from isocline.data.layout import Layout
from isocline.data.options.catalogue import Options
from isocline.data.reading import Source, paths_of
from isocline.data.reshape.cells import renamed, with_summed_columns
from isocline.data.reshape.species import unknown_species
from isocline.data.study import Study
from isocline.data.vocabulary import has_role, is_error, is_time, species_part, with_role
from isocline.data.wording import listing, match, quoted
from isocline.errors import InputError

_NO_SPECIES = ("culture", "grouping", "block", "other", "dt")


def read_like(source: Source, study: Study) -> Experiment:
    """The cultures of another table, with the species, units and regime of `study.experiment`.

    The table has the study's layout, but may lack species, and may hold starts alone. What it
    leaves blank is NaN. If it has the columns of `where` or `by`, those choose its rows.
    """
    fitted = study.experiment
    known = study if isinstance(study, ReadStudy) else _as_if_read(study)
    table = with_key(_loaded(source, known.settled))
    table = with_monocultures_stacked(renamed(table, strict=False))
    if known.by_census:
        table = with_row_per_census(table, fewest=1)
    table = with_spellings(table, known.headings)
    table = replace(table, options=_usable(table, fitted))
    table = _chosen_rows(table.take(~rows_named(table, "blank")), known)
    table = with_summed_columns(table)
    table, layout = adapted(table, replace(known.columns, like=fitted), known.headings)
    table = without_named_totals(table, layout, list(layout.spellings))
    layout = replace(layout, spellings=species_for(table, layout))
    try:
        try:
            experiment = experiment_of(table, layout)
        except Evident as evident:
            table.notes.append(evident.note)
            layout = replace(layout, culture=tuple(cast(list[str], evident.options["culture"])))
            experiment = experiment_of(table, layout)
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
    layout = replace(layout, covariates=tuple(data.covariates), spellings={x: x for x in species})
    return ReadStudy(data, columns=layout, headings=tuple(layout.used), settled=study.options)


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
    texts = _on_its_columns(table, study.settled.get("where", ()))
    where = [x for x in texts.values() if x.column != study.columns.time or "<" not in x.sign]
    met = [one for one in where if _meets(table, one)]
    keep = rows_meeting_all(table, met)
    keep &= all(any(one.column == it.column for it in met) for one in where if one.sign == "=")
    if not keep.any():
        note = f"Warning: no row meets {listing(texts)}, as those fitted did. All were read."
        table.note(note, "other-conditions")
    elif not keep.all():
        table = kept_rows(table, keep, texts)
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


def _on_its_columns(table: Table, texts: Iterable[str]) -> dict[str, Condition]:
    """By their texts, the conditions whose columns this table has."""
    found = {}
    for text in texts:
        with suppress(InputError):
            found[text] = parse_condition(table, text, "where")
    return found


def _meets(table: Table, condition: Condition) -> bool:
    """Whether the condition can be judged here. A label that no row has cannot."""
    try:
        rows_meeting(table.whole(), condition)
    except InputError:
        if condition.sign not in ("=", "!="):
            raise
        return False
    return True


def _usable(table: Table, fitted: Experiment) -> Options:
    """The options, less what they say about columns and labels that this table lacks."""
    options = table.options

    def applies(text: str) -> bool:
        return any(_meets(table, one) for one in _on_its_columns(table, [text]).values())

    def has_parts(text: str) -> bool:
        return any(match(part.strip(), table.columns) for part in text.split("=")[-1].split("+"))

    kept = {name: options[name] for name in options if name not in ("alone", "time_unit")}
    if isinstance(blank := options.get("blank"), str) and not applies(blank):
        del kept["blank"]
        table.note(f"Warning: no row has {quoted(blank)}, so no blank was subtracted.", "blank")
    if alone := list(filter(applies, options.get("alone", ()))):
        kept["alone"] = alone
    if "added" in options:  # a prediction needs a late species' start, which is its first count
        kept["added"] = {name: "first" for name in options["added"] if match(name, fitted.species)}
    return kept | {"sum": list(filter(has_parts, options.get("sum", ()))), "weights": "none"}


def with_spellings(table: Table, headings: tuple[str, ...]) -> Table:
    """The table with the study's spelling of each column that they share."""
    known = dict.fromkeys(headings)
    spelt = {name: match(name, known) or name for name in table.columns}
    if len(set(spelt.values())) < len(spelt):
        return table
    return replace(table, columns={spelt[name]: each for name, each in table.columns.items()})


def adapted(table: Table, layout: Layout, headings: tuple[str, ...]) -> tuple[Table, Layout]:
    """The table with a blank or zero column for each that may be missing, and its layout."""
    fitted = cast(Experiment, layout.like)
    new = [name for name, each in table.columns.items() if name not in headings and each.named]
    if layout.time and layout.time not in table.columns:
        if any(map(is_time, new)) or not next(iter(table.columns.values())).named:
            _require(table, (layout.time,))
        note = f"There is no column {quoted(layout.time)}, so every row was taken as a start."
        table.note(note, "starts-only")
    _refuse_new_species(table, layout, new)

    def there(columns: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in columns if name in table.columns)

    starts = layout.counts or layout.neighbours or layout.initial
    _require(table, (layout.species_column, layout.total, *layout.species_from))
    if layout.competitor and there(starts[-1:]):
        _require(table, (layout.competitor,))
    if layout.shape == "focal" or (layout.design != "neighbourhood" and not there(starts)):
        _require(table, starts[:1])
    fills: dict[str, float | str] = dict.fromkeys((*starts, *layout.final, layout.fitness), "")
    fills |= dict.fromkeys((*layout.neighbours, layout.time), 0.0) | {layout.competitor: ""}
    added = {
        name: Column([fill] * len(table.lines))
        for name, fill in fills.items()
        if name and name not in table.columns
    }
    if lacking := [name for name in starts if name in added]:
        table.note(f"Taken as absent, with no column: {listing(lacking, 8)}.", "absent-species")
    labels = [name for name in culture_columns(replace(table, options={})) if name in new]
    if layout.fitness or (layout.shape == "focal" and not layout.culture):
        labels = []  # replicate numbers would pair the wrong rows
    optional = ("culture", "blocks", "covariates", "stages", "vessel")
    kept: dict[str, Any] = {role: there(getattr(layout, role)) for role in optional}
    kept["culture"] = tuple(dict.fromkeys((*kept["culture"], *labels)))
    layout = replace(layout, **kept, se=(), sd=(), n=(), dt=_interval(table, layout, fitted, new))
    return replace(table, columns={**table.columns, **added}), layout


def species_for(table: Table, layout: Layout) -> dict[str, str]:
    """The study's names for the species, which must include all that the table's cells name."""
    names = layout.spellings
    if layout.design != "neighbourhood":
        names = names | {name: name for name in names.values() if not match(name, names)}
    for column in filter(None, (layout.species_column, layout.competitor, *layout.species_from)):
        for label in table.values(column):
            if not match(label, names) and label.lower() != "none":
                line = table.line(int(np.argmax(table.labels(column) == label)))
                place = f"{table.name}, {line}, column {quoted(column)}"
                raise unknown_species(place, label, cast(Experiment, layout.like).species)
    return names


def _refuse_new_species(table: Table, layout: Layout, new: list[str]) -> None:
    if layout.shape not in ("wide", "columns") and not layout.culture_of_column:
        return
    for name in new:
        if name == table.origin or not table.columns[name].looks_numeric or is_time(name):
            continue
        if (has_role(name, *_NO_SPECIES) and name.lower() != "x") or is_error(name) or name == "n":
            continue
        place = f"{table.name}, column {quoted(name)}"
        species = species_part(name, "initial") or species_part(name, "final") or name
        fitted = cast(Experiment, layout.like).species
        if match(species, fitted):
            raise InputError(
                f"{place}: the table that was fitted has no such column. Name the columns as "
                f"there: {layout.in_words}."
            )
        raise unknown_species(place, species, fitted)


def _require(table: Table, columns: tuple[str, ...]) -> None:
    if missing := [name for name in columns if name and name not in table.columns]:
        raise InputError(
            f"{table.name} has no column {quoted(missing[0])}. Lay it out as the table that was "
            f"fitted. Its columns are {listing(table.columns)}."
        )


def _interval(table: Table, layout: Layout, fitted: Experiment, new: list[str]) -> str | float:
    if isinstance(layout.dt, str) and layout.dt in table.columns:
        return layout.dt
    if layout.design == "response" and (own := with_role(new, "dt")):
        return own[0]
    if not isinstance(layout.dt, str) or not isinstance(fitted, Response):
        return layout.dt
    if np.ptp(fitted.dt) > 0:
        _require(table, (layout.dt,))
    return fitted.step
