"""A plate's readings, joined to the key that says what each well holds."""

from dataclasses import replace

import numpy as np
import pandas as pd

from isocline.data.files.table import Table
from isocline.data.hints import Evident
from isocline.data.options.catalogue import Options
from isocline.data.reshape.cells import melted, with_rows
from isocline.data.vocabulary import READING, WELL, is_time
from isocline.data.wording import flag, listing, quoted
from isocline.errors import InputError


def with_key(table: Table, options: Options) -> Table:
    """The same table, unless one of its files or sheets has wells and no times: that is a key."""
    clocks = [name for name in table.columns if is_time(name) or name == options.get("time")]
    well = next((name for name in table.columns if _holds_wells(table, name)), "")
    if not (table.origin and clocks and well):
        return table
    origins = table.labels(table.origin)
    in_key = ~np.isin(origins, origins[~np.all([table.missing(one) for one in clocks], axis=0)])
    if not in_key.any() or table.missing(well)[in_key].any():
        return table
    key, readings = table.take(in_key), table.take(~in_key)
    labels = [name for name in table.columns if readings.missing(name).all() and key.values(name)]
    labels = [name for name in labels if name != well]
    wells = pd.Index(map(_standard, key.labels(well)))
    key.refuse(wells.duplicated(), well, "is in the key twice. Give one plate and its key.")
    columns = {name: name for name in table.columns if WELL.fullmatch(name)}
    if well_columns := bool(columns) and not readings.values(well):
        kept = {name: table.columns[name] for name in (table.origin, *clocks, *columns)}
        readings = melted(replace(readings, columns=kept), columns, well, READING)
    places = wells.get_indexer(list(map(_standard, readings.labels(well))))
    filled = np.any([~key.missing(name) for name in labels], axis=0) if labels else wells == ""
    rows = np.flatnonzero((places >= 0) & filled[places])
    if not len(rows):
        raise InputError(f"{table.name}: the key does not say what any well that was read holds.")
    joined = {name: column.take(readings.rows[rows]) for name, column in readings.columns.items()}
    joined |= {name: key.columns[name].take(key.rows[places[rows]]) for name in labels}
    plate = replace(with_rows(readings, rows, joined), headings={})
    if len(readings.values(table.origin)) == 1:
        del joined[table.origin]
        plate = replace(plate, origin="")
    plate.notes[:] = [note for note in plate.notes if getattr(note, "code", "") != "stacked"]
    unused = len(readings.values(well)) - len(plate.values(well))
    plate.note(
        f"{listing(key.values(table.origin))} was read as the key to the wells. It leaves "
        f"{unused:,} of them empty, and those were left out.",
        "plate-key",
    )
    chosen = options.keys() & {"by", "covariate", "block", "culture", "species_column"}
    if well_columns and len(labels) == 1 and not chosen and len(plate.values(labels[0])) > 1:
        note = f"The wells were grouped by {quoted(labels[0])}, as with {flag('by', labels[0])}."
        raise Evident(note, "plate-key", by=labels[0])
    return plate


def _holds_wells(table: Table, name: str) -> bool:
    labels = table.columns[name].labels
    return any(labels) and all(WELL.fullmatch(label) for label in labels if label)


def _standard(well: str) -> str:
    """'b02' is B2."""
    return WELL.sub(r"\1\2", well).upper()
